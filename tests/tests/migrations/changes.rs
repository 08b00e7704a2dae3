//! Changes to real models, on a real server.

use constraints::{RawSql, Schema};
use constraints_tests::Database;
use sqlx::Connection;

use crate::hotel;
use crate::project::{Folder, assert_matches, catalog, models, rows, started};

#[tokio::test]
async fn every_kind_of_thing_is_added_and_taken_back() {
    let folder = Folder::of(&[&hotel::first(), &hotel::second()]);
    let (_database, mut client) = started(&folder, hotel::ROWS).await;
    folder.migrator().run(&mut client).await.unwrap();
    assert_matches(&mut client, &hotel::second()).await;
    assert_eq!(rows(&client, "SELECT * FROM spending ORDER BY 1").await, ["1|90.00", "2|80.00"]);

    folder.migrator().revert_to(&mut client, 1).await.unwrap();
    assert_matches(&mut client, &hotel::first()).await;
    assert_eq!(rows(&client, "SELECT sum(cost) FROM booking").await, ["170.00"]);
    folder.migrator().revert_to(&mut client, 0).await.unwrap();
    assert!(catalog(&client).await.is_empty());
}

#[tokio::test]
async fn sqlx_applies_and_reverts_the_same_files() {
    let folder = Folder::of(&[&hotel::first(), &hotel::second()]);
    let (database, mut client) = Database::with("").await;
    let mut connection = sqlx::PgConnection::connect(&database.url()).await.unwrap();
    let migrator = sqlx::migrate::Migrator::new(folder.path()).await.unwrap();
    migrator.run(&mut connection).await.unwrap();
    assert_matches(&mut client, &hotel::second()).await;
    migrator.undo(&mut connection, 1).await.unwrap();
    assert_matches(&mut client, &hotel::first()).await;
}

#[tokio::test]
async fn a_rename_rebuilds_nothing_and_its_attribute_can_stay() {
    let old = models! {
        struct Guest {
            #[column(primary_key)] id: i64,
            #[constraint(unique, check = name != "name")] name: String,
            #[constraint(foreign_key(references = Guest))] host: Option<i64>,
        }
    };
    let new = models! {
        #[model(schema = "people", renamed_from = "guest")]
        struct Visitor {
            #[column(primary_key, renamed_from = "id")] number: i64,
            #[column(renamed_from = "name")]
            #[constraint(unique, check = label != "name")] label: String,
            #[constraint(foreign_key(references = Visitor))] host: Option<i64>,
        }
    };
    let folder = Folder::of(&[&old, &new, &new]);
    assert_eq!(folder.stems(), ["0001_start", "0002_change"]);
    let (_database, mut client) = started(&folder, "").await;
    let identities = "SELECT oid, conindid FROM pg_constraint WHERE oid >= 16384 ORDER BY 1";
    let before = rows(&client, identities).await;
    folder.migrator().run(&mut client).await.unwrap();
    assert_eq!(rows(&client, identities).await, before);
    assert_matches(&mut client, &new).await;
}

