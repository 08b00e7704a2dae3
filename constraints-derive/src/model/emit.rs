//! The impls for a model.

use heck::ToSnakeCase;
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::DeriveInput;
use syn::ext::IdentExt;

use super::field::Numbering;
use super::layout::List;
use super::{Field, Fill, Group, Model, Options, Shape, positions};
use crate::rule::{Kind, mentioned};
use crate::tokens::{assertion, enclose, given, local, of_trait, of_type};

impl Model<'_> {
    pub fn emit(&self) -> TokenStream {
        let (model, columns) = (self.ident, self.columns_struct());
        let [visitor, row, old, source, description] =
            ["visitor", "row", "old", "source", "DESCRIPTION"].map(local);
        let (declaration, walk, markers, proofs) =
            (self.declaration(), self.walk(), self.markers(), self.proofs());
        let (types, handles, read) =
            (self.column_types(&quote!(#model)), self.handles(), self.read());
        let (swap_skipped, joined) = (self.swap_skipped("__swap_skipped"), self.proofs_of_groups());
        let items = quote! {
            #[doc(hidden)]
            #[allow(private_interfaces, non_snake_case)]
            pub struct #columns { #types }

            #[automatically_derived]
            impl ::core::clone::Clone for #columns {
                fn clone(&self) -> Self { *self }
            }

            impl ::core::marker::Copy for #columns {}

            #[automatically_derived]
            impl __c::Model for #model {
                type Columns = #columns;

                const COLUMNS: #columns = #columns { #handles };
                const __DECLARATION: &'static __c::Declaration = &#declaration;

                fn __description() -> &'static __c::Description {
                    static #description: __c::OnceLock<__c::Description> = __c::OnceLock::new();
                    #description.get_or_init(__c::Description::of::<Self>)
                }

                #[inline]
                fn __walk<__V: __c::Visitor>(#visitor: &mut __V, #row: __c::Option<&Self>, #old: __c::Option<&Self>) {
                    #walk
                }

                fn __read<__S: __c::Source>(#source: &mut __S) -> __c::Result<Self, __S::Error> {
                    #read
                }

                #swap_skipped
            }

            #markers
            #proofs
            #joined
            __c::register!(#model);
        };
        enclose(self.options.krate.as_ref(), &items)
    }

    pub(super) fn columns_struct(&self) -> Ident {
        format_ident!("__ColumnsOf{}", self.ident.unraw(), span = Span::call_site())
    }

    /// The fields of the struct of columns.
    pub(super) fn column_types(&self, model: &TokenStream) -> TokenStream {
        let own = self
            .columns()
            .map(|Field { ident, ty, .. }| quote!(pub #ident: __c::Column<#model, #ty>,));
        let groups = self.groups.iter().map(|group| {
            let (ident, columns) = (group.ident, group.item("Columns"));
            quote!(pub #ident: #columns<#model>,)
        });
        own.chain(groups).collect()
    }

    /// The values of those fields.
    pub(super) fn handles(&self) -> TokenStream {
        let own = self
            .columns()
            .map(|Field { ident, position, .. }| quote!(#ident: __c::Column::__new(#position),));
        let groups = self.groups.iter().enumerate().map(|(at, group)| {
            let (ident, columns) = (group.ident, self.placed(at, "COLUMNS"));
            quote!(#ident: #columns,)
        });
        own.chain(groups).collect()
    }

    pub(super) fn read(&self) -> TokenStream {
        let (source, value) = (local("source"), local("value"));
        let own = self.columns().map(|Field { ident, ty, position, .. }| {
            let read = of_type(ty, "__read");
            // `?` would cost two trait calls to compile.
            quote!(#ident: match #read(#source, #position) { __c::Ok(#value) => #value, __c::Err(#value) => return __c::Err(#value) })
        });
        let groups = self.groups.iter().enumerate().map(|(at, group)| {
            let (ident, read, place) = (group.ident, group.item("read"), self.place(at));
            quote!(#ident: #read::<#place, __S>(#source)?)
        });
        let skipped = self.skipped.iter().map(|(ident, ty)| {
            let default = of_trait(ty, &quote!(__c::Skipped), "value");
            quote!(#ident: #default())
        });
        let all = own.chain(groups).chain(skipped);
        quote!(__c::Ok(Self { #(#all),* }))
    }

    pub(super) fn swap_skipped(&self, name: &str) -> Option<TokenStream> {
        let (name, one, other) =
            (Ident::new(name, Span::call_site()), local("one"), local("other"));
        let own = self.skipped.iter().map(|(ident, _)| (quote!(__c::swap), *ident));
        let all =
            own.chain(self.groups.iter().map(|group| (group.item("swap_skipped"), group.ident)));
        let calls: Vec<_> =
            all.map(|(swap, ident)| quote!(#swap(&mut #one.#ident, &mut #other.#ident);)).collect();
        (!calls.is_empty()).then(|| match self.shape {
            Shape::Model => {
                quote!(fn #name(&mut self, #other: &mut Self) { let #one = self; #(#calls)* })
            }
            Shape::Group => quote!(fn #name(#one: &mut Self, #other: &mut Self) { #(#calls)* }),
        })
    }

    /// Its fields, its rules and its indexes.
    pub(super) fn lists(&self) -> [TokenStream; 3] {
        let fields: Vec<_> = self.columns().map(|field| field.declaration(&self.fields)).collect();
        let rules: Vec<_> =
            self.rules.iter().map(|it| it.declaration(self.ident, &self.fields)).collect();
        let indexes: Vec<_> = self.indexes.iter().map(|it| it.declaration(&self.fields)).collect();
        [
            self.list(List::Fields, &fields),
            self.list(List::Rules, &rules),
            self.list(List::Indexes, &indexes),
        ]
    }

    fn declaration(&self) -> TokenStream {
        let Options { table, schema, view, renamed_from, unlogged, comment, .. } = &self.options;
        let options = [
            given("schema", schema.as_ref()),
            given("renamed_from", renamed_from.as_ref()),
            given("view", view.as_ref()),
            given("comment", comment.as_ref()),
            given(
                "partition_by",
                self.partitioning.as_ref().map(|it| it.declaration(&self.fields)),
            ),
            unlogged.then(|| quote!(unlogged: true,)).unwrap_or_default(),
        ];
        let model = self.ident.unraw().to_string();
        // SeaORM gives every entity's struct one of these names.
        let noun = if ["Model", "ModelEx"].contains(&model.as_str()) { table } else { &model };
        let noun = noun.to_snake_case().replace('_', " ");
        let [fields, rules, indexes] = self.lists();
        quote! {
            __c::Declaration {
                model: #model,
                noun: #noun,
                table: #table,
                fields: #fields,
                rules: #rules,
                indexes: #indexes,
                #(#options)*
                ..__c::Declaration::EMPTY
            }
        }
    }

    /// The items of `Keyed`, or of a group's trait like it, if the struct declares the primary key.
    pub(super) fn key_items(&self) -> Option<TokenStream> {
        let key = local("key");
        let types: Vec<_> =
            self.primary_key().into_iter().map(|field| self.fields[field].ty).collect();
        let encode = types.iter().map(|ty| of_type(ty, "__encode"));
        let positions = (0..types.len()).map(Literal::usize_unsuffixed);
        let (ty, parts) = match types.as_slice() {
            [] => return None,
            [only] => (quote!(#only), quote!(#(#encode(#key))*)),
            _ => (quote!((#(#types),*)), quote!(#(#encode(&#key.#positions)),*)),
        };
        Some(quote! {
            type Key = #ty;

            fn __encode_key(#key: &#ty) -> __c::Vec<__c::Option<__c::Vec<__c::u8>>> {
                __c::key([#parts])
            }
        })
    }

    pub(super) fn has_version(&self) -> bool {
        self.fields.iter().any(|field| field.version.is_some())
    }

    /// The traits that say what can be done with the model.
    fn markers(&self) -> TokenStream {
        let (model, key_items) = (self.ident, self.key_items());
        let is_table = self.options.view.is_none();
        let stored = is_table.then(|| quote!(impl __c::Stored for #model {}));
        let is_versioned = key_items.is_some() && is_table && self.has_version();
        let versioned = match is_versioned {
            true => Some(quote!(impl __c::Versioned for #model {})),
            false => self.versioned_by_group().filter(|_| is_table),
        };
        let keyed = key_items
            .map(|items| quote!(#[automatically_derived] impl __c::Keyed for #model { #items }));
        let keyed = keyed.or_else(|| self.keyed_by_group());
        quote!(#keyed #stored #versioned)
    }

    /// What only the compiler can check, since it depends on what a type is.
    pub(super) fn proofs(&self) -> TokenStream {
        let required = self.fields.iter().filter_map(|field| {
            let numbered = match &field.fill {
                Some(Fill::Identity(Numbering::Serial(_))) => (field.fill_span, "a serial column"),
                Some(Fill::Identity(_)) => (field.fill_span, "an identity"),
                _ => (None, ""),
            };
            let roles =
                [(field.primary_key, "a primary key"), numbered, (field.version, "a version")];
            let (span, role) = roles.into_iter().find_map(|(span, role)| Some((span?, role)))?;
            let facts = of_type(field.ty, "__FACTS");
            let message =
                format!("{role} is never NULL, so `{}` cannot be an `Option`", field.name);
            let assertion = assertion(span, &quote!(!#facts.nullable), &message);
            Some(quote!(const _: () = { #assertion };))
        });
        let collated = self.fields.iter().filter_map(|field| {
            let (span, facts) = (field.collation.as_ref()?.span(), field.facts());
            let message =
                format!("only text has a collation, and `{}` is not text; remove it", field.name);
            let assertion = assertion(span, &quote!(__c::is_collatable(&#facts)), &message);
            Some(quote_spanned!(span=> const _: () = { #assertion };))
        });
        let foreign_keys = self.rules.iter().filter_map(|rule| match &rule.kind {
            Kind::ForeignKey(key) => Some(key.proofs(self.ident, &self.fields)),
            _ => None,
        });
        let limited =
            self.fields.iter().filter_map(|field| Some(field.limit.as_ref()?.proof(field.ty)));
        required
            .chain(limited)
            .chain(collated)
            .chain(foreign_keys)
            .chain(self.groups.iter().map(Group::resolve))
            .collect()
    }
}

impl Field<'_> {
    fn facts(&self) -> TokenStream {
        let facts = of_type(self.ty, "__FACTS");
        let limit = self.limit.as_ref().map(|limit| quote!(.with_limit(__c::Some(#limit))));
        let collation = self.collation.as_ref().map(|it| quote!(.with_collation(#it)));
        let default = matches!(self.fill, Some(Fill::Default(_))).then(|| quote!(.with_default()));
        quote!(#facts #limit #collation #default)
    }

    fn declaration(&self, fields: &[Self]) -> TokenStream {
        let (Self { name, column, .. }, facts) = (self, self.facts());
        let role = match &self.fill {
            _ if self.version.is_some() => Some(quote!(Version)),
            None | Some(Fill::Default(_)) => None,
            Some(Fill::Identity(Numbering::ByDefault)) => Some(quote!(Identity)),
            Some(Fill::Identity(Numbering::Always)) => {
                Some(quote!(Identity, numbering: __c::Numbering::Always))
            }
            Some(Fill::Identity(Numbering::Serial(name))) => {
                let name = crate::tokens::optional(name.as_ref());
                Some(quote!(Identity, numbering: __c::Numbering::Serial(#name)))
            }
            Some(Fill::ServerDefault(_)) => Some(quote!(ServerDefault)),
            Some(Fill::Generated(tree)) => {
                let sources = positions(fields, &mentioned([tree]));
                Some(quote!(Generated(#sources)))
            }
        };
        let options = [
            role.map(|role| quote!(role: __c::Role::#role,)).unwrap_or_default(),
            given("renamed_from", self.renamed_from.as_ref()),
            given("comment", self.comment.as_ref()),
            given("label", self.label.as_ref()),
        ];
        if options.iter().all(TokenStream::is_empty) {
            return quote!(__c::Field::plain(#name, #column, #facts));
        }
        quote!(__c::Field { name: #name, column: #column, facts: #facts, #(#options)* ..__c::Field::PLAIN })
    }
}

/// An impl for what cannot be a model, beside the error that says so, to keep its uses from failing too.
pub fn stand_in(input: &DeriveInput, options: &Options) -> TokenStream {
    let (model, (parameters, arguments, bounds)) = (&input.ident, input.generics.split_for_impl());
    let bounds = bounds.iter().flat_map(|clause| &clause.predicates);
    let items = quote! {
        impl #parameters __c::Model for #model #arguments where Self: 'static, #(#bounds),* {
            type Columns = ();
            const COLUMNS: () = ();
            const __DECLARATION: &'static __c::Declaration = &__c::Declaration::EMPTY;
            fn __description() -> &'static __c::Description { ::core::unreachable!() }
            fn __walk<__V: __c::Visitor>(_: &mut __V, _: __c::Option<&Self>, _: __c::Option<&Self>) {}
            fn __read<__S: __c::Source>(_: &mut __S) -> __c::Result<Self, __S::Error> { ::core::unreachable!() }
        }
    };
    enclose(options.krate.as_ref(), &items)
}
