//! Updates and deletes by primary key, and version columns.

use constraints::db::{self, ErrorKind, Lock, param};
use constraints::prelude::*;

use super::driver::connect;
use super::{shop, with};
use crate::models::{Page, Product, Shelf, page, product};
use crate::stage::{count, kind, refusal, until_blocked};

#[tokio::test]
async fn values_and_expressions_mix_and_each_numbers_its_own_parameters() {
    let (_database, client) = shop().await;
    product("desk").insert(&client).await.unwrap();
    let columns = Product::COLUMNS;
    let update = Product::update(1)
        .set(columns.price, -1)
        .set_sql(
            columns.name,
            "name || $2 || '$1' || $1 -- $3",
            ["a", "b"].map(|it| param(&it.to_owned())),
        )
        .subtract(columns.in_stock, -2)
        .set_sql(columns.price, "greatest(price, $1) + $1", [param(&7)])
        .only_if_sql("in_stock >= $1 OR true", [param(&1)]);
    let lamp = update.run(&client).await.unwrap();
    assert_eq!(lamp, Product { id: 1, name: "lampb$1a".into(), in_stock: 12, price: 14 });
    assert_eq!(Product::get(&client, 2).await.unwrap(), Product { id: 2, ..product("desk") });
}

#[tokio::test]
async fn a_mistake_in_an_expression_is_named() {
    let (_database, client) = shop().await;
    for (sql, params, problem) in [
        ("price > $2", vec![param(&1)], "was given no value for $2"),
        ("price > $0", vec![], "was given no value for $0"),
        ("price > $99999999999999999999", vec![], "was given no value for $9"),
        ("price > 1", vec![param(&1)], "was given a value for $1, which it lacks"),
        ("false) OR (true", vec![], "has unbalanced parentheses"),
    ] {
        let update = Product::update(1).add(Product::COLUMNS.price, 1).only_if_sql(sql, params);
        let error = update.run(&client).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Usage);
        assert!(error.to_string().contains(problem), "{error}");
    }
}

#[tokio::test]
async fn a_missing_row_and_an_unmet_condition_are_told_apart() {
    let (_database, client) = shop().await;
    Shelf { id: 1, place: 1, product_id: None }.insert(&client).await.unwrap();
    let columns = Shelf::COLUMNS;
    let fill =
        |id| Shelf::update(id).set(columns.product_id, Some(1)).only_if(columns.product_id, None);
    assert_eq!(fill(1).run(&client).await.unwrap().product_id, Some(1));
    assert_eq!(kind(fill(1).run(&client).await), ErrorKind::Stale);
    assert_eq!(kind(fill(2).run(&client).await), ErrorKind::NotFound);
    assert_eq!(
        kind(Shelf::update(2).set(columns.place, 2).run(&client).await),
        ErrorKind::NotFound
    );
    assert_eq!(kind(Shelf::delete(&client, 2).await), ErrorKind::NotFound);
    assert_eq!(Shelf::get(&client, 2).await.unwrap_err().to_string(), "no shelf has this key");
    assert_eq!(Shelf::find(&client, 2).await.unwrap(), None);
    Shelf::delete(&client, 1).await.unwrap();
    assert_eq!(count(&client, "shelf").await, 0);
}

#[tokio::test]
async fn a_row_deleted_while_it_is_waited_for_is_missing_and_not_stale() {
    let (database, client) = shop().await;
    let (deleter, observer) = (connect(&database).await, connect(&database).await);
    let home = page("home").insert(&client).await.unwrap();
    deleter.batch_execute("BEGIN; DELETE FROM page").await.unwrap();
    let (result, _) = tokio::join!(home.update_versioned(&client), async {
        until_blocked(&observer).await;
        deleter.batch_execute("COMMIT").await
    });
    assert_eq!(kind(result), ErrorKind::NotFound);
}

#[tokio::test]
async fn every_write_raises_the_version_and_an_old_version_is_stale() {
    let (_database, client) = shop().await;
    let first = page("home").insert(&client).await.unwrap();
    let second =
        Page { body: "second".into(), ..first.clone() }.update_versioned(&client).await.unwrap();
    assert_eq!((second.body.as_str(), second.version), ("second", 2));
    assert_eq!(kind(first.update_versioned(&client).await), ErrorKind::Stale);
    assert_eq!(kind(first.delete_versioned(&client).await), ErrorKind::Stale);

    let edit = || Page::update(&first.slug).set(Page::COLUMNS.body, "third".into());
    assert_eq!(kind(edit().only_if_version(1).run(&client).await), ErrorKind::Stale);
    assert_eq!(edit().only_if_version(2).run(&client).await.unwrap().version, 3);
    let last = edit().run(&client).await.unwrap();
    assert_eq!(last.version, 4);
    assert_eq!(Page::update(&first.slug).run(&client).await.unwrap(), last, "nothing is set");

    let empty = Page { body: String::new(), ..last.clone() };
    assert_eq!(refusal(empty.update_versioned(&client).await), "Write something.");
    last.delete_versioned(&client).await.unwrap();
    assert_eq!(kind(last.delete_versioned(&client).await), ErrorKind::NotFound);
}

