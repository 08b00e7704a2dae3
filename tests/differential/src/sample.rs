//! Values for the fields: mostly small, so that they meet, and otherwise at some edge.

use chrono::{
    DateTime, Datelike, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, Timelike, Utc,
};
use constraints::SqlType;
use rust_decimal::Decimal;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio_postgres::types::ToSql;

/// A value as the driver sends it, which owes nothing to the library.
pub struct Bound {
    pub value: Box<dyn ToSql + Sync>,
    /// The type to bind it as, if not the column's. A parameter of a domain is checked before any row is.
    pub cast: Option<&'static str>,
}

pub struct Dice {
    pub rng: fastrand::Rng,
    pub examples: &'static [&'static str],
}

impl Dice {
    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())].clone()
    }
}

pub trait Sample {
    type Driver: ToSql + Sync + 'static;

    const CAST: Option<&str> = None;

    fn sample(dice: &mut Dice) -> Self;
    fn for_driver(&self) -> Self::Driver;

    fn bind(&self) -> Bound {
        Bound { value: Box::new(self.for_driver()), cast: Self::CAST }
    }
}

macro_rules! samples {
    ($($ty:ty => |$dice:ident| $sample:expr;)*) => {$(
        impl Sample for $ty {
            type Driver = Self;

            fn sample($dice: &mut Dice) -> Self {
                $sample
            }

            fn for_driver(&self) -> Self {
                Clone::clone(self)
            }
        }
    )*};
}

fn integer(dice: &mut Dice, bits: u32) -> i64 {
    let max = i64::MAX >> (64 - bits);
    match dice.rng.u32(..10) {
        0..=5 => dice.rng.i64(-2..=8),
        6 => dice.rng.i64(-max..=max) >> dice.rng.u32(..bits),
        _ => dice
            .pick(&[
                100,
                max,
                max - 1,
                -max,
                -max - 1,
                max / 2 + 1,
                max.isqrt() + 1,
                32_768,
                -32_769,
                2_147_483_648,
                16_777_217,
            ])
            .clamp(-max - 1, max),
    }
}

fn float(dice: &mut Dice) -> f64 {
    let edges = [
        f64::NAN,
        -f64::NAN,
        f64::INFINITY,
        f64::NEG_INFINITY,
        -0.0,
        0.1,
        0.3,
        f64::MAX,
        f64::MIN_POSITIVE,
        5e-324,
        1e-200,
        1e200,
        1e-45,
        1e-30,
        f32::MAX.into(),
        32_767.5,
        -32_768.5,
        2_147_483_647.5,
        9.223_372_036_854_776e18,
        -9.223_372_036_854_776e18,
        1_234_565.0,
        0.100_000_000_000_000_5,
    ];
    match dice.rng.u32(..10) {
        0..=4 => f64::from(dice.rng.i32(-4..=8)) / 2.0,
        5 => f64::from_bits(dice.rng.u64(..)),
        6 => dice.rng.f64() * 10f64.powi(dice.rng.i32(-8..20)),
        _ => dice.pick(&edges),
    }
}

fn decimal(dice: &mut Dice) -> Decimal {
    let edges = [
        (5, 3),
        (-5, 3),
        (4, 3),
        (99_999_995, 3),
        (99_999_994, 3),
        (1, 28),
        (9999, 0),
        (10_000, 0),
        (1, 4),
        (327_675, 1),
        (Decimal::MAX.mantissa(), 0),
        (Decimal::MIN.mantissa(), 28),
    ];
    let (mantissa, scale) = match dice.rng.u32(..10) {
        0..=2 => (dice.rng.i128(-1..=7), 0),
        3 | 4 => (dice.rng.i128(-2..=7) * 50, 2),
        5 | 6 => (dice.rng.i128(..) >> dice.rng.u32(32..127), dice.rng.u32(..=28)),
        _ => dice.pick(&edges),
    };
    Decimal::from_i128_with_scale(mantissa, scale)
}

