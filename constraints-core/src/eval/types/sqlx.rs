//! Ranges and intervals in sqlx's own queries. Only the crate that defines them can say this.

use sqlx::encode::IsNull;
use sqlx::error::BoxDynError;
use sqlx::postgres::types::Oid;
use sqlx::postgres::{PgArgumentBuffer, PgHasArrayType, PgTypeInfo, PgValueFormat, PgValueRef};
use sqlx::{Decode, Encode, Postgres, Type};

use crate::eval::kind::{Interval, Kind, Range, Subtype};
use crate::eval::sql_type::SqlType;
use crate::eval::wire;
use crate::sql::ColumnType;

fn type_info<T: SqlType>(array: bool) -> PgTypeInfo {
    PgTypeInfo::with_oid(Oid(ColumnType { array, ..T::Kind::TYPE }.oid().unwrap_or_default()))
}

macro_rules! built_in {
    ([$($generics:tt)*] $ty:ty) => {
        impl<$($generics)*> Type<Postgres> for $ty {
            fn type_info() -> PgTypeInfo {
                type_info::<Self>(false)
            }
        }

        impl<$($generics)*> PgHasArrayType for $ty {
            fn array_type_info() -> PgTypeInfo {
                type_info::<Self>(true)
            }
        }

        impl<$($generics)*> Encode<'_, Postgres> for $ty {
            fn encode_by_ref(&self, out: &mut PgArgumentBuffer) -> Result<IsNull, BoxDynError> {
                let bytes = wire::encode(self).inspect(|bytes| out.extend_from_slice(bytes));
                Ok(bytes.map_or(IsNull::Yes, |_| IsNull::No))
            }
        }

        impl<$($generics)*> Decode<'_, Postgres> for $ty {
            fn decode(value: PgValueRef<'_>) -> Result<Self, BoxDynError> {
                match value.format() {
                    PgValueFormat::Binary => wire::decode(Some(value.as_bytes()?)),
                    PgValueFormat::Text => Err("`raw_sql` gives its results as text; use `query`".into()),
                }
            }
        }
    };
}

built_in!([T: SqlType<Kind: Subtype>] Range<T>);
built_in!([] Interval);
