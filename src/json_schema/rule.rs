//! The pass over a rule's logic. Whatever it does not know may have any truth value.

use std::cell::Cell;

use constraints_core::sql::BaseType;
use constraints_core::sql::expression::{
    Binary, Comparison, Expression, Leaf, Node, Ternary, Unary, Variadic,
};
use serde_json::Value;

use super::condition::Condition;
use super::property::Property;
use super::value::{self, Operand, literal};

/// The pass recurses, and looks at a condition twice for each `if` or `==` around it.
const MOST_STEPS: usize = 400;
const DEEPEST: usize = 48;
/// A count of values is written as the combinations that it allows.
const MOST_COUNTED: usize = 5;

/// The truth values that are asked for.
#[derive(Clone, Copy)]
struct Wanted {
    truth: bool,
    or_null: bool,
}

impl Wanted {
    const TRUE: Self = Self { truth: true, or_null: false };
    const NOT_TRUE: Self = Self { truth: false, or_null: true };
    const NOT_FALSE: Self = Self { truth: true, or_null: true };

    fn negated(self) -> Self {
        Self { truth: !self.truth, ..self }
    }

    /// Of an operand whose NULL is taken as false.
    fn two_valued(self) -> Self {
        if self.truth { Self::TRUE } else { Self::NOT_TRUE }
    }
}

pub struct Pass<'p> {
    /// By the names of their columns.
    properties: &'p [(&'p str, Property)],
    steps: Cell<usize>,
    depth: Cell<usize>,
}

