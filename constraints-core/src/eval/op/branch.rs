//! `if` and `match`, as CASE.

use super::arithmetic::computed;
use super::widen::{Common, meet};
use crate::eval::kind::Kind;
use crate::eval::outcome::Absent;
use crate::eval::term::{Mode, Term};
use crate::sql::fragment::{Binding, Form, Fragment};

/// An unknown condition takes `otherwise`. An error in the branch that is not taken is not raised.
#[inline]
pub fn choose<'t, M: Mode, L: Common<R>, R: Kind>(
    condition: &Term<'_, M, bool>,
    then: &'t Term<'_, M, L>,
    otherwise: &'t Term<'_, M, R>,
) -> Term<'t, M, L::Out> {
    let (then, otherwise) = meet(then, otherwise);
    let sql =
        M::combine([&condition.sql, &then.sql, &otherwise.sql], |[condition, then, otherwise]| {
            write_case(condition, computed::<L::Out>(then, otherwise))
        });
    let taken = match condition.value {
        Ok(true) => then,
        Ok(false) | Err(Absent::Null) => otherwise,
        Err(Absent::Left) if then.may_raise() || otherwise.may_raise() => {
            return Term::new(Err(Absent::Risky), condition.constant, sql);
        }
        Err(absent) => return Term::new(Err(absent), condition.constant, sql),
    };
    if condition.constant { taken } else { Term::variable(taken.value, sql) }
}

fn write_case(condition: Fragment, [then, otherwise]: [Fragment; 2]) -> Fragment {
    let rest = match otherwise.clone().explicit().form {
        Form::Case(arms) => arms,
        _ => format!("ELSE {}", otherwise.operand(Binding::Or)),
    };
    let arms = format!(
        "WHEN {} THEN {} {rest}",
        condition.operand(Binding::Or),
        then.operand(Binding::Or)
    );
    Fragment::new(format!("CASE {arms} END"), Binding::Atom).shaped(Form::Case(arms))
}
