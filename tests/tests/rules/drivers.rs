//! The way from each driver's error to its message.

use std::error::Error;

use constraints::{Model, Schema, schema};
use diesel::Connection as _;
use diesel::connection::SimpleConnection;
use sqlx::Connection as _;

use crate::oracle::Oracle;

#[derive(Model)]
#[constraint(exclude(overlaps(low..high)), message = "excluded")]
struct Thing {
    #[column(primary_key)]
    id: i32,
    #[constraint(check = low >= 0, message = "checked")]
    low: i32,
    high: i32,
    #[constraint(foreign_key(references = Thing), message = "orphaned")]
    parent: Option<i32>,
}

const REFUSED: [(&str, Option<&str>); 7] = [
    ("INSERT INTO thing VALUES (2, -1, 0)", Some("checked")),
    ("INSERT INTO thing VALUES (2, 0, 1)", Some("excluded")),
    ("INSERT INTO thing VALUES (2, 5, 6, 9)", Some("orphaned")),
    ("INSERT INTO thing VALUES (1, 5, 6)", Some("A thing with this id already exists.")),
    ("INSERT INTO thing VALUES (2, 5)", Some("High is required.")),
    ("INSERT INTO thing VALUES (2, 5, 3000000000)", None),
    ("SELECT nonsense", None),
];

async fn oracle() -> Oracle {
    let oracle = Oracle::new(schema![Thing]).await;
    oracle.run("INSERT INTO thing VALUES (1, 0, 1)").await;
    oracle
}

#[derive(Debug, thiserror::Error)]
#[error("could not save")]
struct Wrapped<E>(#[source] E);

#[derive(Debug, thiserror::Error)]
#[error(transparent)]
struct Transparent<E: Error>(E);

fn message(schema: &Schema, error: &(dyn Error + 'static)) -> Option<String> {
    schema.explain(error).map(|violation| violation.message().to_owned())
}

/// Bare, and inside one wrapper after another.
fn assert_explained(
    schema: &Schema,
    error: impl Error + Send + Sync + 'static,
    expected: Option<&str>,
) {
    assert_eq!(message(schema, &error).as_deref(), expected, "{error:?}");
    let error = std::io::Error::other(Wrapped(error));
    assert_eq!(message(schema, &error).as_deref(), expected);
    assert_eq!(
        message(schema, anyhow::Error::new(error).context("in a handler").as_ref()).as_deref(),
        expected
    );
}

#[tokio::test]
async fn tokio_postgres_errors_are_explained() {
    let oracle = oracle().await;
    for (sql, expected) in REFUSED {
        assert_explained(&oracle.schema, oracle.error(sql).await, expected);
        assert_explained(&oracle.schema, Transparent(oracle.error(sql).await), expected);
        assert_explained(
            &oracle.schema,
            deadpool_postgres::PoolError::Backend(oracle.error(sql).await),
            expected,
        );
    }
}

#[tokio::test]
async fn sqlx_errors_are_explained() {
    let oracle = oracle().await;
    let mut connection = sqlx::PgConnection::connect(&oracle.database.url()).await.unwrap();
    for (sql, expected) in REFUSED {
        assert_explained(
            &oracle.schema,
            sqlx::query(sql).execute(&mut connection).await.unwrap_err(),
            expected,
        );
        assert_explained(
            &oracle.schema,
            Transparent(sqlx::query(sql).execute(&mut connection).await.unwrap_err()),
            expected,
        );
    }
}

#[tokio::test]
async fn diesel_errors_are_explained() {
    let oracle = oracle().await;
    let mut connection = diesel::PgConnection::establish(&oracle.database.url()).unwrap();
    for (sql, expected) in REFUSED {
        assert_explained(&oracle.schema, connection.batch_execute(sql).unwrap_err(), expected);
    }
}

#[tokio::test]
async fn only_the_structured_fields_are_believed() {
    let oracle = oracle().await;
    let raise = |using: &str| {
        format!(
            "DO $$ BEGIN RAISE 'violates check constraint \"thing_low_check\"' USING {using}; END $$"
        )
    };
    let cases = [
        ("ERRCODE = '23514'", None),
        ("ERRCODE = '23514', CONSTRAINT = 'thing_low_check'", Some("checked")),
        ("ERRCODE = '23514', CONSTRAINT = 'thing_low_check', TABLE = 'other'", None),
        ("ERRCODE = '23505', CONSTRAINT = 'thing_low_check', TABLE = 'thing'", None),
        ("ERRCODE = '23514', CONSTRAINT = 'thing_low_check', TABLE = 'thing'", Some("checked")),
    ];
    for (using, expected) in cases {
        assert_eq!(
            message(&oracle.schema, &oracle.error(&raise(using)).await).as_deref(),
            expected,
            "{using}"
        );
    }
    assert_eq!(message(&oracle.schema, &std::fmt::Error), None);
}
