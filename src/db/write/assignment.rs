//! The `UPDATE` of one row.

use constraints_core::Model;
use constraints_core::eval::sql_type::Holds;
use constraints_core::model::validate;
use constraints_core::report::messages;

use super::skipped::{self, equals};
use super::user_sql::Sql;
use crate::db::effects::Effects;
use crate::db::error::{Error, ErrorKind};
use crate::db::executor::{ConnectionRef, Query};
use crate::db::read;
use crate::db::table::{Table, large};
use crate::driver::value::param;
use crate::driver::{Param, Row, Rows, Statement};

#[derive(Clone)]
pub struct RowUpdate {
    pub table: &'static Table,
    pub key: Vec<Param>,
    assignments: Vec<(usize, Value)>,
    conditions: Vec<Sql>,
    has_user_sql: bool,
    /// Whether the version goes up even if no column is set.
    pub always_writes: bool,
}

#[derive(Clone)]
enum Value {
    Given(Param),
    /// Amounts on top of the stored value or a given one.
    Shifted(Sql),
    /// The user's SQL, which may have effects and so is evaluated only once.
    Computed(Sql),
}

impl RowUpdate {
    pub fn new(table: &'static Table, key: Vec<Param>) -> Self {
        let (assignments, conditions) = (Vec::new(), Vec::new());
        Self { table, key, assignments, conditions, has_user_sql: false, always_writes: false }
    }

    pub fn set(&mut self, field: usize, value: Param) {
        self.unset(field);
        self.assignments.push((field, Value::Given(self.table.typed(field, value))));
    }

    pub fn set_sql(&mut self, field: usize, sql: Sql) {
        self.unset(field);
        self.has_user_sql = true;
        self.assignments.push((field, Value::Computed(sql)));
    }

    pub fn unset(&mut self, field: usize) {
        self.assignments.retain(|(earlier, _)| *earlier != field);
    }

    /// An amount goes on top of what this update already gives the column.
    pub fn shift(&mut self, field: usize, sign: char, amount: Param) {
        if amount.bytes().is_none() {
            return;
        }
        let earlier = self.assignments.extract_if(.., |(earlier, _)| *earlier == field).next();
        let (Sql { text, mut params }, wrap): (_, fn(Sql) -> Value) = match earlier {
            None => (Sql::new(&self.table.columns[field], []), Value::Shifted),
            Some((_, Value::Given(value))) => (Sql::new("$1", [value]), Value::Shifted),
            Some((_, Value::Shifted(sql))) => (sql, Value::Shifted),
            Some((_, Value::Computed(sql))) => (sql, Value::Computed),
        };
        params.push(amount);
        let amount = format!("{sign} ${}", params.len());
        let sql = match self.table.fields[field].facts.nullable {
            true => format!("COALESCE(({text}) {amount}, {})", amount.trim_start_matches('+')),
            false => format!("({text}) {amount}"),
        };
        self.assignments.push((field, wrap(Sql::new(&sql, params))));
    }

    pub fn require(&mut self, field: usize, value: Param) {
        self.conditions.push(equals(self.table, field, value));
    }

    /// The number is bound as a `bigint`, however wide the column is.
    pub fn require_version(&mut self, version: i64) {
        let equals = |field: usize| format!("{} = $1", self.table.columns[field]);
        self.conditions.extend(self.table.version.map(|it| Sql::new(&equals(it), [param(&version)])));
    }

    pub fn require_sql(&mut self, sql: Sql) {
        self.has_user_sql = true;
        self.conditions.push(sql);
    }

