//! Columns: their types, their values and whether they are required.

use std::borrow::Cow;
use std::collections::HashSet;

use super::{Steps, name_free_beside};
use crate::catalog::{Column, Fill};
use crate::diff::fact::{Fact, KeyName};
use crate::diff::graph::{Phase, Timing};
use crate::diff::{Change, Form, Object, Pair, generated, primary_key, same_type, sequence};
use crate::sql::lexer;

/// The old column in the names that hold after the renames.
fn translated(pair: &Pair<'_>, old: &Column) -> Column {
    let fill = match &old.fill {
        Some(Fill::Generated(value)) => Some(Fill::Generated(value.renamed(&pair.renames))),
        fill => fill.clone(),
    };
    Column { name: pair.new_name(&old.name).to_owned(), fill, ..old.clone() }
}

/// Those in its type and its collation, either of which a raw object may make.
pub fn names_in_type(column: &Column) -> HashSet<String> {
    let written = column.ty.base.as_written().map(lexer::names).unwrap_or_default();
    written.into_iter().chain(column.collation.clone()).collect()
}

fn has_sequence(column: &Column) -> bool {
    column.fill.as_ref().is_some_and(Fill::has_sequence)
}

/// That the name of a serial column's sequence is free.
fn sequence_free(pair: &Pair<'_>, column: &Column) -> Option<Fact> {
    sequence(column).map(|name| name_free_beside(pair, name))
}

fn names_in_fill(column: &Column) -> HashSet<String> {
    match &column.fill {
        Some(Fill::Default(value) | Fill::Generated(value)) => value.names(),
        _ => Default::default(),
    }
}

