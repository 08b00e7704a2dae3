//! Files that wait, fail or are cut off, and are then taken up again.

use std::time::Duration;

use constraints::migrate::{ErrorKind, Migrator};
use constraints_tests::Database;

use super::{ask, connect, database};
use crate::project::{assert_says, rows, until};
use crate::runner::migrator;

/// Fails until a row is put in `gate`.
const GATE: &str = "SELECT 1 / count(*) FROM public.gate";

fn loose(sql: &str) -> Migrator {
    migrator(&[("1_a.sql", &format!("-- no-transaction\n{}", sql.replace("{gate}", GATE)))])
}

/// Ends the runner's connection while its statement waits for a reader of `t`.
async fn kill_while_waiting(database: &Database, migrator: &Migrator) {
    let (holder, watcher, mut doomed) = (database.connect().await, database.connect().await, connect(database).await);
    let pid = ask(&mut doomed, "SELECT pg_backend_pid()").await.remove(0);
    rows(&holder, "BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM t").await;
    let kill = async {
        until(&watcher, &format!("SELECT FROM pg_locks WHERE pid = {pid} AND locktype = 'virtualxid' AND NOT granted")).await;
        rows(&watcher, &format!("SELECT pg_terminate_backend({pid}, 60000)")).await;
    };
    tokio::join!(migrator.run(&mut doomed), kill).0.unwrap_err();
    rows(&holder, "COMMIT").await;
}

#[tokio::test]
async fn a_resumed_file_has_the_settings_and_temporary_tables_of_a_clean_run() {
    let starts = [
        "SET search_path = s",
        "SELECT set_config('search_path', 's', false)",
        "BEGIN; INSERT INTO once VALUES (1); SET search_path = s; COMMIT",
        "DO $$ BEGIN INSERT INTO once VALUES (1); PERFORM set_config('search_path', 's', false); END $$",
        "SET search_path = s; SET ROLE pg_monitor; RESET ROLE; BEGIN; SET LOCAL search_path = public; COMMIT",
    ];
    for start in starts {
        let (database, mut db) = database("CREATE SCHEMA s; CREATE TABLE gate (); CREATE TABLE once (a int UNIQUE)").await;
        let migrator = loose(&format!(
            "{start}; PREPARE two AS SELECT 2; CREATE TEMP TABLE scratch (a int); INSERT INTO scratch VALUES (1);
             {{gate}}; CREATE TABLE t AS EXECUTE two; INSERT INTO t TABLE scratch"
        ));
        for _ in 0..2 {
            assert_says(migrator.run(&mut db).await.unwrap_err(), &["22012"]);
        }
        ask(&mut db, "INSERT INTO gate DEFAULT VALUES").await;
        migrator.run(&mut connect(&database).await).await.unwrap();
        assert_eq!(ask(&mut db, "TABLE s.t").await, ["2", "1"], "{start}");
    }
}

#[tokio::test]
async fn a_temporary_table_that_cannot_be_made_again_stops_the_resumed_file() {
    let (database, mut db) = database("CREATE TABLE gate (); CREATE TABLE t AS SELECT 1 AS a").await;
    let migrator = loose("CREATE TEMP TABLE kept AS TABLE t;\nDELETE FROM t; {gate}; INSERT INTO t TABLE kept");
    migrator.run(&mut db).await.unwrap_err();
    ask(&mut db, "INSERT INTO gate DEFAULT VALUES").await;
    assert_says(migrator.run(&mut connect(&database).await).await.unwrap_err(), &["temporary `kept`", "line 3"]);
    migrator.run(&mut db).await.unwrap();
    assert_eq!(ask(&mut db, "TABLE t").await, ["1"]);
}

#[tokio::test]
async fn a_killed_build_leaves_no_invalid_index_and_no_second_one() {
    let cases = [
        ("CREATE INDEX CONCURRENTLY ON t (a)", None, "old t_a_idx"),
        ("REINDEX INDEX CONCURRENTLY old", None, "old"),
        ("REINDEX (CONCURRENTLY) TABLE t", None, "old"),
        ("CREATE INDEX CONCURRENTLY IF NOT EXISTS i ON t (a)", None, "i old"),
        ("CREATE INDEX CONCURRENTLY i ON t (a)", Some("CREATE INDEX CONCURRENTLY j ON t (a)"), "j old"),
        ("DROP INDEX CONCURRENTLY old", None, "NULL"),
    ];
    for (sql, mended, indexes) in cases {
        let (database, mut db) = database("CREATE TABLE t (a text); CREATE INDEX old ON t (a)").await;
        kill_while_waiting(&database, &loose(sql)).await;
        assert_ne!(ask(&mut db, "SELECT 1 FROM pg_index WHERE NOT indisvalid").await, [""; 0], "{sql}");
        loose(mended.unwrap_or(sql)).run(&mut db).await.unwrap();
        let found = "SELECT string_agg(indexrelid::regclass::text, ' ' ORDER BY indexrelid::regclass::text)
                     FROM pg_index WHERE indrelid = 't'::regclass OR NOT indisvalid";
        assert_eq!(ask(&mut db, found).await, [indexes], "{sql}");
    }
}

