//! Inserting one row, many rows, and very many.

use std::pin::pin;

use bytes::Bytes;
use constraints_core::catalog::Definition;
use constraints_core::{Model, Violation, validate, wire};
use futures_util::SinkExt;

use super::unnest::Unnest;
use crate::pg::executor::{Link, Place};
use crate::pg::footprint::{Change, Footprint};
use crate::pg::table::Table;
use crate::pg::{Error, ErrorKind, value};

/// The signature of a binary COPY, with no flags and no extension.
const COPY_HEADER: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";
/// The server works on one piece while the next is encoded.
const COPY_PIECE: usize = 64 * 1024;

pub fn one<'a, M: Model>(
    link: Link<'a>,
    row: &M,
) -> impl Future<Output = Result<M, Error>> + Send + use<'a, M> {
    let table = Table::of::<M>();
    let values = validate::row(row).map(|()| table.values(row, is_inserted::<M>));
    async move {
        let params: Vec<_> = values?.into_iter().map(|(_, value)| value).collect();
        let stored = link.row(footprint(table), &table.insert, &params).await?;
        value::read(&stored.ok_or_else(|| {
            let text = format!("a trigger on {} kept the row from being stored there", table.name);
            Error::new(ErrorKind::Database, text)
        })?)
    }
}

pub fn many<'a, M: Model>(
    link: Link<'a>,
    rows: &[M],
) -> impl Future<Output = Result<Vec<M>, Error>> + Send + use<'a, M> {
    let (table, is_empty) = (Table::of::<M>(), rows.is_empty());
    let given = validate_batch(link, rows).map(|()| {
        let types = table.inserted.iter().map(|field| table.fields[*field].facts.ty);
        let (mut given, mut bytes) = (Unnest::new(types), Vec::new());
        for row in rows {
            bytes.clear();
            wire::encode_row(row, is_inserted::<M>, &mut bytes);
            given.push(wire::frames(&bytes));
        }
        given.finish()
    });
    async move {
        if is_empty {
            return Ok(Vec::new());
        }
        let (query, params) = given?;
        let columns = match table.inserted.as_slice() {
            [] => String::new(),
            inserted => format!("({})", table.list(inserted)),
        };
        let (name, output) = (&table.name, table.long_output());
        let sql = format!("INSERT INTO {name} {columns} {query} RETURNING {output}");
        link.rows(footprint(table), &sql, &params).await?.iter().map(value::read).collect()
    }
}

pub async fn copy<M: Model + Sync>(link: Link<'_>, rows: &[M]) -> Result<u64, Error> {
    let table = Table::of::<M>();
    // COPY has no way to say "no columns".
    if rows.is_empty() || table.inserted.is_empty() {
        return many(link, rows).await.map(|stored| stored.len() as u64);
    }
    validate_batch(link, rows)?;
    let columns = table.list(&table.inserted);
    // COPY takes bytes for whatever type a column has, so one that has drifted would store nonsense.
    let sample = format!("SELECT {columns} FROM {}", table.name);
    let sample = link.run(Footprint::default(), link.client.prepare(&sample)).await?;
    for (field, found) in table.inserted.iter().zip(sample.columns()) {
        value::expect_type(table.fields[*field].facts.ty, found)?;
    }
    let sql = format!("COPY {} ({columns}) FROM STDIN (FORMAT binary)", table.name);
    let width = i16::try_from(table.inserted.len()).unwrap_or(i16::MAX).to_be_bytes();
    let copy = async {
        let mut sink = pin!(link.client.copy_in::<_, Bytes>(&sql).await?);
        let mut piece = COPY_HEADER.to_vec();
        for row in rows {
            piece.extend_from_slice(&width);
            wire::encode_row(row, is_inserted::<M>, &mut piece);
            if piece.len() >= COPY_PIECE {
                let next = Vec::with_capacity(COPY_PIECE + COPY_PIECE / 8);
                sink.feed(std::mem::replace(&mut piece, next).into()).await?;
            }
        }
        piece.extend_from_slice(&(-1_i16).to_be_bytes());
        sink.feed(piece.into()).await?;
        sink.finish().await
    };
    link.run(footprint(table), copy).await
}

fn is_inserted<M: Model>(field: usize) -> bool {
    !M::__DECLARATION.fields[field].role.is_assigned_by_server()
}

fn footprint(table: &Table) -> Footprint {
    table.footprint(Change::Insert(table.model.declaration.table.into()))
}

/// In a transaction, rows may collide under a deferred rule: it can part them before COMMIT.
fn validate_batch<M: Model>(link: Link<'_>, rows: &[M]) -> Result<(), Error> {
    let Err(refused) = validate::batch(rows) else { return Ok(()) };
    let is_deferred = |violation: &Violation| {
        let rule = violation.constraint().and_then(|name| M::__description().rule_named(name));
        violation.is_conflict()
            && match rule.map(|rule| &rule.constraint.definition) {
                Some(Definition::Unique(rule)) => rule.deferred,
                Some(Definition::Exclude(rule)) => rule.deferred,
                _ => false,
            }
    };
    let can_wait = !matches!(link.place, Place::Outside)
        && refused.iter().flat_map(|(_, violations)| violations).all(is_deferred);
    if can_wait { Ok(()) } else { Err(Error::of_batch(&refused)) }
}
