//! Parts of text. As in SQL, places are counted in characters and from 1.

use std::borrow::Cow;

use super::text::size;
use super::widen::Widen;
use crate::eval::kind::{Kind, count_chars};
use crate::eval::outcome::{Absent, Raised};
use crate::eval::term::{Effect, Mode, Term};
use crate::sql::expression::{Binary, Ternary};

type Text<'a, M> = Term<'a, M, String>;
type Integer<'a, M> = Term<'a, M, i32>;

#[diagnostic::on_unimplemented(
    message = "a place in text is an `i32`, not `{Self}`",
    label = "not an `i32`",
    note = "convert another number with `as i32`"
)]
pub trait IsPlace: Widen<i32> {
    #[inline]
    fn require<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Integer<'t, M> {
        Self::widen(term)
    }
}

#[diagnostic::do_not_recommend]
impl IsPlace for i16 {}
#[diagnostic::do_not_recommend]
impl IsPlace for i32 {}

/// The text, split after `count` characters, or if that is negative before the last so many.
#[inline]
fn split(text: &str, count: i64) -> (&str, &str) {
    let mut starts = text.char_indices().map(|(at, _)| at);
    let skipped = usize::try_from(if count < 0 { -count - 1 } else { count }).unwrap_or(usize::MAX);
    text.split_at(match count < 0 {
        true => starts.nth_back(skipped).unwrap_or(0),
        false => starts.nth(skipped).unwrap_or(text.len()),
    })
}

/// What stands before this place, and the rest.
#[inline]
fn split_at_place(text: &str, place: i64) -> (&str, &str) {
    split(text, (place - 1).max(0))
}

#[inline]
pub fn left<'t, M: Mode>(text: &'t Text<'_, M>, count: &'t Integer<'_, M>) -> Text<'t, M> {
    text.strict_with(
        count,
        Effect::Pure,
        |text, count| Ok(Cow::Borrowed(split(text, (*count).into()).0)),
        |text, count| Binary::Left.of(text, count),
    )
}

#[inline]
pub fn right<'t, M: Mode>(text: &'t Text<'_, M>, count: &'t Integer<'_, M>) -> Text<'t, M> {
    let right = |text: &'t Cow<'_, str>, count: &i32| match count.checked_neg() {
        // The server's own negation overflows.
        None => Err(Absent::Left),
        Some(0) => Ok(Cow::Borrowed("")),
        Some(count) => Ok(Cow::Borrowed(split(text, count.into()).1)),
    };
    text.strict_with(count, Effect::Pure, right, |text, count| Binary::Right.of(text, count))
}

#[inline]
pub fn substring_from<'t, M: Mode>(
    text: &'t Text<'_, M>,
    start: &'t Integer<'_, M>,
) -> Text<'t, M> {
    text.strict_with(
        start,
        Effect::Pure,
        |text, start| Ok(Cow::Borrowed(split_at_place(text, (*start).into()).1)),
        |text, start| Binary::SubstringFrom.of(text, start),
    )
}

/// Places before the first hold nothing, but they are counted.
#[inline]
pub fn substring<'t, M: Mode>(
    text: &'t Text<'_, M>,
    start: &Integer<'_, M>,
    count: &Integer<'_, M>,
) -> Text<'t, M> {
    let value = match (&text.value, start.value, count.value) {
        (Ok(_), Ok(_), Ok(..0)) => Err(Absent::Raised(Raised::NegativeLength)),
        (Ok(text), Ok(start), Ok(count)) => {
            let head = split_at_place(text, i64::from(start) + i64::from(count)).0;
            Ok(Cow::Borrowed(split_at_place(head, start.into()).1))
        }
        _ if text.is_constant_null() || start.is_constant_null() || count.is_constant_null() => {
            return Term::constant(Err(Absent::Null));
        }
        _ => {
            let first_two = text.absent().or(start.absent());
            let first_two = first_two.map(|_| Effect::Pure.of(text.absent(), start.absent()));
            let effect =
                if count.value.is_ok_and(|it| it >= 0) { Effect::Pure } else { Effect::Raises };
            Err(effect.of(first_two, count.absent()))
        }
    };
    let tree = M::combine([&text.tree, &start.tree, &count.tree], |all| Ternary::Substring.of(all));
    Term::new(value, text.constant && start.constant && count.constant, tree)
}

/// `number` is not 0, which the server refuses.
#[inline]
pub fn split_part<'t, M: Mode>(
    text: &'t Text<'_, M>,
    delimiter: &'t Text<'_, M>,
    number: i32,
) -> Text<'t, M> {
    let part = |text: &'t Cow<'_, str>, delimiter: &'t Cow<'_, str>| {
        // An empty delimiter is found nowhere. Parts are found from the start even when they are
        // counted from the end, which matters for "aaa" split at "aa".
        let mut parts =
            text.splitn(if delimiter.is_empty() { 1 } else { usize::MAX }, &**delimiter);
        let count = number.unsigned_abs() as usize;
        let index =
            if number > 0 { Some(count - 1) } else { parts.clone().count().checked_sub(count) };
        Ok(Cow::Borrowed(index.and_then(|index| parts.nth(index)).unwrap_or("")))
    };
    let build = |text, delimiter| Ternary::SplitPart.of([text, delimiter, i32::literal(&number)]);
    text.strict_with(delimiter, Effect::Pure, part, build)
}

#[inline]
pub fn position<M: Mode>(text: &Text<'_, M>, part: &Text<'_, M>) -> Integer<'static, M> {
    text.strict_with(
        part,
        Effect::Pure,
        |text, part| size(text.find(&**part).map_or(0, |at| count_chars(&text[..at]) + 1)),
        |text, part| Binary::Position.of(text, part),
    )
}