    pub fn columns(&self) -> Vec<&'static str> {
        self.assignments.iter().map(|(field, _)| self.table.fields[*field].column).collect()
    }

    pub fn given(&self) -> impl Iterator<Item = (usize, &Param)> {
        self.assignments.iter().filter_map(|(field, value)| match value {
            Value::Given(value) => Some((*field, value)),
            _ => None,
        })
    }

    pub fn computed(&self) -> Vec<usize> {
        let computed = self.assignments.iter().filter(|it| !matches!(it.1, Value::Given(_)));
        computed.map(|(field, _)| *field).collect()
    }

    pub fn validate<M: Model>(&self) -> Result<(), Error> {
        self.assignments.iter().try_for_each(|(field, _)| check_settable(self.table, *field))?;
        let given: Vec<_> = self.given().map(|(field, value)| (field, value.bytes())).collect();
        Ok(validate::assignments::<M>(&given)?)
    }

    fn writes(&self) -> bool {
        !self.assignments.is_empty() || self.always_writes
    }

    /// The parameters, the condition on the row, and the SQL of each new value.
    fn bind(&self) -> Result<(Vec<Param>, String, Vec<String>), Error> {
        let (mut params, mut filter) = (self.key.clone(), self.table.has_key.clone());
        for condition in &self.conditions {
            filter += &format!(" AND ({})", condition.clone().bind(&mut params)?);
        }
        let values = self.assignments.iter().map(|(_, value)| match value {
            Value::Given(value) => {
                params.push(value.clone());
                Ok(value.place(params.len()))
            }
            Value::Shifted(sql) | Value::Computed(sql) => sql.clone().bind(&mut params),
        });
        let values = values.collect::<Result<_, _>>()?;
        Ok((params, filter, values))
    }

    pub fn query(&self) -> Result<Query, Error> {
        let (table, (params, filter, values)) = (self.table, self.bind()?);
        let Table { name, select_list, returning_list, columns, .. } = table;
        let fields = || self.assignments.iter().map(|(field, _)| *field);
        let (sql, effects) = if self.writes() {
            let sets = fields().zip(values).map(|(it, sql)| format!("{} = ({sql})", columns[it]));
            let version = table.version.map(|field| format!("{0} = {0} + 1", columns[field]));
            let sets = sets.chain(version).collect::<Vec<_>>().join(", ");
            let (computed, large) = (self.computed(), large(self.given()));
            (
                format!("UPDATE {name} SET {sets} WHERE {filter} RETURNING {returning_list}"),
                Effects { computed, large, ..table.updating(fields()) },
            )
        } else {
            (format!("SELECT {select_list} FROM {name} WHERE {filter}"), Effects::reading(table.model))
        };
        let effects = Effects { has_user_sql: self.has_user_sql, ..effects };
        Ok(Query::new(Statement::cacheable(sql, params), effects))
    }

    pub async fn run(self, db: ConnectionRef<'_>) -> Result<Box<dyn Row>, Error> {
        let answer = db.query(self.query()?).await?;
        self.finish(db, answer).await
    }

    /// The row as stored, or why there is none.
    pub async fn finish(self, db: ConnectionRef<'_>, answer: Rows) -> Result<Box<dyn Row>, Error> {
        if let Some(row) = self.table.only(db, answer)? {
            return Ok(row);
        }
        let is_known = self.computed().is_empty() && self.table.version.is_none();
        let values = is_known.then(|| self.given().map(|(it, value)| (it, value.clone())).collect());
        Box::pin(skipped::by_key(db, self.table, self.key, self.conditions, values)).await
    }

    /// Runs it and reads the model. The server cannot check a conversion of the user's own, so where
    /// the write could not be undone, the row is first read as it would be.
    pub async fn run_checked<M: Model>(self, db: ConnectionRef<'_>) -> Result<M, Error> {
        let (table, computed) = (self.table, self.computed());
        if !self.writes() {
            return table.read(&*self.run(db).await?);
        }
        let is_unchecked = |field: usize| {
            table.fields[field].facts.holds == Holds::Unknown && self.given().all(|it| it.0 != field)
        };
        if !db.can_undo() && (0..table.fields.len()).any(is_unchecked) {
            for row in db.query(self.rehearsal()?).await?.rows {
                read::in_order::<M>(&*row).map_err(|it| out_of_range(table, &computed, it))?;
            }
        }
        let row = self.run(db).await?;
        read::in_order(&*row).map_err(|it| db.undo(out_of_range(table, &computed, it)))
    }

    /// A query for the row as the update would leave it, but for the user's own SQL.
    fn rehearsal(&self) -> Result<Query, Error> {
        let mut known = Self { conditions: Vec::new(), ..self.clone() };
        known.assignments.retain(|(_, value)| !matches!(value, Value::Computed(_)));
        let (table, (params, filter, values)) = (self.table, known.bind()?);
        let mut columns = table.columns.clone();
        for ((field, _), sql) in known.assignments.iter().zip(values) {
            columns[*field] = format!("{sql} AS {}", table.columns[*field]);
        }
        let Table { select_list, name, .. } = table;
        let columns = columns.join(", ");
        let sql = format!("SELECT {select_list} FROM (SELECT {columns} FROM {name} WHERE {filter}) AS updated");
        let effects = Effects { computed: self.computed(), ..table.updating(std::iter::empty()) };
        Ok(Query::new(Statement::cacheable(sql, params), effects))
    }
}

/// A value that the update computed and its field cannot hold is a refusal.
fn out_of_range(table: &Table, computed: &[usize], (field, error): (usize, Error)) -> Error {
    let (model, fields) = (table.model.declaration, vec![table.fields[field].name]);
    match messages::of_value("22003", model.schema, model.table, fields) {
        Some(violation) if computed.contains(&field) => {
            Error::refusing(vec![(None, violation.into())]).caused_by(error)
        }
        _ => error,
    }
}

pub fn check_settable(table: &Table, field: usize) -> Result<(), Error> {
    if table.is_always_assigned(field) {
        let text = format!("`{}` cannot be set: it is `identity = always`", table.fields[field].name);
        return Err(Error::new(ErrorKind::Usage, text));
    }
    if table.is_generated(field) || table.version == Some(field) {
        let text = format!("`{}` cannot be set: every update computes it", table.fields[field].name);
        return Err(Error::new(ErrorKind::Usage, text));
    }
    Ok(())
}
