//! `bytea`.

use std::borrow::Cow;

use super::primitive::natural_order;
use super::sealed::Sealed;
use super::{Kind, Ordered, Scalar};
use crate::eval::sql_type::{DecodeError, Facts, SqlType, SqlValue};
use crate::sql::{BaseType, Expression};

impl Sealed for Vec<u8> {}

#[diagnostic::do_not_recommend]
impl Scalar for Vec<u8> {}

impl Kind for Vec<u8> {
    borrowed_value!([u8], BaseType::BYTEA);

    #[inline]
    fn equal(left: &Cow<'_, [u8]>, right: &Cow<'_, [u8]>) -> bool {
        **left == **right
    }

    fn literal(value: &Cow<'_, [u8]>) -> Expression {
        Expression::literal(Self::TYPE, format!(r"\x{}", hex(value)))
    }

    #[inline]
    fn send(value: &Cow<'_, [u8]>, out: &mut Vec<u8>) {
        out.extend_from_slice(value);
    }

    fn receive<'a>(bytes: &[u8]) -> Result<Self::Value<'a>, DecodeError> {
        Ok(Cow::Owned(bytes.to_vec()))
    }
}

natural_order!(Vec<u8>);

#[diagnostic::do_not_recommend]
impl SqlType for Vec<u8> {
    type Kind = Vec<u8>;

    const __FACTS: Facts = Facts::of::<Vec<u8>>();

    #[inline]
    fn to_value(&self) -> SqlValue<'_, Vec<u8>> {
        SqlValue::new(Cow::Borrowed(self.as_slice()))
    }

    fn from_value(value: SqlValue<'_, Vec<u8>>) -> Result<Self, DecodeError> {
        value.required().map(Cow::into_owned)
    }
}

pub(super) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
