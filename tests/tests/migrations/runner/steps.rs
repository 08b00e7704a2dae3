//! Data steps and backfills.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use constraints::migrate::{Backfill, Batch, DataStep, ErrorKind, StepResult};
use constraints_tests::Database;

use super::connect;
use crate::project::{Folder, assert_says, names, rows, started};

/// Runs its SQL, with `{rows}` for the batch's condition, and then fails on one of its calls.
#[derive(Clone)]
struct Sql {
    up: &'static str,
    down: &'static str,
    calls: Arc<AtomicUsize>,
    failing: usize,
}

impl Sql {
    fn new(up: &'static str, down: &'static str) -> Self {
        Self { up, down, calls: Arc::default(), failing: usize::MAX }
    }

    async fn run(&self, sql: &str, batch: &Batch<'_>) -> StepResult {
        batch.execute(&sql.replace("{rows}", batch.condition())).await?;
        if self.calls.fetch_add(1, Ordering::Relaxed) == self.failing {
            Err("out of luck".into())
        } else {
            Ok(())
        }
    }
}

impl DataStep for Sql {
    async fn up(&self, batch: &Batch<'_>) -> StepResult {
        self.run(self.up, batch).await
    }

    async fn down(&self, batch: &Batch<'_>) -> StepResult {
        self.run(self.down, batch).await
    }
}

fn folder() -> Folder {
    Folder::with_files(&[
        (
            "1_table.up.sql",
            "CREATE TABLE t (k text, n int, a int, PRIMARY KEY (k, n)); INSERT INTO t VALUES ('', 0, 1)",
        ),
        ("1_table.down.sql", "CREATE TABLE last AS SELECT sum(a) FROM t; DROP TABLE t"),
        ("2_rename.up.sql", "ALTER TABLE t RENAME a TO b"),
        ("2_rename.down.sql", "ALTER TABLE t RENAME b TO a"),
    ])
}

const MANY: &str = r"INSERT INTO t SELECT k, n, 1 FROM unnest(ARRAY['it''s', 'a\b', 'É']) k, generate_series(1, 33) n";

#[tokio::test]
async fn steps_run_and_revert_in_order_among_the_files() {
    let migrator = folder()
        .migrator()
        .step(2, "negate", Sql::new("UPDATE t SET b = -b", "UPDATE t SET b = -b"))
        .step(1, "plus", Sql::new("UPDATE t SET a = a + 2", "UPDATE t SET a = a - 2"))
        .step(1, "by_ten", Sql::new("UPDATE t SET a = a * 10", "UPDATE t SET a = a / 10"));
    let (database, client) = Database::with("").await;
    assert_eq!(
        names(&migrator.run(&mut connect(&database).await).await.unwrap()),
        ["1_table", "plus", "by_ten", "2_rename", "negate"]
    );
    assert_eq!(migrator.run(&mut connect(&database).await).await.unwrap(), []);
    assert_eq!(rows(&client, "SELECT b FROM t").await, ["-30"]);
    assert_eq!(
        names(&migrator.revert_to(&mut connect(&database).await, 0).await.unwrap()),
        ["negate", "2_rename", "by_ten", "plus", "1_table"]
    );
    assert_eq!(rows(&client, "TABLE last").await, ["1"]);
}

#[tokio::test]
async fn a_step_that_fails_or_swallows_an_error_leaves_nothing() {
    struct Careless;
    impl DataStep for Careless {
        async fn up(&self, batch: &Batch<'_>) -> StepResult {
            _ = batch.execute("UPDATE t SET a = 5; SELECT nothing").await;
            Ok(())
        }

        async fn down(&self, _: &Batch<'_>) -> StepResult {
            Ok(())
        }
    }
    let (database, client) = Database::with("").await;
    let failing = folder().migrator().step(
        1,
        "set",
        Sql { failing: 0, ..Sql::new("UPDATE t SET a = 5", "") },
    );
    let error = failing.run(&mut connect(&database).await).await.unwrap_err();
    assert_eq!(
        (error.kind(), error.to_string()),
        (ErrorKind::Step, "applying set: out of luck".to_owned())
    );
    assert_says(
        folder().migrator().step(1, "set", Careless).run(&mut connect(&database).await).await.unwrap_err(),
        &["25P02"],
    );
    assert_eq!(rows(&client, "SELECT a FROM t").await, ["1"]);
}

