//! Operators on text.

use std::borrow::Cow;

use super::arithmetic::Add;
use super::requirement;
use crate::eval::kind::{Kind, count_chars};
use crate::eval::outcome::{Absent, Outcome};
use crate::eval::term::{Effect, Mode, Term, Truth};
use crate::sql::expression::{Binary, Case, Expression, Measure, Side, Ternary, Unary};

type Text<'a, M> = Term<'a, M, String>;

requirement!(
    IsText,
    String,
    message = "expected text, found `{Self}`",
    label = "this needs a `String`"
);

#[diagnostic::on_unimplemented(
    message = "`as_str` needs text or JSON, not `{Self}`",
    label = "has no text in it"
)]
pub trait AsStr: Kind {
    fn as_str<'t, M: Mode>(term: &'t Term<'_, M, Self>) -> Text<'t, M>;
}

#[diagnostic::do_not_recommend]
impl AsStr for String {
    #[inline]
    fn as_str<'t, M: Mode>(term: &'t Text<'_, M>) -> Text<'t, M> {
        term.view()
    }
}

#[inline]
pub(super) fn size(count: usize) -> Outcome<i32> {
    // The server takes no value above a gigabyte.
    Ok(i32::try_from(count).unwrap_or(i32::MAX))
}

#[inline]
pub fn char_count<M: Mode>(text: &Text<'_, M>) -> Term<'static, M, i32> {
    text.strict(
        Effect::Pure,
        |text| size(count_chars(text)),
        |text| Unary::Count(Measure::Characters).of(text),
    )
}

/// [`char_count`] for comparing with `bound` and nothing else: any number on the same side of the
/// bound will do. A character takes one to four bytes, which mostly settles it without counting.
#[inline]
pub fn char_count_against<M: Mode, K: Kind>(
    text: &Text<'_, M>,
    bound: &Term<'_, M, K>,
) -> Term<'static, M, i32> {
    let bound = bound.value.as_ref().ok().and_then(K::as_integer);
    let count = |text: &Cow<'_, str>| {
        let bytes = text.len() as i64;
        let settled =
            !M::BUILDS && bound.is_some_and(|bound| bytes < bound || (bytes + 3) / 4 > bound);
        size(if settled { text.len() } else { count_chars(text) })
    };
    text.strict(Effect::Pure, count, |text| Unary::Count(Measure::Characters).of(text))
}

macro_rules! trims {
    ($($whitespace:ident $matches:ident $side:ident)*) => {$(
        #[inline]
        pub fn $whitespace<'t, M: Mode>(text: &'t Text<'_, M>) -> Text<'t, M> {
            let trim = |text: &'t Cow<'_, str>| Ok(Cow::Borrowed(if is_tight(text) { &**text } else { text.$whitespace() }));
            text.strict(Effect::Pure, trim, |text| Unary::Trim(Side::$side).of(text))
        }

        #[inline]
        pub fn $matches<'t, M: Mode>(text: &'t Text<'_, M>, set: &[char]) -> Text<'t, M> {
            let build = |text| Binary::TrimCharacters(Side::$side).of(text, Expression::text(&String::from_iter(set)));
            text.strict(Effect::Pure, |text| Ok(Cow::Borrowed(text.$matches(set))), build)
        }
    )*};
}

trims!(trim trim_matches Both trim_start trim_start_matches Start trim_end trim_end_matches End);

/// Whether both ends are plainly not whitespace, as in most text.
#[inline]
fn is_tight(text: &str) -> bool {
    let bytes = text.as_bytes();
    bytes.first().is_some_and(u8::is_ascii_graphic)
        && bytes.last().is_some_and(u8::is_ascii_graphic)
}

