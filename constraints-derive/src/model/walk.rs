//! The body of `Model::__walk`: the columns, then the rules.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};

use super::{Field, Fill, Model};
use crate::expr::{Emitter, Row, Tree, at};
use crate::rule::mentioned;
use crate::tokens::{call_on_type, local, located, optional};

impl Model<'_> {
    pub(super) fn walk(&self) -> TokenStream {
        let (visitor, mut code) = (local("visitor"), Emitter::default());
        let all: Vec<usize> = (0..self.fields.len()).collect();
        self.columns(&mut code, Row::Only, &all);
        for (index, field) in self.fields.iter().enumerate() {
            code.push(field.checks(index));
        }
        let rules = self.rules.iter().enumerate();
        let (of_changes, of_rows): (Vec<_>, Vec<_>) =
            rules.partition(|(_, rule)| rule.is_about_changes());
        code.push(of_rows.iter().map(|(number, rule)| rule.walk(*number, &self.fields)).collect());
        let row = code.take();
        if of_changes.is_empty() {
            return row;
        }

        let mut read: BTreeSet<usize> =
            of_changes.iter().flat_map(|(_, rule)| rule.reads(&self.fields)).collect();
        read.extend(mentioned(
            read.iter().filter_map(|field| self.fields[*field].generated_of_old.as_ref()),
        ));
        self.columns(&mut code, Row::Old, &Vec::from_iter(read.iter().copied()));
        for index in read {
            let (new, column) = (Emitter::field(index, Row::New), Emitter::field(index, Row::Only));
            code.push(quote!(let #new = #visitor.new_value(#index, &#column);));
        }
        code.push(
            of_changes.iter().map(|(number, rule)| rule.walk(*number, &self.fields)).collect(),
        );
        let changes = code.take();
        quote!(#row if #visitor.wants(__c::Section::Changes) { #changes })
    }

    /// Binds the terms of these fields of the row: first the plain ones, then the generated ones.
    fn columns(&self, code: &mut Emitter, row: Row, indices: &[usize]) {
        let (visitor, whole) = (local("visitor"), local("whole"));
        let (source, plain, computed) = match row {
            Row::Old => (local("old"), "__old", "__old_generated"),
            _ => (local("row"), "__column", "__generated"),
        };
        let mut generated = Vec::new();
        for &index in indices {
            let field = &self.fields[index];
            let (term, ident, limit) =
                (Emitter::field(index, row), field.ident, optional(field.limit.as_ref()));
            let guard = match &field.fill {
                Some(Fill::Generated(tree)) => {
                    // Its value is recomputed, but the field must not be reported as never read.
                    code.push(
                        quote!(if let __c::Some(#whole) = #source { let _ = &#whole.#ident; }),
                    );
                    generated.push((
                        index,
                        field,
                        field.generated_of_old.as_ref().filter(|_| row == Row::Old).unwrap_or(tree),
                    ));
                    continue;
                }
                Some(Fill::Identity | Fill::ServerDefault(_)) if row == Row::Only => {
                    quote!(if #visitor.wants(__c::Section::AssignedValues))
                }
                _ => TokenStream::new(),
            };
            let column = call_on_type(field.ty, plain, &quote!(#visitor, #index, #limit, #term));
            code.push(quote! {
                let #term = match #source {
                    __c::Some(#whole) #guard => __c::Some(&#whole.#ident),
                    _ => __c::None,
                };
                let #term = #column;
            });
        }
        for (index, field, tree) in generated {
            let value = field.assigned(code, tree);
            let (term, limit) = (Emitter::field(index, row), optional(field.limit.as_ref()));
            let column =
                call_on_type(field.ty, computed, &quote!(#visitor, #index, #limit, &#value));
            code.push(quote!(let #term = #column;));
        }
    }
}

impl Field<'_> {
    /// The expression, as a value of this field's type.
    fn assigned(&self, code: &mut Emitter, tree: &Tree) -> Ident {
        let span = tree.span;
        let like = code.null_of(span, self.ty);
        let value = at(&code.value(tree, Some(&like)), span);
        code.op(span, &quote_spanned!(located(span)=> assign(&#like, &#value)))
    }

    /// The column's default, and the statements that compile only if its options suit its type.
    fn checks(&self, index: usize) -> TokenStream {
        let (visitor, term) = (local("visitor"), Emitter::field(index, Row::Only));
        let mut checks = self.limit.as_ref().map(|limit| limit.check(&term)).unwrap_or_default();
        if let Some(span) =
            self.version.or(self.fill_span.filter(|_| matches!(self.fill, Some(Fill::Identity))))
        {
            let term = at(&term, span);
            checks.extend(quote_spanned!(located(span)=> __c::op::Counter::require(&#term);));
        }
        if let Some(Fill::Default(tree) | Fill::ServerDefault(tree)) = &self.fill {
            let mut code = Emitter::default();
            let value = self.assigned(&mut code, tree);
            let statements = code.take();
            checks.extend(quote!(if #visitor.wants(__c::Section::Defaults) { #statements #visitor.default(#index, &#value); }));
        }
        checks
    }
}
