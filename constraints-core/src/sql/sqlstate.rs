//! The SQLSTATE codes that a refusal can carry.

use std::fmt;

/// A five-character PostgreSQL error code.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SqlState([u8; 5]);

impl SqlState {
    pub const DATA_EXCEPTION: Self = Self(*b"22000");
    pub const TOO_LONG: Self = Self(*b"22001");
    pub const OUT_OF_RANGE: Self = Self(*b"22003");
    pub const DATETIME_OVERFLOW: Self = Self(*b"22008");
    pub const SUBSTRING_ERROR: Self = Self(*b"22011");
    pub const DIVISION_BY_ZERO: Self = Self(*b"22012");
    pub const NUL_IN_TEXT: Self = Self(*b"22021");
    pub const INVALID_TEXT: Self = Self(*b"22P02");
    pub const NUL_IN_JSON: Self = Self(*b"22P05");
    pub const INTEGRITY: Self = Self(*b"23000");
    pub const RESTRICT: Self = Self(*b"23001");
    pub const NOT_NULL: Self = Self(*b"23502");
    pub const FOREIGN_KEY: Self = Self(*b"23503");
    pub const UNIQUE: Self = Self(*b"23505");
    pub const CHECK: Self = Self(*b"23514");
    pub const EXCLUSION: Self = Self(*b"23P01");
    pub const UNDEFINED_COLUMN: Self = Self(*b"42703");
    pub const INDEX_ENTRY_TOO_LARGE: Self = Self(*b"54000");
    pub const TOO_DEEP: Self = Self(*b"54001");

    /// `None` unless the code is five ASCII digits or capital letters.
    pub fn parse(code: &str) -> Option<Self> {
        let bytes: [u8; 5] = code.as_bytes().try_into().ok()?;
        bytes.iter().all(|b| b.is_ascii_digit() || b.is_ascii_uppercase()).then_some(Self(bytes))
    }

    pub fn as_str(&self) -> &str {
        std::str::from_utf8(&self.0).unwrap_or_default()
    }
}

impl fmt::Debug for SqlState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
