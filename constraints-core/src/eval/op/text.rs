//! Operators on text, each written so that no collation changes its result.

use std::borrow::Cow;

use super::compare::Comparison;
use super::requirement;
use crate::eval::kind::{Kind, Ordered, count_chars};
use crate::eval::outcome::{Absent, Outcome};
use crate::eval::term::{Effect, Mode, Term, Truth};
use crate::sql::fragment::{Binding, Fragment, Gist};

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

/// What `char::is_whitespace` accepts.
const WHITESPACE: &str = " \t\n\u{b}\u{c}\r\u{85}\u{a0}\u{1680}\u{2000}\u{2001}\u{2002}\u{2003}\u{2004}\u{2005}\
    \u{2006}\u{2007}\u{2008}\u{2009}\u{200a}\u{2028}\u{2029}\u{202f}\u{205f}\u{3000}";

#[inline]
pub(super) fn size(count: usize) -> Outcome<i32> {
    // The server takes no value above a gigabyte.
    Ok(i32::try_from(count).unwrap_or(i32::MAX))
}

pub(super) fn write_size(function: &str, unit: &'static str, value: Fragment) -> Fragment {
    let gist = value.gist.name().map(|of| Gist::Count { of: of.to_owned(), unit });
    Fragment::call(function, [value]).meaning(gist.unwrap_or_default())
}

#[inline]
pub fn char_count<M: Mode>(text: &Text<'_, M>) -> Term<'static, M, i32> {
    text.strict(Effect::Pure, |text| size(count_chars(text)), write_char_count)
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
            !M::WRITES && bound.is_some_and(|bound| bytes < bound || (bytes + 3) / 4 > bound);
        size(if settled { text.len() } else { count_chars(text) })
    };
    text.strict(Effect::Pure, count, write_char_count)
}

fn write_char_count(text: Fragment) -> Fragment {
    write_size("char_length", "character", text)
}

macro_rules! trims {
    ($($whitespace:ident $matches:ident $sql:literal)*) => {$(
        #[inline]
        pub fn $whitespace<'t, M: Mode>(text: &'t Text<'_, M>) -> Text<'t, M> {
            let trim = |text: &'t Cow<'_, str>| Ok(Cow::Borrowed(if is_tight(text) { &**text } else { text.$whitespace() }));
            text.strict(Effect::Pure, trim, |text| write_trim($sql, text, WHITESPACE))
        }

        #[inline]
        pub fn $matches<'t, M: Mode>(text: &'t Text<'_, M>, set: &[char]) -> Text<'t, M> {
            let write = |text| write_trim($sql, text, &set.iter().collect::<String>());
            text.strict(Effect::Pure, |text| Ok(Cow::Borrowed(text.$matches(set))), write)
        }
    )*};
}

trims!(trim trim_matches "btrim" trim_start trim_start_matches "ltrim" trim_end trim_end_matches "rtrim");

/// Whether both ends are plainly not whitespace, as in most text.
#[inline]
fn is_tight(text: &str) -> bool {
    let bytes = text.as_bytes();
    bytes.first().is_some_and(u8::is_ascii_graphic)
        && bytes.last().is_some_and(u8::is_ascii_graphic)
}

fn write_trim(function: &str, text: Fragment, set: &str) -> Fragment {
    // Only then do "blank" and "padding at its start or end" say what is meant.
    let is_plain = function == "btrim" && set.trim().is_empty();
    let gist = text.gist.name().filter(|_| is_plain).map(|name| Gist::Trimmed(name.to_owned()));
    let set = (set != " ").then(|| String::literal(&Cow::Borrowed(set)));
    Fragment::call(function, std::iter::once(text).chain(set)).meaning(gist.unwrap_or_default())
}

