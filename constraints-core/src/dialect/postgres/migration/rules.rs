//! The statements that add and drop one rule.

use std::borrow::Cow;

use super::indexes::plain_drop_note;
use super::{Reversible, Writer, ddl, tables};
use crate::catalog::{Constraint, Definition};
use crate::diff::{Form, Indexed, TableId, is_bare_index};
use crate::sql::escape;

/// What makes a constraint of the index of a primary key or a unique rule. Both names are SQL.
pub fn using_index(rule: &Constraint, name: &str, index: &str) -> String {
    let kind = if let Definition::Unique(_) = rule.definition { "UNIQUE" } else { "PRIMARY KEY" };
    format!(
        "ADD CONSTRAINT {name} {kind} USING INDEX {index}{}",
        ddl::deferral(rule.definition.deferral())
    )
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
        let drop = Reversible::new(Vec::new(), ddl::drop_constraint(name, rule))
            .noting_back(is_bare_index(rule).then(|| plain_drop_note(&rule.name)));
        match form {
            Form::FromIndex(index) => return self.attach(table, rule, index),
            Form::FromPartitions => {
                return self.attach_indexes(table, &Indexed::Key(Cow::Borrowed(rule))).then(drop);
            }
            Form::Proven => return self.adopt_partition_foreign_keys(table, rule, add).then(drop),
            Form::NotValid => add.iter_mut().for_each(|sql| *sql += " NOT VALID"),
            Form::Plain => {}
        }
        Reversible::new(add, Vec::new()).then(drop)
    }

    pub fn validate(&self, table: TableId, rule: &str) -> String {
        self.alter(table, &format!("VALIDATE CONSTRAINT {}", escape::name(rule)))
    }

    /// Makes the index that was built as `index` into the rule.
    fn attach(&self, table: TableId, rule: &Constraint, index: &str) -> Reversible {
        let table = self.name(table);
        if is_bare_index(rule) {
            return tables::rename_beside("INDEX", table, index, &rule.name);
        }
        let [name, index] = [&rule.name, index].map(escape::name);
        let attach =
            format!("ALTER TABLE {}\n    {}", table.sql(), using_index(rule, &name, &index));
        let note = format!(
            "The index {index} goes with its constraint, so revert the file that built it too."
        );
        Reversible::new(vec![attach], ddl::drop_constraint(table, rule)).noting_back(Some(note))
    }
}
