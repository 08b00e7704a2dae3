//! The columns that an insert cannot leave out.

use super::Declaration;
use crate::model::declaration::{Field, Role};

pub const fn is_required(field: &Field) -> bool {
    let takes_null = field.facts.nullable && !field.facts.refuses_null;
    matches!(field.role, Role::Plain) && !takes_null && !field.facts.has_default
}

/// For a constant, which then fails to compile.
///
/// # Panics
/// If the input alone lacks a required column. The message names each.
pub const fn require_complete(input: &Declaration) {
    let Some(target) = input.target else { return };
    let (mut text, mut at, mut missing) = (Text { bytes: [0; 1024], len: 0 }, 0, 0);
    text.push(&["`", input.own.model, "` alone cannot create a `", target.declaration.model]);
    while at < target.declaration.fields.len() {
        let field = &target.declaration.fields[at];
        if is_required(field) && input.count(at) == 0 {
            text.push(&[if missing == 0 { "`: nobody gives `" } else { "`, `" }, field.name]);
            missing += 1;
        }
        at += 1;
    }
    text.push(&["`; add a field, give the column a default, or call `.set(column, value)` first"]);
    assert!(missing == 0, "{}", text.as_str());
}

/// A constant cannot format.
struct Text {
    bytes: [u8; 1024],
    len: usize,
}

impl Text {
    /// A part that does not fit is left out.
    const fn push(&mut self, mut parts: &[&str]) {
        while let [part, rest @ ..] = parts {
            let free = self.bytes.split_at_mut(self.len).1;
            if let Some((place, _)) = free.split_at_mut_checked(part.len()) {
                place.copy_from_slice(part.as_bytes());
                self.len += part.len();
            }
            parts = rest;
        }
    }

    const fn as_str(&self) -> &str {
        match str::from_utf8(self.bytes.split_at(self.len).0) {
            Ok(text) => text,
            Err(_) => "nobody gives a required column",
        }
    }
}
