//! Has the server check, before it commits a write, that the row can be read as its model.
//!
//! Outside a transaction a write is committed before its answer arrives, so an error in decoding it
//! would come too late. Each statement therefore gives one more column, which is NULL if all is well
//! and otherwise says what is wrong. A write casts it to an integer, which then fails the statement.

use constraints_core::eval::sql_type::{Facts, Holds};
use constraints_core::model::declaration::{Declaration, Field};
use constraints_core::sql::{BaseType, ColumnType, escape};

use super::error::{Error, ErrorKind};
use crate::driver::value::{FIRST_USER_OID, oid, type_name};
use crate::explain::ServerError;

/// The server quotes the text that it cannot cast, in every language.
const MARK: &str = "constraints could not read back: ";
const SKIPPED: &str = "rows";
const BIGINT: [u32; 2] = [20, 1016];

/// What the extra column says.
pub enum Problem {
    /// The OID of each column's type.
    Types(Vec<u32>),
    /// This field cannot hold the column's value.
    Value(usize),
    /// Fewer rows were written than were given.
    Skipped,
}

/// Every column, then the text of a problem with their types. The casts give a prepared statement
/// the same result after a migration, and keep out types that the driver would have to look up.
pub fn select_list(fields: &[Field]) -> String {
    format!("{}, {} AS \"type check\"", casts(fields), other_types(fields))
}

/// As [`select_list`], for a write that must fail unless its rows can be read.
pub fn returning_list(fields: &[Field]) -> String {
    let tests = fields.iter().enumerate().filter_map(|(at, field)| {
        Some(format!(" WHEN {} THEN '{at}'", is_unreadable(&cast(field), &field.facts)?))
    });
    let problem = match tests.collect::<String>() {
        tests if tests.is_empty() => other_types(fields),
        tests => format!("COALESCE({}, CASE{tests} END)", other_types(fields)),
    };
    format!("{}, ('{MARK}' || {problem})::integer AS \"type check\"", casts(fields))
}

/// The write, made to fail unless it gives as many rows as one of `counts` says.
pub fn all_or_nothing(write: &str, counts: &str) -> String {
    format!(
        "WITH \"written rows\" AS ({write}) SELECT * FROM \"written rows\" WHERE (SELECT \
         (CASE WHEN count(*) NOT IN ({counts}) THEN '{MARK}{SKIPPED}' END)::integer FROM \"written rows\") IS NULL"
    )
}

fn casts(fields: &[Field]) -> String {
    let named = fields.iter().map(|it| format!("{} AS {}", cast(it), escape::name(it.column)));
    named.collect::<Vec<_>>().join(", ")
}

fn cast(field: &Field) -> String {
    format!("{}::{}", escape::name(field.column), field.facts.received().unlimited_sql())
}

/// The widest of the types that stand in for the field's without changing a value, and its OID.
/// Between integers, the cast fails on a number that does not fit.
fn family(field: &Field) -> (Option<&'static str>, u32) {
    let ty = field.facts.underlying;
    match ty.unlimited_sql().as_str() {
        "smallint" | "integer" | "bigint" => (Some("bigint"), BIGINT[0]),
        "smallint[]" | "integer[]" | "bigint[]" => (Some("bigint[]"), BIGINT[1]),
        "text" => (Some("text"), oid(ty)),
        "text[]" => (Some("text[]"), oid(ty)),
        _ => (None, oid(ty)),
    }
}

/// Whether a column of the type with this OID may serve for the field. A type that is not built in
/// may be a domain over the right one.
pub fn stands_in(field: &Field, oid: u32) -> bool {
    let narrower: &[u32] = match family(field).0 {
        Some("bigint") => &[20, 21, 23],
        Some("bigint[]") => &[1016, 1005, 1007],
        Some("text") => &[1042, 1043],
        Some("text[]") => &[1014, 1015],
        _ => &[],
    };
    oid >= FIRST_USER_OID || !is_checked(field) || narrower.contains(&oid)
}

/// Whether the column's type is known by its OID. Any other is read through its text.
fn is_checked(field: &Field) -> bool {
    let Facts { underlying, is_domain, .. } = field.facts;
    underlying.oid().is_some() && !(is_domain && underlying.array)
}

fn other_types(fields: &[Field]) -> String {
    // COALESCE takes a domain for its base type, and a narrow type for a wider one beside it.
    let (found, expected): (Vec<_>, Vec<_>) = fields
        .iter()
        .filter(|field| is_checked(field))
        .map(|field| {
            let (widest, oid) = family(field);
            let null = widest.map_or_else(|| "NULL".to_owned(), |ty| format!("NULL::{ty}"));
            (format!("pg_typeof(COALESCE({null}, {}))", escape::name(field.column)), oid.to_string())
        })
        .unzip();
    format!("NULLIF(ARRAY[{}]::oid[], '{{{}}}')::text", found.join(", "), expected.join(","))
}

