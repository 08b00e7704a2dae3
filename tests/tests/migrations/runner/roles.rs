//! Roles with few privileges, and where the history goes.

use constraints::migrate::ErrorKind;

use super::{ask, connect, database, shared};
use crate::project::{Folder, assert_says, models, names};
use crate::runner::{migrator, role};

const HISTORIES: &str =
    "SELECT relnamespace::regnamespace::text FROM pg_class WHERE relname = 'constraints_history' ORDER BY 1";

#[tokio::test]
async fn a_role_that_owns_only_its_schema_migrates_with_any_search_path() {
    let files = [
        ("1_a.sql", r#"CREATE SCHEMA IF NOT EXISTS "app"; CREATE TABLE app.t (a int)"#),
        ("2_b.sql", "-- no-transaction\nCREATE INDEX CONCURRENTLY i ON app.t (a)"),
    ];
    for path in ["app", "DEFAULT", "''", "public, app", "pg_catalog, pg_temp, app"] {
        let setup = format!(
            "{} CREATE SCHEMA app AUTHORIZATION service; SET ROLE service; SET search_path = {path}",
            role("service")
        );
        let (_database, mut db) = database(&setup).await;
        assert_eq!(migrator(&files).run(&mut db).await.unwrap().len(), 2, "{path}");
        assert_eq!(migrator(&files).run(&mut db).await.unwrap(), [], "{path}");
        assert_eq!(ask(&mut db, HISTORIES).await, ["app"]);
    }
}

#[tokio::test]
async fn a_tenant_never_takes_anothers_history_for_its_own() {
    let migrator = migrator(&[("1_a.sql", "CREATE TABLE note (a int)")]);
    let (_database, mut db) = database("CREATE SCHEMA one; CREATE SCHEMA two; SET search_path = one, public").await;
    for path in ["one, public", "public"] {
        ask(&mut db, &format!("SET search_path = {path}")).await;
        assert_eq!(migrator.run(&mut db).await.unwrap().len(), 1);
    }
    for (path, cause) in [("two, public", "starts with the schema two"), ("tow", "search_path `tow`")] {
        ask(&mut db, &format!("SET search_path = {path}")).await;
        for error in [migrator.run(&mut db).await.unwrap_err(), migrator.status(&shared(&mut db)).await.unwrap_err()] {
            assert_eq!(error.kind(), ErrorKind::History);
            assert_says(error, &[cause, "history_schema"]);
        }
    }
    ask(&mut db, "SET search_path = two, public").await;
    assert_eq!(migrator.clone().history_schema("public").run(&mut db).await.unwrap(), []);
    assert_eq!(migrator.clone().history_schema("two").run(&mut db).await.unwrap().len(), 1);
    assert_eq!(migrator.run(&mut db).await.unwrap(), []);
    assert_eq!(ask(&mut db, HISTORIES).await, ["one", "public", "two"]);
}

#[tokio::test]
async fn the_history_is_found_again_after_a_migration_made_the_first_schema_of_the_path() {
    let migrator = migrator(&[("1_a.sql", "CREATE SCHEMA app; CREATE TABLE app.t (a int)")]);
    for path in ["app, public", "app", "''"] {
        let (_database, mut db) = database(&format!("SET search_path = {path}")).await;
        assert_eq!(names(&migrator.run(&mut db).await.unwrap()), ["1_a"]);
        assert_eq!(migrator.run(&mut db).await.unwrap(), []);
    }
}

#[tokio::test]
async fn an_audit_says_when_it_cannot_see_every_row() {
    let old = models! { struct Item { a: i32 } };
    let folder = Folder::of(&[&old, &models! { #[constraint(check = a > 0)] struct Item { a: i32 } }]);
    let setup = format!("{} GRANT ALL ON SCHEMA public TO keeper; SET ROLE keeper", role("keeper"));
    let (database, mut db) = database(&setup).await;
    folder.migrator().run_to(&mut db, 1).await.unwrap();
    ask(&mut db, "INSERT INTO item VALUES (0); ALTER TABLE item ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY").await;

    for (begin, end) in [("", ""), ("BEGIN", "COMMIT")] {
        ask(&mut db, begin).await;
        let audit = folder.migrator().audit(&shared(&mut db)).await.unwrap();
        assert_says(audit, &["not checked", "item_a_check", "row-level security"]);
        assert_eq!(ask(&mut db, &format!("SHOW row_security; SHOW transaction_read_only; {end}")).await, ["on", "off"]);
    }
    let audit = folder.migrator().audit(&shared(&mut connect(&database).await)).await.unwrap();
    assert_eq!(audit.broken_rules()[0].count(), 1);
    assert_says(folder.migrator().run(&mut db).await.unwrap_err(), &["23514", "not checked"]);
}
