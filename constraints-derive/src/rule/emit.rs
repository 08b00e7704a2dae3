//! A rule as a constant in the declaration, and as statements in the walk.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::{Index, IndexKind, Kind, Labels, Rule, mentioned};
use crate::expr::{Emitter, Form, Node, Row, at};
use crate::model::{Field, Fill};
use crate::tokens::{local, located, optional};

impl Labels {
    /// As fields of a struct expression.
    pub fn fields(&self) -> TokenStream {
        let name = optional(self.name.as_ref());
        let [message, code] = [&self.message, &self.code].map(|it| optional(it.as_ref()));
        quote!(name: #name, message: #message, code: #code)
    }
}

impl Rule {
    /// Every field that the rule reads.
    pub fn reads(&self, fields: &[Field<'_>]) -> Vec<usize> {
        let mut reads = self.compared(fields);
        reads.extend(mentioned(self.condition()));
        reads.sort_unstable();
        reads.dedup();
        reads
    }

    /// The subjects, or for a whole frozen row every field that does not follow from the others.
    fn compared(&self, fields: &[Field<'_>]) -> Vec<usize> {
        match &self.kind {
            Kind::Frozen { fields: named, .. } if named.is_empty() => (0..fields.len())
                .filter(|field| !matches!(fields[*field].fill, Some(Fill::Generated(_))))
                .collect(),
            _ => self.subjects(),
        }
    }

    pub fn declaration(&self, model: &Ident, fields: &[Field<'_>]) -> TokenStream {
        let kind = match &self.kind {
            Kind::Check(_) => quote!(Check),
            Kind::Index(index @ Index { include, nulls_not_distinct, deferred, .. }) => {
                match index.kind {
                    IndexKind::PrimaryKey => quote!(PrimaryKey),
                    IndexKind::Exclude => quote!(Exclude { deferred: #deferred }),
                    IndexKind::Unique => {
                        let plain = index.is_plain();
                        quote!(Unique { include: &[#(#include),*], nulls_not_distinct: #nulls_not_distinct, deferred: #deferred, plain: #plain })
                    }
                }
            }
            Kind::ForeignKey(key) => key.constraint_kind(model),
            Kind::Frozen { fields, .. } => {
                let whole_row = fields.is_empty();
                quote!(Frozen { whole_row: #whole_row })
            }
            Kind::Transition(_) => quote!(Transition),
            Kind::Custom(_) => quote!(Custom),
        };
        let (subjects, reads, labels) = (self.subjects(), self.reads(fields), &self.labels);
        let blames = labels.blames.as_ref().unwrap_or(&subjects);
        let labels = labels.fields();
        quote! {
            __c::Rule {
                kind: __c::ConstraintKind::#kind,
                subjects: &[#(#subjects),*],
                reads: &[#(#reads),*],
                blames: &[#(#blames),*],
                #labels
            }
        }
    }

    /// The statements that show the rule, which has this index in the declaration, to the visitor.
    pub fn walk(&self, number: usize, fields: &[Field<'_>]) -> TokenStream {
        let (visitor, span, mut code) = (local("visitor"), self.span, Emitter::default());
        let last = match &self.kind {
            Kind::ForeignKey(_) => return TokenStream::new(),
            Kind::Index(index) => return index.walk(number),
            Kind::Check(tree) => {
                let holds = code.condition(tree);
                quote!(#visitor.check(#number, &#holds);)
            }
            Kind::Custom(constraint) => {
                let row = local("row");
                quote_spanned!(located(constraint.span())=> #visitor.custom(#number, #row, #constraint);)
            }
            Kind::Transition(tree) => {
                let (always, broken) =
                    (Node::boolean(span, true), Node::logic(span, "broken", [tree.clone()]));
                let (applies, refuses) = (code.condition(&always), code.condition(&broken));
                quote!(#visitor.guard(#number, &#applies, &#refuses);)
            }
            Kind::Frozen { condition, .. } => {
                let changed = |field| {
                    Node::test(
                        span,
                        "is_distinct_from",
                        [Row::Old, Row::New].map(|row| Node::new(span, Form::Field(field, row))),
                    )
                };
                let changed =
                    Node::any(span, self.compared(fields).into_iter().map(changed).collect());
                let applies = condition.clone().map_or_else(
                    || Node::boolean(span, true),
                    |it| Node::logic(span, "holds", [it]),
                );
                let (applies, refuses) = (code.condition(&applies), code.condition(&changed));
                quote!(#visitor.guard(#number, &#applies, &#refuses);)
            }
        };
        let statements = code.take();
        quote!({ #statements #last })
    }
}

impl Index {
    fn walk(&self, number: usize) -> TokenStream {
        let (visitor, mut code) = (local("visitor"), Emitter::default());
        if let Some(condition) = &self.condition {
            let holds = code.condition(&Node::logic(condition.span, "holds", [condition.clone()]));
            code.push(quote!(#visitor.condition(&#holds);));
        }
        for key in &self.keys {
            let term = at(&code.value(key, None), key.span);
            if self.kind == IndexKind::Exclude {
                code.push(
                    quote_spanned!(located(key.span)=> __c::op::Excludable::require(&#term);),
                );
            }
            let visit = match key.recased() {
                Some(source) => {
                    let source = code.text(source);
                    quote!(#visitor.recased_key(&#term, &#source);)
                }
                None => quote!(#visitor.key(&#term);),
            };
            code.push(visit);
        }
        for included in self.include.iter().map(|field| Emitter::field(*field, Row::Only)) {
            code.push(quote!(#visitor.include(&#included);));
        }
        if let Some(overlaps) = &self.span {
            let span = code.value(
                &Node::span_of(overlaps.span, overlaps.ends.clone(), overlaps.inclusive),
                None,
            );
            code.push(quote!(#visitor.span(#span);));
        }
        let statements = code.take();
        let statements = quote!({ #statements #visitor.index(#number); });
        // A key that can raise an error refuses the row even in an empty table.
        let can_raise =
            self.span.is_some() || self.parts().chain(&self.condition).any(|part| part.can_raise());
        if can_raise {
            statements
        } else {
            quote!(if #visitor.wants(__c::Section::Keys) #statements)
        }
    }
}
