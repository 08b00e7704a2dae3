//! The tables, columns and rules that a run of files is sure to leave, as far as their text tells.
//!
//! A baseline has no snapshot of its version to compare with. So that a matching database is never
//! refused, whatever a later statement may have dropped or renamed is forgotten.

use std::collections::{BTreeMap, BTreeSet};

use constraints_core::catalog::QualifiedName;
use constraints_core::sql::expression::arguments;
use constraints_core::sql::lexer;
use constraints_core::sql::statement::{IndexBuild, Reader};

use crate::migrate::Error;
use crate::migrate::connection::Connection;
use crate::migrate::file::{self, SqlFile};
use crate::migrate::sections;

/// What starts an item of a table that is no column.
const OTHER_ITEMS: [&str; 7] =
    ["CHECK", "UNIQUE", "PRIMARY KEY", "FOREIGN KEY", "EXCLUDE", "LIKE", "NOT NULL"];

#[derive(Default)]
struct Table {
    columns: BTreeSet<String>,
    rules: BTreeSet<String>,
}

impl Table {
    /// The reader is at a column's or a constraint's definition.
    fn add(&mut self, mut reader: Reader<'_>) {
        if reader.eat("CONSTRAINT") {
            self.rules.extend(reader.name());
        } else if !OTHER_ITEMS.iter().any(|words| reader.eat(words)) {
            reader.eat("COLUMN");
            reader.eat("IF NOT EXISTS");
            self.columns.extend(reader.name());
        }
    }
}

#[derive(Default)]
pub struct Outline(BTreeMap<QualifiedName, Table>);