#[tokio::test]
async fn a_row_of_nothing_but_key_and_version_still_gets_the_next_version() {
    #[derive(Model, Debug)]
    struct Token {
        #[column(primary_key)]
        id: i32,
        #[column(version)]
        version: i16,
    }
    let (_database, client) = with(&constraints::schema![Token].unwrap().create_sql()).await;
    let token = Token { id: 1, version: 0 }.insert(&client).await.unwrap();
    assert_eq!(token.update_versioned(&client).await.unwrap().version, 1);
    assert_eq!(kind(token.update_versioned(&client).await), ErrorKind::Stale);
}

#[tokio::test]
async fn computed_columns_cannot_be_set() {
    #[derive(Model, Debug)]
    struct Square {
        #[column(primary_key)]
        side: i32,
        #[column(generated = side * side)]
        area: i32,
        #[column(version)]
        version: i64,
    }
    let (_database, client) = with(&constraints::schema![Square].unwrap().create_sql()).await;
    Square { side: 2, area: 0, version: 0 }.insert(&client).await.unwrap();
    let columns = Square::COLUMNS;
    for update in
        [Square::update(2).set(columns.area, 1), Square::update(2).add(columns.version, 1)]
    {
        assert_eq!(kind(update.run(&client).await), ErrorKind::Usage);
    }
    assert_eq!(Square::update(2).add(columns.side, 1).run(&client).await.unwrap().area, 9);
}

#[tokio::test]
async fn a_key_that_no_column_can_hold_is_simply_missing() {
    let (_database, mut client) = shop().await;
    page("home").insert(&client).await.unwrap();
    let (odd, body) = ("a\0".to_owned(), Page::COLUMNS.body);
    db::atomic(&mut client, async |tx| {
        assert_eq!(kind(Page::get(tx, &odd).await), ErrorKind::NotFound);
        assert_eq!(kind(Page::lock(tx, &odd).await), ErrorKind::NotFound);
        assert_eq!(kind(Page::delete(tx, &odd).await), ErrorKind::NotFound);
        assert_eq!(
            kind(Page::update(&odd).set(body, "a".into()).run(tx).await),
            ErrorKind::NotFound
        );
        let keys = ["home".to_owned(), odd.clone()];
        assert_eq!(kind(Page::lock_many(tx, &keys, Lock::UPDATE).await), ErrorKind::NotFound);
        let unmet = Page::update(&keys[0]).set(body, "a".into()).only_if(body, odd.clone());
        assert_eq!(kind(unmet.run(tx).await), ErrorKind::Stale);
        let unstorable = Page::update(&keys[0]).set(body, odd.clone());
        assert_eq!(kind(unstorable.run(tx).await), ErrorKind::Refused);
        Ok::<_, db::Error>(())
    })
    .await
    .unwrap();
}

#[tokio::test]
async fn amounts_on_one_column_add_up() {
    let (_database, client) = shop().await;
    let stock = Product::COLUMNS.in_stock;
    let lamp = Product::update(1)
        .subtract(stock, 1)
        .subtract(stock, 2)
        .add(stock, 5)
        .run(&client)
        .await
        .unwrap();
    assert_eq!(lamp.in_stock, 12);
    assert_eq!(
        Product::update(1).set(stock, 3).add(stock, 1).run(&client).await.unwrap().in_stock,
        4
    );
}

#[tokio::test]
async fn writes_that_are_joined_at_the_start_of_a_block_keep_their_order() {
    let (_database, mut client) = shop().await;
    for _ in 0..20 {
        let joined = constraints::db::atomic(&mut client, async |tx| {
            let set = |count| Product::update(1).set(Product::COLUMNS.in_stock, count).run(&*tx);
            Ok::<_, constraints::db::Error>(
                tokio::try_join!(set(1), set(2), Product::get(&*tx, 1), set(3))?.2.in_stock,
            )
        });
        assert_eq!(joined.await.unwrap(), 2);
        assert_eq!(Product::get(&client, 1).await.unwrap().in_stock, 3);
    }
}
