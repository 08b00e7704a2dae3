//! A rule's `match` once more in Rust, never run, so that the compiler says which values it misses.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::{ExprMatch, Pat};

use super::{is_constant, is_variant};
use crate::tokens::located;

pub fn proof(whole: &ExprMatch) -> TokenStream {
    let unguarded = || whole.arms.iter().filter(|arm| !matches!(arm.pat, Pat::Guard(_)));
    let value = value(
        whole.arms.iter().map(|arm| &arm.pat).collect(),
        unguarded().map(|arm| &arm.pat).collect(),
    );
    let arms = unguarded().map(|arm| {
        let (pattern, arrow) = (without_names(&arm.pat), arm.fat_arrow_token);
        // The compiler suggests the missing arm after the last one's body.
        let end = arm
            .body
            .to_token_stream()
            .into_iter()
            .last()
            .map_or(arrow.spans[1], |last| last.span());
        quote_spanned!(end=> #pattern #arrow ())
    });
    let name = crate::expr::at(&crate::tokens::local("value"), whole.match_token.span);
    quote_spanned!(located(whole.match_token.span)=> let _ = || { let #name = #value; match #name { #(#arms),* } };)
}

/// The alternatives of a pattern, without what merely wraps them.
fn cases(pattern: &Pat) -> Vec<&Pat> {
    match pattern {
        Pat::Or(all) => all.cases.iter().flat_map(cases).collect(),
        Pat::Paren(inner) => cases(&inner.pat),
        Pat::Guard(inner) => cases(&inner.pat),
        Pat::Reference(inner) => cases(&inner.pat),
        Pat::Type(inner) => cases(&inner.pat),
        Pat::Ident(name) if let Some((_, inner)) = &name.subpat => cases(inner),
        _ => vec![pattern],
    }
}

fn is_open(pattern: &Pat) -> bool {
    matches!(pattern, Pat::Wild(_))
        || matches!(pattern, Pat::Ident(name) if !is_constant(&name.ident.clone().into()))
}

fn is_optional(pattern: &Pat) -> bool {
    match pattern {
        Pat::Ident(name) => name.ident == "None",
        Pat::Path(path) => is_variant(&path.path, "None"),
        Pat::TupleStruct(some) => is_variant(&some.path, "Some"),
        _ => false,
    }
}

/// A value of the shape that the patterns have. A part that the `deciding` ones leave open is `()`;
/// the compiler infers the type of any other from them.
fn value(all: Vec<&Pat>, deciding: Vec<&Pat>) -> TokenStream {
    let [all, deciding] =
        [all, deciding].map(|patterns| patterns.into_iter().flat_map(cases).collect::<Vec<_>>());
    let inner = |index: usize| {
        let [all, deciding] = [&all, &deciding].map(|patterns| {
            let parts = patterns.iter().filter_map(|pattern| match pattern {
                Pat::Tuple(tuple) => tuple.elems.iter().nth(index),
                Pat::TupleStruct(some) => some.elems.iter().nth(index),
                _ => None,
            });
            parts.collect()
        });
        value(all, deciding)
    };
    if let Some(Pat::Tuple(tuple)) = all.iter().find(|pattern| matches!(pattern, Pat::Tuple(_))) {
        let parts = (0..tuple.elems.len()).map(inner);
        quote!((#(#parts,)*))
    } else if all.iter().copied().any(is_optional) {
        let inner = inner(0);
        quote!(__c::Some(#inner))
    } else if deciding.iter().copied().all(is_open) {
        quote!(())
    } else {
        quote!(__c::any_value())
    }
}

fn without_names(pattern: &Pat) -> TokenStream {
    let each = cases(pattern).into_iter().map(|case| match case {
        _ if is_open(case) => quote!(_),
        Pat::Tuple(tuple) => {
            let parts = tuple.elems.iter().map(without_names);
            quote!((#(#parts,)*))
        }
        Pat::TupleStruct(some) => {
            let parts = some.elems.iter().map(without_names);
            quote!(__c::Some(#(#parts),*))
        }
        _ if is_optional(case) => quote!(__c::None),
        _ => case.to_token_stream(),
    });
    quote!(#(#each)|*)
}
