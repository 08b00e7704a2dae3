//! What users have stored must open in every later release. Never regenerate these fixtures.

use std::path::{Path, PathBuf};

use constraints::build::Generator;
use constraints::migrate::{ErrorKind, Migrator, State};
use constraints_tests::Database;

use crate::hotel;
use crate::project::{Folder, assert_matches, assert_says, names, rows};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/migrations/format_1").join(name)
}

/// A database that was stopped in the fourth file.
async fn stopped() -> (Database, tokio_postgres::Client, Migrator) {
    let files = [
        "migrations/0001_start.up.sql",
        "migrations/0002_change.up.sql",
        "migrations/0003_change_validate.up.sql",
        "history.sql",
    ];
    let sql = files.map(|name| std::fs::read_to_string(fixture(name)).unwrap()).concat();
    let (database, client) = Database::with(&sql).await;
    (database, client, Migrator::from_folder(fixture("migrations")).unwrap())
}

#[test]
fn a_snapshot_of_format_1_still_means_its_models() {
    Generator::new(&hotel::second(), fixture("migrations")).check().unwrap();
    let error = Generator::new(&hotel::first(), fixture("migrations")).check().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Outdated);
}

#[test]
fn the_snapshot_has_a_line_for_each_column_and_rule_and_no_empty_fields() {
    let snapshot = Folder::of(&[&hotel::first(), &hotel::second()]).read("schema.json");
    let lines: Vec<&str> = snapshot.lines().map(str::trim).collect();
    assert_eq!(lines[1], r#""format": 2,"#);
    assert!(lines.contains(&r#"{"name": "email", "type": "varchar(80)"},"#), "{snapshot}");
    assert!(
        lines.contains(&r#"{"name": "guest_age_check", "check": [[">=", "smallint"], {"column": "age"}, {"smallint": "18"}]},"#),
        "{snapshot}"
    );
    assert!(
        [": null", ": false", ": []", "renamed_from"].iter().all(|noise| !snapshot.contains(noise)),
        "{snapshot}"
    );
}

#[tokio::test]
async fn a_history_of_format_1_is_taken_up_where_it_stopped() {
    let (_database, mut client, migrator) = stopped().await;
    let status = migrator.status(&client).await.unwrap();
    assert_eq!(status.iter().filter(|it| it.state() == State::Applied).count(), 3);
    assert_eq!(names(&migrator.run(&mut client).await.unwrap()), names(&status[3..]));
    assert_matches(&mut client, &hotel::second()).await;
}

#[tokio::test]
async fn audits_of_format_1_are_read() {
    let (_database, mut client) = Database::with("").await;
    let migrator = Migrator::from_folder(fixture("migrations")).unwrap().messages(&hotel::second());
    migrator.run_to(&mut client, 1).await.unwrap();
    rows(&client, "INSERT INTO guest (email, age) VALUES ('a', 3)").await;
    assert_says(migrator.audit(&client).await.unwrap(), &["Age must be at least 18."]);
}

#[tokio::test]
async fn a_history_of_a_later_format_asks_for_an_upgrade() {
    let (_database, mut client, migrator) = stopped().await;
    rows(&client, "UPDATE constraints_history SET format = 2 WHERE version = 2").await;
    assert_says(
        migrator.run(&mut client).await.unwrap_err(),
        &["0002_change", "format 2", "upgrade"],
    );
}
