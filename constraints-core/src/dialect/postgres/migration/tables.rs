//! The statements that create, move, rename and describe a table.

use super::{Reversible, Writer, ddl};
use crate::catalog::{Definition, QualifiedName, Table};
use crate::diff::{Part, Relation, Rename, TableId};
use crate::sql::escape;

/// Dropping a table takes its indexes along, but not the functions of its triggers.
pub fn create(table: &Table) -> Reversible {
    let guards =
        table.constraints.iter().filter(|it| matches!(it.definition, Definition::Guard(_)));
    let mut drop: Vec<String> =
        guards.flat_map(|it| ddl::drop_constraint(&table.name, it)).collect();
    drop.push(format!("DROP TABLE {}", table.name.sql()));
    Reversible::new(ddl::create_table(table), drop)
}

/// What has no schema belongs where `CREATE` would put it, which only the server knows.
fn set_schema(kind: &str, name: &QualifiedName, schema: Option<&str>) -> String {
    let alter = format!("ALTER {kind} {} SET SCHEMA ", name.sql());
    match schema {
        Some(schema) => alter + &escape::name(schema),
        None => {
            let alter = escape::literal(&alter);
            ddl::block(&format!(
                "BEGIN\n    EXECUTE {alter} || quote_ident(current_schema());\nEND"
            ))
        }
    }
}

/// `kind` is the word after `ALTER`.
pub fn rename_beside(kind: &str, sibling: &QualifiedName, from: &str, to: &str) -> Reversible {
    Reversible::symmetric(from, to, |from, to| {
        format!("ALTER {kind} {} RENAME TO {}", sibling.sibling(from).sql(), escape::name(to))
    })
}

/// `kind` is the word after `ALTER`.
pub fn rename(kind: &str, Rename { from, to, is_moved }: &Rename) -> Reversible {
    let mut both = Reversible::default();
    if *is_moved {
        let back = set_schema(kind, &to.sibling(&from.name), from.schema.as_deref());
        both = Reversible::one(set_schema(kind, from, to.schema.as_deref()), back);
    }
    if from.name != to.name {
        both.then(rename_beside(kind, to, &from.name, &to.name))
    } else {
        both
    }
}

impl Writer<'_, '_> {
    pub fn rename_table(&mut self, table: TableId) -> Reversible {
        let pair = &self.plan.tables[table];
        let (from, to) = (pair.old.name.clone(), pair.new.name.clone());
        let both = rename("TABLE", &Rename { from, to, is_moved: pair.is_moved });
        self.renamed.insert(table);
        let rename = |from, to| {
            self.alter(
                table,
                &format!("RENAME COLUMN {} TO {}", escape::name(from), escape::name(to)),
            )
        };
        let columns = pair.rename_order.iter();
        columns
            .map(|(old, new)| Reversible::one(rename(old, new), rename(new, old)))
            .fold(both, Reversible::then)
    }

    pub fn rename_part(&self, table: TableId, part: Part, from: &str, to: &str) -> Reversible {
        let constraint = || {
            Reversible::symmetric(from, to, |from, to| {
                self.alter(
                    table,
                    &format!("RENAME CONSTRAINT {} TO {}", escape::name(from), escape::name(to)),
                )
            })
        };
        match part {
            Part::Index => rename_beside("INDEX", self.name(table), from, to),
            Part::Sequence => rename_beside("SEQUENCE", self.name(table), from, to),
            Part::ForeignKey if self.plan.tables[table].new.partition_by.is_some() => {
                constraint().then(self.rename_partition_foreign_keys(table, from, to))
            }
            Part::Check | Part::ForeignKey | Part::Key => constraint(),
        }
    }

    /// Whether the table is unlogged by now, as its sequences then are.
    pub fn is_unlogged(&self, table: TableId) -> bool {
        let pair = &self.plan.tables[table];
        if self.persisted.contains(&table) { pair.new } else { pair.old }.is_unlogged_itself()
    }

    pub fn set_persistence(&mut self, table: TableId) -> Reversible {
        self.persisted.insert(table);
        let pair = &self.plan.tables[table];
        let stores: Vec<&QualifiedName> = match pair.new.partition_by {
            Some(_) => pair.partitions.kept.iter().map(|it| &it.1.name).collect(),
            None => vec![&pair.new.name],
        };
        let one_way = |is_unlogged: bool| {
            let word = if is_unlogged { "UNLOGGED" } else { "LOGGED" };
            let statements = stores.iter().map(|it| format!("ALTER TABLE {} SET {word}", it.sql()));
            let name = pair.new.name.sql();
            let crash =
                format!("From here on a crash empties {name}, and no standby has its rows.");
            let others =
                format!("Partitions of {name} that the models do not declare stay as they are.");
            Reversible::new(statements.collect(), Vec::new())
                .noting(is_unlogged.then_some(crash))
                .noting(pair.new.partition_by.is_some().then_some(others))
        };
        one_way(pair.new.unlogged).then(one_way(pair.old.unlogged).reversed())
    }

    pub fn comment(
        &self,
        on: Relation<'_>,
        column: Option<&str>,
        [from, to]: [Option<&str>; 2],
    ) -> Reversible {
        let (kind, name) = match on {
            Relation::Table(table) => ("TABLE", self.name(table)),
            Relation::View(name) => ("VIEW", name),
        };
        Reversible::symmetric(from, to, |_, text| match column {
            Some(column) => ddl::column_comment(name, column, text),
            None => ddl::comment(&format!("{kind} {}", name.sql()), text),
        })
    }

    pub fn analyze(&self, table: TableId) -> String {
        format!("ANALYZE {}", self.name(table).sql())
    }
}
