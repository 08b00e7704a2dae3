//! The cost of writes and transactions, as ratios to the same work by hand on the same driver.
//!
//! `taskset -c 0 cargo run --release -p constraints-benches --bin writes`
//!
//! The two sides take turns on one connection, so that a noisy machine slows both. Each figure is
//! the median over the rounds. The server is local and does not wait for its disk, which leaves the
//! library's own cost as visible as it can be.

mod on_sqlx;
mod on_tokio_postgres;

use std::time::Instant;

use constraints::db;
use constraints::prelude::*;
use constraints_tests::Database;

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
const UNNEST: &str = "INSERT INTO parcel (number, recipient, grams, fragile) \
                      SELECT * FROM unnest($1::bigint[], $2::text[], $3::integer[], $4::boolean[]) \
                      RETURNING id, number, recipient, grams, fragile";
const LOCK: &str =
    "SELECT id, number, recipient, grams, fragile FROM parcel WHERE id = $1 FOR NO KEY UPDATE";
const UPDATE: &str =
    "UPDATE parcel SET grams = $2 WHERE id = $1 RETURNING id, number, recipient, grams, fragile";
const PLAIN: &str = "UPDATE parcel SET grams = grams + 1 WHERE id = $1";

/// Rounds, and calls in each.
const SMALL: (usize, i64) = (301, 50);
const LARGE: (usize, i64) = (9, 1);

impl Parcel {
    fn new(number: i64) -> Self {
        Self { id: 0, number, recipient: format!("Recipient {number}"), grams: 500, fragile: false }
    }

    fn many() -> Vec<Self> {
        (0..100_000).map(Self::new).collect()
    }

    fn arrays(rows: &[Self]) -> (Vec<i64>, Vec<&str>, Vec<i32>, Vec<bool>) {
        rows.iter().map(|it| (it.number, it.recipient.as_str(), it.grams, it.fragile)).collect()
    }
}

type Outcome = Result<(), db::Error>;

/// The library's side of "lock, save, insert".
async fn reweigh(tx: &db::Tx<'_, impl db::Driver>, number: i64) -> Outcome {
    let mut first = Parcel::lock(tx, 1).await?;
    first.grams += 1;
    first.save(tx).await?;
    Parcel::new(number).insert(tx).await.map(drop)
}

struct Bench<C> {
    connection: C,
    /// A second connection, which empties the table.
    admin: tokio_postgres::Client,
}

impl<C> Bench<C> {
    /// Times `calls` calls of each side in each round, on a table that holds only parcel 1.
    async fn compare(
        &mut self,
        (name, target): (&str, Option<f64>),
        (rounds, calls): (usize, i64),
        library: impl AsyncFn(&mut C, i64) -> Outcome,
        by_hand: impl AsyncFn(&mut C, i64) -> Outcome,
    ) -> Outcome {
        let reset = "TRUNCATE parcel RESTART IDENTITY; INSERT INTO parcel VALUES (DEFAULT, -1, 'a', 1, true)";
        let mut times = [Vec::new(), Vec::new()];
        for round in 0..rounds {
            for side in [round % 2, 1 - round % 2] {
                self.admin.batch_execute(reset).await?;
                let mut call = async |n| match side {
                    0 => library(&mut self.connection, n).await,
                    _ => by_hand(&mut self.connection, n).await,
                };
                // TRUNCATE makes the server plan a prepared statement again.
                if calls > 1 {
                    call(calls).await?;
                }
                let start = Instant::now();
                for n in 0..calls {
                    call(n).await?;
                }
                times[side].push(start.elapsed().as_secs_f64() * 1e6 / calls as f64);
            }
        }
        let ratio =
            median(times[0].iter().zip(&times[1]).map(|(ours, bare)| ours / bare).collect());
        let verdict = match target {
            Some(target) if ratio <= target => format!("within {target}"),
            Some(target) => format!("MISSES {target}"),
            None => String::new(),
        };
        let [ours, bare] = times.map(median);
        println!("  {name:42} {ours:10.1} {bare:10.1} {ratio:6.2}  {verdict}");
        Ok(())
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// One thread, so that a hand-over between threads adds no noise to either side.
#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (database, _) = Database::with(&constraints::schema![Parcel]?.create_sql()).await;
    println!("{:44} {:>10} {:>10} {:>6}", "", "library µs", "by hand µs", "ratio");
    on_sqlx::run(&database).await?;
    on_tokio_postgres::prepared(&database).await?;
    Ok(on_tokio_postgres::unprepared(&database).await?)
}
