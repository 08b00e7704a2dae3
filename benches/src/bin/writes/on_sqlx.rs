//! On a sqlx pool of one connection.

use std::hint::black_box;

use constraints::db;
use constraints::prelude::*;
use constraints_tests::Database;
use sqlx::postgres::{PgPoolOptions, PgRow};
use sqlx::{PgExecutor, PgPool, Row};

use crate::{Bench, INSERT, LARGE, LOCK, Outcome, PLAIN, Parcel, SMALL, UNNEST, UPDATE, reweigh};

fn read(row: &PgRow) -> Parcel {
    let (id, number, recipient) = (row.get(0), row.get(1), row.get(2));
    black_box(Parcel { id, number, recipient, grams: row.get(3), fragile: row.get(4) })
}

async fn insert(db: impl PgExecutor<'_>, number: i64) -> Outcome {
    let it = Parcel::new(number);
    let query = sqlx::query(INSERT).bind(it.number).bind(&it.recipient).bind(it.grams);
    read(&query.bind(it.fragile).fetch_one(db).await?);
    Ok(())
}

async fn update(db: impl PgExecutor<'_>, grams: i32) -> Outcome {
    read(&sqlx::query(UPDATE).bind(1_i64).bind(grams).fetch_one(db).await?);
    Ok(())
}

pub async fn run(database: &Database) -> Outcome {
    println!("sqlx");
    let pool = PgPoolOptions::new().max_connections(1).connect(&database.url()).await?;
    let mut bench = Bench { connection: pool, admin: database.connect().await };

    let library = async |pool: &mut PgPool, n| Parcel::new(n).insert(&*pool).await.map(drop);
    let by_hand = async |pool: &mut PgPool, n| insert(&*pool, n).await;
    bench.compare(("insert", Some(1.1)), SMALL, library, by_hand).await?;

    let library = async |pool: &mut PgPool, _| {
        Parcel::update(1).set(Parcel::COLUMNS.grams, 7).run(&*pool).await.map(drop)
    };
    let by_hand = async |pool: &mut PgPool, _| update(&*pool, 7).await;
    bench.compare(("update", Some(1.1)), SMALL, library, by_hand).await?;

    let library = async |pool: &mut PgPool, n| {
        db::atomic(&*pool, async |tx| Parcel::new(n).insert(tx).await.map(drop)).await
    };
    let by_hand = async |pool: &mut PgPool, n| {
        let mut tx = pool.begin().await?;
        insert(&mut *tx, n).await?;
        Ok(tx.commit().await?)
    };
    bench.compare(("atomic: insert", Some(1.1)), SMALL, library, by_hand).await?;

    let library =
        async |pool: &mut PgPool, n| db::atomic(&*pool, async |tx| reweigh(tx, n).await).await;
    let by_hand = async |pool: &mut PgPool, n| {
        let mut tx = pool.begin().await?;
        let first = read(&sqlx::query(LOCK).bind(1_i64).fetch_one(&mut *tx).await?);
        update(&mut *tx, first.grams + 1).await?;
        insert(&mut *tx, n).await?;
        Ok(tx.commit().await?)
    };
    bench.compare(("atomic: lock, save, insert", Some(1.1)), SMALL, library, by_hand).await?;

    let plain = || sqlx::query(PLAIN).bind(1_i64);
    let library = async |pool: &mut PgPool, _| {
        db::atomic(&*pool, async |tx| Ok(plain().execute(&mut *tx).await.map(drop)?)).await
    };
    let by_hand = async |pool: &mut PgPool, _| {
        let mut tx = pool.begin().await?;
        plain().execute(&mut *tx).await?;
        Ok(tx.commit().await?)
    };
    bench.compare(("atomic: an update in plain SQL", Some(1.1)), SMALL, library, by_hand).await?;

    let parcels = Parcel::many();
    let library =
        async |pool: &mut PgPool, _| Parcel::insert_many(&*pool, &parcels).await.map(drop);
    let by_hand = async |pool: &mut PgPool, _| {
        let (a, b, c, d) = Parcel::arrays(&parcels);
        let rows = sqlx::query(UNNEST).bind(a).bind(b).bind(c).bind(d).fetch_all(&*pool).await?;
        black_box(rows.iter().map(read).collect::<Vec<_>>());
        Ok(())
    };
    bench.compare(("insert_many of 100,000", Some(1.3)), LARGE, library, by_hand).await
}
