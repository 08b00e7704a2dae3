//! `int4range`, `int8range`, `numrange`, `daterange`, `tsrange` and `tstzrange`.

mod value;

use std::cmp::Ordering;
use std::ops::Bound::{self, Excluded, Included, Unbounded};

pub use self::value::Range;
use super::sealed::Sealed;
use super::{Date, Kind, Ordered, Scalar, Timestamp, TimestampTz, framed, take};
use crate::eval::outcome::{Absent, Outcome, Raised};
use crate::eval::sql_type::DecodeError;
use crate::sql::expression::{Leaf, Node};
use crate::sql::{BaseType, ColumnType, Expression};

// The flags that open the binary format.
const EMPTY: u8 = 1;
const INCLUSIVE: [u8; 2] = [2, 4];
const UNBOUNDED: [u8; 2] = [8, 16];

/// A kind that a [`Range`] can be of.
#[diagnostic::on_unimplemented(
    message = "PostgreSQL has no range of `{Self}`",
    label = "cannot be a bound",
    note = "a range is of `i32`, `i64`, `Decimal`, dates or timestamps"
)]
pub trait Subtype: Ordered {
    /// The type of the range.
    const RANGE: BaseType;

    /// The value after this one. `None` if there is no such thing, as between timestamps.
    #[inline]
    fn successor<'b>(_: &Self::Value<'_>) -> Option<Outcome<Self::Value<'b>>> {
        None
    }
}

macro_rules! subtypes {
    ($($(#[$cfg:meta])* $kind:ty, $range:literal $(, $last:expr => $error:ident)?;)*) => {$(
        $(#[$cfg])*
        #[diagnostic::do_not_recommend]
        impl Subtype for $kind {
            const RANGE: BaseType = BaseType::built_in($range);

            $(
                #[inline]
                fn successor<'b>(value: &Self::Value<'_>) -> Option<Outcome<Self::Value<'b>>> {
                    Some(if *value < $last { Ok(value + 1) } else { Err(Absent::Raised(Raised::$error)) })
                }
            )?
        }
    )*};
}

subtypes! {
    i32, "int4range", i32::MAX => BoundOutOfRange;
    i64, "int8range", i64::MAX => BoundOutOfRange;
    Date, "daterange", 2_145_031_948 => DatetimeOverflow;
    Timestamp, "tsrange";
    TimestampTz, "tstzrange";
    #[cfg(feature = "decimal")] super::Decimal, "numrange";
}

/// A range of values of the kind `K`.
pub type RangeOf<'a, K> = Range<<K as Kind>::Value<'a>>;

/// A bound as a place among the values: just before one, or with `true` just after it.
enum Place<'v, V> {
    Below,
    Beside(&'v V, bool),
    Above,
}

fn places<V>([lower, upper]: &[Bound<V>; 2]) -> [Place<'_, V>; 2] {
    let lower = match lower {
        Included(value) | Excluded(value) => Place::Beside(value, matches!(lower, Excluded(_))),
        Unbounded => Place::Below,
    };
    let upper = match upper {
        Included(value) | Excluded(value) => Place::Beside(value, matches!(upper, Included(_))),
        Unbounded => Place::Above,
    };
    [lower, upper]
}

fn order<K: Subtype>(left: &Place<'_, K::Value<'_>>, right: &Place<'_, K::Value<'_>>) -> Ordering {
    match (left, right) {
        (Place::Beside(left, a), Place::Beside(right, b)) => K::order(left, right).then(a.cmp(b)),
        (Place::Below, Place::Below) | (Place::Above, Place::Above) => Ordering::Equal,
        (Place::Below, _) | (_, Place::Above) => Ordering::Less,
        (Place::Above, _) | (_, Place::Below) => Ordering::Greater,
    }
}

/// The value at a bound, if there is one.
pub fn bound_value<V>(bound: &Bound<V>) -> Option<&V> {
    if let Included(value) | Excluded(value) = bound { Some(value) } else { None }
}

