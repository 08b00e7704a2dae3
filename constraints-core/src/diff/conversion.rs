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

fn is_number(base: BaseType) -> bool {
    matches!(
        base,
        BaseType::SMALLINT
            | BaseType::INTEGER
            | BaseType::BIGINT
            | BaseType::NUMERIC
            | BaseType::REAL
            | BaseType::DOUBLE
    )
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

    /// Whether [`Self::using`] depends on the session's time zone, which it avoids where it can.
    pub fn reads_time_zone(self) -> bool {
        let ends = [self.from, self.to];
        self.from.base != self.to.base
            && ends.iter().any(|it| it.base == BaseType::TIMESTAMPTZ)
            && ends.iter().any(|it| {
                it.array
                    || !matches!(
                        it.base,
                        BaseType::DATE | BaseType::TIMESTAMP | BaseType::TIMESTAMPTZ
                    )
            })
    }

    /// The new value, if the server needs to be told. It has no limit, because a cast to
    /// `varchar(n)` cuts text in silence, where assignment refuses it.
    pub fn using(self, value: &str) -> Option<String> {
        let Self { from, to } = self;
        let cast = |value: &str, array: bool| {
            let brackets = if array { "[]" } else { "" };
            let ty = format!("{}{brackets}", to.base.sql());
            match (from.base, to.base, array) {
                (from, to, _) if from == to => value.to_owned(),
                (BaseType::DATE | BaseType::TIMESTAMP, BaseType::TIMESTAMPTZ, false) => {
                    format!("({value}::timestamp AT TIME ZONE 'UTC')")
                }
                (
                    BaseType::TIMESTAMPTZ,
                    BaseType::DATE | BaseType::TIMESTAMP | BaseType::TIME,
                    false,
                ) => {
                    format!("({value} AT TIME ZONE 'UTC')::{ty}")
                }
                (BaseType::TEXT, BaseType::BYTEA, false) => format!("convert_to({value}, 'UTF8')"),
                (BaseType::BYTEA, BaseType::TEXT, false) => {
                    format!("convert_from({value}, 'UTF8')")
                }
                (BaseType::TEXT, _, _)
                | (_, BaseType::TEXT, _)
                | (BaseType::TIMESTAMP, BaseType::TIME, _) => {
                    format!("{value}::{ty}")
                }
                (
                    BaseType::DATE | BaseType::TIMESTAMP | BaseType::TIMESTAMPTZ,
                    BaseType::DATE | BaseType::TIMESTAMP | BaseType::TIMESTAMPTZ,
                    _,
                ) => {
                    format!("{value}::{ty}")
                }
                (from, to, _) if is_number(from) && is_number(to) => format!("{value}::{ty}"),
                (BaseType::BOOLEAN, to, _) if is_number(to) => {
                    format!("{value}::integer{brackets}::{ty}")
                }
                (_, BaseType::JSONB, false) => format!("to_jsonb({value})"),
                (BaseType::JSONB, _, false) => format!("({value} #>> '{{}}')::{ty}"),
                _ => format!("{value}::text{brackets}::{ty}"),
            }
        };
        match (from.array, to.array) {
            (false, true) => Some(format!(
                "CASE WHEN {value} IS NOT NULL THEN ARRAY[{}] END",
                cast(value, false)
            )),
            (true, false) => Some(cast(&format!("({value}[1])"), false)),
            (array, _) => (from.base != to.base).then(|| cast(value, array)),
        }
    }

    /// A condition that holds of a value which the new type refuses as too long or too large.
    pub fn overflow(self, value: &str) -> Option<String> {
        let Self { from, to } = self;
        if self.is_lossless() || from.array || to.array {
            return None;
        }
        match to.limit {
            Some(Limit::Varchar(length)) => {
                let text = self.using(value).unwrap_or_else(|| value.to_owned());
                Some(format!("char_length(rtrim({text}, ' ')) > {length}"))
            }
            _ if !is_number(from.base) => None,
            Some(Limit::Numeric { .. }) => digits(to).map(|(whole, scale)| {
                format!("abs(round({value}::numeric, {scale})) >= 1e{whole}")
            }),
            None => largest(to.base).map(|largest| {
                format!("round({value}::numeric) NOT BETWEEN {} AND {largest}", -largest - 1)
            }),
        }
    }
}
