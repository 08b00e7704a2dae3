//! What it takes, and what it costs, to give a column another type.

use crate::catalog::{BaseType, ColumnType, Label, Limit};

#[derive(Clone, Copy)]
pub struct Conversion<'c> {
    /// This and the next are the types beneath any domains.
    pub from: ColumnType,
    pub to: ColumnType,
    pub source: Declared<'c>,
    pub target: Declared<'c>,
}

/// A type as its column has it.
#[derive(Clone, Copy)]
pub struct Declared<'c> {
    pub ty: ColumnType,
    pub collation: Option<&'c str>,
    /// The values of the enum beneath it.
    pub labels: Option<&'c [Label]>,
}

pub fn is_string(base: BaseType) -> bool {
    matches!(base, BaseType::TEXT | BaseType::BPCHAR | BaseType::CITEXT)
}

/// The characters that a type holds at most.
pub fn length(ty: ColumnType) -> Option<u32> {
    if let Some(Limit::Varchar(length) | Limit::Char(length)) = ty.limit {
        Some(length)
    } else {
        None
    }
}

/// The decimals of a second that a type keeps, if it has seconds.
fn precision(ty: ColumnType) -> u8 {
    match ty.limit {
        Some(Limit::Precision(digits)) => digits,
        _ if ty.base == BaseType::DATE => 0,
        _ => 6,
    }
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

impl Conversion<'_> {
    pub fn reversed(self) -> Self {
        Self { from: self.to, to: self.from, source: self.target, target: self.source }
    }

    /// The characters that an old value has at most, as text.
    fn longest(self) -> Option<u32> {
        let characters = |it: &Label| u32::try_from(it.name.chars().count()).unwrap_or(u32::MAX);
        length(self.from).or_else(|| self.source.labels?.iter().map(characters).max())
    }

    /// Whether every value stays what it is. An enum or a domain may refuse one, but never alters it.
    pub fn is_lossless(self) -> bool {
        let Self { from, to, .. } = self;
        let fits = match (from.base, to.base) {
            (from, _) if self.target.labels.is_some() => {
                is_string(from) || self.source.labels.is_some()
            }
            (BaseType::BYTEA, to) if is_string(to) => false,
            // Spaces at the end would become padding.
            (from, BaseType::BPCHAR) if from != BaseType::BPCHAR => false,
            (_, base) if is_string(base) => {
                length(to).is_none_or(|limit| self.longest().is_some_and(|it| it <= limit))
            }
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
            | (BaseType::JSONB, BaseType::JSON)
            | (
                BaseType::DATE | BaseType::TIMESTAMP | BaseType::TIMESTAMPTZ,
                BaseType::TIMESTAMP | BaseType::TIMESTAMPTZ,
            ) => true,
            (from, to) => {
                matches!(
                    (&*from.sql(), &*to.sql()),
                    ("cidr", "inet")
                        | ("int4range", "int8range")
                        | ("tsrange", "tstzrange")
                        | ("tstzrange", "tsrange")
                ) || from == to
            }
        };
        let keeps_seconds =
            !matches!(to.limit, Some(Limit::Precision(_))) || precision(from) <= precision(to);
        fits && keeps_seconds && (to.array || !from.array)
    }

    /// Whether the server may write every row or index again. It does not if a limit only grows.
    pub fn rewrites(self) -> bool {
        let Self { from, to, source, target } = self;
        let same_scale =
            digits(to).is_none_or(|to| digits(from).is_some_and(|from| from.1 == to.1));
        // `text` and `varchar` are two types, so an array of one is rewritten to become the other.
        let drops_limit = match to.base {
            BaseType::TEXT => from.limit.is_some() && to.limit == Some(Limit::AnyVarchar),
            _ => to.limit.is_none(),
        };
        let same_elements = from.array == to.array && (!to.array || drops_limit);
        let is_plain = source.ty == from && target.ty == to && source.collation == target.collation;
        let is_padded = matches!(to.limit, Some(Limit::Char(_)));
        !(same_elements && is_plain && same_scale && self.is_lossless())
            || from.base != to.base
            || is_padded
    }

    /// Whether both types are sure to have an order, which an index needs.
    pub fn keeps_indexes(self) -> bool {
        [self.from, self.to]
            .iter()
            .all(|it| it.base != BaseType::JSON && it.base.as_written().is_none())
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
