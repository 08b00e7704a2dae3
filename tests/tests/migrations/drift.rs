//! The drift check.

use constraints::migrate::DriftKind::{Different, Missing, NotValidated};
use constraints::migrate::drift;
use constraints_tests::Database;

use crate::hotel;
use crate::project::{assert_says, catalog, rows};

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
