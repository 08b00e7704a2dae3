//! The user's own SQL in a transaction on tokio-postgres.

use constraints_core::report::wording::counted;
use futures_util::future::BoxFuture;
use futures_util::{FutureExt, TryStreamExt};
use tokio::sync::oneshot;
use tokio_postgres::types::ToSql;
use tokio_postgres::{Client, Row, Statement};

use super::tx::Tx;
use crate::db::effects::Effects;
use crate::db::error::{Error, ErrorKind};
use crate::db::executor::check_size;
use crate::db::queue::Request;
use crate::driver::Native;
use crate::driver::tokio_postgres::{Encoded, TokioPostgres};

type Params<'p> = &'p [&'p (dyn ToSql + Sync)];
type Sending<'c, T> = BoxFuture<'c, Result<T, tokio_postgres::Error>>;

/// Sends a prepared statement, which has this SQL, with its parameters.
type Run<T> = for<'c> fn(&'c Client, Statement, String, Vec<Encoded>) -> Sending<'c, T>;

impl Tx<'_, TokioPostgres> {
    /// Runs a statement, and gives the number of rows that it changed.
    ///
    /// ```no_run
    /// # use constraints::pg;
    /// # async fn example(client: &mut tokio_postgres::Client) -> Result<u64, pg::Error> {
    /// pg::atomic(client, async |tx| tx.execute("DELETE FROM basket WHERE id = $1", &[&7]).await).await
    /// # }
    /// ```
    pub async fn execute(&self, sql: &str, params: Params<'_>) -> Result<u64, Error> {
        let run: Run<u64> = |client, prepared, _, params| {
            async move { client.execute_raw(&prepared, &params).await }.boxed()
        };
        self.prepare_and_run(sql, params, run).await
    }

    /// Runs statements that are parted by semicolons and have no parameters.
    pub async fn batch_execute(&self, sql: &str) -> Result<(), Error> {
        let effects = Effects::of_sql(sql)?;
        check_size(sql.len(), &effects)?;
        let sql = sql.to_owned();
        let (request, _) =
            native(true, |client| async move { client.batch_execute(&sql).await }.boxed());
        self.queue().run(request, effects).await.map(drop)
    }

    /// Runs a query, and gives its rows.
    pub async fn query(&self, sql: &str, params: Params<'_>) -> Result<Vec<Row>, Error> {
        // A row keeps its prepared statement alive. One that left the block would leave the statement
        // on a pooler's server connection, where another process would collide with its name.
        let run: Run<Vec<Row>> = |client, prepared, sql, params| {
            let typed: Vec<_> = params.into_iter().zip(prepared.params().to_vec()).collect();
            async move { client.query_typed_raw(&sql, typed).await?.try_collect().await }.boxed()
        };
        self.prepare_and_run(sql, params, run).await
    }

    /// Runs a query that gives at most one row. More are a [`Usage`](ErrorKind::Usage) error.
    pub async fn query_opt(&self, sql: &str, params: Params<'_>) -> Result<Option<Row>, Error> {
        let mut rows = self.query(sql, params).await?;
        if rows.len() > 1 {
            let text = format!("the query gave {} rows, where one was expected", rows.len());
            return Err(Error::new(ErrorKind::Usage, text));
        }
        Ok(rows.pop())
    }

    /// Runs a query that gives exactly one row. None is [`NotFound`](ErrorKind::NotFound).
    pub async fn query_one(&self, sql: &str, params: Params<'_>) -> Result<Row, Error> {
        let row = self.query_opt(sql, params).await?;
        row.ok_or_else(|| Error::new(ErrorKind::NotFound, "the query gave no row"))
    }

    async fn prepare_and_run<T: Send + 'static>(
        &self,
        sql: &str,
        params: Params<'_>,
        run: Run<T>,
    ) -> Result<T, Error> {
        let (queue, effects, text) = (self.queue(), Effects::of_sql(sql)?, sql.to_owned());
        check_size(sql.len(), &effects)?;
        if params.is_empty() {
            let (request, result) = native(false, move |client| {
                Box::pin(async move {
                    let prepared = client.prepare(&text).await?;
                    Ok(match encode(&prepared, &[]) {
                        Ok(params) => Ok(run(client, prepared, text, params).await?),
                        Err(error) => Err(error),
                    })
                })
            });
            queue.run(request, effects).await?;
            return received(result)?;
        }
        // The parameters are borrowed, and can be encoded only once the server has named their
        // types. So this future has to come back for that, and its place is held meanwhile.
        let (request, prepared) =
            native(false, |client| async move { client.prepare(&text).await }.boxed());
        let (answer, place) = (queue.run(request, Effects::default()), queue.reserve());
        answer.await?;
        let prepared = received(prepared)?;
        let (params, text) = (encode(&prepared, params)?, sql.to_owned());
        check_size(params.iter().map(Encoded::size).sum(), &effects)?;
        let (request, result) = native(true, move |client| run(client, prepared, text, params));
        place.fill(request, None, effects).await?;
        received(result)
    }
}

fn native<T: Send + 'static>(
    pipelines: bool,
    call: impl for<'c> FnOnce(&'c Client) -> Sending<'c, T> + Send + 'static,
) -> (Request, oneshot::Receiver<T>) {
    let (sender, receiver) = oneshot::channel();
    let call = Native::TokioPostgres(Box::new(move |client| {
        Box::pin(async move {
            _ = sender.send(call(client).await?);
            Ok(())
        })
    }));
    (Request::Native { call, pipelines }, receiver)
}

fn received<T>(mut receiver: oneshot::Receiver<T>) -> Result<T, Error> {
    receiver.try_recv().map_err(|_| Error::new(ErrorKind::Database, "the driver gave no answer"))
}

fn encode(prepared: &Statement, params: Params<'_>) -> Result<Vec<Encoded>, Error> {
    let types = prepared.params();
    if types.len() != params.len() {
        let takes = counted(types.len(), "parameter");
        let text = format!("the query takes {takes}, and was given {}", params.len());
        return Err(Error::new(ErrorKind::Usage, text));
    }
    let encoded = params.iter().zip(types).zip(1..).map(|((value, ty), number)| {
        Encoded::new(*value, ty).map_err(|cause| {
            let text = format!("parameter ${number} cannot be sent as {ty}");
            Error::new(ErrorKind::Database, text).caused_by(cause)
        })
    });
    encoded.collect()
}
