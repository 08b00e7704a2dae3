//! Validating an input.

use std::marker::PhantomData;

use super::{Description, Input, Purpose, Rules, Target, Values};
use crate::model::visit::Supplied;
use crate::model::{Model, validate};
use crate::report::violation::{Violation, sort};

/// What an input does with a model.
pub trait Writes: 'static {
    const TARGET: Option<Target>;

    /// Adds the violations of the model's rules, as the model names them.
    fn check(_values: impl Supplied, _found: &mut Vec<Violation>) {}
}

pub struct Purposed<M, const CREATES: bool>(PhantomData<M>);

pub type Creates<M> = Purposed<M, true>;

pub type Changes<M> = Purposed<M, false>;

pub struct NoModel;

impl<M: Model, const CREATES: bool> Writes for Purposed<M, CREATES> {
    const TARGET: Option<Target> = Some(Target {
        declaration: M::__DECLARATION,
        describe: M::__description,
        creates: CREATES,
    });

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn check(values: impl Supplied, found: &mut Vec<Violation>) {
        validate::supplied::<M>(values, found);
    }
}

impl Writes for NoModel {
    const TARGET: Option<Target> = None;
}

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

struct ValuesOf<'i, I>(&'i I);

impl<I> Clone for ValuesOf<'_, I> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<I> Copy for ValuesOf<'_, I> {}

impl<I: Input> Supplied for ValuesOf<'_, I> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn get<T: 'static>(&self, field: usize) -> Option<&T> {
        self.0.__get(field)
    }
}

/// Adds all of the input's violations, in order.
#[inline]
pub fn collect<I: Input>(input: &I, found: &mut Vec<Violation>) {
    let start = found.len();
    I::__Target::check(ValuesOf(input), found);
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
