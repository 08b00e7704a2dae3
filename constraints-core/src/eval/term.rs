//! An expression, evaluated and written out by the same code.
//!
//! A model's rules are one function, generic over a [`Mode`]. Each operator in it computes a value
//! and builds its SQL. Under [`Run`] the SQL is `()` and compiles to nothing. Under [`Write`] the
//! columns have no values, so only constants are evaluated, and those are written as their results.
//! The server would fold them too; folding them here first means that both sides run the same thing.
//!
//! What every rule passes through is always inlined in release builds, since a term that stays in
//! memory costs more than the comparison on it. In debug builds that would overflow the stack.

use std::rc::Rc;

use crate::eval::kind::Kind;
use crate::eval::outcome::{Absent, Outcome};
use crate::sql::fragment::{Binding, Fragment};

pub trait Mode: 'static {
    type Sql: Clone;

    const WRITES: bool;

    /// A fragment made from others, whose errors and flaws it takes on.
    fn combine<const N: usize>(
        parts: [&Self::Sql; N],
        build: impl FnOnce([Fragment; N]) -> Fragment,
    ) -> Self::Sql;

    /// As [`Self::combine`], for any number of parts.
    fn combine_all<'s>(
        parts: impl Iterator<Item = &'s Self::Sql>,
        build: impl FnOnce(Vec<Fragment>) -> Fragment,
    ) -> Self::Sql;
}

/// Evaluates.
pub enum Run {}

impl Mode for Run {
    type Sql = ();

    const WRITES: bool = false;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn combine<const N: usize>(_: [&(); N], _: impl FnOnce([Fragment; N]) -> Fragment) {}

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn combine_all<'s>(_: impl Iterator<Item = &'s ()>, _: impl FnOnce(Vec<Fragment>) -> Fragment) {
    }
}

/// Writes SQL.
pub enum Write {}

impl Mode for Write {
    /// Behind a pointer, because a walk keeps every term of a rule on the stack.
    type Sql = Rc<Fragment>;

    const WRITES: bool = true;

    fn combine<const N: usize>(
        parts: [&Self::Sql; N],
        build: impl FnOnce([Fragment; N]) -> Fragment,
    ) -> Self::Sql {
        inherit(build(parts.map(|part| Fragment::clone(part))), &parts)
    }

    fn combine_all<'s>(
        parts: impl Iterator<Item = &'s Self::Sql>,
        build: impl FnOnce(Vec<Fragment>) -> Fragment,
    ) -> Self::Sql {
        let parts: Vec<&Self::Sql> = parts.collect();
        inherit(build(parts.iter().map(|part| Fragment::clone(part)).collect()), &parts)
    }
}

fn inherit(mut whole: Fragment, parts: &[&Rc<Fragment>]) -> Rc<Fragment> {
    whole.raises |= parts.iter().any(|part| part.raises);
    whole.flaw = whole.flaw.or_else(|| parts.iter().find_map(|part| part.flaw.clone()));
    Rc::new(whole)
}

pub struct Term<'a, M: Mode, K: Kind> {
    pub(crate) value: Outcome<K::Value<'a>>,
    /// Whether the server folds it before it looks at a row.
    pub(crate) constant: bool,
    pub(crate) sql: M::Sql,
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
    pub(crate) fn new(value: Outcome<K::Value<'a>>, constant: bool, sql: M::Sql) -> Self {
        let folds = M::WRITES && constant && !matches!(value, Err(Absent::Left | Absent::Risky));
        if folds { Self::constant(value) } else { Self { value, constant, sql } }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn constant(value: Outcome<K::Value<'a>>) -> Self {
        let sql = M::combine([], |[]| folded::<K>(&value));
        Self { value, constant: true, sql }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn variable(value: Outcome<K::Value<'a>>, sql: M::Sql) -> Self {
        Self { value, constant: false, sql }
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
    fn is_constant_null(&self) -> bool {
        self.constant && matches!(self.value, Err(Absent::Null))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn view(&self) -> Term<'_, M, K> {
        let value = match &self.value {
            Ok(value) => Ok(K::view(value)),
            Err(absent) => Err(*absent),
        };
        Term { value, constant: self.constant, sql: self.sql.clone() }
    }

    /// Applies an operator that gives NULL for NULL.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn strict<'t, 'o, O: Kind>(
        &'t self,
        effect: Effect,
        evaluate: impl FnOnce(&'t K::Value<'a>) -> Outcome<O::Value<'o>>,
        write: impl FnOnce(Fragment) -> Fragment,
    ) -> Term<'o, M, O> {
        let value = match &self.value {
            Ok(value) => evaluate(value),
            Err(absent) => Err(effect.of(Some(*absent), None)),
        };
        Term::new(value, self.constant, M::combine([&self.sql], |[only]| effect.mark(write(only))))
    }

    /// Applies an operator that gives NULL if either operand is NULL.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn strict_with<'t, 'r, 'o, R: Kind, O: Kind>(
        &'t self,
        right: &'t Term<'r, M, R>,
        effect: Effect,
        evaluate: impl FnOnce(&'t K::Value<'a>, &'t R::Value<'r>) -> Outcome<O::Value<'o>>,
        write: impl FnOnce(Fragment, Fragment) -> Fragment,
    ) -> Term<'o, M, O> {
        let value = match (&self.value, &right.value) {
            (Ok(left), Ok(right)) => evaluate(left, right),
            // The server folds this without evaluating the other operand.
            _ if self.is_constant_null() || right.is_constant_null() => {
                return Term::constant(Err(Absent::Null));
            }
            _ => Err(effect.of(self.absent(), right.absent())),
        };
        let sql =
            M::combine([&self.sql, &right.sql], |[left, right]| effect.mark(write(left, right)));
        Term::new(value, self.constant && right.constant, sql)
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

    fn mark(self, fragment: Fragment) -> Fragment {
        if self == Self::Raises { fragment.raising() } else { fragment }
    }
}

fn folded<K: Kind>(value: &Outcome<K::Value<'_>>) -> Fragment {
    let mut null = Fragment::new(format!("NULL::{}", K::TYPE.sql()), Binding::Atom);
    null.flaw = match value {
        Ok(value) => return K::literal(value),
        Err(Absent::Null) => None,
        // The server would refuse every row, even where the part is never reached.
        Err(Absent::Raised(error)) => Some(format!("a constant in it {}", error.describe())),
        Err(Absent::Left | Absent::Risky) => {
            Some("a constant in it is too large to write".to_owned())
        }
    };
    null
}
