//! `date("..")`, `time("..")`, `timestamp("..")`, `uuid("..")` and `inet("..")`, checked at compile time.

use std::net::IpAddr;

use chrono::{Datelike, NaiveDate, NaiveTime, Timelike};
use proc_macro2::TokenStream;
use quote::quote;

pub const FUNCTIONS: [&str; 5] = ["date", "time", "timestamp", "uuid", "inet"];

/// The call that makes the constant, or what is wrong with the text.
pub fn parse(function: &str, text: &str) -> Result<TokenStream, String> {
    let known = |kind: TokenStream, value: TokenStream| quote!(known::<__V::Mode, __c::kind::#kind>(#value));
    let (call, example) = match function {
        "date" => (date(text).map(|days| known(quote!(Date), quote!(#days))), "2030-01-31"),
        "time" => (time(text).map(|micros| known(quote!(Time), quote!(#micros))), "09:30:00"),
        "inet" => {
            return inet(text).ok_or_else(|| {
                "this is not an address or a network; write it as `inet(\"10.0.0.0/8\")` or `inet(\"::1\")`".to_owned()
            });
        }
        "uuid" => (
            uuid(text).map(|bits| known(quote!(Uuid), quote!(#bits))),
            "67e55044-10b1-426f-9247-bb680e5fe0c8",
        ),
        _ => (
            timestamp(text).map(|(micros, zoned)| {
                known(if zoned { quote!(TimestampTz) } else { quote!(Timestamp) }, quote!(#micros))
            }),
            "2030-01-31T09:30:00Z",
        ),
    };
    call.map_err(|problem| match problem {
        Problem::Format => {
            format!("this is not a {function}; write it as `{function}(\"{example}\")`")
        }
        Problem::Value(reason) => format!("this {function} does not exist: {reason}"),
    })
}

pub enum Problem {
    Format,
    Value(String),
}

/// Whether the text has a digit for each `0` of the template, and otherwise equals it. chrono alone
/// would take `01-02-23` for a day in the year 1.
fn has_format(text: &str, template: &str) -> bool {
    text.bytes().map(|byte| if byte.is_ascii_digit() { b'0' } else { byte }).eq(template.bytes())
}

/// Days since 2000-01-01.
pub fn date(text: &str) -> Result<i32, Problem> {
    const EPOCH: NaiveDate = NaiveDate::from_ymd_opt(2000, 1, 1).unwrap();
    has_format(text, "0000-00-00").then_some(()).ok_or(Problem::Format)?;
    let reason = match (text.parse::<NaiveDate>(), format!("{}01", &text[..8]).parse::<NaiveDate>())
    {
        (Ok(date), _) if date.year() > 0 => {
            return Ok(date.num_days_from_ce() - EPOCH.num_days_from_ce());
        }
        (Ok(_), _) => "years start at 0001".to_owned(),
        (Err(_), Ok(first)) => format!("that month has days 01 to {}", first.num_days_in_month()),
        (Err(_), Err(_)) => "months run from 01 to 12".to_owned(),
    };
    Err(Problem::Value(reason))
}

/// Microseconds since midnight.
pub fn time(text: &str) -> Result<i64, Problem> {
    let decimals = text.len().saturating_sub("00:00:00.".len());
    let with_fraction = format!("00:00:00.{}", "0".repeat(decimals.max(1)));
    if !["00:00", "00:00:00", &with_fraction].iter().any(|it| has_format(text, it)) {
        return Err(Problem::Format);
    }
    let reason = match text.parse::<NaiveTime>() {
        _ if decimals > 6 => "PostgreSQL keeps six decimals of a second",
        // chrono reads a leap second as a second with more nanoseconds than these.
        Ok(time) if time.nanosecond() < 1_000_000_000 => {
            return Ok(i64::from(time.num_seconds_from_midnight()) * 1_000_000
                + i64::from(time.nanosecond() / 1000));
        }
        _ => "times run from 00:00:00 to 23:59:59",
    };
    Err(Problem::Value(reason.to_owned()))
}

/// Microseconds since 2000-01-01, and whether the text has an offset from UTC.
pub fn timestamp(text: &str) -> Result<(i64, bool), Problem> {
    let (day, rest) = text.split_once(['T', ' ']).ok_or(Problem::Format)?;
    let (clock, zone) = rest.split_at(rest.find(['Z', '+', '-']).unwrap_or(rest.len()));
    let offset = match zone.split_at_checked(1) {
        None | Some(("Z", "")) => 0,
        Some(("+", offset)) if offset.len() == 5 => time(offset)?,
        Some(("-", offset)) if offset.len() == 5 => -time(offset)?,
        Some(_) => return Err(Problem::Format),
    };
    Ok((i64::from(date(day)?) * 86_400_000_000 + time(clock)? - offset, !zone.is_empty()))
}

pub fn uuid(text: &str) -> Result<u128, Problem> {
    let hyphenated = text.parse::<uuid::fmt::Hyphenated>().map_err(|_| Problem::Format)?;
    Ok(hyphenated.into_uuid().as_u128())
}

fn inet(text: &str) -> Option<TokenStream> {
    let (address, prefix) = text.split_once('/').map_or((text, None), |it| (it.0, Some(it.1)));
    let (is_v4, bits, width) = match address.parse().ok()? {
        IpAddr::V4(address) => (true, u128::from(address.to_bits()) << 96, 32_u8),
        IpAddr::V6(address) => (false, address.to_bits(), 128),
    };
    let prefix = prefix.map_or(Some(width), |it| it.parse().ok()).filter(|it| *it <= width)?;
    Some(quote!(inet::<__V::Mode>(#is_v4, #bits, #prefix)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn constants_are_counted_as_postgresql_counts_them() {
        let dates = ["2000-01-01", "2024-02-29", "0001-01-01"].map(|it| date(it).ok());
        assert_eq!(dates, [Some(0), Some(8825), Some(-730_119)]);
        let times = ["00:01", "00:00:01.5", "23:59:59.999999"].map(|it| time(it).ok());
        assert_eq!(times, [Some(60_000_000), Some(1_500_000), Some(86_399_999_999)]);
        assert_eq!(timestamp("2000-01-01 01:00+01:00").ok(), Some((0, true)));
        assert_eq!(uuid("00000000-0000-0000-0000-0000000000Ff").ok(), Some(255));
    }

    #[test]
    fn what_is_ambiguous_or_does_not_exist_is_refused_with_the_reason() {
        let cases = [
            ("date", "01-02-23", "write it as"),
            ("date", "2023-0é-1", "write it as"),
            ("date", "0000-01-01", "years start"),
            ("date", "2023-13-01", "months run"),
            ("date", "1900-02-29", "01 to 28"),
            ("time", "9:30", "write it as"),
            ("time", "09:30:00.", "write it as"),
            ("time", "23:59:60", "times run"),
            ("time", "24:00:00", "times run"),
            ("time", "09:30:00.1234567", "six decimals"),
            ("timestamp", "2030-01-31T09:30:00+1", "write it as"),
            ("uuid", "67e5504410b1426f9247bb680e5fe0c8", "write it as"),
        ];
        for (function, text, reason) in cases {
            assert!(parse(function, text).is_err_and(|it| it.contains(reason)), "{text}");
        }
    }
}
