//! Three-valued logic, evaluated left to right.

use super::requirement;
use crate::eval::kind::Kind;
use crate::eval::outcome::{Absent, Outcome};
use crate::eval::term::{Effect, Mode, Term, Truth};
use crate::report::wording::listed;
use crate::sql::fragment::{Binding, Form, Fragment, Gist};

requirement!(
    Condition,
    bool,
    message = "expected a condition, found `{Self}`",
    label = "not true or false",
    note =
        "compare it with something, or test it with a method such as `.is_some()` or `.is_empty()`"
);

/// The value of `left OR right` if `deciding` is true, and of `left AND right` if it is false,
/// and whether that is a constant.
#[inline]
fn connect(
    deciding: bool,
    left: (Outcome<bool>, bool),
    right: (Outcome<bool>, bool),
) -> (Outcome<bool>, bool) {
    let ((left, left_constant), (right, right_constant)) = (left, right);
    let decides = |value: Outcome<bool>| matches!(value, Ok(value) if value == deciding);
    // Folding comes first, so a deciding constant on the right hides an error on the left.
    if (left_constant && decides(left)) || (right_constant && decides(right)) {
        return (Ok(deciding), true);
    }
    let value = match (left, right) {
        (Ok(value), _) if value == deciding => left,
        (Ok(_), _) => right,
        (Err(Absent::Raised(_)), Err(Absent::Left)) if right_constant => Err(Absent::Risky),
        (Err(Absent::Raised(_) | Absent::Risky), _) => left,
        (Err(_), _) if decides(right) => right,
        (Err(Absent::Null), Ok(_)) => left,
        (Err(Absent::Null), Err(_)) => right,
        (Err(Absent::Left), Err(absent)) if absent.may_raise() => Err(Absent::Risky),
        (Err(Absent::Left), _) => left,
    };
    (value, left_constant && right_constant)
}

#[inline]
fn connected<M: Mode>(
    deciding: bool,
    left: &Term<'_, M, bool>,
    right: &Term<'_, M, bool>,
    write: impl FnOnce([Fragment; 2]) -> Fragment,
) -> Truth<M> {
    let (value, constant) =
        connect(deciding, (left.value, left.constant), (right.value, right.constant));
    Term::new(value, constant, M::combine([&left.sql, &right.sql], write))
}

#[inline]
pub fn and<M: Mode>(left: &Term<'_, M, bool>, right: &Term<'_, M, bool>) -> Truth<M> {
    connected(false, left, right, write_and)
}

#[inline]
pub fn or<M: Mode>(left: &Term<'_, M, bool>, right: &Term<'_, M, bool>) -> Truth<M> {
    connected(true, left, right, write_or)
}

/// Whether a row's evaluation can skip what follows `left`, which is worth asking if that is costly.
#[inline]
pub fn settled<M: Mode>(left: &Term<'_, M, bool>, deciding: bool) -> Option<Truth<M>> {
    match left.value {
        Ok(value) if !M::WRITES && value == deciding => {
            Some(Term::variable(Ok(value), left.sql.clone()))
        }
        _ => None,
    }
}

#[inline]
pub fn not<M: Mode>(term: &Term<'_, M, bool>) -> Truth<M> {
    term.strict(Effect::Pure, |value| Ok(!value), write_not)
}

#[inline]
pub fn xor<M: Mode>(left: &Term<'_, M, bool>, right: &Term<'_, M, bool>) -> Truth<M> {
    super::ne(left, right)
}

/// `from && to`, where those compare one value with each end of an inclusive range.
#[inline]
pub fn between<M: Mode>(from: &Term<'_, M, bool>, to: &Term<'_, M, bool>) -> Truth<M> {
    connected(false, from, to, write_between)
}

