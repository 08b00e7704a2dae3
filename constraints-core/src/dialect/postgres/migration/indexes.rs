//! The statements that build and drop indexes.

use std::borrow::Cow;

use super::ddl::{self, Build, IndexSql};
use super::{Reversible, Writer, tables};
use crate::catalog::{Definition, Index, QualifiedName};
use crate::diff::{Form, Indexed, TableId};
use crate::sql::escape;

pub fn drop_concurrently(index: &QualifiedName) -> String {
    format!("DROP INDEX CONCURRENTLY IF EXISTS {}", index.sql())
}

pub fn plain_drop_note(index: &str) -> String {
    format!("The index {} is dropped under its table's lock, which is quick.", escape::name(index))
}

pub fn sql(indexed: &Indexed<'_>) -> IndexSql {
    match indexed {
        Indexed::Plain(index) => IndexSql::of(index),
        Indexed::Key(rule) => match &rule.definition {
            Definition::Unique(unique) => IndexSql::of_unique(unique),
            Definition::PrimaryKey(key) => IndexSql::of_unique(&key.as_unique()),
            _ => unreachable!("only a key is planned as an index"),
        },
    }
}

/// There is no `IF NOT EXISTS`, which would take the invalid index of a failed attempt for a finished one.
pub fn build(table: &QualifiedName, indexed: &Indexed<'_>, name: &str) -> Reversible {
    let is_deferrable =
        matches!(indexed, Indexed::Key(it) if it.definition.deferral().is_deferrable());
    let note = "Until the index is made a constraint, it is not deferred.";
    Reversible::one(
        sql(indexed).create(table, name, Build::Concurrently),
        drop_concurrently(&table.sibling(name)),
    )
    .noting(is_deferrable.then(|| note.to_owned()))
}

impl Writer<'_, '_> {
    pub fn add_index(&self, table: TableId, index: &Index, form: &Form) -> Reversible {
        let name = self.name(table);
        let up = match form {
            Form::FromIndex(built) => {
                return tables::rename_beside("INDEX", name, built, &index.name);
            }
            Form::FromPartitions => {
                self.attach_indexes(table, &Indexed::Plain(Cow::Borrowed(index)))
            }
            _ => Reversible::only_up(ddl::index(name, index, Build::Plain)),
        };
        let drop = Reversible::only_up(format!("DROP INDEX {}", name.sibling(&index.name).sql()));
        up.then(drop.noting(Some(plain_drop_note(&index.name))).reversed())
    }
}
