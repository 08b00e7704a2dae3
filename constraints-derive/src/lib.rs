//! The derive macros of [`constraints`](https://docs.rs/constraints), which documents them.
//!
//! Each goes parse, check, emit. A part with a mistake is reported and left out, and the rest is
//! still emitted, so that one compile shows every mistake and none of their consequences.

mod attribute;
mod errors;
mod expr;
#[cfg(test)]
mod fuzz;
mod input;
mod integer;
mod limit;
mod model;
mod pattern;
mod rule;
mod sql_type;
mod tokens;

use proc_macro::TokenStream;
use syn::DeriveInput;

use crate::errors::Errors;

#[proc_macro_derive(Model, attributes(model, column, constraint))]
pub fn derive_model(input: TokenStream) -> TokenStream {
    expand(input, model::derive)
}

#[proc_macro_derive(Fields, attributes(model, column, constraint))]
pub fn derive_fields(input: TokenStream) -> TokenStream {
    expand(input, model::derive_group)
}

#[proc_macro_derive(Input, attributes(input, constraint))]
pub fn derive_input(input: TokenStream) -> TokenStream {
    expand(input, input::derive)
}

#[proc_macro_derive(SqlType, attributes(sql_type, column, constraint))]
pub fn derive_sql_type(input: TokenStream) -> TokenStream {
    expand(input, sql_type::derive)
}

type Derive = fn(&DeriveInput, &Errors) -> proc_macro2::TokenStream;

fn expand(input: TokenStream, derive: Derive) -> TokenStream {
    let errors = Errors::default();
    let mut output =
        errors.take(syn::parse(input)).map(|input| derive(&input, &errors)).unwrap_or_default();
    output.extend(errors.into_tokens());
    output.into()
}