/// Whether any holds, where each compares one value with an item of a list.
#[inline]
pub fn any<M: Mode>(tests: &[&Term<'_, M, bool>]) -> Truth<M> {
    let mut result = (Ok(false), true);
    for test in tests {
        result = connect(true, result, (test.value, test.constant));
    }
    Term::new(result.0, result.1, M::combine_all(tests.iter().map(|test| &test.sql), write_any))
}

/// A `condition`, which holds only when true.
#[inline]
pub fn holds<M: Mode>(condition: &Term<'_, M, bool>) -> Truth<M> {
    let value =
        if matches!(condition.value, Err(Absent::Null)) { Ok(false) } else { condition.value };
    Term::new(value, condition.constant, M::combine([&condition.sql], |[sql]| write_holds(sql)))
}

/// Whether a rule is broken: it is false, not merely unknown.
#[inline]
pub fn broken<M: Mode>(rule: &Term<'_, M, bool>) -> Truth<M> {
    holds(&not(rule))
}

/// Whether the result is true, false or unknown, with the SQL left as it is.
#[inline]
pub fn presence<M: Mode, K: Kind>(term: &Term<'_, M, K>) -> Truth<M> {
    Term {
        value: term.absent().map_or(Ok(true), Err),
        constant: term.constant,
        sql: term.sql.clone(),
    }
}

fn write_and([left, right]: [Fragment; 2]) -> Fragment {
    let gist = joined(&left.gist, &right.gist, [" and ", ", or "]);
    let operand = |side: Fragment| side.operand(Binding::And);
    Fragment::new(format!("{} AND {}", operand(left), operand(right)), Binding::And).meaning(gist)
}

fn write_or([left, right]: [Fragment; 2]) -> Fragment {
    let gist = joined(&left.gist, &right.gist, [", or ", " and "]);
    // AND binds more tightly anyway; the parentheses are for the reader.
    let operand = |side: Fragment| {
        if side.binding() == Binding::Or { side.sql() } else { side.operand(Binding::Not) }
    };
    Fragment::new(format!("{} OR {}", operand(left), operand(right)), Binding::Or).meaning(gist)
}

fn joined(left: &Gist, right: &Gist, [if_holds, if_fails]: [&str; 2]) -> Gist {
    // A reader takes "a and b, or c" as (a and b) or c, so the other grouping is not put in words.
    let join = |left: Option<String>, word: &str, right: Option<String>| {
        let (left, right) = left.zip(right)?;
        let misleading = word == " and " && (left.contains(", or ") || right.contains(", or "));
        (!misleading).then(|| left + word + &right)
    };
    let (left, right) = (left.demands(), right.demands());
    match join(left.0, if_holds, right.0) {
        Some(holds) => Gist::Claim { holds, fails: join(left.1, if_fails, right.1) },
        None => Gist::Unknown,
    }
}

fn write_not(inner: Fragment) -> Fragment {
    let gist = inner.gist.negated();
    let mut negated = match &inner.opposite {
        Some(opposite) => Fragment::new(opposite, Binding::Predicate),
        None => {
            Fragment::new(format!("NOT {}", inner.clone().operand(Binding::Atom)), Binding::Not)
        }
    };
    negated.opposite = (inner.binding() == Binding::Predicate).then(|| inner.sql());
    negated.meaning(gist)
}

fn write_between([from, to]: [Fragment; 2]) -> Fragment {
    match (&from.form, &to.form) {
        (
            Form::Comparison { subject, operator: ">=", literal: low },
            Form::Comparison { subject: same, operator: "<=", literal: high },
        ) if subject == same => {
            let gist = match (&from.gist, &to.gist) {
                (Gist::Bound { subject, bound: low, .. }, Gist::Bound { bound: high, .. }) => {
                    match &**subject {
                        Gist::Count { of, unit } => Gist::must(
                            &Gist::Value(of.clone()),
                            format!("have {low} to {high} {unit}s"),
                        ),
                        subject => Gist::must(subject, format!("be between {low} and {high}")),
                    }
                }
                _ => Gist::Unknown,
            };
            Fragment::predicate(subject, ["BETWEEN", "NOT BETWEEN"], &format!("{low} AND {high}"))
                .meaning(gist)
        }
        _ => write_and([from, to]),
    }
}

/// Only a list of literals becomes `IN`: the server would reorder any other.
fn write_any(tests: Vec<Fragment>) -> Fragment {
    let compared = tests.iter().map(|test| match &test.form {
        Form::Comparison { subject, operator: "=", literal } => {
            Some((subject.as_str(), literal.as_str()))
        }
        _ => None,
    });
    match compared.collect::<Option<(Vec<&str>, Vec<&str>)>>() {
        Some((subjects, literals))
            if literals.len() > 1 && subjects.iter().all(|it| *it == subjects[0]) =>
        {
            let bounds: Vec<&str> = tests.iter().filter_map(|test| test.gist.bound()).collect();
            let gist = match &tests[0].gist {
                Gist::Bound { subject, .. } => {
                    Gist::must(subject, format!("be {}", listed(&bounds, "or")))
                }
                _ => Gist::Unknown,
            };
            Fragment::predicate(
                subjects[0],
                ["IN", "NOT IN"],
                &format!("({})", literals.join(", ")),
            )
            .meaning(gist)
        }
        _ => tests
            .into_iter()
            .reduce(|all, next| write_or([all, next]))
            .unwrap_or_else(|| bool::literal(&false)),
    }
}

/// In a WHERE, the server splits and reorders AND and OR, and stops at a NULL. That changes only
/// which errors are raised, so only a condition that can raise one is wrapped to keep it whole.
fn write_holds(condition: Fragment) -> Fragment {
    if !condition.raises {
        return condition;
    }
    let gist = condition.gist.clone();
    Fragment::predicate(&condition.operand(Binding::Access), ["IS TRUE", "IS NOT TRUE"], "")
        .meaning(gist)
}
