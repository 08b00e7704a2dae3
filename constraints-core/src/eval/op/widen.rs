//! Which kinds can meet in one operator, and as what.

use crate::eval::kind::{Days, Duration, Interval, Kind};
use crate::eval::term::{Effect, Mode, Term};
use crate::sql::expression::{TimeUnit, Unary};

#[diagnostic::on_unimplemented(
    message = "`{Self}` and `{R}` do not mix",
    label = "`{Self}` on one side, `{R}` on the other",
    note = "both sides need the same type; integers widen by themselves, and `as` converts other numbers"
)]
pub trait Common<R: Kind>: Kind {
    type Out: Kind;

    fn left<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Term<'t, M, Self::Out>;
    fn right<'t, M: Mode>(term: &'t Term<'_, M, R>) -> Term<'t, M, Self::Out>;
}

/// `Self` is `K`. Were that said in the impl below, the compiler would infer the right operand's
/// kind from the left one's, and report a mismatch of internal types in place of the message above.
pub trait Is<K: Kind>: Kind {
    fn view<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Term<'t, M, K>;
}

impl<K: Kind> Is<K> for K {
    #[inline]
    fn view<'t, M: Mode>(term: &'t Term<'_, M, K>) -> Term<'t, M, K> {
        term.view()
    }
}

#[diagnostic::do_not_recommend]
impl<K: Kind, R: Is<K>> Common<R> for K {
    type Out = K;

    #[inline]
    fn left<'t, M: Mode>(term: &'t Term<'_, M, K>) -> Term<'t, M, K> {
        term.view()
    }

    #[inline]
    fn right<'t, M: Mode>(term: &'t Term<'_, M, R>) -> Term<'t, M, K> {
        <R as Is<K>>::view(term)
    }
}

/// A kind whose every value `To` holds exactly.
#[diagnostic::on_unimplemented(
    message = "this gives `{Self}`, but the column holds `{To}`",
    label = "not a `{To}`",
    note = "`as` converts between numbers; a default for JSON is SQL, as in `sql(\"'{{}}'\")`"
)]
pub trait Widen<To: Kind>: Kind {
    fn widen<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Term<'t, M, To>;
}

#[diagnostic::do_not_recommend]
impl<K: Kind> Widen<K> for K {
    #[inline]
    fn widen<'t, M: Mode>(term: &'t Term<'_, M, K>) -> Term<'t, M, K> {
        term.view()
    }
}

macro_rules! widens {
    ($($narrow:ty),* => $wide:ty, $convert:expr) => {
        $(widens!($narrow => $wide, $convert, |it| Unary::Widen(<$wide>::TYPE).of(it));)*
    };
    ($narrow:ty => $wide:ty, $convert:expr, $build:expr) => {
        #[diagnostic::do_not_recommend]
        impl Widen<$wide> for $narrow {
            #[inline]
            fn widen<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Term<'t, M, $wide> {
                term.strict(Effect::Pure, |value| Ok($convert(*value)), $build)
            }
        }

        widens!(@meet $narrow, $wide => $wide);
        widens!(@meet $wide, $narrow => $wide);
    };
    (@meet $left:ty, $right:ty => $wide:ty) => {
        #[diagnostic::do_not_recommend]
        impl Common<$right> for $left {
            type Out = $wide;

            #[inline]
            fn left<'t, M: Mode>(term: &'t Term<'_, M, $left>) -> Term<'t, M, $wide> {
                <$left as Widen<$wide>>::widen(term)
            }

            #[inline]
            fn right<'t, M: Mode>(term: &'t Term<'_, M, $right>) -> Term<'t, M, $wide> {
                <$right as Widen<$wide>>::widen(term)
            }
        }
    };
}

widens!(i16 => i32, i32::from);
widens!(i16, i32 => i64, i64::from);
widens!(f32 => f64, f64::from);
#[cfg(feature = "decimal")]
widens!(i16, i32, i64 => crate::eval::kind::Decimal, |whole| crate::eval::kind::Numeric::new(i128::from(whole), 0));
widens!(Days => Duration, |days| Interval::new(0, days, 0), |days| Unary::Interval(TimeUnit::Day).of(days));
widens!(Days => Interval, |days| Interval::new(0, days, 0), |days| Unary::Interval(TimeUnit::Day).of(days));
widens!(Duration => Interval, std::convert::identity, |length| length);

/// The value of a default or a generated column, as the column's kind.
#[inline]
pub fn assign<'t, M: Mode, To: Kind, K: Widen<To>>(
    _column: &Term<'_, M, To>,
    value: &'t Term<'_, M, K>,
) -> Term<'t, M, To> {
    K::widen(value)
}

/// Both operands as their common kind.
#[inline]
pub(super) fn meet<'t, M: Mode, L: Common<R>, R: Kind>(
    left: &'t Term<'_, M, L>,
    right: &'t Term<'_, M, R>,
) -> (Term<'t, M, L::Out>, Term<'t, M, L::Out>) {
    (L::left(left), L::right(right))
}
