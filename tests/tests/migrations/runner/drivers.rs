//! Each way of lending a database: pools, pointers to a client, and sqlx's own transaction.

use constraints::migrate::{self, Batch, DataStep, ErrorKind, Migrator, State, StepResult};
use constraints_tests::Database;
use sqlx::Connection;
use sqlx::postgres::PgPoolOptions;

use super::on_sqlx::{ask, connect};
use super::{STATE, cut_off, migrator};
use crate::project::{assert_says, models, rows};

const FILES: [(&str, &str); 2] = [
    ("1_a.up.sql", "SET work_mem = '7MB'; CREATE TEMP TABLE scratch (); CREATE TABLE t (a int)"),
    ("1_a.down.sql", "DROP TABLE t"),
];

struct OnSqlx;

impl DataStep for OnSqlx {
    async fn up(&self, batch: &Batch<'_>) -> StepResult {
        let mut connection = batch.connection().await?;
        // It is a savepoint, so committing it does not commit the runner's transaction.
        let mut inner = connection.begin().await?;
        sqlx::query("INSERT INTO t VALUES ($1)").bind(7).execute(&mut *inner).await?;
        Ok(inner.commit().await?)
    }

    async fn down(&self, _: &Batch<'_>) -> StepResult {
        Ok(())
    }
}

struct OnEither;

impl DataStep for OnEither {
    async fn up(&self, batch: &Batch<'_>) -> StepResult {
        batch.execute("INSERT INTO t VALUES (7)").await
    }

    async fn down(&self, _: &Batch<'_>) -> StepResult {
        Ok(())
    }
}

struct OnTokioPostgres;

impl DataStep for OnTokioPostgres {
    async fn up(&self, batch: &Batch<'_>) -> StepResult {
        let transaction: &tokio_postgres::Transaction<'_> = batch.transaction();
        transaction.execute("INSERT INTO t VALUES ($1)", &[&7]).await?;
        Ok(())
    }

    async fn down(&self, _: &Batch<'_>) -> StepResult {
        Ok(())
    }
}

fn with_step(step: impl DataStep) -> Migrator {
    migrator(&FILES).step(1, "fill", step)
}

#[tokio::test]
async fn a_dropped_run_leaves_a_pool_clean_and_can_be_finished() {
    let (database, migrator) = (Database::new().await, with_step(OnSqlx));
    let pool = PgPoolOptions::new().max_connections(1).connect(&database.url()).await.unwrap();
    let state = async || ask(&mut pool.acquire().await.unwrap(), STATE).await;
    let found = state().await;
    for waits in 0.. {
        let finished = cut_off(waits, migrator.run(&mut &pool)).await;
        assert_eq!(state().await, found, "waits: {waits}");
        migrator.run(&mut &pool).await.unwrap();
        assert_eq!(
            ask(&mut pool.acquire().await.unwrap(), "TABLE t").await,
            ["7"],
            "waits: {waits}"
        );
        if finished {
            break;
        }
        migrator.revert_to(&mut &pool, 0).await.unwrap();
    }
    let schema = models! { struct T { a: Option<i32> } };
    let task = tokio::spawn(async move {
        assert_eq!(migrator.status(&pool).await.unwrap()[1].state(), State::Applied);
        migrate::drift(&mut &pool, &schema).await.unwrap()
    });
    assert_eq!(task.await.unwrap(), []);
}

#[tokio::test]
async fn a_run_in_sqlxs_transaction_is_kept_or_lost_with_it() {
    let (database, migrator) = (Database::new().await, with_step(OnEither));
    let mut connection = connect(&database).await;
    let found = ask(&mut connection, STATE).await;
    for waits in 0.. {
        let mut transaction = connection.begin().await.unwrap();
        ask(&mut transaction, "CREATE TABLE earlier ()").await;
        let finished = cut_off(waits, migrator.run(&mut transaction)).await;
        migrator.run(&mut transaction).await.unwrap();
        assert_eq!(ask(&mut transaction, "TABLE t; TABLE earlier").await, ["7"]);
        if finished {
            transaction.commit().await.unwrap();
            break;
        }
        transaction.rollback().await.unwrap();
        assert_eq!(
            ask(&mut connection, "SELECT to_regclass('t')").await,
            ["NULL"],
            "waits: {waits}"
        );
    }
    assert_eq!(ask(&mut connection, STATE).await, found);
    assert_eq!(migrator.run(&mut connection).await.unwrap(), []);
}

#[tokio::test]
async fn a_failure_leaves_the_callers_transaction_usable() {
    let database = Database::new().await;
    let mut connection = connect(&database).await;
    let mut transaction = connection.begin().await.unwrap();
    for (sql, kind) in
        [("SELECT nothing", ErrorKind::Database), ("-- no-transaction\nVACUUM", ErrorKind::Usage)]
    {
        let error =
            migrator(&[FILES[0], ("2_b.sql", sql)]).run(&mut transaction).await.unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
        assert_eq!(ask(&mut transaction, "SELECT count(*) FROM t").await, ["0"]);
    }
}

#[tokio::test]
async fn a_client_is_taken_through_any_pointer_and_is_not_moved() {
    async fn twice(migrator: &Migrator, client: &mut tokio_postgres::Client) -> usize {
        migrator.run(client).await.unwrap();
        migrator.status(client).await.unwrap();
        migrator.run(client).await.unwrap().len()
    }
    let database = Database::new().await;
    let manager = deadpool_postgres::Manager::new(database.config(), tokio_postgres::NoTls);
    let mut client =
        deadpool_postgres::Pool::builder(manager).build().unwrap().get().await.unwrap();
    assert_says(with_step(OnSqlx).run(&mut client).await.unwrap_err(), &["run on tokio-postgres"]);

    let migrator = with_step(OnTokioPostgres);
    assert_eq!(migrator.run(&mut client).await.unwrap().len(), 1);
    assert_eq!(migrator.dry_run(&client).await.unwrap(), "");
    assert_eq!(twice(&migrator, &mut client).await, 0);
    assert_eq!(rows(&client, "TABLE t").await, ["7"]);
}
