//! The environment, and the nearest `.env` file.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::outcome::Failure;

const URL: &str = "DATABASE_URL";

enum Origin {
    Argument,
    Environment,
    /// With the file's other variables, which go with its URL only.
    File(PathBuf, HashMap<String, String>),
}

pub struct Variables(Origin);

fn of_environment(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.trim().is_empty())
}

impl Variables {
    /// The URL that was given, or else the environment's, or else the file's.
    pub fn with_url(given: Option<&str>) -> Result<(String, Self), Failure> {
        match given {
            // It comes from a script's unset variable, which must not lead to some other database.
            Some(url) if url.trim().is_empty() => {
                return Err(Failure::usage("--database-url is empty"));
            }
            Some(url) => return Ok((url.to_owned(), Self(Origin::Argument))),
            None => {}
        }
        if env::var_os(URL).is_some() {
            let url = of_environment(URL).ok_or_else(|| {
                Failure::usage(format!("{URL} is set, but is empty or not UTF-8"))
            })?;
            return Ok((url, Self(Origin::Environment)));
        }
        let advice = format!("pass --database-url, or set {URL} in the environment or in .env");
        let here = env::current_dir().unwrap_or_default();
        let Some(path) = here.ancestors().map(|it| it.join(".env")).find(|it| it.is_file()) else {
            return Err(Failure::usage(format!("no database is named; {advice}")));
        };
        let wrong = |problem: String| Failure::usage(format!("{}: {problem}", path.display()));
        let values = read(&path).map_err(wrong)?;
        let url = values.get(URL).filter(|it| !it.trim().is_empty()).cloned();
        let url = url.ok_or_else(|| wrong(format!("it has no {URL}; {advice}")))?;
        Ok((url, Self(Origin::File(path, values))))
    }

    pub fn get(&self, name: &str) -> Option<String> {
        of_environment(name).or_else(|| match &self.0 {
            Origin::File(_, values) => values.get(name).filter(|it| !it.is_empty()).cloned(),
            Origin::Argument | Origin::Environment => None,
        })
    }

    /// Where the URL is from, as the subject of a sentence.
    pub fn origin(&self) -> String {
        match &self.0 {
            Origin::Argument => "--database-url".to_owned(),
            Origin::Environment => URL.to_owned(),
            Origin::File(path, _) => format!("{URL} in {}", path.display()),
        }
    }
}

/// PowerShell's `>` and Notepad's "Unicode" write UTF-16. Bytes of any other encoding become U+FFFD.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    match bytes {
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    }
}

/// A line that is about something else may be in any state. dotenvy's errors quote the line, so none is passed on.
fn read(path: &Path) -> Result<HashMap<String, String>, String> {
    let text = decode(&fs::read(path).map_err(|error| format!("cannot read it: {error}"))?);
    if text.contains('\0') {
        return Err(
            "it has NUL bytes, as a file of mixed encodings does; save it as UTF-8".to_owned()
        );
    }
    let (mut sound, mut lines) = (String::new(), Vec::new());
    for (at, line) in text.replace("\r\n", "\n").split(['\n', '\r']).enumerate() {
        let line =
            line.trim_matches(|c: char| c.is_whitespace() || ['\u{feff}', '\u{1a}'].contains(&c));
        let is_url = line.trim_start_matches("export").trim_start().strip_prefix(URL);
        let is_url =
            is_url.is_some_and(|rest| !rest.starts_with(|c: char| c.is_alphanumeric() || c == '_'));
        match dotenvy::from_read_iter(line.as_bytes()).next() {
            Some(Ok(_)) => {
                sound.extend([line, "\n"]);
                lines.push(at + 1);
            }
            Some(Err(_)) if is_url => {
                return Err(format!(
                    "line {} cannot be read; write it as {URL}='postgres://..'",
                    at + 1
                ));
            }
            _ => {}
        }
    }
    let mut values = HashMap::new();
    for ((name, value), line) in dotenvy::from_read_iter(sound.as_bytes()).flatten().zip(lines) {
        if name == URL && value.contains(char::REPLACEMENT_CHARACTER) {
            return Err(format!("line {line} is not UTF-8; save the file as UTF-8"));
        }
        // Rust programs take the first, and shells the last.
        if name == URL && values.get(URL).is_some_and(|first| *first != value) {
            return Err(format!("line {line} gives {URL} a second value; keep one"));
        }
        values.entry(name).or_insert(value);
    }
    Ok(values)
}