/// These take ranges in the form that [`Self::canonical`] gives.
impl<K: Subtype> Range<K> {
    /// What the server makes of a range: one of whole numbers or dates includes its lower bound
    /// and excludes its upper, and one that holds nothing has no bounds.
    pub(crate) fn canonical<'b>(range: &RangeOf<'_, K>) -> Outcome<RangeOf<'b, K>> {
        let Some(bounds @ [lower, upper]) = &range.0 else { return Ok(Range::empty()) };
        let values = [lower, upper].map(bound_value);
        values.iter().flatten().try_for_each(|value| K::accept(value))?;
        if let [Some(lower), Some(upper)] = values
            && K::order(lower, upper).is_gt()
        {
            return Err(Absent::Raised(Raised::BackwardSpan));
        }
        let holds_nothing = |bounds: &[Bound<K::Value<'_>>; 2]| {
            let [lower, upper] = places(bounds);
            order::<K>(&lower, &upper).is_ge()
        };
        // This comes first, so `(MAX, MAX]` is no error.
        if holds_nothing(bounds) {
            return Ok(Range::empty());
        }
        let copied = |bound: &Bound<K::Value<'_>>| bound.as_ref().map(|it| K::own(K::view(it)));
        let bounds = [
            match lower {
                Excluded(value) if let Some(next) = K::successor(value) => Included(next?),
                _ => copied(lower),
            },
            match upper {
                Included(value) if let Some(next) = K::successor(value) => Excluded(next?),
                _ => copied(upper),
            },
        ];
        Ok(Range((!holds_nothing(&bounds)).then_some(bounds)))
    }

    pub(crate) fn has_element(range: &RangeOf<'_, K>, value: &K::Value<'_>) -> bool {
        range.0.as_ref().map(places).is_some_and(|[lower, upper]| {
            order::<K>(&lower, &Place::Beside(value, false)).is_le()
                && order::<K>(&Place::Beside(value, true), &upper).is_le()
        })
    }

    /// Every range contains the empty one.
    pub(crate) fn has_range(whole: &RangeOf<'_, K>, part: &RangeOf<'_, K>) -> bool {
        part.0.as_ref().map(places).is_none_or(|[from, to]| {
            whole.0.as_ref().map(places).is_some_and(|[lower, upper]| {
                order::<K>(&lower, &from).is_le() && order::<K>(&to, &upper).is_le()
            })
        })
    }

    pub(crate) fn have_overlap(left: &RangeOf<'_, K>, right: &RangeOf<'_, K>) -> bool {
        let both = left.0.as_ref().map(places).zip(right.0.as_ref().map(places));
        both.is_some_and(|([lower, upper], [from, to])| {
            order::<K>(&lower, &to).is_lt() && order::<K>(&from, &upper).is_lt()
        })
    }

    fn write(range: &RangeOf<'_, K>, out: &mut Vec<u8>, write: fn(&K::Value<'_>, &mut Vec<u8>)) {
        let Some(bounds) = &range.0 else { return out.push(EMPTY) };
        let flag = |side: usize| match bounds[side] {
            Included(_) => INCLUSIVE[side],
            Excluded(_) => 0,
            Unbounded => UNBOUNDED[side],
        };
        out.push(flag(0) | flag(1));
        for value in bounds.iter().filter_map(bound_value) {
            framed(out, |out| write(value, out));
        }
    }
}

impl<K: Subtype> Sealed for Range<K> {}

#[diagnostic::do_not_recommend]
impl<K: Subtype> Scalar for Range<K> {}

impl<K: Subtype> Kind for Range<K> {
    type Value<'a> = RangeOf<'a, K>;

    const TYPE: ColumnType = ColumnType::of(K::RANGE);

    #[inline]
    fn view<'b>(value: &'b Self::Value<'_>) -> Self::Value<'b> {
        Range(value.0.as_ref().map(|bounds| bounds.each_ref().map(|it| it.as_ref().map(K::view))))
    }

    fn own<'b>(value: Self::Value<'_>) -> Self::Value<'b> {
        Range(value.0.map(|bounds| bounds.map(|it| it.map(K::own))))
    }

    fn equal(left: &Self::Value<'_>, right: &Self::Value<'_>) -> bool {
        Self::has_range(left, right) && Self::has_range(right, left)
    }

    fn accept(value: &Self::Value<'_>) -> Outcome<()> {
        Self::canonical(value).map(drop)
    }

    fn literal(value: &Self::Value<'_>) -> Expression {
        let Some([lower, upper]) = &value.0 else {
            return Expression::literal(Self::TYPE, "empty");
        };
        // The server keeps the spaces in a bound, and none has a comma or a bracket to quote.
        let text = |bound| match bound_value(bound).map(K::literal).as_ref().map(Expression::node) {
            Some(Node::Leaf(Leaf::Literal(_, text))) => text.clone(),
            _ => String::new(),
        };
        let open = if matches!(lower, Included(_)) { '[' } else { '(' };
        let close = if matches!(upper, Included(_)) { ']' } else { ')' };
        Expression::literal(Self::TYPE, format!("{open}{},{}{close}", text(lower), text(upper)))
    }

    fn send(value: &Self::Value<'_>, out: &mut Vec<u8>) {
        Self::write(value, out, K::send);
    }

    fn receive<'a>(mut bytes: &[u8]) -> Result<Self::Value<'a>, DecodeError> {
        let [flags] = take(&mut bytes)?;
        if flags & EMPTY != 0 {
            return Ok(Range::empty());
        }
        let mut bound = |side: usize| -> Result<_, DecodeError> {
            if flags & UNBOUNDED[side] != 0 {
                return Ok(Unbounded);
            }
            let length = u32::from_be_bytes(take(&mut bytes)?) as usize;
            let value = K::receive(bytes.split_off(..length).ok_or("the range ends too early")?)?;
            Ok(if flags & INCLUSIVE[side] == 0 { Excluded(value) } else { Included(value) })
        };
        Ok(Range(Some([bound(0)?, bound(1)?])))
    }

    fn key(value: &Self::Value<'_>, out: &mut Vec<u8>) {
        Self::write(value, out, K::key);
    }
}
