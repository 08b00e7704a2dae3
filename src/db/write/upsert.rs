//! Inserts that expect a conflict under one unique rule.

use constraints_core::Model;
use constraints_core::model::describe::RuleFacts;
use constraints_core::model::validate;

use super::assignment::check_settable;
use super::batch::{self, Batch, NUMBER, index_in, validate_each, validate_together};
use super::insert::expect_count;
use super::on_conflict::{OnConflict, UniqueRule};
use super::skipped::skipped;
use crate::db::effects::Effects;
use crate::db::error::{Error, ErrorKind};
use crate::db::executor::{ConnectionRef, Query};
use crate::db::read::column_at;
use crate::db::readable;
use crate::db::rule_query::RowState;
use crate::db::table::Table;
use crate::driver::{Row, Statement};

/// How often a get-or-create tries, where others keep deleting the row that it conflicts with.
const ATTEMPTS: usize = 20;

/// What an upsert did with a row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Upserted<M> {
    /// No stored row conflicted, and this is the new one.
    Inserted(M),
    /// A stored row conflicted, and this is that row after its update.
    Updated(M),
    /// A stored row conflicted, and nothing was done.
    Unchanged,
}

/// What a get-or-create found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Found<M> {
    /// There was no such row, and this call inserted it.
    Created(M),
    /// The row was there, or another caller inserted it first.
    Existing(M),
}

impl<M> Found<M> {
    /// The stored row.
    pub fn into_inner(self) -> M {
        match self {
            Self::Created(row) | Self::Existing(row) => row,
        }
    }
}

pub async fn first<T>(many: impl Future<Output = Result<Vec<T>, Error>>) -> Result<T, Error> {
    match many.await {
        Ok(mut one) => one.pop().ok_or_else(|| Error::new(ErrorKind::Database, "no row came back")),
        Err(error) => Err(error.of_one_row()),
    }
}

pub fn many<'a, M: Model>(
    db: ConnectionRef<'a>,
    rows: &[M],
    OnConflict { rule, updated }: OnConflict<M>,
) -> impl Future<Output = Result<Vec<Upserted<M>>, Error>> + Send + use<'a, M> {
    let table = Table::of::<M>();
    let upsert = rule.resolve().and_then(|(rule, target)| {
        updated.iter().try_for_each(|field| check_settable(table, *field))?;
        // The server refuses to update one row twice in a statement.
        match updated.is_empty() {
            true => validate_each(rows, validate::row)?,
            false => validate_together(db, rows)?,
        }
        Ok(Upsert { batch: Batch::of_rows(rows, table.inserted.clone()), rule, target })
    });
    async move {
        let upsert = upsert?;
        let len = upsert.batch.len;
        if len == 0 {
            return Ok(Vec::new());
        }
        if updated.is_empty() {
            let mut inserted = upsert.or_nothing(db, "true").await?.into_iter().peekable();
            let outcome = |at| match inserted.next_if(|(index, _)| *index == at) {
                Some((_, row)) => table.read_written(db, &*row).map(Upserted::Inserted),
                None => Ok(Upserted::Unchanged),
            };
            return (0..len).map(outcome).collect();
        }
        let answer = db.query(upsert.or_update(&updated)).await?;
        expect_count(db, table, &answer, len)?;
        let outcomes = answer.rows.iter().map(|row| {
            let is_updated = column_at(&**row, table.extra(0))?;
            let outcome = if is_updated { Upserted::Updated } else { Upserted::Inserted };
            table.read_written(db, &**row).map(outcome)
        });
        outcomes.collect()
    }
}

pub fn get_or_create<'a, M: Model>(
    db: ConnectionRef<'a>,
    rows: &[M],
    rule: UniqueRule<M>,
) -> impl Future<Output = Result<Vec<Found<M>>, Error>> + Send + use<'a, M> {
    let table = Table::of::<M>();
    let upsert = rule.resolve().and_then(|(rule, target)| {
        validate_each(rows, validate::row)?;
        Ok(Upsert { batch: Batch::of_rows(rows, table.inserted.clone()), rule, target })
    });
    async move {
        let upsert = upsert?;
        let mut found: Vec<Option<Found<Box<dyn Row>>>> = Vec::new();
        found.resize_with(upsert.batch.len, || None);
        // Looking first spares a sequence its numbers, and the table its locks.
        for attempt in 0..2 * ATTEMPTS {
            let missing = (1..).zip(&found).filter(|it| it.1.is_none()).map(|it| it.0.to_string());
            let missing = missing.collect::<Vec<String>>().join(",");
            if missing.is_empty() {
                break;
            }
            let wanted = format!("{NUMBER} = ANY('{{{missing}}}')");
            let (rows, outcome): (_, fn(_) -> _) = match attempt % 2 {
                0 => (upsert.existing::<M>(db, &wanted).await, Found::Existing),
                _ => (upsert.or_nothing(db, &wanted).await, Found::Created),
            };
            match rows {
                Ok(rows) => rows.into_iter().for_each(|(at, row)| found[at] = Some(outcome(row))),
                // Where the default isolation is strict, each statement has a snapshot of its own.
                Err(error) if error.kind() == ErrorKind::Contention && !db.in_transaction() => {}
                Err(error) => return Err(error),
            }
        }
        let read = |found| match found {
            Some(Found::Existing::<Box<dyn Row>>(row)) => table.read(&*row).map(Found::Existing),
            Some(Found::Created(row)) => table.read_written(db, &*row).map(Found::Created),
            None => Err(skipped(table)),
        };
        found.into_iter().map(read).collect()
    }
}

