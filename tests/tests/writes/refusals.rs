//! Every refusal comes back as its declared violation, though no caller lists a model.

use std::error::Error;

use constraints::Message;
use constraints::pg::{self, ErrorKind, Tx};
use constraints::prelude::*;
use constraints_tests::Database;

use crate::models::{Invoice, Line, Product, Shelf, line, product, shop};
use crate::stage::refusal;

#[tokio::test]
async fn the_violation_is_the_same_whoever_refused_the_row() {
    let (_database, client) = shop().await;
    let stock = Product::COLUMNS.in_stock;
    let in_process = Product::update(1).set(stock, -1).run(&client).await.unwrap_err();
    let by_server = Product::update(1).subtract(stock, 11).run(&client).await.unwrap_err();
    assert_eq!(in_process.violations().unwrap(), by_server.violations().unwrap());
    assert_eq!((in_process.sqlstate(), by_server.sqlstate()), (Some("23514"), Some("23514")));
    assert!(in_process.source().is_none());
    assert!(by_server.source().unwrap().is::<tokio_postgres::Error>());
}

#[tokio::test]
async fn plain_sql_gives_the_declared_message_at_the_statement_and_at_commit() {
    let (_database, mut client) = shop().await;
    line(1).insert(&client).await.unwrap();
    Shelf { id: 1, place: 1, product_id: Some(1) }.insert(&client).await.unwrap();
    for (sql, message) in [
        ("UPDATE product SET in_stock = -1", "Sold out."),
        ("UPDATE product SET price = NULL", "Price is required."),
        ("INSERT INTO product VALUES (9, 'lamp', 1, 1)", "That name is taken."),
        ("UPDATE invoice SET status = 'paid'; UPDATE invoice SET total = 1", "The total is final."),
        ("INSERT INTO line VALUES (9, 404, 1)", "No such invoice."),
        ("UPDATE line SET invoice_id = 404 -- not a delete", "No such invoice."),
        (
            "WITH a AS (DELETE FROM page) UPDATE ONLY public.\"line\" SET invoice_id = 404",
            "No such invoice.",
        ),
        (
            "delete from invoice where id in (select id from invoice for update)",
            "The invoice has lines.",
        ),
        (
            "WITH gone AS (DELETE FROM invoice RETURNING id) SELECT 'insert into line'",
            "The invoice has lines.",
        ),
        ("UPDATE invoice SET id = 2", "The invoice has lines."),
        ("INSERT INTO shelf VALUES (2, 1, NULL)", "That place is taken."),
        ("INSERT INTO shelf VALUES (2, 2, 404); DELETE FROM line", "No such product."),
        ("DELETE FROM product", "It is on a shelf."),
    ] {
        let result = pg::atomic(&mut client, async |tx| tx.batch_execute(sql).await).await;
        assert_eq!(refusal(result), message, "{sql}");
    }
    let sql = "UPDATE product SET in_stock = $1 RETURNING id";
    assert_eq!(
        refusal(pg::atomic(&mut client, async |tx| tx.execute(sql, &[&-1]).await).await),
        "Sold out."
    );
    assert_eq!(
        refusal(pg::atomic(&mut client, async |tx| tx.query_one(sql, &[&-1]).await).await),
        "Sold out."
    );
    assert_eq!(refusal(client.execute(sql, &[&-1]).await.map_err(pg::Error::from)), "Sold out.");
}

#[tokio::test]
async fn a_blocked_delete_and_an_orphan_each_get_their_own_message() {
    let (_database, mut client) = shop().await;
    let id = line(1).insert(&client).await.unwrap().id;
    let orphan = Line::update(id).set(Line::COLUMNS.invoice_id, 404);
    assert_eq!(refusal(orphan.run(&client).await), "No such invoice.");
    let rekey = Invoice::update(1).set(Invoice::COLUMNS.id, 2);
    assert_eq!(refusal(rekey.run(&client).await), "The invoice has lines.");
    let blocked = Invoice::delete(&client, 1).await.unwrap_err();
    assert!(blocked.violations().unwrap().first().is_conflict());

    Shelf { id: 1, place: 1, product_id: Some(1) }.insert(&client).await.unwrap();
    assert_eq!(refusal(Product::delete(&client, 1).await), "It is on a shelf.");
    let at_commit = pg::atomic(&mut client, async |tx| {
        // Neither of these can have made an orphan.
        Shelf::update(1).set(Shelf::COLUMNS.place, 2).run(tx).await?;
        let undone =
            async |tx: &mut Tx<'_>| Shelf { id: 1, place: 3, product_id: None }.insert(tx).await;
        tx.atomic(undone).await.unwrap_err();
        Product::lock(tx, 1).await?.delete(tx).await
    });
    assert_eq!(refusal(at_commit.await), "It is on a shelf.");
}

