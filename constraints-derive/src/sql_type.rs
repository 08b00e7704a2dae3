//! `#[derive(SqlType)]`, for unit enums and newtypes.

use std::collections::HashSet;

use heck::{
    ToKebabCase, ToLowerCamelCase, ToShoutyKebabCase, ToShoutySnakeCase, ToSnakeCase,
    ToUpperCamelCase,
};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::{Data, DataEnum, DeriveInput, Fields, LitStr, Path};

use crate::attribute::{self, Setting, Vocabulary};
use crate::errors::{Checked, Errors, all, suggest};
use crate::expr::{Emitter, Row};
use crate::integer;
use crate::limit::Limit;
use crate::rule::{self, Context, Kind, Owner};
use crate::tokens::{call_on_type, enclose, local, of_type, optional};

type Renaming = fn(&str) -> String;

const CASES: [(&str, Renaming); 8] = [
    ("snake_case", str::to_snake_case),
    ("SCREAMING_SNAKE_CASE", str::to_shouty_snake_case),
    ("kebab-case", str::to_kebab_case),
    ("SCREAMING-KEBAB-CASE", str::to_shouty_kebab_case),
    ("camelCase", str::to_lower_camel_case),
    ("PascalCase", str::to_upper_camel_case),
    ("lowercase", str::to_lowercase),
    ("UPPERCASE", str::to_uppercase),
];

const ON_TYPE: Vocabulary = Vocabulary {
    place: "sql_type",
    known: &["rename_all", "crate"],
    foreign: &[
        (&["rename", "name"], "a variant takes `#[sql_type(rename = \"..\")]`"),
        (&["transparent"], "a newtype is always stored as what it wraps"),
        (&["varchar", "numeric"], "it goes in `#[column(..)]`"),
    ],
};
const ON_VARIANT: Vocabulary = Vocabulary {
    place: "sql_type",
    known: &["rename"],
    foreign: &[(&["name", "value"], "write `rename = \"..\"`")],
};
const COLUMN: Vocabulary = Vocabulary { place: "column", known: Limit::OPTIONS, foreign: &[] };

/// What differs between an enum and a newtype.
struct Storage {
    kind: TokenStream,
    facts: TokenStream,
    to_value: TokenStream,
    from_value: TokenStream,
    /// Visits the rules of the wrapped type.
    inner_rules: TokenStream,
}

pub fn derive(input: &DeriveInput, errors: &Errors) -> TokenStream {
    let (mut renaming, mut krate): (Renaming, Option<Path>) = (str::to_snake_case, None);
    for setting in attribute::all_settings(
        &input.attrs,
        "sql_type",
        "#[sql_type(rename_all = \"kebab-case\")]",
        errors,
    ) {
        match setting.name.to_string().as_str() {
            "rename_all" if !matches!(input.data, Data::Enum(_)) => {
                _ = errors.at(setting.span(), "only an enum has variants to rename")
            }
            "rename_all" => renaming = case(&setting, errors).unwrap_or(renaming),
            "crate" => krate = setting.parsed("some::path", errors).ok(),
            _ => _ = ON_TYPE.unknown(&setting.name, errors),
        }
    }
    let mut limit = None;
    for setting in
        attribute::all_settings(&input.attrs, "column", "#[column(varchar = 255)]", errors)
    {
        match COLUMN.known.iter().any(|known| setting.name == known) {
            true => limit = Limit::parse(&setting, limit.as_ref(), errors).ok().or(limit),
            false => _ = COLUMN.unknown(&setting.name, errors),
        }
    }
    let storage = match &input.data {
        _ if !input.generics.params.is_empty() => Err(errors.over(&input.generics, "a column has one type, so this cannot be generic; implement `SqlType` by hand")),
        Data::Enum(data) => of_enum(input, data, renaming, errors),
        Data::Struct(data) if let [field] = data.fields.iter().collect::<Vec<_>>()[..] => of_newtype(field, errors),
        _ => Err(errors.at(input.ident.span(), "a column holds one value, so `SqlType` needs an enum or a struct with one field; for a table, write `#[derive(Model)]`")),
    };
    enclose(krate.as_ref(), &emit(input, storage, limit, errors))
}

fn case(setting: &Setting, errors: &Errors) -> Checked<Renaming> {
    let name: LitStr = setting.parsed("\"kebab-case\"", errors)?;
    let unknown = || {
        errors.over(
            &name,
            format!(
                "there is no such case; {}",
                suggest(&name.value(), CASES.map(|case| case.0), "cases")
            ),
        )
    };
    CASES.into_iter().find(|case| case.0 == name.value()).map(|case| case.1).ok_or_else(unknown)
}

