//! LIKE and ILIKE. The macro has checked that a pattern does not end in its escape character.

use std::str::Chars;

use crate::eval::outcome::Absent;
use crate::eval::term::{Effect, Mode, Term, Truth};
use crate::sql::expression::{Binary, Expression};

#[inline]
pub fn like<M: Mode>(text: &Term<'_, M, String>, pattern: &'static str) -> Truth<M> {
    text.strict(
        Effect::Pure,
        |text| Ok(is_like(text, pattern, char::eq)),
        |text| Binary::Like.of(text, Expression::text(pattern)),
    )
}

/// The server puts both sides in lower case, by its locale. The pattern's letters are ASCII, so that
/// matters only for the two other characters that can become ASCII: the dotted I and the Kelvin sign.
#[inline]
pub fn ilike<M: Mode>(text: &Term<'_, M, String>, pattern: &'static str) -> Truth<M> {
    text.strict(
        Effect::Pure,
        |text| match !text.is_ascii() && text.contains(['\u{130}', '\u{212a}']) {
            true => Err(Absent::Left),
            false => Ok(is_like(text, pattern, char::eq_ignore_ascii_case)),
        },
        |text| Binary::LikeIgnoringCase.of(text, Expression::text(pattern)),
    )
}

/// After a mismatch only the last `%` need take more, so this has at most a step for each pair of
/// a character of the text and one of the pattern.
#[inline]
fn is_like(text: &str, pattern: &str, same: impl Fn(&char, &char) -> bool) -> bool {
    let (mut text, mut pattern) = (text.chars(), pattern.chars());
    let mut after_percent: Option<(Chars<'_>, Chars<'_>)> = None;
    loop {
        let fits = match pattern.next() {
            Some('%') if pattern.as_str().is_empty() => return true,
            Some('%') => {
                after_percent = Some((text.clone(), pattern.clone()));
                true
            }
            Some('_') => text.next().is_some(),
            Some(wanted) => {
                let wanted = if wanted == '\\' { pattern.next() } else { Some(wanted) };
                text.next().zip(wanted).is_some_and(|(found, wanted)| same(&found, &wanted))
            }
            None if text.as_str().is_empty() => return true,
            None => false,
        };
        if !fits {
            let Some((rest, rest_of_pattern)) = &mut after_percent else { return false };
            if rest.next().is_none() {
                return false;
            }
            (text, pattern) = (rest.clone(), rest_of_pattern.clone());
        }
    }
}
