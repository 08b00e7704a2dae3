//! An integer of any size, which allocates only beyond 128 bits.

use std::cmp::Ordering;
use std::fmt;

use num_bigint::{BigInt, Sign};

/// `Big` never holds a value that fits `Small`.
#[derive(Clone, PartialEq, Eq)]
pub enum Whole {
    Small(i128),
    Big(BigInt),
}

macro_rules! operation {
    ($($name:ident: $checked:ident, $operator:tt;)*) => {$(
        #[inline]
        pub fn $name(&self, other: &Self) -> Self {
            match (self, other) {
                (Self::Small(a), Self::Small(b)) if let Some(result) = a.$checked(*b) => Self::Small(result),
                _ => self.slowly(other, |a, b| a $operator b),
            }
        }
    )*};
}

impl Whole {
    // Division truncates, and callers see to it that the divisor is not zero.
    operation! {
        plus: checked_add, +;
        minus: checked_sub, -;
        times: checked_mul, *;
        quotient: checked_div, /;
        remainder: checked_rem, %;
    }

    #[cold]
    fn slowly(&self, other: &Self, operation: fn(BigInt, BigInt) -> BigInt) -> Self {
        let result = operation(self.big(), other.big());
        i128::try_from(&result).map_or(Self::Big(result), Self::Small)
    }

    fn big(&self) -> BigInt {
        match self {
            Self::Small(small) => BigInt::from(*small),
            Self::Big(big) => big.clone(),
        }
    }

    #[inline]
    pub fn power_of_ten(exponent: u32) -> Self {
        10i128
            .checked_pow(exponent)
            .map_or_else(|| Self::Big(BigInt::from(10).pow(exponent)), Self::Small)
    }

    #[inline]
    pub fn signum(&self) -> i128 {
        match self {
            Self::Small(small) => small.signum(),
            Self::Big(big) if big.sign() == Sign::Minus => -1,
            Self::Big(_) => 1,
        }
    }

    #[inline]
    pub fn abs(&self) -> Self {
        if self.signum() < 0 { Self::Small(0).minus(self) } else { self.clone() }
    }

    /// The quotient, with halves rounded away from zero.
    pub fn rounded_quotient(&self, divisor: &Self) -> Self {
        let (quotient, remainder) = (self.quotient(divisor), self.remainder(divisor).abs());
        if remainder.plus(&remainder) >= divisor.abs() {
            quotient.plus(&Self::Small(self.signum() * divisor.signum()))
        } else {
            quotient
        }
    }

    /// At least the number of decimal digits.
    pub fn digits_at_most(&self) -> u64 {
        match self {
            Self::Small(_) => 39,
            Self::Big(big) => big.bits() / 3 + 1,
        }
    }
}

impl Ord for Whole {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Small(a), Self::Small(b)) => a.cmp(b),
            _ => self.big().cmp(&other.big()),
        }
    }
}

impl PartialOrd for Whole {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Whole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Small(small) => small.fmt(f),
            Self::Big(big) => big.fmt(f),
        }
    }
}
