//! `drift`, `audit` and `baseline`.

use serde_json::json;

use crate::user::{User, adults, guests, models};

const BY_HAND: &str =
    "CREATE TABLE guest (id int PRIMARY KEY, age int NOT NULL CHECK (NOT 18 > age), note text)";

#[tokio::test]
async fn drift_goes_by_meaning_on_a_read_only_connection() {
    let mut user = User::new().await;
    user.run("drift").says_in_one_line(2, "schema.json");
    user.folder.generate(&adults(), "start", &[]);
    user.sql(BY_HAND).await;
    user.url += "&options=-c%20default_transaction_read_only%3Don";
    user.run("drift").says(0, &["matches"]);
    user.run("migrate").says_in_one_line(3, "read-only");
    user.sql("ALTER TABLE guest RENAME CONSTRAINT guest_age_check TO adult; ALTER TABLE guest ADD more int NOT NULL").await;
    user.run("drift").says(1, &["column guest.more is not in the model", "the same rule as adult"]);
    let found = &user.run("drift --format json").says(1, &[]).json()["drift"];
    assert_eq!(
        (&found[0]["kind"], &found[1]["other_name"]),
        (&json!("undeclared"), &json!("adult"))
    );
}

#[tokio::test]
async fn a_baseline_needs_a_matching_database_or_force() {
    let user = User::new().await;
    user.folder.generate(&adults(), "start", &[]);
    user.run("baseline").says(1, &["table guest is missing", "--force"]);
    user.sql(&BY_HAND.replace("18", "16")).await;
    user.run("baseline").says(1, &["guest_age_check is different"]);
    user.run("status --check").says(1, &[]);
    user.run("baseline --force --history-table other").says(0, &["recorded 0001_start"]);
    user.sql(&format!("DROP TABLE guest; {BY_HAND}")).await;
    user.run("baseline").says(0, &["recorded 0001_start"]);
    user.run("baseline").says(0, &["nothing to record"]);
    user.run("migrate").says(0, &["nothing to apply"]);
}

#[tokio::test]
async fn an_earlier_version_is_not_held_to_the_snapshot() {
    let user = User::new().await;
    user.folder.generate(&guests(), "start", &[]);
    user.folder.generate(&adults(), "adults", &[]);
    user.sql("CREATE TABLE guest (id int PRIMARY KEY, age int NOT NULL)").await;
    user.run("baseline 1").says(1, &["column guest.note is missing"]);
    user.sql("ALTER TABLE guest ADD note text").await;
    user.run("baseline 1").says(0, &[]);
    user.run("migrate").says(0, &["applied 0002_adults"]);
    user.run("drift").says(0, &[]);
}

#[tokio::test]
async fn an_audit_finds_rows_and_never_passes_for_lack_of_a_privilege() {
    let user = User::new().await;
    user.folder.generate(&guests(), "start", &[]);
    user.run("migrate").says(0, &[]);
    user.folder.generate(&adults(), "adults", &[]);
    user.run("audit --strict").says(0, &["no stored row breaks"]);
    user.sql("INSERT INTO guest VALUES (7, 12), (8, 30)").await;
    user.run("audit").says(1, &["1 row of guest breaks guest_age_check: id = 7"]);
    assert_eq!(
        user.run("audit --format json").json()["broken_rules"],
        json!([{ "table": "guest", "constraint": "guest_age_check", "column": null, "count": 1, "keys": [["7"]] }])
    );
    user.sql("REVOKE SELECT ON guest FROM current_user").await;
    user.run("audit").says(3, &["permission denied for table guest"]);
    user.sql("DROP TABLE guest").await;
    user.run("audit").says(0, &["not checked"]);
    user.run("audit --strict").says(1, &["not checked"]);
}

#[tokio::test]
async fn an_audit_finds_rows_that_a_changed_type_refuses() {
    use constraints::SqlType;

    let before = {
        #[derive(SqlType)]
        #[sql_type(native = "mood")]
        enum Mood {
            Sad,
            Fine,
        }
        #[derive(SqlType)]
        #[sql_type(domain = "percent")]
        struct Percent(i32);
        models! {
            struct Review { #[column(primary_key)] id: i32, mood: Mood, score: Percent, land: String, old: i32 }
        }
    };
    let after = {
        #[derive(SqlType)]
        #[sql_type(native = "mood")]
        enum Mood {
            Fine,
        }
        #[derive(SqlType)]
        #[sql_type(domain = "percent")]
        #[constraint(check = self <= 100)]
        struct Percent(i32);
        models! {
            struct Review {
                #[column(primary_key)] id: i32, mood: Mood, score: Percent, #[column(char = 2)] land: String,
                #[constraint(check = old > 0, not_valid)] old: i32,
            }
        }
    };
    let user = User::new().await;
    user.folder.generate(&before, "start", &[]);
    user.run("migrate").says(0, &[]);
    user.sql(
        "INSERT INTO review VALUES (1, 'sad', 1, 'de', 1), (2, 'fine', 101, 'de', 1), (3, 'fine', 1, 'deu', 1), (4, 'fine', 1, 'de', 0)",
    )
    .await;
    user.folder.generate(&after, "tighten", &["review.mood", "review.land"]);
    let report = user.run("audit --strict --format json").says(1, &[]).json();
    let mut keys: Vec<_> = report["broken_rules"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["keys"].to_string())
        .collect();
    keys.sort();
    assert_eq!(keys, [1, 2, 3].map(|id| format!("[[\"{id}\"]]")), "{report:#}");
    user.sql("DELETE FROM review WHERE id < 4").await;
    user.run("audit --strict").says(0, &[]);
    user.run("migrate --yes").says(0, &[]);
    user.run("drift").says(0, &[]);
}