#[tokio::test]
async fn a_failed_concurrent_statement_leaves_nothing_and_fails_again() {
    let (_database, mut db) = database("CREATE TABLE t AS VALUES (1), (1)").await;
    for (sql, code) in [("CREATE UNIQUE INDEX CONCURRENTLY ON t (column1)", "23505"), ("DROP INDEX CONCURRENTLY typo", "42704")] {
        for _ in 0..2 {
            assert_says(loose(sql).run(&mut db).await.unwrap_err(), &[code]);
            assert_eq!(ask(&mut db, "SELECT 1 FROM pg_index WHERE indrelid = 't'::regclass").await, [""; 0]);
        }
    }
}

#[tokio::test]
async fn a_revert_keeps_an_index_that_was_there_before_the_file() {
    let (_database, mut db) = database("CREATE TABLE gate (); CREATE TABLE t (a int); CREATE INDEX i ON t (a)").await;
    let migrator = loose("CREATE INDEX CONCURRENTLY IF NOT EXISTS i ON t (a); CREATE INDEX CONCURRENTLY ON t (a); {gate}");
    migrator.run(&mut db).await.unwrap_err();
    migrator.revert_to(&mut db, 0).await.unwrap();
    assert_eq!(ask(&mut db, "SELECT indexname FROM pg_indexes WHERE tablename = 't'").await, ["i"]);
}

#[tokio::test]
async fn a_concurrent_detach_outwaits_a_reader_and_is_finished_after_a_kill() {
    let (database, mut db) = database("CREATE TABLE t (a int) PARTITION BY LIST (a); CREATE TABLE p PARTITION OF t FOR VALUES IN (1)").await;
    let migrator = loose("ALTER TABLE t DETACH PARTITION p CONCURRENTLY").lock_timeout(Duration::from_millis(1)).retries(0);
    kill_while_waiting(&database, &migrator).await;
    assert_eq!(ask(&mut db, "SELECT inhdetachpending FROM pg_inherits").await, ["t"]);
    migrator.run(&mut db).await.unwrap();
    assert_eq!(ask(&mut db, "SELECT count(*) FROM pg_inherits").await, ["0"]);
}

const TABLES: &str = "CREATE SEQUENCE runs; CREATE TABLE a (x int); CREATE TABLE b (x int)";
const WORK_THEN_LOCK: &str = "ALTER TABLE a ADD y int; SELECT nextval('runs'), pg_sleep(0.2); ALTER TABLE b ADD y int";
const WAITS_FOR_B: &str = "SELECT FROM pg_locks WHERE relation = 'b'::regclass AND NOT granted";

#[tokio::test]
async fn a_retry_does_not_repeat_long_work() {
    let (database, mut db) = database(TABLES).await;
    let (migrator, holder) = (migrator(&[("1_a.sql", WORK_THEN_LOCK)]), database.connect().await);
    rows(&holder, "BEGIN; SELECT FROM b").await;
    assert_eq!(migrator.clone().retries(3).run(&mut db).await.unwrap_err().kind(), ErrorKind::Busy);
    assert_eq!(ask(&mut db, "SELECT last_value FROM runs").await, ["1"]);

    let release = async {
        until(&holder, WAITS_FOR_B).await;
        rows(&holder, "SELECT pg_sleep(0.5); COMMIT").await;
    };
    tokio::join!(migrator.run(&mut db), release).0.unwrap();
    assert_eq!(ask(&mut db, "SELECT last_value FROM runs; SELECT y FROM a NATURAL JOIN b").await, ["2"]);
}

#[tokio::test]
async fn long_work_gives_way_to_the_session_that_it_waits_for_and_is_repeated_once() {
    let (database, mut db) = database(TABLES).await;
    let (migrator, holder) = (migrator(&[("1_a.sql", WORK_THEN_LOCK)]), database.connect().await);
    rows(&holder, "SET deadlock_timeout = '1h'; BEGIN; SELECT FROM b").await;
    let cross = async {
        until(&holder, WAITS_FOR_B).await;
        rows(&holder, "SAVEPOINT s; SELECT FROM a; ROLLBACK TO s; SELECT pg_sleep(1); COMMIT").await;
    };
    tokio::join!(migrator.run(&mut db), cross).0.unwrap();
    assert_eq!(ask(&mut db, "SELECT last_value FROM runs").await, ["2"]);
}