fn of_enum(
    input: &DeriveInput,
    data: &DataEnum,
    renaming: Renaming,
    errors: &Errors,
) -> Checked<Storage> {
    if data.variants.is_empty() {
        return Err(errors
            .at(input.ident.span(), "a column needs at least one value to hold; add a variant"));
    }
    let mut taken = HashSet::new();
    let values = all(data.variants.iter().map(|variant| {
        attribute::misplaced(&variant.attrs, "constraint", "it goes on the enum", errors);
        attribute::misplaced(&variant.attrs, "column", "write `#[sql_type(rename = \"..\")]`", errors);
        if !matches!(variant.fields, Fields::Unit) {
            return Err(errors.over(&variant.fields, "an enum is stored as its variant's name, so a variant holds no data; give the data a column of its own"));
        }
        let mut value = LitStr::new(&renaming(&variant.ident.unraw().to_string()), variant.ident.span());
        for setting in attribute::all_settings(&variant.attrs, "sql_type", "#[sql_type(rename = \"..\")]", errors) {
            value = if setting.name == "rename" { setting.parsed("\"..\"", errors)? } else { Err(ON_VARIANT.unknown(&setting.name, errors))? };
        }
        match value.value() {
            text if text.contains('\0') => Err(errors.over(value, "PostgreSQL's text cannot hold NUL; remove it")),
            text if !taken.insert(text.clone()) => Err(errors.over(value, format!("another variant is stored as {text:?} already; rename one"))),
            text => Ok(text),
        }
    }))?;
    let variants: Vec<_> = data.variants.iter().map(|variant| &variant.ident).collect();
    let (value, stored) = (local("value"), local("stored"));
    Ok(Storage {
        kind: quote!(__c::kind::Enum<Self>),
        facts: quote!(__c::Facts::of::<__c::kind::Enum<Self>>().with_variants(&[#(#values),*])),
        to_value: quote!(__c::kind::Enum::value(match self { #(Self::#variants => #values),* })),
        from_value: quote! {
            __c::kind::Enum::parse(#value, |#stored| match #stored { #(#values => __c::Some(Self::#variants),)* _ => __c::None })
        },
        inner_rules: TokenStream::new(),
    })
}

fn of_newtype(field: &syn::Field, errors: &Errors) -> Checked<Storage> {
    let written = field.ty.to_token_stream().to_string().replace(' ', "");
    let written = written
        .strip_prefix("Option<")
        .and_then(|inner| inner.strip_suffix('>'))
        .unwrap_or(&written);
    // The missing trait refuses these too, but inside an impl of that trait it is reported twice.
    if let Some(instead) = integer::instead_of(written).or((written == "char").then_some("String"))
    {
        return Err(errors.over(
            &field.ty,
            format!("PostgreSQL has no column type for `{written}`; use `{instead}`"),
        ));
    }
    for name in ["constraint", "column", "sql_type"] {
        attribute::misplaced(&field.attrs, name, "it goes on the struct", errors);
    }
    let member = field.ident.as_ref().map_or_else(|| quote!(0), |name| quote!(#name));
    let (value, visitor, column) = (local("value"), local("visitor"), Emitter::field(0, Row::Only));
    let [to_value, from_value, rules] = [
        ("to_value", quote!(&self.#member)),
        ("from_value", quote!(#value)),
        ("__rules", quote!(#visitor, #column)),
    ]
    .map(|(function, arguments)| call_on_type(&field.ty, function, &arguments));
    Ok(Storage {
        kind: of_type(&field.ty, "Kind"),
        facts: of_type(&field.ty, "__FACTS"),
        to_value,
        from_value: quote!(__c::Ok(Self { #member: #from_value? })),
        inner_rules: quote!(#rules;),
    })
}

fn emit(
    input: &DeriveInput,
    storage: Checked<Storage>,
    limit: Option<Limit>,
    errors: &Errors,
) -> TokenStream {
    let (name, (parameters, arguments, bounds)) = (&input.ident, input.generics.split_for_impl());
    let (value, visitor, column) = (local("value"), local("visitor"), Emitter::field(0, Row::Only));
    let rules = rule::parse(&input.attrs, Context { errors, fields: &[], owner: Owner::Type });
    let Ok(Storage { kind, facts, to_value, from_value, inner_rules }) = storage else {
        // Beside the error, this keeps the models that use the type from failing too.
        return quote! {
            impl #parameters __c::SqlType for #name #arguments #bounds {
                type Kind = __c::String;
                fn to_value(&self) -> __c::SqlValue<'_, __c::String> { ::core::unreachable!() }
                fn from_value(_: __c::SqlValue<'_, __c::String>) -> __c::Result<Self, __c::DecodeError> { ::core::unreachable!() }
            }
        };
    };
    let mut names = HashSet::new();
    let checks = rules.iter().filter_map(|rule| {
        let Kind::Check(tree) = &rule.kind else { return None };
        if let Some(name) = rule.labels.name.as_ref().filter(|name| !names.insert(name.value())) {
            errors.over(name, "another rule of this type has this name; each needs a name of its own");
        }
        let mut code = Emitter::default();
        let holds = code.condition(tree);
        let (statements, labels) = (code.take(), rule.labels.fields());
        Some(quote_spanned!(crate::tokens::located(rule.span)=> { #statements #visitor.type_check(__c::TypeRule { #labels }, &#holds); }))
    });
    let (checks, has_rules): (Vec<_>, _) = (checks.collect(), !rules.is_empty());
    let (limit_check, limit) = (limit.as_ref().map(|limit| limit.check(&column)), optional(limit));
    quote! {
        #[automatically_derived]
        impl __c::SqlType for #name {
            type Kind = #kind;

            const __FACTS: __c::Facts = #facts.with_rules(#has_rules).with_limit(#limit);

            #[inline]
            fn to_value(&self) -> __c::SqlValue<'_, #kind> {
                #to_value
            }

            fn from_value(#value: __c::SqlValue<'_, #kind>) -> __c::Result<Self, __c::DecodeError> {
                #from_value
            }

            #[inline]
            fn __rules<__V: __c::ColumnVisitor>(#visitor: &mut __V, #column: &__c::Term<'_, __V::Mode, #kind>) {
                #limit_check
                #inner_rules
                #(#checks)*
            }
        }
    }
}