/// A condition that is true of the values that the Rust type cannot hold, if there are any.
fn is_unreadable(value: &str, facts: &Facts) -> Option<String> {
    let mut tests = Vec::from_iter((!facts.nullable).then(|| format!("{value} IS NULL")));
    if facts.carrier.array {
        let null = (!facts.nullable_elements).then(|| "element IS NULL".to_owned());
        let of_elements: Vec<_> = null.into_iter().chain(is_beyond("element", facts)).collect();
        tests.push(format!("array_ndims({value}) > 1"));
        tests.extend((!of_elements.is_empty()).then(|| {
            let any = of_elements.join(" OR ");
            format!("EXISTS (SELECT FROM unnest({value}) AS elements (element) WHERE {any})")
        }));
    } else {
        tests.extend(is_beyond(value, facts));
    }
    (!tests.is_empty()).then(|| tests.join(" OR "))
}

fn is_beyond(value: &str, facts: &Facts) -> Option<String> {
    if !(facts.variants.is_empty() && facts.labels.is_empty()) {
        let variants: Vec<_> = facts.variants.iter().chain(facts.labels).map(|it| escape::literal(it)).collect();
        return Some(format!("{value} NOT IN ({})", variants.join(", ")));
    }
    Some(match (facts.carrier.unlimited_sql().trim_end_matches("[]"), facts.holds) {
        ("time", _) => format!("{value} = '24:00'"),
        (_, Holds::UpTo(last)) => format!("{value} = '-infinity' OR {value} > '{last}'"),
        (_, Holds::BoundsUpTo(last)) => format!(
            "NOT isfinite(lower({value})) OR NOT isfinite(upper({value})) \
             OR GREATEST(lower({value}), upper({value})) > '{last}'"
        ),
        (_, Holds::Unless(test)) => test.replace("{}", value),
        ("numrange", _) => {
            let mut bound = *facts;
            bound.carrier = ColumnType::of(BaseType::NUMERIC);
            let test = |end| is_beyond(&format!("{end}({value})"), &bound);
            format!("{} OR {}", test("lower")?, test("upper")?)
        }
        // A `Decimal` has 96 bits and up to 28 decimals. NaN and the infinities have no scale.
        ("numeric", _) => format!(
            "CASE WHEN min_scale({value}) <= 28 THEN abs({value}) * 10.0 ^ min_scale({value}) >= {} \
             ELSE {value} IS NOT NULL END",
            1_u128 << 96,
        ),
        #[cfg(feature = "json")]
        ("jsonb", _) => format!(
            r#"{value} @? 'strict $.**{{{}}} ? (@.type() == "array" || @.type() == "object")' OR {value} @? 'strict $.** ? (@.type() == "number" && @.abs() > 1.7976931348623158e308)'"#,
            constraints_core::eval::kind::json_text::MAX_DEPTH,
        ),
        _ => return None,
    })
}

impl Problem {
    /// The problem that failed a write, if one did.
    pub fn raised(error: &ServerError) -> Option<Self> {
        let (_, text) = error.message.split_once(MARK).filter(|_| error.sqlstate == "22P02")?;
        Self::parse(text)
    }

    /// Reads the start of the text.
    pub fn parse(text: &str) -> Option<Self> {
        if let Some(list) = text.strip_prefix('{') {
            let oids = list.split_once('}')?.0.split(',').map(|oid| oid.parse().ok());
            return oids.collect::<Option<_>>().map(Self::Types);
        }
        let digits = text.split(|c: char| !c.is_ascii_digit()).next()?;
        digits.parse().ok().map(Self::Value).or(text.starts_with(SKIPPED).then_some(Self::Skipped))
    }

    pub fn error(&self, model: &Declaration) -> Error {
        let table = model.name();
        match self {
            Self::Types(oids) => {
                let other = model.fields.iter().filter(|it| is_checked(it)).zip(oids).find(|(it, oid)| family(it).1 != **oid);
                other.map_or_else(
                    || Error::new(ErrorKind::Decode, format!("`{table}` is not as its model says")),
                    |(field, oid)| type_mismatch(field, *oid),
                )
            }
            Self::Value(field) => {
                let column = model.fields.get(*field).map_or("", |field| field.column);
                let text = format!(
                    "column `{column}` of `{table}` would hold a value that its field cannot, so nothing was stored"
                );
                Error::new(ErrorKind::Decode, text)
            }
            Self::Skipped => {
                let text = format!(
                    "a trigger on `{table}` skipped some of the rows or took them over, so none was stored"
                );
                Error::new(ErrorKind::Skipped, text)
            }
        }
    }
}

pub fn type_mismatch(field: &Field, found: u32) -> Error {
    let (column, found, own) = (field.column, type_name(found), field.facts.ty.unlimited_sql());
    let text = format!("column `{column}` has type {found}, and its model says {own}");
    // As the server's own error for a value of the wrong type.
    Error::new(ErrorKind::Decode, text).with_sqlstate(Some("42804"))
}