struct Upsert {
    batch: Batch,
    rule: &'static RuleFacts,
    /// What follows `ON CONFLICT`.
    target: String,
}

/// Rows of the table, each with the index of the given row that it stands for.
type Indexed = Vec<(usize, Box<dyn Row>)>;

impl Upsert {
    fn query(&self, statement: Statement, effects: Effects) -> Query {
        let (table, copy) = (self.batch.table, self.batch.clone());
        let diagnose = (copy.len > 1)
            .then(|| batch::diagnose(table, RowState::New, Some(self.rule), move || copy));
        let effects = Effects { large: self.batch.large.clone(), ..effects };
        Query { statement, effects, diagnose: diagnose.flatten() }
    }

    fn indexed(&self, rows: Vec<Box<dyn Row>>) -> Result<Indexed, Error> {
        let column = self.batch.table.extra(0);
        rows.into_iter().map(|row| Ok((index_in(&*row, column)?, row))).collect()
    }

    /// The stored rows that the `wanted` ones conflict with.
    async fn existing<M: Model>(&self, db: ConnectionRef<'_>, wanted: &str) -> Result<Indexed, Error> {
        let (batch, table) = (&self.batch, self.batch.table);
        let rival = batch.rule_query(RowState::New).rival(&self.rule.constraint.definition);
        let rows = batch.numbered();
        let sql = format!("SELECT found.*, {NUMBER} FROM {rows}, LATERAL ({rival}) AS found WHERE {wanted}");
        let statement = Statement { is_cacheable: batch.len == 1, ..Statement::once(sql, batch.params.clone()) };
        let rows = db.query(Query::new(statement, Effects::reading(table.model))).await?.rows;
        // An error that came only after the insert would leave that stored.
        rows.iter().try_for_each(|row| table.read::<M>(&**row).map(drop))?;
        self.indexed(rows)
    }

    /// Inserts those of the `wanted` rows that conflict with none.
    async fn or_nothing(&self, db: ConnectionRef<'_>, wanted: &str) -> Result<Indexed, Error> {
        let (batch, table) = (&self.batch, self.batch.table);
        // RETURNING cannot see the given rows. Each is inserted before the next is read, so a
        // setting can carry its number across.
        let (noted, number) = match batch.len {
            1 => ("true".to_owned(), "1::bigint"),
            _ => (
                format!("set_config('constraints.row', {NUMBER}::text, true) IS NOT NULL"),
                "current_setting('constraints.row')::bigint",
            ),
        };
        let values: Vec<_> = batch.fields.iter().map(|field| Batch::value(*field)).collect();
        let sql = format!(
            "{} SELECT {} FROM {} WHERE CASE WHEN {wanted} THEN {noted} END \
             ON CONFLICT {} DO NOTHING RETURNING {}, {number}",
            batch.insert_into(),
            values.join(", "),
            batch.numbered(),
            self.target,
            table.returning_list,
        );
        let is_cacheable = batch.len == 1 || wanted == "true";
        let statement = Statement { is_cacheable, ..Statement::once(sql, batch.params.clone()) };
        self.indexed(db.query(self.query(statement, table.inserting())).await?.rows)
    }

    fn or_update(&self, fields: &[usize]) -> Query {
        let (mut batch, table) = (self.batch.clone(), self.batch.table);
        let Table { name, columns, returning_list, .. } = table;
        let sets = fields.iter().map(|field| format!("{0} = EXCLUDED.{0}", columns[*field]));
        let version = table.version.map(|field| format!("{0} = {name}.{0} + 1", columns[field]));
        let sets = sets.chain(version).collect::<Vec<_>>().join(", ");
        // An updated row keeps the lock that the upsert took. A partitioned table shows no system
        // columns, so there a setting carries the news from the update to RETURNING.
        let (noted, is_updated) = match table.model.declaration.partition_by {
            None => ("", "NOT (xmax = 0)"),
            Some(_) => (
                " WHERE set_config('constraints.updated', 'yes', true) IS NOT NULL",
                "CASE current_setting('constraints.updated', true) WHEN 'yes' \
                 THEN set_config('constraints.updated', '', true) IS NOT NULL ELSE false END",
            ),
        };
        let upsert = format!(
            "{} {} ON CONFLICT {} DO UPDATE SET {sets}{noted} RETURNING {returning_list}, {is_updated}",
            batch.insert_into(),
            batch.sql,
            self.target,
        );
        let sql = readable::all_or_nothing(&upsert, &batch.bind_len());
        let mut effects = table.inserting();
        effects.changes.extend(table.updating(fields.iter().copied()).changes);
        self.query(Statement::cacheable(sql, batch.params), effects)
    }
}
