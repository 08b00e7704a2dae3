//! The cost of writes and transactions, as ratios to the same statements on bare tokio-postgres.
//!
//! `cargo run --release -p constraints-benches --bin writes`
//!
//! The two sides take turns on one connection, so that a noisy machine slows both. Each figure is
//! the median over the rounds. The server is local and does not wait for its disk, which leaves the
//! library's own cost as visible as it can be.

use std::hint::black_box;
use std::pin::pin;
use std::time::Instant;

use constraints::pg;
use constraints::prelude::*;
use constraints_tests::Database;
use tokio_postgres::binary_copy::BinaryCopyInWriter;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Client, GenericClient, Row};

#[derive(Model)]
struct Parcel {
    #[column(primary_key, identity)]
    id: i64,
    #[constraint(unique)]
    number: i64,
    #[column(varchar = 40)]
    #[constraint(check = !recipient.is_empty())]
    recipient: String,
    #[constraint(check = grams > 0)]
    grams: i32,
    fragile: bool,
}

const INSERT: &str = "INSERT INTO parcel (number, recipient, grams, fragile) VALUES ($1, $2, $3, $4) \
                      RETURNING id, number, recipient, grams, fragile";
const LOCK: &str =
    "SELECT id, number, recipient, grams, fragile FROM parcel WHERE id = $1 FOR NO KEY UPDATE";
const UPDATE: &str =
    "UPDATE parcel SET grams = $2 WHERE id = $1 RETURNING id, number, recipient, grams, fragile";
const COPY: &str = "COPY parcel (number, recipient, grams, fragile) FROM STDIN (FORMAT binary)";
const TYPES: [Type; 4] = [Type::INT8, Type::TEXT, Type::INT4, Type::BOOL];

impl Parcel {
    fn new(number: i64) -> Self {
        Self { id: 0, number, recipient: format!("Recipient {number}"), grams: 500, fragile: false }
    }

    fn values(&self) -> [&(dyn ToSql + Sync); 4] {
        [&self.number, &self.recipient, &self.grams, &self.fragile]
    }

    fn read(row: &Row) -> Self {
        let (id, number, recipient) = (row.get(0), row.get(1), row.get(2));
        Self { id, number, recipient, grams: row.get(3), fragile: row.get(4) }
    }
}

type Outcome = Result<(), pg::Error>;

async fn bare_insert(client: &impl GenericClient, number: i64) -> Outcome {
    let parcel = Parcel::new(number);
    let params: Vec<_> = parcel.values().into_iter().zip(TYPES).collect();
    black_box(Parcel::read(&client.query_typed(INSERT, &params).await?[0]));
    Ok(())
}

async fn bare_copy(client: &mut Client, parcels: &[Parcel]) -> Outcome {
    let mut writer = pin!(BinaryCopyInWriter::new(client.copy_in(COPY).await?, &TYPES));
    for parcel in parcels {
        writer.as_mut().write(&parcel.values()).await?;
    }
    assert_eq!(writer.finish().await?, parcels.len() as u64);
    Ok(())
}

/// Times `calls` calls of each side in each round, on a table that holds only parcel 1.
async fn compare(
    client: &mut Client,
    (name, target): (&str, Option<f64>),
    (rounds, calls): (usize, i64),
    library: impl AsyncFn(&mut Client, i64) -> Outcome,
    bare: impl AsyncFn(&mut Client, i64) -> Outcome,
) -> Outcome {
    let reset =
        "TRUNCATE parcel RESTART IDENTITY; INSERT INTO parcel VALUES (DEFAULT, -1, 'a', 1, true)";
    let mut times = [Vec::new(), Vec::new()];
    for round in 0..rounds {
        for side in [round % 2, 1 - round % 2] {
            client.batch_execute(reset).await?;
            let start = Instant::now();
            for call in 0..calls {
                if side == 0 { library(client, call).await? } else { bare(client, call).await? }
            }
            times[side].push(start.elapsed().as_secs_f64() * 1e6 / calls as f64);
        }
    }
    let ratio = median(times[0].iter().zip(&times[1]).map(|(ours, bare)| ours / bare).collect());
    let verdict = match target {
        Some(target) if ratio <= target => format!("within {target}"),
        Some(target) => format!("MISSES {target}"),
        None => String::new(),
    };
    let [ours, bare] = times.map(median);
    println!("{name:52} {ours:10.1} {bare:10.1} {ratio:6.2}  {verdict}");
    Ok(())
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// One thread, so that a hand-over between threads adds no noise to either side.
#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (_database, mut client) = Database::with(&constraints::schema![Parcel]?.create_sql()).await;
    Ok(run(&mut client).await?)
}

