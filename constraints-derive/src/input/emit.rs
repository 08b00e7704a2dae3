//! The impls for an input.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::field::{Field, Purpose};
use super::{Input, Target};
use crate::tokens::{assertion, call_of_trait, enclose, local, of_trait, optional};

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
        let (target, target_constant) = (self.target_type(), local("TARGET"));
        let (target_value, collect_of_model) = self.of_model().unzip();
        let target_value = optional(target_value);
        let shares: Vec<_> = (0..self.fields.len()).map(|index| self.share(index)).collect();
        let all = |item: fn(&Share) -> &TokenStream| shares.iter().map(item).collect::<Vec<_>>();
        let (constants, purposes) = (all(|it| &it.constants), all(|it| &it.purpose));
        let (get, encode, collect) =
            (all(|it| &it.get), all(|it| &it.encode), all(|it| &it.collect));
        let names = self.fields.iter().map(|field| &field.name);
        let items = quote! {
            #[allow(unused_imports)]
            use __c::input::NoColumnType as _;

            const #target_constant: __c::Option<__c::input::Target> = #target_value;
            #(#constants)*

            #[automatically_derived]
            impl __c::input::Input for #input {
                type __Target = #target;

                const __INPUT: &'static __c::input::Declaration = &__c::input::Declaration {
                    target: #target_constant,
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

                #collect_of_model

                #[inline]
                fn __walk_own<__V: __c::Visitor>(#visitor: &mut __V, #row: __c::Option<&Self>) { #walk }

                #[inline]
                fn __collect_inner(&self, #found: &mut __c::Vec<__c::Violation>) { #(#collect)* }
            }

            #[automatically_derived]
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

    fn target_type(&self) -> TokenStream {
        match &self.target {
            Some(Target { model, creates: true }) => quote!(__c::input::Creates<#model>),
            Some(Target { model, creates: false }) => quote!(__c::input::Changes<#model>),
            None => quote!(()),
        }
    }

    /// Its `Target`, and the method that runs the model's rules.
    fn of_model(&self) -> Option<(TokenStream, TokenStream)> {
        let (Target { model, creates }, found) = (self.target.as_ref()?, local("found"));
        let [declaration, describe] =
            ["__DECLARATION", "__description"].map(|it| of_trait(model, &quote!(__c::Model), it));
        let collect = call_of_trait(model, &quote!(__c::Model), "__collect", &quote!(self, #found));
        Some((
            quote!(__c::input::Target { declaration: #declaration, describe: #describe, creates: #creates }),
            quote! {
                #[cfg_attr(not(debug_assertions), inline(always))]
                fn __collect_of_model(&self, #found: &mut __c::Vec<__c::Violation>) { #collect; }
            },
        ))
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
                // Placed at the field, so that an error underlines that alone.
                let all = Ident::new("__columns", path.span());
                let column = quote_spanned!(path.span()=> #all.#path);
                let to = quote_spanned!(ty.span()=> <__c::input::Link<#ty>>::to(#column));
                let refuse = quote_spanned!(span=> ::core::panic!("{}", #flaw));
                Share {
                    constants: quote! {
                        const #link: __c::input::Link<#ty> = { let #all = #columns; #to };
                        const _: () = if let __c::Some(#flaw) = #link.flaw(#declaration) { #refuse };
                    },
                    purpose: quote!(#link.purpose()),
                    get: quote!(if #link.sets(#declaration, #wanted) { return #link.get(&self.#ident); }),
                    encode: quote!(#link.encode(&self.#ident, #values);),
                    ..Share::default()
                }
            }
            (Purpose::Nested { flattened }, _) => {
                let [input, lists] = ["INPUT", "LISTS"].map(|it| field.nested(it));
                let name = if *flattened { "" } else { name };
                let arguments = quote!(&self.#ident, #name, #found);
                let collect =
                    call_of_trait(ty, &quote!(__c::input::Nested), "collect_at", &arguments);
                Share {
                    purpose: quote!(__c::input::Purpose::Nested { input: #input, lists: #lists, flattened: #flattened }),
                    collect: quote!(#collect;),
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
