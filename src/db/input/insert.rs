//! An insert that names its columns.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use constraints_core::eval::sql_type::Facts;
use constraints_core::model::input::is_required;
use constraints_core::model::validate;
use constraints_core::report::wording::listed;
use constraints_core::{Column, SqlType, Stored};

use crate::db::error::{Error, ErrorKind};
use crate::db::executor::{ConnectionRef, Executor};
use crate::db::table::Table;
use crate::db::validate_partial;
use crate::db::write::{Request, check_settable, insert};
use crate::driver::value::{Param, param};

/// An input's values and the handler's own, made by [`Creates::set`](super::Creates::set). A column
/// that is given twice gets the later value.
///
/// ```
/// # use constraints::{db, prelude::*};
/// # #[derive(Model)] struct Note { #[column(identity)] id: i64, owner: i64, text: String }
/// # #[derive(Input)] #[input(creates = Note)] struct NewNote { text: String }
/// async fn create<Via>(db: &impl db::Executor<Via>, user: i64, new: NewNote) -> Result<Note, db::Error> {
///     new.set(Note::COLUMNS.owner, user).insert(db).await
/// }
/// ```
#[must_use = "nothing happens until `insert` is awaited"]
pub struct Insert<M> {
    request: Request,
    values: BTreeMap<usize, Param>,
    model: PhantomData<fn() -> M>,
}

impl<M: Stored> Insert<M> {
    pub(super) fn new(request: Request, values: Vec<(usize, Param)>) -> Self {
        let table = Table::of::<M>();
        let version = table.version.filter(|field| !table.fields[*field].facts.has_default);
        let values = version.map(|field| (field, one(&table.fields[field].facts))).into_iter().chain(values);
        Self { request, values: values.collect(), model: PhantomData }
    }

    /// Gives the column a value.
    pub fn set<T: SqlType>(mut self, column: Column<M, T>, value: T) -> Self {
        let field = column.__index();
        self.values.insert(field, Table::of::<M>().typed(field, param(&value)));
        self
    }

    /// For a nested input: puts its violations at this path, such as `lines[2]`.
    pub fn at(mut self, path: &str) -> Self {
        self.request.path = path.to_owned();
        self
    }

    /// Inserts the row, and gives it as stored. The other columns take their defaults.
    ///
    /// # Errors
    /// [`Refused`](ErrorKind::Refused), before anything is sent if the values alone break a rule.
    /// [`Usage`](ErrorKind::Usage), with the column's name, if nobody gives a required one or if
    /// one that is set is generated.
    pub fn insert<Via>(
        self,
        db: &impl Executor<Via>,
    ) -> impl Future<Output = Result<M, Error>> + Send {
        let (db, table) = (db.connection(), Table::of::<M>());
        async move {
            self.check_columns(table)?;
            let given: Vec<_> = self.values.iter().map(|(it, value)| (*it, value.bytes())).collect();
            self.request.conclude(validate::assignments::<M>(&given).map_err(Error::from))?;
            let values: Vec<_> = self.values.into_iter().collect();
            let sql = statement(table, &values);
            self.request.conclude(insert::run(db, sql.into(), values).await)
        }
    }

    /// Adds to validation, in one round trip, what needs the database, as
    /// [`Record::validate_db_new`](crate::db::Record::validate_db_new) does for a row. It passes
    /// over the rules that read a column that nobody has given yet.
    ///
    /// # Errors
    /// [`Refused`](ErrorKind::Refused), with every violation.
    pub fn validate_db<Via>(
        &self,
        db: &impl Executor<Via>,
    ) -> impl Future<Output = Result<(), Error>> + Send {
        let (request, values) = (self.request.clone(), self.values.clone());
        Self { request, values, model: PhantomData }.check(db.connection())
    }

    pub(super) async fn check(self, db: ConnectionRef<'_>) -> Result<(), Error> {
        let values = self.values.into_iter().collect();
        self.request.conclude(validate_partial::of_insert::<M>(db, values).await)
    }

    fn check_columns(&self, table: &Table) -> Result<(), Error> {
        let mut given = self.values.keys().filter(|field| table.version != Some(**field));
        given.try_for_each(|field| check_settable(table, *field))?;
        let missing: Vec<_> = (table.fields.iter().enumerate())
            .filter(|(index, field)| is_required(field) && !self.values.contains_key(index))
            .map(|(_, field)| format!("`{}`", field.name))
            .collect();
        if missing.is_empty() {
            return Ok(());
        }
        let (model, missing) = (table.model.declaration.model, listed(&missing, "and"));
        let text = format!("a `{model}` needs {missing}, which neither the input nor `set` gives");
        Err(Error::new(ErrorKind::Usage, text))
    }
}

/// The number 1, as an integer column with these facts takes it.
fn one(facts: &Facts) -> Param {
    let one = [param(&1_i16), param(&1_i32), param(&1_i64)].into_iter();
    Param::of(facts, one.filter(|it| it.ty == facts.carrier).find_map(|it| it.bytes))
}

fn statement(table: &Table, values: &[(usize, Param)]) -> String {
    let fields: Vec<_> = values.iter().map(|(field, _)| *field).collect();
    let places: Vec<_> = values.iter().zip(1..).map(|((_, value), n)| value.place(n)).collect();
    table.insert_of(&fields, &places)
}

impl<M: Stored> fmt::Debug for Insert<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fields = M::__DECLARATION.fields;
        let columns: Vec<_> = self.values.keys().map(|field| fields[*field].column).collect();
        f.debug_struct("Insert").field("table", &M::TABLE).field("set", &columns).finish()
    }
}
