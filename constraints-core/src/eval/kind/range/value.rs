//! A range as a field's type.

use std::hash::{Hash, Hasher};
use std::ops::Bound::{self, Excluded, Included, Unbounded};

use super::{RangeOf, Subtype};
use crate::eval::kind::Kind;
use crate::eval::sql_type::{DecodeError, Facts, Holds, SqlType, SqlValue};

/// A range of `i32`, `i64`, `Decimal`, dates or timestamps, stored as `int4range`, `int8range`,
/// `numrange`, `daterange`, `tsrange` or `tstzrange`.
///
/// It keeps the bounds that it was given, and compares as the server does. One of integers or dates
/// is stored, and so read back, with its lower bound included and its upper excluded. A lower bound
/// above the upper is a violation (22000).
///
/// ```
/// use std::ops::Bound;
/// use constraints::types::Range;
///
/// let seats = Range::from(1..=4);
/// assert_eq!(seats, Range::from(1..5));
/// assert_eq!(seats.upper(), Some(&4));
/// assert!(seats.contains(&4) && seats.overlaps(&Range::from(4..)));
/// assert!(Range::new(Bound::Excluded(1), Bound::Excluded(2)).is_empty());
/// ```
///
/// With the feature `serde` it is `{"lower": 1, "upper": 4, "bounds": "[]"}`, or `"empty"`. A bound
/// that is null or missing is no bound, and `bounds` is `"[)"` unless it is given.
#[derive(Clone, Copy, Debug)]
pub struct Range<T>(pub(crate) Option<[Bound<T>; 2]>);

impl<T> Range<T> {
    /// The range between two bounds.
    pub const fn new(lower: Bound<T>, upper: Bound<T>) -> Self {
        Self(Some([lower, upper]))
    }

    /// The range that holds nothing.
    pub const fn empty() -> Self {
        Self(None)
    }

    /// The lower and the upper bound, or `None` for [`Self::empty`].
    pub fn bounds(&self) -> Option<(Bound<&T>, Bound<&T>)> {
        self.0.as_ref().map(|[lower, upper]| (lower.as_ref(), upper.as_ref()))
    }

    /// As [`Self::bounds`], by value.
    pub fn into_bounds(self) -> Option<(Bound<T>, Bound<T>)> {
        self.0.map(Into::into)
    }

    /// The value at the lower bound, whether or not the range includes it.
    pub fn lower(&self) -> Option<&T> {
        super::bound_value(&self.0.as_ref()?[0])
    }

    /// The value at the upper bound, whether or not the range includes it.
    pub fn upper(&self) -> Option<&T> {
        super::bound_value(&self.0.as_ref()?[1])
    }
}

impl<T: SqlType<Kind: Subtype>> Range<T> {
    /// Whether it holds no value.
    pub fn is_empty(&self) -> bool {
        let range = self.stored();
        !Range::<T::Kind>::have_overlap(&range, &range)
    }

    /// Whether it holds the value.
    pub fn contains(&self, value: &T) -> bool {
        value.to_value().0.is_ok_and(|it| Range::<T::Kind>::has_element(&self.stored(), &it))
    }

    /// Whether some value is in both.
    pub fn overlaps(&self, other: &Self) -> bool {
        !(self.is_empty() || other.is_empty())
            && Range::<T::Kind>::have_overlap(&self.stored(), &other.stored())
    }

    /// One that has no canonical form stays as it is, so that both validation and the server refuse it.
    fn stored(&self) -> RangeOf<'_, T::Kind> {
        fn stored<T: SqlType>(bound: &Bound<T>) -> Bound<<T::Kind as Kind>::Value<'_>> {
            match bound.as_ref().map(|it| it.to_value().0) {
                Included(Ok(value)) => Included(value),
                Excluded(Ok(value)) => Excluded(value),
                _ => Unbounded,
            }
        }
        let given = Range(self.0.as_ref().map(|bounds| bounds.each_ref().map(stored)));
        Range::<T::Kind>::canonical(&given).unwrap_or(given)
    }

    fn identity(&self) -> Vec<u8> {
        let mut key = Vec::new();
        <Range<T::Kind> as Kind>::key(&self.stored(), &mut key);
        key
    }
}

