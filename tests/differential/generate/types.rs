//! The types of the expression language, with their fields and literals.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Bool,
    I16,
    I32,
    I64,
    F32,
    F64,
    Decimal,
    Text,
    Bytes,
    Uuid,
    Date,
    Time,
    Timestamp,
    TimestampTz,
    Json,
    Enum,
    Numbers,
    Words,
    Days,
    Duration,
}

use Type::*;

pub const INTEGERS: [Type; 3] = [I16, I32, I64];
pub const NUMBERS: [Type; 6] = [I16, I32, I64, F32, F64, Decimal];
pub const BOUNDS: [Type; 8] = [I16, I32, I64, Decimal, Date, Time, Timestamp, TimestampTz];
pub const EXCLUDABLE: [Type; 9] = [Bool, I16, I32, I64, Decimal, Text, Bytes, Uuid, Enum];
/// Those with the most operators are here more than once.
pub const ORDERED: [Type; 21] = [
    Bool,
    I16,
    I16,
    I32,
    I32,
    I64,
    F32,
    F64,
    F64,
    Decimal,
    Decimal,
    Text,
    Text,
    Bytes,
    Uuid,
    Date,
    Time,
    Timestamp,
    TimestampTz,
    Days,
    Duration,
];
pub const UNORDERED: [Type; 4] = [Json, Enum, Numbers, Words];

impl Type {
    /// The Rust types of a field, each with the column's options. None for a length of time.
    pub fn fields(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Bool => &[("bool", "")],
            I16 => &[("i16", "")],
            I32 => &[("i32", ""), ("i32", ""), ("i32", ""), ("NotSeven", "")],
            I64 => &[("i64", "")],
            F32 => &[("f32", "")],
            F64 => &[("f64", "")],
            Decimal => &[
                ("Decimal", ""),
                ("Decimal", ""),
                ("Decimal", "numeric(7, 2)"),
                ("Decimal", "numeric(30, 0)"),
                ("Decimal", "numeric(60, 31)"),
            ],
            Text => &[
                ("String", ""),
                ("String", ""),
                ("String", ""),
                ("String", "varchar = 3"),
                ("Code", ""),
            ],
            Bytes => &[("Vec<u8>", "")],
            Uuid => &[("uuid::Uuid", "")],
            Date => &[("chrono::NaiveDate", ""), ("time::Date", ""), ("jiff::civil::Date", "")],
            Time => &[("chrono::NaiveTime", ""), ("time::Time", ""), ("jiff::civil::Time", "")],
            Timestamp => &[
                ("chrono::NaiveDateTime", ""),
                ("time::PrimitiveDateTime", ""),
                ("jiff::civil::DateTime", ""),
            ],
            TimestampTz => &[
                ("chrono::DateTime<chrono::Utc>", ""),
                ("chrono::DateTime<chrono::FixedOffset>", ""),
                ("time::OffsetDateTime", ""),
                ("jiff::Timestamp", ""),
            ],
            Json => &[("serde_json::Value", "")],
            Enum => &[("State", "")],
            Numbers => &[("Vec<i32>", ""), ("Vec<Option<i32>>", "")],
            Words => &[("Vec<String>", "")],
            Days | Duration => &[],
        }
    }

    /// Literals that take this type from a neighbour.
    pub fn numbers(self) -> &'static [&'static str] {
        match self {
            I16 => &["0", "1", "-1", "2", "3", "7", "100", "32767", "-32768", "(2 * 3)"],
            I32 => &[
                "0",
                "1",
                "-1",
                "2",
                "3",
                "4",
                "7",
                "46_341",
                "32768",
                "2147483647",
                "-2147483648",
                "(7 / 2)",
            ],
            I64 => &[
                "0",
                "1",
                "-1",
                "2",
                "7",
                "2147483648",
                "9223372036854775807",
                "-9223372036854775808",
            ],
            F32 => &[
                "0",
                "-0.0",
                "0.1",
                "1",
                "-1.5",
                "2.5",
                "16777217",
                "3e38",
                "1e-40",
                "(1.0 / 3.0)",
            ],
            F64 => &[
                "0",
                "-0.0",
                "0.1",
                "1",
                "-1.5",
                "2.5",
                "9007199254740993",
                "1e308",
                "5e-324",
                "(0.1 + 0.2)",
            ],
            Decimal => &[
                "0",
                "1",
                "-1",
                "0.1",
                "0.005",
                "1.50",
                "3",
                "7",
                "10000",
                "0.3333333333333333",
                "0.33333333333333333333",
                "1e30",
                "1e-30",
            ],
            _ => &[],
        }
    }

    /// Constants that have this type by themselves.
    pub fn constants(self) -> &'static [&'static str] {
        match self {
            Bool => &["true", "false", "YES"],
            I16 => &["i16::MAX", "3i16"],
            I32 => &["TWO", "(if false { TWO } else { None })", "i32::MIN"],
            I64 => &["SIZE", "i64::MAX", "-1i64"],
            F32 => &["f32::NAN", "f32::INFINITY", "0.1f32"],
            F64 => &["f64::NAN", "f64::NEG_INFINITY", "f64::MIN_POSITIVE"],
            Decimal => &["Decimal::MAX", "Decimal::ONE_HUNDRED"],
            Text => &[
                r#""""#,
                r#""a""#,
                r#""A""#,
                r#""ab""#,
                r#""é""#,
                r#"" ""#,
                r#""%""#,
                r#""_""#,
                r#""it's \\ $1""#,
                r#""\u{1a}\n""#,
                "'b'",
                "WORD",
            ],
            Bytes => &[r#"b"""#, r#"b"\0""#, r#"b"a\xff""#],
            Uuid => &[
                r#"uuid("00000000-0000-0000-0000-000000000001")"#,
                r#"uuid("80000000-0000-0000-0000-000000000000")"#,
            ],
            Date => &[
                r#"date("2000-01-01")"#,
                r#"date("1999-12-31")"#,
                r#"date("0001-01-01")"#,
                r#"date("2024-02-29")"#,
            ],
            Time => &[r#"time("00:00")"#, r#"time("01:00:00")"#, r#"time("23:59:59.999999")"#],
            Timestamp => &[
                r#"timestamp("2000-01-01T00:00:00")"#,
                r#"timestamp("1999-12-31 23:59:59.999999")"#,
            ],
            TimestampTz => &[
                r#"timestamp("2000-01-01T00:00:00Z")"#,
                r#"timestamp("2000-01-01T00:00:00.000001-01:00")"#,
            ],
            Json => &["JSON_TRUE"],
            Enum => &["State::Open", "State::PaidInFull", "State::Odd"],
            Numbers => &["PRIMES"],
            Words => &["WORDS"],
            Days => &["days(0)", "days(1)", "days(-1)", "days(8825)", "days(2000000000)"],
            Duration => &[
                "hours(1)",
                "hours(24)",
                "minutes(-60)",
                "seconds(0)",
                "seconds(1)",
                "hours(2000000000)",
                "(days(-1) + hours(1))",
            ],
        }
    }

    /// A type that widens to this one.
    pub fn narrower(self) -> Option<Self> {
        match self {
            I32 => Some(I16),
            I64 | Decimal => Some(I32),
            F64 => Some(F32),
            Duration => Some(Days),
            _ => None,
        }
    }

    pub fn rust(self) -> &'static str {
        self.fields()[0].0
    }
}
