//! What a statement runs on, and the one path that every statement takes.

use std::ops::Deref;
use std::pin::pin;

use tokio_postgres::{Client, Row, Transaction};

use self::sealed::{Direct, Sealed, Through};
use super::footprint::Footprint;
use super::transaction::Session;
use super::value::Param;
use super::{Error, ErrorKind, explain};

/// What writes run on: a `tokio_postgres::Client`, a [`Tx`](super::Tx), the driver's own
/// `Transaction`, or whatever dereferences to one of them, such as a pool's client.
///
/// The compiler infers `Via`. A function of your own that takes any of them is written
/// `async fn f<Via>(db: &impl Executor<Via>)`.
#[diagnostic::on_unimplemented(
    message = "statements cannot run on `{Self}`",
    label = "not a connection",
    note = "pass a `tokio_postgres::Client`, a pool's client, or the `tx` of `pg::atomic`"
)]
pub trait Executor<Via = Direct>: Sealed<Via> + Sync {}

#[diagnostic::do_not_recommend]
impl<Via, T: Sealed<Via> + Sync> Executor<Via> for T {}

pub(super) mod sealed {
    /// These keep the impl for pointers apart from those for the driver's types, which the compiler
    /// assumes may become pointers one day.
    pub struct Direct;
    pub struct Through<Via>(Via);

    pub trait Sealed<Via> {
        fn link(&self) -> super::Link<'_>;
    }
}

impl Sealed<Direct> for Client {
    fn link(&self) -> Link<'_> {
        Link { client: self, place: Place::Outside }
    }
}

impl Sealed<Direct> for Transaction<'_> {
    fn link(&self) -> Link<'_> {
        Link { client: self.client(), place: Place::InForeign }
    }
}

impl<Via: 'static, T: Deref<Target: Sealed<Via>>> Sealed<Through<Via>> for T {
    fn link(&self) -> Link<'_> {
        (**self).link()
    }
}

#[derive(Clone, Copy)]
pub struct Link<'a> {
    pub(super) client: &'a Client,
    pub(super) place: Place<'a>,
}

/// Where a statement stands to a transaction.
#[derive(Clone, Copy)]
pub(super) enum Place<'a> {
    Outside,
    /// In one that the driver manages.
    InForeign,
    In(&'a Session),
}

impl Link<'_> {
    pub(super) async fn run<T>(
        self,
        footprint: Footprint,
        statement: impl Future<Output = Result<T, tokio_postgres::Error>>,
    ) -> Result<T, Error> {
        let statement = pin!(async {
            match statement.await {
                Ok(value) => Ok(value),
                // Boxed, so that each statement's future does not carry room for a catalog look-up.
                Err(error) => Err(Box::pin(explain::failure(self, &footprint, error)).await),
            }
        });
        let Place::In(session) = self.place else { return statement.await };
        let flight = session.start(&footprint);
        flight.land(session.once_begun(&footprint, statement).await.flatten())
    }

    /// One round trip and no prepared statement, which a pooler could not keep.
    pub(super) async fn rows(
        self,
        footprint: Footprint,
        sql: &str,
        params: &[Param],
    ) -> Result<Vec<Row>, Error> {
        let typed: Vec<_> = params.iter().map(Param::typed).collect();
        self.run(footprint, self.client.query_typed(sql, &typed)).await
    }

    pub(super) async fn row(
        self,
        footprint: Footprint,
        sql: &str,
        params: &[Param],
    ) -> Result<Option<Row>, Error> {
        let mut rows = self.rows(footprint, sql, params).await?;
        if rows.len() > 1 {
            let text = "several rows have one primary key; the table lacks its model's key";
            return Err(Error::new(ErrorKind::Database, text));
        }
        Ok(rows.pop())
    }
}
