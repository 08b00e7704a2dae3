//! What evaluating an expression gives, when it does not give a value.

use crate::sql::sqlstate::SqlState;

/// A value, or the reason that there is none.
pub type Outcome<T> = Result<T, Absent>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Absent {
    /// SQL's NULL.
    Null,
    /// Some value or NULL; only the server knows which.
    Left,
    /// As `Left`, and the server may also raise an error.
    Risky,
    /// The server raises this error.
    Raised(Raised),
}

/// An error that the server raises over a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Raised {
    BackwardSpan,
    /// A range's bound has no value after it, which its canonical form needs.
    BoundOutOfRange,
    /// A `cidr` has bits set after its prefix.
    HostBits,
    NegativeLength,
    TooLong,
    OutOfRange,
    DatetimeOverflow,
    DivisionByZero,
    NulInText,
    NulInJson,
    InvalidJson,
    NullInDomain,
    /// JSON that could not be read back. The server may have the stack for it.
    TooDeep,
}

pub const OUT_OF_RANGE: Absent = Absent::Raised(Raised::OutOfRange);
pub const DATETIME_OVERFLOW: Absent = Absent::Raised(Raised::DatetimeOverflow);
pub const DIVISION_BY_ZERO: Absent = Absent::Raised(Raised::DivisionByZero);

impl Absent {
    /// Whether evaluation stops here, or might.
    #[inline]
    pub fn may_raise(self) -> bool {
        matches!(self, Self::Risky | Self::Raised(_))
    }
}

impl Raised {
    pub fn sqlstate(self) -> SqlState {
        match self {
            Self::BackwardSpan => SqlState::DATA_EXCEPTION,
            Self::TooLong => SqlState::TOO_LONG,
            Self::OutOfRange | Self::BoundOutOfRange => SqlState::OUT_OF_RANGE,
            Self::HostBits => SqlState::INVALID_TEXT,
            Self::NegativeLength => SqlState::SUBSTRING_ERROR,
            Self::DatetimeOverflow => SqlState::DATETIME_OVERFLOW,
            Self::DivisionByZero => SqlState::DIVISION_BY_ZERO,
            Self::NulInText => SqlState::NUL_IN_TEXT,
            Self::NulInJson => SqlState::NUL_IN_JSON,
            Self::InvalidJson => SqlState::INVALID_TEXT,
            Self::NullInDomain => SqlState::NOT_NULL,
            Self::TooDeep => SqlState::TOO_DEEP,
        }
    }

    /// Completes "a constant ..".
    pub fn describe(self) -> &'static str {
        match self {
            Self::BackwardSpan => "ends before it starts",
            Self::TooLong => "is too long",
            Self::InvalidJson => "is not JSON",
            Self::NullInDomain => "is NULL, which its domain refuses",
            Self::OutOfRange | Self::BoundOutOfRange | Self::DatetimeOverflow => {
                "is out of range for its type"
            }
            Self::HostBits => "has bits set after its prefix",
            Self::NegativeLength => "takes a negative number of characters",
            Self::TooDeep => "is nested too deeply",
            Self::DivisionByZero => "divides by zero",
            Self::NulInText | Self::NulInJson => "holds NUL, which PostgreSQL cannot store",
        }
    }
}
