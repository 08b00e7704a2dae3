//! What migrations need of a driver. Every value travels as text, and the SQL casts it.

use std::str::FromStr;

use super::{Error, ErrorKind};
use crate::driver::value::{decode, param};
use crate::driver::{self, NativeTransaction, Session, Statement};

pub enum Connection<'c> {
    /// Others may be using it too, and on a pool each call may get another connection.
    Shared(&'c dyn driver::Connection),
    Session(&'c mut dyn Session),
}

impl Connection<'_> {
    fn driver(&self) -> &dyn driver::Connection {
        match self {
            Self::Shared(connection) => *connection,
            Self::Session(session) => &**session,
        }
    }

    pub async fn execute(&mut self, sql: &str) -> Result<(), Error> {
        self.simple_query(sql).await.map(drop)
    }

    /// One statement, each of whose parameters and columns is of type `text`.
    pub async fn query(&mut self, sql: &str, parameters: &[&str]) -> Result<Vec<Row>, Error> {
        let parameters = parameters.iter().map(|text| param(&(*text).to_owned())).collect();
        let statement = Statement::once(sql.to_owned(), parameters);
        let rows = self.driver().query(&statement).await.map_err(Error::database)?.rows;
        let texts = |row: &dyn driver::Row| {
            Row((0..).map_while(|at| row.value(at)).map(|it| decode(Some(it)).ok()).collect())
        };
        Ok(rows.iter().map(|row| texts(&**row)).collect())
    }

    /// Any number of statements, with columns of any type.
    pub async fn simple_query(&mut self, sql: &str) -> Result<Vec<Row>, Error> {
        Ok(self.driver().script(sql).await.map_err(Error::database)?.into_iter().map(Row).collect())
    }

    /// Whether the driver knows of the open transaction, as it does unless that was begun in plain SQL.
    pub fn is_in_drivers_transaction(&self) -> bool {
        self.driver().in_transaction()
    }

    pub fn is_pooled(&self) -> bool {
        matches!(self, Self::Session(session) if session.is_pooled())
    }

    pub async fn begin(&mut self) -> Result<NativeTransaction<'_>, Error> {
        match self {
            Self::Session(session) => session.begin().await.map_err(Error::database),
            Self::Shared(_) => {
                Err(Error::new(ErrorKind::Usage, "a shared connection can only be read"))
            }
        }
    }

    /// Whether the caller has a transaction open. Outside of one, a statement starts its own.
    pub async fn is_in_transaction(&mut self) -> Result<bool, Error> {
        let sql = "SELECT WHERE transaction_timestamp() <> statement_timestamp()";
        Ok(!self.simple_query(sql).await?.is_empty())
    }

    /// As [`Self::simple_query`], but neither an error nor a `SET LOCAL` outlasts it, even in the
    /// caller's transaction.
    pub async fn read_in_isolation(&mut self, sql: &str) -> Result<Vec<Row>, Error> {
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

    /// See [`Session::clean_up`].
    pub fn clean_up(&mut self, sql: &str) {
        if let Self::Session(session) = self {
            session.clean_up(sql);
        }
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
