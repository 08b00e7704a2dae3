//! Random rules, through the real derive, against a real server: the verdict, the SQLSTATE and the
//! constraint's name must agree on every row. `scripts/differential` is the long run.

mod case;
mod json_schema;
mod named_types;
mod released;
mod sample;
mod server;
mod text_format;

#[allow(dead_code, unused_imports, reason = "not every seed uses every constant and type")]
#[allow(clippy::duplicated_attributes, reason = "it takes two deferred rules for a repeat")]
mod models {
    use constraints::Model;
    use constraints::types::{CiText, Interval, Range};
    use rust_decimal::Decimal;

    use crate::case::{Case, Generated, Reference, Trial};
    use crate::json_schema::Case as InJson;
    use crate::named_types::{Cheer, Mood, Percent, Share, Slug};
    use crate::sample::{Bound, Code, Daytime, Dice, NotSeven, Sample, State};

    pub const YES: bool = true;
    pub const TWO: i32 = 2;
    pub const SIZE: usize = 3;
    pub const WORD: &str = "aa";
    pub const PRIMES: [i32; 2] = [2, 3];
    pub const WORDS: &[&str] = &["a", "é"];
    pub const MOODS: [Mood; 2] = [Mood::Sad, Mood::Happy];
    pub const PRICES: [Decimal; 1] = [Decimal::ONE];
    pub const MOMENTS: [jiff::Timestamp; 1] = [jiff::Timestamp::constant(946_684_800, 0)];
    pub const BEFORE_CHRIST: Range<jiff::civil::Date> = Range::new(
        std::ops::Bound::Excluded(jiff::civil::date(-1, 12, 31)),
        std::ops::Bound::Included(jiff::civil::date(0, 12, 31)),
    );
    pub const JSON_TRUE: serde_json::Value = serde_json::Value::Bool(true);

    include!(concat!(env!("OUT_DIR"), "/models.rs"));
}

use std::collections::BTreeMap;

use constraints::Schema;
use constraints_tests::{Database, Locale};

use crate::case::{Case, Row, Trial};

/// Why the server and validation disagree on a row, if they do.
fn disagreement(
    schema: &Schema,
    row: &Row,
    server: &Result<u64, tokio_postgres::Error>,
) -> Option<String> {
    let own = row.verdict.as_ref().map(|all| all.first());
    let error = match server {
        Ok(_) => None,
        Err(error) if error.as_db_error().is_none() => {
            return Some(format!("the driver failed: {error:?}"));
        }
        Err(error) => error.as_db_error(),
    };
    let agree = match (own, error) {
        (None, None) => true,
        (Some(_), None) => false,
        // A rule that is left to the database may refuse the row first.
        (_, Some(error))
            if !row.left.is_empty()
                && error.constraint().is_none_or(|name| row.left.contains(&name)) =>
        {
            true
        }
        (None, Some(_)) => false,
        (Some(own), Some(error)) => {
            let listed = |name| {
                schema.messages().iter().any(|it| it.constraint() == Some(name) && it == own)
            };
            own.sqlstate() == error.code().code() && error.constraint().is_none_or(listed)
        }
    };
    let is_storable = own.is_none_or(|own| own.constraint().is_some());
    if is_storable && row.by_regex.is_some_and(|matches| matches != own.is_none()) {
        return Some(format!("the regex crate says {:?}, and validation {own:?}", row.by_regex));
    }
    let server = error.map(|error| (error.code().code(), error.constraint(), error.message()));
    (!agree).then(|| format!("the server says {server:?}\nvalidation says {own:?}"))
}

#[derive(Default)]
struct Tally {
    /// By SQLSTATE, "stored" or "left".
    verdicts: BTreeMap<String, usize>,
    failures: Vec<String>,
}

