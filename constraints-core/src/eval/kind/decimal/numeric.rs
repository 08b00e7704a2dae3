//! PostgreSQL's decimal arithmetic, digit for digit and scale for scale.

use std::cmp::Ordering;
use std::fmt;

use super::whole::Whole;
use crate::eval::outcome::{Absent, DIVISION_BY_ZERO, OUT_OF_RANGE, Outcome};

/// `mantissa / 10^scale`. The scale is PostgreSQL's display scale, which division depends on.
#[derive(Clone)]
pub struct Numeric {
    mantissa: Whole,
    scale: u32,
}

impl Numeric {
    #[inline]
    pub fn new(mantissa: i128, scale: u32) -> Self {
        Self { mantissa: Whole::Small(mantissa), scale }
    }

    /// `mantissa * 10^exponent`.
    #[inline]
    pub fn scientific(mantissa: i128, exponent: i32) -> Self {
        Self::shifted(Whole::Small(mantissa), exponent)
    }

    /// From base-10,000 digits, the first of which has the given weight.
    pub fn from_groups(negative: bool, groups: &[u16], weight: i32) -> Self {
        let sign = if negative { -1 } else { 1 };
        let push = |sum: Whole, group: &u16| {
            sum.times(&Whole::Small(10_000)).plus(&Whole::Small(sign * i128::from(*group)))
        };
        Self::shifted(
            groups.iter().fold(Whole::Small(0), push),
            4 * (weight + 1 - groups.len() as i32),
        )
    }

    #[inline]
    fn shifted(mantissa: Whole, exponent: i32) -> Self {
        match u32::try_from(exponent) {
            Ok(zeros) => Self { mantissa: mantissa.times(&Whole::power_of_ten(zeros)), scale: 0 },
            Err(_) => Self { mantissa, scale: exponent.unsigned_abs() },
        }
    }

    #[inline]
    pub fn scale(&self) -> u32 {
        self.scale
    }

    pub fn mantissa(&self) -> Option<i128> {
        match self.mantissa {
            Whole::Small(small) => Some(small),
            Whole::Big(_) => None,
        }
    }

    /// The mantissa at a scale that is not below this number's.
    #[inline]
    fn widened(&self, scale: u32) -> Whole {
        match scale - self.scale {
            0 => self.mantissa.clone(),
            zeros => self.mantissa.times(&Whole::power_of_ten(zeros)),
        }
    }

    #[inline]
    fn aligned(&self, other: &Self, operation: impl FnOnce(&Whole, &Whole) -> Whole) -> Self {
        let scale = self.scale.max(other.scale);
        Self { mantissa: operation(&self.widened(scale), &other.widened(scale)), scale }
    }

    /// With exactly this scale. Halves round away from zero.
    #[inline]
    pub fn round(&self, scale: u32) -> Self {
        let mantissa = match self.scale.checked_sub(scale) {
            Some(cut @ 1..) => self.mantissa.rounded_quotient(&Whole::power_of_ten(cut)),
            _ => self.widened(scale),
        };
        Self { mantissa, scale }
    }

    /// What `numeric(precision, scale)` stores.
    #[inline]
    pub fn fit(&self, precision: u32, scale: u32) -> Outcome<Self> {
        let rounded = self.round(scale);
        if rounded.mantissa.abs() < Whole::power_of_ten(precision) {
            Ok(rounded)
        } else {
            Err(OUT_OF_RANGE)
        }
    }

    /// Without zeros at the end of the fraction.
    pub fn trimmed(&self) -> Self {
        let (mut number, ten) = (self.clone(), Whole::Small(10));
        while number.scale > 0 && number.mantissa.remainder(&ten).signum() == 0 {
            number = Self { mantissa: number.mantissa.quotient(&ten), scale: number.scale - 1 };
        }
        number
    }

    pub fn write_key(&self, out: &mut Vec<u8>) {
        let Self { mantissa, scale } = self.trimmed();
        out.extend_from_slice(&scale.to_be_bytes());
        match mantissa {
            Whole::Small(small) => out.extend_from_slice(&small.to_be_bytes()),
            Whole::Big(big) => out.extend_from_slice(&big.to_signed_bytes_be()),
        }
    }

    #[inline]
    pub fn plus(&self, other: &Self) -> Self {
        self.aligned(other, Whole::plus)
    }

    #[inline]
    pub fn minus(&self, other: &Self) -> Self {
        self.aligned(other, Whole::minus)
    }

    pub fn abs(&self) -> Self {
        Self { mantissa: self.mantissa.abs(), scale: self.scale }
    }

    #[inline]
    pub fn times(&self, other: &Self) -> Outcome<Self> {
        Self { mantissa: self.mantissa.times(&other.mantissa), scale: self.scale + other.scale }
            .within_limits()
    }

    pub fn remainder(&self, divisor: &Self) -> Outcome<Self> {
        if divisor.mantissa.signum() == 0 {
            Err(DIVISION_BY_ZERO)
        } else {
            Ok(self.aligned(divisor, Whole::remainder))
        }
    }

    pub fn divided_by(&self, divisor: &Self) -> Outcome<Self> {
        if divisor.mantissa.signum() == 0 {
            return Err(DIVISION_BY_ZERO);
        }
        // The server aims at 16 significant digits, by a guess from the leading base-10,000 digits.
        let ((weight, first), (divisor_weight, divisor_first)) =
            (self.leading(), divisor.leading());
        let guessed_weight = weight - divisor_weight - i64::from(first <= divisor_first);
        let scale =
            (16 - 4 * guessed_weight).max(self.scale.max(divisor.scale).into()).min(1000) as u32;

        let numerator = self.mantissa.times(&Whole::power_of_ten(scale + divisor.scale));
        let denominator = divisor.mantissa.times(&Whole::power_of_ten(self.scale));
        Self { mantissa: numerator.rounded_quotient(&denominator), scale }.within_limits()
    }

    /// The weight and value of the first base-10,000 digit that is not zero.
    fn leading(&self) -> (i64, u32) {
        if self.mantissa.signum() == 0 {
            return (0, 0);
        }
        let digits = self.mantissa.abs().to_string();
        let magnitude = digits.len() as i64 - 1 - i64::from(self.scale);
        let group = digits
            .bytes()
            .chain(std::iter::repeat(b'0'))
            .take(magnitude.rem_euclid(4) as usize + 1);
        (magnitude.div_euclid(4), group.fold(0, |sum, digit| sum * 10 + u32::from(digit - b'0')))
    }

    /// Near the server's own limits, of 16,383 decimals and 131,072 digits, it decides.
    #[inline]
    fn within_limits(self) -> Outcome<Self> {
        if self.scale <= 16_383 && self.mantissa.digits_at_most() < 130_000 {
            Ok(self)
        } else {
            Err(Absent::Risky)
        }
    }
}

impl Ord for Numeric {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let scale = self.scale.max(other.scale);
        self.widened(scale).cmp(&other.widened(scale))
    }
}

impl PartialOrd for Numeric {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Numeric {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Numeric {}

impl fmt::Display for Numeric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scale = self.scale as usize;
        let digits = format!("{:0>width$}", self.mantissa.abs().to_string(), width = scale + 1);
        let (whole, fraction) = digits.split_at(digits.len() - scale);
        let sign = if self.mantissa.signum() < 0 { "-" } else { "" };
        write!(f, "{sign}{whole}{}{fraction}", if scale > 0 { "." } else { "" })
    }
}