macro_rules! cases {
    ($($ascii:ident $unicode:ident $changes:ident $case:ident)*) => {$(
        #[inline]
        pub fn $ascii<'t, M: Mode>(text: &'t Text<'_, M>) -> Text<'t, M> {
            let build = |text| Unary::ChangeAsciiCase(Case::$case).of(text);
            text.strict(Effect::Pure, |text| Ok(recased(text, u8::$changes, str::$ascii)), build)
        }

        /// Whether a letter beyond ASCII changes case depends on the database's locale.
        #[inline]
        pub fn $unicode<'t, M: Mode>(text: &'t Text<'_, M>) -> Text<'t, M> {
            let recase = |text: &'t Cow<'_, str>| match text.is_ascii() || text.chars().all(|c| c.is_ascii() || keeps(Case::$case, c)) {
                true => Ok(recased(text, u8::$changes, str::$ascii)),
                false => Err(Absent::Left),
            };
            text.strict(Effect::Pure, recase, |text| Unary::ChangeCase(Case::$case).of(text))
        }
    )*};
}

cases!(to_ascii_lowercase to_lowercase is_ascii_uppercase Lower to_ascii_uppercase to_uppercase is_ascii_lowercase Upper);

/// Whether every locale leaves a character as it is in text of this case.
fn keeps(case: Case, c: char) -> bool {
    // A later Unicode may make a letter of what this one leaves free, and some locales drop accents.
    let is_settled = match c {
        '\u{300}'..='\u{36f}' => false,
        '\u{370}'..='\u{3ff}' | '\u{1f00}'..='\u{1fff}' => case == Case::Lower && c.is_alphabetic(),
        ..='\u{ff}' | '\u{2000}'..='\u{205f}' | '\u{3000}'..='\u{303f}' => true,
        _ => c.is_alphanumeric(),
    };
    is_settled
        && match case {
            Case::Lower => !c.is_uppercase() && c.to_lowercase().eq([c]),
            Case::Upper => !c.is_lowercase() && c.to_uppercase().eq([c]),
        }
}

#[inline]
fn recased<'t>(
    text: &'t str,
    changes: fn(&u8) -> bool,
    change: fn(&str) -> String,
) -> Cow<'t, str> {
    if text.as_bytes().iter().any(changes) { Cow::Owned(change(text)) } else { Cow::Borrowed(text) }
}

macro_rules! searches {
    ($($function:ident $method:ident $operator:ident)*) => {$(
        #[inline]
        pub fn $function<M: Mode>(text: &Text<'_, M>, part: &Text<'_, M>) -> Truth<M> {
            let build = |text, part| Binary::$operator.of(text, part);
            text.strict_with(part, Effect::Pure, |text, part| Ok(text.$method(&**part)), build)
        }
    )*};
}

searches!(starts_with starts_with StartsWith ends_with ends_with EndsWith contains_text contains ContainsText);

/// `from` is not empty: there Rust inserts between all characters and SQL does nothing.
#[inline]
pub fn replace<'t, M: Mode>(
    text: &'t Text<'_, M>,
    from: &'static str,
    to: &'t Text<'_, M>,
) -> Text<'t, M> {
    let replace = |text: &'t Cow<'_, str>, to: &'t Cow<'_, str>| {
        Ok(if text.contains(from) {
            Cow::Owned(text.replace(from, to))
        } else {
            Cow::Borrowed(&**text)
        })
    };
    let build = |text, to| Ternary::Replace.of([text, Expression::text(from), to]);
    text.strict_with(to, Effect::Pure, replace, build)
}

#[diagnostic::do_not_recommend]
impl Add<String> for String {
    type Out = String;

    #[inline]
    fn apply<M: Mode>(left: &Text<'_, M>, right: &Text<'_, M>) -> Text<'static, M> {
        let join = |left: &Cow<'_, str>, right: &Cow<'_, str>| {
            Ok(Cow::Owned([&**left, &**right].concat()))
        };
        left.strict_with(right, Effect::Pure, join, |left, right| {
            Binary::Concatenate.of(left, right)
        })
    }
}
