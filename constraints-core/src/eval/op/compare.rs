//! `== != < <= > >=`, `least` and `greatest`.

use std::cmp::Ordering;

use super::widen::{Common, meet};
use crate::eval::kind::{Kind, Ordered};
use crate::eval::outcome::Absent;
use crate::eval::term::{Effect, Mode, Term, Truth};
use crate::sql::expression::{Binary, Comparison};

#[inline]
fn equality<M: Mode, K: Kind>(
    how: Comparison,
    left: &Term<'_, M, K>,
    right: &Term<'_, M, K>,
) -> Truth<M> {
    left.strict_with(
        right,
        Effect::Pure,
        |left, right| Ok(K::equal(left, right) == (how == Comparison::Equal)),
        |left, right| Binary::Compare(how, K::TYPE).of(left, right),
    )
}

#[inline]
pub fn eq<M: Mode, L: Common<R>, R: Kind>(
    left: &Term<'_, M, L>,
    right: &Term<'_, M, R>,
) -> Truth<M> {
    let (left, right) = meet(left, right);
    equality(Comparison::Equal, &left, &right)
}

#[inline]
pub fn ne<M: Mode, L: Common<R>, R: Kind>(
    left: &Term<'_, M, L>,
    right: &Term<'_, M, R>,
) -> Truth<M> {
    let (left, right) = meet(left, right);
    equality(Comparison::Unequal, &left, &right)
}

macro_rules! orders {
    ($($function:ident $how:ident)*) => {$(
        #[inline]
        fn $function<M: Mode>(left: &Term<'_, M, Self>, right: &Term<'_, M, R>) -> Truth<M> {
            Self::compare(Comparison::$how, left, right)
        }
    )*};
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be ordered against `{R}`",
    label = "`{Self}` on one side, `{R}` on the other",
    note = "both sides need the same type; integers widen by themselves, and `as` converts other numbers",
    note = "`timestamp(\"..\")` has a time zone only if it ends in `Z` or an offset",
    note = "enums, arrays and JSON have no order: use `==` or `matches!`"
)]
pub trait Order<R: Kind>: Kind {
    fn compare<M: Mode>(
        how: Comparison,
        left: &Term<'_, M, Self>,
        right: &Term<'_, M, R>,
    ) -> Truth<M>;

    orders!(lt Less le AtMost gt Greater ge AtLeast);
}

#[diagnostic::do_not_recommend]
impl<L: Common<R, Out: Ordered>, R: Kind> Order<R> for L {
    #[inline]
    fn compare<M: Mode>(
        how: Comparison,
        left: &Term<'_, M, L>,
        right: &Term<'_, M, R>,
    ) -> Truth<M> {
        let (left, right) = meet(left, right);
        left.strict_with(
            &right,
            Effect::Pure,
            |left, right| Ok(how.accepts(L::Out::order(left, right))),
            |left, right| Binary::Compare(how, L::Out::TYPE).of(left, right),
        )
    }
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` and `{R}` have no least or greatest",
    label = "`{Self}` on one side, `{R}` on the other",
    note = "both need the same type, and one that `<` can compare"
)]
pub trait Extreme<R: Kind>: Kind {
    type Out: Kind;

    fn extreme<'t, M: Mode>(
        left: &'t Term<'_, M, Self>,
        right: &'t Term<'_, M, R>,
        wanted: Ordering,
    ) -> Term<'t, M, Self::Out>;
}

#[diagnostic::do_not_recommend]
impl<L: Common<R, Out: Ordered>, R: Kind> Extreme<R> for L {
    type Out = <L as Common<R>>::Out;

    /// Both are evaluated, NULL is passed over, and of two that are equal the first is taken.
    #[inline]
    fn extreme<'t, M: Mode>(
        left: &'t Term<'_, M, L>,
        right: &'t Term<'_, M, R>,
        wanted: Ordering,
    ) -> Term<'t, M, Self::Out> {
        let (left, right) = meet(left, right);
        let operator = if wanted.is_lt() { Binary::Least } else { Binary::Greatest };
        let tree = M::combine([&left.tree, &right.tree], |[left, right]| {
            operator(Self::Out::TYPE).of(left, right)
        });
        let value = match (left.value, right.value) {
            (Ok(a), Ok(b)) => Ok(if Self::Out::order(&b, &a) == wanted { b } else { a }),
            (Err(Absent::Null), other) | (other, Err(Absent::Null)) => other,
            (a, b) => Err(Effect::Pure.of(a.err(), b.err())),
        };
        Term::new(value, left.constant && right.constant, tree)
    }
}

#[inline]
pub fn least<'t, M: Mode, L: Extreme<R>, R: Kind>(
    left: &'t Term<'_, M, L>,
    right: &'t Term<'_, M, R>,
) -> Term<'t, M, L::Out> {
    L::extreme(left, right, Ordering::Less)
}

#[inline]
pub fn greatest<'t, M: Mode, L: Extreme<R>, R: Kind>(
    left: &'t Term<'_, M, L>,
    right: &'t Term<'_, M, R>,
) -> Term<'t, M, L::Out> {
    L::extreme(left, right, Ordering::Greater)
}
