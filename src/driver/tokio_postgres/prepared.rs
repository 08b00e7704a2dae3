//! A client that keeps the library's statements prepared.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Mutex, MutexGuard, PoisonError};

use tokio_postgres::{Client, RowStream};

use super::{Handle, value};
use crate::driver::Statement;

/// An update's text depends on the columns that it sets, so there is no natural bound.
const MOST_STATEMENTS: usize = 256;

/// A client on which each of the library's statements is prepared once and then kept, which spares
/// the server parsing and planning it again. The statements survive a migration under them.
///
/// Pass it to writes and to [`db::atomic`](crate::db::atomic) in place of the client. Do not use it
/// behind a pooler that cannot keep prepared statements, such as PgBouncer before 1.21 in
/// transaction mode.
///
/// ```no_run
/// # use constraints::{db, pg, prelude::*};
/// # #[derive(Model)] struct Tag { name: String }
/// # async fn example(client: tokio_postgres::Client, tag: Tag) -> Result<(), pg::Error> {
/// let mut client = pg::Prepared::new(client);
/// tag.insert(&client).await?;
/// db::atomic(&mut client, async |tx| tag.insert(tx).await).await?;
/// client.client().execute("DELETE FROM tag", &[]).await?;
/// # Ok(()) }
/// ```
pub struct Prepared {
    pub(super) client: Client,
    cache: StatementCache,
}

impl Prepared {
    /// Nothing is prepared until it is first used.
    #[must_use]
    pub fn new(client: Client) -> Self {
        Self { client, cache: StatementCache::default() }
    }

    /// The client, for queries of your own.
    pub fn client(&self) -> &Client {
        &self.client
    }

    /// Closes the prepared statements, and gives the client back.
    pub fn into_inner(self) -> Client {
        self.client
    }

    pub(super) fn handle(&self) -> Handle<'_> {
        Handle { client: &self.client, cache: Some(&self.cache) }
    }
}

impl fmt::Debug for Prepared {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Prepared").field("statements", &self.cache.lock().len()).finish()
    }
}

#[derive(Default)]
pub(super) struct StatementCache(Mutex<HashMap<String, tokio_postgres::Statement>>);

impl StatementCache {
    fn lock(&self) -> MutexGuard<'_, HashMap<String, tokio_postgres::Statement>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self, statement: &Statement) -> Option<tokio_postgres::Statement> {
        let prepared = self.lock().get(&*statement.sql)?.clone();
        let types = statement.params.iter().map(value::type_of);
        prepared.params().iter().cloned().eq(types).then_some(prepared)
    }

    pub async fn run(
        &self,
        client: &Client,
        statement: &Statement,
        can_retry: bool,
    ) -> Result<RowStream, tokio_postgres::Error> {
        if let Some(prepared) = self.get(statement) {
            match client.query_raw(&prepared, &statement.params).await {
                // The session has forgotten it, as after DISCARD ALL, or its plan cannot be kept.
                Err(error)
                    if error.code().is_some_and(|it| matches!(it.code(), "26000" | "0A000")) =>
                {
                    self.lock().clear();
                    if !can_retry {
                        return Err(error);
                    }
                }
                answer => return answer,
            }
        }
        let types: Vec<_> = statement.params.iter().map(value::type_of).collect();
        let prepared = client.prepare_typed(&statement.sql, &types).await?;
        self.keep(&statement.sql, prepared.clone());
        client.query_raw(&prepared, &statement.params).await
    }

    fn keep(&self, sql: &str, prepared: tokio_postgres::Statement) {
        let mut kept = self.lock();
        if kept.len() == MOST_STATEMENTS {
            kept.clear();
        }
        kept.insert(sql.to_owned(), prepared);
    }
}
