//! Files that people and other tools wrote.

use constraints::migrate::ErrorKind;

use super::{ask, database};
use crate::project::assert_says;
use crate::runner::migrator;

#[tokio::test]
async fn an_error_gives_its_line() {
    let cases = [
        ("SELECT 1;\n-- é\nCREATE TABEL b ()", "line 3: "),
        ("SELECT 'éééééééé\néééééééé',\nnothing,\n1", "line 3: "),
        ("SELECT 1;\n\nSELECT\n1 / 0", "line 3: "),
        ("-- no-transaction\nBEGIN;\nSELECT 1;\n\nSELECT nothing; COMMIT", "line 5: "),
        ("-- no-transaction\n\nCREATE INDEX CONCURRENTLY ON nowhere (a)", "line 3: "),
        ("-- no-transaction\nSELECT 1;\n/* never closed\nSELECT 2", "line 3: "),
        ("DO $$ BEGIN\nNULL;\nnonsense;\nEND $$", "line 3: "),
    ];
    let (_database, mut db) = database("").await;
    for (sql, line) in cases {
        assert_says(migrator(&[("1_a.sql", sql)]).run(&mut db).await.unwrap_err(), &["1_a", line]);
    }
}

#[tokio::test]
async fn each_statement_is_alone_in_its_query_and_all_are_in_one_transaction() {
    let sql = "CREATE TABLE t AS SELECT current_query() AS q, txid_current() AS x;\nINSERT INTO t SELECT current_query(), txid_current()";
    let (_database, mut db) = database("").await;
    migrator(&[("1_a.sql", sql)]).run(&mut db).await.unwrap();
    assert_eq!(ask(&mut db, "SELECT count(DISTINCT q), count(DISTINCT x) FROM t").await, ["2|1"]);
}

#[tokio::test]
async fn a_reverse_in_the_same_file_runs_only_in_reverse() {
    let markers = [
        ("-- migrate:up", "-- migrate:down"),
        ("-- +goose Up", "-- +goose Down"),
        ("-- +migrate Up", "-- +migrate Down"),
        ("", "---- create above / drop below ----"),
        ("-- !Ups", "-- !Downs"),
        ("", "-- //@UNDO"),
        ("-- Up Migration", "-- Down Migration"),
        ("-- Up", "-- Down"),
    ];
    let (_database, mut db) = database("").await;
    for (up, down) in markers {
        let sql = format!("{up}\nCREATE TABLE t AS SELECT '\n{down}\n' AS a;\n{down}\nDROP TABLE t;");
        let migrator = migrator(&[("20300101000000_start.sql", &sql)]);
        migrator.run(&mut db).await.unwrap();
        assert_eq!(ask(&mut db, "TABLE t").await, [format!("\n{down}\n")]);
        migrator.revert_to(&mut db, 0).await.unwrap();
        assert_eq!(ask(&mut db, "SELECT to_regclass('t')").await, ["NULL"]);
    }
    let concurrent = "-- migrate:up transaction:false\nCREATE TABLE t (a int); CREATE INDEX CONCURRENTLY ON t (a);\n\
                      -- migrate:down\nDROP TABLE nowhere";
    let migrator = migrator(&[("1_a.sql", concurrent)]);
    migrator.run(&mut db).await.unwrap();
    assert_says(migrator.revert_to(&mut db, 0).await.unwrap_err(), &["line 4", "nowhere"]);
}

#[tokio::test]
async fn a_dump_runs_as_pg_dump_writes_it() {
    let dump = r"--
-- PostgreSQL database dump
--

\restrict a1B2

SET statement_timeout = 0;
SET client_encoding = 'LATIN1';
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET row_security = off;
CREATE FUNCTION public.first() RETURNS text LANGUAGE sql AS $$ SELECT min(a) FROM public.t; $$;
CREATE TABLE public.t (a text);
INSERT INTO public.t VALUES ('é');

\unrestrict a1B2
";
    let (_database, mut db) = database("").await;
    let files = [("1_dump.sql", dump), ("2_next.sql", "INSERT INTO t SELECT first() || length(first())")];
    migrator(&files).run(&mut db).await.unwrap();
    assert_eq!(ask(&mut db, "TABLE t").await, ["é", "é1"]);
}

#[tokio::test]
async fn what_no_run_could_pass_is_named_before_anything_is_applied() {
    let cases = [
        ("SELECT 1;\nCOPY t (a) FROM stdin;\nit's; BEGIN\n\\.\n", "line 2: COPY needs psql"),
        ("\\connect other\nSELECT 1", "line 1: `\\connect` is a command of psql"),
        ("-- migrate:down\nDROP TABLE t;\n-- migrate:up\nSELECT 1", "marks a reverse"),
    ];
    let (_database, mut db) = database("").await;
    for (sql, cause) in cases {
        let migrator = migrator(&[("1_a.sql", "CREATE TABLE t (a text)"), ("2_b.sql", sql)]);
        let error = migrator.run(&mut db).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Folder);
        assert_says(error, &["2_b", cause]);
        assert_eq!(ask(&mut db, "SELECT to_regclass('t')").await, ["NULL"]);
    }
    let covered = migrator(&[("1_dump.sql", cases[0].0), ("2_b.sql", "SELECT 1")]);
    covered.baseline(&mut db, 1).await.unwrap();
    assert_eq!(covered.run(&mut db).await.unwrap().len(), 1);
}

#[tokio::test]
async fn a_files_own_transactions_mean_what_they_mean_in_psql() {
    let sql = "-- no-transaction
        CREATE TABLE t (a text); COMMIT;
        BEGIN ISOLATION LEVEL SERIALIZABLE; INSERT INTO t VALUES (current_setting('transaction_isolation'));
        COMMIT AND CHAIN; INSERT INTO t VALUES ('gone'); ROLLBACK;
        BEGIN; SAVEPOINT s; INSERT INTO t VALUES ('gone'); ROLLBACK TO s; INSERT INTO t VALUES ('kept'); END;
        BEGIN READ ONLY; SELECT 1 AS case; COMMIT;
        DO $$ BEGIN INSERT INTO t VALUES ('once'); COMMIT; END $$";
    let (_database, mut db) = database("").await;
    migrator(&[("1_a.sql", sql)]).run(&mut db).await.unwrap();
    assert_eq!(ask(&mut db, "TABLE t").await, ["serializable", "kept", "once"]);
}
