//! The impls for a model.

use heck::ToSnakeCase;
use proc_macro2::{Literal, Span, TokenStream};
use quote::{format_ident, quote};
use syn::DeriveInput;
use syn::ext::IdentExt;

use super::{Field, Fill, Model, Options};
use crate::rule::{Kind, mentioned};
use crate::tokens::{assertion, enclose, local, of_type, optional};

impl Model<'_> {
    pub fn emit(&self) -> TokenStream {
        let (model, columns) = (
            self.ident,
            format_ident!("__ColumnsOf{}", self.ident.unraw(), span = Span::call_site()),
        );
        let [visitor, row, old, source, description] =
            ["visitor", "row", "old", "source", "DESCRIPTION"].map(local);
        let idents: Vec<_> = self.fields.iter().map(|field| field.ident).collect();
        let indices: Vec<usize> = (0..idents.len()).collect();
        let types = self.fields.iter().map(|field| field.ty);
        let reads = self.fields.iter().map(|field| of_type(field.ty, "__read"));
        let (declaration, walk, markers, proofs) =
            (self.declaration(), self.walk(), self.markers(), self.proofs());
        let items = quote! {
            #[doc(hidden)]
            #[derive(::core::clone::Clone, ::core::marker::Copy)]
            #[allow(private_interfaces, non_snake_case)]
            pub struct #columns { #(pub #idents: __c::Column<#model, #types>),* }

            #[automatically_derived]
            impl __c::Model for #model {
                type Columns = #columns;

                const COLUMNS: #columns = #columns { #(#idents: __c::Column::__new(#indices)),* };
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
                    __c::Ok(Self { #(#idents: #reads(#source, #indices)?),* })
                }
            }

            #markers
            #proofs
            __c::register!(#model);
        };
        enclose(self.options.krate.as_ref(), &items)
    }

    fn declaration(&self) -> TokenStream {
        let Options { table, schema, view, partition_by, renamed_from, .. } = &self.options;
        let (schema, renamed_from) = (optional(schema.as_ref()), optional(renamed_from.as_ref()));
        let (view, partition_by) = (optional(view.as_ref()), optional(partition_by.as_ref()));
        let model = self.ident.unraw().to_string();
        let noun = model.to_snake_case().replace('_', " ");
        let fields = self.fields.iter().map(Field::declaration);
        let rules = self.rules.iter().map(|rule| rule.declaration(self.ident, &self.fields));
        quote! {
            __c::Declaration {
                model: #model,
                noun: #noun,
                schema: #schema,
                table: #table,
                renamed_from: #renamed_from,
                partition_by: #partition_by,
                view: #view,
                fields: &[#(#fields),*],
                rules: &[#(#rules),*],
            }
        }
    }

    /// The traits that say what can be done with the model.
    fn markers(&self) -> TokenStream {
        let (model, key) = (self.ident, local("key"));
        let types: Vec<_> =
            self.primary_key().into_iter().map(|field| self.fields[field].ty).collect();
        let encode = types.iter().map(|ty| of_type(ty, "__encode"));
        let positions = (0..types.len()).map(Literal::usize_unsuffixed);
        let (ty, parts) = match types.as_slice() {
            [only] => (quote!(#only), quote!(#(#encode(#key))*)),
            _ => (quote!((#(#types),*)), quote!(#(#encode(&#key.#positions)),*)),
        };
        let (is_keyed, is_table) = (!types.is_empty(), self.options.view.is_none());
        let keyed = is_keyed.then(|| {
            quote! {
                #[automatically_derived]
                impl __c::Keyed for #model {
                    type Key = #ty;

                    fn __encode_key(#key: &#ty) -> __c::Vec<__c::Option<__c::Vec<__c::u8>>> {
                        __c::key([#parts])
                    }
                }
            }
        });
        let is_versioned =
            is_keyed && is_table && self.fields.iter().any(|field| field.version.is_some());
        let stored = is_table.then(|| quote!(impl __c::Stored for #model {}));
        let versioned = is_versioned.then(|| quote!(impl __c::Versioned for #model {}));
        quote!(#keyed #stored #versioned)
    }

    /// What only the compiler can check, since it depends on what a type is.
    fn proofs(&self) -> TokenStream {
        let required = self.fields.iter().filter_map(|field| {
            let identity = field.fill_span.filter(|_| matches!(field.fill, Some(Fill::Identity)));
            let roles = [
                (field.primary_key, "a primary key"),
                (identity, "an identity"),
                (field.version, "a version"),
            ];
            let (span, role) = roles.into_iter().find_map(|(span, role)| Some((span?, role)))?;
            let facts = of_type(field.ty, "__FACTS");
            let message =
                format!("{role} is never NULL, so `{}` cannot be an `Option`", field.name);
            let assertion = assertion(span, &quote!(!#facts.nullable), &message);
            Some(quote!(const _: () = { #assertion };))
        });
        let foreign_keys = self.rules.iter().filter_map(|rule| match &rule.kind {
            Kind::ForeignKey(key) => Some(key.proofs(self.ident, &self.fields)),
            _ => None,
        });
        required.chain(foreign_keys).collect()
    }
}

impl Field<'_> {
    fn declaration(&self) -> TokenStream {
        let Self { name, column, .. } = self;
        let role = match &self.fill {
            _ if self.version.is_some() => quote!(Version),
            None | Some(Fill::Default(_)) => quote!(Plain),
            Some(Fill::Identity) => quote!(Identity),
            Some(Fill::ServerDefault(_)) => quote!(ServerDefault),
            Some(Fill::Generated(tree)) => {
                let sources = mentioned([tree]);
                quote!(Generated(&[#(#sources),*]))
            }
        };
        let (renamed_from, facts) =
            (optional(self.renamed_from.as_ref()), of_type(self.ty, "__FACTS"));
        let limit = self.limit.as_ref().map(|limit| quote!(.with_limit(__c::Some(#limit))));
        quote!(__c::Field { name: #name, column: #column, renamed_from: #renamed_from, facts: #facts #limit, role: __c::Role::#role })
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
