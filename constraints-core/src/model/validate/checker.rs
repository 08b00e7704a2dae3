//! The walk that evaluates one row.
//!
//! On a valid row all of it inlines to the comparisons themselves. Names, messages and order are
//! looked up only in the cold functions, once something is wrong.

use std::marker::PhantomData;
use std::ops::Range;

use super::SURELY_INDEXABLE;
use super::keys::Keys;
use crate::eval::facts::TypeName;
use crate::eval::kind::Kind;
use crate::eval::op::{self, Point, Span};
use crate::eval::outcome::{Absent, Outcome, Raised};
use crate::eval::term::{Run, Term};
use crate::eval::visit::{ColumnVisitor, TypeRule};
use crate::model::Model;
use crate::model::custom::{CustomConstraint, Verdict};
use crate::model::declaration::{ConstraintKind, Role};
use crate::model::describe::Description;
use crate::model::partition::KeyParts;
use crate::model::visit::{Section, Supplied, Version, Visitor, fitted};
use crate::report::violation::Violation;
use crate::sql::Limit;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Insert,
    Update,
}

/// What only the server can decide, by its index in the description.
#[derive(Default)]
pub struct Left {
    pub rules: Vec<usize>,
    pub indexes: Vec<usize>,
}

pub struct Checker<'c, M, S, G = ()> {
    operation: Operation,
    keys: S,
    supplied: G,
    /// Values in the binary format, for fields that the walk has none for.
    pub given: &'c [(usize, Option<&'c [u8]>)],
    pub left: Option<&'c mut Left>,
    /// Borrowed, so that only it is handed to the cold functions and the rest can stay in registers.
    pub found: &'c mut Vec<Violation>,
    has_old: bool,
    next_type_rule: usize,
    /// Whether the column whose type's rules are being visited is NULL, or may be.
    nullness: Option<Absent>,
    entry: EntryState,
    model: PhantomData<M>,
}

/// What is known so far of the index entry that is being visited.
#[derive(Clone, Copy, Default)]
struct EntryState {
    /// The condition does not hold, so the server does not evaluate the keys.
    excluded: bool,
    has_null: bool,
    trouble: Option<Absent>,
    /// Equal keys conflict, but the server may find others equal too.
    inexact: bool,
}

impl<'c, M: Model, S: Keys> Checker<'c, M, S> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(operation: Operation, keys: S, found: &'c mut Vec<Violation>) -> Self {
        Self::with_supplied(operation, keys, found, ())
    }
}

impl<'c, M: Model, S: Keys, G: Supplied> Checker<'c, M, S, G> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn with_supplied(
        operation: Operation,
        keys: S,
        found: &'c mut Vec<Violation>,
        supplied: G,
    ) -> Self {
        Self {
            operation,
            keys,
            supplied,
            given: &[],
            left: None,
            found,
            has_old: false,
            next_type_rule: 0,
            nullness: None,
            entry: EntryState::default(),
            model: PhantomData,
        }
    }

    /// Walks one row, and adds its violations to `found` in no particular order.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn run(&mut self, row: Option<&M>, old: Option<&M>) {
        self.start(old.is_some());
        M::__walk(self, row, old);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn start(&mut self, has_old: bool) {
        self.has_old = has_old;
        self.next_type_rule = M::__DECLARATION.rules.len();
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn judge(&mut self, rule: usize, holds: Outcome<bool>) {
        match holds {
            Ok(true) | Err(Absent::Null) => {}
            Ok(false) => record_rule(self.found, M::__description, rule, None),
            Err(Absent::Raised(error)) => {
                record_rule(self.found, M::__description, rule, Some(error))
            }
            Err(Absent::Left | Absent::Risky) => {
                if let Some(left) = &mut self.left {
                    left.rules.push(rule);
                }
            }
        }
    }

    /// Rules are not evaluated on a value that its column cannot make fit.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn admit<'a, K: Kind>(
        &mut self,
        field: usize,
        value: Outcome<K::Value<'a>>,
    ) -> Term<'a, Run, K> {
        let error = match value {
            Err(Absent::Raised(error)) => Some(error),
            Err(Absent::Null) if !M::__DECLARATION.fields[field].facts.nullable => None,
            Err(Absent::Null) if M::__DECLARATION.fields[field].facts.refuses_null => {
                Some(Raised::NullInDomain)
            }
            value => return Term::variable(value, ()),
        };
        record_column(self.found, M::__description, field, error);
        Term::variable(Err(Absent::Risky), ())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn note_span(&mut self, span: Outcome<Range<Point>>) {
        match span {
            _ if self.entry.excluded => {}
            Ok(span) => self.keys.span(span),
            Err(absent) => self.note_key(absent),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn note_key(&mut self, absent: Absent) {
        match (self.entry.trouble, absent) {
            (_, Absent::Null) => self.entry.has_null = true,
            (Some(earlier), _) if earlier.may_raise() => {}
            _ => self.entry.trouble = Some(absent),
        }
    }
}

type Describe = fn() -> &'static Description;

#[cold]
fn record_rule(found: &mut Vec<Violation>, describe: Describe, rule: usize, error: Option<Raised>) {
    let description = describe();
    let rule = &description.rules[rule];
    record(found, description, error.map_or_else(|| rule.broken(), |error| rule.raised(error)));
}

#[cold]
fn record_column(
    found: &mut Vec<Violation>,
    describe: Describe,
    field: usize,
    error: Option<Raised>,
) {
    let description = describe();
    record(found, description, description.refused(field, error));
}

#[cold]
fn record_index(found: &mut Vec<Violation>, describe: Describe, index: usize, error: Raised) {
    let description = describe();
    record(found, description, description.unindexable(index, error));
}

/// Each rule and each column gives at most one violation, so this allocates once.
#[cfg_attr(not(debug_assertions), inline(always))]
fn record(found: &mut Vec<Violation>, description: &Description, violation: Violation) {
    if found.capacity() == 0 {
        *found = Vec::with_capacity(description.rules.len() + description.columns.len());
    }
    found.push(violation);
}

#[cold]
fn given<'a, K: Kind>(
    values: &[(usize, Option<&[u8]>)],
    field: usize,
) -> Option<Outcome<K::Value<'a>>> {
    match values.iter().rfind(|(index, _)| *index == field)? {
        // Of what `send` writes, only JSON that is too deep cannot be received.
        (_, Some(bytes)) => Some(K::receive(bytes).map_err(|_| Absent::Raised(Raised::TooDeep))),
        (_, None) => Some(Err(Absent::Null)),
    }
}

