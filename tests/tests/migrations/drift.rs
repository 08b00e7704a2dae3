//! The drift check.

use constraints::migrate::DriftKind::{Different, Missing, NotValidated, Undeclared};
use constraints::migrate::drift;
use constraints_tests::Database;

use crate::hotel;
use crate::project::{Folder, assert_says, catalog, models, rows};

#[tokio::test]
async fn each_kind_of_damage_is_listed_and_nothing_else() {
    let schema = hotel::second();
    let check =
        "ALTER TABLE guest DROP CONSTRAINT guest_age_check, ADD CONSTRAINT guest_age_check CHECK";
    let key = "ALTER TABLE log.visit DROP CONSTRAINT visit_guest_id_fkey, ADD CONSTRAINT visit_guest_id_fkey FOREIGN KEY (guest_id)";
    let cases = [
        ("DROP TABLE log.visit", Missing, "table log.visit"),
        ("ALTER TABLE guest DROP tags", Missing, "column guest.tags"),
        ("ALTER TABLE guest ALTER tags TYPE varchar[]", Different, "column guest.tags"),
        ("ALTER TABLE guest ALTER age DROP NOT NULL", Different, "column guest.age"),
        ("ALTER TABLE guest ALTER id DROP IDENTITY", Different, "column guest.id"),
        (
            "ALTER TABLE reservation ALTER in_person SET DEFAULT false",
            Different,
            "column reservation.in_person",
        ),
        (
            "ALTER TABLE reservation ALTER floor DROP EXPRESSION",
            Different,
            "column reservation.floor",
        ),
        (
            "ALTER TABLE guest DROP CONSTRAINT guest_age_check",
            Missing,
            "constraint guest.guest_age_check",
        ),
        (&format!("{check} (age >= 16)"), Different, "constraint guest.guest_age_check"),
        (
            &format!("{check} (age >= 18) NOT VALID"),
            NotValidated,
            "constraint guest.guest_age_check",
        ),
        (&format!("{key} REFERENCES guest"), Different, "constraint log.visit.visit_guest_id_fkey"),
        (
            &format!("{key} REFERENCES reservation ON DELETE SET NULL"),
            Different,
            "constraint log.visit.visit_guest_id_fkey",
        ),
        (
            "DROP EXTENSION btree_gist CASCADE",
            Missing,
            "constraint reservation.reservation_room_arrives_leaves_excl",
        ),
        (
            "DROP INDEX guest_email_key; CREATE UNIQUE INDEX guest_email_key ON guest (email)",
            Different,
            "constraint guest.guest_email_key",
        ),
        (
            "UPDATE pg_index SET indisvalid = false WHERE indexrelid = 'guest_email_key'::regclass",
            NotValidated,
            "constraint guest.guest_email_key",
        ),
        (
            "ALTER TABLE reservation DISABLE TRIGGER reservation_status_transition",
            Different,
            "constraint reservation.reservation_status_transition",
        ),
        (
            "CREATE OR REPLACE FUNCTION reservation_status_transition() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END'",
            Different,
            "constraint reservation.reservation_status_transition",
        ),
        (
            "ALTER TABLE guest DROP CONSTRAINT guest_not_reserved",
            Missing,
            "constraint guest.guest_not_reserved",
        ),
        ("DROP VIEW spending", Missing, "view spending"),
        (
            "CREATE OR REPLACE VIEW spending AS SELECT 1::bigint AS guest_id, 1.0 AS total",
            Different,
            "view spending",
        ),
        ("DROP INDEX by_guest", Missing, "raw SQL object by_guest"),
        ("DROP FUNCTION answer", Missing, "raw SQL object answer"),
    ];
    let (_database, mut client) = Database::with("").await;
    for (damage, kind, object) in cases {
        let reset = "DROP SCHEMA IF EXISTS public, log CASCADE; CREATE SCHEMA public;";
        rows(&client, &format!("{reset} {} {damage}", schema.create_sql())).await;
        let found = drift(&mut client, &schema).await.unwrap();
        assert_eq!(
            found.iter().map(|it| (it.kind(), it.object())).collect::<Vec<_>>(),
            [(kind, object)],
            "{damage}"
        );
    }
}

#[tokio::test]
async fn a_difference_shows_both_sides_and_the_check_leaves_nothing_behind() {
    let schema = hotel::first();
    let (_database, mut client) =
        Database::with(&format!("{} ALTER TABLE guest ALTER age TYPE int", schema.create_sql()))
            .await;
    let before = catalog(&client).await;
    let found = drift(&mut client, &schema).await.unwrap();
    assert_says(
        &found[0],
        &["column guest.age is different: the database has `integer`, the model `smallint`"],
    );
    assert_eq!(catalog(&client).await, before);
}

