//! The history, and the runner beside other sessions.

use std::time::Duration;

use constraints::migrate::{ErrorKind, Migration, State};
use constraints_tests::Database;

use super::{connect, shared};
use crate::hotel;
use crate::project::{Folder, assert_matches, assert_says, names, rows, started, until};

fn three() -> Folder {
    Folder::with_files(&[
        ("1_table.up.sql", "CREATE TABLE t (a int)"),
        ("1_table.down.sql", "DROP TABLE t"),
        ("2_row.sql", "INSERT INTO t VALUES (1)"),
        ("10_column.up.sql", "ALTER TABLE t ADD b int"),
        ("10_column.down.sql", "ALTER TABLE t DROP b"),
    ])
}

fn states(status: &[Migration]) -> Vec<State> {
    status.iter().map(Migration::state).collect()
}

#[tokio::test]
async fn status_and_dry_run_tell_what_is_pending_and_write_nothing() {
    let (migrator, (database, client)) = (three().migrator(), Database::with("").await);
    assert_eq!(states(&migrator.status(&shared(&mut connect(&database).await)).await.unwrap()), [State::Pending; 3]);
    assert_says(migrator.dry_run(&shared(&mut connect(&database).await)).await.unwrap(), &["-- 1_table\nCREATE TABLE t"]);
    assert_eq!(rows(&client, "SELECT relname FROM pg_class WHERE oid >= 16384").await, [""; 0]);

    assert_eq!(names(&migrator.run_to(&mut connect(&database).await, 2).await.unwrap()), ["1_table", "2_row"]);
    let status = migrator.status(&shared(&mut connect(&database).await)).await.unwrap();
    assert_eq!(states(&status), [State::Applied, State::Applied, State::Pending]);
    assert_eq!(
        status.iter().map(|it| it.applied_at().is_some()).collect::<Vec<_>>(),
        [true, true, false]
    );
    assert_eq!(
        migrator.dry_run(&shared(&mut connect(&database).await)).await.unwrap(),
        "-- 10_column\nALTER TABLE t ADD b int\n\n"
    );
    assert_eq!(migrator.run_to(&mut connect(&database).await, 3).await.unwrap_err().kind(), ErrorKind::Usage);
}

#[tokio::test]
async fn an_edited_missing_or_skipped_migration_stops_the_run() {
    let (database, client) = Database::with("").await;
    three().migrator().run(&mut connect(&database).await).await.unwrap();
    let (edited, missing, skipped) = (three(), three(), three());
    edited.put("2_row.sql", "INSERT INTO t VALUES (2)");
    missing.remove("2_row.sql");
    skipped.put("3_late.sql", "SELECT 1");
    for (folder, state, told) in [
        (edited, State::Edited, "2_row was edited"),
        (missing, State::Missing, "2_row was applied"),
        (skipped, State::Skipped, "3_late has not"),
    ] {
        folder.put("11_next.sql", "DROP TABLE t");
        let error = folder.migrator().run(&mut connect(&database).await).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::History);
        assert_says(error, &[told]);
        assert!(states(&folder.migrator().status(&shared(&mut connect(&database).await)).await.unwrap()).contains(&state));
    }
    assert_eq!(rows(&client, "SELECT a FROM t").await, ["1"]);
}

#[tokio::test]
async fn a_database_that_is_ahead_is_no_error_but_cannot_be_reverted() {
    let (database, _) = Database::with("").await;
    let older = three();
    three().migrator().run(&mut connect(&database).await).await.unwrap();
    ["10_column.up.sql", "10_column.down.sql"].into_iter().for_each(|name| older.remove(name));
    assert_eq!(older.migrator().run(&mut connect(&database).await).await.unwrap(), []);
    assert_eq!(older.migrator().status(&shared(&mut connect(&database).await)).await.unwrap()[2].state(), State::Ahead);
    assert_says(
        older.migrator().revert_to(&mut connect(&database).await, 2).await.unwrap_err(),
        &["a newer program applied 10_column"],
    );
}

#[tokio::test]
async fn a_missing_down_file_stops_a_revert_before_it_starts() {
    let (migrator, (database, _)) = (three().migrator(), Database::with("").await);
    migrator.run(&mut connect(&database).await).await.unwrap();
    assert_eq!(
        migrator.revert_to(&mut connect(&database).await, 0).await.unwrap_err().kind(),
        ErrorKind::Irreversible
    );
    assert_eq!(names(&migrator.revert_to(&mut connect(&database).await, 2).await.unwrap()), ["10_column"]);
}

#[tokio::test]
async fn a_failed_file_leaves_nothing_and_can_be_mended() {
    let folder = Folder::with_files(&[("1_a.sql", "CREATE TABLE t (a int); SELECT nothing")]);
    let (database, _) = Database::with("").await;
    let error = folder.migrator().run(&mut connect(&database).await).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Database);
    assert_says(error, &["applying 1_a", "nothing", "42703"]);
    folder.put("1_a.sql", "CREATE TABLE t (a int)");
    assert_eq!(names(&folder.migrator().run(&mut connect(&database).await).await.unwrap()), ["1_a"]);
}

