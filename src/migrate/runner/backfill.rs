//! Walks a table in order of its primary key.

use std::time::Duration;

use constraints_core::catalog::QualifiedName;
use constraints_core::sql::escape;

use crate::migrate::connection::Connection;
use crate::migrate::{Error, ErrorKind};

/// How [`Migrator::backfill`](super::Migrator::backfill) walks a table, which needs a primary key.
///
/// A row that is written behind the walk is not visited, so deploy the code that fills new rows first.
///
/// ```
/// use std::time::Duration;
///
/// use constraints::migrate::Backfill;
///
/// let gently = Backfill::of("guest").in_schema("hotel").rows(200).pause(Duration::from_millis(20));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Backfill {
    table: QualifiedName,
    rows: u32,
    pause: Duration,
}

impl Backfill {
    /// Walks the table of this name, 1,000 rows at a time and without pauses.
    pub fn of(table: &str) -> Self {
        Self {
            table: QualifiedName { schema: None, name: table.to_owned() },
            rows: 1000,
            pause: Duration::ZERO,
        }
    }

    /// The PostgreSQL schema that the table is in.
    pub fn in_schema(mut self, schema: &str) -> Self {
        self.table.schema = Some(schema.to_owned());
        self
    }

    /// How many rows one transaction takes: at least one.
    pub fn rows(self, rows: u32) -> Self {
        Self { rows: rows.max(1), ..self }
    }

    /// How long to rest between transactions, so that replicas and vacuum keep up.
    pub fn pause(self, pause: Duration) -> Self {
        Self { pause, ..self }
    }

    /// The walk stops after the key `end`, if there is one.
    pub(super) async fn start(
        &self,
        connection: &mut Connection<'_>,
        end: Option<Vec<String>>,
    ) -> Result<KeyRanges, Error> {
        let sql = "SELECT attname::text, format_type(atttypid, atttypmod), row_security_active(conrelid)::text
                   FROM pg_constraint, unnest(conkey) WITH ORDINALITY AS key (number, place), pg_attribute
                   WHERE conrelid = to_regclass($1) AND contype = 'p' AND attrelid = conrelid AND attnum = number
                   ORDER BY place";
        let key = connection.query(sql, &[&self.table.sql()]).await?;
        if key.is_empty() {
            let message =
                format!("there is no table `{}` with a primary key to walk by", self.table);
            return Err(Error::new(ErrorKind::Usage, message));
        }
        if key.iter().any(|row| row.is_true(2)) {
            tracing::warn!(table = %self.table, "the backfill visits only the rows that row security shows it");
        }
        let table = escape::name(&self.table.name);
        Ok(KeyRanges {
            table: self.table.sql(),
            columns: key
                .iter()
                .map(|row| format!("{table}.{}", escape::name(row.text(0))))
                .collect(),
            types: key.iter().map(|row| row.text(1).to_owned()).collect(),
            end,
            rows: self.rows,
            pause: self.pause,
        })
    }
}

pub struct KeyRanges {
    table: String,
    columns: Vec<String>,
    types: Vec<String>,
    end: Option<Vec<String>>,
    rows: u32,
    pub pause: Duration,
}

impl KeyRanges {
    /// The bounds are literals, since the step's own statement has the parameters.
    fn compared(&self, operator: &str, key: &[String]) -> String {
        let values = key
            .iter()
            .zip(&self.types)
            .map(|(text, ty)| format!("{}::{ty}", escape::literal(text)));
        format!(
            "({}) {operator} ({})",
            self.columns.join(", "),
            values.collect::<Vec<_>>().join(", ")
        )
    }

    /// The condition for the rows after this key, and their last key unless they are the rest of the table.
    pub async fn next(
        &self,
        connection: &mut Connection<'_>,
        after: Option<&[String]>,
    ) -> Result<(String, Option<Vec<String>>), Error> {
        let mut rest = after.map_or_else(|| "true".to_owned(), |key| self.compared(">", key));
        if let Some(end) = &self.end {
            rest = format!("({rest} AND {})", self.compared("<=", end));
        }
        let texts: Vec<String> =
            self.columns.iter().map(|column| format!("{column}::text")).collect();
        let sql = format!(
            "SELECT {} FROM {} WHERE {rest} ORDER BY {} OFFSET {} LIMIT 1",
            texts.join(", "),
            self.table,
            self.columns.join(", "),
            self.rows - 1,
        );
        let last = connection.query(&sql, &[]).await?.pop();
        Ok(match last.map(|row| row.0.into_iter().flatten().collect::<Vec<_>>()) {
            Some(last) => (format!("({rest} AND {})", self.compared("<=", &last)), Some(last)),
            None => (rest, None),
        })
    }
}