impl Tally {
    async fn run(
        &mut self,
        client: &tokio_postgres::Client,
        place: &str,
        case: &Case,
        schema: &Schema,
        rows: &[Row],
    ) {
        let ddl = schema.create_sql();
        let report = |problem: String| format!("{}\n\n{ddl}\nin {place}: {problem}", case.source);
        let verdicts = match server::verdicts(client, &ddl, rows).await {
            Ok(verdicts) => verdicts,
            Err(error) => {
                return self
                    .failures
                    .push(report(format!("the server refuses the DDL: {error:?}")));
            }
        };
        for (row, verdict) in
            rows.iter().zip(verdicts).filter_map(|(row, verdict)| Some((row, verdict?)))
        {
            let code = verdict
                .as_ref()
                .err()
                .and_then(|error| error.code())
                .map_or("stored", |code| code.code());
            *self
                .verdicts
                .entry(if row.left.is_empty() { code } else { "left" }.to_owned())
                .or_default() += 1;
            if let Some(problem) = disagreement(schema, row, &verdict) {
                self.failures.push(report(format!("{:?}\n{problem}", row.shown)));
                // In a batch, what follows a wrong verdict is wrong because of it.
                if case.trial == Trial::Batch {
                    break;
                }
            }
        }
    }
}

#[tokio::test]
async fn validation_gives_the_servers_verdict() {
    let count = std::env::var("DIFFERENTIAL_ROWS").map_or(120, |rows| rows.parse().unwrap());
    let (cases, mut tally) = (models::cases(), Tally::default());
    let mut schemas = Vec::new();
    for case in &cases {
        match (case.schema)() {
            Ok(schema) => schemas.push((case, schema)),
            // Now and then constants overflow, as in `i32::MIN * 2`.
            Err(error) => {
                assert!(error.to_string().contains("a constant in it"), "{error}\n{}", case.source)
            }
        }
    }
    assert!(
        schemas.len() * 10 >= cases.len() * 9,
        "only {} of {} models have a schema",
        schemas.len(),
        cases.len()
    );

    for locale in Locale::ALL {
        let database = Database::with_locale(locale).await;
        let client = database.connect().await;
        // No verdict may depend on the session's settings.
        let settings = "SET TimeZone = 'America/New_York'; SET DateStyle = 'SQL, DMY'; SET IntervalStyle = sql_standard";
        client
            .batch_execute(&format!(
                "CREATE EXTENSION btree_gist; SET synchronous_commit = off; {settings}"
            ))
            .await
            .unwrap();
        // Planning applies lengths before any domain's rule runs, as it does to literals. A generic
        // plan would take both in the order of the columns.
        client.batch_execute("SET plan_cache_mode = force_custom_plan").await.unwrap();
        let version: String = client.query_one("SHOW server_version", &[]).await.unwrap().get(0);
        let mut rng = fastrand::Rng::with_seed(
            format!("{} {version} {locale:?}", models::SEED)
                .bytes()
                .fold(0, |sum: u64, byte| sum.wrapping_mul(31) ^ u64::from(byte)),
        );
        for (case, schema) in &schemas {
            tally
                .run(
                    &client,
                    &format!("PostgreSQL {version}, {locale:?}"),
                    case,
                    schema,
                    &(case.rows)(rng.fork(), count),
                )
                .await;
        }
    }

    let total: usize = tally.verdicts.values().sum();
    let rules: usize =
        schemas.iter().map(|(case, _)| case.source.matches("#[constraint").count()).sum();
    let left = tally.verdicts.get("left").copied().unwrap_or_default();
    println!(
        "seed {} rules {rules} verdicts {} left {left} disagreements {} {:?}",
        models::SEED,
        total - left,
        tally.failures.len(),
        tally.verdicts
    );
    let mut sources: Vec<_> = tally.failures.iter().collect();
    sources.dedup_by_key(|failure| failure.split("\n\n").next());
    sources.iter().for_each(|failure| println!("{failure}\n"));
    if let Some(smallest) = tally.failures.iter().min_by_key(|failure| failure.len()) {
        panic!(
            "{} disagreements with DIFFERENTIAL_SEED={}. The smallest:\n\n{smallest}",
            tally.failures.len(),
            models::SEED
        );
    }
    // The run is worth something only if the rows reach every kind of verdict, and few are left.
    for code in [
        "stored", "22000", "22001", "22003", "22008", "22012", "22021", "22P02", "23505", "23514",
        "23P01",
    ] {
        assert!(tally.verdicts.contains_key(code), "no row gave {code}");
    }
    assert!(left * 10 < total, "{left} of {total} rows were left to the database");
}
