//! What migrations need of a driver. Every value travels as text, and the SQL casts it.

use std::str::FromStr;

use futures_util::FutureExt;
use tokio_postgres::types::Type;
use tokio_postgres::{Client, SimpleQueryMessage};

use super::{Error, ErrorKind};

pub enum Connection<'c> {
    Shared(&'c Client),
    Exclusive(&'c mut Client),
}

impl Connection<'_> {
    fn client(&self) -> &Client {
        match self {
            Self::Shared(client) => client,
            Self::Exclusive(client) => client,
        }
    }

    pub async fn execute(&mut self, sql: &str) -> Result<(), Error> {
        self.client().batch_execute(sql).await.map_err(Error::database)
    }

    /// One statement, each of whose parameters and columns is of type `text`.
    pub async fn query(&mut self, sql: &str, parameters: &[&str]) -> Result<Vec<Row>, Error> {
        let typed: Vec<_> = parameters.iter().map(|it| (it as _, Type::TEXT)).collect();
        let rows = self.client().query_typed(sql, &typed).await.map_err(Error::database)?;
        Ok(rows.iter().map(|row| Row((0..row.len()).map(|at| row.get(at)).collect())).collect())
    }

    /// Any number of statements, with columns of any type. Also gives the last row's column names.
    pub async fn simple_query(&mut self, sql: &str) -> Result<(Vec<String>, Vec<Row>), Error> {
        let (mut names, mut rows) = (Vec::new(), Vec::new());
        for message in self.client().simple_query(sql).await.map_err(Error::database)? {
            if let SimpleQueryMessage::Row(row) = message {
                names = row.columns().iter().map(|it| it.name().to_owned()).collect();
                rows.push(Row((0..row.len()).map(|at| row.get(at).map(str::to_owned)).collect()));
            }
        }
        Ok((names, rows))
    }

    /// Whether the caller has a transaction open. Outside of one, a statement starts its own.
    pub async fn is_in_transaction(&mut self) -> Result<bool, Error> {
        let sql = "SELECT WHERE transaction_timestamp() <> statement_timestamp()";
        Ok(!self.simple_query(sql).await?.1.is_empty())
    }

    /// As [`Self::simple_query`], but neither an error nor a `SET LOCAL` outlasts it, even in the
    /// caller's transaction.
    pub async fn read_in_isolation(&mut self, sql: &str) -> Result<(Vec<String>, Vec<Row>), Error> {
        if !self.is_in_transaction().await? {
            return self.simple_query(sql).await;
        }
        let undo = "ROLLBACK TO constraints_read; RELEASE constraints_read";
        self.execute("SAVEPOINT constraints_read").await?;
        let result = self.simple_query(&format!("{sql}; {undo}")).await;
        if result.is_err() {
            _ = self.execute(undo).await;
        }
        result
    }

    /// For a destructor: the SQL runs before whatever the connection is next used for.
    pub fn clean_up(&mut self, sql: &str) {
        _ = self.client().batch_execute(sql).now_or_never();
    }
}

#[derive(Clone, Default)]
pub struct Row(pub Vec<Option<String>>);

impl Row {
    pub fn get(&self, at: usize) -> Option<&str> {
        self.0.get(at)?.as_deref()
    }

    /// Empty for NULL.
    pub fn text(&self, at: usize) -> &str {
        self.get(at).unwrap_or_default()
    }

    pub fn is_true(&self, at: usize) -> bool {
        matches!(self.get(at), Some("t" | "true"))
    }

    pub fn parse<T: FromStr>(&self, at: usize) -> Result<T, Error> {
        let text = self.get(at).unwrap_or("NULL");
        text.parse().map_err(|_| {
            Error::new(
                ErrorKind::Database,
                format!("the server gave `{text}` in place of a number"),
            )
        })
    }
}

/// A parameter for `$1::text[]`.
pub fn array<S: AsRef<str>>(items: impl IntoIterator<Item = S>) -> String {
    let quote =
        |item: S| format!("\"{}\"", item.as_ref().replace('\\', r"\\").replace('"', "\\\""));
    format!("{{{}}}", items.into_iter().map(quote).collect::<Vec<_>>().join(","))
}
