//! What all generated code shares.

use proc_macro_crate::{FoundCrate, crate_name};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Path, Type};

/// A place in the user's code, for tokens that the user's lints and local names must not touch.
pub fn located(span: Span) -> Span {
    Span::mixed_site().located_at(span)
}

/// Hygiene keeps a local from the user's locals, but only the prefix keeps it from their constants.
pub fn local(name: &str) -> Ident {
    Ident::new(&format!("__{name}"), Span::mixed_site())
}

/// The items, out of sight, with the library's private module as `__c`.
pub fn enclose(krate: Option<&Path>, items: &TokenStream) -> TokenStream {
    let krate = krate.map_or_else(
        || {
            let name = match crate_name("constraints") {
                Ok(FoundCrate::Name(name)) => name,
                _ => "constraints".to_owned(),
            };
            let name = Ident::new(&name, Span::call_site());
            quote!(::#name)
        },
        Path::to_token_stream,
    );
    quote! {
        const _: () = {
            use #krate::__private as __c;
            #items
        };
    }
}

/// `<T as SqlType>::item`. Every use of a field's type has this form, so that the errors for one
/// without the trait are identical and the compiler shows one.
pub fn of_type(ty: &Type, item: &str) -> TokenStream {
    let (first, last) = ends(ty);
    let item = Ident::new(item, last);
    quote_spanned!(first=> <#ty as __c::FieldType>::#item)
}

/// A call of [`of_type`], which for the same reason spans just what the type does.
pub fn call_on_type(ty: &Type, function: &str, arguments: &TokenStream) -> TokenStream {
    let function = of_type(ty, function);
    quote_spanned!(ends(ty).1=> #function(#arguments))
}

fn ends(ty: &Type) -> (Span, Span) {
    let mut spans = ty.to_token_stream().into_iter().map(|token| token.span());
    let first = spans.next().unwrap_or_else(Span::call_site);
    (first, spans.last().unwrap_or(first))
}

pub fn optional(value: Option<impl ToTokens>) -> TokenStream {
    value.map_or_else(|| quote!(__c::None), |value| quote!(__c::Some(#value)))
}

/// `name: Some(value),` in a struct expression whose other fields have defaults.
pub fn given(name: &str, value: Option<impl ToTokens>) -> TokenStream {
    let name = Ident::new(name, Span::call_site());
    value.map(|value| quote!(#name: __c::Some(#value),)).unwrap_or_default()
}

/// `<T as Trait>::item`, in the span of the type, as [`of_type`] is.
pub fn of_trait(ty: &Type, of: &TokenStream, item: &str) -> TokenStream {
    let (first, last) = ends(ty);
    let item = Ident::new(item, last);
    quote_spanned!(first=> <#ty as #of>::#item)
}

/// A call of [`of_trait`], which spans just what the type does.
pub fn call_of_trait(
    ty: &Type,
    of: &TokenStream,
    function: &str,
    arguments: &TokenStream,
) -> TokenStream {
    let function = of_trait(ty, of, function);
    quote_spanned!(ends(ty).1=> #function(#arguments))
}

/// Fails the compile at `span` unless the condition, which only the compiler can evaluate, holds.
pub fn assertion(span: Span, condition: &TokenStream, message: &str) -> TokenStream {
    quote_spanned!(span=> ::core::assert!(#condition, #message);)
}
