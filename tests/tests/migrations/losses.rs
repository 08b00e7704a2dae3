//! Nothing is lost without leave, before the stored rows have passed, or along with something else.

use constraints::build::ErrorKind;
use constraints::{CustomConstraint, RawSql, Schema, Site};
use rust_decimal::Decimal;

use crate::project::{Folder, assert_matches, assert_says, models, rows, started};

fn short() -> Schema {
    models! { struct Guest { id: i64, #[column(varchar = 40)] name: String, age: Option<i32> } }
}

fn long() -> Schema {
    models! { struct Guest { id: i64, #[column(varchar = 80)] name: String, age: Option<i32> } }
}

fn ageless() -> Schema {
    models! { struct Guest { id: i64, #[column(varchar = 40)] name: String } }
}

fn with(schema: Schema, create: &str, drop: &str) -> Schema {
    schema.with(RawSql::new("raw", create, drop)).unwrap()
}

#[tokio::test]
async fn unchanged_sql_that_writes_rows_is_neither_undone_nor_run_again() {
    for drop in ["DELETE FROM guest", "DO 'BEGIN TRUNCATE guest; END'", "SELECT 1"] {
        let seeded = |schema| with(schema, "INSERT INTO guest (id, name) VALUES (1, 'a')", drop);
        let folder = Folder::of(&[&seeded(short()), &seeded(long())]);
        let (_database, mut client) = started(&folder, "INSERT INTO guest VALUES (2, 'b')").await;
        folder.migrator().run(&mut client).await.unwrap();
        assert_eq!(rows(&client, "SELECT id FROM guest ORDER BY 1").await, ["1", "2"], "{drop}");
    }
}

#[test]
fn drop_sql_that_may_destroy_needs_leave() {
    struct Flag;
    impl<M> CustomConstraint<M> for Flag {
        fn label(&self) -> String {
            "flag".to_owned()
        }
        fn create_sql(&self, _: &Site) -> String {
            "ALTER TABLE guest ADD flag int".to_owned()
        }
        fn drop_sql(&self, _: &Site) -> String {
            "ALTER TABLE guest DROP flag".to_owned()
        }
        fn message(&self) -> String {
            "No.".to_owned()
        }
    }
    let copy = |schema| {
        with(
            schema,
            "CREATE MATERIALIZED VIEW m AS SELECT name FROM guest",
            "DROP MATERIALIZED VIEW m",
        )
    };
    let custom = models! { #[constraint(custom = Flag)] struct Guest { id: i64 } };
    let cases = [
        (with(short(), "SELECT seed()", "SELECT unseed()"), short(), "raw"),
        (copy(short()), copy(long()), "raw"),
        (custom, models! { struct Guest { id: i64 } }, "guest_flag"),
    ];
    for (old, new, name) in cases {
        let folder = Folder::of(&[&old]);
        assert_eq!(folder.generator(&new).write("change").unwrap_err().kind(), ErrorKind::Loss);
        folder.generator(&new).allow_loss(name).write("change").unwrap();
    }
}

#[test]
fn corrected_drop_sql_reaches_the_snapshot_and_is_used() {
    let index = |drop| with(short(), "CREATE VIEW v AS SELECT 1", drop);
    let (folder, corrected) = (Folder::of(&[&index("DROP VIEW typo")]), index("DROP VIEW v"));
    assert_eq!(folder.generator(&corrected).check().unwrap_err().kind(), ErrorKind::Outdated);
    assert!(folder.write(&corrected, "correct").files().is_empty());
    folder.generator(&corrected).check().unwrap();
    folder.write(&short(), "remove");
    assert_says(folder.read("0002_remove.up.sql"), &["DROP VIEW v;"]);
}

#[tokio::test]
async fn a_raw_index_that_fails_is_audited_and_has_dropped_nothing() {
    let folder = Folder::of(&[&short()]);
    let new = with(
        ageless(),
        "CREATE UNIQUE INDEX one ON guest (lower(name)) WHERE id > 0",
        "DROP INDEX one",
    );
    folder.generator(&new).allow_loss("guest.age").write("change").unwrap();
    let (_database, mut client) =
        started(&folder, "INSERT INTO guest VALUES (1, 'a', 1), (2, 'A', 2), (0, 'a', 4)").await;
    assert_says(folder.migrator().audit(&client).await.unwrap(), &["2 rows of guest break one"]);
    assert_eq!(
        folder.migrator().run(&mut client).await.unwrap_err().kind(),
        ErrorKind::BrokenRules
    );
    assert_eq!(rows(&client, "SELECT sum(age) FROM guest").await, ["7"]);
}

#[tokio::test]
async fn nothing_is_rounded_or_overwritten_until_every_rule_has_passed() {
    let old =
        models! { struct Item { #[column(numeric(9, 4))] price: Decimal, a: Option<i32>, b: i32 } };
    let news = [
        models! { struct Item { #[column(numeric(9, 2))] price: Decimal, a: i32, b: i32 } },
        models! { struct Item { #[column(numeric(9, 2))] #[constraint(unique)] price: Decimal, a: Option<i32>, b: i32 } },
        models! { struct Item { #[column(numeric(9, 2))] #[constraint(check = price > 1)] price: Decimal, a: Option<i32>, b: i32 } },
        models! { struct Item { #[column(generated = b, numeric(9, 4))] price: Decimal, a: Option<i32>, #[constraint(unique)] b: i32 } },
    ];
    for new in news {
        let folder = Folder::of(&[&old]);
        folder.generator(&new).allow_loss("item.price").write("change").unwrap();
        let (_database, mut client) =
            started(&folder, "INSERT INTO item VALUES (1.0001, NULL, 1), (1.0002, 1, 1)").await;
        assert_eq!(
            folder.migrator().run(&mut client).await.unwrap_err().kind(),
            ErrorKind::BrokenRules
        );
        assert_eq!(rows(&client, "SELECT sum(price) FROM item").await, ["2.0003"]);
        rows(&client, "TRUNCATE item").await;
        folder.migrator().run(&mut client).await.unwrap();
        assert_matches(&mut client, &new).await;
    }
}

#[tokio::test]
async fn what_the_models_do_not_own_stops_the_drop_of_its_column() {
    let old = models! { #[model(partition_by = "LIST (qty)")] struct Line { qty: i32, #[column(generated = qty * 2)] total: i32 } };
    let again = models! { #[model(partition_by = "LIST (qty)")] struct Line { qty: i32, #[column(generated = qty * 3)] total: i32 } };
    let without = models! { #[model(partition_by = "LIST (qty)")] struct Line { qty: i32 } };
    let cases = [
        (&again, "CREATE INDEX mine ON line (total)", "index mine", "DROP INDEX mine"),
        (
            &again,
            "COMMENT ON COLUMN line.total IS 'a'",
            "its comment",
            "COMMENT ON COLUMN line.total IS NULL",
        ),
        (
            &again,
            "GRANT SELECT (total) ON line TO PUBLIC",
            "privileges",
            "REVOKE ALL ON line FROM PUBLIC",
        ),
        (
            &without,
            "ALTER TABLE rest ADD CONSTRAINT mine CHECK (total > qty)",
            "constraint mine",
            "ALTER TABLE rest DROP CONSTRAINT mine",
        ),
        (
            &without,
            "CREATE STATISTICS mine ON qty, total FROM line",
            "object mine",
            "DROP STATISTICS mine",
        ),
    ];
    for (new, create, name, drop) in cases {
        let folder = Folder::of(&[&old, new]);
        let (_database, mut client) =
            started(&folder, &format!("CREATE TABLE rest PARTITION OF line DEFAULT; {create}"))
                .await;
        assert_says(
            folder.migrator().run(&mut client).await.unwrap_err(),
            &[r#""line"."total""#, name],
        );
        rows(&client, drop).await;
        assert_eq!(folder.migrator().run(&mut client).await.unwrap().len(), 1);
    }
}

#[tokio::test]
async fn an_index_is_replaced_without_a_gap_or_a_long_lock() {
    let raw = |keys| {
        with(short(), &format!("CREATE UNIQUE INDEX one ON guest ({keys})"), "DROP INDEX one")
    };
    let declared = || models! { struct Guest { id: i64, #[column(varchar = 40)] #[constraint(unique, name = "one")] name: String, age: Option<i32> } };
    for (old, new) in
        [(raw("name"), raw("lower(name)")), (raw("name"), declared()), (declared(), raw("name"))]
    {
        let folder = Folder::of(&[&old]);
        assert_eq!(folder.write(&new, "change").warnings(), [""; 0]);
        let (_database, mut client) = started(&folder, "INSERT INTO guest VALUES (1, 'a')").await;
        for version in 2..=folder.last_version() {
            folder.migrator().run_to(&mut client, version).await.unwrap();
            let error =
                client.batch_execute("INSERT INTO guest VALUES (2, 'a')").await.unwrap_err();
            assert_eq!(error.code().unwrap().code(), "23505");
        }
        assert_matches(&mut client, &new).await;
        folder.migrator().revert_to(&mut client, 1).await.unwrap();
        assert_matches(&mut client, &old).await;
    }
}

#[tokio::test]
async fn text_that_a_new_type_cannot_read_is_found_as_the_server_finds_it() {
    let old = models! { struct Item { #[column(primary_key)] id: i32, a: String, b: String, c: String, d: String, e: String } };
    let new = models! { struct Item { #[column(primary_key)] id: i32, a: i16, b: Decimal, c: f64, d: bool, e: uuid::Uuid } };
    let (folder, columns) = (Folder::of(&[&old]), ["a", "b", "c", "d", "e"]);
    let generator = columns
        .iter()
        .fold(folder.generator(&new), |it, name| it.allow_loss(&format!("item.{name}")));
    generator.write("change").unwrap();
    let texts = [
        "1",
        " -7 ",
        "two",
        "",
        "1.5",
        ".5e3",
        "40000",
        "1_0",
        "0x1F",
        "NaN",
        "-inf",
        "Yes",
        "of",
        "o",
        "{a0eebc99-9c0b4ef8-bb6d6bb9-bd380a11}",
    ];
    let (_database, client) = started(&folder, "").await;
    for text in texts {
        rows(&client, "DELETE FROM item").await;
        client.execute("INSERT INTO item VALUES (1, $1, $1, $1, $1, $1)", &[&text]).await.unwrap();
        let mut refused = Vec::new();
        for (column, ty) in columns.into_iter().zip(["int2", "numeric", "float8", "bool", "uuid"]) {
            let cast = client.batch_execute(&format!("SELECT {column}::{ty} FROM item")).await;
            refused.extend(cast.is_err().then_some(column));
        }
        let audit = folder.migrator().audit(&client).await.unwrap();
        let found: Vec<_> = audit.broken_rules().iter().filter_map(|it| it.column()).collect();
        assert_eq!((found, audit.unchecked()), (refused, &[][..]), "{text:?}");
    }
}
