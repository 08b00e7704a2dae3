//! The statements that add, rename and drop one rule.

use super::ddl::{self, Build};
use super::{Reversible, Writer};
use crate::catalog::{Constraint, Definition, QualifiedName};
use crate::diff::{Form, TableId, is_bare_index};
use crate::sql::escape;

pub fn drop_index_concurrently(index: &QualifiedName) -> String {
    format!("DROP INDEX CONCURRENTLY IF EXISTS {}", index.sql())
}

pub fn rename_index(table: &QualifiedName, from: &str, to: &str) -> Reversible {
    let rename = |from, to| {
        format!("ALTER INDEX {} RENAME TO {}", table.sibling(from).sql(), escape::name(to))
    };
    Reversible::one(rename(from, to), rename(to, from))
}

pub fn plain_drop_note(index: &str) -> String {
    format!("The index {} is dropped under its table's lock, which is quick.", escape::name(index))
}

impl Writer<'_, '_> {
    pub fn add_rule(
        &self,
        table: TableId,
        rule: &Constraint,
        form: &Form,
        is_new: bool,
    ) -> Reversible {
        let (pair, name) = (&self.plan.tables[table], self.name(table));
        let columns = if is_new { &pair.new.columns } else { &pair.old.columns };
        let mut add = ddl::add_constraint(name, columns, rule);
        match form {
            Form::FromIndex(index) => return self.attach(table, rule, index),
            Form::NotValid => add.iter_mut().for_each(|sql| *sql += " NOT VALID"),
            Form::Plain | Form::Proven => {}
        }
        Reversible::new(add, ddl::drop_constraint(name, rule))
            .noting_back(is_bare_index(rule).then(|| plain_drop_note(&rule.name)))
    }

    pub fn validate(&self, table: TableId, rule: &str) -> String {
        self.alter(table, &format!("VALIDATE CONSTRAINT {}", escape::name(rule)))
    }

    pub fn rename_rule(
        &self,
        table: TableId,
        rule: &Constraint,
        from: &str,
        to: &str,
    ) -> Reversible {
        if is_bare_index(rule) {
            return rename_index(self.name(table), from, to);
        }
        let rename = |from, to| {
            self.alter(
                table,
                &format!("RENAME CONSTRAINT {} TO {}", escape::name(from), escape::name(to)),
            )
        };
        Reversible::one(rename(from, to), rename(to, from))
    }

    /// There is no `IF NOT EXISTS`, which would take the invalid index of a failed attempt for a finished one.
    pub fn build_index(&self, table: TableId, rule: &Constraint, name: &str) -> Reversible {
        let unique = match &rule.definition {
            Definition::Unique(unique) => unique.clone(),
            Definition::PrimaryKey(key) => key.as_unique(),
            _ => unreachable!("only a key is planned as an index"),
        };
        let table = self.name(table);
        let note = "Until the index is made a constraint, it is not deferred.";
        Reversible::one(
            ddl::unique_index(table, name, &unique, Build::Concurrently),
            drop_index_concurrently(&table.sibling(name)),
        )
        .noting(unique.deferral.is_deferred().then(|| note.to_owned()))
    }

    /// Makes the index that was built as `index` into the rule.
    fn attach(&self, table: TableId, rule: &Constraint, index: &str) -> Reversible {
        let kind = match &rule.definition {
            _ if is_bare_index(rule) => return self.rename_rule(table, rule, index, &rule.name),
            Definition::Unique(_) => "UNIQUE",
            _ => "PRIMARY KEY",
        };
        let (table, [name, index]) = (self.name(table), [&rule.name, index].map(escape::name));
        let attach = format!(
            "ALTER TABLE {}\n    ADD CONSTRAINT {name} {kind} USING INDEX {index}{}",
            table.sql(),
            ddl::deferral(rule.definition.deferral()),
        );
        let note = format!(
            "The index {index} goes with its constraint, so revert the file that built it too."
        );
        Reversible::new(vec![attach], ddl::drop_constraint(table, rule)).noting_back(Some(note))
    }
}
