//! Spells the condition of a partial index so that the planner can use the index.
//!
//! An index serves a query or an ON CONFLICT only if the planner can prove its condition from the
//! statement's. It proves an AND from all of its operands and an OR from any one, and it sees through
//! neither `IS TRUE` nor `IS DISTINCT FROM`.
//!
//! The result holds the same rows as the condition, and raises the same errors, so validation is
//! exact whichever spelling a database has.

use crate::sql::expression::{Binary, Comparison, Leaf, Node, Unary, Variadic};
use crate::sql::{BaseType, Expression};

/// `None` if the released spelling serves as well as any.
pub fn provable(condition: &Expression) -> Option<Expression> {
    let normal = negation_normal_form(condition, true);
    let atoms = atoms(&normal);
    if !condition.can_raise() && atoms.iter().all(|atom| distinction(atom).is_none()) {
        return None;
    }
    // The server takes a constant NULL for false here, and would drop what raises beside it.
    if atoms.iter().any(|atom| matches!(unsigned(atom).0.node(), Node::Leaf(Leaf::Null(_)))) {
        return None;
    }
    // It tests the operands of the outermost AND one by one, and stops at a NULL as at false.
    let conjuncts = normal.split(Variadic::And);
    let from_null = conjuncts.iter().skip_while(|it| it.has_raw_sql() || is_never_null(it));
    Some(match from_null.skip(1).any(Expression::has_raising_operator) {
        true => after_exact(&normal, rewritten(&normal, false)),
        false => Expression::and(conjuncts.iter().map(|it| rewritten(it, false))),
    })
}

/// `(exact) IS TRUE OR provable`. The first operand raises what the condition does. The server then
/// leaves the second as it is, so that it raises nothing more.
fn after_exact(exact: &Expression, provable: Expression) -> Expression {
    Expression::or([Unary::Holds.of(exact.clone()), provable])
}

/// With every NOT moved below AND and OR, and without what the server folds away to find more of them.
fn negation_normal_form(condition: &Expression, positive: bool) -> Expression {
    let boolean = |it: &Expression| {
        [true, false].into_iter().find(|value| *it == Expression::boolean(*value))
    };
    match condition.node() {
        Node::Unary(Unary::Not, operand) => negation_normal_form(operand, !positive),
        node @ Node::Variadic(connective @ (Variadic::And | Variadic::Or), ..) => {
            let is_and = *connective == Variadic::And;
            let operands = node.operands().filter(|it| boolean(it) != Some(is_and));
            let operands = operands.map(|it| negation_normal_form(it, positive));
            if is_and == positive { Expression::and(operands) } else { Expression::or(operands) }
        }
        Node::Binary(Binary::Compare(how, _), [left, right])
            if !how.is_ordering()
                && let Some((operand, value)) =
                    boolean(right).map(|it| (left, it)).or(boolean(left).map(|it| (right, it))) =>
        {
            negation_normal_form(operand, positive == (value == (*how == Comparison::Equal)))
        }
        _ if positive => condition.clone(),
        _ => Unary::Not.of(condition.clone()),
    }
}

/// What the ANDs and ORs connect.
fn atoms(condition: &Expression) -> Vec<&Expression> {
    match condition.node() {
        node @ Node::Variadic(Variadic::And | Variadic::Or, ..) => {
            node.operands().flat_map(atoms).collect()
        }
        _ => vec![condition],
    }
}

/// The atom without its NOT, and whether it had none.
fn unsigned(atom: &Expression) -> (&Expression, bool) {
    if let Node::Unary(Unary::Not, operand) = atom.node() { (operand, false) } else { (atom, true) }
}

/// It does not ask whether a column is nullable: that can change while the index stays.
fn is_never_null(condition: &Expression) -> bool {
    atoms(condition).into_iter().all(|atom| {
        matches!(
            unsigned(atom).0.node(),
            Node::Unary(Unary::IsSome, _) | Node::Binary(Binary::IsDistinctFrom(_), _)
        )
    })
}

/// If `guards`, an AND goes on to something that can raise, so false must not become NULL.
fn rewritten(condition: &Expression, guards: bool) -> Expression {
    match condition.node() {
        Node::Variadic(Variadic::And, ..) => {
            let operands = condition.split(Variadic::And);
            let last_raising = operands.iter().rposition(Expression::can_raise).unwrap_or_default();
            let operands = operands.iter().enumerate();
            Expression::and(operands.map(|(at, it)| rewritten(it, guards || at < last_raising)))
        }
        node @ Node::Variadic(Variadic::Or, ..) => {
            let provable = Expression::or(node.operands().map(|it| rewritten(it, guards)));
            if may_be_reordered(&provable) { after_exact(condition, provable) } else { provable }
        }
        _ => distinction(condition)
            .map_or_else(|| condition.clone(), |it| it.provable(condition, guards)),
    }
}

/// Whether the server may move something that all operands of this OR share to the front, where it
/// raises an error that it would not have, or hides one.
fn may_be_reordered(disjunction: &Expression) -> bool {
    let operands = disjunction.split(Variadic::Or);
    let mut known = operands.iter().filter(|it| !it.has_raw_sql());
    let may_share = known.next().is_none_or(|first| {
        first.columns().any(|column| known.clone().all(|other| other.reads(column)))
    });
    may_share
        && disjunction.can_raise()
        && operands.iter().any(|it| it.split(Variadic::And).len() > 1)
}

/// `IS DISTINCT FROM` or its negation, as `!= Some(..)` and `== Some(..)` give.
struct Distinction<'e> {
    how: Comparison,
    comparison: Expression,
    /// The operands that may be NULL.
    nullable: Vec<&'e Expression>,
}

fn distinction(atom: &Expression) -> Option<Distinction<'_>> {
    let (test, differs) = unsigned(atom);
    let Node::Binary(Binary::IsDistinctFrom(ty), operands @ [left, right]) = test.node() else {
        return None;
    };
    // The server folds a comparison with NULL, and splits a condition that is compared with TRUE.
    let is_folded = |it: &Expression| match it.node() {
        Node::Leaf(leaf) => matches!(leaf, Leaf::Null(_)),
        _ => ty.base == BaseType::BOOLEAN && !ty.array,
    };
    let how = if differs { Comparison::Unequal } else { Comparison::Equal };
    (!operands.iter().any(is_folded)).then(|| Distinction {
        how,
        comparison: Binary::Compare(how, *ty).of(left.clone(), right.clone()),
        nullable: operands.iter().filter(|it| !it.is_literal()).collect(),
    })
}

impl Distinction<'_> {
    /// People write these with `=` and `<>`, so that is one of the ways in which a row is let in.
    fn provable(self, atom: &Expression, guards: bool) -> Expression {
        let is_some = |it: &&Expression| Unary::IsSome.of((*it).clone());
        let present = self.nullable.iter().filter(|_| guards).map(is_some);
        let plain = Expression::and(std::iter::once(self.comparison.clone()).chain(present));
        match (self.how, &self.nullable[..]) {
            (Comparison::Equal, [_]) => plain,
            (_, [only]) => {
                Expression::or([self.comparison, Unary::Not.of(is_some(only)), atom.clone()])
            }
            _ => Expression::or([plain, atom.clone()]),
        }
    }
}
