//! Three-valued logic, evaluated left to right.

use super::requirement;
use crate::eval::kind::Kind;
use crate::eval::outcome::{Absent, Outcome};
use crate::eval::term::{Effect, Mode, Term, Truth};
use crate::sql::expression::{Expression, Unary};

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
    build: impl FnOnce([Expression; 2]) -> Expression,
) -> Truth<M> {
    let (value, constant) =
        connect(deciding, (left.value, left.constant), (right.value, right.constant));
    Term::new(value, constant, M::combine([&left.tree, &right.tree], build))
}

#[inline]
pub fn and<M: Mode>(left: &Term<'_, M, bool>, right: &Term<'_, M, bool>) -> Truth<M> {
    connected(false, left, right, Expression::and)
}

#[inline]
pub fn or<M: Mode>(left: &Term<'_, M, bool>, right: &Term<'_, M, bool>) -> Truth<M> {
    connected(true, left, right, Expression::or)
}

/// Whether a row's evaluation can skip what follows `left`, which is worth asking if that is costly.
#[inline]
pub fn settled<M: Mode>(left: &Term<'_, M, bool>, deciding: bool) -> Option<Truth<M>> {
    match left.value {
        Ok(value) if !M::BUILDS && value == deciding => {
            Some(Term::variable(Ok(value), left.tree.clone()))
        }
        _ => None,
    }
}

#[inline]
pub fn not<M: Mode>(term: &Term<'_, M, bool>) -> Truth<M> {
    term.strict(Effect::Pure, |value| Ok(!value), |it| Unary::Not.of(it))
}

#[inline]
pub fn xor<M: Mode>(left: &Term<'_, M, bool>, right: &Term<'_, M, bool>) -> Truth<M> {
    super::ne(left, right)
}

/// `from && to`, where those compare one value with each end of an inclusive range.
#[inline]
pub fn between<M: Mode>(from: &Term<'_, M, bool>, to: &Term<'_, M, bool>) -> Truth<M> {
    connected(false, from, to, |[from, to]| Expression::between(from, to))
}

/// Whether any holds, where each compares one value with an item of a list.
#[inline]
pub fn any<M: Mode>(tests: &[&Term<'_, M, bool>]) -> Truth<M> {
    let mut result = (Ok(false), true);
    for test in tests {
        result = connect(true, result, (test.value, test.constant));
    }
    Term::new(
        result.0,
        result.1,
        M::combine_all(tests.iter().map(|test| &test.tree), Expression::any),
    )
}

/// A `condition`, which holds only when true.
#[inline]
pub fn holds<M: Mode>(condition: &Term<'_, M, bool>) -> Truth<M> {
    let value =
        if matches!(condition.value, Err(Absent::Null)) { Ok(false) } else { condition.value };
    Term::new(value, condition.constant, M::combine([&condition.tree], |[it]| Unary::Holds.of(it)))
}

/// Whether a rule is broken: it is false, not merely unknown.
#[inline]
pub fn broken<M: Mode>(rule: &Term<'_, M, bool>) -> Truth<M> {
    holds(&not(rule))
}

/// Whether the result is true, false or unknown, with the tree left as it is.
#[inline]
pub fn presence<M: Mode, K: Kind>(term: &Term<'_, M, K>) -> Truth<M> {
    Term {
        value: term.absent().map_or(Ok(true), Err),
        constant: term.constant,
        tree: term.tree.clone(),
    }
}
