//! A database for one test.

use std::sync::atomic::{AtomicUsize, Ordering};

use tokio_postgres::{Client, Config, NoTls};

use crate::cluster::CLUSTER;

#[derive(Clone, Copy, Debug)]
pub enum Locale {
    C,
    CUtf8,
    IcuEnglish,
}

impl Locale {
    pub const ALL: [Self; 3] = [Self::C, Self::CUtf8, Self::IcuEnglish];

    fn sql(self) -> &'static str {
        match self {
            Self::C => "LOCALE 'C'",
            Self::CUtf8 if cfg!(target_os = "macos") => "LOCALE 'en_US.UTF-8'",
            Self::CUtf8 => "LOCALE 'C.UTF-8'",
            Self::IcuEnglish => "LOCALE 'C' LOCALE_PROVIDER icu ICU_LOCALE 'en-US'",
        }
    }
}

/// An empty database, which is dropped with this value.
pub struct Database {
    name: String,
}

impl Database {
    pub async fn new() -> Self {
        Self::with_locale(Locale::CUtf8).await
    }

    pub async fn with_locale(locale: Locale) -> Self {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        let name = format!(
            "constraints_test_{}_{}",
            std::process::id(),
            NEXT.fetch_add(1, Ordering::Relaxed)
        );
        let create =
            format!("CREATE DATABASE {name} TEMPLATE template0 ENCODING 'UTF8' {}", locale.sql());
        connect(&server()).await.batch_execute(&create).await.expect("a database can be created");
        Self { name }
    }

    /// A database in which this SQL has run, and a connection to it.
    pub async fn with(sql: &str) -> (Self, Client) {
        let database = Self::new().await;
        let client = database.connect().await;
        if let Err(error) = client.batch_execute(sql).await {
            panic!("the server refuses the SQL: {error:?}\n{sql}");
        }
        (database, client)
    }

    pub async fn connect(&self) -> Client {
        connect(&self.config()).await
    }

    pub fn config(&self) -> Config {
        let mut config = server();
        config.dbname(&self.name);
        config
    }

    /// For sqlx, diesel and other programs.
    pub fn url(&self) -> String {
        let (address, query) =
            CLUSTER.url.split_at(CLUSTER.url.find('?').unwrap_or(CLUSTER.url.len()));
        let (scheme, rest) = address.split_once("://").expect("DATABASE_URL is a URL");
        format!("{scheme}://{}/{}{query}", rest.split('/').next().unwrap_or(rest), self.name)
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        let sql = format!("DROP DATABASE {} WITH (FORCE)", self.name);
        // The test's own runtime is waiting on this destructor.
        let drop = move || {
            let runtime = tokio::runtime::Builder::new_current_thread()
                .enable_all()
                .build()
                .expect("a runtime");
            runtime.block_on(async { connect(&server()).await.batch_execute(&sql).await })
        };
        _ = std::thread::spawn(drop).join();
    }
}

fn server() -> Config {
    CLUSTER.url.parse().expect("DATABASE_URL is a PostgreSQL URL")
}

/// A client whose connection runs on the current runtime.
pub async fn connect(config: &Config) -> Client {
    let (client, connection) =
        config.connect(NoTls).await.expect("the server accepts a connection");
    tokio::spawn(connection);
    client
}