impl<M: Model, S: Keys, G: Supplied> ColumnVisitor for Checker<'_, M, S, G> {
    type Mode = Run;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn column<'a, K: Kind>(
        &mut self,
        field: usize,
        limit: Option<Limit>,
        value: Option<Outcome<K::Value<'a>>>,
    ) -> Term<'a, Run, K> {
        let value = match value {
            None if !self.given.is_empty() => given::<K>(self.given, field),
            value => value,
        };
        let value = match value.unwrap_or(Err(Absent::Left)) {
            Ok(value) => match K::accept(&value) {
                Ok(()) => fitted::<K>(Ok(value), limit),
                // The rules can still judge such a value, and then need no path for its absence.
                Err(Absent::Raised(error)) => {
                    record_column(self.found, M::__description, field, Some(error));
                    return Term::variable(Ok(value), ());
                }
                Err(absent) => Err(absent),
            },
            absent => absent,
        };
        self.admit(field, value)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn generated<'a, K: Kind>(
        &mut self,
        field: usize,
        limit: Option<Limit>,
        value: &'a Term<'_, Run, K>,
    ) -> Term<'a, Run, K> {
        self.admit(field, fitted::<K>(value.view().value, limit))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn old<'a, K: Kind>(
        &mut self,
        _: usize,
        limit: Option<Limit>,
        value: Option<Outcome<K::Value<'a>>>,
    ) -> Term<'a, Run, K> {
        // No stored row has a value that its column refuses, so nothing is known of this one.
        let value = fitted::<K>(value.unwrap_or(Err(Absent::Left)), limit);
        Term::variable(
            value.map_err(|absent| if absent.may_raise() { Absent::Left } else { absent }),
            (),
        )
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn unless_null<K: Kind>(&mut self, column: &Term<'_, Run, K>, rules: impl FnOnce(&mut Self)) {
        self.nullness = column.absent();
        rules(self);
        self.nullness = None;
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn type_check(&mut self, _: TypeRule, holds: &Term<'_, Run, bool>) {
        let rule = self.next_type_rule;
        self.next_type_rule += 1;
        self.judge(rule, self.nullness.map_or(holds.value, Err));
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn domain_check(&mut self, _: TypeName, rule: TypeRule, holds: &Term<'_, Run, bool>) {
        self.type_check(rule, holds);
    }
}

impl<'c, M: Model, S: Keys, G: Supplied> Visitor for Checker<'c, M, S, G> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn supplied(&self) -> impl Supplied + use<'c, M, S, G> {
        self.supplied
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn wants(&self, section: Section) -> bool {
        match section {
            Section::AssignedValues => self.operation == Operation::Update,
            Section::Defaults => false,
            Section::Keys => S::WANTED,
            Section::PlainIndexes => self.left.is_some(),
            Section::Changes => self.has_old,
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn member<'a, K: Kind>(
        &mut self,
        field: usize,
        version: Version,
        value: Option<Outcome<K::Value<'a>>>,
    ) -> Term<'a, Run, K> {
        let declared = &M::__DECLARATION.fields[field];
        let value = match (declared.role, version, value) {
            (Role::Generated(_), ..) => None,
            (role, ..) if role.is_assigned_by_server() && self.operation == Operation::Insert => {
                None
            }
            (_, Version::New, None) if !self.given.is_empty() => given::<K>(self.given, field),
            (.., value) => value,
        };
        // The group has reported a value that the column refuses.
        self.old(field, declared.facts.limit, value)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn check(&mut self, rule: usize, holds: &Term<'_, Run, bool>) {
        self.judge(rule, holds.value);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn condition(&mut self, holds: &Term<'_, Run, bool>) {
        self.entry.excluded = holds.value != Ok(true);
        self.entry.trouble = holds.absent();
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn key<K: Kind>(&mut self, key: &Term<'_, Run, K>) {
        if !self.entry.excluded {
            self.keys.part::<K>(key.value.as_ref().ok());
            if let Some(absent) = key.absent() {
                self.note_key(absent);
            }
        }
    }

    /// Keys that are equal here are equal to the server, which may find others equal too.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn column_key<K: Kind>(&mut self, field: usize, key: &Term<'_, Run, K>) {
        let facts = &M::__DECLARATION.fields[field].facts;
        let Some(value) = key.value.as_ref().ok().filter(|_| S::WANTED && !self.entry.excluded)
        else {
            return self.key(key);
        };
        if !facts.ignores_case() {
            self.entry.inexact |= facts.may_be_nondeterministic();
            return self.key(key);
        }
        let mut bytes = Vec::new();
        K::key(value, &mut bytes);
        bytes.make_ascii_lowercase();
        self.entry.inexact |= !bytes.is_ascii();
        self.keys.part::<Vec<u8>>(Some(&bytes.into()));
    }

    #[inline]
    fn include<K: Kind>(&mut self, column: &Term<'_, Run, K>) {
        if let Ok(value) = &column.value {
            self.keys.include::<K>(value);
        }
    }

    /// Whatever the locale does beyond ASCII, it does alike to texts that differ only in ASCII case.
    #[inline]
    fn recased_key(&mut self, key: &Term<'_, Run, String>, source: &Term<'_, Run, String>) {
        if key.absent() == Some(Absent::Left) && source.value.is_ok() && !self.entry.excluded {
            self.entry.inexact = true;
            self.key(&op::to_ascii_lowercase(source));
        } else {
            self.key(key);
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn span(&mut self, span: Span<Run>) {
        self.note_span(span.value);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn range_key<K: Kind>(&mut self, _: &Term<'_, Run, K>, extent: Outcome<Range<Point>>) {
        self.note_span(extent);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn index(&mut self, rule: usize) {
        let entry = std::mem::take(&mut self.entry);
        if let Some(trouble) = entry.trouble.or(entry.inexact.then_some(Absent::Left)) {
            self.judge(rule, Err(trouble));
        }
        let nulls_collide = matches!(
            M::__DECLARATION.rules[rule].kind,
            ConstraintKind::Unique { nulls_not_distinct: true, .. }
        );
        self.keys.finish(
            rule,
            !entry.excluded && entry.trouble.is_none() && (nulls_collide || !entry.has_null),
        );
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn plain_index(&mut self, index: usize) {
        let is_large = self.keys.size() > SURELY_INDEXABLE
            && M::__DECLARATION.indexes[index].options.method.is_none();
        self.keys.finish(index, false);
        let trouble = std::mem::take(&mut self.entry).trouble;
        if let Some(Absent::Raised(error)) = trouble {
            record_index(self.found, M::__description, index, error);
        } else if let Some(left) = &mut self.left
            && (is_large || trouble == Some(Absent::Risky))
        {
            left.indexes.push(index);
        }
    }

    #[inline]
    fn full_match(&mut self, rule: usize, present: &[&Term<'_, Run, bool>]) {
        let any = |wanted| present.iter().any(|it| it.value == Ok(wanted));
        self.judge(rule, Ok(!(any(true) && any(false))));
    }

    fn partition(&mut self, write: impl FnOnce(&mut KeyParts<Run>)) {
        let description = M::__description();
        let error = match description.partitioning.as_ref().map(|it| it.coverage.includes(write)) {
            Some(Ok(false)) => None,
            Some(Err(Absent::Raised(error))) => Some(error),
            _ => return,
        };
        self.found.extend(description.unrouted(error));
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn guard(&mut self, rule: usize, applies: &Term<'_, Run, bool>, refuses: &Term<'_, Run, bool>) {
        self.judge(rule, op::not(&op::and(applies, refuses)).value);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn custom<R, C: CustomConstraint<R>>(&mut self, rule: usize, row: Option<&R>, constraint: C) {
        self.judge(
            rule,
            match row.map(|row| constraint.validate(row)) {
                Some(Verdict::Holds) => Ok(true),
                Some(Verdict::Broken) => Ok(false),
                Some(Verdict::LeftToDatabase) | None => Err(Absent::Left),
            },
        );
    }
}