async fn run(client: &mut Client) -> Outcome {
    println!("{:52} {:>10} {:>10} {:>6}", "", "library µs", "bare µs", "ratio");
    let small = (301, 50);
    let insert = async |client: &mut Client, n| Parcel::new(n).insert(client).await.map(drop);
    let bare = async |client: &mut Client, n| bare_insert(client, n).await;
    compare(client, ("insert", Some(1.1)), small, insert, bare).await?;

    let prepared = client.prepare(INSERT).await?;
    let bare = async |client: &mut Client, n| {
        black_box(Parcel::read(&client.query_one(&prepared, &Parcel::new(n).values()).await?));
        Ok(())
    };
    compare(client, ("insert, against a statement prepared once", None), small, insert, bare)
        .await?;

    let library = async |client: &mut Client, n| {
        pg::atomic(client, async |tx| Parcel::new(n).insert(tx).await.map(drop)).await
    };
    let bare = async |client: &mut Client, n| {
        let tx = client.transaction().await?;
        bare_insert(&tx, n).await?;
        Ok(tx.commit().await?)
    };
    compare(client, ("atomic: insert", Some(1.1)), small, library, bare).await?;

    let library = async |client: &mut Client, n| {
        pg::atomic(client, async |tx| {
            let mut first = Parcel::lock(tx, 1).await?;
            first.grams += 1;
            first.save(tx).await?;
            Parcel::new(n).insert(tx).await.map(drop)
        })
        .await
    };
    let bare = async |client: &mut Client, n| {
        let (tx, key) = (client.transaction().await?, 1_i64);
        let grams = Parcel::read(&tx.query_typed(LOCK, &[(&key, Type::INT8)]).await?[0]).grams + 1;
        let saved = tx.query_typed(UPDATE, &[(&key, Type::INT8), (&grams, Type::INT4)]).await?;
        black_box(Parcel::read(&saved[0]));
        bare_insert(&tx, n).await?;
        Ok(tx.commit().await?)
    };
    compare(client, ("atomic: lock, save, insert", Some(1.1)), small, library, bare).await?;

    let sql = "UPDATE parcel SET grams = grams + 1 WHERE id = $1";
    let library = async |client: &mut Client, _| {
        pg::atomic(client, async |tx| tx.execute(sql, &[&1_i64]).await.map(drop)).await
    };
    let bare = async |client: &mut Client, _| {
        let tx = client.transaction().await?;
        tx.execute(sql, &[&1_i64]).await?;
        Ok(tx.commit().await?)
    };
    compare(client, ("atomic: an update in plain SQL", Some(1.1)), small, library, bare).await?;

    let sql = "SELECT grams FROM parcel WHERE id = $1";
    let library = async |client: &mut Client, _| {
        pg::atomic(client, async |tx| tx.query_one(sql, &[&1_i64]).await.map(drop)).await
    };
    let bare = async |client: &mut Client, _| {
        let tx = client.transaction().await?;
        tx.query_one(sql, &[&1_i64]).await?;
        Ok(tx.commit().await?)
    };
    compare(client, ("atomic: a query in plain SQL", Some(1.1)), small, library, bare).await?;

    let parcels: Vec<_> = (0..100_000).map(Parcel::new).collect();
    let bare = async |client: &mut Client, _| bare_copy(client, &parcels).await;
    let library = async |client: &mut Client, _| {
        pg::atomic(client, async |tx| Parcel::copy_in(tx, &parcels).await.map(drop)).await
    };
    compare(client, ("copy_in of 100,000, against COPY", Some(1.5)), (9, 1), library, bare).await?;
    let library =
        async |client: &mut Client, _| Parcel::insert_many(client, &parcels).await.map(drop);
    let name = "insert_many of 100,000 with read-back, against COPY";
    compare(client, (name, None), (9, 1), library, bare).await
}
