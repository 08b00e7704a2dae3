//! One-dimensional arrays.

use super::sealed::Sealed;
use super::{Kind, NULL_FRAME, Scalar, framed, take};
use crate::eval::domain;
use crate::eval::facts::NamedTypes;
use crate::eval::outcome::{Absent, Outcome};
use crate::eval::sql_type::{DecodeError, Facts, SqlType, SqlValue};
use crate::eval::term::Term;
use crate::eval::visit::ColumnVisitor;
use crate::sql::expression::{Expression, Leaf, Node};
use crate::sql::{ColumnType, Limit};

/// Elements of kind `K`, converted one at a time so that reading an array allocates nothing.
pub trait List<K: Kind> {
    fn count(&self) -> usize;
    fn element(&self, index: usize) -> Outcome<K::Value<'_>>;
}

pub enum Elements<'a, K: Kind> {
    Borrowed(&'a dyn List<K>),
    Owned(Owned<K>),
}

pub struct Owned<K: Kind>(Vec<Outcome<K::Value<'static>>>);

impl<K: Kind> Default for Owned<K> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K: Kind> List<K> for Owned<K> {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn element(&self, index: usize) -> Outcome<K::Value<'_>> {
        self.0[index].as_ref().map(K::view).map_err(|absent| *absent)
    }
}

impl<T: SqlType> List<T::Kind> for Vec<T> {
    fn count(&self) -> usize {
        self.len()
    }

    fn element(&self, index: usize) -> Outcome<<T::Kind as Kind>::Value<'_>> {
        self[index].to_value().0
    }
}

impl<K: Kind> Elements<'_, K> {
    #[inline]
    pub fn list(&self) -> &dyn List<K> {
        match self {
            Self::Borrowed(list) => *list,
            Self::Owned(list) => list,
        }
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Outcome<K::Value<'_>>> {
        let list = self.list();
        (0..list.count()).map(|index| list.element(index))
    }

    fn write(&self, out: &mut Vec<u8>, write: fn(&K::Value<'_>, &mut Vec<u8>)) {
        for element in self.iter() {
            match element {
                Ok(value) => framed(out, |out| write(&value, out)),
                Err(_) => out.extend_from_slice(&NULL_FRAME),
            }
        }
    }
}

impl<K: Scalar> Sealed for Vec<K> {}

impl<K: Scalar> Kind for Vec<K> {
    type Value<'a> = Elements<'a, K>;

    const TYPE: ColumnType = ColumnType { array: true, ..K::TYPE };
    const CARRIER: ColumnType = ColumnType { array: true, ..K::CARRIER };
    const LABELS: &'static [&'static str] = K::LABELS;
    const DECLARE: Option<fn(&mut NamedTypes)> = K::DECLARE;

    #[inline]
    fn view<'b>(value: &'b Self::Value<'_>) -> Self::Value<'b> {
        Elements::Borrowed(value.list())
    }

    fn own<'b>(value: Self::Value<'_>) -> Self::Value<'b> {
        Elements::Owned(Owned(value.iter().map(|element| element.map(K::own)).collect()))
    }

    /// Inside arrays, NULL equals NULL.
    fn equal(left: &Elements<'_, K>, right: &Elements<'_, K>) -> bool {
        left.list().count() == right.list().count()
            && left.iter().zip(right.iter()).all(|pair| match pair {
                (Ok(left), Ok(right)) => K::equal(&left, &right),
                (left, right) => left.is_err() && right.is_err(),
            })
    }

    #[inline]
    fn accept(value: &Elements<'_, K>) -> Outcome<()> {
        value.iter().try_for_each(|element| match element {
            Ok(value) => K::accept(&value),
            Err(Absent::Null) => Ok(()),
            Err(absent) => Err(absent),
        })
    }

    #[inline]
    fn fit(value: Self::Value<'_>, limit: Limit) -> Outcome<Self::Value<'_>> {
        let mut changed = false;
        for element in value.iter().flatten() {
            changed |= !K::equal(&K::fit(K::view(&element), limit)?, &element);
        }
        if !changed {
            return Ok(value);
        }
        let fitted = value.iter().map(|element| K::fit(element?, limit).map(K::own));
        Ok(Elements::Owned(Owned(fitted.collect())))
    }

    fn literal(value: &Elements<'_, K>) -> Expression {
        let text = |element: Outcome<K::Value<'_>>| match K::literal(&element.ok()?).node() {
            Node::Leaf(Leaf::Literal(_, text)) => Some(text.clone()),
            _ => None,
        };
        Leaf::Array(Self::TYPE, value.iter().map(text).collect()).into()
    }

    fn send(value: &Elements<'_, K>, out: &mut Vec<u8>) {
        let count = u32::try_from(value.list().count()).unwrap_or(u32::MAX);
        let has_null = value.iter().any(|element| element.is_err());
        let element_type = const { K::CARRIER.oid() }.unwrap_or_default();
        // Dimensions, flags and element type; then the one dimension's length and lower bound.
        let header = [u32::from(count > 0), u32::from(has_null), element_type, count, 1];
        let words = if count > 0 { &header[..] } else { &header[..3] };
        out.extend(words.iter().flat_map(|word| word.to_be_bytes()));
        value.write(out, K::send);
    }

    fn receive<'a>(mut bytes: &[u8]) -> Result<Self::Value<'a>, DecodeError> {
        let dimensions = u32::from_be_bytes(take(&mut bytes)?);
        take::<8>(&mut bytes)?;
        match dimensions {
            0 => {}
            1 => _ = take::<8>(&mut bytes)?,
            _ => {
                return Err(
                    format!("the array has {dimensions} dimensions, and a Vec has one").into()
                );
            }
        }
        let mut elements = Vec::new();
        while !bytes.is_empty() {
            elements.push(match usize::try_from(i32::from_be_bytes(take(&mut bytes)?)) {
                Ok(length) => {
                    Ok(K::receive(bytes.split_off(..length).ok_or("the array ends too early")?)?)
                }
                Err(_) => Err(Absent::Null),
            });
        }
        Ok(Elements::Owned(Owned(elements)))
    }

    fn key(value: &Elements<'_, K>, out: &mut Vec<u8>) {
        value.write(out, K::key);
    }
}

#[diagnostic::do_not_recommend]
impl<T: SqlType<Kind: Scalar>> SqlType for Vec<T> {
    type Kind = Vec<T::Kind>;

    const __FACTS: Facts = Facts {
        ty: ColumnType { array: true, ..T::__FACTS.ty },
        underlying: ColumnType { array: true, ..T::__FACTS.underlying },
        carrier: <Self::Kind>::CARRIER,
        nullable: false,
        refuses_null: false,
        has_default: false,
        nullable_elements: T::__FACTS.nullable,
        has_rules: false,
        flaw: match T::__FACTS.has_rules {
            true => Some(
                "a CHECK cannot look at each element of an array, so the element's type can have no rule; make it a domain with `#[sql_type(domain = \"..\")]`",
            ),
            false => T::__FACTS.flaw,
        },
        ..T::__FACTS
    };

    #[inline]
    fn to_value(&self) -> SqlValue<'_, Self::Kind> {
        SqlValue::new(Elements::Borrowed(self))
    }

    fn from_value(value: SqlValue<'_, Self::Kind>) -> Result<Self, DecodeError> {
        value.required()?.iter().map(|element| T::from_value(SqlValue(element))).collect()
    }

    #[inline]
    fn __domain_rules<V: ColumnVisitor>(visitor: &mut V, array: &Term<'_, V::Mode, Self::Kind>) {
        domain::rules_of_elements::<T, V>(visitor, array);
    }
}
