//! The options in an attribute: `flag`, `name = value` and `name(list)`.
//!
//! They are split at commas before anything is parsed, so a mistake in one does not hide the next.

use proc_macro2::{Delimiter, Ident, Spacing, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::parse::Parse;
use syn::{Attribute, Expr, Lit, LitBool, LitStr, Meta};

use crate::errors::{Checked, Errors, Reported, suggest};

/// PostgreSQL cuts longer names without a word.
pub const MAX_NAME_BYTES: usize = 63;

pub struct Setting {
    pub name: Ident,
    pub value: Value,
}

pub enum Value {
    None,
    Assigned(TokenStream),
    List(TokenStream),
}

/// The options that one place takes, and other libraries' names for them with what to write instead.
pub struct Vocabulary {
    pub place: &'static str,
    pub known: &'static [&'static str],
    pub foreign: &'static [(&'static [&'static str], &'static str)],
}

impl Vocabulary {
    pub fn unknown(&self, name: &Ident, errors: &Errors) -> Reported {
        let found = name.to_string();
        let foreign = self.foreign.iter().find(|(names, _)| names.contains(&found.as_str()));
        let advice = foreign.map_or_else(
            || suggest(&found, self.known.iter().copied(), "options"),
            |it| it.1.to_owned(),
        );
        errors.at(name.span(), format!("`{}` has no option `{found}`; {advice}", self.place))
    }
}

/// The items between top-level commas.
pub fn split(tokens: TokenStream) -> Vec<Vec<TokenTree>> {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let items =
        tokens.split(|token| matches!(token, TokenTree::Punct(punct) if punct.as_char() == ','));
    let unwrapped = items.filter(|item| !item.is_empty()).map(|item| match item {
        // What `macro_rules!` passes as `$x:meta`.
        [TokenTree::Group(group)] if group.delimiter() == Delimiter::None => {
            group.stream().into_iter().collect()
        }
        _ => item.to_vec(),
    });
    unwrapped.collect()
}

/// The options of one attribute, and whether all of it was options.
pub fn settings(
    attribute: &Attribute,
    example: &str,
    errors: &Errors,
) -> (Vec<Setting>, Checked<()>) {
    let expected =
        |tokens: TokenStream| errors.over(tokens, format!("expected options, as in `{example}`"));
    let items = match &attribute.meta {
        Meta::List(list) if !list.tokens.is_empty() => split(list.tokens.clone()),
        other => return (Vec::new(), Err(expected(other.to_token_stream()))),
    };
    let mut whole = Ok(());
    let parse = |item: Vec<TokenTree>| {
        Setting::parse(&item).or_else(|| {
            whole = Err(expected(item.into_iter().collect()));
            None
        })
    };
    (items.into_iter().filter_map(parse).collect(), whole)
}

/// The options of every attribute with this name, each at most once.
pub fn all_settings(
    attributes: &[Attribute],
    name: &str,
    example: &str,
    errors: &Errors,
) -> Vec<Setting> {
    let named = attributes.iter().filter(|attribute| attribute.path().is_ident(name));
    distinct(named.flat_map(|attribute| settings(attribute, example, errors).0), errors)
}

pub fn distinct(settings: impl IntoIterator<Item = Setting>, errors: &Errors) -> Vec<Setting> {
    let mut distinct: Vec<Setting> = Vec::new();
    for setting in settings {
        if distinct.iter().any(|earlier| earlier.name == setting.name) {
            errors.at(setting.span(), format!("`{}` is given twice; remove one", setting.name));
        } else {
            distinct.push(setting);
        }
    }
    distinct
}

/// Reports each attribute with this name, which does not belong where it stands.
pub fn misplaced(attributes: &[Attribute], name: &str, advice: &str, errors: &Errors) {
    for attribute in attributes.iter().filter(|attribute| attribute.path().is_ident(name)) {
        errors.over(attribute.path(), format!("`#[{name}]` does not go here; {advice}"));
    }
}

impl Setting {
    pub fn parse(item: &[TokenTree]) -> Option<Self> {
        let [TokenTree::Ident(name), rest @ ..] = item else { return None };
        let value = match rest {
            [] => Value::None,
            [TokenTree::Group(list)] if list.delimiter() == Delimiter::Parenthesis => {
                Value::List(list.stream())
            }
            [TokenTree::Punct(sign), value @ ..] if sign.as_char() == '=' => {
                let doubled =
                    matches!(value.first(), Some(TokenTree::Punct(next)) if next.as_char() == '=');
                if doubled && sign.spacing() == Spacing::Joint {
                    return None;
                }
                Value::Assigned(value.iter().cloned().collect())
            }
            _ => return None,
        };
        Some(Self { name: name.clone(), value })
    }

