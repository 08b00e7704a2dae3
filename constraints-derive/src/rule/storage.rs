//! `with(fillfactor = 70)`: an index's storage parameters.

use proc_macro2::TokenTree;
use syn::{Ident, Lit};

use crate::attribute::{self, Setting};
use crate::errors::{Checked, Errors, all};

/// Each name with its value as text. Which names there are depends on the access method, and an
/// extension can add one, so the server judges those.
pub fn parse(option: &Setting, errors: &Errors) -> Checked<Vec<(String, String)>> {
    const EXAMPLE: &str = "fillfactor = 70";
    let setting = |item: &Vec<TokenTree>| {
        Setting::parse(item).ok_or_else(|| option.misspelt(&format!("({EXAMPLE})"), errors))
    };
    let settings =
        attribute::distinct(all(option.list(EXAMPLE, errors)?.iter().map(setting))?, errors);
    all(settings.iter().map(|setting| Ok((setting.name.to_string(), value(setting, errors)?))))
}

fn value(setting: &Setting, errors: &Errors) -> Checked<String> {
    let tokens = setting.assigned("70", errors)?;
    let value = match (syn::parse2::<Lit>(tokens.clone()), syn::parse2::<Ident>(tokens.clone())) {
        (Ok(Lit::Int(number)), _) => number.base10_digits().to_owned(),
        (Ok(Lit::Float(number)), _) => number.base10_digits().to_owned(),
        (Ok(Lit::Bool(flag)), _) => flag.value.to_string(),
        (Ok(Lit::Str(text)), _) if !text.value().contains('\0') => text.value(),
        (_, Ok(word)) if word.to_string().starts_with(char::is_lowercase) => word.to_string(),
        _ => {
            return Err(errors
                .over(tokens, "a storage parameter is a number, `on`, `off` or text in quotes"));
        }
    };
    if setting.name == "fillfactor" && !value.parse().is_ok_and(|it: u8| (10..=100).contains(&it)) {
        return Err(errors.over(tokens, "`fillfactor` is a percentage from 10 to 100"));
    }
    Ok(value)
}
