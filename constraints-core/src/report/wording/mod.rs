//! English for default messages.
//!
//! A rule's tree is read as a [`Claim`](claim::Claim), which is made plain and then put in words.

mod claim;
mod comparison;
mod fact;
mod label;
mod meaning;
mod reading;
mod sentence;

use std::fmt::Display;

pub use self::fact::MOST_CHOICES;
pub use self::label::label;
pub use self::meaning::Named;
pub use self::sentence::{Demand, demand};

/// The words as a sentence: with a capital letter and a full stop.
pub fn sentence(words: &str) -> String {
    let mut chars = words.chars();
    chars.next().into_iter().flat_map(char::to_uppercase).chain(chars).chain(['.']).collect()
}

/// "a, b and c".
pub fn listed(items: &[impl AsRef<str>], conjunction: &str) -> String {
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match items.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} {conjunction} {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// "1 day", "2 days".
pub fn counted(count: impl Display, unit: &str) -> String {
    let count = count.to_string();
    format!("{count} {unit}{}", if count == "1" { "" } else { "s" })
}

/// "a user", "an order". Spelling is only a guide to sound, so this knows the common exceptions.
pub fn with_article(noun: &str) -> String {
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| noun.starts_with(prefix));
    let vowel = starts(&["a", "e", "i", "o", "u", "hour"])
        && !starts(&["us", "uni", "ut", "url", "eu", "one"]);
    format!("{} {noun}", if vowel { "an" } else { "a" })
}