fn text(dice: &mut Dice) -> String {
    let pieces = [
        "a",
        "a",
        "a",
        "A",
        "b",
        "B",
        "ab",
        "z",
        "I",
        "0",
        " ",
        " ",
        "é",
        "É",
        "ß",
        "東",
        "😀",
        "%",
        "_",
        "'",
        "\\",
        "\n",
        "\t",
        "\u{a0}",
        "\u{200b}",
        "\u{85}",
        "\u{1a}\n",
        "it's \\ $1",
    ];
    let mut text = String::new();
    let count = if !dice.examples.is_empty() && dice.rng.u32(..5) > 0 {
        text += dice.pick(dice.examples);
        dice.pick(&[0, 0, 1])
    } else {
        dice.pick(&[0, 1, 1, 1, 2, 2, 3, 4, 6])
    };
    for _ in 0..count {
        let at = text.floor_char_boundary(dice.rng.usize(..=text.len()));
        text.insert_str(at, if dice.rng.u32(..150) == 0 { "\0" } else { dice.pick(&pieces) });
    }
    text
}

fn document(dice: &mut Dice, depth: u32) -> Value {
    match dice.rng.u32(..if depth == 0 { 5 } else { 10 }) {
        0 => Value::Null,
        1 => dice.rng.bool().into(),
        2 => dice.pick(&[
            json!(1),
            json!(1.0),
            json!(0),
            json!(-0.0),
            json!(100),
            json!(1e2),
            json!(0.1),
            json!(1e16),
            json!(10_000_000_000_000_000i64),
            json!(u64::MAX),
        ]),
        3 => json!(float(dice)),
        4 => text(dice).into(),
        5 | 6 => (0..dice.rng.u32(..3)).map(|_| document(dice, depth - 1)).collect(),
        _ => (0..dice.rng.u32(..3))
            .map(|_| {
                (
                    if dice.rng.bool() { "a".to_owned() } else { text(dice) },
                    document(dice, depth - 1),
                )
            })
            .collect(),
    }
}

/// Within the years that all three crates have.
fn moment(dice: &mut Dice) -> NaiveDateTime {
    let day = match dice.rng.u32(..12) {
        0 => dice.pick(&[
            (-4713, 11, 24),
            (-4713, 11, 23),
            (-4713, 11, 25),
            (-9000, 1, 1),
            (9999, 12, 29),
            (1, 1, 1),
            (0, 12, 31),
            (2024, 2, 29),
            (2000, 3, 31),
        ]),
        1..=3 => (1999, 12, 31),
        _ => (2000, 1, dice.rng.u32(1..=4)),
    };
    let nanos = dice.pick(&[
        0,
        0,
        0,
        0,
        1,
        999,
        1000,
        1001,
        -1,
        -999,
        -1000,
        1_000_000_000,
        3_600_000_000_000,
        43_200_000_000_000,
        500_000_000,
        -500_000_000,
        500_000,
        -500_000,
    ]);
    NaiveDate::from_ymd_opt(day.0, day.1, day.2)
        .unwrap()
        .and_time(NaiveTime::MIN + TimeDelta::nanoseconds(nanos))
}

fn chrono_moment(dice: &mut Dice) -> NaiveDateTime {
    if dice.rng.u32(..25) == 0 {
        dice.pick(&[NaiveDateTime::MIN, NaiveDateTime::MAX])
    } else {
        moment(dice)
    }
}

fn time_moment(dice: &mut Dice) -> time::OffsetDateTime {
    let at = moment(dice).and_utc();
    time::OffsetDateTime::from_unix_timestamp(at.timestamp())
        .unwrap()
        .replace_nanosecond(at.nanosecond())
        .unwrap()
}

fn jiff_moment(dice: &mut Dice) -> jiff::civil::DateTime {
    let at = moment(dice);
    jiff::civil::date(at.year() as i16, at.month() as i8, at.day() as i8).at(
        at.hour() as i8,
        at.minute() as i8,
        at.second() as i8,
        at.nanosecond() as i32,
    )
}

