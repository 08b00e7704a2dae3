//! Inserting one row, many rows, and very many.

use std::pin::pin;

use bytes::Bytes;
use constraints_core::catalog::Definition;
use constraints_core::model::validate;
use constraints_core::model::wire;
use constraints_core::sql::escape;
use constraints_core::{Model, Violation};
use futures_util::SinkExt;
use tokio_postgres::SimpleQueryMessage;

use super::unnest::Unnest;
use crate::pg::executor::{Link, Place};
use crate::pg::footprint::{Change, Footprint};
use crate::pg::table::Table;
use crate::pg::value::{self, Param};
use crate::pg::{Error, ErrorKind};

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
    let table = Table::of::<M>();
    let statement =
        (!rows.is_empty()).then(|| validate_batch(link, rows).map(|()| of_arrays(rows)));
    async move {
        let Some((insert, params)) = statement.transpose()? else { return Ok(Vec::new()) };
        let sql = format!("{insert} RETURNING {}", table.long_output());
        link.rows(footprint(table), &sql, &params).await?.iter().map(value::read).collect()
    }
}

fn of_arrays<M: Model>(rows: &[M]) -> (String, Vec<Param>) {
    let table = Table::of::<M>();
    let types = table.inserted.iter().map(|field| table.fields[*field].facts.ty);
    let (mut given, mut bytes) = (Unnest::new(types), Vec::new());
    for row in rows {
        bytes.clear();
        wire::encode_row(row, is_inserted::<M>, &mut bytes);
        given.push(wire::frames(&bytes));
    }
    let (query, params) = given.finish();
    let columns = match table.inserted.as_slice() {
        [] => String::new(),
        inserted => format!("({})", table.list(inserted)),
    };
    (format!("INSERT INTO {} {columns} {query}", table.name), params)
}

/// Whether a COPY would start. One that fails to leaves the driver a reply out of step with the
/// server, so whatever could stop it is met here first.
async fn can_copy(link: Link<'_>, table: &Table) -> Result<bool, Error> {
    if table.inserted.is_empty() {
        return Ok(false);
    }
    let (name, columns) = (&table.name, table.list(&table.inserted));
    // COPY takes bytes for whatever type a column has, so one that has drifted would store nonsense.
    let sample = format!("SELECT {columns} FROM {name}");
    let sample = link.run(Footprint::default(), link.client.prepare(&sample)).await?;
    for (field, found) in table.inserted.iter().zip(sample.columns()) {
        value::expect_type(table.fields[*field].facts.ty, found)?;
    }
    // EXPLAIN takes the table's lock and checks the privileges, and fires no trigger.
    let trial = format!(
        "EXPLAIN INSERT INTO {name} ({columns}) VALUES ({}); SELECT 'copy' WHERE \
         NOT row_security_active({}::text) AND NOT current_setting('transaction_read_only')::boolean",
        vec!["NULL"; table.inserted.len()].join(", "),
        escape::literal(name),
    );
    let answer = link.run(Footprint::locking(), link.client.simple_query(&trial)).await?;
    Ok(matches!(answer.last(), Some(SimpleQueryMessage::CommandComplete(1))))
}

pub async fn copy<M: Model + Sync>(link: Link<'_>, rows: &[M]) -> Result<u64, Error> {
    let table = Table::of::<M>();
    if rows.is_empty() {
        return Ok(0);
    }
    validate_batch(link, rows)?;
    if !can_copy(link, table).await? {
        let (sql, params) = of_arrays(rows);
        let typed: Vec<_> = params.iter().map(Param::typed).collect();
        return link.run(footprint(table), link.client.execute_typed(&sql, &typed)).await;
    }
    let columns = table.list(&table.inserted);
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