#[tokio::test]
async fn a_backfill_resumes_and_visits_each_row_once() {
    let folder = folder();
    let (database, client) = started(&folder, MANY).await;
    let step = Sql {
        failing: 4,
        ..Sql::new("UPDATE t SET a = a + 1 WHERE {rows}", "UPDATE t SET a = a - 1 WHERE {rows}")
    };
    let migrator = folder.migrator().backfill(1, "count", Backfill::of("t").rows(7), step.clone());

    assert_says(migrator.run(&mut connect(&database).await).await.unwrap_err(), &["out of luck"]);
    assert_eq!(
        rows(&client, "SELECT a, count(*) FROM t GROUP BY a ORDER BY a").await,
        ["1|72", "2|28"]
    );
    migrator.run(&mut connect(&database).await).await.unwrap();
    let spread = "SELECT b, count(*), count(DISTINCT xmin::text) FROM t GROUP BY b";
    assert_eq!(rows(&client, spread).await, ["2|100|15"]);
    migrator.revert_to(&mut connect(&database).await, 0).await.unwrap();
    assert_eq!(rows(&client, "TABLE last").await, ["100"]);
}

#[tokio::test]
async fn a_backfill_that_stopped_half_way_is_undone_for_just_its_rows() {
    let folder = folder();
    let (database, client) = started(&folder, MANY).await;
    let step =
        Sql::new("UPDATE t SET a = a + 1 WHERE {rows}", "UPDATE t SET a = a - 1 WHERE {rows}");
    let failing_at = |failing| {
        let step = Sql { failing, calls: Arc::default(), ..step.clone() };
        folder.migrator().backfill(1, "count", Backfill::of("t").rows(7), step)
    };
    failing_at(4).run(&mut connect(&database).await).await.unwrap_err();
    failing_at(2).revert_to(&mut connect(&database).await, 0).await.unwrap_err();
    failing_at(99).run(&mut connect(&database).await).await.unwrap();
    assert_eq!(rows(&client, "SELECT b, count(*) FROM t GROUP BY b").await, ["2|100"]);

    failing_at(3).revert_to(&mut connect(&database).await, 0).await.unwrap_err();
    failing_at(99).run(&mut connect(&database).await).await.unwrap();
    assert_eq!(rows(&client, "SELECT b, count(*) FROM t GROUP BY b").await, ["2|100"]);

    failing_at(3).revert_to(&mut connect(&database).await, 0).await.unwrap_err();
    failing_at(1).run(&mut connect(&database).await).await.unwrap_err();
    failing_at(99).revert_to(&mut connect(&database).await, 0).await.unwrap();
    assert_eq!(rows(&client, "TABLE last").await, ["100"]);
}

#[tokio::test]
async fn a_step_that_cannot_be_placed_is_named() {
    let (database, _) = Database::with("").await;
    let (migrator, step) = (folder().migrator(), Sql::new("", ""));
    let cases = [
        (migrator.clone().step(7, "lost", step.clone()), "`lost` after version 7 follows no file"),
        (
            migrator.clone().step(1, "twin", step.clone()).step(1, "twin", step.clone()),
            "added twice",
        ),
        (migrator.clone().step(1, "", step.clone()), "needs a name"),
        (
            migrator.backfill(1, "walk", Backfill::of("nowhere"), step),
            "no table `nowhere` with a primary key",
        ),
    ];
    for (migrator, cause) in cases {
        assert_says(migrator.run(&mut connect(&database).await).await.unwrap_err(), &[cause]);
    }
}
