//! `migrate` and `revert`.

use serde_json::json;

use crate::user::{User, adults, guests, models, rows};

async fn with_a_guest() -> User {
    let user = User::new().await;
    user.folder.generate(&guests(), "start", &[]);
    user.run("migrate").says(0, &["applied 0001_start"]);
    user.sql("INSERT INTO guest VALUES (7, 12, 'kept')").await;
    user
}

async fn before_a_loss() -> User {
    let user = with_a_guest().await;
    let smaller = models! { struct Guest { #[column(primary_key)] id: i32, age: i32 } };
    user.folder.generate(&smaller, "forget", &["guest.note"]);
    user
}

#[tokio::test]
async fn migrations_are_applied_listed_and_reverted() {
    let user = User::new().await;
    user.folder.generate(&guests(), "start", &[]);
    user.folder.generate(&adults(), "adults", &[]);
    user.run("status").says(0, &["3 pending"]);
    user.run("migrate --dry-run").says(0, &["-- 0001_start", "CREATE TABLE"]);
    user.run("migrate --to 9").says_in_one_line(2, "no migration has version 9");
    assert_eq!(user.sql("SELECT to_regclass('guest')").await, ["NULL"]);

    let first = user.run("migrate --to 1 --format json").says(0, &["applying 0001_start"]).json();
    assert_eq!(
        (&first["status"], &first["applied"][0]["name"]),
        (&json!("success"), &json!("0001_start"))
    );
    assert_eq!(user.run("status --check --format json").says(1, &[]).json()["pending"], 2);
    user.run("migrate").says(0, &["applied 0003_adults_validate"]);
    user.run("migrate").says(0, &["nothing to apply"]);
    user.run("status --check").says(0, &["0 pending"]);

    user.run("revert --dry-run").says(0, &["DROP CONSTRAINT"]);
    assert_eq!(
        user.run("revert").says(0, &[]).out,
        "reverted 0003_adults_validate\nreverted 0002_adults\n"
    );
    user.run("revert").says(4, &["DROP TABLE", "--yes"]);
    user.run("revert --yes").says(0, &["reverted 0001_start"]);
    assert_eq!(user.sql("SELECT to_regclass('guest')").await, ["NULL"]);
}

#[tokio::test]
async fn without_a_terminal_a_loss_needs_yes_unless_the_database_is_empty() {
    let user = before_a_loss().await;
    user.run("migrate").says(4, &["0002_forget: column `guest.note`", "--yes"]);
    assert_eq!(user.sql("SELECT note FROM guest").await, ["kept"]);
    user.run("migrate --yes").says(0, &["applied 0002_forget"]);
    user.folder.put("migrations/0003_purge.sql", "TRUNCATE guest");
    user.run("migrate").says(4, &["0003_purge: TRUNCATE guest"]);

    let fresh = User::new().await;
    user.folder
        .run(&format!("migrate --database-url {}", fresh.url))
        .says(0, &["applied 0003_purge"]);
}

#[tokio::test]
async fn a_migration_that_stopped_before_its_loss_asks_again() {
    let user = with_a_guest().await;
    let smaller = models! { struct Guest { #[column(primary_key)] id: i32, #[constraint(check = age >= 18)] age: i32 } };
    user.folder.generate(&smaller, "both", &["guest.note"]);
    user.run("migrate --yes").says(1, &["applied 0002_both"]);
    user.sql("UPDATE guest SET age = 20").await;
    user.run("migrate").says(4, &["guest.note"]);
    assert_eq!(user.sql("SELECT note FROM guest").await, ["kept"]);
}

/// `script` of util-linux gives the command a terminal.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn at_a_terminal_the_answer_decides() {
    use crate::user::{BINARY, Ended, isolated};

    let user = before_a_loss().await;
    let answer = |text: &str| {
        user.folder.put("answer", text);
        let mut script = isolated("script", user.folder.path());
        script
            .args(["-qec", &format!("'{BINARY}' migrate"), "/dev/null"])
            .env("DATABASE_URL", &user.url);
        Ended::of(script.stdin(std::fs::File::open(user.folder.path().join("answer")).unwrap()))
    };
    answer("\n").says(4, &["guest.note", "Go on? [y/N]", "nothing was changed"]);
    assert_eq!(user.sql("SELECT note FROM guest").await, ["kept"]);
    answer("y\n").says(0, &["applied 0002_forget"]);
}

#[tokio::test]
async fn a_failed_run_tells_what_it_applied_and_why_it_stopped() {
    let user = with_a_guest().await;
    user.folder.generate(&adults(), "adults", &[]);
    let report = user.run("migrate --format json").says(1, &["1 row of guest"]).json();
    assert_eq!(report["applied"][0]["name"], "0002_adults");
    assert_eq!(report["broken_rules"][0]["keys"], json!([["7"]]));

    user.sql("UPDATE guest SET age = 20").await;
    user.folder.put("migrations/0004_typo.sql", "SELECT 1;\nSELECT nope FROM guest");
    user.run("migrate").says(6, &["applied 0003_adults_validate", "0004_typo: line 2"]);
    user.folder.put("migrations/0004_typo.sql", "SELECT 1");
    user.run("migrate").says(0, &[]);
    user.run("revert").says(2, &["0004_typo.down.sql"]);
    user.folder.put("migrations/0004_typo.sql", "SELECT 2");
    user.run("status").says(1, &["edited"]);
    user.run("migrate").says_in_one_line(1, "0004_typo was edited");
}

#[tokio::test]
async fn a_waiting_run_names_the_table_and_the_session_that_holds_it() {
    let user = with_a_guest().await;
    user.folder.put("migrations/0002_more.sql", "ALTER TABLE guest ADD more int");
    let pid =
        user.sql("BEGIN; LOCK guest IN ACCESS SHARE MODE; SELECT pg_backend_pid()").await.remove(0);
    user.run("migrate --retries 1 --lock-timeout 10ms").says(5, &["held a lock"]);
    let mut run = user.start("migrate");
    let line = run.until("waiting for a lock on guest");
    assert!(line.contains(&format!("session {pid} (cli_owner, idle in transaction")), "{line}");
    user.start("migrate").until("waiting for another runner");
    user.sql("COMMIT").await;
    assert_eq!(run.code(), 0);
}

#[tokio::test]
async fn an_interrupted_run_stops_its_statement_and_resumes() {
    for signal in ["INT", "TERM"] {
        let user = with_a_guest().await;
        let slow = "-- no-transaction\nUPDATE guest SET age = age + 1;\nSELECT pg_sleep(600) FROM guest WHERE note IS NOT NULL;";
        user.folder.put("migrations/0002_slow.sql", slow);
        let mut run = user.start("migrate");
        assert!(run.until("running for").contains("SELECT pg_sleep(600)"));
        run.signal(signal);
        run.until("interrupted");
        assert_eq!(run.code(), 130);
        // This would wait for the statement, had it gone on.
        user.sql(
            "SET lock_timeout = '60s'; BEGIN; LOCK guest; UPDATE guest SET note = NULL; COMMIT",
        )
        .await;
        user.run("migrate").says(0, &["applied 0002_slow"]);
        assert_eq!(user.sql("SELECT age FROM guest").await, ["13"]);
    }
}

#[tokio::test]
async fn an_interrupted_index_build_is_done_again() {
    let user = with_a_guest().await;
    user.folder.put(
        "migrations/0002_index.sql",
        "-- no-transaction\nCREATE INDEX CONCURRENTLY by_age ON guest (age);",
    );
    let writer = user.database.connect().await;
    rows(&writer, "BEGIN; UPDATE guest SET age = 1").await;
    let mut run = user.start("migrate");
    run.until("waiting for the transaction of session");
    run.signal("INT");
    assert_eq!(run.code(), 130);
    rows(&writer, "COMMIT").await;
    user.run("migrate").says(0, &["applied 0002_index"]);
    assert_eq!(
        user.sql("SELECT indisvalid FROM pg_index WHERE indexrelid = 'by_age'::regclass").await,
        ["t"]
    );
}

#[tokio::test]
async fn what_sqlx_has_applied_is_not_run_again() {
    let user = User::new().await;
    user.folder.put("migrations/20240101_add_credit.sql", "UPDATE account SET credit = credit + 5");
    user.sql(
        "CREATE TABLE account AS SELECT 5 AS credit;
         CREATE TABLE _sqlx_migrations AS SELECT 20240101::bigint AS version, 'add credit' AS description, true AS success",
    )
    .await;
    user.run("migrate").says_in_one_line(1, "baseline 20240101");
    user.run("baseline 20240101").says(0, &["recorded 20240101_add_credit"]);
    user.run("migrate").says(0, &["nothing to apply"]);
    assert_eq!(user.sql("SELECT credit FROM account").await, ["5"]);
}
