//! The verdict on some of a row's values, as far as those alone decide it.
//!
//! Each walk is that of an update, which takes a value for a column that the server could assign.

use super::Report;
use super::checker::{Checker, Left, Operation};
use super::keys::NoKeys;
use crate::model::Model;
use crate::model::input::{Input, Own};
use crate::model::visit::Supplied;
use crate::report::violation::Violation;

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn supplied<M: Model>(values: impl Supplied, found: &mut Vec<Violation>) {
    Checker::<M, _, _>::with_supplied(Operation::Update, NoKeys, found, values).run(None, None);
}

/// An input's own rules.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn own<I: Input>(input: &I, found: &mut Vec<Violation>) {
    let mut checker = Checker::<Own<I>, _>::new(Operation::Update, NoKeys, found);
    checker.start(false);
    I::__walk_own(&mut checker, Some(input));
}

/// As [`assignments`](super::assignments), with what it leaves to the server.
pub fn report_on_assignments<M: Model>(values: &[(usize, Option<&[u8]>)]) -> Report {
    let (mut found, mut left) = (Vec::new(), Left::default());
    let mut checker = Checker::<M, _>::new(Operation::Update, NoKeys, &mut found);
    (checker.given, checker.left) = (values, Some(&mut left));
    checker.run(None, None);
    Report { found, left: left.rules }
}
