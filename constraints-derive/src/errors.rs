//! Collects mistakes, so that all of them are reported in one compile.

use std::cell::RefCell;
use std::fmt::Display;

use proc_macro2::{Span, TokenStream};
use quote::ToTokens;

/// Proof that a mistake has been recorded.
#[derive(Clone, Copy)]
pub struct Reported(());

pub type Checked<T> = Result<T, Reported>;

#[derive(Default)]
pub struct Errors(RefCell<Vec<syn::Error>>);

impl Errors {
    pub fn at(&self, span: Span, message: impl Display) -> Reported {
        self.push(syn::Error::new(span, message))
    }

    /// Underlines all of the tokens.
    pub fn over(&self, tokens: impl ToTokens, message: impl Display) -> Reported {
        self.push(syn::Error::new_spanned(tokens, message))
    }

    pub fn take<T>(&self, result: syn::Result<T>) -> Checked<T> {
        result.map_err(|error| self.push(error))
    }

    fn push(&self, error: syn::Error) -> Reported {
        self.0.borrow_mut().push(error);
        Reported(())
    }

    pub fn into_tokens(self) -> TokenStream {
        self.0.into_inner().into_iter().map(syn::Error::into_compile_error).collect()
    }
}

/// Runs every check before giving up, where `collect` would stop at the first mistake.
pub fn all<T>(checks: impl IntoIterator<Item = Checked<T>>) -> Checked<Vec<T>> {
    checks.into_iter().collect::<Vec<_>>().into_iter().collect()
}

/// "did you mean ..?" if one of `known` is close to `found`, and otherwise a list of them.
pub fn suggest<'a>(found: &str, known: impl IntoIterator<Item = &'a str>, plural: &str) -> String {
    const LONGEST_LIST: usize = 16;
    let known: Vec<&str> = known.into_iter().collect();
    let distance =
        |name: &str| strsim::damerau_levenshtein(&found.to_lowercase(), &name.to_lowercase());
    match known.iter().min_by_key(|name| distance(name)) {
        Some(name) if distance(name) <= found.len().div_ceil(3) && distance(name) < found.len() => {
            format!("did you mean `{name}`?")
        }
        Some(_) if known.len() <= LONGEST_LIST => {
            format!("the {plural} are `{}`", known.join("`, `"))
        }
        _ => format!("see the documentation for the {plural}"),
    }
}
