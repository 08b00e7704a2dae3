//! The operators that look at NULL instead of passing it on.

use super::widen::{Common, meet};
use crate::eval::kind::Kind;
use crate::eval::outcome::Absent;
use crate::eval::term::{Effect, Mode, Term, Truth};
use crate::sql::expression::{Binary, Unary, Variadic};

#[inline]
pub fn is_some<M: Mode, K: Kind>(term: &Term<'_, M, K>) -> Truth<M> {
    let value = match term.absent() {
        None => Ok(true),
        Some(Absent::Null) => Ok(false),
        Some(absent) => Err(absent),
    };
    Term::new(value, term.constant, M::combine([&term.tree], |[it]| Unary::IsSome.of(it)))
}

#[inline]
pub fn is_none<M: Mode, K: Kind>(term: &Term<'_, M, K>) -> Truth<M> {
    super::not(&is_some(term))
}

#[inline]
pub fn is_distinct_from<M: Mode, L: Common<R>, R: Kind>(
    left: &Term<'_, M, L>,
    right: &Term<'_, M, R>,
) -> Truth<M> {
    let (left, right) = meet(left, right);
    let value = match (&left.value, &right.value) {
        (Ok(left), Ok(right)) => Ok(!L::Out::equal(left, right)),
        (Err(Absent::Null), Err(Absent::Null)) => Ok(false),
        (Ok(_), Err(Absent::Null)) | (Err(Absent::Null), Ok(_)) => Ok(true),
        _ => Err(Effect::Pure.of(not_null(left.absent()), not_null(right.absent()))),
    };
    let tree = M::combine([&left.tree, &right.tree], |[left, right]| {
        Binary::IsDistinctFrom(L::Out::TYPE).of(left, right)
    });
    Term::new(value, left.constant && right.constant, tree)
}

#[inline]
fn not_null(absent: Option<Absent>) -> Option<Absent> {
    absent.filter(|absent| *absent != Absent::Null)
}

#[inline]
pub fn unwrap_or<'t, M: Mode, L: Common<R>, R: Kind>(
    value: &'t Term<'_, M, L>,
    fallback: &'t Term<'_, M, R>,
) -> Term<'t, M, L::Out> {
    let (value, fallback) = meet(value, fallback);
    let tree = M::combine([&value.tree, &fallback.tree], |[value, fallback]| {
        Binary::Coalesce.of(value, fallback)
    });
    match value.absent() {
        Some(Absent::Null) => Term::new(fallback.value, value.constant && fallback.constant, tree),
        Some(Absent::Left) if fallback.may_raise() => {
            Term::new(Err(Absent::Risky), value.constant, tree)
        }
        _ => Term::new(value.value, value.constant, tree),
    }
}

/// Each of `values` comes from [`presence`](super::presence).
#[inline]
pub fn count_some<M: Mode>(values: &[&Term<'_, M, bool>]) -> Term<'static, M, i32> {
    let mut count = Ok(0);
    for value in values {
        count = match (count, value.absent()) {
            (Ok(count), None) => Ok(count + 1),
            (count, Some(Absent::Null)) => count,
            (count, absent) => Err(Effect::Pure.of(count.err(), absent)),
        };
    }
    let tree = M::combine_all(values.iter().map(|value| &value.tree), |values| {
        let mut values = values.into_iter();
        match values.next() {
            Some(first) => Variadic::CountSome.of(first, values),
            None => i32::literal(&0),
        }
    });
    Term::new(count, values.iter().all(|value| value.constant), tree)
}
