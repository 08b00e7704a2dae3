//! Rows validated against each other, as if inserted in order.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::checker::{Checker, Operation};
use super::keys::{IndexEntry, KeyWriter};
use super::prefilter::Prefilter;
use crate::eval::op::Point;
use crate::model::Model;
use crate::report::violation::{BatchViolations, Violation, Violations, verdict};

pub fn batch<M: Model>(rows: &[M]) -> Result<(), BatchViolations> {
    let (mut refused, suspects) = prefilter(rows);
    if !suspects.is_empty() {
        refused.retain(|(index, _)| suspects.binary_search(index).is_err());
        refused.extend(insert_in_order(rows, &suspects));
        refused.sort_by_key(|(index, _)| *index);
    }
    if refused.is_empty() { Ok(()) } else { Err(BatchViolations(refused)) }
}

/// The rows that are refused by themselves, and those that might conflict with another.
fn prefilter<M: Model>(rows: &[M]) -> (Vec<(usize, Violations)>, Vec<usize>) {
    let (mut prefilter, current) =
        (Prefilter::new(M::__DECLARATION.rules.len(), rows.len()), Cell::new(0));
    let keys = KeyWriter::new(|entry: IndexEntry<'_>| prefilter.add(current.get(), entry));
    let (mut found, mut refused) = (Vec::new(), Vec::new());
    let mut checker = Checker::<M, _>::new(Operation::Insert, keys, &mut found);
    for (index, row) in rows.iter().enumerate() {
        current.set(index);
        checker.run(Some(row), None);
        if !checker.found.is_empty() {
            refused.extend(refusal(index, checker.found));
        }
    }
    drop(checker);
    (refused, prefilter.suspects())
}

/// Moves what was found into a list of just its size, since a batch may keep very many.
fn refusal(index: usize, found: &mut Vec<Violation>) -> Option<(usize, Violations)> {
    let mut own = Vec::with_capacity(found.len());
    own.append(found);
    Some((index, verdict(own).err()?))
}

/// A rule and a key under it.
type Slot = (usize, Vec<u8>);

/// What the stored rows hold: under each key, spans from start to end, no two of which overlap.
#[derive(Default)]
struct Taken(HashMap<Slot, BTreeMap<Point, Point>>);

impl Taken {
    fn conflicts(&self, slot: &Slot, span: Option<&Range<Point>>) -> bool {
        self.0.get(slot).is_some_and(|spans| {
            span.is_none_or(|span| {
                spans.range(..&span.end).next_back().is_some_and(|(_, end)| *end > span.start)
            })
        })
    }

    fn take(&mut self, slot: Slot, span: Option<Range<Point>>) {
        self.0.entry(slot).or_default().extend(span.map(|span| (span.start, span.end)));
    }
}

fn insert_in_order<M: Model>(rows: &[M], indices: &[usize]) -> Vec<(usize, Violations)> {
    let entries = RefCell::new(Vec::new());
    let keys = KeyWriter::new(|entry: IndexEntry<'_>| {
        entries.borrow_mut().push(((entry.rule, entry.key.to_vec()), entry.span))
    });
    let mut found = Vec::new();
    let mut checker = Checker::<M, _>::new(Operation::Insert, keys, &mut found);
    let (mut taken, rules) = (Taken::default(), &M::__description().rules);
    let insert = |index: &usize| {
        checker.run(Some(&rows[*index]), None);
        let found = &mut *checker.found;
        let mut entries = entries.borrow_mut();
        let conflicts = entries.iter().filter(|(slot, span)| taken.conflicts(slot, span.as_ref()));
        found.extend(conflicts.map(|((rule, _), _)| rules[*rule].broken()));
        entries
            .drain(..)
            .filter(|_| found.is_empty())
            .for_each(|(slot, span)| taken.take(slot, span));
        refusal(*index, found)
    };
    indices.iter().filter_map(insert).collect()
}
