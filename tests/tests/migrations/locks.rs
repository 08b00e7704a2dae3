//! Long locks: declared, taken first, and followed by new statistics.

use constraints::{RawSql, Schema};

use crate::project::{Folder, assert_says, models, rows, started, until};

fn guest(is_long: bool) -> Schema {
    match is_long {
        false => models! { struct Guest { #[column(varchar = 40)] name: String } },
        true => models! { struct Guest { #[column(varchar = 80)] name: String } },
    }
}

#[tokio::test]
async fn a_raw_index_is_declared_exactly_when_a_longer_varchar_rebuilds_it() {
    for keys in ["(name DESC)", "(lower(name))", "(name) WHERE name <> ''"] {
        let index = RawSql::new(
            "by_name",
            format!("CREATE INDEX by_name ON guest {keys}"),
            "DROP INDEX by_name",
        );
        let folder = Folder::of(&[&guest(false).with(index.clone()).unwrap()]);
        let generated = folder.write(&guest(true).with(index).unwrap(), "change");
        let (_database, mut client) =
            started(&folder, "INSERT INTO guest VALUES ('a'); ANALYZE guest").await;
        let file = "SELECT pg_relation_filenode('by_name')";
        let before = rows(&client, file).await;
        folder.migrator().run(&mut client).await.unwrap();
        assert_eq!(generated.warnings().is_empty(), rows(&client, file).await == before, "{keys}");
        assert_eq!(
            rows(&client, "SELECT attname FROM pg_stats WHERE tablename = 'guest'").await,
            ["name"]
        );
    }
}

#[test]
fn sql_that_does_not_show_its_tables_is_taken_to_lock_any() {
    let new = guest(false).with(RawSql::new("tidy", "CALL tidy()", "SELECT 1")).unwrap();
    let generated = Folder::of(&[&guest(false)]).write(&new, "change");
    assert_says(generated.warnings().join("\n"), &["locks any table", "`tidy`"]);
}

#[tokio::test]
async fn a_table_is_not_rewritten_until_the_files_other_locks_are_held() {
    let old = models! { struct Big { n: i32 } struct Small { n: i32 } };
    let new = models! { struct Big { n: i64 } struct Small { n: i32, m: Option<i32> } };
    let folder = Folder::of(&[&old]);
    assert_says(
        folder.write(&new, "change").warnings().join("\n"),
        &[r#""big" while"#, r#""small" until"#],
    );
    // A sequence counts the rewrites, also those that are rolled back.
    let counted = "INSERT INTO big VALUES (1); CREATE SEQUENCE rewrites;
        CREATE FUNCTION tally() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM nextval('rewrites'); END $$;
        CREATE EVENT TRIGGER tally ON table_rewrite EXECUTE FUNCTION tally()";
    let (database, mut client) = started(&folder, counted).await;
    let reader = database.connect().await;
    rows(&reader, "BEGIN; TABLE small").await;
    let release = async {
        let waits = "SELECT FROM pg_locks WHERE relation = 'small'::regclass AND NOT granted";
        until(&reader, waits).await;
        until(&reader, &format!("SELECT WHERE NOT EXISTS ({waits})")).await;
        rows(&reader, "COMMIT").await;
    };
    let migrator = folder.migrator();
    tokio::join!(migrator.run(&mut client), release).0.unwrap();
    assert_eq!(rows(&client, "SELECT last_value FROM rewrites").await, ["1"]);
    assert_eq!(rows(&client, "SELECT attname FROM pg_stats WHERE tablename = 'big'").await, ["n"]);
}
