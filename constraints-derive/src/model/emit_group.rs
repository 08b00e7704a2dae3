//! The impls for a group, and those that a model has through its groups.

use proc_macro2::TokenStream;
use quote::quote;

use super::Model;
use super::group::digest;
use super::layout::List;
use crate::tokens::{assertion, enclose, local};

impl Model<'_> {
    pub fn emit_group(&self) -> TokenStream {
        let (group, columns) = (self.ident, self.columns_struct());
        let [visitor, row, old, source] = ["visitor", "row", "old", "source"].map(local);
        let (types, handles, read) = (self.column_types(&quote!(__M)), self.handles(), self.read());
        let (walk, changed, swap_skipped) =
            (self.walk(), self.changed(), self.swap_skipped("swap_skipped"));
        let [fields, rules, indexes] = self.lists();
        let [field_count, rule_count, index_count] =
            [List::Fields, List::Rules, List::Indexes].map(|it| self.length(it));
        let key =
            self.key_items().map(|items| quote!(impl __c::group::GroupKey for #group { #items }));
        let (keyed, versioned) =
            (self.search("Keyed", key.is_some()), self.search("Versioned", self.has_version()));
        let (members, proofs) = (self.members(), self.proofs());
        let rows = quote!(#visitor: &mut __V, #row: __c::Option<&Self>, #old: __c::Option<&Self>);
        let items = quote! {
            #[doc(hidden)]
            #[allow(private_interfaces, non_snake_case)]
            pub struct #columns<__M> { #types }

            #[automatically_derived]
            impl<__M> ::core::clone::Clone for #columns<__M> {
                fn clone(&self) -> Self { *self }
            }

            impl<__M> ::core::marker::Copy for #columns<__M> {}

            impl<__P: __c::group::Place> __c::group::Placed<__P> for #columns<__P::Model> {
                const COLUMNS: Self = Self { #handles };
                const FIELDS: &'static [__c::Field] = #fields;
                const RULES: &'static [__c::Rule] = #rules;
                const INDEXES: &'static [__c::Index] = #indexes;
            }

            #[automatically_derived]
            impl __c::group::Fields for #group {
                type Group = Self;
                type Columns<__M> = #columns<__M>;
                type Keyed = #keyed;
                type Versioned = #versioned;

                const FIELDS: __c::usize = #field_count;
                const RULES: __c::usize = #rule_count;
                const INDEXES: __c::usize = #index_count;

                #[inline]
                fn walk<__P: __c::group::Place, __V: __c::Visitor>(#rows) { #walk }

                #[inline]
                fn changed<__P: __c::group::Place, __V: __c::Visitor>(#rows) -> __c::Term<'static, __V::Mode, __c::bool> {
                    #changed
                }

                fn read<__P: __c::group::Place, __S: __c::Source>(#source: &mut __S) -> __c::Result<Self, __S::Error> {
                    #read
                }

                #swap_skipped
            }

            #key
            #members
            #proofs
        };
        enclose(self.options.krate.as_ref(), &items)
    }

    fn members(&self) -> TokenStream {
        let group = self.ident;
        let own =
            self.columns().enumerate().map(|(at, it)| (it.ident, it.ty, self.offset_of_column(at)));
        let inner = self
            .groups
            .iter()
            .enumerate()
            .map(|(at, it)| (it.ident, it.ty, self.offset_of_group(List::Fields, at)));
        let impls = own.chain(inner).map(|(ident, ty, position)| {
            let name = digest(ident);
            quote! {
                impl __c::group::Member<#name> for #group {
                    type Type = #ty;
                    const POSITION: __c::usize = #position;
                    #[inline]
                    fn get(&self) -> &#ty { &self.#ident }
                }
            }
        });
        impls.collect()
    }

    /// The struct itself if it has what is searched for, or else the first of its groups that does.
    fn search(&self, item: &str, is_own: bool) -> TokenStream {
        if is_own {
            return quote!(__c::group::Found<Self>);
        }
        let groups = self.groups.iter().map(|group| group.item(item));
        let first = groups.reduce(|first, next| quote!(<#first as __c::group::Search>::Or<#next>));
        first.unwrap_or_else(|| quote!(__c::group::Missing))
    }

    // A bound with `for` may be false, and then the impl does not apply. Without, it is an error.

    pub(super) fn keyed_by_group(&self) -> Option<TokenStream> {
        self.groups.first()?;
        let (model, found, key) = (self.ident, self.search("Keyed", false), local("key"));
        Some(quote! {
            impl __c::Keyed for #model where for<'__any> #found: __c::group::GroupKey {
                type Key = <#found as __c::group::GroupKey>::Key;

                fn __encode_key(#key: &Self::Key) -> __c::Vec<__c::Option<__c::Vec<__c::u8>>> {
                    <#found as __c::group::GroupKey>::__encode_key(#key)
                }
            }
        })
    }

    pub(super) fn versioned_by_group(&self) -> Option<TokenStream> {
        self.groups.first()?;
        let (model, found) = (self.ident, self.search("Versioned", self.has_version()));
        Some(quote! {
            impl __c::Versioned for #model where for<'__any> #found: __c::group::IsFound, for<'__any> Self: __c::Keyed {}
        })
    }

    /// What the derive checks of a model's own fields, for its groups' too.
    pub(super) fn proofs_of_groups(&self) -> Option<TokenStream> {
        let (model, span) = (self.ident, self.groups.first()?.ident.span());
        let whole = quote!(<#model as __c::Model>::__DECLARATION);
        let distinct = self.groups.iter().enumerate().map(|(at, group)| {
            let (first, count) = (self.offset_of_group(List::Fields, at), group.item("FIELDS"));
            let message = format!("a field of `{}` has the name or the column of another field of `{model}`; rename one", group.ident);
            assertion(group.ident.span(), &quote!(!#whole.has_repeat_among(#first, #count)), &message)
        });
        let version = assertion(
            span,
            &quote!(#whole.versions() < 2),
            "a model has one `version` column, and with its groups this has more; remove one",
        );
        let key = assertion(
            span,
            &quote!(#whole.primary_keys() < 2),
            "a table has one primary key, and with its groups this has more; declare it once on the model, as in `#[constraint(primary_key(group.id, other))]`",
        );
        Some(quote!(const _: () = { #(#distinct)* #version #key };))
    }
}
