//! Parameters and rows, as tokio-postgres takes and gives them.

use std::error::Error;
use std::fmt;

use bytes::BytesMut;
use constraints_core::catalog::ColumnType;
use tokio_postgres::types::{Format, FromSql, IsNull, Kind, ToSql, Type, to_sql_checked};

use crate::driver::value::{FIRST_USER_OID, Param, Row, Value, fits, oid};

type BoxError = Box<dyn Error + Send + Sync>;

pub fn type_of(param: &Param) -> Type {
    Type::from_oid(oid(param.ty)).unwrap_or(Type::UNKNOWN)
}

fn beneath_domains(ty: &Type) -> &Type {
    if let Kind::Domain(base) = ty.kind() { beneath_domains(base) } else { ty }
}

/// Whether a parameter of this type has the binary format of `sent`.
fn takes(ty: &Type, param: &Param, sent: ColumnType) -> bool {
    let ty = beneath_domains(ty);
    match ty.kind() {
        Kind::Array(element) => sent.array && takes(element, param, sent.element()),
        _ if sent.array => false,
        _ if ty.oid() >= FIRST_USER_OID => {
            param.target.is_some_and(|ColumnType { base, .. }| {
                base.qualified_name().map_or(base.sql(), |it| it.name.into()) == ty.name()
            })
        }
        _ => fits(sent, ty.oid()),
    }
}

impl ToSql for Param {
    fn to_sql(&self, ty: &Type, out: &mut BytesMut) -> Result<IsNull, BoxError> {
        if !takes(ty, self, self.ty) {
            let own = self.target.unwrap_or(self.ty).unlimited_sql();
            return Err(format!("the query takes {ty}, and the value is {own}").into());
        }
        let Some(bytes) = self.bytes() else { return Ok(IsNull::Yes) };
        match (beneath_domains(ty).kind(), bytes.split_at_checked(8)) {
            // An array names its elements' type after its dimensions and flags.
            (Kind::Array(element), Some((head, [_, _, _, _, elements @ ..]))) => {
                out.extend([head, &element.oid().to_be_bytes(), elements].concat());
            }
            _ => out.extend_from_slice(bytes),
        }
        Ok(IsNull::No)
    }

    /// The type is known only from a value, so `to_sql` checks it.
    fn accepts(_: &Type) -> bool {
        true
    }

    to_sql_checked!();
}

/// A copy of a user's parameter, which lets its statement run on after the user's future is dropped.
pub struct Encoded {
    bytes: Option<BytesMut>,
    format: Format,
}

impl Encoded {
    pub fn new(value: &(dyn ToSql + Sync), ty: &Type) -> Result<Self, BoxError> {
        let mut bytes = BytesMut::new();
        let is_null = matches!(value.to_sql_checked(ty, &mut bytes)?, IsNull::Yes);
        Ok(Self { bytes: (!is_null).then_some(bytes), format: value.encode_format(ty) })
    }

    pub fn size(&self) -> usize {
        self.bytes.as_ref().map_or(0, BytesMut::len)
    }
}

impl fmt::Debug for Encoded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({} bytes)", self.size())
    }
}

impl ToSql for Encoded {
    fn to_sql(&self, _: &Type, out: &mut BytesMut) -> Result<IsNull, BoxError> {
        let Some(bytes) = &self.bytes else { return Ok(IsNull::Yes) };
        out.extend_from_slice(bytes);
        Ok(IsNull::No)
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    fn encode_format(&self, _: &Type) -> Format {
        self.format
    }

    to_sql_checked!();
}

impl<'r> FromSql<'r> for Value<'r> {
    fn from_sql(ty: &Type, bytes: &'r [u8]) -> Result<Self, BoxError> {
        Ok(Self { oid: ty.oid(), bytes: Some(bytes) })
    }

    fn from_sql_null(ty: &Type) -> Result<Self, BoxError> {
        Ok(Self { oid: ty.oid(), bytes: None })
    }

    fn accepts(_: &Type) -> bool {
        true
    }
}

impl Row for tokio_postgres::Row {
    fn value(&self, column: usize) -> Option<Value<'_>> {
        self.try_get(column).ok()
    }

    fn name(&self, column: usize) -> Option<&str> {
        self.columns().get(column).map(tokio_postgres::Column::name)
    }
}
