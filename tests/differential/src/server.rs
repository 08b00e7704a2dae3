//! What the server says of the same rows.

use futures_util::future::join_all;
use tokio_postgres::types::ToSql;
use tokio_postgres::{Client, Error, Statement};

use crate::case::Row;
use crate::sample::Bound;

/// The server's error for each row, if any; `None` for an update whose old row it would not store.
pub async fn verdicts(
    client: &Client,
    ddl: &str,
    rows: &[Row],
) -> Result<Vec<Option<Result<u64, Error>>>, Error> {
    let reset =
        "DROP SCHEMA IF EXISTS trial CASCADE; CREATE SCHEMA trial; SET search_path = trial, public";
    client
        .batch_execute(&format!(r#"{reset}; {ddl} ALTER TABLE "row" ADD number integer"#))
        .await?;
    let Some(first) = rows.first() else { return Ok(Vec::new()) };
    let columns = first.values.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
    let place = |((_, bound), place): (&(_, Bound), usize)| match bound.cast {
        Some(ty) => format!("${place}::{ty}"),
        None => format!("${place}"),
    };
    let places = first.values.iter().zip(2..).map(place).collect::<Vec<_>>().join(", ");
    let insert = client
        .prepare(&format!(r#"INSERT INTO "row" (number, {columns}) VALUES ($1, {places})"#))
        .await?;

    if first.old.is_none() {
        return Ok(in_order(client, &insert, rows.iter().map(|row| &row.values))
            .await
            .into_iter()
            .map(Some)
            .collect());
    }
    let stored = in_order(client, &insert, rows.iter().filter_map(|row| row.old.as_ref())).await;
    let update = client
        .prepare(&format!(r#"UPDATE "row" SET ({columns}) = ROW({places}) WHERE number = $1"#))
        .await?;
    let updated = in_order(client, &update, rows.iter().map(|row| &row.values)).await;
    Ok(stored
        .into_iter()
        .zip(updated)
        .map(|(stored, updated)| stored.is_ok().then_some(updated))
        .collect())
}

/// Pipelined, each in a transaction of its own.
async fn in_order<'r>(
    client: &Client,
    statement: &Statement,
    rows: impl Iterator<Item = &'r Vec<(&'static str, Bound)>>,
) -> Vec<Result<u64, Error>> {
    let run = async |(values, number): (&Vec<(&str, Bound)>, i32)| {
        let mut parameters: Vec<&(dyn ToSql + Sync)> = vec![&number];
        parameters.extend(values.iter().map(|(_, bound)| &*bound.value));
        client.execute(statement, &parameters).await
    };
    // Left to itself, tokio would make some futures yield before they send, which changes the order.
    tokio::task::unconstrained(join_all(rows.zip(0..).map(run))).await
}
