//! Inserting very many rows, by a binary COPY.

use std::sync::{Arc, Mutex, PoisonError};

use constraints_core::Model;
use constraints_core::model::wire;
use constraints_core::sql::escape;
use futures_util::future::join;
use tokio::sync::mpsc;

use super::batch::{self, Batch, BatchBuilder, validate_together};
use super::insert::{self, expect_count, is_inserted};
use crate::db::effects::Effects;
use crate::db::error::Error;
use crate::db::executor::{ConnectionRef, check_size};
use crate::db::queue::{Queue, Request};
use crate::db::readable::{stands_in, type_mismatch};
use crate::db::rule_query::RowState;
use crate::db::table::Table;
use crate::driver::value::fits;

/// The signature of a binary COPY, with no flags and no extension.
const HEADER: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";
const TRAILER: [u8; 2] = (-1_i16).to_be_bytes();
/// Stands for the OID of any enum, which takes its values as text does.
const ENUM: u32 = 0;
/// The server works on one piece while the next is encoded.
const PIECE: usize = 64 * 1024;

pub async fn run<M: Model + Sync>(queue: Queue<'_>, rows: &[M]) -> Result<u64, Error> {
    let (db, table) = (ConnectionRef::Queue(queue), Table::of::<M>());
    if rows.is_empty() {
        return Ok(0);
    }
    validate_together(db, rows)?;
    let answer = if queue.worker.can_copy() && can_copy(db, table).await? {
        copy(queue, table, rows).await?
    } else {
        let batch = Batch::of_rows(rows, table.inserted.clone());
        db.query(insert::query(batch, RowState::New, |insert, _| insert)).await?
    };
    expect_count(db, table, &answer, rows.len()).map(|()| answer.count)
}

/// Whether a COPY would start. One that fails to leaves the driver a reply out of step with the
/// server, so whatever could stop it is met here first.
async fn can_copy(db: ConnectionRef<'_>, table: &Table) -> Result<bool, Error> {
    if table.inserted.is_empty() {
        return Ok(false);
    }
    let fields = || table.inserted.iter().map(|field| &table.fields[*field]);
    let nulls: Vec<_> = fields().map(|it| format!("NULL::{}", it.facts.cast_sql())).collect();
    // EXPLAIN takes the table's lock and checks the privileges, and fires no trigger.
    let trial = format!(
        "EXPLAIN INSERT INTO {name} ({columns}) SELECT {nulls} WHERE false; \
         SELECT attname, CASE WHEN typtype = 'e' THEN {ENUM} WHEN typbasetype = 0 THEN atttypid ELSE typbasetype END \
         FROM pg_class c JOIN pg_attribute ON attrelid = c.oid JOIN pg_type t ON t.oid = atttypid \
         WHERE c.oid = {quoted}::regclass AND relkind IN ('r', 'p') AND NOT relhasrules \
         AND NOT row_security_active(c.oid) AND NOT current_setting('transaction_read_only')::boolean",
        name = table.name,
        columns = table.list(&table.inserted),
        nulls = nulls.join(", "),
        quoted = escape::literal(&table.name),
    );
    let effects = Effects { locks: true, ..Effects::reading(table.model) };
    let rows = db.script(effects, trial).await?;
    let mut is_exact = true;
    for field in fields() {
        let found = rows.iter().find_map(|row| match row.as_slice() {
            [Some(name), Some(oid)] if name == field.column => oid.parse().ok(),
            _ => None,
        });
        // COPY takes bytes for whatever type a column has, where an INSERT converts them.
        match found {
            Some(ENUM) if field.facts.underlying.base.qualified_name().is_some() => {}
            Some(oid) if fits(field.facts.carrier, oid) && !field.facts.carrier.array => {}
            Some(oid) if Some(oid) == field.facts.carrier.oid() => {}
            Some(oid) if !stands_in(field, oid) => return Err(type_mismatch(field, oid)),
            _ => is_exact = false,
        }
    }
    Ok(is_exact)
}

async fn copy<M: Model + Sync>(
    queue: Queue<'_>,
    table: &'static Table,
    rows: &[M],
) -> Result<crate::driver::Rows, Error> {
    let columns = table.list(&table.inserted);
    let sql = format!("COPY {} ({columns}) FROM STDIN (FORMAT binary)", table.name);
    let ((sender, receiver), sent) = (mpsc::channel(2), Arc::new(Mutex::new(Vec::new())));
    let kept = Arc::clone(&sent);
    let diagnose = batch::diagnose(table, RowState::New, None, move || {
        rows_in(table, &kept.lock().unwrap_or_else(PoisonError::into_inner))
    });
    let sent = diagnose.is_some().then_some(sent);
    let answer = queue.run_diagnosed(Request::Copy(sql, receiver), diagnose, table.inserting());

    let feed = async move {
        let width = i16::try_from(table.inserted.len()).unwrap_or(i16::MAX).to_be_bytes();
        let (mut piece, mut rows) = (HEADER.to_vec(), rows.iter().peekable());
        while let Some(row) = rows.next() {
            piece.extend_from_slice(&width);
            wire::encode_row(row, is_inserted::<M>, &mut piece);
            if rows.peek().is_none() {
                piece.extend_from_slice(&TRAILER);
            } else if piece.len() < PIECE {
                continue;
            }
            check_size(piece.len(), &table.inserting())?;
            if let Some(sent) = &sent {
                sent.lock().unwrap_or_else(PoisonError::into_inner).extend_from_slice(&piece);
            }
            let next = Vec::with_capacity(PIECE + PIECE / 8);
            // The COPY has failed, and its answer says why.
            if sender.send(std::mem::replace(&mut piece, next)).await.is_err() {
                return Ok(());
            }
        }
        _ = sender.send(Vec::new()).await;
        Ok::<_, Error>(())
    };
    let (answer, fed) = join(answer, feed).await;
    fed.and(answer).map(|reply| reply.rows)
}

/// The rows of a COPY's data.
fn rows_in(table: &'static Table, data: &[u8]) -> Batch {
    let mut builder = BatchBuilder::new(table, table.inserted.clone());
    let mut rest = data.get(HEADER.len()..).unwrap_or_default();
    while rest.split_off(..2).is_some_and(|width| width != TRAILER) {
        let values: Vec<_> = wire::frames(rest).take(table.inserted.len()).collect();
        rest = &rest[values.iter().map(|value| 4 + value.map_or(0, <[u8]>::len)).sum()..];
        builder.push(values.into_iter());
    }
    builder.finish()
}
