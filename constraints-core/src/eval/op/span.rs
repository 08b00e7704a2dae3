//! The ranges that an exclusion rule compares. NULL is an open end.

use std::ops::Bound::{Excluded, Included};

use super::widen::{Common, meet};
use crate::eval::kind::{self, Kind, Range, Subtype, bound_value};
use crate::eval::outcome::{Absent, OUT_OF_RANGE, Outcome, Raised};
use crate::eval::term::{Effect, Mode, Term};
use crate::sql::expression::{Arithmetic, Binary, Expression};

/// A place between values: just before one, or with `true` just after it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Point {
    Below,
    Whole(i64, bool),
    #[cfg(feature = "decimal")]
    Exact(Box<kind::Numeric>, bool),
    Above,
}

pub struct Span<M: Mode> {
    pub(crate) value: Outcome<std::ops::Range<Point>>,
    pub(crate) range: &'static str,
    pub(crate) ends: [M::Tree; 2],
    pub(crate) inclusive: bool,
}

/// A kind that PostgreSQL has a range of.
pub trait Bound: Kind {
    const RANGE: &'static str;

    fn point(value: &Self::Value<'_>, after: bool) -> Outcome<Point>;

    fn end(bound: Expression) -> Expression {
        bound
    }
}

macro_rules! bounds {
    ($($kind:ty, $range:literal, $last:expr;)*) => {$(
        impl Bound for $kind {
            const RANGE: &'static str = $range;

            /// A range of whole numbers is stored with the value after its last, which must exist.
            #[inline]
            fn point(value: &Self::Value<'_>, after: bool) -> Outcome<Point> {
                let value = i64::from(*value);
                let last: Option<(i64, Absent)> = $last;
                match last {
                    Some((last, error)) if after && value == last => Err(error),
                    _ => Ok(Point::Whole(value, after)),
                }
            }
        }
    )*};
}

bounds! {
    i16, "int4range", None;
    i32, "int4range", Some((i32::MAX.into(), OUT_OF_RANGE));
    i64, "int8range", Some((i64::MAX, OUT_OF_RANGE));
    kind::Date, "daterange", Some((2_145_031_948, Absent::Risky));
    kind::Timestamp, "tsrange", None;
    kind::TimestampTz, "tstzrange", None;
}

impl Bound for kind::Time {
    const RANGE: &'static str = "tsrange";

    #[inline]
    fn point(value: &i64, after: bool) -> Outcome<Point> {
        Ok(Point::Whole(*value, after))
    }

    /// There is no range of times, so they are put on one day.
    fn end(time: Expression) -> Expression {
        Binary::Arithmetic(Arithmetic::Add, kind::Timestamp::TYPE).of(kind::Date::literal(&0), time)
    }
}

#[cfg(feature = "decimal")]
impl Bound for kind::Decimal {
    const RANGE: &'static str = "numrange";

    fn point(value: &kind::Numeric, after: bool) -> Outcome<Point> {
        Ok(Point::Exact(Box::new(value.clone()), after))
    }
}

#[diagnostic::on_unimplemented(
    message = "PostgreSQL has no range from `{Self}` to `{R}`",
    label = "cannot overlap",
    note = "both ends must be integers, `Decimal`s, dates, times or timestamps of one type"
)]
pub trait Ends<R: Kind>: Kind {
    fn span<M: Mode>(start: &Term<'_, M, Self>, end: &Term<'_, M, R>, inclusive: bool) -> Span<M>;
}

#[diagnostic::do_not_recommend]
impl<L: Common<R, Out: Bound>, R: Kind> Ends<R> for L {
    #[inline]
    fn span<M: Mode>(start: &Term<'_, M, L>, end: &Term<'_, M, R>, inclusive: bool) -> Span<M> {
        let (start, end) = meet(start, end);
        let unknown =
            |term: &Term<'_, M, L::Out>| term.absent().filter(|absent| *absent != Absent::Null);
        let value = match (unknown(&start), unknown(&end)) {
            (None, None) => {
                let start = start
                    .value
                    .as_ref()
                    .map_or(Ok(Point::Below), |start| L::Out::point(start, false));
                let end = |after| {
                    end.value.as_ref().map_or(Ok(Point::Above), |end| L::Out::point(end, after))
                };
                start.and_then(|start| match start > end(false)? {
                    true => Err(Absent::Raised(Raised::BackwardSpan)),
                    false => Ok(start..end(inclusive)?),
                })
            }
            (start, end) => Err(Effect::Raises.of(start, end)),
        };
        let ends = [&start.tree, &end.tree].map(|end| M::combine([end], |[end]| L::Out::end(end)));
        Span { value, range: L::Out::RANGE, ends, inclusive }
    }
}

#[inline]
pub fn span<M: Mode, L: Ends<R>, R: Kind>(
    start: &Term<'_, M, L>,
    end: &Term<'_, M, R>,
    inclusive: bool,
) -> Span<M> {
    L::span(start, end, inclusive)
}

/// A kind that an exclusion rule can compare with `overlaps(value)`.
#[diagnostic::on_unimplemented(
    message = "`overlaps` needs a range, not `{Self}`",
    label = "not a `constraints::types::Range`",
    note = "to make a range of two fields, write `overlaps(start..end)`"
)]
pub trait Overlapping: Kind {
    /// Two values overlap exactly when these do.
    fn extent<M: Mode>(term: &Term<'_, M, Self>) -> Outcome<std::ops::Range<Point>>;
}

#[diagnostic::do_not_recommend]
impl<K: Subtype + Bound> Overlapping for Range<K> {
    #[inline]
    fn extent<M: Mode>(term: &Term<'_, M, Self>) -> Outcome<std::ops::Range<Point>> {
        let range = term.value.as_ref().map_err(|absent| *absent)?;
        let Some([lower, upper]) = &range.0 else { return Ok(Point::Below..Point::Below) };
        // Only a range that its column has refused already lacks a point.
        let point = |bound, after, unbounded| {
            bound_value(bound)
                .map_or(Ok(unbounded), |it| K::point(it, after).or(Err(Absent::Risky)))
        };
        let start = point(lower, matches!(lower, Excluded(_)), Point::Below)?;
        Ok(start..point(upper, matches!(upper, Included(_)), Point::Above)?)
    }
}