samples! {
    bool => |dice| dice.rng.bool();
    i16 => |dice| integer(dice, 16) as i16;
    i32 => |dice| integer(dice, 32) as i32;
    i64 => |dice| integer(dice, 64);
    f32 => |dice| float(dice) as f32;
    f64 => |dice| float(dice);
    Decimal => |dice| decimal(dice);
    String => |dice| text(dice);
    Value => |dice| document(dice, 2);
    Vec<u8> => |dice| (0..dice.rng.u32(..3)).map(|_| dice.pick(&[0, b'a', 0xff])).collect();
    Vec<i32> => |dice| (0..dice.rng.u32(..4)).map(|_| dice.rng.i32(0..4)).collect();
    Vec<Option<i32>> => |dice| (0..dice.rng.u32(..3)).map(|_| Sample::sample(dice)).collect();
    Vec<String> => |dice| (0..dice.rng.u32(..3)).map(|_| text(dice)).collect();
    Vec<Decimal> => |dice| (0..dice.rng.u32(..3)).map(|_| decimal(dice)).collect();
    Vec<jiff::Timestamp> => |dice| (0..dice.rng.u32(..3)).map(|_| Sample::sample(dice)).collect();
    uuid::Uuid => |dice| uuid::Uuid::from_u128(dice.pick(&[0, 1, 2, 1 << 127, 1 << 64, u128::MAX]));
    NaiveDate => |dice| chrono_moment(dice).date();
    NaiveTime => |dice| chrono_moment(dice).time();
    NaiveDateTime => |dice| chrono_moment(dice);
    DateTime<Utc> => |dice| chrono_moment(dice).and_utc();
    DateTime<FixedOffset> => |dice| moment(dice).and_utc().with_timezone(&FixedOffset::east_opt(dice.pick(&[0, 3600, -19_800])).unwrap());
    time::Date => |dice| time_moment(dice).date();
    time::Time => |dice| time_moment(dice).time();
    time::PrimitiveDateTime => |dice| { let at = time_moment(dice); time::PrimitiveDateTime::new(at.date(), at.time()) };
    time::OffsetDateTime => |dice| time_moment(dice).to_offset(time::UtcOffset::from_hms(dice.pick(&[0, 1, -5]), 0, 0).unwrap());
    jiff::civil::Date => |dice| jiff_moment(dice).date();
    jiff::civil::Time => |dice| jiff_moment(dice).time();
    jiff::civil::DateTime => |dice| jiff_moment(dice);
    jiff::Timestamp => |dice| jiff::tz::Offset::UTC.to_timestamp(jiff_moment(dice)).unwrap();
}

impl<T: Sample> Sample for Option<T> {
    type Driver = Option<T::Driver>;

    const CAST: Option<&str> = T::CAST;

    fn sample(dice: &mut Dice) -> Self {
        (dice.rng.u32(..4) > 0).then(|| T::sample(dice))
    }

    fn for_driver(&self) -> Self::Driver {
        self.as_ref().map(T::for_driver)
    }
}

#[derive(Clone, Debug, SqlType, Deserialize, JsonSchema, Serialize)]
pub enum State {
    Open,
    PaidInFull,
    #[sql_type(rename = "it's \\ odd")]
    #[serde(rename = "it's \\ odd")]
    Odd,
}

#[derive(Clone, Debug, SqlType, Deserialize, JsonSchema, Serialize)]
#[constraint(check = if self != 7 { true } else { false })]
pub struct NotSeven(i32);

#[derive(Clone, Debug, SqlType, Deserialize, JsonSchema, Serialize)]
#[column(varchar = 8)]
#[constraint(check = self != "z")]
pub struct Code(String);

/// Never rounds to 24:00, which the server stores and validation refuses since it would not read back.
#[derive(Clone, Debug, SqlType)]
pub struct Daytime(NaiveTime);

macro_rules! own_types {
    ($($ty:ty: $driver:ty $(as $cast:literal)?, |$dice:ident| $sample:expr, |$this:ident| $for_driver:expr;)*) => {$(
        impl Sample for $ty {
            type Driver = $driver;

            $(const CAST: Option<&str> = Some($cast);)?

            fn sample($dice: &mut Dice) -> Self {
                $sample
            }

            fn for_driver(&self) -> $driver {
                let $this = self;
                $for_driver
            }
        }
    )*};
}

pub(crate) use own_types;

own_types! {
    State: &'static str, |dice| dice.pick(&[State::Open, State::PaidInFull, State::Odd]),
        |state| ["open", "paid_in_full", "it's \\ odd"][state.clone() as usize];
    Daytime: NaiveTime, |dice| Self(NaiveTime::sample(dice).with_hour(dice.rng.u32(..2)).unwrap()), |time| time.0;
    NotSeven: i32, |dice| Self(i32::sample(dice)), |number| number.0;
    Code: String, |dice| Self(text(dice)), |code| code.0.clone();
}
