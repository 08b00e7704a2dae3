//! A model's table as statements need it, worked out once.

use std::any::TypeId;
use std::collections::BTreeMap;
use std::sync::{PoisonError, RwLock};

use constraints_core::model::declaration::{Field, Role};
use constraints_core::model::describe::Description;
use constraints_core::model::wire;
use constraints_core::sql::escape;
use constraints_core::{Keyed, Model};
use tokio_postgres::Row;

use super::executor::Link;
use super::footprint::{Change, Footprint};
use super::value::{self, Param};
use super::{Error, ErrorKind};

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
    /// Every column, for `SELECT` or `RETURNING`.
    pub output: String,
    /// The condition that the primary key equals the first parameters.
    pub has_key: String,
    pub insert: String,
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
        let equal = key.iter().zip(1..).map(|(field, n)| format!("{} = ${n}", columns[*field]));
        let mut table = Self {
            model,
            fields,
            key,
            version: fields.iter().position(|field| field.role == Role::Version),
            inserted: (0..fields.len())
                .filter(|field| !fields[*field].role.is_assigned_by_server())
                .collect(),
            name: model.declaration.name().sql(),
            output: columns.join(", "),
            has_key: equal.collect::<Vec<_>>().join(" AND "),
            columns,
            insert: String::new(),
        };
        let places: Vec<_> = (1..=table.inserted.len()).map(|n| format!("${n}")).collect();
        let values = match table.inserted.as_slice() {
            [] => "DEFAULT VALUES".to_owned(),
            inserted => format!("({}) VALUES ({})", table.list(inserted), places.join(", ")),
        };
        table.insert = format!("INSERT INTO {} {values} RETURNING {}", table.name, table.output);
        table
    }

    pub fn list(&self, fields: &[usize]) -> String {
        fields.iter().map(|field| self.columns[*field].as_str()).collect::<Vec<_>>().join(", ")
    }

    /// As `output`, for a statement that gives many rows. The driver hangs on a long result with a
    /// type that is not built in, so the server is made to refuse a column that has drifted to one.
    pub fn long_output(&self) -> String {
        let columns = self.columns.iter().zip(self.fields).map(|(name, field)| {
            format!("COALESCE({name}, NULL::{}) AS {name}", value::unlimited(field.facts.ty))
        });
        columns.collect::<Vec<_>>().join(", ")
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
            (field, Param::new(self.fields[field].facts.ty, bytes.map(<[u8]>::to_vec)))
        };
        fields.zip(wire::frames(&bytes)).map(value).collect()
    }

    pub fn key_of<M: Keyed>(&self, key: &M::Key) -> Vec<Param> {
        let parts = self.key.iter().zip(M::__encode_key(key));
        parts.map(|(field, bytes)| Param::new(self.fields[*field].facts.ty, bytes)).collect()
    }

    /// A column of a row that was read with `output`.
    pub fn stored(&self, row: &Row, field: usize) -> Param {
        Param::stored(self.fields[field].facts.ty, row, field)
    }

    pub fn footprint(&self, change: Change) -> Footprint {
        Footprint::writing(self.model, change)
    }

    /// The row with this key. `locking` is a locking clause, or empty.
    pub async fn find(
        &self,
        link: Link<'_>,
        key: &[Param],
        locking: &str,
    ) -> Result<Option<Row>, Error> {
        if key.iter().any(Param::is_text_with_nul) {
            return Ok(None);
        }
        let Self { output, name, has_key, .. } = self;
        let footprint = Footprint { locks: !locking.is_empty(), ..Footprint::default() };
        link.row(footprint, &format!("SELECT {output} FROM {name} WHERE {has_key}{locking}"), key)
            .await
    }

    pub fn not_found(&self) -> Error {
        let noun = self.model.declaration.noun;
        Error::new(ErrorKind::NotFound, format!("no {noun} has this key"))
    }

    /// Why a statement with a further condition passed over the row with this key: the row is
    /// missing, or else `kind`. It is asked afterwards, so that a delete that was waited for shows.
    pub async fn passed_over(&self, link: Link<'_>, key: &[Param], kind: ErrorKind) -> Error {
        let problem = match kind {
            ErrorKind::Busy => "is locked by another transaction",
            _ => "has changed, and is no longer as this write requires",
        };
        match self.find(link, key, "").await {
            Ok(Some(_)) => {
                Error::new(kind, format!("the {} {problem}", self.model.declaration.noun))
            }
            Ok(None) => self.not_found(),
            Err(error) => error,
        }
    }
}
