//! Errors that name a partition resolve to the rule of the partitioned table.

use constraints::Schema;
use constraints::pg::{self, ErrorKind};
use constraints::prelude::*;
use constraints_tests::Database;
use tokio_postgres::Client;

use crate::stage::{assert_no_transaction, count, kind, refusal};

#[derive(Model, Clone, Debug)]
#[model(partition_by = "RANGE (day)")]
#[constraint(unique(day, seat), message = "That seat is taken.")]
#[constraint(unique(day, code.to_ascii_lowercase()), message = "That code is taken.")]
struct Visit {
    #[column(primary_key)]
    day: i32,
    #[column(primary_key)]
    id: i32,
    #[constraint(check = seat > 0, message = "No such seat.")]
    seat: i32,
    code: String,
}

#[derive(Model, Debug)]
#[constraint(
    foreign_key(day, visit, references = Visit, deferred, delete_message = "It has remarks."),
    message = "No such visit."
)]
struct Remark {
    day: i32,
    visit: i32,
}

/// One partition is two levels down in another schema, and was attached with names of its own.
async fn partitioned() -> (Database, Client, Schema) {
    let schema = constraints::schema![Visit, Remark].unwrap();
    let partitions = r#"
        CREATE TABLE early PARTITION OF visit FOR VALUES FROM (0) TO (10);
        CREATE TABLE late PARTITION OF visit FOR VALUES FROM (10) TO (20) PARTITION BY LIST (day);
        CREATE SCHEMA cold;
        CREATE TABLE cold."it's old" (
            LIKE visit INCLUDING CONSTRAINTS, CONSTRAINT surprising UNIQUE (day, seat));
        ALTER TABLE late ATTACH PARTITION cold."it's old" DEFAULT;
        INSERT INTO visit VALUES (1, 1, 1, 'a'), (11, 1, 1, 'a');
        INSERT INTO remark VALUES (1, 1), (11, 1)"#;
    let (database, client) = Database::with(&(schema.create_sql() + partitions)).await;
    (database, client, schema)
}

fn mistakes(day: i32) -> [(String, &'static str); 5] {
    [
        ("2, 1, 'b'", "That seat is taken."),
        ("2, 2, 'A'", "That code is taken."),
        ("2, 0, 'b'", "No such seat."),
        ("2, 2, NULL", "Code is required."),
        ("1, 2, 'b'", "A visit with this day and id already exists."),
    ]
    .map(|(values, message)| (format!("INSERT INTO visit VALUES ({day}, {values})"), message))
}

#[tokio::test]
async fn a_schema_that_has_loaded_the_partitions_explains_their_errors() {
    let (_database, client, plain) = partitioned().await;
    let mut schema = plain.clone();
    schema.load_partitions(&client).await.unwrap();
    for day in [1, 11] {
        for (sql, message) in mistakes(day) {
            let error = client.batch_execute(&sql).await.unwrap_err();
            assert_eq!(plain.explain(&error), None);
            assert_eq!(schema.explain(&error).expect(&sql).message(), message);
        }
        let error = client.execute("DELETE FROM visit WHERE day = $1", &[&day]).await.unwrap_err();
        assert_eq!(schema.explain_delete(&error).unwrap().message(), "It has remarks.");
    }
}

#[tokio::test]
async fn writes_resolve_partitions_with_no_set_up() {
    let (_database, mut client, _) = partitioned().await;
    for day in [1, 11] {
        let twin = Visit { day, id: 2, seat: 1, code: "b".into() };
        assert_eq!(refusal(twin.insert(&client).await), "That seat is taken.");
        assert_eq!(refusal(twin.validate_db(&client).await), "That seat is taken.");
        assert_eq!(refusal(Visit::delete(&client, (day, 1)).await), "It has remarks.");
        let at_commit = pg::atomic(&mut client, async |tx| Visit::delete(tx, (day, 1)).await);
        assert_eq!(refusal(at_commit.await), "It has remarks.");
        assert_eq!(refusal(Remark { day, visit: 2 }.insert(&client).await), "No such visit.");
        for (sql, message) in mistakes(day) {
            let result = pg::atomic(&mut client, async |tx| tx.batch_execute(&sql).await).await;
            assert_eq!(refusal(result), message);
        }
    }
    let homeless = Visit { day: 20, id: 1, seat: 1, code: "a".into() };
    assert_eq!(kind(homeless.insert(&client).await), ErrorKind::Refused);
}

#[tokio::test]
async fn the_look_up_leaves_a_failed_transaction_failed_and_a_sound_one_sound() {
    let (_database, mut client, _) = partitioned().await;
    let good = Visit { day: 2, id: 1, seat: 1, code: "a".into() };
    let swallowing = async |tx: &mut pg::Tx<'_>| {
        Visit { day: 3, ..good.clone() }.insert(tx).await?;
        assert_eq!(kind(Visit { day: 1, ..good.clone() }.insert(tx).await), ErrorKind::Refused);
        assert_eq!(kind(Visit { day: 4, ..good.clone() }.insert(tx).await), ErrorKind::Aborted);
        Ok::<_, pg::Error>(())
    };
    assert_eq!(kind(pg::atomic(&mut client, swallowing).await), ErrorKind::Aborted);
    assert_no_transaction(&client).await;
    pg::atomic(&mut client, async |tx| {
        good.insert(tx).await?;
        assert_eq!(kind(tx.atomic(swallowing).await), ErrorKind::Aborted);
        Ok::<_, pg::Error>(())
    })
    .await
    .unwrap();
    assert_eq!(count(&client, "visit WHERE day BETWEEN 2 AND 4").await, 1);
}
