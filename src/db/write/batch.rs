//! Many rows as the parameters of one statement, and finding the ones that the server refused.

use constraints_core::catalog::Definition;
use constraints_core::model::describe::RuleFacts;
use constraints_core::model::{validate, wire};
use constraints_core::report::violation::verdict;
use constraints_core::{Keyed, Model, Violation, Violations};

use super::unnest::Unnest;
use crate::db::error::Error;
use crate::db::executor::ConnectionRef;
use crate::db::explain::Diagnose;
use crate::db::messages::reword;
use crate::db::read::column_at;
use crate::db::rule_query::{RowState, RuleQuery};
use crate::db::table::{LARGE, Table};
use crate::driver::value::param;
use crate::driver::{Connection, Param, Statement};

/// The row's place in [`Batch::numbered`], from 1.
pub const NUMBER: &str = "\"given rows\".\"row number\"";

#[derive(Clone)]
pub struct Batch {
    pub table: &'static Table,
    /// The fields that it has values for, in the order of its columns.
    pub fields: Vec<usize>,
    pub len: usize,
    /// A query that gives the rows in order.
    pub sql: String,
    pub params: Vec<Param>,
    /// The fields in which some row has a large value.
    pub large: Vec<usize>,
}

pub struct BatchBuilder {
    table: &'static Table,
    fields: Vec<usize>,
    unnest: Unnest,
    len: usize,
    is_large: Vec<bool>,
}

impl BatchBuilder {
    pub fn new(table: &'static Table, fields: Vec<usize>) -> Self {
        let unnest = Unnest::new(fields.iter().map(|field| &table.fields[*field].facts));
        Self { table, is_large: vec![false; fields.len()], fields, unnest, len: 0 }
    }

    pub fn push<'v>(&mut self, values: impl Iterator<Item = Option<&'v [u8]>>) {
        self.len += 1;
        self.unnest.push(values.zip(&mut self.is_large).map(|(value, is_large)| {
            *is_large |= value.is_some_and(|bytes| bytes.len() >= LARGE);
            value
        }));
    }

    pub fn finish(self) -> Batch {
        let Self { table, fields, unnest, len, is_large } = self;
        let large = fields.iter().zip(is_large).filter(|it| it.1).map(|it| *it.0).collect();
        let (sql, params) = unnest.finish();
        Batch { table, fields, len, sql, params, large }
    }
}

impl Batch {
    /// `fields` are in order, and none is generated.
    pub fn of_rows<M: Model>(rows: &[M], fields: Vec<usize>) -> Self {
        let table = Table::of::<M>();
        let wanted: Vec<bool> = (0..table.fields.len()).map(|it| fields.contains(&it)).collect();
        let (mut builder, mut bytes) = (BatchBuilder::new(table, fields), Vec::new());
        for row in rows {
            bytes.clear();
            wire::encode_row(row, |field| wanted[field], &mut bytes);
            builder.push(wire::frames(&bytes));
        }
        builder.finish()
    }

    pub fn of_keys<M: Keyed>(keys: &[M::Key]) -> Self {
        let table = Table::of::<M>();
        let mut builder = BatchBuilder::new(table, table.key.to_vec());
        for key in keys {
            builder.push(M::__encode_key(key).iter().map(Option::as_deref));
        }
        builder.finish()
    }

    /// A field's value in [`Self::numbered`].
    pub fn value(field: usize) -> String {
        format!("\"given rows\".\"field {field}\"")
    }

    /// The rows with their numbers, for a `FROM` clause.
    pub fn numbered(&self) -> String {
        let names: String = self.fields.iter().map(|it| format!(", \"field {it}\"")).collect();
        format!(
            "(SELECT row_number() OVER (), * FROM ({}) AS given) AS \"given rows\" (\"row number\"{names})",
            self.sql,
        )
    }

    /// `INSERT INTO` with the table and the columns.
    pub fn insert_into(&self) -> String {
        match self.fields.as_slice() {
            [] => format!("INSERT INTO {}", self.table.name),
            fields => format!("INSERT INTO {} ({})", self.table.name, self.table.list(fields)),
        }
    }

    /// Binds the number of rows, and gives its placeholder.
    pub fn bind_len(&mut self) -> String {
        self.params.push(param(&i64::try_from(self.len).unwrap_or(i64::MAX)));
        format!("${}", self.params.len())
    }

    /// A query about each row, whose values are those of [`Self::numbered`].
    pub fn rule_query(&self, state: RowState) -> RuleQuery {
        let given = self.fields.iter().map(|field| (*field, Self::value(*field)));
        RuleQuery::new(self.table, given, Vec::new(), state)
    }
}

