//! An input's own rules, as the declaration and the walk of a model.

use heck::ToSnakeCase;
use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;

use super::Input;
use super::emit::link;
use super::field::{Field, Purpose};
use crate::expr::{Emitter, Row};
use crate::model;
use crate::tokens::{call_on_type, local, optional};

impl Input<'_> {
    fn own_fields(&self) -> Vec<model::Field<'_>> {
        let own = self.fields.iter().enumerate().map(|(index, field)| model::Field {
            position: quote!(#index),
            ..model::Field::new(field.ident, field.ty)
        });
        own.collect()
    }

    /// Whether a rule reads the field with this index.
    fn is_read(&self, index: usize) -> bool {
        let fields = self.own_fields();
        self.rules.iter().any(|rule| rule.reads(&fields).contains(&index))
    }

    pub(super) fn own_declaration(&self) -> TokenStream {
        let fields = self.fields.iter().enumerate().map(|(index, field)| {
            let (name, ty) = (field.ident.unraw().to_string(), field.ty);
            let ty = match field.purpose {
                Purpose::Nested { .. } if self.is_read(index) => field.nested("Outline"),
                _ => quote!(#ty),
            };
            let label = match field.purpose {
                Purpose::Column(_) => {
                    let (link, target) = (link(index), local("TARGET"));
                    quote!(#link.label(#target))
                }
                _ => optional(field.label.as_ref()),
            };
            quote!(__c::Field { name: #name, column: #name, label: #label, facts: <__c::input::Probe<#ty>>::FACTS, ..__c::Field::PLAIN })
        });
        let (ident, own) = (&self.source.ident, self.own_fields());
        let rules = self.rules.iter().map(|rule| rule.declaration(ident, &own));
        let model = ident.unraw().to_string();
        let table = model.to_snake_case();
        let noun = table.replace('_', " ");
        quote! {
            __c::Declaration {
                model: #model,
                noun: #noun,
                table: #table,
                fields: &[#(#fields),*],
                rules: &[#(#rules),*],
                ..__c::input::Declaration::OWN
            }
        }
    }

    /// The body of `Input::__walk_own`.
    pub(super) fn own_walk(&self) -> TokenStream {
        let own = self.own_fields();
        let fields =
            self.fields.iter().enumerate().map(|(index, it)| it.bind(index, self.is_read(index)));
        let rules = self.rules.iter().enumerate().map(|(at, it)| it.walk(&quote!(#at), &own, &[]));
        fields.chain(rules).collect()
    }
}

impl Field<'_> {
    fn bind(&self, index: usize, is_read: bool) -> TokenStream {
        let [visitor, row, whole] = ["visitor", "row", "whole"].map(local);
        let (Self { ident, ty, .. }, term) = (self, Emitter::field(index, Row::Only));
        let value = quote!(#row.map(|#whole| &#whole.#ident));
        let column = match self.purpose {
            Purpose::Extra if !is_read => {
                return quote!(<__c::input::Probe<#ty>>::visit(#visitor, #index, #value););
            }
            _ if !is_read => return TokenStream::new(),
            Purpose::Extra => {
                call_on_type(ty, "__column", &quote!(#visitor, #index, __c::None, #term))
            }
            Purpose::Nested { .. } => {
                let outline = self.nested("outline");
                return quote! {
                    let #term = #value.map(#outline);
                    let #term = __c::group::member(#visitor, #index, __c::Version::New, #term.as_ref());
                };
            }
            // The model's walk reports what the column and its type refuse.
            _ => quote!(__c::group::member(#visitor, #index, __c::Version::New, #term)),
        };
        quote!(let #term = #value; let #term = #column;)
    }
}
