//! Upserts and get-or-create.

use constraints::db::{self, Atomic, ErrorKind, Found, Isolation, UniqueRule, Upserted};
use constraints::prelude::*;
use futures_util::future::join_all;

use super::driver::{Client, connect};
use super::{shop, with};
use crate::models::{Page, Product, Shelf, page, product};
use crate::stage::{count, kind, refusal, until_blocked};

#[derive(Model, Clone, Debug, PartialEq)]
#[constraint(unique(shop, email.to_lowercase(), condition = closed.is_none()))]
struct Member {
    #[column(primary_key, identity)]
    id: i64,
    shop: i32,
    email: String,
    closed: Option<i32>,
    #[constraint(unique, message = "That card is taken.")]
    card: Option<i32>,
    tags: Vec<String>,
}

fn member(email: &str) -> Member {
    Member {
        id: 0,
        shop: 1,
        email: email.into(),
        closed: None,
        card: None,
        tags: vec![email.into()],
    }
}

fn by_email() -> UniqueRule<Member> {
    UniqueRule::on(Member::COLUMNS.email).and(Member::COLUMNS.shop)
}

fn summary(outcome: &Upserted<Member>) -> String {
    match outcome {
        Upserted::Inserted(row) => format!("inserted {}", row.email),
        Upserted::Updated(row) => format!("updated {} {:?}", row.email, row.tags),
        Upserted::Unchanged => "unchanged".to_owned(),
    }
}

async fn members() -> (constraints_tests::Database, Client) {
    let (database, client) = with(&constraints::schema![Member].unwrap().create_sql()).await;
    Member { card: Some(1), ..member("ada") }.insert(&client).await.unwrap();
    (database, client)
}

#[tokio::test]
async fn an_upsert_on_a_partial_expression_rule_says_what_it_did_with_each_row() {
    let (_database, client) = members().await;
    let closed = Member { closed: Some(1), ..member("Ada") };
    let rows = [member("ADA"), member("bob"), closed.clone(), member("BOB"), member("cy")];
    let done = Member::upsert_many(&client, &rows, by_email()).await.unwrap();
    assert_eq!(
        done.iter().map(summary).collect::<Vec<_>>(),
        ["unchanged", "inserted bob", "inserted Ada", "unchanged", "inserted cy"]
    );

    let retag = || by_email().update(Member::COLUMNS.tags);
    let done = Member::upsert_many(&client, &[member("di"), member("BOB"), closed], retag()).await;
    assert_eq!(
        done.unwrap().iter().map(summary).collect::<Vec<_>>(),
        ["inserted di", "updated bob [\"BOB\"]", "inserted Ada"]
    );
    assert_eq!(
        summary(&member("Cy").upsert(&client, retag()).await.unwrap()),
        "updated cy [\"Cy\"]"
    );
    assert_eq!(summary(&member("Cy").upsert(&client, by_email()).await.unwrap()), "unchanged");

    let twice = Member::upsert_many(&client, &[member("ed"), member("ED")], retag()).await;
    assert_eq!(twice.unwrap_err().refused_rows().map(|it| it.0).collect::<Vec<_>>(), [1]);
    let other_rule = Member { card: Some(1), ..member("fay") };
    assert_eq!(refusal(other_rule.upsert(&client, retag()).await), "That card is taken.");
}

#[tokio::test]
async fn an_upsert_raises_the_version_and_works_on_a_partitioned_table() {
    #[derive(Model, Clone, Debug, PartialEq)]
    #[model(partition_by = "HASH (id)")]
    struct Score {
        #[column(primary_key)]
        id: i32,
        points: i32,
    }
    let partitions =
        "CREATE TABLE even PARTITION OF score FOR VALUES WITH (MODULUS 2, REMAINDER 0);
                      CREATE TABLE odd PARTITION OF score FOR VALUES WITH (MODULUS 2, REMAINDER 1);
                      INSERT INTO score VALUES (2, 0), (3, 0), (5, 0)";
    let (_database, client) =
        with(&(constraints::schema![Score, Page].unwrap().create_sql() + partitions)).await;
    let rows: Vec<_> = (1..=6).map(|id| Score { id, points: 9 }).collect();
    let done =
        Score::upsert_many(&client, &rows, UniqueRule::primary_key().update(Score::COLUMNS.points))
            .await;
    let updated = done
        .unwrap()
        .into_iter()
        .map(|it| matches!(it, Upserted::Updated(Score { points: 9, .. })));
    assert_eq!(updated.collect::<Vec<_>>(), [false, true, true, false, true, false]);

    let rewrite = || UniqueRule::primary_key().update(Page::COLUMNS.body);
    assert_eq!(
        page("home").upsert(&client, rewrite()).await.unwrap(),
        Upserted::Inserted(page("home"))
    );
    let again = page("home").upsert(&client, rewrite()).await.unwrap();
    assert_eq!(again, Upserted::Updated(Page { version: 2, ..page("home") }));
}

