//! A unit enum, as text or as an enum type.

use std::collections::HashSet;

use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::{DataEnum, DeriveInput, Fields, LitStr, Variant};

use super::Storage;
use super::options::Options;
use crate::attribute::{self, Vocabulary};
use crate::errors::{Checked, Errors, all};
use crate::tokens::{local, optional};

const ON_VARIANT: Vocabulary = Vocabulary {
    place: "sql_type",
    known: &["rename", "renamed_from"],
    foreign: &[(&["name", "value"], "write `rename = \"..\"`")],
};

struct Label {
    text: LitStr,
    renamed_from: Option<LitStr>,
}

pub fn storage(
    input: &DeriveInput,
    data: &DataEnum,
    options: &Options,
    errors: &Errors,
) -> Checked<Storage> {
    if data.variants.is_empty() {
        return Err(errors
            .at(input.ident.span(), "a column needs at least one value to hold; add a variant"));
    }
    let (mut taken, mut renamed) = (HashSet::new(), HashSet::new());
    let labels =
        all(data.variants.iter().map(|variant| {
            let label = Label::parse(variant, options, errors)?;
            if !taken.insert(label.text.value()) {
                let text = label.text.value();
                return Err(errors.over(
                    label.text,
                    format!("another variant is stored as {text:?} already; rename one"),
                ));
            }
            match label.renamed_from.as_ref().filter(|old| !renamed.insert(old.value())) {
                Some(old) => Err(errors
                    .over(old, "another variant is renamed from this value already; remove one")),
                None => Ok(label),
            }
        }))?;
    let variants: Vec<_> = data.variants.iter().map(|variant| &variant.ident).collect();
    let texts: Vec<String> = labels.iter().map(|label| label.text.value()).collect();
    let (value, stored) = (local("value"), local("stored"));
    let Some(type_name) = options.type_name() else {
        return Ok(Storage {
            kind: quote!(__c::kind::Enum<Self>),
            facts: quote!(__c::Facts::of::<__c::kind::Enum<Self>>().with_variants(&[#(#texts),*])),
            to_value: quote!(__c::kind::Enum::value(match self { #(Self::#variants => #texts),* })),
            from_value: quote! {
                __c::kind::Enum::parse(#value, |#stored| match #stored { #(#texts => __c::Some(Self::#variants),)* _ => __c::None })
            },
            ..Storage::default()
        });
    };
    let (name, positions) = (&input.ident, 0..variants.len());
    let patterns =
        positions.clone().map(|at| if at + 1 < variants.len() { quote!(#at) } else { quote!(_) });
    let renamed = labels.iter().map(|label| optional(label.renamed_from.as_ref()));
    let items: TokenStream = quote! {
        #[automatically_derived]
        impl __c::Labels for #name {
            #type_name
            const LABELS: &'static [&'static __c::str] = &[#(#texts),*];
            const RENAMED_FROM: &'static [__c::Option<&'static __c::str>] = &[#(#renamed),*];
        }
    };
    Ok(Storage {
        kind: quote!(__c::kind::NativeEnum<Self>),
        facts: quote!(__c::Facts::of::<__c::kind::NativeEnum<Self>>()),
        to_value: quote!(__c::kind::NativeEnum::value(match self { #(Self::#variants => #positions),* })),
        from_value: quote!(__c::kind::NativeEnum::parse(#value, |#stored| match #stored { #(#patterns => Self::#variants),* })),
        items,
        ..Storage::default()
    })
}

impl Label {
    fn parse(variant: &Variant, options: &Options, errors: &Errors) -> Checked<Self> {
        attribute::misplaced(&variant.attrs, "constraint", "it goes on the enum", errors);
        attribute::misplaced(
            &variant.attrs,
            "column",
            "write `#[sql_type(rename = \"..\")]`",
            errors,
        );
        if !matches!(variant.fields, Fields::Unit) {
            return Err(errors.over(&variant.fields, "an enum is stored as its variant's name, so a variant holds no data; give the data a column of its own"));
        }
        let text =
            LitStr::new(&options.stored(&variant.ident.unraw().to_string()), variant.ident.span());
        let (mut label, is_native) = (Self { text, renamed_from: None }, options.name.is_some());
        for setting in attribute::all_settings(
            &variant.attrs,
            "sql_type",
            "#[sql_type(rename = \"..\")]",
            errors,
        ) {
            match setting.name.to_string().as_str() {
                "rename" => label.text = setting.parsed("\"..\"", errors)?,
                "renamed_from" if is_native => {
                    label.renamed_from = Some(setting.parsed("\"..\"", errors)?)
                }
                "renamed_from" => {
                    return Err(errors.at(setting.span(), "only a native enum can rename a value in place; keep the stored text with `rename = \"..\"`, or update the rows in a migration of your own"));
                }
                _ => return Err(ON_VARIANT.unknown(&setting.name, errors)),
            }
        }
        match label.text.value() {
            text if text.contains('\0') => {
                Err(errors.over(label.text, "PostgreSQL's text cannot hold NUL; remove it"))
            }
            // A label is as long as a name at most, and may be empty.
            text if is_native && !text.is_empty() => {
                let advice = "write a shorter one with `#[sql_type(rename = \"..\")]`";
                attribute::check_name(&text, label.text.span(), advice, errors).map(|()| label)
            }
            _ => Ok(label),
        }
    }
}
