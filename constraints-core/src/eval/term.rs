//! An expression, evaluated and built as a tree by the same code.
//!
//! A model's rules are one function, generic over a [`Mode`]. Each operator in it computes a value
//! and builds its node. Under [`Run`] the tree is `()` and compiles to nothing. Under [`Build`] the
//! columns have no values, so only constants are evaluated, and those become literals.
//! The server would fold them too; folding them here first means that both sides run the same thing.
//!
//! What every rule passes through is always inlined in release builds, since a term that stays in
//! memory costs more than the comparison on it. In debug builds that would overflow the stack.

use crate::eval::kind::Kind;
use crate::eval::outcome::{Absent, Outcome};
use crate::sql::expression::{Expression, Leaf};

pub trait Mode: 'static {
    type Tree: Clone;

    const BUILDS: bool;

    /// A node over these operands.
    fn combine<const N: usize>(
        parts: [&Self::Tree; N],
        build: impl FnOnce([Expression; N]) -> Expression,
    ) -> Self::Tree;

    /// As [`Self::combine`], for any number of parts.
    fn combine_all<'s>(
        parts: impl Iterator<Item = &'s Self::Tree>,
        build: impl FnOnce(Vec<Expression>) -> Expression,
    ) -> Self::Tree;
}

/// Evaluates.
pub enum Run {}

impl Mode for Run {
    type Tree = ();

    const BUILDS: bool = false;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn combine<const N: usize>(_: [&(); N], _: impl FnOnce([Expression; N]) -> Expression) {}

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn combine_all<'s>(
        _: impl Iterator<Item = &'s ()>,
        _: impl FnOnce(Vec<Expression>) -> Expression,
    ) {
    }
}

/// Builds the tree.
pub enum Build {}

impl Mode for Build {
    type Tree = Expression;

    const BUILDS: bool = true;

    fn combine<const N: usize>(
        parts: [&Self::Tree; N],
        build: impl FnOnce([Expression; N]) -> Expression,
    ) -> Self::Tree {
        build(parts.map(Expression::clone))
    }

    fn combine_all<'s>(
        parts: impl Iterator<Item = &'s Self::Tree>,
        build: impl FnOnce(Vec<Expression>) -> Expression,
    ) -> Self::Tree {
        build(parts.cloned().collect())
    }
}

pub struct Term<'a, M: Mode, K: Kind> {
    pub(crate) value: Outcome<K::Value<'a>>,
    /// Whether the server folds it before it looks at a row.
    pub(crate) constant: bool,
    pub(crate) tree: M::Tree,
}

/// A condition.
pub type Truth<M> = Term<'static, M, bool>;

/// Whether an operator can raise an error of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    Pure,
    Raises,
}

impl<'a, M: Mode, K: Kind> Term<'a, M, K> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn new(value: Outcome<K::Value<'a>>, constant: bool, tree: M::Tree) -> Self {
        let folds = M::BUILDS && constant && !matches!(value, Err(Absent::Left | Absent::Risky));
        if folds { Self::constant(value) } else { Self { value, constant, tree } }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn constant(value: Outcome<K::Value<'a>>) -> Self {
        let tree = M::combine([], |[]| folded::<K>(&value));
        Self { value, constant: true, tree }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn variable(value: Outcome<K::Value<'a>>, tree: M::Tree) -> Self {
        Self { value, constant: false, tree }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn absent(&self) -> Option<Absent> {
        match &self.value {
            Ok(_) => None,
            Err(absent) => Some(*absent),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn may_raise(&self) -> bool {
        matches!(self.value, Err(Absent::Risky | Absent::Raised(_)))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn is_constant_null(&self) -> bool {
        self.constant && matches!(self.value, Err(Absent::Null))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn view(&self) -> Term<'_, M, K> {
        let value = match &self.value {
            Ok(value) => Ok(K::view(value)),
            Err(absent) => Err(*absent),
        };
        Term { value, constant: self.constant, tree: self.tree.clone() }
    }

    /// Applies an operator that gives NULL for NULL.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn strict<'t, 'o, O: Kind>(
        &'t self,
        effect: Effect,
        evaluate: impl FnOnce(&'t K::Value<'a>) -> Outcome<O::Value<'o>>,
        build: impl FnOnce(Expression) -> Expression,
    ) -> Term<'o, M, O> {
        let value = match &self.value {
            Ok(value) => evaluate(value),
            Err(absent) => Err(effect.of(Some(*absent), None)),
        };
        Term::new(value, self.constant, M::combine([&self.tree], |[only]| build(only)))
    }

    /// Applies an operator that gives NULL if either operand is NULL.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn strict_with<'t, 'r, 'o, R: Kind, O: Kind>(
        &'t self,
        right: &'t Term<'r, M, R>,
        effect: Effect,
        evaluate: impl FnOnce(&'t K::Value<'a>, &'t R::Value<'r>) -> Outcome<O::Value<'o>>,
        build: impl FnOnce(Expression, Expression) -> Expression,
    ) -> Term<'o, M, O> {
        let value = match (&self.value, &right.value) {
            (Ok(left), Ok(right)) => evaluate(left, right),
            // The server folds this without evaluating the other operand.
            _ if self.is_constant_null() || right.is_constant_null() => {
                return Term::constant(Err(Absent::Null));
            }
            _ => Err(effect.of(self.absent(), right.absent())),
        };
        let tree = M::combine([&self.tree, &right.tree], |[left, right]| build(left, right));
        Term::new(value, self.constant && right.constant, tree)
    }
}

impl Effect {
    /// The result of a strict operator when an operand has no value. Both are evaluated, in order.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn of(self, left: Option<Absent>, right: Option<Absent>) -> Absent {
        match (left, right) {
            (Some(first), _) if first.may_raise() => first,
            (_, Some(second)) if second.may_raise() => second,
            (Some(Absent::Null), _) | (_, Some(Absent::Null)) => Absent::Null,
            _ if self == Self::Raises => Absent::Risky,
            _ => Absent::Left,
        }
    }
}

fn folded<K: Kind>(value: &Outcome<K::Value<'_>>) -> Expression {
    let problem = match value {
        Ok(value) => return K::literal(value),
        Err(Absent::Null) => return Leaf::Null(K::TYPE).into(),
        // The server would refuse every row, even where the part is never reached.
        Err(Absent::Raised(error)) => error.describe(),
        Err(Absent::Left | Absent::Risky) => "is too large to write",
    };
    Leaf::Invalid(K::TYPE, format!("a constant in it {problem}")).into()
}
