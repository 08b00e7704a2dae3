//! The integers that Rust has and PostgreSQL lacks. Their names serve only to word errors.

/// The type to use in place of the one with this name, if that is such an integer.
pub fn instead_of(name: &str) -> Option<&'static str> {
    match name {
        "u8" | "i8" => Some("i16"),
        "u16" => Some("i32"),
        "u32" | "usize" | "isize" => Some("i64"),
        "u64" | "i128" | "u128" => Some("Decimal"),
        _ => None,
    }
}
