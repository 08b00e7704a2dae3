//! The history, and the runner beside other sessions.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use constraints::migrate::{ErrorKind, Migration, State};
use constraints_tests::Database;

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
    let (migrator, (_database, mut client)) = (three().migrator(), Database::with("").await);
    assert_eq!(states(&migrator.status(&client).await.unwrap()), [State::Pending; 3]);
    assert_says(migrator.dry_run(&client).await.unwrap(), &["-- 1_table\nCREATE TABLE t"]);
    assert_eq!(rows(&client, "SELECT relname FROM pg_class WHERE oid >= 16384").await, [""; 0]);

    assert_eq!(names(&migrator.run_to(&mut client, 2).await.unwrap()), ["1_table", "2_row"]);
    let status = migrator.status(&client).await.unwrap();
    assert_eq!(states(&status), [State::Applied, State::Applied, State::Pending]);
    assert_eq!(
        status.iter().map(|it| it.applied_at().is_some()).collect::<Vec<_>>(),
        [true, true, false]
    );
    assert_eq!(
        migrator.dry_run(&client).await.unwrap(),
        "-- 10_column\nALTER TABLE t ADD b int\n\n"
    );
    assert_eq!(migrator.run_to(&mut client, 3).await.unwrap_err().kind(), ErrorKind::Usage);
}

#[tokio::test]
async fn an_edited_missing_or_skipped_migration_stops_the_run() {
    let (_database, mut client) = Database::with("").await;
    three().migrator().run(&mut client).await.unwrap();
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
        let error = folder.migrator().run(&mut client).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::History);
        assert_says(error, &[told]);
        assert!(states(&folder.migrator().status(&client).await.unwrap()).contains(&state));
    }
    assert_eq!(rows(&client, "SELECT a FROM t").await, ["1"]);
}

#[tokio::test]
async fn a_database_that_is_ahead_is_no_error_but_cannot_be_reverted() {
    let (_database, mut client) = Database::with("").await;
    let older = three();
    three().migrator().run(&mut client).await.unwrap();
    ["10_column.up.sql", "10_column.down.sql"].into_iter().for_each(|name| older.remove(name));
    assert_eq!(older.migrator().run(&mut client).await.unwrap(), []);
    assert_eq!(older.migrator().status(&client).await.unwrap()[2].state(), State::Ahead);
    assert_says(
        older.migrator().revert_to(&mut client, 2).await.unwrap_err(),
        &["a newer program applied 10_column"],
    );
}

#[tokio::test]
async fn a_missing_down_file_stops_a_revert_before_it_starts() {
    let (migrator, (_database, mut client)) = (three().migrator(), Database::with("").await);
    migrator.run(&mut client).await.unwrap();
    assert_eq!(
        migrator.revert_to(&mut client, 0).await.unwrap_err().kind(),
        ErrorKind::Irreversible
    );
    assert_eq!(names(&migrator.revert_to(&mut client, 2).await.unwrap()), ["10_column"]);
}

#[tokio::test]
async fn a_failed_file_leaves_nothing_and_can_be_mended() {
    let folder = Folder::with_files(&[("1_a.sql", "CREATE TABLE t (a int); SELECT nothing")]);
    let (_database, mut client) = Database::with("").await;
    let error = folder.migrator().run(&mut client).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Database);
    assert_says(error, &["applying 1_a", "nothing", "42703"]);
    folder.put("1_a.sql", "CREATE TABLE t (a int)");
    assert_eq!(names(&folder.migrator().run(&mut client).await.unwrap()), ["1_a"]);
}

#[tokio::test]
async fn without_a_transaction_each_statement_runs_once() {
    let sql = "-- no-transaction
        CREATE TABLE t (a int); SET my.value = '7'; INSERT INTO t VALUES (1); INSERT INTO t VALUES (1);
        CREATE INDEX CONCURRENTLY i ON t (a); VACUUM t;
        BEGIN; INSERT INTO t VALUES (current_setting('my.value')::int); SELECT nothing; COMMIT;";
    let folder = Folder::with_files(&[("1_a.sql", sql)]);
    let (database, mut client) = Database::with("").await;
    assert_says(folder.migrator().run(&mut client).await.unwrap_err(), &["42703"]);
    folder.put("1_a.sql", sql.replace("nothing", "1"));
    folder.migrator().run(&mut database.connect().await).await.unwrap();
    assert_eq!(rows(&client, "SELECT a FROM t ORDER BY a").await, ["1", "1", "7"]);
}

#[tokio::test]
async fn an_index_of_the_same_name_is_not_taken_for_the_migrations_own() {
    let folder = Folder::with_files(&[(
        "1_a.sql",
        "-- no-transaction\nCREATE UNIQUE INDEX CONCURRENTLY i ON t (a)",
    )]);
    let (_database, mut client) =
        Database::with("CREATE TABLE t (a int); CREATE INDEX i ON t (a)").await;
    for _ in 0..2 {
        assert_says(folder.migrator().run(&mut client).await.unwrap_err(), &["42P07"]);
    }
}

#[tokio::test]
async fn runners_at_the_same_time_apply_each_file_once() {
    let folder = Folder::of(&[&hotel::first(), &hotel::second()]);
    let (database, mut client) = Database::with("").await;
    let mut runs = tokio::task::JoinSet::new();
    for _ in 0..4 {
        let (migrator, mut client) = (folder.migrator(), database.connect().await);
        runs.spawn(async move { migrator.run(&mut client).await.unwrap() });
    }
    assert_eq!(names(&runs.join_all().await.concat()), folder.stems());
    assert_matches(&mut client, &hotel::second()).await;
}

