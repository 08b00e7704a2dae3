//! A column type in sqlx's own queries. Values go through the library's binary format, so that they
//! have one spelling and need none of sqlx's features.

use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::sync::{Mutex, PoisonError};

use constraints_core::SqlType;
use constraints_core::eval::facts::Facts;
use constraints_core::model::wire;
use constraints_core::sql::{BaseType, ColumnType};
use sqlx::encode::IsNull;
use sqlx::error::BoxDynError;
use sqlx::postgres::types::Oid;
use sqlx::postgres::{PgArgumentBuffer, PgTypeInfo, PgTypeKind, PgValueFormat, PgValueRef};
use sqlx::{Encode, Postgres, Type, TypeInfo, ValueRef};

/// The bytes before the elements of an array that has any.
const ARRAY_HEADER: usize = 20;

#[doc(hidden)]
#[macro_export]
macro_rules! __sqlx_type {
    ([$($generics:tt)*] $ty:ty) => {
        const _: () = {
            use $crate::__private::sqlx::postgres as __pg;
            use $crate::__private::{Result as __Result, bool as __bool, in_sqlx as __in, sqlx as __sqlx};

            impl<$($generics)*> __sqlx::Type<__pg::Postgres> for $ty {
                fn type_info() -> __pg::PgTypeInfo {
                    __in::type_info::<Self>(false)
                }

                fn compatible(__found: &__pg::PgTypeInfo) -> __bool {
                    __in::is_compatible::<Self>(false, __found)
                }
            }

            impl<$($generics)*> __pg::PgHasArrayType for $ty {
                fn array_type_info() -> __pg::PgTypeInfo {
                    __in::type_info::<Self>(true)
                }

                fn array_compatible(__found: &__pg::PgTypeInfo) -> __bool {
                    __in::is_compatible::<Self>(true, __found)
                }
            }

            impl<$($generics)*> __sqlx::Encode<'_, __pg::Postgres> for $ty {
                fn encode_by_ref(
                    &self,
                    __out: &mut __pg::PgArgumentBuffer,
                ) -> __Result<__sqlx::encode::IsNull, __sqlx::error::BoxDynError> {
                    __in::encode(self, __out)
                }
            }

            impl<$($generics)*> __sqlx::Decode<'_, __pg::Postgres> for $ty {
                fn decode(__value: __pg::PgValueRef<'_>) -> __Result<Self, __sqlx::error::BoxDynError> {
                    __in::decode(&__value)
                }
            }
        };
    };
    ($ty:ty) => {
        $crate::__private::sqlx_type!([] $ty);
    };
}

/// A domain is bound as the type beneath it, which the server assigns and compares as it does a literal.
fn bound(facts: &Facts) -> ColumnType {
    match facts.underlying.base.as_written() {
        Some(_) => facts.carrier,
        None => facts.underlying,
    }
}

pub fn type_info<T: SqlType>(as_array: bool) -> PgTypeInfo {
    let ty = bound(&T::__FACTS);
    describe(ColumnType { array: ty.array || as_array, ..ty })
}

fn describe(ty: ColumnType) -> PgTypeInfo {
    // sqlx takes a name only if it lives for good, so each is made once.
    static NAMES: Mutex<BTreeMap<BaseType, &str>> = Mutex::new(BTreeMap::new());
    if let Some(oid) = ty.oid() {
        return PgTypeInfo::with_oid(Oid(oid));
    }
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    let name = *names.entry(ty.base).or_insert_with(|| ty.base.sql().into_owned().leak());
    if ty.array { PgTypeInfo::array_of(name) } else { PgTypeInfo::with_name(name) }
}

pub fn is_compatible<T: SqlType>(as_array: bool, found: &PgTypeInfo) -> bool {
    let facts = &T::__FACTS;
    let array = facts.carrier.array || as_array;
    let is_text = facts.carrier.base == BaseType::TEXT;
    // A query without parameters does not resolve types, and `kind` panics on such a one.
    if found.name() == "?" || found.oid().is_none() {
        return *found == type_info::<T>(as_array);
    }
    let mut found = beneath_domains(found);
    match found.kind() {
        PgTypeKind::Array(element) if array => found = beneath_domains(element),
        _ if array => return false,
        _ => {}
    }
    let is = |base: BaseType| found.oid().map(|oid| oid.0) == base.oid();
    let name = found.name().rsplit('.').next().unwrap_or_default().trim_matches('"');
    is(facts.carrier.base)
        || is(facts.underlying.base)
        || (is_text
            && (is(BaseType::BPCHAR) || is(BaseType::built_in("varchar")) || name == "citext"))
        || facts
            .underlying
            .base
            .qualified_name()
            .is_some_and(|own| own.name.replace('"', "\"\"") == name || own.name == name)
}

fn beneath_domains(mut ty: &PgTypeInfo) -> &PgTypeInfo {
    while let PgTypeKind::Domain(base) = ty.kind() {
        ty = base;
    }
    ty
}

pub fn encode<T: SqlType>(value: &T, out: &mut PgArgumentBuffer) -> Result<IsNull, BoxDynError> {
    let bytes = wire::encode(value);
    match bytes.as_deref() {
        // An array's header holds its elements' OID, which only sqlx can look up.
        Some(array) if T::__FACTS.carrier.array => {
            let frames = wire::frames(array.get(ARRAY_HEADER..).unwrap_or_default());
            frames.map(|bytes| Element::<T>(bytes, PhantomData)).collect::<Vec<_>>().encode(out)
        }
        bytes => Element::<T>(bytes, PhantomData).encode(out),
    }
}

/// A value in the binary format, of `T` or of an element of `T`.
struct Element<'b, T>(Option<&'b [u8]>, PhantomData<T>);

impl<T: SqlType> Type<Postgres> for Element<'_, T> {
    fn type_info() -> PgTypeInfo {
        describe(bound(&T::__FACTS).element())
    }
}

impl<T> Encode<'_, Postgres> for Element<'_, T> {
    fn encode_by_ref(&self, out: &mut PgArgumentBuffer) -> Result<IsNull, BoxDynError> {
        let Some(bytes) = self.0 else { return Ok(IsNull::Yes) };
        out.extend_from_slice(bytes);
        Ok(IsNull::No)
    }
}

pub fn decode<T: SqlType>(value: &PgValueRef<'_>) -> Result<T, BoxDynError> {
    if value.is_null() {
        return wire::decode(None);
    }
    let (carrier, name) = (T::__FACTS.carrier, std::any::type_name::<T>());
    let is_text = !carrier.array && matches!(carrier.base, BaseType::TEXT | BaseType::JSON);
    if value.format() == PgValueFormat::Text && !is_text {
        return Err(format!(
            "{name} cannot be read from `raw_sql`, whose results are text; use `query`"
        )
        .into());
    }
    wire::decode(Some(value.as_bytes()?))
}
