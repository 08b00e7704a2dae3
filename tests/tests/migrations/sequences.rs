//! Serial and identity columns.

use constraints::Schema;

use crate::owner::Owner;
use crate::project::models;

macro_rules! numbered {
    ($ty:ty, $($option:tt)*) => {
        models! { struct Item { #[column(primary_key, $($option)*)] id: $ty } }
    };
}

const NEXT: &str = "INSERT INTO item DEFAULT VALUES RETURNING id";

#[tokio::test]
async fn the_counter_survives_every_change_between_serial_and_identity() {
    let kinds: [Schema; 4] = [
        numbered!(i32, serial),
        numbered!(i32, identity),
        numbered!(i64, serial = "counter"),
        numbered!(i64, identity = always),
    ];
    // The counter is ahead of the rows, as it is after a delete.
    let start = format!(
        "{NEXT}; DO $$ BEGIN
            EXECUTE format('ALTER SEQUENCE %s INCREMENT 10', pg_get_serial_sequence('item', 'id'));
            PERFORM setval(pg_get_serial_sequence('item', 'id'), 500);
        END $$"
    );
    for (from, to) in [(0, 1), (1, 0), (0, 2), (0, 3), (1, 2), (1, 3), (3, 0)] {
        let mut owner = Owner::losing(&["item.id"], &kinds[from], kinds[to].clone(), &start).await;
        owner.run().await;
        assert_eq!(owner.ask(NEXT).await, ["510"], "{from} to {to}");
        owner.down().await;
        assert_eq!(owner.ask(NEXT).await, ["520"], "{from} to {to}");
    }
}

#[tokio::test]
async fn a_wider_serial_counts_past_the_old_limit() {
    for new in [numbered!(i64, serial), numbered!(i64, identity)] {
        let mut owner = Owner::between(
            &numbered!(i32, serial),
            new,
            "SELECT setval('item_id_seq', 2147483647)",
        )
        .await;
        owner.up().await;
        assert_eq!(owner.ask(NEXT).await, ["2147483648"]);
    }
}

#[tokio::test]
async fn a_new_serial_starts_after_the_stored_values() {
    let new = models! { struct Item { #[column(primary_key, serial)] id: i32, #[column(serial, comment = "Its place.")] rank: i16 } };
    let mut owner = Owner::between(&numbered!(i32,), new, "INSERT INTO item VALUES (41)").await;
    owner.up().await;
    assert_eq!(owner.ask(&format!("{NEXT}, rank")).await, ["42|2"]);
    owner.down().await;
}

#[tokio::test]
async fn a_sequence_is_renamed_and_moved_with_its_column_and_its_table() {
    let new = models! {
        #[model(schema = "shop", renamed_from = "item")]
        struct Article { #[column(primary_key, serial, renamed_from = "id")] number: i32 }
    };
    let mut owner = Owner::between(&numbered!(i32, serial), new, NEXT).await;
    owner.up().await;
    assert_eq!(owner.ask("SELECT nextval('shop.article_number_seq')").await, ["2"]);
    owner.down().await;
    assert_eq!(owner.ask(NEXT).await, ["3"]);
}