#[tokio::test]
async fn a_migration_that_waits_for_a_lock_lets_writers_pass_and_tries_again() {
    let folder = three();
    let (database, holder) = started(&folder, "BEGIN; SELECT FROM t").await;
    let (mut client, writer) = (database.connect().await, database.connect().await);
    let impatient = folder.migrator().lock_timeout(Duration::from_millis(5)).retries(2);
    let error = impatient.run(&mut client).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Busy);
    assert_says(error, &["10_column", "2 retries"]);

    let migrator = folder.migrator();
    let run = tokio::spawn(async move { migrator.run(&mut client).await });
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
    let (migrator, mut client, writer) =
        (folder.migrator(), database.connect().await, database.connect().await);
    let run = tokio::spawn(async move { migrator.run(&mut client).await });
    let waiting = "SELECT FROM pg_locks WHERE relation = 't'::regclass AND mode = 'ShareUpdateExclusiveLock' AND NOT granted";
    until(&writer, waiting).await;
    rows(&writer, "INSERT INTO t VALUES (2)").await;
    rows(&vacuum, "COMMIT").await;
    assert_eq!(names(&run.await.unwrap().unwrap()), ["2_row", "10_column"]);
}

#[tokio::test]
async fn the_connection_is_left_as_it_was_found() {
    let folder = Folder::with_files(&[
        ("1_a.sql", "SET search_path = ''; SELECT pg_sleep(0.7)"),
        ("2_b.sql", "SELECT nothing"),
    ]);
    let (_database, mut client) =
        Database::with("SET lock_timeout = '7s'; SET statement_timeout = '600ms'").await;
    let state = "SELECT current_setting('lock_timeout'), current_setting('statement_timeout'), current_schema(),
                 (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid())";
    assert_says(folder.migrator().run(&mut client).await.unwrap_err(), &["applying 2_b"]);
    assert_eq!(rows(&client, state).await, ["7s|600ms|public|0"]);
    folder.migrator().run_to(&mut client, 1).await.unwrap();
    assert_eq!(rows(&client, state).await, ["7s|600ms|public|0"]);
}

#[tokio::test]
async fn a_baseline_adopts_a_database_and_histories_can_stand_side_by_side() {
    let (_database, mut client) = Database::with(&hotel::first().create_sql()).await;
    let migrator = Folder::of(&[&hotel::first(), &hotel::second()]).migrator();
    migrator.baseline(&mut client, 1).await.unwrap();
    migrator.run(&mut client).await.unwrap();
    assert_matches(&mut client, &hotel::second()).await;
    assert_eq!(
        three().migrator().history_table("other \"one\"").run(&mut client).await.unwrap().len(),
        3
    );
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl std::io::Write for Log {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[tokio::test]
async fn progress_goes_to_tracing() {
    let log = Log::default();
    let writer = log.clone();
    // A scoped subscriber can miss a call site that another test's thread is the first to reach.
    tracing_subscriber::fmt().with_ansi(false).with_writer(move || writer.clone()).init();
    let (_database, mut client) = Database::with("").await;
    Folder::with_files(&[("1_traced.sql", "")]).migrator().run(&mut client).await.unwrap();
    let text = String::from_utf8(log.0.lock().unwrap().clone()).unwrap();
    assert_says(
        text,
        &["applying migration=\"1_traced\"", "applied migration=\"1_traced\" elapsed="],
    );
}

#[tokio::test]
async fn a_files_role_and_search_path_end_with_it() {
    let folder = Folder::with_files(&[
        ("1_dump.sql", "SELECT set_config('search_path', '', false); SET ROLE pg_read_all_data"),
        ("2_loose.sql", "-- no-transaction\nCREATE TABLE first (a int); SET search_path = ''"),
        ("3_next.sql", "CREATE TABLE second (a int)"),
    ]);
    let (_database, mut client) = Database::with("").await;
    assert_eq!(
        names(&folder.migrator().run(&mut client).await.unwrap()),
        ["1_dump", "2_loose", "3_next"]
    );
}

#[test]
fn an_underscore_before_down_is_a_misnamed_file() {
    let folder = Folder::with_files(&[("1_keep_down.sql", "DROP TABLE keep")]);
    assert_says(
        constraints::migrate::Migrator::from_folder(folder.path()).unwrap_err(),
        &["1_keep_down.sql", ".down.sql"],
    );
}

#[tokio::test]
async fn nothing_is_dropped_until_a_key_to_a_new_index_is_validated() {
    use constraints::{Model, schema};
    mod before {
        #[derive(constraints::Model)]
        pub struct Guest {
            #[column(primary_key)]
            id: i32,
            email: String,
        }
        #[derive(constraints::Model)]
        pub struct Booking {
            #[constraint(foreign_key(references = Guest))]
            guest_id: i32,
            email: String,
        }
    }
    #[derive(Model)]
    struct Guest {
        #[column(primary_key)]
        id: i32,
        #[constraint(unique)]
        email: String,
    }
    #[derive(Model)]
    struct Booking {
        #[constraint(foreign_key(references = Guest(email)))]
        email: String,
    }

    let folder = Folder::of(&[&schema![before::Guest, before::Booking].unwrap()]);
    let (_database, mut client) = started(
        &folder,
        "INSERT INTO guest VALUES (1, 'a'); INSERT INTO booking VALUES (1, 'typo')",
    )
    .await;
    let after = schema![Guest, Booking].unwrap();
    folder.generator(&after).allow_loss("booking.guest_id").write("by_email").unwrap();
    assert_eq!(
        folder.migrator().run(&mut client).await.unwrap_err().kind(),
        ErrorKind::BrokenRules
    );
    rows(&client, "UPDATE booking SET email = guest.email FROM guest WHERE guest.id = guest_id")
        .await;
    folder.migrator().run(&mut client).await.unwrap();
    assert_matches(&mut client, &after).await;
}
