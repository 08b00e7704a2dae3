//! Writes of many rows by key, imports, and the rows of a batch that stored ones refuse.

use chrono::{DateTime, Utc};
use constraints::db::{self, ErrorKind};
use constraints::prelude::*;

use super::driver::connect;
use super::{shop, with};
use crate::models::{Invoice, Line, Page, Product, Status, line, page, product};
use crate::stage::{count, kind, number, refusal, text, until_blocked};

fn refused(error: &db::Error) -> Vec<(usize, String)> {
    error.refused_rows().map(|(index, found)| (index, found.to_string())).collect()
}

#[tokio::test]
async fn many_rows_are_updated_in_their_order_or_not_at_all() {
    let (_database, mut client) = shop().await;
    let mut pages = Page::insert_many(&client, &["c", "a", "b"].map(page)).await.unwrap();
    pages.iter_mut().for_each(|page| page.body = page.slug.repeat(2));
    let update = |pages| Page::update_many(pages).set(Page::COLUMNS.body);
    let updated = update(&pages).only_if_versions().run(&client).await.unwrap();
    assert_eq!(
        updated,
        pages.iter().map(|it| Page { version: 2, ..it.clone() }).collect::<Vec<_>>()
    );

    let (stale, missing) =
        ([updated[0].clone(), pages[1].clone()], [updated[0].clone(), page("z")]);
    let empty = [page("a"), Page { body: String::new(), ..page("b") }];
    db::atomic(&mut client, async |tx| {
        assert_eq!(kind(update(&stale).only_if_versions().run(tx).await), ErrorKind::Stale);
        assert_eq!(kind(Page::delete_many_versioned(tx, &stale).await), ErrorKind::Stale);
        assert_eq!(kind(update(&missing).run(tx).await), ErrorKind::NotFound);
        assert_eq!(kind(Page::delete_many_versioned(tx, &missing).await), ErrorKind::NotFound);
        assert_eq!(
            refused(&update(&empty).run(tx).await.unwrap_err()),
            [(1, "Write something.".into())]
        );
        let twice = [page("a"), page("a")];
        assert_eq!(
            kind(Page::update_many(&twice).set(Page::COLUMNS.body).run(tx).await),
            ErrorKind::Usage
        );
        Ok::<_, db::Error>(())
    })
    .await
    .unwrap();
    assert_eq!(
        text(&client, "SELECT string_agg(body || version, ' ' ORDER BY slug) FROM page").await,
        "aa2 bb2 cc2"
    );

    Page::delete_many_versioned(&client, &updated[..1]).await.unwrap();
    assert_eq!(Page::delete_many(&client, &["a", "c", "a\0"].map(str::to_owned)).await.unwrap(), 1);
    assert_eq!(count(&client, "page").await, 1);
    line(1).insert(&client).await.unwrap();
    assert_eq!(refusal(Invoice::delete_many(&client, &[1]).await), "The invoice has lines.");
}

#[tokio::test]
async fn a_row_that_changes_while_a_batch_waits_for_it_stops_the_whole_batch() {
    let (database, client) = shop().await;
    let (rival, observer) = (connect(&database).await, connect(&database).await);
    let pages = Page::insert_many(&client, &["a", "b"].map(page)).await.unwrap();
    rival.batch_execute("BEGIN; UPDATE page SET version = 5 WHERE slug = 'b'").await.unwrap();
    let update = Page::update_many(&pages).set(Page::COLUMNS.body).only_if_versions();
    let (result, _) = tokio::join!(update.run(&client), async {
        until_blocked(&observer).await;
        rival.batch_execute("COMMIT").await
    });
    assert_eq!(
        (kind(result), number(&client, "SELECT sum(version) FROM page").await),
        (ErrorKind::Stale, 6)
    );
}

#[derive(Model, Clone, Debug, PartialEq)]
struct Event {
    #[column(primary_key, identity)]
    id: i64,
    #[column(server_default = now())]
    at: DateTime<Utc>,
    #[column(generated = id * 2)]
    double: i64,
}

#[tokio::test]
async fn an_import_keeps_ids_and_timestamps_and_later_inserts_do_not_collide() {
    let sql = constraints::schema![Event].unwrap().create_sql();
    let (_database, client) =
        with(&(sql + "ALTER TABLE event ALTER id SET GENERATED ALWAYS")).await;
    let old = |id| Event { id, at: DateTime::UNIX_EPOCH, double: id * 2 };
    assert_eq!(Event::import(&client, &[old(1)]).await.unwrap(), [old(1)]);
    assert_eq!(old(0).insert(&client).await.unwrap().id, 2);
    assert_eq!(Event::import(&client, &[old(40), old(7)]).await.unwrap(), [old(40), old(7)]);
    Event::import(&client, &[old(8)]).await.unwrap();
    assert_eq!(old(0).insert(&client).await.unwrap().id, 41);
    let error = Event::import(&client, &[old(9), old(7)]).await.unwrap_err();
    assert_eq!(refused(&error), [(1, "An event with this id already exists.".into())]);
}

#[tokio::test]
async fn a_role_that_may_only_insert_can() {
    let (_database, client) = shop().await;
    client
        .batch_execute("GRANT INSERT ON product TO pg_monitor; SET ROLE pg_monitor")
        .await
        .unwrap();
    assert_eq!(product("a").insert(&client).await.unwrap_err().sqlstate(), Some("42501"));
    assert_eq!(Product::insert_only(&client, &[product("a"), product("b")]).await.unwrap(), 2);
    assert_eq!(
        refusal(Product::insert_only(&client, &[product("c"), product("a")]).await),
        "That name is taken."
    );
}

#[tokio::test]
async fn the_rows_that_stored_ones_refuse_are_named() {
    let (_database, mut client) = shop().await;
    product("desk").insert(&client).await.unwrap();
    let rows = ["a", "lamp", "b", "desk"].map(product);
    let expected = [1, 3].map(|index| (index, "That name is taken.".to_owned()));
    assert_eq!(refused(&Product::insert_many(&client, &rows).await.unwrap_err()), expected);
    let copied = db::atomic(&mut client, async |tx| Product::copy_in(tx, &rows).await);
    assert_eq!(refused(&copied.await.unwrap_err()), expected);

    // A parent that this transaction wrote is no missing one.
    let lines = [2, 404, 1].map(|invoice_id| Line { invoice_id, ..line(1) });
    let result = db::atomic(&mut client, async |tx| {
        Invoice { id: 2, status: Status::Open, total: 0 }.insert(tx).await?;
        Line::insert_many(tx, &lines[..1]).await?;
        let error = Line::insert_many(tx, &lines).await.unwrap_err();
        assert_eq!(refused(&error), [(1, "No such invoice.".into())]);
        Ok::<_, db::Error>(())
    });
    assert_eq!((kind(result.await), count(&client, "invoice").await), (ErrorKind::Aborted, 1));
}
