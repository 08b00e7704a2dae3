//! Values in PostgreSQL's binary format.

use crate::eval::kind::Kind;
use crate::eval::outcome::Absent;
use crate::eval::sql_type::{DecodeError, SqlType, SqlValue};

/// Where a model's fields are read from.
pub trait Source {
    type Error;

    /// The value of the field with this index.
    fn read<T: SqlType>(&mut self, field: usize) -> Result<T, Self::Error>;
}

/// `None` is NULL.
pub fn decode<T: SqlType>(bytes: Option<&[u8]>) -> Result<T, DecodeError> {
    T::from_value(SqlValue(bytes.map(T::Kind::receive).transpose()?.ok_or(Absent::Null)))
}

/// `None` is NULL.
pub fn encode<T: SqlType>(value: &T) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    T::Kind::send(&value.to_value().0.ok()?, &mut bytes);
    Some(bytes)
}

/// Whether any column of the value's type could hold it.
pub fn is_storable<T: SqlType>(value: &T) -> bool {
    !matches!(value.to_value().0.and_then(|value| T::Kind::accept(&value)), Err(Absent::Raised(_)))
}