impl<T: SqlType<Kind: Subtype>> PartialEq for Range<T> {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl<T: SqlType<Kind: Subtype>> Eq for Range<T> {}

impl<T: SqlType<Kind: Subtype>> Hash for Range<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

/// The empty range.
impl<T> Default for Range<T> {
    fn default() -> Self {
        Self::empty()
    }
}

macro_rules! conversions {
    ($($ty:ty, |$range:pat_param| $bounds:expr;)*) => {$(
        impl<T> From<$ty> for Range<T> {
            fn from($range: $ty) -> Self {
                Self(Some($bounds))
            }
        }
    )*};
}

conversions! {
    std::ops::Range<T>, |range| [Included(range.start), Excluded(range.end)];
    std::ops::RangeInclusive<T>, |range| <[T; 2]>::from(range.into_inner()).map(Included);
    std::ops::RangeFrom<T>, |range| [Included(range.start), Unbounded];
    std::ops::RangeTo<T>, |range| [Unbounded, Excluded(range.end)];
    std::ops::RangeToInclusive<T>, |range| [Unbounded, Included(range.end)];
    std::ops::RangeFull, |_| [Unbounded, Unbounded];
    (Bound<T>, Bound<T>), |bounds| bounds.into();
}

#[diagnostic::do_not_recommend]
impl<T: SqlType<Kind: Subtype>> SqlType for Range<T> {
    type Kind = Range<T::Kind>;

    const __FACTS: Facts = Facts {
        holds: match T::__FACTS.holds {
            Holds::UpTo(last) => Holds::BoundsUpTo(last),
            holds => holds,
        },
        flaw: match T::__FACTS {
            Facts { nullable: true, .. } => {
                Some("a range has no NULL bound; remove the Option, and use `Bound::Unbounded`")
            }
            facts if facts.has_rules || facts.limit.is_some() => Some(
                "the type of a range's bounds can have no rule or limit; put the rule on `lower()` and `upper()`",
            ),
            facts => facts.flaw,
        },
        ..Facts::of::<Self::Kind>()
    };

    #[inline]
    fn to_value(&self) -> SqlValue<'_, Self::Kind> {
        SqlValue::new(self.stored())
    }

    fn from_value(value: SqlValue<'_, Self::Kind>) -> Result<Self, DecodeError> {
        let Some([lower, upper]) = value.required()?.0 else { return Ok(Self::empty()) };
        let read = |bound| match bound {
            Included(value) => T::from_value(SqlValue::new(value)).map(Included),
            Excluded(value) => T::from_value(SqlValue::new(value)).map(Excluded),
            Unbounded => Ok(Unbounded),
        };
        Ok(Self::new(read(lower)?, read(upper)?))
    }
}

#[cfg(feature = "serde")]
mod serde_form {
    use std::fmt;
    use std::marker::PhantomData;

    use serde::de::value::MapAccessDeserializer;
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

    use super::{Excluded, Included, Range, Unbounded};

    const EMPTY: &str = "empty";

    #[derive(Serialize, Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Written<T> {
        lower: Option<T>,
        upper: Option<T>,
        #[serde(default)]
        bounds: Brackets,
    }

    #[derive(Clone, Copy, Default, Serialize, Deserialize)]
    enum Brackets {
        #[serde(rename = "()")]
        Neither,
        #[default]
        #[serde(rename = "[)")]
        Lower,
        #[serde(rename = "(]")]
        Upper,
        #[serde(rename = "[]")]
        Both,
    }

    impl<T: Serialize> Serialize for Range<T> {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            let bounds = match self.0 {
                // A format that is not for people may not say whether a string or a struct follows.
                _ if !serializer.is_human_readable() => return self.0.serialize(serializer),
                None => return EMPTY.serialize(serializer),
                Some([Included(_), Included(_)]) => Brackets::Both,
                Some([Included(_), _]) => Brackets::Lower,
                Some([_, Included(_)]) => Brackets::Upper,
                Some(_) => Brackets::Neither,
            };
            Written { lower: self.lower(), upper: self.upper(), bounds }.serialize(serializer)
        }
    }

    impl<'de, T: Deserialize<'de>> Deserialize<'de> for Range<T> {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            match deserializer.is_human_readable() {
                true => deserializer.deserialize_any(Visitor(PhantomData)),
                false => Deserialize::deserialize(deserializer).map(Self),
            }
        }
    }

    struct Visitor<T>(PhantomData<T>);

    impl<'de, T: Deserialize<'de>> de::Visitor<'de> for Visitor<T> {
        type Value = Range<T>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a range with `lower` and `upper`, or \"empty\"")
        }

        fn visit_str<E: de::Error>(self, text: &str) -> Result<Range<T>, E> {
            match text {
                EMPTY => Ok(Range::empty()),
                _ => Err(E::invalid_value(de::Unexpected::Str(text), &self)),
            }
        }

        fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Range<T>, A::Error> {
            let Written { lower, upper, bounds } =
                Written::deserialize(MapAccessDeserializer::new(map))?;
            let bound = |value: Option<T>, included| {
                value.map_or(Unbounded, if included { Included } else { Excluded })
            };
            Ok(Range::new(
                bound(lower, matches!(bounds, Brackets::Lower | Brackets::Both)),
                bound(upper, matches!(bounds, Brackets::Upper | Brackets::Both)),
            ))
        }
    }
}
