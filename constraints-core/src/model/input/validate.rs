//! Validating an input.

use std::marker::PhantomData;

use super::{Description, Input, Purpose, Rules, Values};
use crate::model::validate;
use crate::model::visit::Supplied;
use crate::report::violation::{Violation, sort};

/// What an input does with a model, as [`Input::__Target`]. One that has no model has `()`.
pub struct Creates<M>(PhantomData<M>);

pub struct Changes<M>(PhantomData<M>);

/// An input that can be flattened into one that writes as `W` does.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an input with the same `creates` or `changes` as the one around it",
    label = "its fields cannot be columns here",
    note = "for an input of another model, or of none, write `#[input(nested)]`; for anything else, `#[input(extra)]`"
)]
pub trait PartOf<W> {
    const PURPOSE: Purpose;

    fn get<T: 'static>(&self, field: usize) -> Option<&T>;

    fn encode(&self, values: &mut Values);

    fn collect(&self, found: &mut Vec<Violation>);
}

#[diagnostic::do_not_recommend]
impl<I: Input<__Target = W>, W> PartOf<W> for I {
    const PURPOSE: Purpose = Purpose::Part { declaration: I::__INPUT, input: I::__describe };

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn get<T: 'static>(&self, field: usize) -> Option<&T> {
        self.__get(field)
    }

    fn encode(&self, values: &mut Values) {
        self.__encode(values);
    }

    #[inline]
    fn collect(&self, found: &mut Vec<Violation>) {
        collect_own(self, found);
    }
}

impl<I: Input> Supplied for &I {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn get<T: 'static>(&self, field: usize) -> Option<&T> {
        self.__get(field)
    }
}

/// Adds all of the input's violations, in order.
#[inline]
pub fn collect<I: Input>(input: &I, found: &mut Vec<Violation>) {
    let start = found.len();
    input.__collect_of_model(found);
    if found.len() > start {
        settle(&mut found[start..], I::__describe, |it| it.model.as_ref());
    }
    collect_own(input, found);
}

/// As [`collect`], without the rules of its model.
#[inline]
pub fn collect_own<I: Input>(input: &I, found: &mut Vec<Violation>) {
    let start = found.len();
    validate::own::<I>(input, found);
    if found.len() > start {
        settle(&mut found[start..], I::__describe, |it| Some(&it.own));
    }
    input.__collect_inner(found);
}

/// Orders and renames what one walk has found.
#[cold]
fn settle(
    found: &mut [Violation],
    describe: fn() -> &'static Description,
    rules: impl FnOnce(&'static Description) -> Option<&'static Rules>,
) {
    sort(found);
    if let Some(rules) = rules(describe()) {
        found.iter_mut().for_each(|violation| *violation = rules.renamed(violation));
    }
}
