//! One key of an index, with what wraps it: `desc(..)`, `opclass(..)` and their like.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote;
use syn::LitStr;

use super::Context;
use crate::attribute::{self, Setting, Value};
use crate::errors::Checked;
use crate::expr::{Form, Node, Row, Tree};
use crate::tokens::{given, optional};

/// Each with what follows the key in its parentheses.
const MODIFIERS: [(&str, &str); 8] = [
    ("asc", ""),
    ("desc", ""),
    ("nulls_first", ""),
    ("nulls_last", ""),
    ("overlaps", ""),
    ("opclass", ", \"text_pattern_ops\""),
    ("collate", ", \"C\""),
    ("with_operator", ", \"<>\""),
];

pub struct Key {
    pub value: Tree,
    collation: Option<String>,
    operator_class: Option<(Option<String>, String)>,
    descending: Option<(Span, bool)>,
    nulls_first: Option<(Span, bool)>,
    /// As written, even if it is `=`.
    operator: Option<(Span, String)>,
    /// Whether it was written as `overlaps(..)`, which takes a range.
    pub is_range: bool,
}

/// Whether texts are equal under this collation exactly when their bytes are, and ASCII letters
/// change case as in Rust. That holds of the server's own, but for two languages.
fn compares_bytes(collation: &str) -> bool {
    let language = collation.split(['_', '-', '.']).next().unwrap_or_default();
    let region = collation.get(language.len()..).and_then(|it| it.get(..3)).unwrap_or_default();
    let is_locale = (2..=3).contains(&language.len())
        && (collation.ends_with("-x-icu")
            || (region.starts_with('_') && region[1..].bytes().all(|it| it.is_ascii_uppercase())));
    let others = ["default", "ucs_basic", "unicode", "pg_c_utf8", "pg_unicode_fast"];
    matches!(language, "C" | "POSIX")
        || others.contains(&collation)
        || (is_locale && !matches!(language, "tr" | "az"))
}

impl Key {
    fn of(value: Tree) -> Self {
        Self {
            value,
            collation: None,
            operator_class: None,
            descending: None,
            nulls_first: None,
            operator: None,
            is_range: false,
        }
    }

    pub fn field(span: Span, field: usize) -> Self {
        Self::of(Node::new(span, Form::Field(field, Row::Only)))
    }

    pub fn parse(item: &[TokenTree], context: Context<'_>) -> Checked<Self> {
        let errors = context.errors;
        let modifier =
            Setting::parse(item).filter(|it| matches!(it.value, Value::List(_))).and_then(|it| {
                let (_, rest) = MODIFIERS.into_iter().find(|(name, _)| it.name == name)?;
                Some((it, rest))
            });
        let Some((modifier, rest)) = modifier else { return Self::bare(item, context) };
        let example = format!("field{rest}");
        let misspelt = || modifier.misspelt(&format!("({example})"), errors);
        let (inner, text) = match modifier.list(&example, errors)?.as_slice() {
            [inner] if rest.is_empty() => (inner.clone(), String::new()),
            [inner, text] if !rest.is_empty() => {
                let text: LitStr =
                    syn::parse2(text.iter().cloned().collect()).map_err(|_| misspelt())?;
                (inner.clone(), text.value())
            }
            _ => return Err(misspelt()),
        };
        let (mut key, span, name) =
            (Self::parse(&inner, context)?, modifier.span(), modifier.name.to_string());
        let checked = |name: &str| {
            attribute::check_name(name, span, "shorten it", errors).map(|()| name.to_owned())
        };
        let (was_given, what) = match name.as_str() {
            "asc" | "desc" => {
                (key.descending.replace((span, name == "desc")).is_some(), "an order")
            }
            "nulls_first" | "nulls_last" => (
                key.nulls_first.replace((span, name == "nulls_first")).is_some(),
                "a place for NULL",
            ),
            "collate" => (key.collation.replace(checked(&text)?).is_some(), "a collation"),
            "opclass" => {
                let class = match text.split_once('.') {
                    Some((schema, name)) => (Some(checked(schema)?), checked(name)?),
                    None => (None, checked(&text)?),
                };
                (key.operator_class.replace(class).is_some(), "an operator class")
            }
            "overlaps" => {
                key.is_range = !key.value.has_raw_sql();
                (key.operator.replace((span, "&&".to_owned())).is_some(), "an operator")
            }
            _ if !is_operator(&text) => {
                return Err(errors.at(
                    span,
                    format!("{text:?} is not an operator; write one such as \"<>\" or \"&&\""),
                ));
            }
            // The server reads one as the other.
            _ => (
                key.operator
                    .replace((span, if text == "!=" { "<>".to_owned() } else { text }))
                    .is_some(),
                "an operator",
            ),
        };
        if was_given {
            Err(errors.at(span, format!("this key has {what} already; remove one")))
        } else {
            Ok(key)
        }
    }

