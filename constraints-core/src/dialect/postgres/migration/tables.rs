//! The statements that create, move and rename a table.

use super::{Reversible, Writer, ddl};
use crate::catalog::{Definition, QualifiedName, Table};
use crate::diff::TableId;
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

/// A table without a schema belongs where `CREATE TABLE` would put it, which only the server knows.
fn set_schema(table: &QualifiedName, schema: Option<&str>) -> String {
    let alter = format!("ALTER TABLE {} SET SCHEMA ", table.sql());
    match schema {
        Some(schema) => alter + &escape::name(schema),
        None => {
            let alter = escape::literal(&alter);
            let body = format!("BEGIN\n    EXECUTE {alter} || quote_ident(current_schema());\nEND");
            format!("DO {}", escape::body(&body))
        }
    }
}

impl Writer<'_, '_> {
    pub fn rename_table(&mut self, table: TableId) -> Reversible {
        let pair = &self.plan.tables[table];
        let (old, new) = (&pair.old.name, &pair.new.name);
        let (moved, mut both) = (new.sibling(&old.name), Reversible::default());
        if pair.is_moved {
            let (up, down) = (new.schema.as_deref(), old.schema.as_deref());
            both = Reversible::one(set_schema(old, up), set_schema(&moved, down));
        }
        if old.name != new.name {
            let rename = |table: &QualifiedName, to: &str| {
                format!("ALTER TABLE {} RENAME TO {}", table.sql(), escape::name(to))
            };
            both = both.then(Reversible::one(rename(&moved, &new.name), rename(new, &old.name)));
        }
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

    pub fn analyze(&self, table: TableId) -> String {
        format!("ANALYZE {}", self.name(table).sql())
    }
}
