//! Values on their way to and from the server, for types that have no `ToSql` or `FromSql`.

use std::fmt;

use bytes::BytesMut;
use constraints_core::catalog::{BaseType, ColumnType};
use constraints_core::model::wire::{self, Source};
use constraints_core::{DecodeError, Model, SqlType};
use tokio_postgres::Row;
use tokio_postgres::row::RowIndex;
use tokio_postgres::types::{FromSql, IsNull, ToSql, Type};

use super::{Error, ErrorKind};

/// A bound value, made by [`param`].
#[derive(Clone)]
pub struct Param {
    ty: ColumnType,
    /// In the binary format. `None` is NULL.
    bytes: Option<Vec<u8>>,
}

/// Makes a parameter of any [`SqlType`](trait@SqlType), such as a derived enum or newtype, for a
/// query of your own or an [`Update`](super::Update)'s SQL.
#[must_use]
pub fn param<T: SqlType>(value: &T) -> Param {
    Param::new(T::__FACTS.ty, wire::encode(value))
}

/// Reads any [`SqlType`](trait@SqlType) from a row, by the column's name or position.
///
/// # Errors
/// [`ErrorKind::Decode`], if there is no such column, it has another type, or `T` cannot hold its value.
pub fn column<T: SqlType>(row: &Row, index: impl RowIndex + fmt::Display) -> Result<T, Error> {
    let unreadable = |problem: &str| {
        format!("column `{index}` cannot be read as `{}`: {problem}", std::any::type_name::<T>())
    };
    let Ok(raw) = row.try_get::<_, Raw<'_>>(&index) else {
        return Err(Error::new(ErrorKind::Decode, unreadable("the row has no such column")));
    };
    if !fits(T::__FACTS.ty, raw.oid) {
        let found = Type::from_oid(raw.oid);
        let found = found.as_ref().map_or("not a built-in one", Type::name);
        let problem = format!("its type is {found}, and must be {}", unlimited(T::__FACTS.ty));
        return Err(Error::new(ErrorKind::Decode, unreadable(&problem)));
    }
    wire::decode(raw.bytes).map_err(|cause| {
        let problem = match raw.bytes {
            Some(_) => "the type cannot hold the stored value",
            None => "it is NULL, and the type is not an Option",
        };
        Error::caused(ErrorKind::Decode, unreadable(problem), cause)
    })
}

impl Param {
    pub(super) fn new(ty: ColumnType, bytes: Option<Vec<u8>>) -> Self {
        Self { ty, bytes }
    }

    /// A column of a row, exactly as the server sent it.
    pub(super) fn stored(ty: ColumnType, row: &Row, index: usize) -> Self {
        let raw = row.try_get::<_, Raw<'_>>(index).ok();
        Self::new(ty, raw.and_then(|raw| raw.bytes).map(<[u8]>::to_vec))
    }

    pub(super) fn bytes(&self) -> Option<&[u8]> {
        self.bytes.as_deref()
    }

    /// No stored value equals such a one, and the server would refuse to look for it.
    pub(super) fn is_text_with_nul(&self) -> bool {
        self.ty.oid() == BaseType::TEXT.oid() && self.bytes().is_some_and(|text| text.contains(&0))
    }

    pub(super) fn typed(&self) -> (&(dyn ToSql + Sync), Type) {
        (self, Type::from_oid(oid(self.ty)).unwrap_or(Type::UNKNOWN))
    }
}

/// The driver logs parameters through this, so it leaves the value out.
impl fmt::Debug for Param {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Param({})", unlimited(self.ty))
    }
}

impl ToSql for Param {
    fn to_sql(&self, ty: &Type, out: &mut BytesMut) -> Result<IsNull, DecodeError> {
        if !fits(self.ty, ty.oid()) {
            return Err(
                format!("the query takes {ty}, and the value is {}", unlimited(self.ty)).into()
            );
        }
        let Some(bytes) = self.bytes() else { return Ok(IsNull::Yes) };
        match (ty, bytes.split_at_checked(8)) {
            // An array names its elements' type after its dimensions and flags.
            (&Type::VARCHAR_ARRAY, Some((head, [_, _, _, _, elements @ ..]))) => {
                out.extend([head, &Type::VARCHAR.oid().to_be_bytes(), elements].concat());
            }
            _ => out.extend_from_slice(bytes),
        }
        Ok(IsNull::No)
    }

    /// The type is known only from a value, so `to_sql` checks it.
    fn accepts(_: &Type) -> bool {
        true
    }

    tokio_postgres::types::to_sql_checked!();
}

fn oid(ty: ColumnType) -> u32 {
    ty.oid().unwrap_or_default()
}

fn fits(ty: ColumnType, found: u32) -> bool {
    let varchar = if ty.array { Type::VARCHAR_ARRAY } else { Type::VARCHAR };
    found == oid(ty) || (ty.base == BaseType::TEXT && found == varchar.oid())
}

/// The type's name in SQL, without a length or a precision.
pub(super) fn unlimited(ty: ColumnType) -> String {
    ColumnType { limit: None, ..ty }.sql()
}

struct Raw<'r> {
    oid: u32,
    bytes: Option<&'r [u8]>,
}

impl<'r> FromSql<'r> for Raw<'r> {
    fn from_sql(ty: &Type, bytes: &'r [u8]) -> Result<Self, DecodeError> {
        Ok(Self { oid: ty.oid(), bytes: Some(bytes) })
    }

    fn from_sql_null(ty: &Type) -> Result<Self, DecodeError> {
        Ok(Self { oid: ty.oid(), bytes: None })
    }

    fn accepts(_: &Type) -> bool {
        true
    }
}

/// Reads a model from a row that has its columns under their names, in any order.
pub(super) fn read<M: Model>(row: &Row) -> Result<M, Error> {
    M::__read(&mut Fields { row, fields: M::__DECLARATION.fields })
}

struct Fields<'r> {
    row: &'r Row,
    fields: &'static [constraints_core::model::declaration::Field],
}

impl Source for Fields<'_> {
    type Error = Error;

    fn read<T: SqlType>(&mut self, field: usize) -> Result<T, Error> {
        let name = self.fields[field].column;
        // The library's own statements give the columns in order, which spares the search.
        let in_place = self.row.columns().get(field).is_some_and(|found| found.name() == name);
        let by_position = in_place.then(|| column(self.row, field).ok()).flatten();
        by_position.map_or_else(|| column(self.row, name), Ok)
    }
}

/// Reads a model from a row of the user's, where a join may have given two columns one name.
pub(super) fn read_unambiguous<M: Model>(row: &Row) -> Result<M, Error> {
    let count = |name| row.columns().iter().filter(|column| column.name() == name).count();
    match M::__DECLARATION.fields.iter().find(|field| count(field.column) > 1) {
        Some(field) => Err(Error::new(
            ErrorKind::Decode,
            format!("the row has several columns named `{}`; rename the others", field.column),
        )),
        None => read(row),
    }
}

/// For a write in which the server does not check types itself.
pub(super) fn expect_type(ty: ColumnType, column: &tokio_postgres::Column) -> Result<(), Error> {
    if fits(ty, column.type_().oid()) {
        return Ok(());
    }
    let (name, found) = (column.name(), column.type_().name());
    let text = format!("column `{name}` has type {found}, and its model says {}", unlimited(ty));
    Err(Error::new(ErrorKind::Decode, text))
}
