//! PgBouncer in transaction mode.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use constraints::db::{self, Atomic, ErrorKind, Isolation, Lock};
use constraints::prelude::*;
use constraints_tests::{Database, Supervised, scratch_folder};
use futures_util::future::join_all;
use tokio_postgres::config::Host;

use super::driver::{Client, connect_to, execute_with, models};
use super::shop;
use crate::models::{Line, Product, line, product};
use crate::stage::{count, kind, number, refusal};

/// Hands out its three server connections in turn, so no client keeps one between transactions.
async fn pgbouncer(database: &Database) -> (Supervised, PathBuf) {
    let (server, folder) = (database.config(), scratch_folder());
    let host = match &server.get_hosts()[0] {
        Host::Unix(path) => path.display().to_string(),
        Host::Tcp(name) => name.clone(),
    };
    let password = server.get_password().map(String::from_utf8_lossy);
    let settings = format!(
        "[databases]\nshop = host={host} port={} dbname={} user={} {}\n\
         [pgbouncer]\nunix_socket_dir = {}\nlisten_port = 5432\nauth_type = any\n\
         pool_mode = transaction\ndefault_pool_size = 3\nserver_round_robin = 1\n",
        server.get_ports().first().unwrap_or(&5432),
        server.get_dbname().unwrap(),
        server.get_user().unwrap(),
        password.map(|password| format!("password='{password}'")).unwrap_or_default(),
        folder.display(),
    );
    std::fs::write(folder.join("pgbouncer.ini"), settings).unwrap();
    let path = std::env::var_os("PATH").unwrap_or_default();
    let program = std::env::split_paths(&path)
        .chain([PathBuf::from("/usr/sbin")])
        .map(|folder| folder.join("pgbouncer"))
        .find(|program| program.is_file())
        .expect("pgbouncer is not installed: run scripts/test, which installs it");
    let pooler =
        Supervised::start(&folder, "TERM", &[program.as_os_str(), OsStr::new("pgbouncer.ini")]);
    while !pooler.log().contains("process up") {
        assert!(!pooler.log().contains("FATAL"), "{}", pooler.log());
        tokio::time::sleep(std::time::Duration::from_millis(10)).await;
    }
    let clients = join_all((0..3).map(|_| through(&folder))).await;
    for sql in ["BEGIN", "COMMIT"] {
        join_all(clients.iter().map(async |it| it.batch_execute(sql).await.unwrap())).await;
    }
    (pooler, folder)
}

async fn through(pooler: &Path) -> Client {
    connect_to(pooler, "anyone", "shop").await
}

/// Uses every kind of statement that the library sends. It sells one lamp and adds four lines.
async fn exercise(client: &mut Client, name: &str) -> Result<(), db::Error> {
    let own = product(name);
    own.validate_db_new(client).await?;
    let id = own.insert(client).await?.id;
    assert_eq!(refusal(own.insert(client).await), "That name is taken.");
    Product::update(id).add(Product::COLUMNS.price, 1).run(client).await?;
    assert_eq!(Product::get(client, id).await?.price, 2);
    Line::insert_many(client, &[line(1)]).await?;

    let options = Atomic::new().isolation(Isolation::ReadCommitted);
    let escaped =
        options.lock_timeout(std::time::Duration::from_secs(77)).run(&mut *client, async |tx| {
            tx.advisory_lock("sale").await?;
            let mut rows = Product::lock_many(tx, &[id, 1], Lock::default()).await?;
            rows[0].in_stock -= 1;
            rows[0].save(tx).await?;
            tx.atomic(async |tx| own.insert(tx).await).await.unwrap_err();
            execute_with(tx, "INSERT INTO line (invoice_id, amount) VALUES (1, $1)", 1).await?;
            Line::copy_in(tx, &[line(1)]).await?;
            let row =
                models::<Product>(tx, &format!("SELECT * FROM product WHERE id = {id}")).await?;
            tx.atomic(async |tx| line(1).insert(tx).await).await.map(|_| row)
        });
    assert_eq!(escaped.await?[0].name, name);

    let swallowing = db::atomic(&mut *client, async |tx| own.insert(tx).await.map(drop).or(Ok(())));
    assert_eq!(kind(swallowing.await), ErrorKind::Aborted);
    Product::delete(client, id).await
}

#[tokio::test]
async fn everything_works_behind_pgbouncer_in_transaction_mode() {
    let (database, observer) = shop().await;
    let (_pooler, folder) = pgbouncer(&database).await;
    let mut clients = join_all((0..8).map(|_| through(&folder))).await;
    let backend = async || number(&clients[0], "pg_backend_pid()").await;
    assert_ne!(backend().await, backend().await, "the server connection changes under a client");

    let work = clients
        .iter_mut()
        .zip(0..)
        .map(async |(client, n)| exercise(client, &format!("p{n}")).await);
    join_all(work).await.into_iter().for_each(Result::unwrap);
    assert_eq!(Product::get(&observer, 1).await.unwrap().in_stock, 2);
    assert_eq!(count(&observer, "line").await, 8 * 4);

    // All server connections are free again, and nothing is left on either.
    for client in &clients[..3] {
        client.batch_execute("BEGIN").await.unwrap();
        assert_eq!(count(client, "pg_prepared_statements").await, 0);
        assert_eq!(
            count(client, "pg_settings WHERE name = 'lock_timeout' AND setting = '0'").await,
            1
        );
    }
}

#[derive(SqlType, Clone, Copy, Debug, PartialEq)]
#[sql_type(native = "tide")]
enum Tide {
    Low,
    High,
}

#[derive(SqlType, Clone, Copy, Debug, PartialEq)]
#[sql_type(domain = "depth")]
#[constraint(check = self > 0)]
struct Depth(i32);

#[derive(Model, Clone, Debug, PartialEq)]
struct Sounding {
    #[column(primary_key)]
    depth: Depth,
    tide: Tide,
    tides: Vec<Tide>,
    depths: Vec<Depth>,
}

#[tokio::test]
async fn named_types_work_behind_pgbouncer() {
    let (database, _) = super::with(&constraints::schema![Sounding].unwrap().create_sql()).await;
    let (_pooler, folder) = pgbouncer(&database).await;
    let work = (1..=8).map(async |n| {
        let client = through(&folder).await;
        let (depth, tides) = (Depth(n), vec![Tide::High, Tide::Low]);
        let rows = [Sounding { depth, tide: Tide::Low, tides, depths: vec![depth] }];
        assert_eq!(Sounding::insert_many(&client, &rows).await.unwrap(), rows);
        let risen = Sounding::update(depth).set(Sounding::COLUMNS.tide, Tide::High);
        assert_eq!(risen.run(&client).await.unwrap().tide, Tide::High);
        assert_eq!(kind(rows[0].insert(&client).await), ErrorKind::Refused);
    });
    join_all(work).await;
}
