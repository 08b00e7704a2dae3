//! Models and values in the user's own queries, and stored values that do not fit their types.

use chrono::NaiveDate;
use constraints::pg::{self, ErrorKind, Lock};
use constraints::prelude::*;
use constraints_tests::Database;
use rust_decimal::Decimal;
use sea_query::{Expr, ExprTrait, PostgresQueryBuilder, Query};

use crate::models::{Invoice, Product, Status, shop};
use crate::stage::kind;

#[tokio::test]
async fn a_model_is_read_by_column_name_from_a_query_of_sea_query() {
    let (_database, client) = shop().await;
    let columns = Product::COLUMNS;
    let query = Query::select()
        .expr(1)
        .column(columns.price)
        .column(columns.name)
        .column(columns.in_stock)
        .column(columns.id)
        .from(Product::table_ref())
        .and_where(Expr::col(columns.in_stock).gt(0))
        .to_string(PostgresQueryBuilder);
    let lamp = Product::from_row(&client.query_one(&query, &[]).await.unwrap()).unwrap();
    assert_eq!(lamp, Product { id: 1, name: "lamp".into(), in_stock: 10, price: 5 });
}

#[test]
fn a_table_is_named_with_its_schema() {
    #[derive(Model)]
    #[model(schema = "books")]
    struct Ledger {
        #[column(name = "no")]
        number: i32,
    }
    let query = Query::select().column(Ledger::COLUMNS.number).from(Ledger::table_ref()).take();
    assert_eq!(query.to_string(PostgresQueryBuilder), r#"SELECT "no" FROM "books"."ledger""#);
}

#[tokio::test]
async fn any_column_type_is_bound_and_read() {
    let (_database, client) = shop().await;
    let sql = "SELECT status, $2::varchar[] AS list, $3::int FROM invoice WHERE status = $1";
    let list = vec![Status::Paid];
    let params = [pg::param(&Status::Open), pg::param(&list), pg::param(&None::<i32>)];
    let row = client.query_one(sql, &[&params[0], &params[1], &params[2]]).await.unwrap();
    assert_eq!(pg::column::<Status>(&row, "status").unwrap(), Status::Open);
    assert_eq!(pg::column::<Vec<Status>>(&row, "list").unwrap(), list);
    assert_eq!(pg::column::<Option<i32>>(&row, 2).unwrap(), None);

    let wrong = client.query_one("SELECT $1::real", &[&pg::param(&1)]).await.unwrap_err();
    assert!(format!("{wrong:?}").contains("the query takes float4, and the value is integer"));
}

#[tokio::test]
async fn a_row_that_does_not_fit_its_model_is_an_error_that_names_the_column() {
    let (_database, client) = shop().await;
    for (columns, problem) in [
        ("id, status", "column `total` cannot be read as `i64`: the row has no such column"),
        ("id, status, 1.0::float8 AS total", "its type is float8, and must be bigint"),
        ("id, status, NULL::bigint AS total", "`total` cannot be read as `i64`: it is NULL"),
        ("id, 'secret' AS status, total", "`status` cannot be read as `writes::models::Status`"),
        ("*, 2::bigint AS id", "several columns named `id`"),
    ] {
        let row = client.query_one(&format!("SELECT {columns} FROM invoice"), &[]).await.unwrap();
        let error = Invoice::from_row(&row).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Decode);
        assert!(error.to_string().contains(problem), "{error}");
        assert!(!format!("{error:?}").contains("secret"));
    }
}

#[tokio::test]
async fn a_stored_value_that_the_type_cannot_hold_is_an_error() {
    #[derive(Model, Debug)]
    struct Extreme {
        #[column(primary_key)]
        id: i32,
        amount: Option<Decimal>,
        day: Option<NaiveDate>,
        instant: Option<jiff::Timestamp>,
        moment: Option<time::OffsetDateTime>,
        list: Option<Vec<i32>>,
    }
    let (_database, client) =
        Database::with(&constraints::schema![Extreme].unwrap().create_sql()).await;
    let values = [
        ("amount", "1e32"),
        ("amount", "1e36"),
        ("amount", "NaN"),
        ("amount", "Infinity"),
        ("day", "infinity"),
        ("day", "5874897-12-31"),
        ("instant", "-infinity"),
        ("instant", "294276-01-01"),
        ("moment", "infinity"),
        ("list", "{{1},{2}}"),
        ("list", "{NULL}"),
    ];
    for (id, (column, value)) in (0..).zip(values) {
        let insert = format!("INSERT INTO extreme (id, {column}) VALUES ({id}, '{value}')");
        client.batch_execute(&insert).await.unwrap();
        let error = Extreme::get(&client, id).await.expect_err(value);
        assert_eq!(error.kind(), ErrorKind::Decode);
        assert!(error.to_string().starts_with(&format!("column `{column}`")), "{error}");
    }
}

#[tokio::test]
async fn a_column_that_became_a_custom_type_is_an_error_and_not_a_hang() {
    #[derive(Model, Debug)]
    struct Mood {
        #[column(primary_key)]
        id: i32,
        mood: String,
    }
    let (_database, mut client) = Database::with(
        "CREATE TYPE feeling AS ENUM ('fine');
         CREATE TABLE mood AS SELECT generate_series(0, 20000) AS id, 'fine'::feeling AS mood",
    )
    .await;
    let keys: Vec<_> = (0..=20_000).collect();
    let locked = pg::atomic(&mut client, async |tx| {
        Mood::lock_many(tx, &keys, Lock::UPDATE).await.map(drop)
    });
    assert_eq!(locked.await.unwrap_err().sqlstate(), Some("42804"));
    let own = pg::atomic(&mut client, async |tx| tx.query("SELECT * FROM mood", &[]).await);
    assert_eq!(own.await.unwrap().len(), keys.len());
    assert_eq!(kind(Mood::get(&client, 1).await), ErrorKind::Decode);
}
