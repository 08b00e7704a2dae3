//! A file's settings, the connection's, and the database's.

use std::time::Duration;

use constraints::migrate::{Backfill, Batch, DataStep, StepResult};

use super::{ask, connect, database};
use crate::project::assert_says;
use crate::runner::{STATE, migrator, role};

#[tokio::test]
async fn whatever_a_file_sets_ends_with_it_and_the_programs_settings_stay() {
    let setup = "SET work_mem = '9MB'; SET app.tenant = 'a'; SET lock_timeout = '7s'; SET search_path = public, x;
                 CREATE TABLE seen (state text);
                 CREATE FUNCTION other() RETURNS text LANGUAGE sql AS $$ SELECT set_config('app.other', 'b', false) $$";
    let (_database, mut db) = database(setup).await;
    let before = ask(&mut db, STATE).await;
    let look = "INSERT INTO seen SELECT concat_ws(' ', current_user = session_user, current_setting('work_mem'),
                    current_setting('session_replication_role'), current_setting('app.tenant'),
                    nullif(current_setting('app.other', true), ''), to_regclass('scratch'), current_setting('lock_timeout'))";
    let changes = [
        "SET session_replication_role = replica; SET ROLE pg_monitor",
        "SET SESSION AUTHORIZATION pg_monitor; SET TIME ZONE 'Asia/Tokyo'; SET DateStyle = German",
        "SET app.tenant = 'b'; SELECT other(); SET work_mem = '1MB'; SET lock_timeout = 0",
        "RESET ALL",
        "SET default_transaction_read_only = on; SELECT 1",
        "SET TRANSACTION ISOLATION LEVEL SERIALIZABLE, READ ONLY; SELECT 1",
        "CREATE TEMP TABLE scratch (a serial); SET search_path = ''",
        "DO $$ BEGIN SET enable_seqscan = off; SET statement_timeout = '1h'; END $$",
        "SET client_encoding = 'LATIN1'; SET standard_conforming_strings = off; SELECT 'it\\'s; é'",
    ];
    let scripts = changes.iter().flat_map(|sql| [(*sql).to_owned(), format!("-- no-transaction\n{sql}")]);
    let scripts: Vec<String> = scripts.chain(["-- no-transaction\nDISCARD ALL".to_owned()]).collect();
    for (at, sql) in scripts.iter().enumerate() {
        let migrator = migrator(&[("1_set.sql", sql), ("2_look.sql", look)]).history_table(&format!("h{at}"));
        assert_eq!(migrator.run(&mut db).await.unwrap().len(), 2, "{sql}");
        assert_eq!(ask(&mut db, "DELETE FROM seen RETURNING *").await, ["t 9MB origin a 100ms"], "{sql}");
        assert_eq!(ask(&mut db, STATE).await, before, "{sql}");
    }
    let failing = "-- no-transaction\nSET session_replication_role = replica; SET ROLE pg_monitor; SELECT nothing";
    assert_says(migrator(&[("1_a.sql", failing)]).run(&mut db).await.unwrap_err(), &["42703"]);
    assert_eq!(ask(&mut db, STATE).await, before);
}

#[tokio::test]
async fn a_setting_that_took_more_privilege_than_the_programs_role_is_taken_back() {
    let setup = format!("{} GRANT ALL ON SCHEMA public TO modest; SET ROLE modest", role("modest"));
    let (_database, mut db) = database(&setup).await;
    let before = ask(&mut db, STATE).await;
    let sql = "RESET ROLE; SET session_replication_role = replica; SET ROLE modest";
    migrator(&[("1_a.sql", sql)]).run(&mut db).await.unwrap();
    assert_eq!(ask(&mut db, STATE).await, before);
}

#[tokio::test]
async fn a_files_settings_hold_to_its_end() {
    let (_database, mut db) = database(&format!("{} CREATE SCHEMA s AUTHORIZATION maker", role("maker"))).await;
    let sql = "SET ROLE maker; SET search_path = s; SET lock_timeout = '3s';
        CREATE TABLE t (a text); CREATE TABLE log (a text);
        CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            INSERT INTO log VALUES (current_user || ' ' || NEW.a); RETURN NULL; END $$;
        CREATE CONSTRAINT TRIGGER note AFTER INSERT ON t INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION note();
        {index} INSERT INTO t VALUES (current_setting('lock_timeout'))";
    let scripts = [
        sql.replace("{index}", ""),
        format!("-- no-transaction\n{}", sql.replace("{index}", "CREATE INDEX CONCURRENTLY ON t (a);")),
    ];
    for (sql, table) in scripts.iter().zip(["one", "two"]) {
        migrator(&[("1_a.sql", sql)]).history_table(table).run(&mut db).await.unwrap();
        assert_eq!(ask(&mut db, "TABLE s.log; DROP TABLE s.t, s.log; DROP FUNCTION s.note").await, ["maker 3s"]);
    }
}

struct Slow;

impl DataStep for Slow {
    async fn up(&self, _: &Batch<'_>) -> StepResult {
        tokio::time::sleep(Duration::from_millis(700)).await;
        Ok(())
    }

    async fn down(&self, _: &Batch<'_>) -> StepResult {
        Ok(())
    }
}

#[tokio::test]
async fn the_databases_own_timeouts_do_not_end_a_run() {
    let limit = "DO $$ DECLARE it text; BEGIN
        FOR it IN SELECT name FROM pg_settings WHERE name ~ '^(statement|lock|transaction|idle_.*session)_timeout$' LOOP
            EXECUTE format('ALTER DATABASE %I SET %I = 600', current_database(), it);
        END LOOP; END $$";
    let (database, _) = database(limit).await;
    let files = [
        ("1_a.sql", "CREATE TABLE t (a int PRIMARY KEY); INSERT INTO t VALUES (1); SELECT pg_sleep(0.7)"),
        ("2_b.sql", "SET statement_timeout = '1h'; RESET statement_timeout; SELECT pg_sleep(0.7)"),
    ];
    let walk = Backfill::of("t").rows(1).pause(Duration::from_millis(700));
    let (migrator, mut db) = (migrator(&files).backfill(1, "slow", walk, Slow), connect(&database).await);
    assert_eq!(migrator.run(&mut db).await.unwrap().len(), 3);
    let sql = "SELECT setting, source FROM pg_settings WHERE name = 'idle_session_timeout'";
    assert_eq!(ask(&mut db, sql).await, ["600|database"]);
}
