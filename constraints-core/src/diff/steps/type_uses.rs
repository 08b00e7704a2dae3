//! Puts each step after the types that it uses are there, and before those that it frees are gone.

use std::collections::HashSet;

use super::{Steps, types};
use crate::catalog::{
    BaseType, Column, ColumnType, Constraint, Definition, Fill, Index, Partition, Table,
    TypeDefinition,
};
use crate::diff::definition::is_text;
use crate::diff::fact::Fact;
use crate::diff::partitions::bound_values;
use crate::diff::types::{NamedTypes, cast_types, types_in};
use crate::diff::user_sql::PartitionKey;
use crate::diff::{Change, Indexed, Object, SqlObject, TypeRename};
use crate::sql::{Expression, escape, lexer};

/// The names, without their schemas, of the types that something of one catalog uses.
struct Uses<'a, 'c> {
    types: &'a NamedTypes<'c>,
    table: Option<&'c Table>,
    /// For what is new, a name too many does no harm.
    is_new: bool,
    names: HashSet<String>,
}

impl Uses<'_, '_> {
    fn ty(&mut self, ty: ColumnType) {
        self.names.extend(self.types.names(ty));
    }

    fn expression(&mut self, expression: &Expression) {
        self.names.extend(types_in(expression));
        if self.is_new {
            self.names.extend(expression.mentions());
            let (names, columns) =
                (expression.names(), self.table.into_iter().flat_map(|it| &it.columns));
            columns.filter(|it| names.contains(&it.name)).for_each(|it| self.ty(it.ty));
        }
    }

    fn column(&mut self, column: &Column) {
        self.ty(column.ty);
        if let Some(Fill::Default(value) | Fill::Generated(value)) = &column.fill {
            self.expression(value);
        }
    }

    fn rule(&mut self, rule: &Constraint) {
        rule.definition.expressions().iter().for_each(|it| self.expression(it));
        if let Definition::Custom(custom) = &rule.definition {
            self.names.extend(lexer::names(&custom.create));
        }
    }

    fn index(&mut self, index: &Index) {
        index.clone().expressions_mut().into_iter().for_each(|it| self.expression(it));
    }

    fn partition_key(&mut self) {
        let Some(table) = self.table else { return };
        let key = table.partition_by.as_deref().map(PartitionKey::of).unwrap_or_default();
        table.columns.iter().filter(|it| key.reads(&it.name)).for_each(|it| self.ty(it.ty));
    }

    fn partition(&mut self, partition: &Partition) {
        self.partition_key();
        bound_values(&mut partition.bound.clone()).into_iter().for_each(|it| self.expression(it));
    }

    fn sql(&mut self, object: &SqlObject<'_>) {
        self.names.extend(object.types.iter().chain(&object.sql.words).cloned());
        // A function that a domain calls cannot take that domain, though it may hold its name.
        let calls_it = |name: &String| {
            self.types.called(name).flat_map(|it| self.types.with_bases(it)).any(|ty| {
                let mentions = types::mentions(ty);
                object.sql.made_names().any(|made| mentions.contains(made))
            })
        };
        self.names = self.names.iter().filter(|name| !calls_it(name)).cloned().collect();
    }

    fn object(&mut self, object: &Object<'_>) {
        match object {
            Object::Type(ty) => {
                types::expressions(ty).iter().for_each(|it| self.expression(it));
                if let TypeDefinition::Domain(domain) = &ty.definition {
                    self.ty(domain.base);
                }
                self.names.remove(&ty.name.name);
            }
            Object::OfDomain(domain, part, _) => {
                part.expressions().iter().for_each(|it| self.expression(it));
                self.ty(ColumnType::of(BaseType::with_name(domain)));
            }
            Object::Table(_, table) => {
                table.columns.iter().for_each(|it| self.column(it));
                let own = table.constraints.iter().filter(|it| !it.definition.needs_other_tables());
                own.for_each(|it| self.rule(it));
                table.indexes.iter().for_each(|it| self.index(it));
            }
            Object::Partition(_, partition) => self.partition(partition),
            Object::Column(_, column) => self.column(column),
            Object::Default(_, column, value) => {
                self.expression(value);
                let columns = self.table.into_iter().flat_map(|it| &it.columns);
                let is_new = self.is_new;
                columns.filter(|it| is_new && it.name == *column).for_each(|it| self.ty(it.ty));
            }
            Object::Rule(_, rule, _) | Object::ConcurrentIndex(_, _, Indexed::Key(rule), _) => {
                self.rule(rule)
            }
            Object::Index(_, index, _)
            | Object::ConcurrentIndex(_, _, Indexed::Plain(index), _) => self.index(index),
            Object::Sql(object, _) | Object::RawIndex(object, _) => self.sql(object),
            Object::Schema(_)
            | Object::Extension(_)
            | Object::Numbering(..)
            | Object::NullCheck(..)
            | Object::NotNull(..)
            | Object::PartitionForeignKeys(..) => {}
        }
    }
}

