//! The SQL that gives a value another type, and finds those that cannot be given it.

use crate::catalog::{BaseType, ColumnType};
use crate::diff::{Conversion, is_string, length};
use crate::sql::escape;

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

/// Whether [`using`] depends on the session's time zone, which it avoids where it can.
pub fn reads_time_zone(Conversion { from, to, .. }: Conversion<'_>) -> bool {
    let ends = [from, to];
    let may_have_zone = |it: &ColumnType| {
        it.base == BaseType::TIMESTAMPTZ
            || it.base.sql() == "tstzrange"
            || it.base.as_written().is_some()
    };
    from.base != to.base
        && ends.iter().any(may_have_zone)
        && ends.iter().any(|it| {
            it.array
                || !matches!(it.base, BaseType::DATE | BaseType::TIMESTAMP | BaseType::TIMESTAMPTZ)
        })
}

/// The new value, if the server needs to be told. It has no limit and is of no domain, because a
/// cast to `varchar(n)` cuts text in silence, where assignment refuses it.
pub fn using(Conversion { from, to, .. }: Conversion<'_>, value: &str) -> Option<String> {
    let cast = |value: &str, array: bool| {
        let brackets = if array { "[]" } else { "" };
        let ty = ColumnType { array, ..to }.unlimited_sql();
        // `char(n)` and `citext` convert as text does.
        let [source, target] =
            [from, to].map(|it| if is_string(it.base) { BaseType::TEXT } else { it.base });
        let value = &match source == from.base || from.base == to.base {
            true => value.to_owned(),
            false => format!("{value}::text{brackets}"),
        };
        match (source, target, array) {
            _ if from.base == to.base => value.to_owned(),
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
            (BaseType::JSON | BaseType::JSONB, BaseType::JSON | BaseType::JSONB, _) => {
                format!("{value}::{ty}")
            }
            (_, BaseType::JSONB, false) => format!("to_jsonb({value})"),
            (_, BaseType::JSON, false) => format!("to_json({value})"),
            (BaseType::JSON | BaseType::JSONB, _, false) => format!("({value} #>> '{{}}')::{ty}"),
            // Through text, `cidr` refuses the host bits that a direct cast would clear.
            _ => format!("{value}::text{brackets}::{ty}"),
        }
    };
    match (from.array, to.array) {
        (false, true) => {
            Some(format!("CASE WHEN {value} IS NOT NULL THEN ARRAY[{}] END", cast(value, false)))
        }
        (true, false) => Some(cast(&format!("({value}[1])"), false)),
        (array, _) => (from.base != to.base).then(|| cast(value, array)),
    }
}

/// A condition that holds of a value which the new type refuses. Where none is known, it holds of no
/// value, but fails as the conversion would.
pub fn refuses(conversion: Conversion<'_>, value: &str) -> Option<String> {
    let Conversion { from, to, .. } = conversion;
    if conversion.is_lossless() {
        return None;
    }
    let trial = || Some(format!("num_nulls({}) > 1", using(conversion, value)?));
    if from.array || to.array {
        return trial();
    }
    if to.base == BaseType::CIDR && from.base.sql() == "inet" {
        return Some(format!("{value} <> network({value})"));
    }
    if let Some(length) = length(to) {
        let text = using(conversion, value).unwrap_or_else(|| value.to_owned());
        return Some(format!("char_length(rtrim({text}, ' ')) > {length}"));
    }
    let text = match from.base {
        base if is_number(base) => return overflow(conversion, value).or_else(trial),
        BaseType::TEXT => value.to_owned(),
        base if is_string(base) => format!("{value}::text"),
        BaseType::JSON | BaseType::JSONB => format!("({value} #>> '{{}}')"),
        _ => return trial(),
    };
    let Some(pattern) = input_pattern(to.base) else { return trial() };
    let too_large = overflow(conversion, &text).or_else(trial)?;
    Some(format!("CASE WHEN {text} ~* {pattern} THEN {too_large} ELSE {text} IS NOT NULL END"))
}

/// A condition that holds of a number which is too large for the new type.
fn overflow(conversion: Conversion<'_>, value: &str) -> Option<String> {
    if let Some(largest) = conversion.largest() {
        return Some(format!("round({value}::numeric) NOT BETWEEN {} AND {largest}", -largest - 1));
    }
    let (whole, scale) = conversion.digits()?;
    Some(format!("abs(round(nullif({value}::numeric, 'NaN'), {scale})) >= 1e{whole}"))
}

/// The SQL of a pattern for the text that a type reads. PostgreSQL 15 cannot be asked that.
fn input_pattern(base: BaseType) -> Option<String> {
    let pattern = |body: &str| escape::literal(&format!(r"^\s*({body})\s*$"));
    let fraction = |digits: &str| {
        format!(r"[+-]?({digits}(\.({digits})?)?|\.{digits})(e[+-]?{digits})?|[+-]?inf(inity)?|nan")
    };
    // PostgreSQL 16 added other bases, and underscores between digits.
    let (digits, grouped) = ("[0-9]+", "[0-9](_?[0-9])*");
    let by_version = |before: &str, since: &str| {
        let bases = "[+-]?0(x(_?[0-9a-f])+|o(_?[0-7])+|b(_?[01])+)";
        format!(
            "(CASE WHEN current_setting('server_version_num')::integer < 160000 THEN {} ELSE {} END)",
            pattern(before),
            pattern(&format!("{since}|{bases}")),
        )
    };
    Some(match base {
        BaseType::SMALLINT | BaseType::INTEGER | BaseType::BIGINT => {
            by_version("[+-]?[0-9]+", &format!("[+-]?{grouped}"))
        }
        BaseType::NUMERIC => by_version(&fraction(digits), &fraction(grouped)),
        BaseType::REAL | BaseType::DOUBLE => {
            pattern(&format!(r"{}|[+-]?(nan|0x[0-9a-f.]+(p[+-]?[0-9]+)?)", fraction(digits)))
        }
        BaseType::BOOLEAN => pattern("t(r(ue?)?)?|f(a(l(se?)?)?)?|y(es?)?|no?|on|off?|0|1"),
        BaseType::UUID => {
            let uuid = "([0-9a-f]{4}-?){7}[0-9a-f]{4}";
            escape::literal(&format!(r"^({uuid}|\{{{uuid}\}})$"))
        }
        _ => return None,
    })
}
