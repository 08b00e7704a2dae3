//! Parameters and rows, as sqlx takes and gives them.

use sqlx::encode::IsNull;
use sqlx::error::BoxDynError;
use sqlx::postgres::types::Oid;
use sqlx::postgres::{PgArgumentBuffer, PgRow, PgTypeInfo, PgValueFormat};
use sqlx::{Column, Encode, Postgres, Row as _, Type};

use crate::driver::value::{Param, Row, Value, oid};

/// The type is known only from a value, so `produces` gives it.
impl Type<Postgres> for Param {
    fn type_info() -> PgTypeInfo {
        PgTypeInfo::with_name("unknown")
    }

    fn compatible(_: &PgTypeInfo) -> bool {
        true
    }
}

impl Encode<'_, Postgres> for Param {
    fn encode_by_ref(&self, out: &mut PgArgumentBuffer) -> Result<IsNull, BoxDynError> {
        let Some(bytes) = self.bytes() else { return Ok(IsNull::Yes) };
        out.extend_from_slice(bytes);
        Ok(IsNull::No)
    }

    fn produces(&self) -> Option<PgTypeInfo> {
        Some(PgTypeInfo::with_oid(Oid(oid(self.ty))))
    }

    fn size_hint(&self) -> usize {
        self.size()
    }
}

impl Row for PgRow {
    fn value(&self, column: usize) -> Option<Value<'_>> {
        let (value, ty) = (self.try_get_raw(column).ok()?, self.columns()[column].type_info());
        let oid = ty.oid().filter(|_| value.format() == PgValueFormat::Binary);
        Some(Value { oid: oid.map_or(0, |oid| oid.0), bytes: value.as_bytes().ok() })
    }

    fn name(&self, column: usize) -> Option<&str> {
        self.columns().get(column).map(Column::name)
    }
}
