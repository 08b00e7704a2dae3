//! Binary operators and `as`.

use proc_macro2::Span;
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::{BinOp, Expr, ExprBinary, ExprCast};

use super::lower::Scope;
use super::number::Number;
use super::{Argument, Cost, Form, Gives, Node, Tree, ungrouped};
use crate::errors::Checked;
use crate::integer;

impl Scope<'_> {
    /// Operators group to the left, so a long chain is walked with a loop, not the stack.
    pub(super) fn chain(&self, last: &ExprBinary) -> Checked<Tree> {
        let mut links = vec![last];
        let mut first = ungrouped(&last.left);
        while let Expr::Binary(link) = first {
            links.push(link);
            first = ungrouped(&link.left);
        }
        links.into_iter().rev().fold(self.lower(first), |left, link| {
            let right = self.lower(&link.right);
            self.binary(link.op, left?, right?)
        })
    }

    fn binary(&self, op: BinOp, left: Tree, right: Tree) -> Checked<Tree> {
        let span = op.span();
        let refuse = |advice: &str| Err(self.errors.over(op, advice));
        let is_literal =
            |side: &Tree| side.untyped && !side.optional || side.gives() == Gives::Text;
        match op {
            BinOp::And(_) => Ok(Node::logic(span, "and", [left, right])),
            BinOp::Or(_) => Ok(Node::logic(span, "or", [left, right])),
            BinOp::BitXor(_) => Ok(Node::logic(span, "xor", [left, right])),
            _ if left.gives() == Gives::Json && is_literal(&right) && !right.has_raw_sql() => {
                refuse(
                    "take the value out of the JSON first, with `.as_str()`, `.as_f64()` or `.as_bool()`",
                )
            }
            BinOp::Eq(_) => Ok(equality(span, true, &left, &right)),
            BinOp::Ne(_) => Ok(equality(span, false, &left, &right)),
            _ if left.is_spelt_as_option() || right.is_spelt_as_option() => refuse(
                "this works on an `Option`'s value: write that without `Some`, and test `None` with `.is_none()`",
            ),
            BinOp::Lt(_) => Ok(compare(span, "Order::lt", &left, &right)),
            BinOp::Le(_) => Ok(compare(span, "Order::le", &left, &right)),
            BinOp::Gt(_) => Ok(compare(span, "Order::gt", &left, &right)),
            BinOp::Ge(_) => Ok(compare(span, "Order::ge", &left, &right)),
            BinOp::Mul(_) | BinOp::Div(_) | BinOp::Rem(_)
                if [&left, &right].iter().any(|side| side.gives() == Gives::Length) =>
            {
                refuse("compute the number inside the length of time, as in `days(7 * weeks)`")
            }
            BinOp::Div(_) | BinOp::Rem(_) if matches!(right.form, Form::Number(number) if number.is_zero()) => {
                Err(self
                    .errors
                    .at(right.span, "this divides by zero, so every row would be refused"))
            }
            BinOp::Add(_) => Ok(arithmetic(span, "Add::apply", i64::checked_add, left, right)),
            BinOp::Sub(_) => Ok(arithmetic(span, "Subtract::apply", i64::checked_sub, left, right)),
            BinOp::Mul(_) => Ok(arithmetic(span, "Multiply::apply", i64::checked_mul, left, right)),
            // What `1 / 2` is depends on the type that it takes.
            BinOp::Div(_) => Ok(arithmetic(span, "Divide::apply", |_, _| None, left, right)),
            BinOp::Rem(_) => Ok(arithmetic(span, "Remainder::apply", |_, _| None, left, right)),
            BinOp::BitAnd(_) => refuse("a rule has no `&`; write `&&`"),
            BinOp::BitOr(_) => refuse("a rule has no `|`; write `||`"),
            _ => refuse("a rule does not have this operator; for bits, write `sql(\"..\")`"),
        }
    }

    pub(super) fn cast(&self, cast: &ExprCast) -> Checked<Tree> {
        let (span, value) = (cast.as_token.span, self.lower(&cast.expr));
        let written = cast.ty.to_token_stream().to_string();
        if integer::instead_of(&written).is_some() {
            let advice =
                "integers widen by themselves, so remove the cast, or write `as i32` or `as i64`";
            return Err(self
                .errors
                .over(&cast.ty, format!("PostgreSQL cannot compute in `{written}`; {advice}")));
        }
        let witness = Node::new(span, Form::Witness(cast.ty.clone()));
        Ok(Node::call(
            span,
            "cast",
            vec![Argument::Any(witness), Argument::Any(value?)],
            Gives::Other,
            Cost::Raises,
        ))
    }
}

fn arithmetic(
    span: Span,
    function: &'static str,
    fold: fn(i64, i64) -> Option<i64>,
    left: Tree,
    right: Tree,
) -> Tree {
    // Folded here, `60 * 60 * 24` is checked against its neighbour's range as one literal.
    if let (Form::Number(Number::Whole(a)), Form::Number(Number::Whole(b))) =
        (&left.form, &right.form)
        && let Some(folded) = fold(*a, *b)
    {
        return Node::new(left.span, Form::Number(Number::Whole(folded)));
    }
    // In `now() + days(1)`, the left takes its type from the column, not from the right.
    let moves_a_moment = right.gives() == Gives::Length && matches!(left.form, Form::Adopting(..));
    let right = if moves_a_moment { Argument::Any(right) } else { Argument::Peer(right) };
    Node::call(span, function, vec![Argument::Peer(left), right], Gives::Peer, Cost::Raises)
}

/// A comparison. A count of characters is told what it is compared with, so that it need not be exact.
pub(super) fn compare(span: Span, function: &'static str, left: &Tree, right: &Tree) -> Tree {
    let against = |count: &Tree, bound: &Tree| match (&count.form, &bound.form) {
        (
            Form::Call(call),
            Form::Number(Number::Whole(_)) | Form::Constant(_) | Form::Field(..),
        ) if let ("char_count", [Argument::Exactly(_, text)]) =
            (call.function, call.arguments.as_slice()) =>
        {
            let arguments =
                vec![Argument::Exactly(Gives::Text, text.clone()), Argument::Any(bound.clone())];
            Node::call(count.span, "char_count_against", arguments, Gives::Other, Cost::Cheap)
        }
        _ => count.clone(),
    };
    Node::test(span, function, [against(left, right), against(right, left)])
}

/// `==`, or `!=`. Where a side is written with `None` or `Some(..)`, it is never unknown, as in Rust.
pub(super) fn equality(span: Span, equal: bool, left: &Tree, right: &Tree) -> Tree {
    let null_test =
        |value: &Tree| Node::test(span, if equal { "is_none" } else { "is_some" }, [value.clone()]);
    let distinct = || Node::test(span, "is_distinct_from", [left.clone(), right.clone()]);
    match (&left.form, &right.form) {
        (_, Form::Adopting("none", _)) => null_test(left),
        (Form::Adopting("none", _), _) => null_test(right),
        _ if !left.optional && !right.optional => {
            compare(span, if equal { "eq" } else { "ne" }, left, right)
        }
        _ if equal => Node::logic(span, "not", [distinct()]),
        _ => distinct(),
    }
}
