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
    Interval,
    Inet,
    Mood,
    Moods,
    Prices,
    Moments,
    Int4Range,
    Int8Range,
    NumRange,
    DateRange,
    TsRange,
    TstzRange,
}

use Type::*;

pub const INTEGERS: [Type; 3] = [I16, I32, I64];
pub const NUMBERS: [Type; 6] = [I16, I32, I64, F32, F64, Decimal];
pub const BOUNDS: [Type; 8] = [I16, I32, I64, Decimal, Date, Time, Timestamp, TimestampTz];
/// Each with the type of its values.
pub const RANGES: [(Type, Type); 6] = [
    (Int4Range, I32),
    (Int8Range, I64),
    (NumRange, Decimal),
    (DateRange, Date),
    (TsRange, Timestamp),
    (TstzRange, TimestampTz),
];
pub const ARRAYS: [Type; 5] = [Numbers, Words, Moods, Prices, Moments];
pub const EXCLUDABLE: [Type; 13] =
    [Bool, I16, I32, I64, Decimal, Text, Bytes, Uuid, Enum, Mood, Inet, Interval, Int4Range];
/// Those with the most operators are here more than once.
pub const ORDERED: [Type; 26] = [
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
    Interval,
    Inet,
    Mood,
    Text,
    Text,
];
pub const UNORDERED: [Type; 15] = [
    Json, Json, Enum, Enum, Numbers, Words, Moods, Prices, Moments, Int4Range, Int8Range, NumRange,
    DateRange, TsRange, TstzRange,
];

impl Type {
    /// The Rust types of a field, each with the column's options. None for days.
    pub fn fields(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Bool => &[("bool", "")],
            I16 => &[("i16", "")],
            I32 => &[
                ("i32", ""),
                ("i32", ""),
                ("i32", ""),
                ("i32", ""),
                ("NotSeven", ""),
                ("Percent", ""),
                ("Share", ""),
            ],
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
                ("String", ""),
                ("String", "varchar"),
                ("String", "char = 3"),
                ("String", r#"collation = "C""#),
                ("String", r#"collation = "en-x-icu""#),
                ("CiText", ""),
                ("Slug", ""),
            ],
            Bytes => &[("Vec<u8>", "")],
            Uuid => &[("uuid::Uuid", "")],
            Date => &[("chrono::NaiveDate", ""), ("time::Date", ""), ("jiff::civil::Date", "")],
            Time => &[
                ("chrono::NaiveTime", ""),
                ("time::Time", ""),
                ("jiff::civil::Time", ""),
                ("Daytime", "precision = 0"),
            ],
            Timestamp => &[
                ("chrono::NaiveDateTime", ""),
                ("time::PrimitiveDateTime", ""),
                ("jiff::civil::DateTime", ""),
                ("chrono::NaiveDateTime", "precision = 0"),
            ],
            TimestampTz => &[
                ("chrono::DateTime<chrono::Utc>", ""),
                ("chrono::DateTime<chrono::FixedOffset>", ""),
                ("time::OffsetDateTime", ""),
                ("jiff::Timestamp", ""),
                ("jiff::Timestamp", "precision = 3"),
            ],
            Json => &[("serde_json::Value", "")],
            Enum => &[("State", "")],
            Numbers => &[("Vec<i32>", ""), ("Vec<Option<i32>>", ""), ("Vec<Percent>", "")],
            Words => &[
                ("Vec<String>", ""),
                ("Vec<String>", "varchar = 2"),
                ("Vec<String>", "char = 2"),
                ("Vec<CiText>", ""),
                ("Vec<Slug>", ""),
            ],
            Days => &[],
            Duration => &[
                ("std::time::Duration", ""),
                ("chrono::TimeDelta", ""),
                ("time::Duration", ""),
                ("jiff::SignedDuration", ""),
            ],
            Interval => &[("Interval", "")],
            Inet => &[("std::net::IpAddr", ""), ("ipnet::IpNet", ""), ("ipnet::IpNet", "cidr")],
            Mood => &[("Mood", ""), ("Mood", ""), ("Cheer", "")],
            Moods => &[("Vec<Mood>", ""), ("Vec<Option<Mood>>", ""), ("Vec<Cheer>", "")],
            Prices => &[("Vec<Decimal>", ""), ("Vec<Decimal>", "numeric(7, 2)")],
            Moments => &[("Vec<jiff::Timestamp>", ""), ("Vec<jiff::Timestamp>", "precision = 0")],
            Int4Range => &[("Range<i32>", "")],
            Int8Range => &[("Range<i64>", "")],
            NumRange => &[("Range<Decimal>", "")],
            DateRange => &[("Range<chrono::NaiveDate>", ""), ("Range<time::Date>", "")],
            TsRange => &[("Range<jiff::civil::DateTime>", "")],
            TstzRange => &[("Range<chrono::DateTime<chrono::Utc>>", "")],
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
            Interval => &[
                "months(1)",
                "months(-13)",
                "months(0)",
                "(months(-1) + days(30))",
                "(months(-1) + days(-1) + seconds(1))",
            ],
            Inet => &[
                r#"inet("10.0.0.0/8")"#,
                r#"inet("10.0.0.1")"#,
                r#"inet("0.0.0.0/0")"#,
                r#"inet("10.128.0.1/9")"#,
                r#"inet("a00::/8")"#,
                r#"inet("::ffff:10.0.0.1")"#,
            ],
            Mood => &["Mood::Sad", "Mood::Fine", "Mood::Happy"],
            Moods => &["MOODS"],
            Prices => &["PRICES"],
            Moments => &["MOMENTS"],
            Int4Range => &["range(1..5)", "range(2..=2)", "range(3..3)", "range(..0)", "range(..)"],
            Int8Range => &["range(-1i64..=4)", "range(SIZE..)"],
            NumRange => &["range(Decimal::ONE..=2.50)", "range(..Decimal::TWO)"],
            DateRange => &[r#"range(date("2000-01-01")..=date("2000-01-02"))"#, "BEFORE_CHRIST"],
            TsRange => {
                &[r#"range(timestamp("1999-12-31T12:00:00")..timestamp("2000-01-02T00:00:00"))"#]
            }
            TstzRange => &[r#"range(timestamp("2000-01-02T00:00:00Z")..)"#],
        }
    }

    /// A type that widens to this one.
    pub fn narrower(self) -> Option<Self> {
        match self {
            I32 => Some(I16),
            I64 | Decimal => Some(I32),
            F64 => Some(F32),
            Duration => Some(Days),
            Interval => Some(Duration),
            _ => None,
        }
    }

    pub fn rust(self) -> &'static str {
        self.fields()[0].0
    }
}
