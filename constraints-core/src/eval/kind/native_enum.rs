//! A unit enum, stored as an enum type of PostgreSQL.

use std::cmp::Ordering;
use std::marker::PhantomData;

use super::sealed::Sealed;
use super::{Kind, Ordered, Scalar};
use crate::catalog::{Label, TypeDefinition};
use crate::eval::facts::{NamedTypes, TypeName};
use crate::eval::sql_type::{DecodeError, SqlValue};
use crate::sql::{ColumnType, Expression};

/// What the derive records of a native enum.
pub trait Labels: Sized + 'static {
    const NAME: TypeName;
    /// In the order of the variants.
    const LABELS: &'static [&'static str];
    /// For each, the label that it had before.
    const RENAMED_FROM: &'static [Option<&'static str>];
}

/// The variants of `E`, as an enum type. They are ordered as declared.
pub struct NativeEnum<E>(PhantomData<E>);

#[doc(hidden)]
impl<E: Labels> NativeEnum<E> {
    #[inline]
    pub fn value<'a>(position: usize) -> SqlValue<'a, Self> {
        SqlValue::new(position)
    }

    /// The variant that `find` gives for the stored label's position.
    pub fn parse(value: SqlValue<'_, Self>, find: fn(usize) -> E) -> Result<E, DecodeError> {
        value.required().map(find)
    }

    fn declare(named: &mut NamedTypes) {
        let labels = E::LABELS.iter().zip(E::RENAMED_FROM).map(|(name, renamed_from)| Label {
            name: (*name).to_owned(),
            renamed_from: renamed_from.map(str::to_owned),
        });
        named.types.push(E::NAME.defined(TypeDefinition::Enum(labels.collect())));
    }
}

impl<E> Sealed for NativeEnum<E> {}

#[diagnostic::do_not_recommend]
impl<E: Labels> Scalar for NativeEnum<E> {}

/// A value is its position among the labels.
impl<E: Labels> Kind for NativeEnum<E> {
    plain_value!(usize, E::NAME.base());

    const CARRIER: ColumnType = String::TYPE;
    const LABELS: &'static [&'static str] = E::LABELS;
    const DECLARE: Option<fn(&mut NamedTypes)> = Some(Self::declare);

    #[inline]
    fn equal(left: &usize, right: &usize) -> bool {
        left == right
    }

    fn literal(value: &usize) -> Expression {
        Expression::literal(Self::TYPE, E::LABELS[*value])
    }

    #[inline]
    fn send(value: &usize, out: &mut Vec<u8>) {
        out.extend_from_slice(E::LABELS[*value].as_bytes());
    }

    fn receive<'a>(bytes: &[u8]) -> Result<Self::Value<'a>, DecodeError> {
        E::LABELS
            .iter()
            .position(|label| label.as_bytes() == bytes)
            .ok_or_else(|| super::variant::unknown::<E>(&String::from_utf8_lossy(bytes)))
    }
}

impl<E: Labels> Ordered for NativeEnum<E> {
    #[inline]
    fn order(left: &usize, right: &usize) -> Ordering {
        left.cmp(right)
    }
}