    pub fn span(&self) -> Span {
        self.name.span()
    }

    pub fn misspelt(&self, example: &str, errors: &Errors) -> Reported {
        errors.at(self.span(), format!("write it as `{}{example}`", self.name))
    }

    /// What follows `=`.
    pub fn assigned(&self, example: &str, errors: &Errors) -> Checked<TokenStream> {
        match &self.value {
            Value::Assigned(tokens) if !tokens.is_empty() => Ok(tokens.clone()),
            _ => Err(self.misspelt(&format!(" = {example}"), errors)),
        }
    }

    pub fn parsed<T: Parse>(&self, example: &str, errors: &Errors) -> Checked<T> {
        let tokens = self.assigned(example, errors)?;
        syn::parse2(tokens.clone())
            .map_err(|_| errors.over(tokens, format!("write it as `{} = {example}`", self.name)))
    }

    /// The items between the parentheses, of which there is at least one.
    pub fn list(&self, example: &str, errors: &Errors) -> Checked<Vec<Vec<TokenTree>>> {
        match &self.value {
            Value::List(tokens) if let items @ [_, ..] = split(tokens.clone()).as_slice() => {
                Ok(items.to_vec())
            }
            _ => Err(self.misspelt(&format!("({example})"), errors)),
        }
    }

    pub fn flag(&self, errors: &Errors) -> Checked<bool> {
        match &self.value {
            Value::None => Ok(true),
            Value::Assigned(tokens) if let Ok(flag) = syn::parse2::<LitBool>(tokens.clone()) => {
                Ok(flag.value)
            }
            _ => {
                Err(errors
                    .at(self.span(), format!("`{}` takes no value; write it alone", self.name)))
            }
        }
    }

    /// The name of something in the database.
    pub fn sql_name(&self, errors: &Errors) -> Checked<LitStr> {
        let name: LitStr = self.parsed("\"some_name\"", errors)?;
        check_name(&name.value(), name.span(), "shorten it", errors).map(|()| name)
    }

    /// `comment = ".."`, or `comment` alone for the doc comment among these attributes.
    pub fn comment(&self, attributes: &[Attribute], errors: &Errors) -> Checked<Expr> {
        if !matches!(self.value, Value::None) {
            return self.text(errors);
        }
        let line = |attribute: &Attribute| match &attribute.meta {
            Meta::NameValue(doc) if doc.path.is_ident("doc") => {
                syn::parse2::<LitStr>(doc.value.to_token_stream()).ok().map(|it| it.value())
            }
            _ => None,
        };
        let lines: Vec<String> = attributes.iter().filter_map(line).collect();
        let lines: Vec<&str> = lines.iter().map(|it| it.strip_prefix(' ').unwrap_or(it)).collect();
        match lines.join("\n").trim() {
            "" => Err(errors.at(self.span(), "`comment` alone takes the doc comment, and there is none; write one, or `comment = \"..\"`")),
            text => Ok(syn::parse_quote!(#text)),
        }
    }

    /// A constant `&str`: a literal, a constant's path, or a macro such as `concat!`.
    pub fn text(&self, errors: &Errors) -> Checked<Expr> {
        let text: Expr = self.parsed("\"..\"", errors)?;
        match crate::expr::ungrouped(&text) {
            Expr::Lit(literal) if let Lit::Str(string) = &literal.lit => match string.value() {
                value if value.trim().is_empty() => Err(errors
                    .over(string, format!("`{}` is empty; give it text, or remove it", self.name))),
                value if value.contains('\0') => {
                    Err(errors.over(string, "PostgreSQL's text cannot hold NUL; remove it"))
                }
                _ => Ok(text),
            },
            Expr::Path(path) if crate::expr::is_constant(&path.path) => Ok(text),
            Expr::Macro(call) if !call.mac.path.is_ident("format") => Ok(text),
            other => Err(errors.over(
                other,
                format!(
                    "`{}` is the same for every row: write text in quotes, or name a `const`",
                    self.name
                ),
            )),
        }
    }
}

pub fn check_name(name: &str, span: Span, advice: &str, errors: &Errors) -> Checked<()> {
    match name.len() {
        0 => Err(errors.at(span, "a name cannot be empty")),
        _ if name.contains('\0') => Err(errors.at(span, "a name cannot hold NUL")),
        1..=MAX_NAME_BYTES => Ok(()),
        bytes => Err(errors.at(
            span,
            format!(
                "this name has {bytes} bytes, and PostgreSQL keeps only {MAX_NAME_BYTES}; {advice}"
            ),
        )),
    }
}
