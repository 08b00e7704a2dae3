//! An update that names its columns.

use std::fmt;
use std::marker::PhantomData;

use constraints_core::model::validate;
use constraints_core::sql::escape;
use constraints_core::sql::lexer::{self, Class};
use constraints_core::{Column, Keyed, Model, SqlType, Stored, Versioned};
use tokio_postgres::Row;

use crate::pg::executor::Link;
use crate::pg::footprint::{Change, Footprint};
use crate::pg::table::Table;
use crate::pg::value::{self, Param, param};
use crate::pg::{Error, ErrorKind, Executor};

/// A change to some columns of one row, made by [`Record::update`](crate::pg::Record::update).
/// Other columns keep whatever they hold by then, and a version column goes up by one.
///
/// A column that is set twice gets the later value. `add` and `subtract` build on what comes before them.
#[must_use = "nothing happens until `run` is awaited"]
pub struct Update<M> {
    statement: Statement,
    model: PhantomData<fn() -> M>,
}

impl<M: Keyed + Stored> Update<M> {
    pub(in crate::pg) fn new(key: &M::Key) -> Self {
        let table = Table::of::<M>();
        Self { statement: Statement::new(table, table.key_of::<M>(key)), model: PhantomData }
    }

    /// Sets the column to a value.
    pub fn set<T: SqlType>(mut self, column: Column<M, T>, value: T) -> Self {
        self.statement.set(column.__index(), param(&value));
        self
    }

    /// Adds to whatever the column holds when the server gets to the row.
    pub fn add<T: SqlType>(self, column: Column<M, T>, amount: T) -> Self {
        self.shift(column.__index(), '+', param(&amount))
    }

    /// Subtracts from whatever the column holds when the server gets to the row.
    pub fn subtract<T: SqlType>(self, column: Column<M, T>, amount: T) -> Self {
        self.shift(column.__index(), '-', param(&amount))
    }

    /// An amount goes on top of what this update already gives the column.
    fn shift(mut self, field: usize, sign: char, amount: Param) -> Self {
        let earlier =
            self.statement.assignments.extract_if(.., |(earlier, _)| *earlier == field).next();
        let Sql { text, mut params } = match earlier {
            None => Sql::new(&self.statement.table.columns[field], []),
            Some((_, Value::Given(value))) => Sql::new("$1", [value]),
            Some((_, Value::Computed(sql))) => Sql { text: format!("({})", sql.text), ..sql },
        };
        params.push(amount);
        self.statement.assign(
            field,
            Value::Computed(Sql::new(&format!("{text} {sign} ${}", params.len()), params)),
        );
        self
    }

    /// Sets the column to an SQL expression over the row's columns, such as `"now()"` or
    /// `"greatest(best, $1)"`. Each expression numbers its own parameters from `$1`.
    pub fn set_sql<T>(
        mut self,
        column: Column<M, T>,
        sql: &str,
        params: impl IntoIterator<Item = Param>,
    ) -> Self {
        let value = Value::Computed(Sql::new(sql, params));
        self.statement.assign(column.__index(), value);
        self
    }

    /// Updates the row only if the column holds this value, where NULL equals NULL. Otherwise the
    /// update fails as [`Stale`](ErrorKind::Stale).
    pub fn only_if<T: SqlType>(mut self, column: Column<M, T>, value: T) -> Self {
        self.statement.require(column.__index(), param(&value));
        self
    }

    /// As [`only_if`](Self::only_if), with an SQL condition such as `"in_stock >= $1"`.
    pub fn only_if_sql(mut self, sql: &str, params: impl IntoIterator<Item = Param>) -> Self {
        self.statement.conditions.push(Sql::new(sql, params));
        self
    }

    /// As [`only_if`](Self::only_if), for the version column.
    pub fn only_if_version(mut self, version: impl Into<i64>) -> Self
    where
        M: Versioned,
    {
        if let Some(field) = self.statement.table.version {
            self.statement.require(field, param(&version.into()));
        }
        self
    }

    /// Runs the update, and gives the stored row. With no column to set, it changes nothing.
    ///
    /// # Errors
    /// [`Refused`](ErrorKind::Refused), before anything is sent if the values alone break a rule.
    /// [`NotFound`](ErrorKind::NotFound) or [`Stale`](ErrorKind::Stale).
    /// [`Usage`](ErrorKind::Usage) if it sets a generated or version column, or its SQL and its
    /// parameters do not match.
    pub fn run<Via>(
        self,
        db: &impl Executor<Via>,
    ) -> impl Future<Output = Result<M, Error>> + Send {
        let link = db.link();
        async move {
            self.statement.validate::<M>()?;
            value::read(&self.statement.run(link).await?)
        }
    }
}

impl<M: Model> fmt::Debug for Update<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns = self.statement.columns();
        f.debug_struct("Update").field("table", &M::TABLE).field("set", &columns).finish()
    }
}

pub(super) struct Statement {
    table: &'static Table,
    key: Vec<Param>,
    assignments: Vec<(usize, Value)>,
    conditions: Vec<Sql>,
    /// Whether the version goes up even if no column is set.
    pub always_writes: bool,
}