/// The index of the row whose number is in this column.
pub fn index_in(row: &dyn crate::driver::Row, column: usize) -> Result<usize, Error> {
    Ok(usize::try_from(column_at::<i64>(row, column)? - 1).unwrap_or_default())
}

/// Finds the rows that break a rule beside the stored ones, but for the rule that an upsert expects
/// them to. `batch` is called only once the server has refused them.
pub fn diagnose(
    table: &'static Table,
    state: RowState,
    expected: Option<&'static RuleFacts>,
    batch: impl FnOnce() -> Batch + Send + 'static,
) -> Option<Diagnose> {
    // The other rules are all decided in process, and there is no need to keep the rows for them.
    let is_asked = |rule: &RuleFacts| match &rule.constraint.definition {
        Definition::Check(check) => check.has_raw_sql(),
        Definition::PrimaryKey(_) if state == RowState::New => {
            table.key.iter().all(|field| table.inserted.contains(field))
        }
        other => other.has_index() || matches!(other, Definition::ForeignKey(_)),
    };
    table.model.rules.iter().any(is_asked).then_some(())?;
    Some(Box::new(move |connection, error| {
        Box::pin(async move {
            match refused_rows(connection, batch(), state, expected, &error).await {
                Some(rows) if !rows.is_empty() => Error::refusing(rows).caused_by(error),
                _ => error,
            }
        })
    }))
}

async fn refused_rows(
    connection: &dyn Connection,
    batch: Batch,
    state: RowState,
    expected: Option<&'static RuleFacts>,
    error: &Error,
) -> Option<Vec<(Option<usize>, Violations)>> {
    let (table, reported) = (batch.table, error.violations()?.first());
    let reported = table.model.rule_named(reported.constraint().filter(|_| !reported.sqlstate().starts_with("54"))?)?;
    let mut query = batch.rule_query(state);
    for rule in &table.model.rules {
        let is_reported = std::ptr::eq(rule, reported);
        let is_certain = match &rule.constraint.definition {
            // A parent may be another row of the batch.
            Definition::ForeignKey(key) if key.target == table.model.declaration.name() => false,
            // An upsert's row conflicts in every way with the one that it was to update.
            definition if expected.is_some() && definition.has_index() => false,
            definition => is_reported || !is_deferred(definition),
        };
        if is_certain {
            query.ask(rule, is_reported);
        } else if is_reported {
            return None;
        }
    }
    if query.is_empty() {
        return None;
    }
    let sql = format!(
        "SELECT broken.*, {NUMBER} FROM {}, LATERAL ({}) AS broken",
        batch.numbered(),
        query.sql(),
    );
    let answer = connection.query(&Statement::once(sql, batch.params)).await.ok()?;
    let mut refused = Vec::new();
    for row in &answer.rows {
        if let Err(found) = verdict(query.broken_in(&**row).ok()?) {
            refused.push((Some(index_in(&**row, query.len()).ok()?), reword(&found)));
        }
    }
    refused.sort_by_key(|(index, _)| *index);
    Some(refused)
}

fn is_deferred(definition: &Definition) -> bool {
    match definition {
        Definition::Unique(rule) => rule.deferral.is_deferred(),
        Definition::Exclude(rule) => rule.deferral.is_deferred(),
        Definition::ForeignKey(rule) => rule.deferral.is_deferred(),
        _ => false,
    }
}

/// Validates rows that are to be inserted. In a transaction, they may collide under a deferred
/// rule: it can part them before COMMIT.
pub fn validate_together<M: Model>(db: ConnectionRef<'_>, rows: &[M]) -> Result<(), Error> {
    let Err(refused) = validate::batch(rows) else { return Ok(()) };
    let can_wait = |violation: &Violation| {
        let rule = violation.constraint().and_then(|name| M::__description().rule_named(name));
        violation.is_conflict() && rule.is_some_and(|rule| is_deferred(&rule.constraint.definition))
    };
    match db.in_transaction() && refused.iter().flat_map(|(_, found)| found).all(can_wait) {
        true => Ok(()),
        false => Err(Error::of_batch(&refused)),
    }
}

/// Validates each row by itself.
pub fn validate_each<M>(
    rows: &[M],
    validate: impl Fn(&M) -> Result<(), Violations>,
) -> Result<(), Error> {
    let refused = rows.iter().enumerate();
    let refused: Vec<_> =
        refused.filter_map(|(at, row)| Some((Some(at), reword(&validate(row).err()?)))).collect();
    if refused.is_empty() { Ok(()) } else { Err(Error::refusing(refused)) }
}
