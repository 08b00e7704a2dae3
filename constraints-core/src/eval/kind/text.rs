//! `text`, `varchar` and `char`.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::sealed::Sealed;
use super::{Kind, Ordered, Scalar};
use crate::eval::outcome::{Absent, Outcome, Raised};
use crate::eval::sql_type::{DecodeError, Facts, SqlType, SqlValue};
use crate::sql::Limit;
use crate::sql::{BaseType, Expression};

impl Sealed for String {}

#[diagnostic::do_not_recommend]
impl Scalar for String {}

impl Kind for String {
    borrowed_value!(str, BaseType::TEXT);

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn equal(left: &Cow<'_, str>, right: &Cow<'_, str>) -> bool {
        **left == **right
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accept(value: &Cow<'_, str>) -> Outcome<()> {
        if has_nul(value.as_bytes()) { Err(Absent::Raised(Raised::NulInText)) } else { Ok(()) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fit(value: Self::Value<'_>, limit: Limit) -> Outcome<Self::Value<'_>> {
        let end = match limit {
            Limit::Varchar(most) if value.len() > most as usize => {
                varchar_end(&value, most as usize)?
            }
            // The padding means nothing: keys and rules see the text without spaces at its end.
            Limit::Char(most) => varchar_end(value.trim_end_matches(' '), most as usize)?,
            // Only the server knows what value the text stands for.
            Limit::Written(_) => return Err(Absent::Left),
            _ => return Ok(value),
        };
        Ok(match value {
            Cow::Borrowed(text) => Cow::Borrowed(&text[..end]),
            Cow::Owned(text) => Cow::Owned(text[..end].to_owned()),
        })
    }

    fn literal(value: &Cow<'_, str>) -> Expression {
        Expression::text(value)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn send(value: &Cow<'_, str>, out: &mut Vec<u8>) {
        out.extend_from_slice(value.as_bytes());
    }

    fn receive<'a>(bytes: &[u8]) -> Result<Self::Value<'a>, DecodeError> {
        Ok(Cow::Owned(std::str::from_utf8(bytes)?.to_owned()))
    }
}

impl Ordered for String {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn order(left: &Cow<'_, str>, right: &Cow<'_, str>) -> Ordering {
        (**left).cmp(&**right)
    }
}

#[diagnostic::do_not_recommend]
impl SqlType for String {
    type Kind = String;

    const __FACTS: Facts = Facts::of::<String>();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn to_value(&self) -> SqlValue<'_, String> {
        SqlValue::new(Cow::Borrowed(self.as_str()))
    }

    fn from_value(value: SqlValue<'_, String>) -> Result<Self, DecodeError> {
        value.required().map(Cow::into_owned)
    }
}

/// Where `varchar(most)` cuts the text. It cuts spaces in silence and refuses anything else.
fn varchar_end(text: &str, most: usize) -> Outcome<usize> {
    let end = text.char_indices().nth(most).map_or(text.len(), |(end, _)| end);
    if text[end..].bytes().all(|byte| byte == b' ') {
        Ok(end)
    } else {
        Err(Absent::Raised(Raised::TooLong))
    }
}

/// Every text column of every row passes through here, and most are short, so this reads a
/// block from each end, which may overlap, and makes no call.
#[cfg_attr(not(debug_assertions), inline(always))]
fn has_nul(bytes: &[u8]) -> bool {
    let any_zero = |block: &[u8; 16]| block.iter().fold(false, |found, byte| found | (*byte == 0));
    let zero_bytes =
        |word: u64| word.wrapping_sub(0x0101_0101_0101_0101) & !word & 0x8080_8080_8080_8080;
    if let (Some(first), Some(last)) = (bytes.first_chunk::<16>(), bytes.last_chunk::<16>()) {
        any_zero(first) | any_zero(last)
            || (bytes.len() > 32 && bytes[16..bytes.len() - 16].contains(&0))
    } else if let (Some(first), Some(last)) = (bytes.first_chunk::<8>(), bytes.last_chunk::<8>()) {
        zero_bytes(u64::from_ne_bytes(*first)) | zero_bytes(u64::from_ne_bytes(*last)) != 0
    } else if let (Some(first), Some(last)) = (bytes.first_chunk::<4>(), bytes.last_chunk::<4>()) {
        zero_bytes(
            u64::from(u32::from_ne_bytes(*first)) << 32 | u64::from(u32::from_ne_bytes(*last)),
        ) != 0
    } else if let (Some(first), Some(last)) = (bytes.first(), bytes.last()) {
        *first == 0 || *last == 0 || bytes[bytes.len() / 2] == 0
    } else {
        false
    }
}

/// The number of code points.
pub fn count_chars(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.chars().count() }
}

#[cfg(test)]
mod tests {
    use super::has_nul;

    #[test]
    fn nul_is_found_at_every_place_in_every_length() {
        for length in 0..70 {
            let clean: Vec<u8> = [1, 0x80, 0xff].into_iter().cycle().take(length).collect();
            assert!(!has_nul(&clean));
            for place in 0..length {
                let mut bytes = clean.clone();
                bytes[place] = 0;
                assert!(has_nul(&bytes), "{place} of {length}");
            }
        }
    }
}
