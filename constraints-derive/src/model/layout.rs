//! Where each field, rule and index is in the model's declaration.
//!
//! Columns are in the struct's order, with each group's in its place. A struct's own rules and
//! indexes come before those of its groups. Without groups, every position is a literal.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

use super::{Group, Model, Shape};

/// One of a declaration's lists.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum List {
    Fields,
    Rules,
    Indexes,
}

impl List {
    /// The constants of a group for its length, and of a place for its start.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Fields => ("FIELDS", "FIELD"),
            Self::Rules => ("RULES", "RULE"),
            Self::Indexes => ("INDEXES", "INDEX"),
        }
    }
}

/// So many of the struct's own items, and all of these groups'.
fn sum(list: List, own: usize, groups: &[Group<'_>]) -> TokenStream {
    let counts = groups.iter().map(|group| group.item(list.names().0));
    quote!(#own #(+ #counts)*)
}

impl Model<'_> {
    pub(super) fn lay_out(&mut self) {
        for index in 0..self.fields.len() {
            let offset = match self.fields[index].member {
                None => self.offset_of_column(index),
                Some(member) => {
                    let group = self
                        .groups
                        .iter()
                        .position(|it| *it.ident == member.group)
                        .unwrap_or_default();
                    let (start, steps) = (self.offset_of_group(List::Fields, group), &member.steps);
                    quote!(#start #(+ #steps::POSITION)*)
                }
            };
            self.fields[index].position = self.position(List::Fields, &offset);
        }
    }

    fn own(&self, list: List) -> usize {
        match list {
            List::Fields => self.columns().count(),
            List::Rules => self.rules.len(),
            List::Indexes => self.indexes.len(),
        }
    }

    pub(super) fn length(&self, list: List) -> TokenStream {
        sum(list, self.own(list), &self.groups)
    }

    pub(super) fn offset_of_column(&self, index: usize) -> TokenStream {
        sum(
            List::Fields,
            index,
            &self.groups[..self.groups.partition_point(|it| it.after <= index)],
        )
    }

    pub(super) fn offset_of_group(&self, list: List, group: usize) -> TokenStream {
        let own = if list == List::Fields { self.groups[group].after } else { self.own(list) };
        sum(list, own, &self.groups[..group])
    }

    /// In the model's list, given the offset in this struct's.
    pub(super) fn position(&self, list: List, offset: &dyn quote::ToTokens) -> TokenStream {
        let start = Ident::new(list.names().1, Span::call_site());
        if self.shape == Shape::Group { quote!(__P::#start + #offset) } else { quote!(#offset) }
    }

    /// The `Place` of a group.
    pub(super) fn place(&self, group: usize) -> TokenStream {
        let offsets =
            [List::Fields, List::Rules, List::Indexes].map(|it| self.offset_of_group(it, group));
        let model = self.ident;
        let outer =
            if self.shape == Shape::Group { quote!(__P) } else { quote!(__c::group::Root<#model>) };
        quote!(__c::group::Within<#outer, #({ #offsets }),*>)
    }

    /// A constant of a group's `Placed` impl.
    pub(super) fn placed(&self, group: usize, item: &str) -> TokenStream {
        let (model, item) = (self.ident, Ident::new(item, Span::call_site()));
        let model = if self.shape == Shape::Group { quote!(__P::Model) } else { quote!(#model) };
        let (columns, place) = (self.groups[group].item("Columns"), self.place(group));
        quote!(<#columns<#model> as __c::group::Placed<#place>>::#item)
    }

    /// A slice of the struct's own items and those of its groups.
    pub(super) fn list(&self, list: List, own: &[TokenStream]) -> TokenStream {
        if self.groups.is_empty() {
            return quote!(&[#(#own),*]);
        }
        let (mut parts, mut done) = (Vec::new(), 0);
        for (at, group) in self.groups.iter().enumerate() {
            let end = if list == List::Fields { group.after } else { own.len() };
            let before = &own[std::mem::replace(&mut done, end)..end];
            parts.extend([quote!(const { &[#(#before),*] }), self.placed(at, list.names().0)]);
        }
        let (last, length) = (&own[done..], self.length(list));
        let filler = match list {
            List::Fields => quote!(__c::Field::PLAIN),
            List::Rules => quote!(__c::Rule::CHECK),
            List::Indexes => quote!(__c::Index::EMPTY),
        };
        quote!(&__c::group::joined::<_, { #length }>(&[#(#parts,)* const { &[#(#last),*] }], #filler))
    }
}
