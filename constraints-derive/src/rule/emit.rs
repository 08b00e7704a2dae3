//! A rule as a constant in the declaration, and as statements in the walk.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::{Deferral, Index, IndexKind, Key, Kind, Labels, Rule, mentioned};
use crate::expr::{Emitter, Form, Node, Row, at};
use crate::model::{Field, Fill, positions};
use crate::tokens::{given, local, located, optional};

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
                .filter(|field| {
                    fields[*field].member.is_none()
                        && !matches!(fields[*field].fill, Some(Fill::Generated(_)))
                })
                .collect(),
            _ => self.subjects(),
        }
    }

    pub fn declaration(&self, model: &Ident, fields: &[Field<'_>]) -> TokenStream {
        let kind = match &self.kind {
            Kind::Check(_) => None,
            Kind::Index(index @ Index { nulls_not_distinct, as_index, .. }) => {
                Some(match index.kind {
                    IndexKind::PrimaryKey => quote!(PrimaryKey),
                    IndexKind::Exclude => quote!(Exclude),
                    IndexKind::Unique | IndexKind::Plain => {
                        let plain = index.is_plain();
                        quote!(Unique { nulls_not_distinct: #nulls_not_distinct, as_index: #as_index, plain: #plain })
                    }
                })
            }
            Kind::ForeignKey(key) => Some(key.constraint_kind(model, fields)),
            Kind::Frozen { fields, .. } => {
                let whole_row = fields.is_empty();
                Some(quote!(Frozen { whole_row: #whole_row }))
            }
            Kind::Transition(_) => Some(quote!(Transition)),
            Kind::Custom(_) => Some(quote!(Custom)),
        };
        let (deferral, index) = match &self.kind {
            Kind::Index(index) => (index.deferral, index.options(fields)),
            Kind::ForeignKey(key) => (key.deferral, None),
            _ => (None, None),
        };
        let Labels { name, message, code, blames, not_valid } = &self.labels;
        let (subjects, reads) = (self.subjects(), self.reads(fields));
        let [subjects, reads, blames] = [&subjects, &reads, blames.as_ref().unwrap_or(&subjects)]
            .map(|it| positions(fields, it));
        let options = [
            kind.map(|kind| quote!(kind: __c::ConstraintKind::#kind,)),
            Some(given("name", name.as_ref())),
            Some(given("message", message.as_ref())),
            Some(given("code", code.as_ref())),
            deferral.map(Deferral::field),
            not_valid.map(|_| quote!(not_valid: true,)),
            index.map(|options| quote!(index: #options,)),
        ];
        if options.iter().flatten().all(TokenStream::is_empty) {
            return quote!(__c::Rule::check(#subjects, #reads, #blames));
        }
        quote!(__c::Rule { subjects: #subjects, reads: #reads, blames: #blames, #(#options)* ..__c::Rule::CHECK })
    }

    /// The statements that show the rule, which has this index in the declaration, to the visitor.
    /// `groups` says of each flattened group whether an update changes it.
    pub fn walk(
        &self,
        number: &TokenStream,
        fields: &[Field<'_>],
        groups: &[TokenStream],
    ) -> TokenStream {
        let (visitor, span, mut code) = (local("visitor"), self.span, Emitter::default());
        let last = match &self.kind {
            Kind::ForeignKey(key) if key.match_full => {
                let columns = key.fields.iter().map(|field| Emitter::field(*field, Row::Only));
                quote!(#visitor.full_match(#number, &[#(&__c::op::is_some(&#columns)),*]);)
            }
            Kind::ForeignKey(_) => return TokenStream::new(),
            Kind::Index(index) => return index.walk(number, fields),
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
            Kind::Frozen { condition, fields: named } => {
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
                if named.is_empty() && !groups.is_empty() {
                    code.push(quote!(let #refuses = __c::op::any(&[&#refuses, #(&#groups),*]);));
                }
                quote!(#visitor.guard(#number, &#applies, &#refuses);)
            }
        };
        let statements = code.take();
        quote!({ #statements #last })
    }
}

impl Index {
    /// Its `IndexOptions`, unless it has none.
    fn options(&self, fields: &[Field<'_>]) -> Option<TokenStream> {
        let (keys, include) =
            (self.keys.iter().map(Key::options), positions(fields, &self.include));
        let storage = self.storage.iter().map(|(name, value)| quote!((#name, #value)));
        let options = [
            self.method.as_ref().map(|method| given("method", Some(method))),
            (!self.keys.iter().all(Key::is_bare))
                .then(|| quote!(keys: &[#(__c::KeyOptions { #keys ..__c::KeyOptions::NONE }),*],)),
            (!self.include.is_empty()).then(|| quote!(include: #include,)),
            (!self.storage.is_empty()).then(|| quote!(storage: &[#(#storage),*],)),
        ];
        options
            .iter()
            .any(Option::is_some)
            .then(|| quote!(__c::IndexOptions { #(#options)* ..__c::IndexOptions::NONE }))
    }

    /// As an index that enforces no rule.
    pub fn declaration(&self, fields: &[Field<'_>]) -> TokenStream {
        let [subjects, reads] =
            [mentioned(self.parts()), mentioned(self.parts().chain(&self.condition))]
                .map(|it| positions(fields, &it));
        let (name, renamed_from) =
            (given("name", self.name.as_ref()), given("renamed_from", self.renamed_from.as_ref()));
        let options = self.options(fields).map(|options| quote!(options: #options,));
        quote!(__c::Index { subjects: #subjects, reads: #reads, #name #renamed_from #options ..__c::Index::EMPTY })
    }

    pub fn walk(&self, number: &TokenStream, fields: &[Field<'_>]) -> TokenStream {
        let (visitor, mut code) = (local("visitor"), Emitter::default());
        if let Some(condition) = &self.condition {
            let holds = code.condition(&Node::logic(condition.span, "holds", [condition.clone()]));
            code.push(quote!(#visitor.condition(&#holds);));
        }
        for key in &self.keys {
            let visit = self.visit(key, fields, &mut code);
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
        let (finish, section) = match self.kind {
            IndexKind::Plain => (quote!(plain_index), quote!(PlainIndexes)),
            _ => (quote!(index), quote!(Keys)),
        };
        let statements = code.take();
        let statements = quote!({ #statements #visitor.#finish(#number); });
        // A key that can raise an error refuses the row even in an empty table.
        let can_raise =
            self.span.is_some() || self.parts().chain(&self.condition).any(|part| part.can_raise());
        if can_raise {
            statements
        } else {
            quote!(if #visitor.wants(__c::Section::#section) #statements)
        }
    }

    fn visit(&self, key: &Key, fields: &[Field<'_>], code: &mut Emitter) -> TokenStream {
        let (visitor, span) = (local("visitor"), key.value.span);
        let term = at(&code.value(&key.value, None), span);
        if self.kind == IndexKind::Exclude && self.method.is_none() && key.has_default_equality() {
            code.push(quote_spanned!(located(span)=> __c::op::Excludable::require(&#term);));
        }
        match key.value.recased() {
            _ if self.kind == IndexKind::Plain => quote!(#visitor.key(&#term);),
            _ if key.is_range => {
                // A batch is searched for conflicts by one range, and by the default operator class.
                let ranges = self.keys.iter().filter(|it| it.is_range).count()
                    + usize::from(self.span.is_some());
                let source = if ranges == 1 && key.has_default_class() {
                    quote!(#term)
                } else {
                    quote!(__c::left_to_server(&#term))
                };
                let extent = quote_spanned!(located(span)=> __c::op::Overlapping::extent(&#source));
                quote!(#visitor.range_key(&#term, #extent);)
            }
            _ if !key.is_mirrored() => quote!(#visitor.key(&__c::left_to_server(&#term));),
            Some(source) => {
                let source = code.text(source);
                quote!(#visitor.recased_key(&#term, &#source);)
            }
            None if let Form::Field(field, _) = key.value.form => {
                let position = &fields[field].position;
                quote!(#visitor.column_key(#position, &#term);)
            }
            None => quote!(#visitor.key(&#term);),
        }
    }
}