macro_rules! cases {
    ($($ascii:ident $unicode:ident $changes:ident $sql:literal)*) => {$(
        #[inline]
        pub fn $ascii<'t, M: Mode>(text: &'t Text<'_, M>) -> Text<'t, M> {
            let write = |text: Fragment| {
                let gist = cased(&text, $sql);
                let bytewise = Fragment::new(text.operand(Binding::Atom) + String::COLLATION, Binding::Atom);
                Fragment::call($sql, [bytewise]).meaning(gist)
            };
            text.strict(Effect::Pure, |text| Ok(recased(text, u8::$changes, str::$ascii)), write)
        }

        /// Beyond ASCII the result depends on the database's locale.
        #[inline]
        pub fn $unicode<'t, M: Mode>(text: &'t Text<'_, M>) -> Text<'t, M> {
            let recase = |text: &'t Cow<'_, str>| match text.is_ascii() {
                true => Ok(recased(text, u8::$changes, str::$ascii)),
                false => Err(Absent::Left),
            };
            text.strict(Effect::Pure, recase, |text| {
                let gist = cased(&text, $sql);
                Fragment::call($sql, [text]).meaning(gist)
            })
        }
    )*};
}

cases!(to_ascii_lowercase to_lowercase is_ascii_uppercase "lower" to_ascii_uppercase to_uppercase is_ascii_lowercase "upper");

#[inline]
fn recased<'t>(
    text: &'t str,
    changes: fn(&u8) -> bool,
    change: fn(&str) -> String,
) -> Cow<'t, str> {
    if text.as_bytes().iter().any(changes) { Cow::Owned(change(text)) } else { Cow::Borrowed(text) }
}

fn cased(text: &Fragment, case: &str) -> Gist {
    text.gist.name().map(|name| Gist::Value(format!("{name} in {case} case"))).unwrap_or_default()
}

fn relation(text: &Fragment, verb: &str, part: &Fragment) -> Gist {
    part.gist
        .words()
        .map(|part| Gist::must(&text.gist, format!("{verb} {part}")))
        .unwrap_or_default()
}

#[inline]
pub fn starts_with<M: Mode>(text: &Text<'_, M>, prefix: &Text<'_, M>) -> Truth<M> {
    text.strict_with(
        prefix,
        Effect::Pure,
        |text, prefix| Ok(text.starts_with(&**prefix)),
        |text, prefix| {
            let gist = relation(&text, "start with", &prefix);
            Fragment::call("starts_with", [text, prefix]).meaning(gist)
        },
    )
}

#[inline]
pub fn ends_with<M: Mode>(text: &Text<'_, M>, suffix: &Text<'_, M>) -> Truth<M> {
    let length = char_count(suffix);
    let whole: Truth<M> = text.strict_with(
        suffix,
        Effect::Pure,
        |text, suffix| Ok(text.ends_with(&**suffix)),
        |text, _| text,
    );
    let sql = M::combine([&text.sql, &length.sql, &suffix.sql], |[text, length, suffix]| {
        let gist = relation(&text, "end with", &suffix);
        let mut test =
            Comparison::Equal.write([Fragment::call("right", [text, length]), suffix], "", false);
        test.form = crate::sql::fragment::Form::Other;
        test.meaning(gist)
    });
    Term::new(whole.value, whole.constant, sql)
}

#[inline]
pub(super) fn contains_text<M: Mode>(text: &Text<'_, M>, part: &Text<'_, M>) -> Truth<M> {
    text.strict_with(
        part,
        Effect::Pure,
        |text, part| Ok(text.contains(&**part)),
        |text, part| {
            let gist = relation(&text, "contain", &part);
            Fragment::predicate(&Fragment::call("strpos", [text, part]).sql(), [">", "="], "0")
                .meaning(gist)
        },
    )
}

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
    let write =
        |text, to| Fragment::call("replace", [text, String::literal(&Cow::Borrowed(from)), to]);
    text.strict_with(to, Effect::Pure, replace, write)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    #[test]
    fn the_trimmed_set_is_rusts_whitespace() {
        let rusts: BTreeSet<char> = ('\0'..=char::MAX).filter(|c| c.is_whitespace()).collect();
        assert_eq!(super::WHITESPACE.chars().collect::<BTreeSet<_>>(), rusts);
    }
}
