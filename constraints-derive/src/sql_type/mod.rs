//! `#[derive(SqlType)]`, for unit enums and newtypes.

mod options;
mod variants;

use std::collections::HashSet;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::{Data, DeriveInput, LitStr};

use self::options::Options;
use crate::attribute;
use crate::errors::{Checked, Errors};
use crate::expr::{Emitter, Row, at};
use crate::integer;
use crate::rule::{self, Context, Kind, Owner, Rule};
use crate::tokens::{call_on_type, enclose, local, located, of_type, optional};

/// What differs between an enum and a newtype.
#[derive(Default)]
struct Storage {
    kind: TokenStream,
    facts: TokenStream,
    to_value: TokenStream,
    from_value: TokenStream,
    /// Visits the rules that the wrapped type puts on a table.
    inner_rules: TokenStream,
    /// Visits the rules of its domains.
    domain_rules: TokenStream,
    /// What stands beside the impl.
    items: TokenStream,
}

pub fn derive(input: &DeriveInput, errors: &Errors) -> TokenStream {
    let options = Options::parse(input, errors);
    let storage = match &input.data {
        _ if !input.generics.params.is_empty() => Err(errors.over(&input.generics, "a column has one type, so this cannot be generic; implement `SqlType` by hand")),
        Data::Enum(data) => variants::storage(input, data, &options, errors),
        Data::Struct(data) if let [field] = data.fields.iter().collect::<Vec<_>>()[..] => of_newtype(field, &options, errors),
        _ => Err(errors.at(input.ident.span(), "a column holds one value, so `SqlType` needs an enum or a struct with one field; for a table, write `#[derive(Model)]`")),
    };
    let rules = rule::parse(&input.attrs, Context { errors, fields: &[], owner: Owner::Type });
    let items = match storage {
        Ok(storage) => emit(input, storage, &options, rules, errors),
        Err(_) => stand_in(input),
    };
    enclose(options.krate.as_ref(), &items)
}

