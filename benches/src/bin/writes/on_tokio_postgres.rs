//! On tokio-postgres, with prepared statements and without.

use std::hint::black_box;
use std::pin::pin;

use constraints::prelude::*;
use constraints::{db, pg};
use constraints_tests::Database;
use tokio_postgres::binary_copy::BinaryCopyInWriter;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Client, GenericClient, Row};

use crate::{Bench, INSERT, LARGE, LOCK, Outcome, Parcel, SMALL, UNNEST, UPDATE, reweigh};

const COPY: &str = "COPY parcel (number, recipient, grams, fragile) FROM STDIN (FORMAT binary)";
const TYPES: [Type; 4] = [Type::INT8, Type::TEXT, Type::INT4, Type::BOOL];

fn values(parcel: &Parcel) -> [&(dyn ToSql + Sync); 4] {
    [&parcel.number, &parcel.recipient, &parcel.grams, &parcel.fragile]
}

fn read(row: &Row) -> Parcel {
    let (id, number, recipient) = (row.get(0), row.get(1), row.get(2));
    black_box(Parcel { id, number, recipient, grams: row.get(3), fragile: row.get(4) })
}

pub async fn prepared(database: &Database) -> Outcome {
    println!("tokio-postgres, prepared");
    let client = database.connect().await;
    let prepare = |sql| client.prepare(sql);
    let (insert, lock, update, unnest) =
        tokio::try_join!(prepare(INSERT), prepare(LOCK), prepare(UPDATE), prepare(UNNEST))?;
    let mut bench =
        Bench { connection: pg::Prepared::new(client), admin: database.connect().await };
    let insert = async |client: &Client, n| {
        read(&client.query_one(&insert, &values(&Parcel::new(n))).await?);
        Ok(())
    };
    let update = async |client: &Client, grams: i32| {
        read(&client.query_one(&update, &[&1_i64, &grams]).await?);
        Ok(())
    };

    let library = async |it: &mut pg::Prepared, n| Parcel::new(n).insert(&*it).await.map(drop);
    let by_hand = async |it: &mut pg::Prepared, n| insert(it.client(), n).await;
    bench.compare(("insert", Some(1.1)), SMALL, library, by_hand).await?;

    let library = async |it: &mut pg::Prepared, _| {
        Parcel::update(1).set(Parcel::COLUMNS.grams, 7).run(&*it).await.map(drop)
    };
    let by_hand = async |it: &mut pg::Prepared, _| update(it.client(), 7).await;
    bench.compare(("update", Some(1.1)), SMALL, library, by_hand).await?;

    let library = async |it: &mut pg::Prepared, n| {
        db::atomic(it, async |tx| Parcel::new(n).insert(tx).await.map(drop)).await
    };
    let by_hand = async |it: &mut pg::Prepared, n| {
        it.client().batch_execute("START TRANSACTION").await?;
        insert(it.client(), n).await?;
        Ok(it.client().batch_execute("COMMIT").await?)
    };
    bench.compare(("atomic: insert", Some(1.1)), SMALL, library, by_hand).await?;

    let library =
        async |it: &mut pg::Prepared, n| db::atomic(it, async |tx| reweigh(tx, n).await).await;
    let by_hand = async |it: &mut pg::Prepared, n| {
        let client = it.client();
        client.batch_execute("START TRANSACTION").await?;
        update(client, read(&client.query_one(&lock, &[&1_i64]).await?).grams + 1).await?;
        insert(client, n).await?;
        Ok(client.batch_execute("COMMIT").await?)
    };
    bench.compare(("atomic: lock, save, insert", Some(1.1)), SMALL, library, by_hand).await?;

    let parcels = Parcel::many();
    let library =
        async |it: &mut pg::Prepared, _| Parcel::insert_many(&*it, &parcels).await.map(drop);
    let by_hand = async |it: &mut pg::Prepared, _| {
        let (a, b, c, d) = Parcel::arrays(&parcels);
        let rows = it.client().query(&unnest, &[&a, &b, &c, &d]).await?;
        black_box(rows.iter().map(read).collect::<Vec<_>>());
        Ok(())
    };
    bench.compare(("insert_many of 100,000", Some(1.3)), LARGE, library, by_hand).await
}

async fn insert_once(client: &impl GenericClient, number: i64) -> Outcome {
    let parcel = Parcel::new(number);
    let params: Vec<_> = values(&parcel).into_iter().zip(TYPES).collect();
    read(&client.query_typed(INSERT, &params).await?[0]);
    Ok(())
}

pub async fn unprepared(database: &Database) -> Outcome {
    println!("tokio-postgres, with nothing prepared on either side");
    let mut bench = Bench { connection: database.connect().await, admin: database.connect().await };

    let library = async |client: &mut Client, n| Parcel::new(n).insert(client).await.map(drop);
    let by_hand = async |client: &mut Client, n| insert_once(client, n).await;
    bench.compare(("insert", None), SMALL, library, by_hand).await?;

    let library = async |client: &mut Client, n| {
        pg::atomic(client, async |tx| Parcel::new(n).insert(tx).await.map(drop)).await
    };
    let by_hand = async |client: &mut Client, n| {
        let tx = client.transaction().await?;
        insert_once(&tx, n).await?;
        Ok(tx.commit().await?)
    };
    bench.compare(("atomic: insert", None), SMALL, library, by_hand).await?;

    let parcels = Parcel::many();
    let library = async |client: &mut Client, _| {
        pg::atomic(client, async |tx| Parcel::copy_in(tx, &parcels).await.map(drop)).await
    };
    let by_hand = async |client: &mut Client, _| {
        let mut writer = pin!(BinaryCopyInWriter::new(client.copy_in(COPY).await?, &TYPES));
        for parcel in &parcels {
            writer.as_mut().write(&values(parcel)).await?;
        }
        assert_eq!(writer.finish().await?, parcels.len() as u64);
        Ok(())
    };
    bench.compare(("copy_in of 100,000", Some(1.5)), LARGE, library, by_hand).await
}
