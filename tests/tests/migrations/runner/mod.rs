//! The runner's tests, each of which is compiled once for every driver.

macro_rules! on_driver {
    () => {
        #[path = "files.rs"]
        mod files;
        #[path = "resuming.rs"]
        mod resuming;
        #[path = "roles.rs"]
        mod roles;
        #[path = "settings.rs"]
        mod settings;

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

    async fn ask(connection: &mut Connection, sql: &str) -> Vec<String> {
        crate::project::rows(connection, sql).await
    }
}

fn migrator(files: &[(&str, &str)]) -> constraints::migrate::Migrator {
    crate::project::Folder::with_files(files).migrator()
}

/// Roles belong to the whole server, so each test names its own.
fn role(name: &str) -> String {
    format!("DO $$ BEGIN CREATE ROLE {name}; EXCEPTION WHEN duplicate_object THEN END $$;")
}