impl<'c> Steps<'_, 'c> {
    pub fn columns(&mut self, pair: &Pair<'c>) {
        self.convert(pair);
        for &(old, new) in &pair.kept {
            match (generated(old), generated(new)) {
                (Some(_), Some(_)) if pair.rebuilt.contains(&*old.name) => {
                    self.drop_column(pair, old);
                    self.add_column(pair, new);
                }
                (None, Some(_)) => {
                    self.drop_fill(pair, old, new);
                    self.start_generating(pair, old, new);
                }
                _ => {
                    if has_sequence(old) && has_sequence(new) {
                        self.renumber(pair, old, new);
                    } else if !self.keeps_fill(pair, old, new) {
                        self.drop_fill(pair, old, new);
                        self.add_fill(pair, new);
                    }
                    self.nullability(pair, old, new);
                }
            }
        }
        pair.added.iter().for_each(|column| self.add_column(pair, column));
        pair.removed.iter().for_each(|column| self.drop_column(pair, column));
    }

    /// What the new column's fill needs. Users' SQL may hold the column's own name as another word.
    fn used_by_fill(&self, pair: &Pair<'_>, column: &Column) -> Vec<Fact> {
        let mut facts = self.used_by(pair, &names_in_fill(column));
        facts.retain(|fact| may_be_read_by(column, fact, &pair.new.columns));
        facts
    }

    /// What the end of an old column's fill gives. The column has its new name.
    fn released_by_fill(&self, pair: &Pair<'_>, column: &Column) -> Vec<Fact> {
        let olds: Vec<Column> = match generated(column) {
            Some(_) => pair.old.columns.iter().map(|it| translated(pair, it)).collect(),
            None => Vec::new(),
        };
        let mut facts = self.released_by(pair, &names_in_fill(column));
        facts.retain(|fact| may_be_read_by(column, fact, &olds));
        facts.push(Fact::FillDropped(pair.id, column.name.clone()));
        facts
    }

    fn convert(&mut self, pair: &Pair<'c>) {
        let table = pair.id;
        let columns = |fact: fn(_, String) -> Fact| {
            pair.conversions().map(move |(column, _)| fact(table, column.name.clone()))
        };
        if pair.conversions().next().is_some() {
            let (mut used, mut released) = (Vec::new(), Vec::new());
            for (old, new) in pair.kept.iter().filter(|(old, new)| !same_type(old, new)) {
                used.extend(self.of_prerequisites(names_in_type(new), Fact::Prerequisite));
                released
                    .extend(self.of_prerequisites(names_in_type(old), Fact::PrerequisiteUnused));
            }
            self.alter(Change::ConvertColumns(table), Timing::EARLY)
                .needs(used)
                .gives(released)
                .needs(columns(Fact::ColumnUnused).chain(columns(Fact::FillDropped)))
                .gives(columns(Fact::Column).chain([Fact::AllColumns(table)]));
        }
        if !pair.retyped.is_empty() {
            // Where nothing is rewritten, reading a sample would be the longest part of the lock.
            const APART: Timing =
                Timing::first_of(&[Phase::Validate, Phase::Revalidate, Phase::Analyze]);
            let is_quick = pair.rebuilt.is_empty() && !pair.conversions().any(|it| it.1.rewrites());
            let retyped =
                pair.retyped.iter().map(|it| Fact::Column(table, pair.new_name(it).to_owned()));
            self.alter(Change::Analyze(table), if is_quick { APART } else { Timing::EARLY })
                .needs(retyped);
        }
    }

    fn add_column(&mut self, pair: &Pair<'c>, column: &'c Column) {
        let (table, name, used) =
            (pair.id, || column.name.clone(), self.used_by_fill(pair, column));
        let for_type = self.of_prerequisites(names_in_type(column), Fact::Prerequisite);
        self.alter(Change::Create(Object::Column(table, Cow::Borrowed(column))), Timing::EARLY)
            .needs(for_type.into_iter().chain(sequence_free(pair, column)))
            .needs([Fact::StarUnused(table), Fact::FillDropped(table, name())])
            .needs(used)
            .gives([Fact::Column(table, name()), Fact::AllColumns(table)]);
    }

    fn drop_column(&mut self, pair: &Pair<'c>, old: &Column) {
        let (table, column) = (pair.id, translated(pair, old));
        let (name, released) = (column.name.clone(), self.released_by_fill(pair, &column));
        let of_type = self.of_prerequisites(names_in_type(old), Fact::PrerequisiteUnused);
        self.alter(Change::Drop(Object::Column(table, Cow::Owned(column))), Timing::LATEST)
            .gives(of_type.into_iter().chain(sequence_free(pair, old)))
            .needs([Fact::ColumnUnused(table, name.clone())])
            .needs_by_commit([Fact::Column(table, name)])
            .gives([Fact::AllColumns(table)])
            .gives(released);
    }

    fn start_generating(&mut self, pair: &Pair<'c>, old: &'c Column, new: &'c Column) {
        let (table, name, used) = (pair.id, || new.name.clone(), self.used_by_fill(pair, new));
        self.alter(Change::StartGenerating { table, old, new }, Timing::LOSS)
            .needs([Fact::ColumnUnused(table, name()), Fact::FillDropped(table, name())])
            .needs(used)
            .gives([
                Fact::Column(table, name()),
                Fact::Filled(table, name()),
                Fact::AllColumns(table),
            ]);
    }

    /// The server widens the sequence of an identity column by itself, but not that of a serial one.
    fn renumber(&mut self, pair: &Pair<'c>, old: &'c Column, new: &'c Column) {
        let (table, name) = (pair.id, || new.name.clone());
        let (needs, gives) = match (sequence(old), sequence(new)) {
            (Some(_), Some(_)) if old.ty == new.ty => return,
            (None, None) if old.fill == new.fill => return,
            (Some(_), Some(renamed)) => (Some(Fact::Rule(table, renamed.to_owned())), None),
            _ => (sequence_free(pair, new), sequence_free(pair, old)),
        };
        self.alter(Change::Renumber { table, old, new }, Timing::EARLY)
            .needs([Fact::Column(table, name()), Fact::NotNull(table, name())])
            .needs(needs)
            .gives(gives.into_iter().chain([Fact::Filled(table, name())]));
    }

    fn keeps_fill(&self, pair: &Pair<'_>, old: &Column, new: &Column) -> bool {
        match (&old.fill, &new.fill) {
            (Some(Fill::Default(before)), Some(Fill::Default(after))) => {
                same_type(old, new)
                    && before.canonical() == after.canonical()
                    && before.mentions().is_disjoint(&self.tables.replaced)
            }
            (Some(Fill::Generated(_)), _) => !pair.rebuilt.contains(&*old.name),
            (before, after) => before == after,
        }
    }

    fn drop_fill(&mut self, pair: &Pair<'c>, old: &'c Column, new: &'c Column) {
        let Some(fill) = &old.fill else { return };
        let (table, name, column) = (pair.id, || new.name.clone(), translated(pair, old));
        let released = self.released_by_fill(pair, &column);
        let step = match fill {
            Fill::Default(value) => {
                self.alter(Change::Drop(Object::Default(table, &new.name, value)), Timing::EARLY)
            }
            Fill::Identity | Fill::IdentityAlways | Fill::Serial { .. } => self
                .alter(Change::Drop(Object::Numbering(table, Cow::Owned(column))), Timing::EARLY)
                .gives(sequence_free(pair, old)),
            // Going down, the column is dropped and added again.
            Fill::Generated(_) => self
                .alter(Change::StopGenerating(table, column), Timing::EARLY)
                .needs([Fact::ColumnUnused(table, name())])
                .gives([Fact::Column(table, name()), Fact::AllColumns(table)]),
        };
        step.needs_by_commit([Fact::Filled(table, name())]).gives(released);
    }

    fn add_fill(&mut self, pair: &Pair<'c>, column: &'c Column) {
        let (table, name, used) =
            (pair.id, || column.name.clone(), self.used_by_fill(pair, column));
        let (object, required) = match &column.fill {
            Some(Fill::Default(value)) => (Object::Default(table, &column.name, value), None),
            Some(Fill::Identity | Fill::IdentityAlways | Fill::Serial { .. }) => (
                Object::Numbering(table, Cow::Borrowed(column)),
                Some(Fact::NotNull(table, name())),
            ),
            Some(Fill::Generated(_)) | None => return,
        };
        self.alter(Change::Create(object), Timing::EARLY)
            .needs([Fact::Column(table, name()), Fact::FillDropped(table, name())])
            .needs(used.into_iter().chain(required).chain(sequence_free(pair, column)))
            .gives([Fact::Filled(table, name())]);
    }

    fn nullability(&mut self, pair: &Pair<'c>, old: &'c Column, new: &'c Column) {
        let (table, column, name) = (pair.id, &*new.name, || new.name.clone());
        if old.nullable == new.nullable {
            return;
        }
        if new.nullable {
            let was_key = primary_key(pair.old).contains(&old.name);
            self.alter(Change::Drop(Object::NotNull(table, column, Form::Plain)), Timing::EARLY)
                .needs([Fact::FillDropped(table, name())])
                .needs(has_sequence(new).then(|| Fact::Filled(table, name())))
                .needs(was_key.then_some(Fact::KeyDropped(table, KeyName::Primary)));
            return;
        }

        // A primary key that is built under the lock reads the rows there anyway.
        let is_plain =
            self.rules[table.0].builds_in_place && primary_key(pair.new).contains(&new.name);
        let (form, at) = (if is_plain { Form::Plain } else { Form::Proven }, self.all.len());
        self.alter(Change::Create(Object::NotNull(table, column, form)), Timing::EARLY)
            .needs([Fact::Column(table, name()), Fact::NullCheckValid(table, name())])
            .gives([Fact::NotNull(table, name())]);
        if !is_plain {
            self.alter(Change::Create(Object::NullCheck(table, column)), Timing::EARLY)
                .needs([Fact::Column(table, name())])
                .gives([Fact::NullCheck(table, name())])
                .reads_rows_for(at);
            self.alter(Change::ValidateNullCheck(table, column), Timing::VALIDATE)
                .needs([Fact::NullCheck(table, name())])
                .gives([Fact::NullCheckValid(table, name())])
                .reads_rows_for(at);
        }
    }
}

/// A default reads no column, and a generated column no generated one.
fn may_be_read_by(reader: &Column, fact: &Fact, columns: &[Column]) -> bool {
    let (Fact::Column(_, name) | Fact::ColumnUnused(_, name)) = fact else { return true };
    generated(reader).is_some()
        && columns.iter().any(|it| it.name == *name && generated(it).is_none())
}
