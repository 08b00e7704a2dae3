//! Adds a CHECK, a unique rule, a foreign key and NOT NULL to a large table under a steady writer,
//! by the generated files and by the plain statements, and compares the writer's longest stalls.
//!
//! `cargo run --release -p constraints-benches --bin live_migration [ROWS]`

use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use constraints::build::Generator;
use constraints::migrate::{self, Migrator};
use constraints_tests::Database;
use tokio_postgres::Client;

const TARGET: f64 = 20.0;

#[derive(constraints::Model)]
struct Customer {
    #[column(primary_key)]
    id: i64,
}

#[derive(constraints::Model)]
#[model(table = "sale")]
struct Loose {
    #[column(primary_key)]
    id: i64,
    customer_id: i64,
    reference: i64,
    amount: Option<i32>,
}

#[derive(constraints::Model)]
#[model(table = "sale")]
struct Strict {
    #[column(primary_key)]
    id: i64,
    #[constraint(foreign_key(references = Customer))]
    customer_id: i64,
    #[constraint(unique)]
    reference: i64,
    #[constraint(check = amount > 0)]
    amount: i32,
}

/// Each runs in a transaction of its own, which is the kindest to the writer.
const PLAIN: [&str; 4] = [
    "ALTER TABLE sale ADD CONSTRAINT sale_amount_check CHECK (amount > 0)",
    "ALTER TABLE sale ADD CONSTRAINT sale_reference_key UNIQUE (reference)",
    "ALTER TABLE sale ADD CONSTRAINT sale_customer_id_fkey FOREIGN KEY (customer_id) REFERENCES customer",
    "ALTER TABLE sale ALTER amount SET NOT NULL",
];

type Outcome<T> = Result<T, Box<dyn Error>>;

/// Inserts a row about every millisecond. Returns the longest insert, and how many there were.
async fn write(
    client: Client,
    rows: i64,
    stop: Arc<AtomicBool>,
) -> Result<(Duration, i64), tokio_postgres::Error> {
    let insert = client.prepare("INSERT INTO sale VALUES ($1, 1, -$1::bigint, 1)").await?;
    let (mut longest, mut count) = (Duration::ZERO, 0);
    while !stop.load(Ordering::Relaxed) {
        count += 1;
        let started = Instant::now();
        client.execute(&insert, &[&(rows + count)]).await?;
        longest = longest.max(started.elapsed());
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
    Ok((longest, count))
}

/// The writer's longest stall while `change` runs on a fresh table.
async fn stall(
    label: &str,
    migrator: &Migrator,
    rows: i64,
    change: impl AsyncFnOnce(&mut Client) -> Outcome<()>,
) -> Outcome<Duration> {
    let (database, mut client) = Database::with("").await;
    migrator.run_to(&mut client, 1).await?;
    client.batch_execute("INSERT INTO customer SELECT generate_series(1, 1000)").await?;
    // The references are scattered, as a real key's are.
    let fill = "INSERT INTO sale SELECT n, n % 1000 + 1, n * 2654435761 % 4294967296, 1 FROM generate_series(1, $1::bigint) n";
    client.execute(fill, &[&rows]).await?;
    for settle in ["VACUUM ANALYZE", "CHECKPOINT"] {
        client.batch_execute(settle).await?;
    }

    let stop = Arc::new(AtomicBool::new(false));
    let writer = tokio::spawn(write(database.connect().await, rows, stop.clone()));
    tokio::time::sleep(Duration::from_millis(200)).await;
    let started = Instant::now();
    change(&mut client).await?;
    let took = started.elapsed();
    stop.store(true, Ordering::Relaxed);
    let (longest, writes) = writer.await??;

    if let Some(drift) =
        migrate::drift(&mut client, &constraints::schema![Customer, Strict]?).await?.first()
    {
        return Err(format!("{label}: {drift}").into());
    }
    println!("{label:17} took {took:8.2?}, longest stall {longest:9.2?}, {writes} writes");
    Ok(longest)
}

#[tokio::main]
async fn main() -> Outcome<()> {
    let rows = match std::env::args().nth(1) {
        Some(rows) => rows.parse().map_err(|_| format!("`{rows}` is not a number of rows"))?,
        None => 5_000_000,
    };
    let folder = tempfile::tempdir()?;
    Generator::new(&constraints::schema![Customer, Loose]?, &folder).write("start")?;
    Generator::new(&constraints::schema![Customer, Strict]?, &folder).write("rules")?;
    let migrator = Migrator::from_folder(&folder)?;

    println!("{rows} rows");
    let plain = stall("plain statements", &migrator, rows, async |client| {
        for statement in PLAIN {
            client.batch_execute(statement).await?;
        }
        Ok(())
    })
    .await?;
    let generated = stall("generated files", &migrator, rows, async |client| {
        Ok(migrator.run(client).await.map(drop)?)
    })
    .await?;

    let ratio = plain.as_secs_f64() / generated.as_secs_f64();
    let verdict = if ratio >= TARGET { "met" } else { "missed" };
    println!(
        "the longest stall is 1/{ratio:.0} of the plain statements'; the target of 1/{TARGET} is {verdict}"
    );
    Ok(())
}
