//! The adapter for tokio-postgres, whose client is shared and sends a request as soon as it is polled.

mod prepared;
mod session;
mod transaction;
mod value;

use futures_util::{FutureExt, TryStreamExt};
use tokio_postgres::{Client, RowStream, SimpleQueryMessage};

pub use self::prepared::Prepared;
use self::prepared::StatementCache;
use self::transaction::ClientTransaction;
pub use self::value::Encoded;
use super::{
    Answer, Cause, Connection, Direct, Driver, DriverError, Rows, Session, Source, Statement,
    TextRow, Transaction, sealed,
};
use crate::explain::ServerError;

/// The [`Driver`] of a transaction on tokio-postgres.
#[derive(Clone, Copy, Debug)]
pub enum TokioPostgres {}

impl sealed::Driver for TokioPostgres {}
impl Driver for TokioPostgres {}

/// A client, with its prepared statements if it keeps any.
#[derive(Clone, Copy)]
struct Handle<'c> {
    client: &'c Client,
    cache: Option<&'c StatementCache>,
}

impl<'c> Handle<'c> {
    fn of(client: &'c Client) -> Self {
        Self { client, cache: None }
    }

    async fn run(self, statement: &Statement, can_retry: bool) -> Result<Rows, DriverError> {
        let stream = match self.cache.filter(|_| statement.is_cacheable) {
            Some(cache) => cache.run(self.client, statement, can_retry).await?,
            // One round trip and no prepared statement, which a pooler could not keep.
            None => {
                let params = statement.params.iter().map(|param| (param, value::type_of(param)));
                self.client.query_typed_raw(&statement.sql, params).await?
            }
        };
        Ok(collect(stream).await?)
    }

    async fn run_script(self, sql: &str) -> Result<Vec<TextRow>, DriverError> {
        let rows = self.client.simple_query(sql).await?.into_iter().filter_map(|message| {
            let SimpleQueryMessage::Row(row) = message else { return None };
            let text = |at: usize| row.try_get(at).ok().flatten().map(str::to_owned);
            Some((0..row.len()).map(text).collect())
        });
        Ok(rows.collect())
    }
}

async fn collect(stream: RowStream) -> Result<Rows, tokio_postgres::Error> {
    let (mut stream, mut rows) = (std::pin::pin!(stream), Rows::default());
    while let Some(row) = stream.try_next().await? {
        rows.rows.push(Box::new(row));
    }
    rows.count = stream.rows_affected().unwrap_or_default();
    Ok(rows)
}

/// Implements [`Connection`] for a type from which `$handle` makes a [`Handle`].
macro_rules! connection {
    ($ty:ty, in_transaction: $inside:literal, |$this:ident| $handle:expr) => {
        impl Connection for $ty {
            fn query<'a>(&'a self, statement: &'a Statement) -> Answer<'a, Rows> {
                let $this = self;
                $handle.run(statement, !$inside).boxed()
            }

            fn script<'a>(&'a self, sql: &'a str) -> Answer<'a, Vec<TextRow>> {
                let $this = self;
                $handle.run_script(sql).boxed()
            }

            fn in_transaction(&self) -> bool {
                $inside
            }
        }
    };
}

connection!(Handle<'_>, in_transaction: false, |it| it);
connection!(Client, in_transaction: false, |it| Handle::of(it));
connection!(session::ClientSession<'_>, in_transaction: false, |it| Handle::of(it.0));
connection!(Prepared, in_transaction: false, |it| it.handle());
connection!(ClientTransaction<'_>, in_transaction: true, |it| it.handle);
connection!(tokio_postgres::Transaction<'_>, in_transaction: true, |it| Handle::of(it.client()));

impl Source for Handle<'_> {
    fn connect(&mut self) -> Answer<'_, Box<dyn Connection + '_>> {
        std::future::ready(Ok(Box::new(*self) as _)).boxed()
    }

    fn transaction<'a>(&'a mut self, _: &'a str) -> Answer<'a, Box<dyn Transaction + 'a>> {
        std::future::ready(Ok(Box::new(ClientTransaction::new(*self)) as _)).boxed()
    }
}

impl sealed::Exclusive<Direct> for Client {
    type Driver = TokioPostgres;

    fn source(&mut self) -> Box<dyn Source + '_> {
        Box::new(Handle::of(self))
    }

    fn session(&mut self) -> Answer<'_, Box<dyn Session + '_>> {
        session::on_client(self)
    }
}

impl sealed::Exclusive<Direct> for Prepared {
    type Driver = TokioPostgres;

    fn source(&mut self) -> Box<dyn Source + '_> {
        Box::new(self.handle())
    }

    fn session(&mut self) -> Answer<'_, Box<dyn Session + '_>> {
        session::on_client(&mut self.client)
    }
}

impl From<tokio_postgres::Error> for DriverError {
    fn from(error: tokio_postgres::Error) -> Self {
        // The driver tells its other kinds of error apart only by these fixed words.
        let says = |words: &str| error.to_string().starts_with(words);
        let cause = match ServerError::find(&error) {
            Some(server) => Cause::Server(Box::new(server)),
            None if error.is_closed() || says("error communicating") => {
                Cause::Closed { is_unsent: false }
            }
            None if says("error deserializing") || says("invalid column") => Cause::Decode,
            None => Cause::Other,
        };
        Self::new(cause, error)
    }
}