#[tokio::test]
async fn a_rule_whose_default_name_gains_a_digest_is_renamed() {
    let old = models! { #[constraint(check = a > 0)] struct Item { a: i32 } };
    let new = models! { #[constraint(check = a > 0, check = a < 9)] struct Item { a: i32 } };
    let folder = Folder::of(&[&old, &new]);
    let sql = folder.read("0002_change.up.sql");
    assert!(
        sql.contains(r#"RENAME CONSTRAINT "item_a_check" TO"#) && !sql.contains("DROP"),
        "{sql}"
    );
    let (_database, mut client) = started(&folder, "").await;
    folder.migrator().run(&mut client).await.unwrap();
    assert_matches(&mut client, &new).await;
}

#[tokio::test]
async fn a_rule_that_is_replaced_is_enforced_after_every_file() {
    let old = models! {
        #[constraint(check = a > 0, unique(b), unique(c, condition = c > 0), exclude(overlaps(d..=d)), frozen(f))]
        #[constraint(foreign_key(e, references = Item(b)))]
        struct Item { #[column(primary_key)] id: i32, a: i32, b: i32, c: i32, d: i32, e: i32, f: i32 }
    };
    let new = models! {
        #[constraint(check = a > -5, unique(b, include(a)), unique(c, condition = c > -5))]
        #[constraint(exclude(overlaps(d..=d), condition = a > 0), frozen(f, condition = a > 0))]
        #[constraint(foreign_key(e, references = Item(b), on_delete = cascade))]
        struct Item { #[column(primary_key)] id: i32, a: i32, b: i32, c: i32, d: i32, e: i32, #[column(primary_key)] f: i32 }
    };
    let folder = Folder::of(&[&old, &new]);
    let (_database, mut client) =
        started(&folder, "INSERT INTO item VALUES (1, 1, 1, 1, 1, 1, 1), (2, 2, 2, 2, 2, 1, 1)")
            .await;
    let writes = [
        ("a = -9", "23514"),
        ("b = 1", "23505"),
        ("c = 1", "23505"),
        ("d = 1", "23P01"),
        ("e = 9", "23503"),
        ("f = 9", "23514"),
        ("id = 1", "23505"),
    ];
    let last = folder.last_version();
    assert!(last > 6);
    for (version, up) in
        (1..=last).map(|it| (it, true)).chain((1..last).rev().map(|it| (it, false)))
    {
        match up {
            true => folder.migrator().run_to(&mut client, version).await.unwrap(),
            false => folder.migrator().revert_to(&mut client, version).await.unwrap(),
        };
        for (change, code) in writes {
            let error = client
                .batch_execute(&format!("UPDATE item SET {change} WHERE id = 2"))
                .await
                .expect_err(change);
            assert_eq!(error.code().unwrap().code(), code, "{change} at version {version}");
        }
    }
}

#[tokio::test]
async fn what_the_models_do_not_own_is_left_alone() {
    let folder = Folder::of(&[&hotel::first(), &hotel::second()]);
    let own = "CREATE TABLE theirs (a int); ALTER TABLE guest ADD theirs int CHECK (theirs > 0); CREATE INDEX ON guest (theirs)";
    let (_database, mut client) = started(&folder, own).await;
    let theirs = async |client: &_| {
        catalog(client).await.into_iter().filter(|it| it.contains("theirs")).collect::<Vec<_>>()
    };
    let before = theirs(&client).await;
    folder.migrator().run(&mut client).await.unwrap();
    assert_eq!((theirs(&client).await, before.len()), (before, 5));
    assert_eq!(constraints::migrate::drift(&mut client, &hotel::second()).await.unwrap(), []);
}

#[tokio::test]
async fn a_partitioned_table_gets_new_rules_and_a_new_name_and_keeps_its_partition() {
    let partitioned = |schema: Schema, table: &str| {
        let create = format!("CREATE TABLE rest PARTITION OF {table} DEFAULT");
        schema.with(RawSql::new("rest", create, "DROP TABLE rest")).unwrap()
    };
    let old = models! {
        struct Room { #[column(primary_key)] id: i32 }
        #[model(partition_by = "RANGE (day)")] struct Visit { day: i32, room: Option<i32> }
    };
    let new = models! {
        struct Room { #[column(primary_key)] id: i32 }
        #[model(partition_by = "RANGE (night)", renamed_from = "visit")]
        #[constraint(unique(night, room), check = night > 0, foreign_key(room, references = Room), frozen(room))]
        struct Stay { #[column(renamed_from = "day")] night: i32, room: i32 }
    };
    let (old, new) = (partitioned(old, "visit"), partitioned(new, "stay"));
    let folder = Folder::of(&[&old]);
    let warnings = folder.write(&new, "change").warnings().join("\n");
    assert!(warnings.contains("while the index") && !warnings.contains("checked"), "{warnings}");
    let (_database, mut client) =
        started(&folder, "INSERT INTO room VALUES (1); INSERT INTO visit VALUES (1, 1)").await;
    folder.migrator().run(&mut client).await.unwrap();
    assert_matches(&mut client, &new).await;
    folder.migrator().revert_to(&mut client, 1).await.unwrap();
    assert_matches(&mut client, &old).await;
    assert_eq!(rows(&client, "TABLE rest").await, ["1|1"]);
}

#[tokio::test]
async fn a_changed_function_takes_its_trigger_along() {
    let with = |value: i32| {
        let body = format!(
            "CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.a := {value}; RETURN NEW; END $$"
        );
        let trigger =
            "CREATE TRIGGER stamped BEFORE INSERT ON item FOR EACH ROW EXECUTE FUNCTION stamp()";
        let objects = [
            RawSql::new("f", body, "DROP FUNCTION stamp()"),
            RawSql::new("t", trigger, "DROP TRIGGER stamped ON item"),
        ];
        objects.into_iter().try_fold(models! { struct Item { a: i32 } }, Schema::with).unwrap()
    };
    let folder = Folder::of(&[&with(1), &with(2)]);
    let (_database, mut client) = started(&folder, "INSERT INTO item VALUES (0)").await;
    folder.migrator().run(&mut client).await.unwrap();
    assert_eq!(rows(&client, "INSERT INTO item VALUES (0); TABLE item").await, ["1", "2"]);
}

#[tokio::test]
async fn a_function_is_replaced_while_a_table_that_uses_it_is_dropped() {
    let with = |schema: Schema, value: i32| {
        let create = format!("CREATE FUNCTION seed() RETURNS integer IMMUTABLE RETURN {value}");
        schema.with(RawSql::new("seed", create, "DROP FUNCTION seed()").before_tables()).unwrap()
    };
    let old = models! {
        struct Lot { #[column(primary_key, server_default = sql("seed()"))] id: i32 }
        struct Item { #[constraint(foreign_key(references = Lot), check = sql("lot > seed()"))] lot: i32 }
    };
    let new = models! { struct Item { #[constraint(check = sql("lot > seed()"))] lot: i32 } };
    let (old, new) = (with(old, 1), with(new, 2));
    let folder = Folder::of(&[&old]);
    folder.generator(&new).allow_loss("lot").write("change").unwrap();
    let (_database, mut client) = started(&folder, "").await;
    folder.migrator().run(&mut client).await.unwrap();
    assert_matches(&mut client, &new).await;
    folder.migrator().revert_to(&mut client, 1).await.unwrap();
    assert_matches(&mut client, &old).await;
}

#[tokio::test]
async fn a_new_identity_counts_on_from_the_stored_rows() {
    let old = models! { struct Item { #[column(primary_key)] id: i32 } };
    let folder =
        Folder::of(&[&old, &models! { struct Item { #[column(primary_key, identity)] id: i32 } }]);
    let (_database, mut client) = started(&folder, "INSERT INTO item VALUES (41)").await;
    folder.migrator().run(&mut client).await.unwrap();
    assert_eq!(rows(&client, "INSERT INTO item DEFAULT VALUES RETURNING id").await, ["42"]);
}
