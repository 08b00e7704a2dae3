//! A model's table as statements need it, worked out once.

use std::any::TypeId;
use std::collections::BTreeMap;
use std::sync::{PoisonError, RwLock};

use constraints_core::model::declaration::{Field, Numbering, Role};
use constraints_core::model::describe::{Description, Relation};
use constraints_core::eval::sql_type::Facts;
use constraints_core::model::wire;
use constraints_core::sql::escape;
use constraints_core::{Keyed, Model};

use super::effects::{Change, Effects};
use super::error::{Error, ErrorKind};
use super::executor::{ConnectionRef, Query};
use super::read::{self, column_at};
use super::readable::{self, Problem};
use crate::driver::value::{converted, target};
use crate::driver::{Param, Row, Rows, Statement};

/// A value of this many bytes may be the one that makes an index entry too large.
pub const LARGE: usize = 256;

/// Fields are given by their index in the declaration.
pub struct Table {
    pub model: &'static Description,
    pub fields: &'static [Field],
    pub key: &'static [usize],
    pub version: Option<usize>,
    /// The fields that an insert gives values for.
    pub inserted: Vec<usize>,
    /// The table's name as SQL.
    pub name: String,
    /// Each column's name as SQL.
    pub columns: Vec<String>,
    /// What [`Self::read`] takes, for a query and for a write.
    pub select_list: String,
    pub returning_list: String,
    /// The condition that the primary key equals the first parameters.
    pub has_key: String,
    pub insert: String,
    select: String,
}

