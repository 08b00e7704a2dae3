//! What it takes, and what it costs, to give a column another type.

use crate::catalog::{BaseType, ColumnType, Limit};

#[derive(Clone, Copy)]
pub struct Conversion {
    pub from: ColumnType,
    pub to: ColumnType,
}

/// The largest value of an integer type.
fn largest(base: BaseType) -> Option<i64> {
    match base {
        BaseType::SMALLINT => Some(i16::MAX.into()),
        BaseType::INTEGER => Some(i32::MAX.into()),
        BaseType::BIGINT => Some(i64::MAX),
        _ => None,
    }
}

/// The digits before and after the point, for a type that bounds them.
fn digits(ty: ColumnType) -> Option<(i64, i64)> {
    match ty.limit {
        Some(Limit::Numeric { precision, scale }) => {
            Some((i64::from(precision) - i64::from(scale), scale.into()))
        }
        _ => largest(ty.base).map(|largest| (i64::from(largest.ilog10()) + 1, 0)),
    }
}

impl Conversion {
    pub fn reversed(self) -> Self {
        Self { from: self.to, to: self.from }
    }

    /// Whether every value has an equal in the new type.
    pub fn is_lossless(self) -> bool {
        let Self { from, to } = self;
        let fits = match (from.base, to.base) {
            (BaseType::BYTEA, BaseType::TEXT) => false,
            (_, BaseType::TEXT) => match (from.limit, to.limit) {
                (Some(Limit::Varchar(from)), Some(Limit::Varchar(to))) => from <= to,
                (_, limit) => limit.is_none(),
            },
            (
                BaseType::SMALLINT | BaseType::INTEGER | BaseType::BIGINT | BaseType::NUMERIC,
                BaseType::NUMERIC,
            ) => match (digits(from), digits(to)) {
                (Some(from), Some(to)) => from.0 <= to.0 && from.1 <= to.1,
                (_, to) => to.is_none(),
            },
            (
                BaseType::SMALLINT,
                BaseType::INTEGER | BaseType::BIGINT | BaseType::REAL | BaseType::DOUBLE,
            )
            | (BaseType::INTEGER, BaseType::BIGINT | BaseType::DOUBLE) => true,
            (BaseType::REAL, BaseType::DOUBLE)
            | (
                BaseType::DATE | BaseType::TIMESTAMP | BaseType::TIMESTAMPTZ,
                BaseType::TIMESTAMP | BaseType::TIMESTAMPTZ,
            ) => true,
            (from, to) => from == to,
        };
        fits && (to.array || !from.array)
    }

    /// Whether the server writes every row again. It does not if a limit only grows.
    pub fn rewrites(self) -> bool {
        let Self { from, to } = self;
        let same_scale =
            digits(to).is_none_or(|to| digits(from).is_some_and(|from| from.1 == to.1));
        let same_elements = from.array == to.array
            && (!to.array || to.limit.is_none() && to.base == BaseType::NUMERIC);
        !same_elements || from.base != to.base || !self.is_lossless() || !same_scale
    }

    /// The largest value of the new type, if it is an integer.
    pub fn largest(self) -> Option<i64> {
        largest(self.to.base)
    }

    /// The digits that the new type has before and after the point, if it bounds them.
    pub fn digits(self) -> Option<(i64, i64)> {
        digits(self.to)
    }
}