/// If it holds names as text, which no rename reaches: that text, and the types that it may name.
fn as_text(object: &Object<'_>) -> Option<(String, HashSet<String>)> {
    match object {
        Object::Sql(object, _) => Some((object.text().to_owned(), object.types.clone())),
        Object::Rule(_, rule, _) if is_text(rule) => {
            let text = match &rule.definition {
                Definition::Custom(custom) => custom.create.clone(),
                other => other.expressions().iter().map(|it| it.released_sql() + "\n").collect(),
            };
            let types = cast_types(&text);
            Some((text, types))
        }
        _ => None,
    }
}

impl Steps<'_, '_> {
    pub fn order_by_types(&mut self, renames: &[TypeRename]) {
        let (tables, types) = (self.tables, &self.tables.types);
        if types.old.is_empty() && types.new.is_empty() {
            return;
        }
        for step in &mut self.all {
            let pair = step.change.table().map(|it| &tables[it]);
            let uses = |types, table, is_new| Uses { types, table, is_new, names: HashSet::new() };
            let mut old = uses(&types.old, pair.map(|it| it.old), false);
            let mut new = uses(&types.new, pair.map(|it| it.new), true);
            match (&step.change, pair) {
                (Change::Drop(object), _) if let Some((text, named)) = as_text(object) => {
                    let is_named = |it: &&TypeRename| {
                        named.contains(&it.name.from.name)
                            || it
                                .labels
                                .iter()
                                .any(|label| text.contains(&escape::literal(&label.0)))
                    };
                    let held = renames.iter().filter(is_named).map(|it| it.name.from.name.clone());
                    let mut uses = uses(&types.old, None, false);
                    uses.object(object);
                    step.gives(held.map(Fact::OldTypeNamesUnused))
                        .gives(uses.names.into_iter().map(Fact::TypeUnused));
                }
                (Change::Drop(object), _) => old.object(object),
                (Change::Create(object), _) => new.object(object),
                (Change::StopGenerating(_, column), _) => old.column(column),
                (Change::StartGenerating { old: before, new: after, .. }, _) => {
                    old.ty(before.ty);
                    new.column(after);
                }
                (Change::ConvertColumns(_), Some(pair)) => {
                    for (_, conversion) in pair.conversions() {
                        old.ty(conversion.source.ty);
                        new.ty(conversion.target.ty);
                    }
                    step.gives(old.names.iter().cloned().map(Fact::ConvertedFrom));
                }
                (Change::SetBounds(_), _) => new.partition_key(),
                _ => {}
            }
            // What stores values of a domain, or copies its default, waits for its new rules.
            let stores = matches!(
                step.change,
                Change::Create(Object::Column(..) | Object::Type(_) | Object::Sql(..))
                    | Change::ConvertColumns(_)
                    | Change::StartGenerating { .. }
            );
            let is_prerequisite =
                matches!(&step.change, Change::Create(Object::Sql(it, _)) if it.is_prerequisite());
            let waits: &[fn(String) -> Fact] = match stores && !is_prerequisite {
                true => &[Fact::Type, Fact::DomainCleared, Fact::DomainEnforced],
                false => &[Fact::Type],
            };
            step.needs(
                new.names.iter().flat_map(|name| waits.iter().map(|fact| fact(name.clone()))),
            )
            .needs(old.names.iter().cloned().map(Fact::TypeRenamed))
            .gives(old.names.into_iter().map(Fact::TypeUnused));
        }
    }
}
