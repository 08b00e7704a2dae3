//! `#[sql_type(sqlx)]`, in sqlx's own queries.

use constraints::types::{CiText, Json, JsonText};
use constraints::{Model, SqlType, schema};
use sqlx::{Connection, PgConnection, Row};

use crate::oracle::Oracle;

#[derive(SqlType, Clone, Copy, Debug, PartialEq)]
#[sql_type(sqlx, rename_all = "kebab-case")]
enum Tier {
    FreeTrial,
    #[sql_type(rename = "pro+")]
    Pro,
}

#[derive(SqlType, Clone, Copy, Debug, PartialEq)]
#[sql_type(sqlx, native = "Sky State", schema = "app")]
enum Sky {
    Clear,
    LowCloud,
}

#[derive(SqlType, Clone, Debug, PartialEq)]
#[sql_type(sqlx, domain = "handle", varchar = 3)]
struct Handle(String);

#[derive(SqlType, Clone, Debug, PartialEq)]
#[sql_type(sqlx, domain = "forecast")]
struct Forecast(Vec<Sky>);

/// sqlx itself has no support for jiff.
#[derive(SqlType, Clone, Debug, PartialEq)]
#[sql_type(sqlx)]
struct Day(jiff::civil::Date);

/// A plain derive leaves sqlx's traits to the user.
#[derive(SqlType, sqlx::Type, Clone, Debug, PartialEq)]
#[sqlx(transparent)]
struct Own(i64);

#[derive(Model, sqlx::FromRow, Clone, Debug, PartialEq)]
struct Report {
    tier: Tier,
    tiers: Vec<Tier>,
    sky: Option<Sky>,
    skies: Vec<Option<Sky>>,
    handle: Handle,
    handles: Vec<Handle>,
    forecast: Forecast,
    day: Day,
    own: Own,
    email: CiText,
    settings: Json<Vec<i32>>,
    body: JsonText,
}

async fn insert(connection: &mut PgConnection, row: &Report) -> sqlx::Result<Report> {
    sqlx::query_as(
        "INSERT INTO report VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12) RETURNING *",
    )
    .bind(row.tier)
    .bind(&row.tiers)
    .bind(row.sky)
    .bind(&row.skies)
    .bind(&row.handle)
    .bind(&row.handles)
    .bind(&row.forecast)
    .bind(&row.day)
    .bind(&row.own)
    .bind(&row.email)
    .bind(&row.settings)
    .bind(&row.body)
    .fetch_one(connection)
    .await
}

#[tokio::test]
async fn a_type_binds_and_decodes_with_its_declared_spelling() {
    let oracle = Oracle::new(schema![Report]).await;
    let connection = &mut PgConnection::connect(&oracle.database.url()).await.unwrap();
    let full = Report {
        tier: Tier::Pro,
        tiers: vec![Tier::FreeTrial],
        sky: Some(Sky::LowCloud),
        skies: vec![Some(Sky::Clear), None],
        handle: Handle("ann".into()),
        handles: vec![Handle("bo".into())],
        forecast: Forecast(vec![Sky::Clear, Sky::LowCloud]),
        day: Day(jiff::civil::date(1999, 12, 31)),
        own: Own(7),
        email: "Ann".into(),
        settings: Json(vec![1]),
        body: "[1,  2]".into(),
    };
    assert_eq!(insert(connection, &full).await.unwrap(), full);
    let spelled = oracle.text("SELECT (tier, tiers, sky, day) FROM report").await;
    assert_eq!(spelled, "(pro+,{free-trial},low_cloud,1999-12-31)");

    let empty = Report { sky: None, skies: vec![], forecast: Forecast(vec![]), ..full.clone() };
    assert_eq!(insert(connection, &empty).await.unwrap(), empty);
    let long = Report { handle: Handle("anne".into()), ..full };
    let error = insert(connection, &long).await.unwrap_err();
    assert_eq!(error.as_database_error().unwrap().code().unwrap(), "22001");

    let found = sqlx::query_scalar::<_, i64>(
        "SELECT count(*) FROM report WHERE sky > $1 AND handle = ANY($2) AND email = $3",
    );
    let found = found.bind(Sky::Clear).bind([Handle("ann".into())]).bind(CiText::from("aNN"));
    assert_eq!(found.fetch_one(connection).await.unwrap(), 1);
}

#[tokio::test]
async fn a_value_of_another_type_is_an_error() {
    let oracle = Oracle::new(schema![Report]).await;
    oracle.run("CREATE TYPE other AS ENUM ('clear')").await;
    let connection = &mut PgConnection::connect(&oracle.database.url()).await.unwrap();

    // Its results are text, and sqlx does not look their types up.
    let raw = sqlx::raw_sql(r#"SELECT 'clear'::app."Sky State", current_date"#);
    let row = raw.fetch_one(&mut *connection).await.unwrap();
    assert_eq!(row.get::<Sky, _>(0), Sky::Clear);
    assert!(row.try_get::<Day, _>(1).unwrap_err().to_string().contains("raw_sql"));

    let query = sqlx::query("SELECT 'clear'::other, 5, 'gold'::text, NULL::text, ARRAY['pro+']");
    let row = query.fetch_one(connection).await.unwrap();
    let errors = [
        row.try_get::<Sky, _>(0).err(),
        row.try_get::<Day, _>(1).err(),
        row.try_get::<Tier, _>(2).err(),
        row.try_get::<Tier, _>(3).err(),
        row.try_get::<Tier, _>(4).err(),
    ];
    let expected =
        ["mismatched types", "mismatched types", "is no variant", "NULL", "mismatched types"];
    for (error, expected) in errors.into_iter().zip(expected) {
        let error = error.unwrap().to_string();
        assert!(error.contains(expected), "{error}");
    }
}
