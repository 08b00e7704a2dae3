//! The impls for an input.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::field::{Field, Purpose};
use super::{Input, Target};
use crate::tokens::{assertion, enclose, local, of_trait};

/// What one field adds to each item of the impl.
#[derive(Default)]
struct Share {
    constants: TokenStream,
    purpose: TokenStream,
    get: TokenStream,
    encode: TokenStream,
    collect: TokenStream,
}

/// The constant that ties the field with this index to its column.
pub fn link(index: usize) -> Ident {
    local(&format!("LINK_{index}"))
}

impl Input<'_> {
    pub(super) fn emit(&self) -> TokenStream {
        let (input, own, walk) = (&self.source.ident, self.own_declaration(), self.own_walk());
        let [visitor, row, field, values, found, description] =
            ["visitor", "row", "field", "values", "found", "DESCRIPTION"].map(local);
        let target = self.target_type();
        let shares: Vec<_> = (0..self.fields.len()).map(|index| self.share(index)).collect();
        let all = |item: fn(&Share) -> &TokenStream| shares.iter().map(item).collect::<Vec<_>>();
        let (constants, purposes) = (all(|it| &it.constants), all(|it| &it.purpose));
        let (get, encode, collect) =
            (all(|it| &it.get), all(|it| &it.encode), all(|it| &it.collect));
        let names = self.fields.iter().map(|field| &field.name);
        let items = quote! {
            #[allow(unused_imports)]
            use __c::input::NoColumnType as _;

            #(#constants)*

            #[automatically_derived]
            impl __c::input::Input for #input {
                type __Target = #target;

                const __INPUT: &'static __c::input::Declaration = &__c::input::Declaration {
                    target: <#target as __c::input::Writes>::TARGET,
                    own: &#own,
                    fields: &[#(__c::input::Field { name: #names, purpose: #purposes }),*],
                };

                fn __describe() -> &'static __c::input::Description {
                    static #description: __c::OnceLock<__c::input::Description> = __c::OnceLock::new();
                    #description.get_or_init(__c::input::Description::of::<Self>)
                }

                fn __describe_own() -> &'static __c::Description {
                    static #description: __c::OnceLock<__c::Description> = __c::OnceLock::new();
                    #description.get_or_init(__c::Description::of::<__c::input::Own<Self>>)
                }

                #[cfg_attr(not(debug_assertions), inline(always))]
                fn __get<__T: 'static>(&self, #field: __c::usize) -> __c::Option<&__T> {
                    #(#get)*
                    __c::None
                }

                fn __encode(&self, #values: &mut __c::input::Values) { #(#encode)* }

                #[inline]
                fn __walk_own<__V: __c::Visitor>(#visitor: &mut __V, #row: __c::Option<&Self>) { #walk }

                #[inline]
                fn __collect_inner(&self, #found: &mut __c::Vec<__c::Violation>) { #(#collect)* }
            }

            #[automatically_derived]
            #[diagnostic::do_not_recommend]
            impl __c::input::Nested for #input {
                type Outline = __c::input::Present;

                const INPUT: fn() -> &'static __c::input::Description = <Self as __c::input::Input>::__describe;
                const LISTS: __c::usize = 0;

                #[inline]
                fn outline(&self) -> __c::input::Present { __c::input::Present }

                #[inline]
                fn collect(&self, #found: &mut __c::Vec<__c::Violation>) { __c::input::collect(self, #found); }
            }
        };
        enclose(self.krate.as_ref(), &items)
    }

    pub(super) fn target_type(&self) -> TokenStream {
        match &self.target {
            Some(Target { model, creates: true }) => quote!(__c::input::Creates<#model>),
            Some(Target { model, creates: false }) => quote!(__c::input::Changes<#model>),
            None => quote!(__c::input::NoModel),
        }
    }

    fn share(&self, index: usize) -> Share {
        let [wanted, values, found] = ["field", "values", "found"].map(local);
        let field @ Field { ident, ty, name, .. } = &self.fields[index];
        let (input, span) = (&self.source.ident, ident.span());
        let declaration = quote!(<#input as __c::input::Input>::__INPUT);
        match (&field.purpose, &self.target) {
            (Purpose::Column(path), Some(Target { model, .. })) => {
                let (link, flaw) = (link(index), local("flaw"));
                let columns = of_trait(model, &quote!(__c::Model), "COLUMNS");
                let to = quote_spanned!(ty.span()=> <__c::input::Link<#ty>>::to(#columns.#path));
                let refuse = quote_spanned!(span=> ::core::panic!("{}", #flaw));
                Share {
                    constants: quote! {
                        const #link: __c::input::Link<#ty> = #to;
                        const _: () = if let __c::Some(#flaw) = #link.flaw(#declaration) { #refuse };
                    },
                    purpose: quote!(#link.purpose()),
                    get: quote!(if #link.sets(#declaration, #wanted) { return #link.get(&self.#ident); }),
                    encode: quote!(#link.encode(&self.#ident, #values);),
                    ..Share::default()
                }
            }
            (Purpose::Nested { flattened }, _) => {
                let [input, lists, collect] =
                    ["INPUT", "LISTS", "collect"].map(|it| field.nested(it));
                let name = if *flattened { "" } else { name };
                Share {
                    purpose: quote!(__c::input::Purpose::Nested { input: #input, lists: #lists, flattened: #flattened }),
                    collect: quote!(__c::input::collect_nested(#collect, &self.#ident, #name, #found);),
                    ..Share::default()
                }
            }
            (Purpose::Part, _) => self.share_of_part(field, &local(&format!("PART_{index}"))),
            _ => Share { purpose: quote!(__c::input::Purpose::Extra), ..Share::default() },
        }
    }

    fn share_of_part(&self, Field { ident, ty, .. }: &Field<'_>, constant: &Ident) -> Share {
        let [wanted, values, found, value] = ["field", "values", "found", "value"].map(local);
        let target = self.target_type();
        let of_part = |item| of_trait(ty, &quote!(__c::input::PartOf<#target>), item);
        let [purpose, get, encode, collect] = ["PURPOSE", "get", "encode", "collect"].map(of_part);
        let input = &self.source.ident;
        let distinct = assertion(
            ident.span(),
            &quote!(!<#input as __c::input::Input>::__INPUT.repeats(#constant)),
            "another field of this input has a column of this flattened one; remove one",
        );
        Share {
            constants: quote! {
                const #constant: __c::input::Purpose = #purpose;
                const _: () = { #distinct };
            },
            purpose: quote!(#constant),
            get: quote!(if let __c::Some(#value) = #get(&self.#ident, #wanted) { return __c::Some(#value); }),
            encode: quote!(#encode(&self.#ident, #values);),
            collect: quote!(#collect(&self.#ident, #found);),
        }
    }
}

impl Field<'_> {
    /// An item of its `Nested` impl.
    pub(super) fn nested(&self, item: &str) -> TokenStream {
        of_trait(self.ty, &quote!(__c::input::Nested), item)
    }
}