#[tokio::test]
async fn a_key_to_the_same_table_is_told_by_the_columns_that_were_set() {
    #[derive(Model, Debug)]
    struct Folder {
        #[column(primary_key)]
        id: i32,
        #[constraint(foreign_key(references = Folder, delete_message = "Not empty."), message = "No parent.")]
        parent: Option<i32>,
    }
    let sql = constraints::schema![Folder].unwrap().create_sql();
    let (_database, client) =
        Database::with(&(sql + "INSERT INTO folder VALUES (1, NULL), (2, 1)")).await;
    let columns = Folder::COLUMNS;
    assert_eq!(refusal(Folder::update(1).set(columns.id, 3).run(&client).await), "Not empty.");
    assert_eq!(
        refusal(Folder::update(1).set(columns.parent, Some(3)).run(&client).await),
        "No parent."
    );
    assert_eq!(refusal(Folder::delete(&client, 1).await), "Not empty.");
}

#[tokio::test]
async fn no_error_shows_a_value_of_the_row() {
    let (_database, mut client) = shop().await;
    let setup = "CREATE TABLE undeclared (a text CONSTRAINT short CHECK (length(a) < 3))";
    client.batch_execute(setup).await.unwrap();
    product("secret").insert(&client).await.unwrap();
    for (sql, shown) in [
        ("INSERT INTO product VALUES (9, 'secret', 1, 1)", "That name is taken."),
        (
            "INSERT INTO undeclared VALUES ('secret')",
            "23514, table `undeclared`, constraint `short`",
        ),
        ("SELECT 'secret'::int", "SQLSTATE 22P02"),
    ] {
        let error =
            pg::atomic(&mut client, async |tx| tx.batch_execute(sql).await).await.unwrap_err();
        assert!(error.to_string().contains(shown), "{error}");
        assert!(!format!("{error} {error:?}").contains("secret"), "{error:?}");
        assert!(format!("{:?}", error.source()).contains("secret"), "the source has it all");
    }
}

#[tokio::test]
async fn of_two_models_with_one_table_name_the_written_one_speaks_and_otherwise_neither() {
    #[derive(Model, Debug)]
    #[model(table = "twin")]
    struct Left {
        #[constraint(unique(code, deferred), message = "Left.")]
        code: i32,
    }
    #[derive(Model, Debug)]
    #[model(table = "twin")]
    struct Right {
        #[constraint(unique(code, deferred), message = "Right.")]
        code: i32,
    }
    let (sql, insert) =
        (constraints::schema![Left].unwrap().create_sql(), "INSERT INTO twin VALUES (1)");
    let (_database, mut client) = Database::with(&(sql + insert)).await;
    assert_eq!(refusal(Left { code: 1 }.insert(&client).await), "Left.");
    let at_commit = pg::atomic(&mut client, async |tx| Right { code: 1 }.insert(tx).await);
    assert_eq!(refusal(at_commit.await), "Right.");
    let error =
        pg::atomic(&mut client, async |tx| tx.batch_execute(insert).await).await.unwrap_err();
    assert_eq!((error.kind(), error.sqlstate()), (ErrorKind::Database, Some("23505")));
}

/// No other test installs a schema, since that lasts for the process.
#[tokio::test]
async fn an_installed_schema_rewords_every_refusal_and_adds_its_own() {
    #[derive(Model, Debug)]
    struct Coupon {
        #[column(primary_key)]
        #[constraint(check = code > 0)]
        code: i32,
    }
    let schema = constraints::schema![Coupon]
        .and_then(|it| {
            it.override_message(
                Message::for_constraint("coupon", "coupon_code_check").text("Too low."),
            )
        })
        .and_then(|it| {
            it.add_message(Message::for_constraint("coupon", "unlucky").text("Not that one."))
        })
        .unwrap();
    let by_hand = "ALTER TABLE coupon ADD CONSTRAINT unlucky CHECK (code <> 13); INSERT INTO coupon VALUES (1)";
    let (_database, client) = Database::with(&(schema.create_sql() + by_hand)).await;
    assert!(Coupon { code: 13 }.insert(&client).await.unwrap_err().violations().is_none());

    schema.install();
    assert_eq!(refusal(Coupon { code: 13 }.insert(&client).await), "Not that one.");
    assert_eq!(refusal(Coupon { code: 0 }.insert(&client).await), "Too low.");
    assert_eq!(refusal(Coupon { code: 0 }.validate_db(&client).await), "Too low.");
    assert_eq!(refusal(Coupon::insert_many(&client, &[Coupon { code: 0 }]).await), "Too low.");
    assert_eq!(
        refusal(Coupon::update(1).subtract(Coupon::COLUMNS.code, 1).run(&client).await),
        "Too low."
    );
}