impl Outline {
    pub fn of<'f>(files: impl Iterator<Item = &'f SqlFile>) -> Self {
        let mut outline = Self::default();
        for file in files {
            let (script, is_generated) = (sections::of(&file.up).0, file::is_generated(&file.up));
            let lower = script.sql.to_lowercase();
            let is_plain = is_generated || !lower.contains("rollback");
            let has_own_path =
                !is_generated && (lower.contains("search_path") || lower.contains("set schema '"));
            for statement in script.statements(true) {
                if is_plain && !has_own_path && outline.rename(statement.text).is_some() {
                    continue;
                }
                outline.forget(statement.text, is_generated);
                outline.add(statement.text, is_generated, |name| {
                    is_plain && (name.schema.is_some() || !has_own_path)
                });
            }
        }
        outline
    }

    /// Of a hand-written file only tables and columns count: the server merges and renames its rules.
    fn add(
        &mut self,
        statement: &str,
        is_generated: bool,
        is_certain: impl Fn(&QualifiedName) -> bool,
    ) -> Option<()> {
        let mut reader = Reader::new(statement);
        let table = if reader.eat("CREATE TABLE") || reader.eat("CREATE UNLOGGED TABLE") {
            let is_new = !reader.eat("IF NOT EXISTS");
            let name = reader.qualified_name().filter(|it| it.schema.as_deref() != Some("pg_temp"));
            let table = self.0.entry(name.filter(is_certain)?).or_default();
            if is_new && reader.eat("(") {
                arguments(statement)
                    .into_iter()
                    .take(items(statement))
                    .for_each(|it| table.add(Reader::new(it)));
            }
            table
        } else if let Some(name) = reader.altered_table() {
            let table = self.0.get_mut(&name).filter(|_| is_certain(&name) && reader.eat("ADD"))?;
            table.add(reader);
            table
        } else {
            let index = IndexBuild::of(statement).filter(|it| it.unique)?;
            let table = self.0.get_mut(&index.table)?;
            table.rules.insert(index.name);
            table
        };
        if !is_generated {
            table.rules.clear();
        }
        Some(())
    }

    /// Follows the renaming of a table or a column that is known.
    fn rename(&mut self, statement: &str) -> Option<()> {
        let mut reader = Reader::new(statement);
        let name = reader.altered_table()?;
        if reader.eat("RENAME TO") {
            let (new, table) = (name.sibling(&reader.name()?), self.0.remove(&name)?);
            self.0.insert(new, table);
            return Some(());
        }
        reader.eat("RENAME COLUMN").then_some(())?;
        let (old, _, new) = (reader.name()?, reader.eat("TO"), reader.name()?);
        let columns = &mut self.0.get_mut(&name)?.columns;
        columns.remove(&old);
        columns.insert(new);
        Some(())
    }

    fn forget(&mut self, statement: &str, is_generated: bool) {
        let text = statement.to_lowercase();
        let words: BTreeSet<&str> =
            text.split(|c: char| !(c.is_alphanumeric() || c == '_')).collect();
        let starts = |words: &[&str]| words.iter().any(|it| Reader::new(statement).eat(it));
        let removes =
            ["drop", "rename"].iter().any(|it| words.contains(it)) || text.contains("set schema");
        let runs_code = !is_generated
            && (starts(&["CALL"])
                || (starts(&["SELECT"]) && (text.contains("drop") || text.contains("rename"))));
        let is_unbounded = !is_generated
            && removes
            && (words.contains("execute")
                || starts(&["DROP SCHEMA", "ALTER SCHEMA", "DROP OWNED", "DROP EXTENSION"]));
        if runs_code || is_unbounded {
            return self.0.clear();
        }
        if !(removes || text.contains("using index")) {
            return;
        }
        let is_named = |name: &String| {
            let name = name.to_lowercase();
            name.split(|c: char| !(c.is_alphanumeric() || c == '_'))
                .all(|word| word.is_empty() || words.contains(word))
        };
        let mut reader = Reader::new(statement);
        let is_of_members = reader.altered_table().is_some()
            && !reader.eat("RENAME TO")
            && !reader.eat("SET SCHEMA");
        let keeps_tables = is_of_members
            || starts(&["DROP INDEX", "DROP TRIGGER", "DROP POLICY", "DROP VIEW", "COMMENT"])
            || (is_generated && starts(&["DO"]) && !text.contains("drop table"));
        self.0.retain(|name, _| keeps_tables || !is_named(&name.name));
        let cascades = words.contains("cascade") && starts(&["DROP"]);
        for (name, table) in &mut self.0 {
            table.columns.retain(|it| !cascades && !is_named(it));
            // A column takes its rules along.
            let may_lose_rules =
                !is_generated || (words.contains("column") && is_named(&name.name));
            table.rules.retain(|it| !may_lose_rules && !is_named(it));
        }
    }

    /// What the database lacks, each as a sentence.
    pub async fn missing(&self, connection: &mut Connection<'_>) -> Result<Vec<String>, Error> {
        let sql = "SELECT 'table', '' WHERE to_regclass($1) IS NOT NULL
                   UNION ALL SELECT 'column', attname::text FROM pg_attribute WHERE attrelid = to_regclass($1)
                   UNION ALL SELECT 'constraint', conname::text FROM pg_constraint WHERE conrelid = to_regclass($1)
                   UNION ALL SELECT 'constraint', relname::text FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid = to_regclass($1)";
        let mut missing = Vec::new();
        for (name, table) in &self.0 {
            let rows = connection.query(sql, &[&name.sql()]).await?;
            if rows.is_empty() {
                missing.push(format!("table {name} is missing"));
                continue;
            }
            for (kind, members) in [("column", &table.columns), ("constraint", &table.rules)] {
                // The server cuts a long name.
                let has = |it: &str| {
                    rows.iter().any(|row| {
                        row.text(0) == kind && row.text(1) == &it[..it.floor_char_boundary(63)]
                    })
                };
                missing.extend(
                    members
                        .iter()
                        .filter(|it| !has(it))
                        .map(|it| format!("{kind} {name}.{it} is missing")),
                );
            }
        }
        Ok(missing)
    }
}

/// How many items the first list in parentheses has.
fn items(statement: &str) -> usize {
    let (mut depth, mut count) = (0, 1);
    for token in lexer::tokens(statement).into_iter().skip_while(|it| !it.is("(")) {
        depth +=
            i32::from(token.is("(") || token.is("[")) - i32::from(token.is(")") || token.is("]"));
        match depth {
            0 => break,
            1 => count += usize::from(token.is(",")),
            _ => {}
        }
    }
    count
}
