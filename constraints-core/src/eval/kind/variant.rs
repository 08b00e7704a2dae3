//! A unit enum, stored as text. Each enum is a kind of its own, so two cannot be compared.

use std::borrow::Cow;
use std::marker::PhantomData;

use super::sealed::Sealed;
use super::{Kind, Scalar};
use crate::eval::sql_type::{DecodeError, SqlValue};
use crate::sql::{BaseType, Expression};

/// The variants of `E`, as `text`.
pub struct Enum<E>(PhantomData<E>);

#[doc(hidden)]
impl<E: 'static> Enum<E> {
    #[inline]
    pub fn value(stored: &str) -> SqlValue<'_, Self> {
        SqlValue::new(Cow::Borrowed(stored))
    }

    /// The variant that `find` gives for the stored text.
    pub fn parse(value: SqlValue<'_, Self>, find: fn(&str) -> Option<E>) -> Result<E, DecodeError> {
        let stored = value.required()?;
        find(&stored).ok_or_else(|| unknown::<E>(&stored))
    }
}

pub(super) fn unknown<E>(stored: &str) -> DecodeError {
    format!("{stored:?} is no variant of {}", std::any::type_name::<E>()).into()
}

impl<E> Sealed for Enum<E> {}

#[diagnostic::do_not_recommend]
impl<E: 'static> Scalar for Enum<E> {}

impl<E: 'static> Kind for Enum<E> {
    borrowed_value!(str, BaseType::TEXT);

    #[inline]
    fn equal(left: &Cow<'_, str>, right: &Cow<'_, str>) -> bool {
        String::equal(left, right)
    }

    fn literal(value: &Cow<'_, str>) -> Expression {
        String::literal(value)
    }

    #[inline]
    fn send(value: &Cow<'_, str>, out: &mut Vec<u8>) {
        String::send(value, out);
    }

    fn receive<'a>(bytes: &[u8]) -> Result<Self::Value<'a>, DecodeError> {
        String::receive(bytes)
    }
}
