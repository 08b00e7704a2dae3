//! The body of `Model::__walk`: the columns, then the rules.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};

use super::layout::List;
use super::{Field, Fill, Model};
use crate::expr::{Emitter, Row, Tree, at};
use crate::rule::mentioned;
use crate::tokens::{call_on_type, local, located, optional};

/// A field of the row in `source`, if there is a row.
fn part(source: &Ident, field: &Ident, guard: &TokenStream) -> TokenStream {
    let whole = local("whole");
    quote!(match #source { __c::Some(#whole) #guard => __c::Some(&#whole.#field), _ => __c::None })
}

impl Model<'_> {
    pub(super) fn walk(&self) -> TokenStream {
        let (visitor, mut code) = (local("visitor"), Emitter::default());
        let (mut done, count, supplied) = (0, self.fields.len(), local("supplied"));
        code.push(quote!(let #supplied = #visitor.supplied();));
        // Rows are encoded in the order of the walk, which must be that of the declaration.
        for (index, group) in self.groups.iter().enumerate() {
            (std::mem::replace(&mut done, group.after)..group.after)
                .for_each(|it| self.bind(&mut code, Row::Only, it));
            let call = self.call_group(index, "walk");
            code.push(quote!(#call;));
        }
        (done..count).for_each(|index| self.bind(&mut code, Row::Only, index));
        (0..count).for_each(|index| self.bind_generated(&mut code, Row::Only, index));
        for (index, field) in self.fields.iter().enumerate() {
            code.push(field.checks(index));
        }
        code.push(self.partitioning.as_ref().map(|it| it.walk()).unwrap_or_default());
        let changed: Vec<_> =
            (0..self.groups.len()).map(|it| self.call_group(it, "changed")).collect();
        let rules = |of_changes| -> TokenStream {
            let rules =
                self.rules.iter().enumerate().filter(|(_, it)| it.is_about_changes() == of_changes);
            rules
                .map(|(at, rule)| {
                    rule.walk(&self.position(List::Rules, &at), &self.fields, &changed)
                })
                .collect()
        };
        code.push(rules(false));
        for (at, index) in self.indexes.iter().enumerate() {
            code.push(index.walk(&self.position(List::Indexes, &at), &self.fields));
        }
        let (row, of_changes) = (code.take(), self.rules.iter().filter(|it| it.is_about_changes()));
        if of_changes.clone().next().is_none() {
            return row;
        }

        let mut read: BTreeSet<usize> =
            of_changes.flat_map(|rule| rule.reads(&self.fields)).collect();
        read.extend(mentioned(
            read.iter().filter_map(|field| self.fields[*field].generated_of_old.as_ref()),
        ));
        read.iter().for_each(|index| self.bind(&mut code, Row::Old, *index));
        read.iter().for_each(|index| self.bind_generated(&mut code, Row::Old, *index));
        for index in read {
            let (new, column) = (Emitter::field(index, Row::New), Emitter::field(index, Row::Only));
            let position = &self.fields[index].position;
            code.push(quote!(let #new = #visitor.new_value(#position, &#column);));
        }
        code.push(rules(true));
        let changes = code.take();
        quote!(#row if #visitor.wants(__c::Section::Changes) { #changes })
    }

    /// The body of `Fields::changed`.
    pub(super) fn changed(&self) -> TokenStream {
        let visitor = local("visitor");
        let stored = self.columns().filter(|field| !matches!(field.fill, Some(Fill::Generated(_))));
        let own = stored.map(|Field { ty, ident, position, limit, .. }| {
            let [old, new] = ["old", "row"].map(|source| {
                let (value, limit) =
                    (part(&local(source), ident, &quote!()), optional(limit.as_ref()));
                call_on_type(ty, "__old", &quote!(#visitor, #position, #limit, #value))
            });
            quote!(__c::op::is_distinct_from(&#old, &#new))
        });
        let all = own.chain((0..self.groups.len()).map(|group| self.call_group(group, "changed")));
        quote!(__c::op::any(&[#(&#all),*]))
    }

    /// A call of a function of `Fields` that takes the visitor and both rows.
    fn call_group(&self, index: usize, function: &str) -> TokenStream {
        let (group, visitor) = (&self.groups[index], local("visitor"));
        let (function, place) = (group.item(function), self.place(index));
        let [row, old] = ["row", "old"].map(|source| part(&local(source), group.ident, &quote!()));
        quote!(#function::<#place, __V>(#visitor, #row, #old))
    }

    /// Binds the term of a field of the row, unless it is generated.
    fn bind(&self, code: &mut Emitter, row: Row, index: usize) {
        let (visitor, field, term) =
            (local("visitor"), &self.fields[index], Emitter::field(index, row));
        let (source, function, version) = match row {
            Row::Old => (local("old"), "__old", quote!(Old)),
            _ => (local("row"), "__column", quote!(New)),
        };
        let Field { ident, position, .. } = field;
        let supplied = local("supplied");
        let or_supplied =
            (row == Row::Only).then(|| quote!(.or(__c::Supplied::get(&#supplied, #position))));
        if let Some(member) = field.member {
            // All in one span, so that the compiler shows the errors for a wrong name as one.
            let (whole, group, span) = (local("whole"), &member.group, ident.span());
            let step = |owner, step: &TokenStream| quote_spanned!(span=> #step::get(#owner));
            let value = member.steps.iter().fold(quote!(&#whole.#group), step);
            let column = quote_spanned!(span=> __c::group::member(#visitor, #position, __c::Version::#version, #term));
            return code.push(quote! {
                let #term = match #source { __c::Some(#whole) => __c::Some(#value), _ => __c::None } #or_supplied;
                let #term = #column;
            });
        }
        let guard = match &field.fill {
            // Its value is recomputed, but the field must not be reported as never read.
            Some(Fill::Generated(_)) => {
                let whole = local("whole");
                return code
                    .push(quote!(if let __c::Some(#whole) = #source { let _ = &#whole.#ident; }));
            }
            Some(Fill::Identity(_) | Fill::ServerDefault(_)) if row == Row::Only => {
                quote!(if #visitor.wants(__c::Section::AssignedValues))
            }
            _ => TokenStream::new(),
        };
        let (value, limit) = (part(&source, ident, &guard), optional(field.limit.as_ref()));
        let column = call_on_type(field.ty, function, &quote!(#visitor, #position, #limit, #term));
        code.push(quote!(let #term = #value #or_supplied; let #term = #column;));
    }

    fn bind_generated(&self, code: &mut Emitter, row: Row, index: usize) {
        let field = &self.fields[index];
        let Some(Fill::Generated(tree)) = &field.fill else { return };
        let value = field.assigned(
            code,
            field.generated_of_old.as_ref().filter(|_| row == Row::Old).unwrap_or(tree),
        );
        let function = if row == Row::Old { "__old_generated" } else { "__generated" };
        let (visitor, position) = (local("visitor"), &field.position);
        let (term, limit) = (Emitter::field(index, row), optional(field.limit.as_ref()));
        let column =
            call_on_type(field.ty, function, &quote!(#visitor, #position, #limit, &#value));
        code.push(quote!(let #term = #column;));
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
            self.version.or(self.fill_span.filter(|_| matches!(self.fill, Some(Fill::Identity(_)))))
        {
            let term = at(&term, span);
            checks.extend(quote_spanned!(located(span)=> __c::op::Counter::require(&#term);));
        }
        if let Some(Fill::Default(tree) | Fill::ServerDefault(tree)) = &self.fill {
            let mut code = Emitter::default();
            let value = self.assigned(&mut code, tree);
            let (statements, position) = (code.take(), &self.position);
            checks.extend(quote!(if #visitor.wants(__c::Section::Defaults) { #statements #visitor.default(#position, &#value); }));
        }
        checks
    }
}
