//! The runner's tests, each of which is compiled once for every driver.

#![allow(clippy::duplicate_mod, reason = "that is the purpose")]

use std::task::Poll;

use futures_util::future::poll_fn;

mod drivers;

macro_rules! on_driver {
    () => {
        #[path = "files.rs"]
        mod files;
        #[path = "history.rs"]
        mod history;
        #[path = "interruption.rs"]
        mod interruption;
        #[path = "resuming.rs"]
        mod resuming;
        #[path = "roles.rs"]
        mod roles;
        #[path = "settings.rs"]
        mod settings;
        #[path = "steps.rs"]
        mod steps;

        /// A database in which this SQL has run, and the connection that ran it.
        async fn database(sql: &str) -> (constraints_tests::Database, Connection) {
            let database = constraints_tests::Database::new().await;
            let mut connection = connect(&database).await;
            ask(&mut connection, sql).await;
            (database, connection)
        }
    };
}

#[path = "."]
mod on_tokio_postgres {
    on_driver!();

    type Connection = tokio_postgres::Client;

    async fn connect(database: &constraints_tests::Database) -> Connection {
        database.connect().await
    }

    fn shared(connection: &mut Connection) -> &Connection {
        connection
    }

    async fn ask(connection: &mut Connection, sql: &str) -> Vec<String> {
        crate::project::rows(connection, sql).await
    }
}

#[path = "."]
mod on_sqlx {
    use sqlx::{AssertSqlSafe, Connection as _, Executor, Row};

    on_driver!();

    type Connection = sqlx::PgConnection;

    pub async fn connect(database: &constraints_tests::Database) -> Connection {
        Connection::connect(&database.url()).await.unwrap()
    }

    fn shared(connection: &mut Connection) -> constraints::db::Lent<'_> {
        constraints::db::lend(connection)
    }

    pub async fn ask(connection: &mut Connection, sql: &str) -> Vec<String> {
        let rows = connection.fetch_all(AssertSqlSafe(sql)).await.unwrap();
        let text = |row: &sqlx::postgres::PgRow| {
            let value = |at| row.get_unchecked::<Option<&str>, _>(at).unwrap_or("NULL");
            (0..row.len()).map(value).collect::<Vec<_>>().join("|")
        };
        rows.iter().map(text).collect()
    }
}

/// What a run must leave as it found it.
const STATE: &str = "
    SELECT name || '=' || setting FROM pg_settings WHERE name NOT LIKE 'plpgsql.%'
    UNION ALL SELECT concat_ws(' ', session_user, current_user, current_setting('app.tenant', true),
                               nullif(current_setting('app.other', true), ''), to_regclass('scratch'))
    UNION ALL SELECT 'lock' FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()
    UNION ALL SELECT 'open' WHERE transaction_timestamp() <> statement_timestamp()
    ORDER BY 1";

/// Drops the future once it has waited for the server this many times. Returns whether it had finished.
async fn cut_off<T>(waits: usize, future: impl Future<Output = T>) -> bool {
    let (mut future, mut polls) = (Box::pin(future), 0);
    poll_fn(|context| match future.as_mut().poll(context) {
        Poll::Ready(_) => Poll::Ready(true),
        Poll::Pending if polls == waits => Poll::Ready(false),
        Poll::Pending => {
            polls += 1;
            Poll::Pending
        }
    })
    .await
}

fn migrator(files: &[(&str, &str)]) -> constraints::migrate::Migrator {
    crate::project::Folder::with_files(files).migrator()
}

/// Roles belong to the whole server, so each test names its own.
fn role(name: &str) -> String {
    format!("DO $$ BEGIN CREATE ROLE {name}; EXCEPTION WHEN duplicate_object THEN END $$;")
}
