//! What `import` does to a project's files and to the history.

use std::fs;

use constraints::Schema;
use constraints::build::Generator;
use constraints_tests::Database;

use super::files;
use crate::user::{User, models, rows};

const GUESTS: &str = "
    CREATE TABLE guest (id serial PRIMARY KEY, age int NOT NULL CHECK (age >= 18));
    CREATE VIEW ages AS SELECT age FROM guest;
    CREATE FUNCTION older() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.age := NEW.age + 1; RETURN NEW; END $$;
    CREATE TRIGGER older BEFORE INSERT ON guest FOR EACH ROW EXECUTE FUNCTION older();";

const SQLX_HISTORY: &str = "
    CREATE TABLE _sqlx_migrations (version bigint PRIMARY KEY, success boolean NOT NULL);
    INSERT INTO _sqlx_migrations VALUES (20260101120000, true)";

async fn guests() -> User {
    let user = User::new().await;
    user.sql(GUESTS).await;
    user
}

fn with_a_note() -> Schema {
    models! {
        struct Guest {
            #[column(primary_key, serial)] id: i32,
            #[constraint(check = age >= 18)] age: i32,
            note: Option<String>,
        }
    }
}

#[tokio::test]
async fn the_next_change_generates_only_that_change_and_harms_nothing() {
    let user = guests().await;
    fs::remove_dir(user.folder.migrations()).unwrap();
    user.run("import").says(0, &["0001_import.up.sql", "version 1 as applied"]);
    let generated = Generator::new(&with_a_note(), user.folder.migrations()).write("note").unwrap();
    let [file] = generated.files() else { panic!("{generated:?}") };
    let sql = fs::read_to_string(file).unwrap();
    let statements: Vec<&str> =
        sql.lines().filter(|it| !it.is_empty() && !it.starts_with("--")).collect();
    assert_eq!(statements, [r#"ALTER TABLE "guest" ADD COLUMN "note" text;"#]);
    user.run("migrate").says(0, &["0002_note"]);
    assert_eq!(user.sql("INSERT INTO guest (age) VALUES (20); SELECT age FROM ages").await, ["21"]);
}

#[tokio::test]
async fn beside_sqlxs_files_only_the_snapshot_is_added() {
    let user = guests().await;
    user.sql(SQLX_HISTORY).await;
    user.folder.put("migrations/20260101120000_start.sql", GUESTS);
    user.run("import").says(0, &["1 table,", "\"sqlx\"", "sqlx migrate run"]);
    assert!(
        files(&user.folder.migrations()).keys().eq(["20260101120000_start.sql", "schema.json"])
    );
    user.run("migrate").says(0, &["nothing to apply"]);
    let generated = Generator::new(&with_a_note(), user.folder.migrations()).write("note").unwrap();
    assert!(generated.files()[0].ends_with("20260101120001_note.up.sql"), "{generated:?}");
}

#[tokio::test]
async fn a_pending_migration_stops_it_before_anything_is_written() {
    let user = guests().await;
    user.sql(SQLX_HISTORY).await;
    user.folder.put("migrations/20260101120000_start.sql", GUESTS);
    user.folder.put("migrations/20260202120000_later.sql", "ALTER TABLE guest ADD note text");
    user.run("import").says_in_one_line(2, "20260202120000_later has not been applied");
    assert!(
        !user.folder.path().join("src").exists() && files(&user.folder.migrations()).len() == 2
    );
}

#[tokio::test]
async fn a_file_is_replaced_only_with_force() {
    let user = guests().await;
    user.folder.put("src/models/guest.rs", "mine");
    user.run("import").says_in_one_line(2, "guest.rs exists already");
    assert_eq!(
        files(&user.folder.path().join("src/models")).into_values().collect::<Vec<_>>(),
        ["mine"]
    );
    assert!(files(&user.folder.migrations()).is_empty());
    user.run("import --force").says(0, &[]);

    user.sql("CREATE TABLE room (number int)").await;
    user.run("import --force").says(0, &["2 tables", "0002_import.up.sql"]);
    user.run("migrate").says(0, &["nothing to apply"]);
}

#[tokio::test]
async fn tables_can_be_chosen() {
    let user = guests().await;
    user.sql("CREATE SCHEMA app; CREATE TABLE app.stay (guest_id int REFERENCES guest); CREATE TABLE app.log (line text)").await;
    user.run("import --schema nowhere").says_in_one_line(2, "no schema \"nowhere\"");
    user.run("import --table ages").says_in_one_line(2, "it is a view");
    user.run("import --schema app --table guest").says_in_one_line(2, "no table \"guest\"");
    user.run("import --table app.stay")
        .says(0, &["1 table,", "not imported:\n    stay_guest_id_fkey on app.stay"]);
    user.run("drift").says(0, &[]);
}

#[tokio::test]
async fn a_role_that_may_not_write_still_gets_its_models() {
    let (database, admin) = Database::with(GUESTS).await;
    let user = User::with_role("import_reader", database, false).await;
    user.run("import").says(0, &["could not be recorded", "as a role that may write"]);
    assert!(
        files(&user.folder.path().join("src/models"))["guest.rs"].contains("check = age >= 18")
    );
    assert_eq!(rows(&admin, "SELECT to_regclass('constraints_history')").await, ["NULL"]);
}
