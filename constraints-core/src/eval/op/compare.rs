//! `== != < <= > >=`.

use std::cmp::Ordering;

use super::widen::{Common, meet};
use crate::eval::kind::{Kind, Ordered};
use crate::eval::term::{Effect, Mode, Term, Truth};
use crate::report::wording::counted;
use crate::sql::fragment::{Binding, Form, Fragment, Gist};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    #[inline]
    fn accepts(self, order: Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::Unequal => order.is_ne(),
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::AtLeast => order.is_ge(),
        }
    }

    /// Its SQL, its opposite, and what it becomes when the operands change sides.
    fn facts(self) -> (&'static str, Self, Self) {
        match self {
            Self::Equal => ("=", Self::Unequal, self),
            Self::Unequal => ("<>", Self::Equal, self),
            Self::Less => ("<", Self::AtLeast, Self::Greater),
            Self::AtMost => ("<=", Self::Greater, Self::AtLeast),
            Self::Greater => (">", Self::AtMost, Self::Less),
            Self::AtLeast => (">=", Self::Less, Self::AtMost),
        }
    }

    fn demand(self, subject: &Gist, object: &str, in_time: bool) -> Option<String> {
        // For a value, a moment and a count.
        let [value, moment, count] = match self {
            Self::Equal => ["be", "be", "have exactly"],
            Self::Unequal => ["not be", "not be", "not have exactly"],
            Self::Less => ["be less than", "be before", "have fewer than"],
            Self::AtMost => ["be at most", "not be after", "have at most"],
            Self::Greater => ["be greater than", "be after", "have more than"],
            Self::AtLeast => ["be at least", "not be before", "have at least"],
        };
        Some(match (subject, object) {
            (Gist::Count { of, unit }, _) => format!("{of} must {count} {}", counted(object, unit)),
            (Gist::Trimmed(name), "\"\"") => format!("{name} must {value} blank"),
            (_, "\"\"") => format!("{} must {value} empty", subject.name()?),
            _ => format!(
                "{} must {} {object}",
                subject.name()?,
                if in_time { moment } else { value }
            ),
        })
    }

    fn gist(self, left: &Gist, right: &Gist, in_time: bool) -> Option<Gist> {
        let (_, opposite, mirrored) = self.facts();
        if left.constant().is_some() && right.constant().is_none() {
            return mirrored.gist(right, left, in_time);
        }
        if let (Gist::Trimmed(name), Gist::Value(same)) | (Gist::Value(name), Gist::Trimmed(same)) =
            (left, right)
            && name == same
        {
            let padded = Gist::must(left, "have padding at its start or end");
            return (self == Self::Equal).then(|| padded.negated());
        }
        // `name == name.to_lowercase()` would say "name must be name in lower case".
        if let Some(how) = left
            .name()
            .zip(right.name())
            .and_then(|(name, recased)| recased.strip_prefix(name)?.strip_prefix(" in "))
        {
            return (self == Self::Equal).then(|| Gist::must(left, format!("be in {how}")));
        }
        if let (Self::Equal | Self::Unequal, Some((left, right))) =
            (self, left.name().zip(right.name()))
        {
            let same = Gist::claim(
                format!("{left} and {right} must be the same"),
                format!("{left} and {right} must differ"),
            );
            return Some(if self == Self::Equal { same } else { same.negated() });
        }
        let bound = right.words()?;
        let claim =
            Gist::claim(self.demand(left, bound, in_time)?, opposite.demand(left, bound, in_time)?);
        Some(Gist::Bound {
            subject: Box::new(left.clone()),
            bound: bound.to_owned(),
            claim: Box::new(claim),
        })
    }

    pub(super) fn write(
        self,
        [left, right]: [Fragment; 2],
        collation: &str,
        in_time: bool,
    ) -> Fragment {
        let gist = self.gist(&left.gist, &right.gist, in_time).unwrap_or_default();
        // BETWEEN takes no COLLATE.
        let is_literal = matches!(right.form, Form::Literal) && collation.is_empty();
        let subject = left.operand(Binding::Access);
        let object =
            right.operand(if collation.is_empty() { Binding::Access } else { Binding::Atom })
                + collation;
        let (sql, opposite, _) = self.facts();
        let comparison =
            Fragment::predicate(&subject, [sql, opposite.facts().0], &object).meaning(gist);
        if is_literal {
            comparison.shaped(Form::Comparison { subject, operator: sql, literal: object })
        } else {
            comparison
        }
    }
}

/// The operands of a comparison, without the casts that make no difference to it.
pub(super) fn compared<K: Kind>(left: Fragment, right: Fragment) -> [Fragment; 2] {
    if K::BARE_IN_COMPARISON {
        [left.bare(), right.bare()]
    } else {
        super::arithmetic::computed::<K>(left, right)
    }
}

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
        |left, right| how.write(compared::<K>(left, right), "", false),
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
            |left, right| {
                how.write(compared::<L::Out>(left, right), L::Out::COLLATION, L::Out::IN_TIME)
            },
        )
    }
}
