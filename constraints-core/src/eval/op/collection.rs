//! Length, containment and overlap, and their meaning for text, bytes and arrays.

use std::borrow::Cow;

use super::text::{contains_text, size};
use super::widen::{Common, meet};
use crate::eval::kind::{Elements, Kind, Scalar};
use crate::eval::outcome::{Absent, Outcome};
use crate::eval::term::{Effect, Mode, Run, Term, Truth};
use crate::sql::expression::{Binary, Measure, Unary};

#[diagnostic::on_unimplemented(
    message = "`{Self}` has no length",
    label = "not text, bytes or an array",
    note = "to test an `Option`, use `.is_some()` or `.is_none()`"
)]
pub trait Sequence: Kind {
    const MEASURE: Measure;

    fn length(value: &Self::Value<'_>) -> usize;
}

#[diagnostic::do_not_recommend]
impl Sequence for String {
    const MEASURE: Measure = Measure::Bytes;

    #[inline]
    fn length(value: &Cow<'_, str>) -> usize {
        value.len()
    }
}

#[diagnostic::do_not_recommend]
impl Sequence for Vec<u8> {
    const MEASURE: Measure = Measure::Bytes;

    #[inline]
    fn length(value: &Cow<'_, [u8]>) -> usize {
        value.len()
    }
}

#[diagnostic::do_not_recommend]
impl<K: Scalar> Sequence for Vec<K> {
    const MEASURE: Measure = Measure::Elements;

    #[inline]
    fn length(value: &Self::Value<'_>) -> usize {
        value.list().count()
    }
}

#[inline]
pub fn len<M: Mode, K: Sequence>(term: &Term<'_, M, K>) -> Term<'static, M, i32> {
    term.strict(
        Effect::Pure,
        |value| size(K::length(value)),
        |value| Unary::Count(K::MEASURE).of(value),
    )
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be empty",
    label = "not text, bytes, an array or a range",
    note = "to test an `Option`, use `.is_some()` or `.is_none()`"
)]
pub trait MayBeEmpty: Kind {
    fn is_empty<M: Mode>(term: &Term<'_, M, Self>) -> Truth<M>;
}

#[diagnostic::do_not_recommend]
impl<K: Sequence> MayBeEmpty for K {
    #[inline]
    fn is_empty<M: Mode>(term: &Term<'_, M, K>) -> Truth<M> {
        term.strict(
            Effect::Pure,
            |value| Ok(K::length(value) == 0),
            |value| Unary::IsEmpty(K::TYPE).of(value),
        )
    }
}

#[inline]
pub fn is_empty<M: Mode, K: MayBeEmpty>(term: &Term<'_, M, K>) -> Truth<M> {
    K::is_empty(term)
}

#[diagnostic::on_unimplemented(
    message = "expected an array, found `{Self}`",
    label = "this needs a `Vec`"
)]
pub trait IsArray: Kind {
    type Element: Scalar;

    fn require<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Term<'t, M, Vec<Self::Element>>;
}

#[diagnostic::do_not_recommend]
impl<K: Scalar> IsArray for Vec<K> {
    type Element = K;

    #[inline]
    fn require<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Term<'t, M, Self> {
        term.view()
    }
}

#[inline]
pub fn array_length<M: Mode, K: IsArray>(array: &Term<'_, M, K>) -> Term<'static, M, i32> {
    let length = |elements: &Elements<'_, K::Element>| match elements.list().count() {
        0 => Err(Absent::Null),
        count => size(count),
    };
    K::require(array).strict(Effect::Pure, length, |array| Unary::ArrayLength.of(array))
}

/// Here NULL is in no array, not even in one that has it.
fn has<K: Scalar>(array: &Elements<'_, K>, item: Outcome<K::Value<'_>>) -> bool {
    item.is_ok_and(|item| array.iter().flatten().any(|element| K::equal(&element, &item)))
}

#[inline]
pub fn contains_all<M: Mode, L: Common<R, Out: IsArray>, R: Kind>(
    whole: &Term<'_, M, L>,
    part: &Term<'_, M, R>,
) -> Truth<M> {
    let (whole, part) = meet(whole, part);
    L::Out::require(&whole).strict_with(
        &L::Out::require(&part),
        Effect::Pure,
        |whole, part| Ok(part.iter().all(|item| has(whole, item))),
        |whole, part| Binary::ContainsAll(L::Out::TYPE).of(whole, part),
    )
}

#[diagnostic::on_unimplemented(
    message = "`overlaps` needs ranges, networks or arrays, not `{Self}`",
    label = "cannot overlap",
    note = "to make a range of two values, write `range(start..end)`"
)]
pub trait Overlap: Kind {
    fn overlap(left: &Self::Value<'_>, right: &Self::Value<'_>) -> bool;
}