impl<'p> Pass<'p> {
    pub fn new(properties: &'p [(&'p str, Property)]) -> Self {
        Self { properties, steps: Cell::new(0), depth: Cell::new(0) }
    }

    pub fn passes(&self, check: &Expression) -> Condition<'p> {
        self.is(check, Wanted::NOT_FALSE)
    }

    fn property(&self, column: &str) -> Option<&'p Property> {
        self.properties.iter().find(|(name, _)| *name == column).map(|(_, property)| property)
    }

    fn operand(&self, value: &Expression) -> Option<Operand<'p>> {
        Operand::of(value, &|column| self.property(column))
    }

    /// What holds wherever the condition is as wanted, or validation cannot tell.
    fn is(&self, condition: &Expression, wanted: Wanted) -> Condition<'p> {
        self.steps.set(self.steps.get() + 1);
        let depth = self.depth.replace(self.depth.get() + 1);
        let is_small = depth < DEEPEST && self.steps.get() < MOST_STEPS;
        let known = is_small.then(|| self.known(condition, wanted)).flatten();
        self.depth.set(depth);
        known.unwrap_or(Condition::ALWAYS)
    }

    fn known(&self, condition: &Expression, wanted: Wanted) -> Option<Condition<'p>> {
        let truth = wanted.truth;
        let test = |value: &Expression, values: &dyn Fn(&Operand<'p>) -> Option<Value>| {
            let operand = self.operand(value)?;
            let values = values(&operand).unwrap_or(true.into());
            Some(Condition::of(operand.property, wanted.or_null || operand.replaces_null, values))
        };
        match condition.node() {
            Node::Leaf(Leaf::Literal(_, value)) => {
                Some(Condition::constant((value == "true") == truth))
            }
            Node::Leaf(Leaf::Null(_)) => Some(Condition::constant(wanted.or_null)),
            Node::Unary(Unary::Not, inner) => Some(self.is(inner, wanted.negated())),
            Node::Unary(Unary::Holds, inner) => Some(self.is(inner, wanted.two_valued())),
            Node::Unary(Unary::IsSome, value) => self.is_some(value, truth),
            Node::Unary(Unary::IsEmpty(_), value) => test(value, &|it| it.is_empty(truth)),
            Node::Unary(Unary::JsonIs(ty), value) => test(value, &|it| it.json_is(*ty, truth)),
            node @ Node::Variadic(connective @ (Variadic::And | Variadic::Or), ..) => {
                // What follows an error that only the server can foresee is left to the server too.
                let mut is_known = true;
                let parts = node.operands().map(|part| {
                    let known = if is_known { self.is(part, wanted) } else { Condition::ALWAYS };
                    is_known &= !(part.can_raise() && self.may_be_left(part));
                    known
                });
                Some(Condition::connected((*connective == Variadic::And) == truth, parts))
            }
            Node::Ternary(Ternary::If, [test, then, otherwise]) if !self.may_be_left(test) => {
                Some(Condition::all([
                    Condition::any([self.is(test, Wanted::NOT_TRUE), self.is(then, wanted)]),
                    Condition::any([self.is(test, Wanted::TRUE), self.is(otherwise, wanted)]),
                ]))
            }
            Node::Ternary(Ternary::Between(ty), [value, low, high]) => {
                let ends = [(Comparison::AtLeast, low), (Comparison::AtMost, high)];
                let ends =
                    ends.map(|(how, end)| Binary::Compare(how, *ty).of(value.clone(), end.clone()));
                Some(self.is(&Expression::and(ends), wanted))
            }
            Node::Variadic(Variadic::In, value, constants) => {
                let constants: Vec<_> = constants.iter().map(literal).collect::<Option<_>>()?;
                test(value, &|it| it.is_among(&constants, truth))
            }
            Node::Binary(Binary::IsDistinctFrom(ty), [left, right])
                if literal(left).or(literal(right)).is_some() =>
            {
                let equal = Binary::Compare(Comparison::Equal, *ty).of(left.clone(), right.clone());
                Some(self.is(&equal, wanted.negated().two_valued()))
            }
            Node::Binary(Binary::Compare(how, ty), [left, right]) => {
                let how = if truth { *how } else { how.negated() };
                let (value, how, constant) = match (literal(left), literal(right)) {
                    _ if ty.base == BaseType::BOOLEAN && !ty.array => {
                        return self.alike(how, left, right);
                    }
                    (_, Some(constant)) => (left, how, constant),
                    (Some(constant), _) => (right, how.commuted(), constant),
                    _ => {
                        return test(left, &|it| {
                            it.compared_with_itself(how, &self.operand(right)?)
                        });
                    }
                };
                self.counted(value, how, constant.text)
                    .or_else(|| test(value, &|it| it.compared(how, constant)))
            }
            Node::Binary(
                operator @ (Binary::ContainsElement | Binary::ContainsAll(_)),
                [list, value],
            ) if let Node::Leaf(Leaf::Array(ty, elements)) = list.node() => {
                let constants = elements
                    .iter()
                    .map(|it| Some(value::Literal { ty: ty.base, text: it.as_ref()? }));
                let constants: Vec<_> =
                    constants.collect::<Option<_>>().filter(|it: &Vec<_>| !it.is_empty())?;
                test(value, &|it| match operator {
                    Binary::ContainsElement => it.is_among(&constants, truth),
                    _ => it.has_only(&constants).filter(|_| truth),
                })
            }
            Node::Binary(operator, [value, constant]) if *operator != Binary::Coalesce => {
                let constant = literal(constant)?;
                test(value, &|it| it.related(*operator, constant, truth))
            }
            _ => test(condition, &|it| it.is_true(truth)),
        }
    }

    fn is_some(&self, value: &Expression, truth: bool) -> Option<Condition<'p>> {
        let Node::Leaf(Leaf::Column(_, column)) = value.node() else { return None };
        Some(Condition::of(self.property(column)?, !truth, truth.into()))
    }

    /// Two conditions that are equal or unequal, unless one is unknown.
    fn alike(
        &self,
        how: Comparison,
        left: &Expression,
        right: &Expression,
    ) -> Option<Condition<'p>> {
        let same = Wanted { truth: how == Comparison::Equal, or_null: true };
        (!how.is_ordering() && !self.may_be_left(left) && !self.may_be_left(right)).then(|| {
            Condition::all([
                Condition::any([self.is(left, Wanted::NOT_TRUE), self.is(right, same)]),
                Condition::any([self.is(left, Wanted::NOT_FALSE), self.is(right, same.negated())]),
            ])
        })
    }

    fn counted(&self, count: &Expression, how: Comparison, limit: &str) -> Option<Condition<'p>> {
        let node @ Node::Variadic(Variadic::CountSome, ..) = count.node() else { return None };
        let (values, limit): (Vec<_>, i64) = (node.operands().collect(), limit.parse().ok()?);
        if values.len() > MOST_COUNTED || self.may_be_left(count) {
            return None;
        }
        let allowed = (0..1_u32 << values.len())
            .filter(|given| how.accepts(i64::from(given.count_ones()).cmp(&limit)));
        Some(Condition::any(allowed.map(|given| {
            let each =
                values.iter().enumerate().map(|(at, it)| self.is_some(it, given >> at & 1 == 1));
            Condition::all(each.flatten())
        })))
    }

    /// Whether validation may leave its value to the server.
    fn may_be_left(&self, value: &Expression) -> bool {
        value.nodes().any(|node| match node {
            Node::Leaf(Leaf::Column(_, name)) => {
                self.property(name).is_none_or(|it| it.is_optional)
            }
            Node::Leaf(leaf) => {
                !matches!(leaf, Leaf::Literal(..) | Leaf::Null(_) | Leaf::Array(..))
            }
            Node::Unary(operator, _) => matches!(operator, Unary::ChangeCase(_) | Unary::Cast(..)),
            Node::Binary(Binary::Arithmetic(_, ty), _) => !ty.base.is_integer(),
            Node::Binary(operator, _) => matches!(
                operator,
                Binary::Matches
                    | Binary::MatchesIgnoringCase
                    | Binary::LikeIgnoringCase
                    | Binary::JsonFieldText
            ),
            Node::Ternary(..) | Node::Variadic(..) => false,
        })
    }
}