    fn bare(item: &[TokenTree], context: Context<'_>) -> Checked<Self> {
        let tokens: TokenStream = item.iter().cloned().collect();
        let value = context.row().value(tokens.clone())?;
        if value.fields().next().is_none() && !value.has_raw_sql() {
            let advice = "this key is the same in every row; name a field, without quotes";
            return Err(context.errors.over(tokens, advice));
        }
        Ok(Self::of(value))
    }

    /// Where its order is given, if it is.
    pub fn ordered_at(&self) -> Option<Span> {
        self.descending.or(self.nulls_first).map(|(span, _)| span)
    }

    /// Where its operator is given, if it is.
    pub fn operator_at(&self) -> Option<Span> {
        self.operator.as_ref().map(|(span, _)| *span)
    }

    fn operator(&self) -> Option<&str> {
        self.operator.as_ref().map(|(_, operator)| operator.as_str()).filter(|it| *it != "=")
    }

    /// Whether it is compared by its type's own `=`.
    pub fn has_default_equality(&self) -> bool {
        self.operator().is_none() && self.has_default_class()
    }

    pub fn has_default_class(&self) -> bool {
        self.operator_class.is_none()
    }

    /// Whether two rows conflict on it exactly when their values are equal in Rust.
    pub fn is_mirrored(&self) -> bool {
        self.operator().is_none()
            && self.collation.as_deref().is_none_or(compares_bytes)
            && self.operator_class.as_ref().is_none_or(|(_, name)| name.ends_with("_pattern_ops"))
    }

    pub fn as_bare_field(&self) -> Option<usize> {
        self.value.as_field().filter(|_| self.is_bare())
    }

    pub fn is_bare(&self) -> bool {
        self.options().is_empty()
    }

    /// The fields of its `KeyOptions` that are not the defaults.
    pub fn options(&self) -> TokenStream {
        let descending = self.descending.is_some_and(|(_, descending)| descending);
        let nulls = self.nulls_first.filter(|(_, first)| *first != descending).map(|(_, first)| {
            if first { quote!(__c::Nulls::First) } else { quote!(__c::Nulls::Last) }
        });
        let class = self.operator_class.as_ref().map(|(schema, name)| {
            let schema = optional(schema.as_ref());
            quote!((#schema, #name))
        });
        let parts = [
            given("collation", self.collation.as_ref()),
            given("operator_class", class),
            if descending { quote!(descending: true,) } else { TokenStream::new() },
            given("nulls", nulls),
            given("operator", self.operator()),
        ];
        parts.into_iter().collect()
    }
}

/// It is written into the DDL as it is, so it must not open a comment.
fn is_operator(text: &str) -> bool {
    (1..=63).contains(&text.len())
        && text.chars().all(|c| "+-*/<>=~!@#%^&|`?".contains(c))
        && !text.contains("--")
        && !text.contains("/*")
}