impl Table {
    pub fn of<M: Model>() -> &'static Self {
        static TABLES: RwLock<BTreeMap<TypeId, &'static Table>> = RwLock::new(BTreeMap::new());
        let id = TypeId::of::<M>();
        let known = TABLES.read().unwrap_or_else(PoisonError::into_inner).get(&id).copied();
        known.unwrap_or_else(|| {
            let table = Self::new(M::__description());
            let mut tables = TABLES.write().unwrap_or_else(PoisonError::into_inner);
            tables.entry(id).or_insert_with(|| Box::leak(Box::new(table)))
        })
    }

    fn new(model: &'static Description) -> Self {
        let (fields, key) = (model.declaration.fields, model.declaration.primary_key());
        let columns: Vec<_> = fields.iter().map(|field| escape::name(field.column)).collect();
        let mut table = Self {
            model,
            fields,
            key,
            version: fields.iter().position(|field| field.role == Role::Version),
            inserted: (0..fields.len())
                .filter(|field| !fields[*field].role.is_assigned_by_server())
                .collect(),
            name: model.declaration.name().sql(),
            select_list: readable::select_list(fields),
returning_list: readable::returning_list(fields),
            has_key: String::new(),
            columns,
            insert: String::new(),
select: String::new(),
        };
        let place = |field: usize, n: usize| converted(&format!("${n}"), target(&fields[field].facts));
        let equal = key.iter().zip(1..).map(|(it, n)| format!("{} = {}", table.compared(*it), place(*it, n)));
        table.has_key = equal.collect::<Vec<_>>().join(" AND ");
        let places: Vec<_> = table.inserted.iter().zip(1..).map(|(it, n)| place(*it, n)).collect();
        let Self { name, select_list, has_key, .. } = &table;
        (table.insert, table.select) = (
            table.insert_of(&table.inserted, &places),
            format!("SELECT {select_list} FROM {name} WHERE {has_key}"),
        );
        table
    }

    /// The insert of one row that has this SQL for these fields.
    pub fn insert_of(&self, fields: &[usize], places: &[String]) -> String {
        let values = match fields {
            [] => "DEFAULT VALUES".to_owned(),
            _ => format!("({}) VALUES ({})", self.list(fields), places.join(", ")),
        };
        format!("INSERT INTO {} {values} RETURNING {}", self.name, self.returning_list)
    }

    pub fn list(&self, fields: &[usize]) -> String {
        fields.iter().map(|field| self.columns[*field].as_str()).collect::<Vec<_>>().join(", ")
    }

    /// The column as an operand of `=`, which the server has for no domain over an enum, and for no
    /// array of a domain beside one of its base.
    pub fn compared(&self, field: usize) -> String {
        comparable(&self.columns[field], &self.fields[field].facts)
    }

    /// The columns of the primary key, each [compared](Self::compared), with `prefix` before it.
    pub fn compared_key(&self, prefix: &str) -> String {
        let parts = self.key.iter().map(|field| format!("{prefix}{}", self.compared(*field)));
        parts.collect::<Vec<_>>().join(", ")
    }

    pub fn collation(&self, field: usize) -> Option<&str> {
        let Relation::Table(table) = &self.model.relation else { return None };
        table.columns[field].collation.as_deref().or(self.fields[field].facts.domain_collation)
    }

    /// Whether it is an identity column that no update may set.
    pub fn is_always_assigned(&self, field: usize) -> bool {
        self.fields[field].numbering == Numbering::Always
    }

    pub fn is_generated(&self, field: usize) -> bool {
        matches!(self.fields[field].role, Role::Generated(_))
    }

    /// The row's values, each with its field, for the fields that `wanted` accepts and that are not generated.
    pub fn values<M: Model>(&self, row: &M, wanted: impl Fn(usize) -> bool) -> Vec<(usize, Param)> {
        let mut bytes = Vec::with_capacity(256);
        wire::encode_row(row, &wanted, &mut bytes);
        let fields = (0..self.fields.len()).filter(|it| wanted(*it) && !self.is_generated(*it));
        let value = |(field, bytes): (usize, Option<&[u8]>)| {
            (field, Param::of(&self.fields[field].facts, bytes.map(<[u8]>::to_vec)))
        };
        fields.zip(wire::frames(&bytes)).map(value).collect()
    }

    /// A value of the field's Rust type as one of its column's, which an option may have made another.
    pub fn typed(&self, field: usize, value: Param) -> Param {
        Param::of(&self.fields[field].facts, value.bytes)
    }

    pub fn key_of<M: Keyed>(&self, key: &M::Key) -> Vec<Param> {
        let parts = self.key.iter().zip(M::__encode_key(key));
        parts.map(|(field, bytes)| Param::of(&self.fields[*field].facts, bytes)).collect()
    }

    /// The key of a row that was read from the table.
    pub fn key_in(&self, row: &dyn Row) -> Vec<Param> {
        self.key.iter().map(|field| self.stored(row, *field)).collect()
    }

    /// The key that the program's row holds.
    pub fn key_from<M: Model>(&self, row: &M) -> Result<Vec<Param>, Error> {
        let part = |field: &usize| {
            let (_, value) = self.values(row, |other| other == *field).pop().ok_or_else(|| {
                let text = "a generated primary key is not read from a row; use `update(key)`";
                Error::new(ErrorKind::Usage, text)
            })?;
            Ok(value)
        };
        self.key.iter().map(part).collect()
    }

    /// A column of a row that was read from the table, exactly as the server sent it.
    pub fn stored(&self, row: &dyn Row, field: usize) -> Param {
        let bytes = row.value(field).and_then(|value| value.bytes);
        Param::of(&self.fields[field].facts, bytes.map(<[u8]>::to_vec))
    }

    /// Where a row that starts with the select list or the returning list has further columns.
    pub fn extra(&self, column: usize) -> usize {
        self.fields.len() + 1 + column
    }

    /// The model in a row that starts with the select list.
    pub fn read<M: Model>(&self, row: &dyn Row) -> Result<M, Error> {
        let problem: Option<String> = column_at(row, self.fields.len())?;
        match problem.as_deref().and_then(Problem::parse) {
            Some(problem) => Err(problem.error(self.model.declaration)),
            None => read::in_order(row).map_err(|(_, error)| error),
        }
    }

    /// The model in a row that starts with the returning list. The server has checked all that it
    /// can, so only a conversion of the user's own can fail here.
    pub fn read_written<M: Model>(&self, db: ConnectionRef<'_>, row: &dyn Row) -> Result<M, Error> {
        read::in_order(row).map_err(|(_, error)| db.undo(error))
    }

    pub fn writing(&self, change: Change) -> Effects {
        Effects::writing(self.model, change)
    }

    pub fn inserting(&self) -> Effects {
        self.writing(Change::Insert(self.model.declaration.table.into()))
    }

    pub fn updating(&self, fields: impl Iterator<Item = usize>) -> Effects {
        let columns = fields.map(|field| self.fields[field].column).collect();
        self.writing(Change::Update(self.model.declaration.table.into(), Some(columns)))
    }

    /// The query for the row with this key. `locking` is a locking clause, or empty.
    pub fn find(&'static self, key: Vec<Param>, locking: &str) -> Query {
        let effects = Effects { locks: !locking.is_empty(), ..Effects::reading(self.model) };
        let statement = match locking {
            "" => Statement::cacheable(self.select.as_str(), key),
            _ => Statement::cacheable(format!("{}{locking}", self.select), key),
        };
        Query::new(statement, effects)
    }

    /// The row that a statement on one key gave, if any.
    pub fn only(&self, db: ConnectionRef<'_>, mut rows: Rows) -> Result<Option<Box<dyn Row>>, Error> {
        if rows.rows.len() > 1 {
            let text = "several rows have one primary key; the table lacks its model's key";
            let error = Error::new(ErrorKind::Database, text);
            return Err(if db.can_undo() { db.undo(error) } else { error });
        }
        Ok(rows.rows.pop())
    }

    pub fn not_found(&self) -> Error {
        let noun = self.model.declaration.noun;
        Error::new(ErrorKind::NotFound, format!("no {noun} has this key"))
    }

    pub fn stale(&self) -> Error {
        let noun = self.model.declaration.noun;
        let text = format!("the {noun} has changed, and is no longer as this write requires");
        Error::new(ErrorKind::Stale, text)
    }
}

/// As [`Table::compared`], for any column that holds the values of a field with these facts.
pub fn comparable(column: &str, facts: &Facts) -> String {
    let is_apart = facts.underlying.array || facts.underlying.oid().is_none();
    if facts.is_domain && is_apart { format!("{column}::{}", facts.cast_sql()) } else { column.to_owned() }
}

/// The fields whose values are [`LARGE`].
pub fn large<'v>(values: impl Iterator<Item = (usize, &'v Param)>) -> Vec<usize> {
    values.filter(|(_, value)| value.size() >= LARGE).map(|(field, _)| field).collect()
}