#[diagnostic::do_not_recommend]
impl<K: Scalar> Overlap for Vec<K> {
    #[inline]
    fn overlap(left: &Elements<'_, K>, right: &Elements<'_, K>) -> bool {
        right.iter().any(|item| has(left, item))
    }
}

#[inline]
pub fn overlaps<M: Mode, L: Common<R, Out: Overlap>, R: Kind>(
    left: &Term<'_, M, L>,
    right: &Term<'_, M, R>,
) -> Truth<M> {
    let (left, right) = meet(left, right);
    left.strict_with(
        &right,
        Effect::Pure,
        |left, right| Ok(L::Out::overlap(left, right)),
        |left, right| Binary::Overlaps(L::Out::TYPE).of(left, right),
    )
}

#[diagnostic::on_unimplemented(
    message = "`contains` needs text, an array, a list or a range, not `{Self}`",
    label = "holds nothing",
    note = "to test a value against others, write `[a, b].contains(&value)` or `(a..=b).contains(&value)`"
)]
pub trait Container: Kind {
    type Item: Kind;
    /// `Self`. After an error it is unknown, which keeps the same mistake from being reported again.
    type Same: Kind;

    fn same<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Term<'t, M, Self::Same>;
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot contain `{R}`",
    label = "looks for `{R}`"
)]
pub trait Contains<R: Kind>: Kind {
    fn contains<M: Mode>(whole: &Term<'_, M, Self>, part: &Term<'_, M, R>) -> Truth<M>;
}

#[diagnostic::do_not_recommend]
impl Container for String {
    type Item = String;
    type Same = Self;

    #[inline]
    fn same<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Term<'t, M, Self> {
        term.view()
    }
}

#[diagnostic::do_not_recommend]
impl<K: Scalar> Container for Vec<K> {
    type Item = K;
    type Same = Self;

    #[inline]
    fn same<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Term<'t, M, Self> {
        term.view()
    }
}

#[diagnostic::do_not_recommend]
impl<R: super::IsText> Contains<R> for String {
    #[inline]
    fn contains<M: Mode>(whole: &Term<'_, M, String>, part: &Term<'_, M, R>) -> Truth<M> {
        contains_text(whole, &R::require(part))
    }
}

#[diagnostic::do_not_recommend]
impl<K: Scalar, R: Common<K>> Contains<R> for Vec<K> {
    /// `= ANY` is false of an empty array even for NULL, so it is not strict.
    #[inline]
    fn contains<M: Mode>(array: &Term<'_, M, Self>, item: &Term<'_, M, R>) -> Truth<M> {
        let item = R::left(item);
        let value = match (&item.value, &array.value) {
            (Err(absent), _) if absent.may_raise() => Err(*absent),
            (_, Err(absent)) => Err(*absent),
            (_, Ok(elements)) => {
                let mut found = Ok(false);
                for element in elements.iter() {
                    let element = Term::<Run, K>::variable(element, ());
                    found = either(found, &item.value, &R::right(&element).value, R::Out::equal);
                }
                found
            }
        };
        let tree = M::combine([&array.tree, &item.tree], |[array, item]| {
            Binary::ContainsElement.of(array, item)
        });
        Term::new(value, item.constant && array.constant, tree)
    }
}

#[inline]
fn either<A, B>(
    found: Outcome<bool>,
    a: &Outcome<A>,
    b: &Outcome<B>,
    equal: fn(&A, &B) -> bool,
) -> Outcome<bool> {
    match (found, a, b) {
        (Ok(true), ..) => found,
        (_, Ok(a), Ok(b)) if equal(a, b) => Ok(true),
        (_, Ok(_), Ok(_)) => found,
        (_, Err(absent), _) | (_, _, Err(absent)) => {
            Err(if *absent == Absent::Null { Absent::Null } else { Absent::Left })
        }
    }
}

#[inline]
pub fn container<'t, M: Mode, K: Container>(whole: &'t Term<'_, M, K>) -> Term<'t, M, K::Same> {
    K::same(whole)
}

/// A neighbour for a literal that `whole` is searched for.
#[inline]
pub fn item_of<M: Mode, K: Container>(_whole: &Term<'_, M, K>) -> Term<'static, M, K::Item> {
    super::of_kind()
}

#[inline]
pub fn contains<M: Mode, K: Contains<R>, R: Kind>(
    whole: &Term<'_, M, K>,
    part: &Term<'_, M, R>,
) -> Truth<M> {
    K::contains(whole, part)
}