#[tokio::test]
async fn without_a_transaction_each_statement_runs_once() {
    let sql = "-- no-transaction
        CREATE TABLE t (a int); SET my.value = '7'; INSERT INTO t VALUES (1); INSERT INTO t VALUES (1);
        CREATE INDEX CONCURRENTLY i ON t (a); VACUUM t;
        BEGIN; INSERT INTO t VALUES (current_setting('my.value')::int); SELECT nothing; COMMIT;";
    let folder = Folder::with_files(&[("1_a.sql", sql)]);
    let (database, client) = Database::with("").await;
    assert_says(folder.migrator().run(&mut connect(&database).await).await.unwrap_err(), &["42703"]);
    folder.put("1_a.sql", sql.replace("nothing", "1"));
    folder.migrator().run(&mut connect(&database).await).await.unwrap();
    assert_eq!(rows(&client, "SELECT a FROM t ORDER BY a").await, ["1", "1", "7"]);
}

#[tokio::test]
async fn an_index_of_the_same_name_is_not_taken_for_the_migrations_own() {
    let folder = Folder::with_files(&[(
        "1_a.sql",
        "-- no-transaction\nCREATE UNIQUE INDEX CONCURRENTLY i ON t (a)",
    )]);
    let (database, _) =
        Database::with("CREATE TABLE t (a int); CREATE INDEX i ON t (a)").await;
    for _ in 0..2 {
        assert_says(folder.migrator().run(&mut connect(&database).await).await.unwrap_err(), &["42P07"]);
    }
}

#[tokio::test]
async fn runners_at_the_same_time_apply_each_file_once() {
    let folder = Folder::of(&[&hotel::first(), &hotel::second()]);
    let (database, mut client) = Database::with("").await;
    let mut runs = tokio::task::JoinSet::new();
    for _ in 0..4 {
        let (migrator, mut db) = (folder.migrator(), connect(&database).await);
        runs.spawn(async move { migrator.run(&mut db).await.unwrap() });
    }
    assert_eq!(names(&runs.join_all().await.concat()), folder.stems());
    assert_matches(&mut client, &hotel::second()).await;
}

#[tokio::test]
async fn a_migration_that_waits_for_a_lock_lets_writers_pass_and_tries_again() {
    let folder = three();
    let (database, holder) = started(&folder, "BEGIN; SELECT FROM t").await;
    let (mut db, writer) = (connect(&database).await, database.connect().await);
    let impatient = folder.migrator().lock_timeout(Duration::from_millis(5)).retries(2);
    let error = impatient.run(&mut db).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Busy);
    assert_says(error, &["10_column", "2 retries"]);

    let migrator = folder.migrator();
    let run = tokio::spawn(async move { migrator.run(&mut db).await });
    until(&writer, "SELECT FROM pg_locks WHERE relation = 't'::regclass AND NOT granted").await;
    // Were the migration to wait on, this write would queue behind it for good.
    rows(&writer, "SET statement_timeout = '60s'; INSERT INTO t VALUES (2)").await;
    rows(&holder, "COMMIT").await;
    assert_eq!(names(&run.await.unwrap().unwrap()), ["10_column"]);
}

#[tokio::test]
async fn a_retry_waits_for_a_vacuums_lock_without_holding_up_writers() {
    let folder = three();
    let (database, vacuum) = started(&folder, "BEGIN; LOCK t IN SHARE UPDATE EXCLUSIVE MODE").await;
    let (migrator, mut db, writer) =
        (folder.migrator(), connect(&database).await, database.connect().await);
    let run = tokio::spawn(async move { migrator.run(&mut db).await });
    let waiting = "SELECT FROM pg_locks WHERE relation = 't'::regclass AND mode = 'ShareUpdateExclusiveLock' AND NOT granted";
    until(&writer, waiting).await;
    rows(&writer, "INSERT INTO t VALUES (2)").await;
    rows(&vacuum, "COMMIT").await;
    assert_eq!(names(&run.await.unwrap().unwrap()), ["2_row", "10_column"]);
}

#[tokio::test]
async fn a_baseline_adopts_a_database_and_histories_can_stand_side_by_side() {
    let (database, mut client) = Database::with(&hotel::first().create_sql()).await;
    let migrator = Folder::of(&[&hotel::first(), &hotel::second()]).migrator();
    migrator.baseline(&mut connect(&database).await, 1).await.unwrap();
    migrator.run(&mut connect(&database).await).await.unwrap();
    assert_matches(&mut client, &hotel::second()).await;
    assert_eq!(
        three().migrator().history_table("other \"one\"").run(&mut connect(&database).await).await.unwrap().len(),
        3
    );
}

