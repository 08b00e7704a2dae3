//! An input's field and its `#[input(..)]`.

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::{Expr, Ident, Token, Type};

use super::serde_names::Serde;
use crate::attribute::{self, Setting, Vocabulary};
use crate::errors::{Checked, Errors};

const VOCABULARY: Vocabulary = Vocabulary {
    place: "input",
    known: &["extra", "nested", "field", "label"],
    foreign: &[
        (&["skip", "ignore"], "write `extra`"),
        (&["dive", "each", "validate"], "write `nested`"),
        (&["flatten", "rename", "default"], "it goes in `#[serde(..)]`"),
        (&["column", "name"], "write `field = ..`, with the model's field"),
        (&["creates", "changes"], "it goes on the struct"),
        (&["check", "message"], "rules go in `#[constraint(..)]`"),
    ],
};

pub struct Field<'i> {
    pub ident: &'i Ident,
    pub ty: &'i Type,
    /// As serde reads it.
    pub name: String,
    pub purpose: Purpose,
    pub label: Option<Expr>,
}

pub enum Purpose {
    /// With the way to it from the model's `COLUMNS`.
    Column(TokenStream),
    Extra,
    Nested {
        flattened: bool,
    },
    Part,
}

impl<'i> Field<'i> {
    pub fn parse(
        ident: &'i Ident,
        source: &'i syn::Field,
        container: &Serde,
        has_model: bool,
        errors: &Errors,
    ) -> Self {
        let serde = Serde::parse(&source.attrs);
        let settings = attribute::all_settings(&source.attrs, "input", "#[input(extra)]", errors);
        let (labels, settings): (Vec<_>, Vec<_>) =
            settings.into_iter().partition(|it| it.name == "label");
        let is_flattened = serde.has("flatten");
        let purpose = match &settings[..] {
            [] if is_flattened && has_model => Ok(Purpose::Part),
            [] if is_flattened => Err(errors.at(
                ident.span(),
                "say what this flattened field is: `#[input(nested)]` to validate it, or `#[input(extra)]`",
            )),
            [] if has_model => Ok(Purpose::Column(ident.to_token_stream())),
            [] => Ok(Purpose::Extra),
            [only] => purpose(only, has_model, is_flattened || container.has("transparent"), errors),
            [_, second, ..] => match settings.iter().find(|it| !is_known(it)) {
                Some(unknown) => Err(VOCABULARY.unknown(&unknown.name, errors)),
                None => Err(errors.at(second.span(), "a field takes one of `extra`, `nested` and `field`")),
            },
        };
        let label = labels.first().and_then(|label| match purpose {
            Ok(Purpose::Column(_) | Purpose::Part) => {
                errors.at(
                    label.span(),
                    "a column's label is its model's; write `#[column(label = \"..\")]` there",
                );
                None
            }
            _ => label.text(errors).ok(),
        });
        Self {
            ident,
            label,
            ty: &source.ty,
            name: serde.name(&ident.unraw().to_string(), container),
            purpose: purpose.unwrap_or(Purpose::Extra),
        }
    }

    pub fn column(&self) -> Option<String> {
        if let Purpose::Column(path) = &self.purpose { Some(path.to_string()) } else { None }
    }
}

fn is_known(setting: &Setting) -> bool {
    VOCABULARY.known.iter().any(|known| setting.name == known)
}

fn purpose(
    setting: &Setting,
    has_model: bool,
    flattened: bool,
    errors: &Errors,
) -> Checked<Purpose> {
    match setting.name.to_string().as_str() {
        "extra" | "nested" if !setting.flag(errors)? => Err(setting.misspelt("", errors)),
        "extra" => Ok(Purpose::Extra),
        "nested" => Ok(Purpose::Nested { flattened }),
        "field" if !has_model => Err(errors.at(
            setting.span(),
            "`field` names a field of the model, and this input has none; write `#[input(creates = ..)]` or `#[input(changes = ..)]` on the struct",
        )),
        "field" => {
            let path = setting.assigned("some_field", errors)?;
            match Punctuated::<Ident, Token![.]>::parse_separated_nonempty.parse2(path.clone()) {
                Ok(_) => Ok(Purpose::Column(path)),
                Err(_) => Err(errors.over(path, "write `field = some_field` or `field = group.some_field`, without quotes")),
            }
        }
        _ => Err(VOCABULARY.unknown(&setting.name, errors)),
    }
}
