//! `if` and `match`, as CASE.

use super::widen::{Common, meet};
use crate::eval::kind::Kind;
use crate::eval::outcome::Absent;
use crate::eval::term::{Mode, Term};
use crate::sql::expression::Ternary;

/// An unknown condition takes `otherwise`. An error in the branch that is not taken is not raised.
#[inline]
pub fn choose<'t, M: Mode, L: Common<R>, R: Kind>(
    condition: &Term<'_, M, bool>,
    then: &'t Term<'_, M, L>,
    otherwise: &'t Term<'_, M, R>,
) -> Term<'t, M, L::Out> {
    let (then, otherwise) = meet(then, otherwise);
    let tree =
        M::combine([&condition.tree, &then.tree, &otherwise.tree], |all| Ternary::If.of(all));
    let taken = match condition.value {
        Ok(true) => then,
        Ok(false) | Err(Absent::Null) => otherwise,
        Err(Absent::Left) if then.may_raise() || otherwise.may_raise() => {
            return Term::new(Err(Absent::Risky), condition.constant, tree);
        }
        Err(absent) => return Term::new(Err(absent), condition.constant, tree),
    };
    if condition.constant { taken } else { Term::variable(taken.value, tree) }
}