#[tokio::test]
async fn a_read_only_connection_is_enough() {
    let schema = hotel::second();
    let (_database, mut client) = Database::with(&schema.create_sql()).await;
    rows(&client, "SET default_transaction_read_only = on").await;
    assert_eq!(drift(&mut client, &schema).await.unwrap(), []);
    let damage = "BEGIN READ WRITE; CREATE OR REPLACE VIEW spending AS SELECT 1::bigint AS guest_id, 1.0 AS total; COMMIT";
    rows(&client, damage).await;
    assert_says(&drift(&mut client, &schema).await.unwrap()[0], &["view spending is different"]);
}

fn product() -> constraints::Schema {
    models! {
        #[constraint(check = price > 0 && stock <= 100, name = "sane")]
        #[constraint(check = ["a", "b"].contains(&kind), name = "known")]
        #[constraint(check = kind.chars().count() <= 9, name = "brief")]
        #[constraint(unique(kind, condition = stock > 0), name = "one")]
        struct Product { #[column(default = 1)] price: i64, stock: i32, #[column(varchar = 20)] kind: String }
    }
}

const BY_HAND: &str = "
    CREATE TABLE product (price int8 NOT NULL DEFAULT '1', stock int NOT NULL DEFAULT NULL, kind varchar(20) NOT NULL,
        CONSTRAINT sane CHECK (NOT stock > 100 AND 0::bigint < price),
        CONSTRAINT known CHECK (kind = 'b' OR kind = 'a'),
        CONSTRAINT brief CHECK (length(kind) <= 9));
    CREATE UNIQUE INDEX one ON product (kind DESC) WHERE 0 < stock;";

#[tokio::test]
async fn another_spelling_is_no_drift_but_another_meaning_is() {
    let (_database, mut client) = Database::with(BY_HAND).await;
    assert_eq!(drift(&mut client, &product()).await.unwrap(), []);
    let changes = [
        ("stock > 100", "stock >= 100", "constraint product.sane"),
        (" AND 0::", " OR 0::", "constraint product.sane"),
        ("kind = 'b' OR ", "", "constraint product.known"),
        ("'a')", "'a' OR kind = 'c')", "constraint product.known"),
        ("<= 9)", "<= 9) NO INHERIT", "constraint product.brief"),
        ("length(", "octet_length(", "constraint product.brief"),
        ("0 < stock", "1 < stock", "constraint product.one"),
        (" WHERE 0 < stock", "", "constraint product.one"),
        ("UNIQUE INDEX", "INDEX", "constraint product.one"),
        ("kind DESC", "kind COLLATE \"C\"", "constraint product.one"),
        ("'1'", "'2'", "column product.price"),
        ("varchar(20)", "varchar(21)", "column product.kind"),
    ];
    for (from, to, object) in changes {
        rows(&client, &format!("DROP TABLE product; {}", BY_HAND.replace(from, to))).await;
        let found = drift(&mut client, &product()).await.unwrap();
        let found: Vec<_> = found.iter().map(|it| (it.kind(), it.object())).collect();
        assert_eq!(found, [(Different, object)], "{to}");
    }
}

#[tokio::test]
async fn the_sql_that_an_earlier_release_wrote_is_no_drift() {
    let schema = models! {
        #[constraint(unique(a, condition = b == Some(1)), name = "one")]
        struct Item { a: i32, b: Option<i32> }
    };
    let released = "CREATE TABLE item (a int NOT NULL, b int); CREATE UNIQUE INDEX one ON item (a) WHERE b IS NOT DISTINCT FROM 1";
    for sql in [released, &schema.create_sql()] {
        let (_database, mut client) = Database::with(sql).await;
        assert_eq!(drift(&mut client, &schema).await.unwrap(), [], "{sql}");
    }
}

#[tokio::test]
async fn a_rule_under_another_name_and_a_column_in_the_way_of_inserts_are_pointed_to() {
    let more = "ALTER TABLE product RENAME CONSTRAINT sane TO theirs; ALTER INDEX one RENAME TO uq;
                ALTER TABLE product ADD needed int NOT NULL, ADD optional int, ADD filled int NOT NULL DEFAULT 0";
    let (_database, mut client) = Database::with(&format!("{BY_HAND} {more}")).await;
    let found = drift(&mut client, &product()).await.unwrap();
    assert_eq!(
        found.iter().map(|it| (it.kind(), it.object(), it.other_name())).collect::<Vec<_>>(),
        [
            (Undeclared, "column product.needed", None),
            (Missing, "constraint product.one", Some("uq")),
            (Missing, "constraint product.sane", Some("theirs")),
        ]
    );
}

#[tokio::test]
async fn a_baseline_refuses_a_database_that_lacks_what_the_files_create() {
    let migrator = Folder::of(&[&hotel::first(), &hotel::second()]).migrator();
    let (_database, mut client) = Database::with("").await;
    let last = migrator.status(&client).await.unwrap().last().unwrap().version();
    assert_says(
        migrator.baseline(&mut client, last).await.unwrap_err(),
        &["table reservation is missing"],
    );
    let damage = "ALTER TABLE guest DROP tags, DROP CONSTRAINT guest_age_check";
    rows(&client, &format!("{} {damage}", hotel::second().create_sql())).await;
    assert_says(
        migrator.baseline(&mut client, last).await.unwrap_err(),
        &["column guest.tags is missing", "constraint guest.guest_age_check is missing"],
    );
    migrator.force_baseline(&mut client, last).await.unwrap();
    assert_eq!(migrator.dry_run(&client).await.unwrap(), "");
}

#[tokio::test]
async fn a_baseline_accepts_the_database_that_the_files_give_at_each_version() {
    let by_hand = Folder::with_files(&[
        (
            "1_a.sql",
            "CREATE TABLE a (x int, y numeric(3, 1), CHECK (x > 0), CONSTRAINT c CHECK (y > 0)) WITH (fillfactor = 70); CREATE TABLE \"B b\" (LIKE a)",
        ),
        (
            "2_b.sql",
            "ALTER TABLE a DROP y, ADD z int; ALTER TABLE public.\"B b\" RENAME TO b; CREATE TABLE IF NOT EXISTS b (other int)",
        ),
        (
            "3_c.sql",
            "CREATE SCHEMA s; SET search_path = s; CREATE TABLE hidden (); ALTER TABLE public.b SET SCHEMA s",
        ),
        (
            "4_d.sql",
            "CREATE DOMAIN d int; ALTER TABLE a ADD w d; DROP DOMAIN d CASCADE; ALTER TABLE a RENAME x TO v",
        ),
        ("5_e.sql", "CREATE TABLE t1 (); DO $$ BEGIN EXECUTE 'DROP TABLE t' || 1; END $$"),
    ]);
    for folder in [by_hand, Folder::of(&[&hotel::first(), &hotel::second()])] {
        let (_database, mut client) = Database::with("").await;
        let (runs, adopts) = (folder.migrator(), folder.migrator().history_table("adopted"));
        for migration in runs.status(&client).await.unwrap() {
            runs.run_to(&mut client, migration.version()).await.unwrap();
            adopts.baseline(&mut client, migration.version()).await.unwrap();
        }
        assert_eq!(adopts.dry_run(&client).await.unwrap(), "");
    }
}

#[tokio::test]
async fn synonyms_are_no_drift() {
    let schema = models! {
        #[constraint(check = url.starts_with("a_%'"), name = "start")]
        #[constraint(check = open || !shut, name = "state")]
        #[constraint(unique(url.trim_matches(' '), condition = live == Some(true)), name = "one")]
        struct Link { #[column(varchar = 9)] url: String, open: bool, shut: bool, live: Option<bool> }
    };
    let by_hand = r"CREATE TABLE link (url varchar(9) NOT NULL, open bool NOT NULL, shut bool NOT NULL, live bool,
                        CONSTRAINT start CHECK (url LIKE 'a\_\%''%'), CONSTRAINT state CHECK (open IS TRUE OR shut IS FALSE));
                    CREATE UNIQUE INDEX one ON link (TRIM(BOTH FROM url)) WHERE live IS TRUE";
    let (_database, mut client) = Database::with(by_hand).await;
    assert_eq!(drift(&mut client, &schema).await.unwrap(), []);
    for (from, to) in [
        (r"\_", "_"),
        ("shut IS", "shut IS NOT"),
        ("BOTH", "LEADING"),
        ("live IS TRUE", "live IS NOT FALSE"),
    ] {
        rows(&client, &format!("DROP TABLE link; {}", by_hand.replace(from, to))).await;
        assert_eq!(drift(&mut client, &schema).await.unwrap().len(), 1, "{to}");
    }
}

#[tokio::test]
async fn a_checked_baseline_refuses_a_database_that_differs_from_the_snapshot() {
    let folder = Folder::of(&[&product()]);
    let (migrator, schema) =
        (folder.migrator(), constraints::build::snapshot(folder.path()).unwrap());
    let (_database, mut client) = Database::with("").await;
    assert_says(
        migrator.baseline_checked(&mut client, 1, &schema).await.unwrap_err(),
        &["table product is missing"],
    );
    assert_ne!(migrator.dry_run(&client).await.unwrap(), "");
    rows(&client, BY_HAND).await;
    migrator.baseline_checked(&mut client, 1, &schema).await.unwrap();
    assert_eq!(migrator.dry_run(&client).await.unwrap(), "");
}