fn of_newtype(field: &syn::Field, options: &Options, errors: &Errors) -> Checked<Storage> {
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
    let [to_value, from_value, rules, domain_rules] = [
        ("to_value", quote!(&self.#member)),
        ("from_value", quote!(#value)),
        ("__rules", quote!(#visitor, #column)),
        ("__domain_rules", quote!(#visitor, #column)),
    ]
    .map(|(function, arguments)| call_on_type(&field.ty, function, &arguments));
    Ok(Storage {
        kind: of_type(&field.ty, "Kind"),
        facts: of_type(&field.ty, "__FACTS"),
        to_value,
        from_value: quote!(__c::Ok(Self { #member: #from_value? })),
        inner_rules: quote!(#rules;),
        domain_rules: quote!(#domain_rules;),
        items: options.limit.as_ref().map(|limit| limit.proof(&field.ty)).unwrap_or_default(),
    })
}

/// Beside the error, this keeps the models that use the type from failing too.
fn stand_in(input: &DeriveInput) -> TokenStream {
    let (name, (parameters, arguments, bounds)) = (&input.ident, input.generics.split_for_impl());
    quote! {
        impl #parameters __c::SqlType for #name #arguments #bounds {
            type Kind = __c::String;
            fn to_value(&self) -> __c::SqlValue<'_, __c::String> { ::core::unreachable!() }
            fn from_value(_: __c::SqlValue<'_, __c::String>) -> __c::Result<Self, __c::DecodeError> { ::core::unreachable!() }
        }
    }
}

fn emit(
    input: &DeriveInput,
    storage: Storage,
    options: &Options,
    mut rules: Vec<Rule>,
    errors: &Errors,
) -> TokenStream {
    let (name, value, visitor) = (&input.ident, local("value"), local("visitor"));
    let column = Emitter::field(0, Row::Only);
    let Storage { kind, facts, to_value, from_value, inner_rules, mut domain_rules, mut items } =
        storage;
    let (limit, has_rules) = (options.limit.as_ref(), !rules.is_empty());
    let limit_check = limit.map(|limit| limit.check(&column));
    let is_newtype = matches!(input.data, Data::Struct(_));
    let (limit, term) = (optional(limit), quote!(__c::Term<'_, __V::Mode, #kind>));

    let domain = options.name.as_ref().filter(|_| is_newtype);
    let (facts, checks) = match domain {
        None => (quote!(#facts.with_rules(#has_rules).with_limit(#limit)), checks(&rules, errors)),
        Some(domain) => {
            name_checks(&domain.value(), &mut rules);
            let (checks, default) = (checks(&rules, errors), default(options, &term));
            let (type_name, not_null) = (options.type_name(), options.not_null);
            let collation = options.collation.as_ref();
            let collation_check = collation.map(|it| {
                let column = at(&column, it.span());
                quote_spanned!(located(it.span())=> __c::op::Collatable::require(&#column);)
            });
            let collation = collation.map(|it| quote!(.with_collation(#it)));
            let has_default = default.is_some().then(|| quote!(.with_default()));
            items.extend(quote! {
                #[automatically_derived]
                impl __c::domain::Domain for #name {
                    #type_name
                    const BASE: __c::Facts = #facts.with_limit(#limit) #collation #has_default;
                    const NOT_NULL: __c::bool = #not_null;

                    #[inline]
                    fn checks<__V: __c::ColumnVisitor>(#visitor: &mut __V, #column: &#term) {
                        #collation_check
                        #checks
                    }

                    #default
                }
            });
            domain_rules.extend(quote!(__c::domain::rules::<Self, __V>(#visitor, #column);));
            (quote!(__c::domain::facts::<Self>()), TokenStream::new())
        }
    };
    let domain_rules = (!domain_rules.is_empty()).then(|| quote! {
        #[inline]
        fn __domain_rules<__V: __c::ColumnVisitor>(#visitor: &mut __V, #column: &#term) { #domain_rules }
    });
    let sqlx = options.sqlx.map(|span| quote_spanned!(span=> __c::sqlx_type!(#name);));
    quote! {
        #[automatically_derived]
        impl __c::SqlType for #name {
            type Kind = #kind;

            const __FACTS: __c::Facts = #facts;

            #[inline]
            fn to_value(&self) -> __c::SqlValue<'_, #kind> {
                #to_value
            }

            fn from_value(#value: __c::SqlValue<'_, #kind>) -> __c::Result<Self, __c::DecodeError> {
                #from_value
            }

            #[inline]
            fn __rules<__V: __c::ColumnVisitor>(#visitor: &mut __V, #column: &#term) {
                #limit_check
                #inner_rules
                #checks
            }

            #domain_rules
        }

        #items
        #sqlx
    }
}

/// The statements that show the rules to the visitor.
fn checks(rules: &[Rule], errors: &Errors) -> TokenStream {
    let (visitor, mut names) = (local("visitor"), HashSet::new());
    let checks = rules.iter().filter_map(|rule| {
        let Kind::Check(tree) = &rule.kind else { return None };
        if let Some(name) = rule.labels.name.as_ref().filter(|name| !names.insert(name.value())) {
            errors.over(name, "another rule of this type has this name; each needs a name of its own");
        }
        let mut code = Emitter::default();
        let holds = code.condition(tree);
        let (statements, labels) = (code.take(), rule.labels.fields());
        Some(quote_spanned!(located(rule.span)=> { #statements #visitor.type_check(__c::TypeRule { #labels }, &#holds); }))
    });
    checks.collect()
}

/// Gives a domain's rules the names that the server would, and puts them in the order in which it
/// checks them. Deployed databases hold these names.
fn name_checks(domain: &str, rules: &mut [Rule]) {
    let name = |rule: &Rule| rule.labels.name.as_ref().map(LitStr::value);
    let given: HashSet<String> = rules.iter().filter_map(name).collect();
    let numbered = (0..).map(|number| {
        let suffix = if number == 0 { "_check".to_owned() } else { format!("_check{number}") };
        let end = domain.floor_char_boundary(attribute::MAX_NAME_BYTES - suffix.len());
        format!("{}{suffix}", &domain[..end])
    });
    let unnamed = rules.iter_mut().filter(|rule| rule.labels.name.is_none());
    for (rule, name) in unnamed.zip(numbered.filter(|name| !given.contains(name))) {
        rule.labels.name = Some(LitStr::new(&name, rule.span));
    }
    rules.sort_by_key(name);
}

/// A domain's method of this name.
fn default(options: &Options, term: &TokenStream) -> Option<TokenStream> {
    let tree = options.default.as_ref()?;
    let (span, visitor, receive) = (tree.span, local("visitor"), local("receive"));
    let mut code = Emitter::default();
    let like = code.null_of(span, &syn::parse_quote!(Self));
    let value = at(&code.value(tree, Some(&like)), span);
    let value = code.op(span, &quote_spanned!(located(span)=> assign(&#like, &#value)));
    let statements = code.take();
    Some(quote! {
        fn default<__V: __c::ColumnVisitor>(#visitor: &mut __V, #receive: impl ::core::ops::FnOnce(&#term)) {
            #statements
            #receive(&#value);
        }
    })
}
