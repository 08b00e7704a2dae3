//! `date("..")`, `time("..")`, `timestamp("..")` and `uuid("..")`, checked at compile time.

use proc_macro2::TokenStream;
use quote::quote;

pub const FUNCTIONS: [&str; 4] = ["date", "time", "timestamp", "uuid"];

/// The call that makes the constant, or what is wrong with the text.
pub fn parse(function: &str, text: &str) -> Result<TokenStream, String> {
    let known = |kind: TokenStream, value: TokenStream| quote!(known::<__V::Mode, __c::kind::#kind>(#value));
    let (call, example) = match function {
        "date" => (date(text).map(|days| known(quote!(Date), quote!(#days))), "2030-01-31"),
        "time" => (time(text).map(|micros| known(quote!(Time), quote!(#micros))), "09:30:00"),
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

enum Problem {
    Format,
    Value(String),
}

/// Groups of exactly these many digits.
fn groups<const N: usize>(
    text: &str,
    separator: char,
    widths: [usize; N],
) -> Result<[i32; N], Problem> {
    let parts: [&str; N] =
        text.split(separator).collect::<Vec<_>>().try_into().map_err(|_| Problem::Format)?;
    let fits = |(part, width): (&&str, usize)| {
        part.len() == width && part.bytes().all(|byte| byte.is_ascii_digit())
    };
    parts
        .iter()
        .zip(widths)
        .all(fits)
        .then(|| parts.map(|part| part.parse().unwrap_or_default()))
        .ok_or(Problem::Format)
}

/// Days since 2000-01-01.
fn date(text: &str) -> Result<i32, Problem> {
    let [year, month, day] = groups(text, '-', [4, 2, 2])?;
    let leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let lengths = [31, 28 + i32::from(leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let months =
        usize::try_from(month - 1).ok().and_then(|before| lengths.split_at_checked(before));
    match months {
        _ if year == 0 => Err(Problem::Value("years start at 0001".to_owned())),
        Some((before, [length, ..])) if (1..=*length).contains(&day) => {
            let years = year - 1;
            Ok(years * 365 + years / 4 - years / 100
                + years / 400
                + before.iter().sum::<i32>()
                + day
                - 730_120)
        }
        Some((_, [length, ..])) => {
            Err(Problem::Value(format!("that month has days 01 to {length}")))
        }
        _ => Err(Problem::Value("months run from 01 to 12".to_owned())),
    }
}

/// Microseconds since midnight.
fn time(text: &str) -> Result<i64, Problem> {
    let (clock, fraction) =
        text.split_once('.').map_or((text, None), |(clock, fraction)| (clock, Some(fraction)));
    let [hour, minute, second] = match groups(clock, ':', [2, 2]) {
        Ok([hour, minute]) if fraction.is_none() => [hour, minute, 0],
        _ => groups(clock, ':', [2, 2, 2])?,
    };
    let [micros] = match fraction {
        Some("") => return Err(Problem::Format),
        Some(digits) if digits.len() > 6 => {
            return Err(Problem::Value("PostgreSQL keeps six decimals of a second".to_owned()));
        }
        digits => groups(&format!("{:0<6}", digits.unwrap_or_default()), '.', [6])?,
    };
    if hour > 23 || minute > 59 || second > 59 {
        return Err(Problem::Value("times run from 00:00:00 to 23:59:59".to_owned()));
    }
    Ok(i64::from(hour * 3600 + minute * 60 + second) * 1_000_000 + i64::from(micros))
}

/// Microseconds since 2000-01-01, and whether the text has an offset from UTC.
fn timestamp(text: &str) -> Result<(i64, bool), Problem> {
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

fn uuid(text: &str) -> Result<u128, Problem> {
    let well_formed = text.split('-').map(str::len).eq([8, 4, 4, 4, 12]) && !text.contains('+');
    u128::from_str_radix(&text.replace('-', ""), 16)
        .ok()
        .filter(|_| well_formed)
        .ok_or(Problem::Format)
}
