//! Inserting one row, and many.

use std::borrow::Cow;

use constraints_core::Model;
use constraints_core::model::declaration::Role;
use constraints_core::model::validate;
use constraints_core::sql::escape;

use super::batch::{self, Batch, validate_each, validate_together};
use super::skipped;
use crate::db::effects::Effects;
use crate::db::error::Error;
use crate::db::executor::{ConnectionRef, Query};
use crate::db::readable::{self, Problem};
use crate::db::rule_query::RowState;
use crate::db::table::{Table, large};
use crate::driver::{Param, Rows, Statement};

pub fn one<'a, M: Model>(
    db: ConnectionRef<'a>,
    row: &M,
) -> impl Future<Output = Result<M, Error>> + Send + use<'a, M> {
    let table = Table::of::<M>();
    let values = validate::row(row).map(|()| table.values(row, is_inserted::<M>));
    async move { run(db, table.insert.as_str().into(), values?).await }
}

/// Sends the insert of one row, whose parameters are these values.
pub async fn run<M: Model>(
    db: ConnectionRef<'_>,
    sql: Cow<'static, str>,
    values: Vec<(usize, Param)>,
) -> Result<M, Error> {
    let table = Table::of::<M>();
    let large = large(values.iter().map(|(field, value)| (*field, value)));
    let params: Vec<Param> = values.iter().map(|(_, value)| value.clone()).collect();
    let statement = Statement::cacheable(sql, params);
    let answer = db.query(Query::new(statement, Effects { large, ..table.inserting() })).await?;
    match answer.rows.first() {
        Some(stored) => table.read_written(db, &**stored),
        None => table.read(&*Box::pin(skipped::insert(db, table, values)).await?),
    }
}

pub fn many<'a, M: Model>(
    db: ConnectionRef<'a>,
    rows: &[M],
) -> impl Future<Output = Result<Vec<M>, Error>> + Send + use<'a, M> {
    let batch = new_rows(db, rows);
    async move { returning(db, batch?, RowState::New).await }
}

pub fn import<'a, M: Model>(
    db: ConnectionRef<'a>,
    rows: &[M],
) -> impl Future<Output = Result<Vec<M>, Error>> + Send + use<'a, M> {
    let table = Table::of::<M>();
    let fields = |wanted: fn(Role) -> bool| {
        (0..table.fields.len()).filter(|it| wanted(table.fields[*it].role)).collect::<Vec<_>>()
    };
    let batches = validate_each(rows, validate::stored_row).map(|()| {
        let given = Batch::of_rows(rows, fields(|role| !matches!(role, Role::Generated(_))));
        let mut counted = fields(|role| matches!(role, Role::Identity | Role::ServerDefault));
        let ty = |field: &usize| table.fields[*field].facts.carrier.unlimited_sql();
        counted.retain(|field| matches!(ty(field).as_str(), "smallint" | "integer" | "bigint"));
        (given, counted.into_iter().map(|it| Batch::of_rows(rows, vec![it])).collect::<Vec<_>>())
    });
    async move {
        let (given, counted) = batches?;
        // Ahead of the insert, so that an error here has stored nothing.
        for numbers in counted {
            db.query(advance_sequence(numbers)).await?;
        }
        returning(db, given, RowState::Imported).await
    }
}

/// Moves the sequence of the batch's one column past its values, if the column has one.
fn advance_sequence(numbers: Batch) -> Query {
    let (table, field) = (numbers.table, numbers.fields[0]);
    let (name, column) = (escape::literal(&table.name), escape::literal(table.fields[field].column));
    let sql = format!(
        "SELECT setval(seqrelid, largest) FROM pg_sequence, (SELECT max({}) AS largest FROM {}) AS given \
         WHERE seqrelid = pg_get_serial_sequence({name}, {column})::regclass AND seqincrement > 0 \
         AND largest >= COALESCE(pg_sequence_last_value(seqrelid), seqstart)",
        Batch::value(field),
        numbers.numbered(),
    );
    Query::new(Statement::once(sql, numbers.params), Effects::default())
}

pub fn without_reading<'a, M: Model>(
    db: ConnectionRef<'a>,
    rows: &[M],
) -> impl Future<Output = Result<u64, Error>> + Send + use<'a, M> {
    let batch = new_rows(db, rows);
    async move {
        match batch? {
            Batch { len: 0, .. } => Ok(0),
            batch => Ok(db.query(query(batch, RowState::New, |insert, _| insert)).await?.count),
        }
    }
}

fn new_rows<M: Model>(db: ConnectionRef<'_>, rows: &[M]) -> Result<Batch, Error> {
    validate_together(db, rows).map(|()| Batch::of_rows(rows, Table::of::<M>().inserted.clone()))
}

/// `finish` makes the statement of a plain `INSERT`.
pub fn query(
    mut batch: Batch,
    state: RowState,
    finish: impl FnOnce(String, &mut Batch) -> String,
) -> Query {
    let (table, copy) = (batch.table, batch.clone());
    let overriding = if state == RowState::Imported { " OVERRIDING SYSTEM VALUE" } else { "" };
    let sql = finish(format!("{}{overriding} {}", batch.insert_into(), batch.sql), &mut batch);
    Query {
        statement: Statement::cacheable(sql, batch.params),
        effects: Effects { large: batch.large, ..table.inserting() },
        diagnose: batch::diagnose(table, state, None, move || copy),
    }
}

async fn returning<M: Model>(
    db: ConnectionRef<'_>,
    batch: Batch,
    state: RowState,
) -> Result<Vec<M>, Error> {
    let (table, len) = (batch.table, batch.len);
    if len == 0 {
        return Ok(Vec::new());
    }
    let insert = query(batch, state, |insert, batch| {
        let insert = format!("{insert} RETURNING {}", table.returning_list);
        if db.can_undo() { insert } else { readable::all_or_nothing(&insert, &batch.bind_len()) }
    });
    let answer = db.query(insert).await?;
    expect_count(db, table, &answer, len)?;
    answer.rows.iter().map(|row| table.read_written(db, &**row)).collect()
}

pub fn expect_count(
    db: ConnectionRef<'_>,
    table: &Table,
    answer: &Rows,
    expected: usize,
) -> Result<(), Error> {
    match usize::try_from(answer.count) == Ok(expected) {
        true => Ok(()),
        false => Err(db.undo(Problem::Skipped.error(table.model.declaration))),
    }
}

pub fn is_inserted<M: Model>(field: usize) -> bool {
    !M::__DECLARATION.fields[field].role.is_assigned_by_server()
}