#[tokio::test]
async fn a_rule_that_cannot_serve_is_named() {
    let (_database, client) = shop().await;
    let error =
        product("a").upsert(&client, UniqueRule::on(Product::COLUMNS.price)).await.unwrap_err();
    assert_eq!(
        error.to_string(),
        "`Product` has no such unique rule; it has `product_name_key` and `product_pkey`"
    );
    let shelf = Shelf { id: 1, place: 1, product_id: None };
    assert_eq!(
        kind(shelf.upsert(&client, UniqueRule::named("shelf_place_key")).await),
        ErrorKind::Usage
    );
}

#[tokio::test]
async fn get_or_create_gives_each_row_in_order_and_draws_no_number_for_one_that_exists() {
    let (_database, client) = members().await;
    let rows = [member("bob"), member("ADA"), member("cy"), member("Bob")];
    let found = Member::get_or_create_many(&client, &rows, by_email()).await.unwrap();
    let found = found.into_iter().map(|it| (matches!(it, Found::Created(_)), it.into_inner().id));
    assert_eq!(found.collect::<Vec<_>>(), [(true, 2), (false, 1), (true, 3), (false, 2)]);
    let outside = Member { closed: Some(1), ..member("ada") };
    assert!(matches!(outside.get_or_create(&client, by_email()).await.unwrap(), Found::Created(_)));
}

#[tokio::test]
async fn get_or_create_that_loses_a_race_gives_the_winners_row_at_each_isolation_level() {
    let (database, observer) = members().await;
    let (mut client, rival) = (connect(&database).await, connect(&database).await);
    let levels = [Isolation::ReadCommitted, Isolation::RepeatableRead, Isolation::Serializable];
    for (n, level) in (100..).zip(levels.map(Some).into_iter().chain([None])) {
        let row = member(&n.to_string());
        rival
            .batch_execute(&format!(
                "BEGIN; INSERT INTO member VALUES ({n}, 1, '{n}', NULL, NULL, '{{}}')"
            ))
            .await
            .unwrap();
        let get = async {
            let Some(level) = level else {
                client
                    .batch_execute("SET default_transaction_isolation = serializable")
                    .await
                    .unwrap();
                return row.get_or_create(&client, by_email()).await;
            };
            Atomic::new()
                .isolation(level)
                .run(&mut client, async |tx| row.get_or_create(tx, by_email()).await)
                .await
        };
        let (found, _) = tokio::join!(get, async {
            until_blocked(&observer).await;
            rival.batch_execute("COMMIT").await
        });
        assert!(
            matches!(found, Ok(Found::Existing(Member { id, .. })) if id == n),
            "{level:?}: {found:?}"
        );
    }
}

#[tokio::test]
async fn of_many_racing_callers_exactly_one_creates_each_row() {
    let (database, observer) = members().await;
    let mut clients = join_all((0..6).map(|_| connect(&database))).await;
    let rows: Vec<_> = (0..20).map(|n| member(&n.to_string())).collect();
    let created = join_all(clients.iter_mut().map(async |client| {
        let found =
            db::atomic(client, async |tx| Member::get_or_create_many(tx, &rows, by_email()).await);
        found.await.unwrap().iter().filter(|it| matches!(it, Found::Created(_))).count()
    }));
    assert_eq!((created.await.iter().sum::<usize>(), count(&observer, "member").await), (20, 21));
}
