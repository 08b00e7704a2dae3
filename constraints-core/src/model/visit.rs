//! The walk over a model's columns and rules, which the derive writes and everything else uses.
//!
//! A walk always makes the same calls in the same order: plain columns, generated columns, then rules.
//! A flattened group makes all of its calls where its columns stand.

use std::ops::Range;

use crate::eval::kind::Kind;
use crate::eval::op::{Point, Span};
use crate::eval::outcome::{Absent, Outcome};
use crate::eval::term::{Mode, Term};
use crate::eval::visit::ColumnVisitor;
use crate::model::custom::CustomConstraint;
use crate::model::partition::KeyParts;
use crate::sql::Limit;

/// The sections of a walk that a visitor can do without.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Section {
    /// The row's own values for the columns that the server assigns on insert.
    AssignedValues,
    Defaults,
    /// Keys whose evaluation cannot fail, and so matter only beside other rows.
    Keys,
    /// Indexes that enforce no rule, and whose evaluation cannot fail.
    PlainIndexes,
    /// Frozen and transition rules.
    Changes,
}

/// Which of an update's two rows a value is from. An insert has only the new one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Version {
    Old,
    New,
}

/// Values for a walk that has no row.
pub trait Supplied: Copy {
    /// The value of the field with this index, which has the type `T`.
    fn get<T: 'static>(&self, field: usize) -> Option<&T>;
}

impl Supplied for () {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn get<T: 'static>(&self, _: usize) -> Option<&T> {
        None
    }
}

/// `field` and `rule` are indices into the model's declaration.
pub trait Visitor: ColumnVisitor {
    fn wants(&self, section: Section) -> bool;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn supplied(&self) -> impl Supplied + use<Self> {}

    /// A column of the row that an update writes, under the name that a trigger knows it by.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn new_value<'a, K: Kind>(
        &mut self,
        _field: usize,
        column: &'a Term<'_, Self::Mode, K>,
    ) -> Term<'a, Self::Mode, K> {
        column.view()
    }

    /// A column that its group has shown already, as it would be stored.
    fn member<'a, K: Kind>(
        &mut self,
        field: usize,
        _: Version,
        value: Option<Outcome<K::Value<'a>>>,
    ) -> Term<'a, Self::Mode, K> {
        self.old(field, None, value)
    }

    fn default<K: Kind>(&mut self, _field: usize, _value: &Term<'_, Self::Mode, K>) {}

    fn check(&mut self, _rule: usize, _holds: &Term<'_, Self::Mode, bool>) {}

    /// The condition of the index entry that [`Self::index`] completes. It comes before the keys.
    fn condition(&mut self, _holds: &Term<'_, Self::Mode, bool>) {}

    fn key<K: Kind>(&mut self, _key: &Term<'_, Self::Mode, K>) {}

    /// A key that is a whole column, whose type or collation decides which values are equal.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn column_key<K: Kind>(&mut self, _field: usize, key: &Term<'_, Self::Mode, K>) {
        self.key(key);
    }

    /// A key that is `source` in lower or upper case.
    fn recased_key(
        &mut self,
        key: &Term<'_, Self::Mode, String>,
        _source: &Term<'_, Self::Mode, String>,
    ) {
        self.key(key);
    }

    /// A key that is a range, which an exclusion compares with `&&`.
    fn range_key<K: Kind>(
        &mut self,
        key: &Term<'_, Self::Mode, K>,
        _extent: Outcome<Range<Point>>,
    ) {
        self.key(key);
    }

    /// A column that the entry carries beside its keys.
    fn include<K: Kind>(&mut self, _column: &Term<'_, Self::Mode, K>) {}

    fn span(&mut self, _span: Span<Self::Mode>) {}

    fn index(&mut self, _rule: usize) {}

    /// As [`Self::index`], for one of the declaration's indexes.
    fn plain_index(&mut self, _index: usize) {}

    /// A foreign key with `MATCH FULL`, and whether each of its columns has a value.
    fn full_match(&mut self, _rule: usize, _present: &[&Term<'_, Self::Mode, bool>]) {}

    /// `write` gives the row's partition key.
    fn partition(&mut self, _write: impl FnOnce(&mut KeyParts<Self::Mode>)) {}

    /// A rule that refuses an update if `applies` and `refuses` both hold.
    fn guard(
        &mut self,
        _rule: usize,
        _applies: &Term<'_, Self::Mode, bool>,
        _refuses: &Term<'_, Self::Mode, bool>,
    ) {
    }

    fn custom<M, C: CustomConstraint<M>>(
        &mut self,
        _rule: usize,
        _row: Option<&M>,
        _constraint: C,
    ) {
    }
}

/// The same term, of whose value validation knows only whether it is NULL. It is for a value that
/// the server compares in a way that is not mirrored.
#[inline]
pub fn left_to_server<'a, M: Mode, K: Kind>(term: &Term<'_, M, K>) -> Term<'a, M, K> {
    Term::variable(Err(term.absent().unwrap_or(Absent::Left)), term.tree.clone())
}

/// What a column stores of a value that the server has accepted as input.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn fitted<K: Kind>(
    value: Outcome<K::Value<'_>>,
    limit: Option<Limit>,
) -> Outcome<K::Value<'_>> {
    match (value, limit) {
        (Ok(value), Some(limit)) => K::fit(value, limit),
        (value, _) => value,
    }
}
