//! The operators that look at NULL instead of passing it on.

use super::compare::compared;
use super::widen::{Common, meet};
use crate::eval::kind::Kind;
use crate::eval::outcome::Absent;
use crate::eval::term::{Effect, Mode, Term, Truth};
use crate::sql::fragment::{Binding, Fragment, Gist};

#[inline]
pub fn is_some<M: Mode, K: Kind>(term: &Term<'_, M, K>) -> Truth<M> {
    let value = match term.absent() {
        None => Ok(true),
        Some(Absent::Null) => Ok(false),
        Some(absent) => Err(absent),
    };
    Term::new(value, term.constant, M::combine([&term.sql], write_is_some))
}

#[inline]
pub fn is_none<M: Mode, K: Kind>(term: &Term<'_, M, K>) -> Truth<M> {
    super::not(&is_some(term))
}

fn write_is_some([value]: [Fragment; 1]) -> Fragment {
    let claim =
        |name| Gist::claim(format!("{name} must be given"), format!("{name} must be left empty"));
    let gist = value.gist.name().map(claim).unwrap_or_default();
    Fragment::predicate(&value.operand(Binding::Access), ["IS NOT NULL", "IS NULL"], "")
        .meaning(gist)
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
    let sql = M::combine([&left.sql, &right.sql], |[left, right]| {
        write_distinct(compared::<L::Out>(left, right))
    });
    Term::new(value, left.constant && right.constant, sql)
}

#[inline]
fn not_null(absent: Option<Absent>) -> Option<Absent> {
    absent.filter(|absent| *absent != Absent::Null)
}

fn write_distinct([left, right]: [Fragment; 2]) -> Fragment {
    let gist =
        right.gist.words().map(|words| Gist::must(&left.gist, format!("be {words}")).negated());
    let operators = ["IS DISTINCT FROM", "IS NOT DISTINCT FROM"];
    Fragment::predicate(&left.operand(Binding::Access), operators, &right.operand(Binding::Access))
        .meaning(gist.unwrap_or_default())
}

#[inline]
pub fn unwrap_or<'t, M: Mode, L: Common<R>, R: Kind>(
    value: &'t Term<'_, M, L>,
    fallback: &'t Term<'_, M, R>,
) -> Term<'t, M, L::Out> {
    let (value, fallback) = meet(value, fallback);
    let sql = M::combine([&value.sql, &fallback.sql], |[value, fallback]| {
        let gist = if value.gist.name().is_some() { value.gist.clone() } else { Gist::Unknown };
        Fragment::call("coalesce", super::arithmetic::computed::<L::Out>(value, fallback))
            .meaning(gist)
    });
    match value.absent() {
        Some(Absent::Null) => Term::new(fallback.value, value.constant && fallback.constant, sql),
        Some(Absent::Left) if fallback.may_raise() => {
            Term::new(Err(Absent::Risky), value.constant, sql)
        }
        _ => Term::new(value.value, value.constant, sql),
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
    let sql = M::combine_all(values.iter().map(|value| &value.sql), |values| {
        let names: Option<Vec<&str>> = values.iter().map(|value| value.gist.name()).collect();
        let gist = names.map(|names| Gist::Count {
            of: crate::report::wording::listed(&names, "and") + " together",
            unit: "value",
        });
        Fragment::call("num_nonnulls", values).meaning(gist.unwrap_or_default())
    });
    Term::new(count, values.iter().all(|value| value.constant), sql)
}