enum Value {
    Given(Param),
    Computed(Sql),
}

/// An expression whose parameters are numbered from `$1`.
struct Sql {
    text: String,
    params: Vec<Param>,
}

impl Statement {
    pub fn new(table: &'static Table, key: Vec<Param>) -> Self {
        Self { table, key, assignments: Vec::new(), conditions: Vec::new(), always_writes: false }
    }

    pub fn set(&mut self, field: usize, value: Param) {
        self.assign(field, Value::Given(value));
    }

    fn assign(&mut self, field: usize, value: Value) {
        self.assignments.retain(|(earlier, _)| *earlier != field);
        self.assignments.push((field, value));
    }

    pub fn require(&mut self, field: usize, value: Param) {
        self.conditions.push(match value.is_text_with_nul() {
            true => Sql::new("false", []),
            false => {
                Sql::new(&format!("{} IS NOT DISTINCT FROM $1", self.table.columns[field]), [value])
            }
        });
    }

    fn columns(&self) -> Vec<&'static str> {
        self.assignments.iter().map(|(field, _)| self.table.fields[*field].column).collect()
    }

    fn validate<M: Model>(&self) -> Result<(), Error> {
        let mut given = Vec::new();
        for (field, value) in &self.assignments {
            if self.table.is_generated(*field) || self.table.version == Some(*field) {
                let name = self.table.fields[*field].name;
                let text = format!("`{name}` cannot be set: every update computes it");
                return Err(Error::new(ErrorKind::Usage, text));
            }
            if let Value::Given(value) = value {
                given.push((*field, value.bytes()));
            }
        }
        Ok(validate::assignments::<M>(&given)?)
    }

    pub async fn run(self, link: Link<'_>) -> Result<Row, Error> {
        let (table, columns) = (self.table, self.columns());
        let Self { key: mut params, assignments, conditions, always_writes, .. } = self;
        if params.iter().any(Param::is_text_with_nul) {
            return Err(table.not_found());
        }
        let is_conditional = !conditions.is_empty();
        let mut filter = table.has_key.clone();
        for condition in conditions {
            filter += &format!(" AND ({})", condition.bind(&mut params)?);
        }
        let mut sets = Vec::new();
        for (field, value) in assignments {
            let sql = match value {
                Value::Given(value) => {
                    params.push(value);
                    format!("${}", params.len())
                }
                Value::Computed(sql) => sql.bind(&mut params)?,
            };
            sets.push(format!("{} = ({sql})", table.columns[field]));
        }
        let Table { name, output, .. } = table;
        let (sql, footprint) = if sets.is_empty() && !always_writes {
            (format!("SELECT {output} FROM {name} WHERE {filter}"), Footprint::default())
        } else {
            sets.extend(table.version.map(|field| format!("{0} = {0} + 1", table.columns[field])));
            let change = Change::Update(table.model.declaration.table.into(), Some(columns));
            let sets = sets.join(", ");
            let sql = format!("UPDATE {name} SET {sets} WHERE {filter} RETURNING {output}");
            (sql, table.footprint(change))
        };
        match link.row(footprint, &sql, &params).await? {
            Some(row) => Ok(row),
            None if is_conditional => {
                Err(table.passed_over(link, &params[..table.key.len()], ErrorKind::Stale).await)
            }
            None => Err(table.not_found()),
        }
    }
}

impl Sql {
    fn new(text: &str, params: impl IntoIterator<Item = Param>) -> Self {
        Self { text: escape::raw(text), params: params.into_iter().collect() }
    }

    /// Moves the parameters to the end of the statement's, and gives the text with their new numbers.
    fn bind(self, all: &mut Vec<Param>) -> Result<String, Error> {
        let mistake = |problem: &str| {
            Error::new(ErrorKind::Usage, format!("the expression `{}` {problem}", self.text))
        };
        let (mut bound, mut used) = (String::new(), vec![false; self.params.len()]);
        let (tokens, mut copied, mut depth) = (lexer::tokens(&self.text), 0, Some(0_usize));
        for (at, token) in tokens.iter().enumerate() {
            if token.is("(") {
                depth = depth.map(|depth| depth + 1);
            } else if token.is(")") {
                depth = depth.and_then(|depth| depth.checked_sub(1));
            } else if token.is("$")
                && let Some(digits) = tokens.get(at + 1).filter(|it| it.class == Class::Literal)
            {
                let number = digits.text.parse().ok().filter(|it| (1..=used.len()).contains(it));
                let number: usize = number
                    .ok_or_else(|| mistake(&format!("was given no value for ${}", digits.text)))?;
                used[number - 1] = true;
                bound += &format!("{}{}", &self.text[copied..digits.start], all.len() + number);
                copied = digits.end();
            }
        }
        // `a) OR (b` would reach past the primary key, to every row.
        if depth != Some(0) {
            return Err(mistake("has unbalanced parentheses"));
        }
        if let Some(unused) = used.iter().position(|used| !used) {
            return Err(mistake(&format!("was given a value for ${}, which it lacks", unused + 1)));
        }
        all.extend(self.params);
        Ok(bound + &self.text[copied..])
    }
}
