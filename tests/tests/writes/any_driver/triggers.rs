//! Triggers and policies that skip a row or take it over.

use constraints::db::{self, ErrorKind};
use constraints::prelude::*;

use super::driver::Client;
use super::with;
use crate::stage::{count, kind};

#[derive(Model, Clone, Debug, PartialEq)]
struct Post {
    #[column(primary_key)]
    id: i32,
    hidden: bool,
}

fn post(id: i32) -> Post {
    Post { id, hidden: false }
}

/// Post 1, and a trigger that runs the body and skips the row.
async fn triggered(
    event: &str,
    condition: &str,
    body: &str,
) -> (constraints_tests::Database, Client) {
    with(&format!(
        "{} INSERT INTO post VALUES (1, false); CREATE TABLE archive () INHERITS (post);
         CREATE FUNCTION skip() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {body} RETURN NULL; END $$;
         CREATE TRIGGER skip BEFORE {event} ON post FOR EACH ROW WHEN ({condition}) EXECUTE FUNCTION skip()",
        constraints::schema![Post].unwrap().create_sql(),
    ))
    .await
}

#[tokio::test]
async fn a_skipped_write_is_neither_missing_nor_stale() {
    let (_database, mut client) = triggered("INSERT OR UPDATE OR DELETE", "true", "").await;
    let hide = |id| Post::update(id).set(Post::COLUMNS.hidden, true);
    assert_eq!(kind(post(2).insert(&client).await), ErrorKind::Skipped);
    assert_eq!(kind(hide(1).run(&client).await), ErrorKind::Skipped);
    assert_eq!(
        kind(hide(1).only_if(Post::COLUMNS.hidden, false).run(&client).await),
        ErrorKind::Skipped
    );
    assert_eq!(kind(Post::delete(&client, 1).await), ErrorKind::Skipped);
    assert_eq!(
        kind(Post::update_many(&[post(1)]).set(Post::COLUMNS.hidden).run(&client).await),
        ErrorKind::Skipped
    );
    let saved = db::atomic(&mut client, async |tx| {
        let mut locked = Post::lock(tx, 1).await?;
        locked.hidden = true;
        locked.save(tx).await
    });
    assert_eq!(kind(saved.await), ErrorKind::Skipped);

    assert_eq!(
        kind(hide(1).only_if(Post::COLUMNS.hidden, true).run(&client).await),
        ErrorKind::Stale
    );
    assert_eq!(kind(hide(2).run(&client).await), ErrorKind::NotFound);
    assert_eq!(kind(Post::delete(&client, 2).await), ErrorKind::NotFound);
}

#[tokio::test]
async fn a_write_whose_values_the_row_holds_afterwards_has_succeeded() {
    let (_database, client) =
        triggered("INSERT", "true", "INSERT INTO archive SELECT NEW.*;").await;
    assert_eq!(post(2).insert(&client).await.unwrap(), post(2));
    assert_eq!(count(&client, "archive").await, 1);

    let redundant = "CREATE TRIGGER same BEFORE UPDATE ON post FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()";
    client.batch_execute(redundant).await.unwrap();
    assert_eq!(
        Post::update(1).set(Post::COLUMNS.hidden, false).run(&client).await.unwrap(),
        post(1)
    );
}

#[tokio::test]
async fn a_soft_delete_is_reported_and_stands() {
    let (_database, client) =
        triggered("DELETE", "true", "UPDATE post SET hidden = true WHERE id = OLD.id;").await;
    assert_eq!(kind(Post::delete(&client, 1).await), ErrorKind::Skipped);
    assert!(Post::get(&client, 1).await.unwrap().hidden);
}

#[tokio::test]
async fn a_batch_that_loses_a_row_to_a_trigger_stores_none() {
    let (_database, mut client) = triggered("INSERT OR UPDATE", "NEW.id = 3", "").await;
    for rows in [vec![post(2), post(3), post(4)], vec![post(3)]] {
        assert_eq!(kind(Post::insert_many(&client, &rows).await), ErrorKind::Skipped);
        for copies in [false, true] {
            let ignoring = db::atomic(&mut client, async |tx| {
                let result = match copies {
                    true => Post::copy_in(tx, &rows).await.map(drop),
                    false => Post::insert_many(tx, &rows).await.map(drop),
                };
                assert_eq!(kind(result), ErrorKind::Skipped);
                Ok::<_, db::Error>(())
            });
            assert_eq!(kind(ignoring.await), ErrorKind::Aborted);
        }
    }
    assert_eq!(count(&client, "post").await, 1);

    client
        .batch_execute(
            "INSERT INTO post VALUES (2, false); INSERT INTO archive VALUES (9, false);
                          ALTER TABLE post DISABLE TRIGGER skip; INSERT INTO post VALUES (3, false);
                          ALTER TABLE post ENABLE TRIGGER skip",
        )
        .await
        .unwrap();
    let hidden = [2, 3].map(|id| Post { id, hidden: true });
    assert_eq!(
        kind(Post::update_many(&hidden).set(Post::COLUMNS.hidden).run(&client).await),
        ErrorKind::Skipped
    );
    assert_eq!(count(&client, "post WHERE hidden").await, 0);
}

#[tokio::test]
async fn a_row_that_a_policy_shows_but_protects_is_not_missing() {
    let (_database, client) = triggered("INSERT", "false", "").await;
    let policy = "DROP TRIGGER skip ON post; ALTER TABLE post ENABLE ROW LEVEL SECURITY;
                  CREATE POLICY readers ON post FOR SELECT USING (true);
                  GRANT ALL ON post TO pg_read_all_data; SET ROLE pg_read_all_data";
    client.batch_execute(policy).await.unwrap();
    assert_eq!(kind(Post::delete(&client, 1).await), ErrorKind::Skipped);
}
