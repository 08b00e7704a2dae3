//! A database made from a schema, which is written to with plain SQL.

use constraints::{Schema, SchemaError, Violation, Violations};
use constraints_tests::Database;
use tokio_postgres::{Client, Error};

pub struct Oracle {
    pub schema: Schema,
    pub client: Client,
    pub database: Database,
}

impl Oracle {
    pub async fn new(schema: Result<Schema, SchemaError>) -> Self {
        let schema = schema.unwrap();
        let (database, client) = Database::with(&schema.create_sql()).await;
        Self { schema, client, database }
    }

    pub async fn run(&self, sql: &str) {
        self.client.batch_execute(sql).await.unwrap();
    }

    pub async fn error(&self, sql: &str) -> Error {
        self.client.batch_execute(sql).await.expect_err(sql)
    }

    pub async fn refusal(&self, sql: &str) -> Violation {
        let error = self.error(sql).await;
        self.schema.explain(&error).unwrap_or_else(|| panic!("not explained: {error:?}"))
    }

    /// Checks that the statement meets with `own`, and gives the SQLSTATE or "ok".
    pub async fn agrees(&self, sql: &str, own: Result<(), Violations>) -> String {
        match (self.client.batch_execute(sql).await, own) {
            (Ok(()), Ok(())) => "ok".to_owned(),
            (Err(error), Err(own)) => {
                assert_eq!(
                    error.code().unwrap().code(),
                    own.first().sqlstate(),
                    "{sql}: {error:?}"
                );
                if error.as_db_error().unwrap().table().is_some() {
                    assert_eq!(self.schema.explain(&error).as_ref(), Some(own.first()), "{sql}");
                }
                own.first().sqlstate().to_owned()
            }
            (server, own) => panic!("{sql}\nthe server: {server:?}\nvalidation: {own:?}"),
        }
    }

    /// Each constraint of the table but NOT NULL, as `name: definition`.
    pub async fn constraints(&self, table: &str) -> Vec<String> {
        let of_table = format!("conrelid = '{table}'::regclass AND contype NOT IN ('n', 't')");
        self.lines(&format!("SELECT conname || ': ' || pg_get_constraintdef(oid) FROM pg_constraint WHERE {of_table}")).await
    }

    /// Each index of the table, as `name: ` and what follows `USING`.
    pub async fn indexes(&self, table: &str) -> Vec<String> {
        let line = "indexname || ': ' || split_part(indexdef, ' USING ', 2)";
        self.lines(&format!("SELECT {line} FROM pg_indexes WHERE tablename = '{table}'")).await
    }

    /// The first column of each row, sorted.
    pub async fn lines(&self, query: &str) -> Vec<String> {
        let mut lines: Vec<String> =
            self.client.query(query, &[]).await.unwrap().iter().map(|row| row.get(0)).collect();
        lines.sort();
        lines
    }

    pub async fn text(&self, query: &str) -> String {
        self.client.query_one(&format!("SELECT ({query})::text"), &[]).await.unwrap().get(0)
    }
}

pub fn names(verdict: Result<(), Violations>) -> Vec<String> {
    let all = verdict.err().into_iter().flatten();
    all.map(|violation| violation.constraint().unwrap_or(violation.sqlstate()).to_owned()).collect()
}
