//! From a request's body to a value, with a violation for each field that does not parse.
//!
//! serde stops at its first error, so the value at fault is taken out and the rest is read again.

use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_path_to_error::{Error, Segment, deserialize};

use super::Problem;
use crate::{Violation, Violations};

/// Each further mistake costs one more reading of the body.
const MOST_MISTAKES: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Json,
    Form,
}

impl Format {
    pub fn of(content_type: &[u8]) -> Option<Self> {
        let name =
            str::from_utf8(content_type).ok()?.split(';').next()?.trim().to_ascii_lowercase();
        match name.strip_prefix("application/")? {
            "x-www-form-urlencoded" => Some(Self::Form),
            subtype => (subtype == "json" || subtype.ends_with("+json")).then_some(Self::Json),
        }
    }
}

pub fn json<T: DeserializeOwned>(body: &[u8]) -> Result<T, Problem> {
    if let Ok(input) = serde_json::from_slice(body) {
        return Ok(input);
    }
    let mut document: Value = serde_json::from_slice(body).map_err(|_| Problem::malformed())?;
    // From the text, since a `Value` has lost any repeated key and the digits of a long number.
    let mut error = deserialize::<_, T>(&mut serde_json::Deserializer::from_slice(body)).err();
    let mut mistakes = Mistakes::default();
    while let Some(found) = error {
        let path: Vec<_> = found.path().iter().collect();
        let goes_on = mistakes.note(&found, is_null(&mut document, &path))
            && (1..=path.len()).rev().any(|end| remove(&mut document, &path[..end]));
        error = goes_on.then(|| deserialize::<_, T>(&document).err()).flatten();
    }
    Err(mistakes.into_violations().into())
}

pub fn pairs(body: &[u8]) -> Vec<(String, String)> {
    form_urlencoded::parse(body).into_owned().collect()
}

pub fn form<T: DeserializeOwned>(mut pairs: Vec<(String, String)>) -> Result<T, Violations> {
    let mut mistakes = Mistakes::default();
    loop {
        let body = form_urlencoded::Serializer::new(String::new()).extend_pairs(&pairs).finish();
        let error = match deserialize(serde_html_form::Deserializer::from_bytes(body.as_bytes())) {
            Ok(input) if mistakes.0.is_empty() => return Ok(input),
            Ok(_) => break,
            Err(error) => error,
        };
        let name = error.path().iter().next().map(ToString::to_string);
        let removed: Vec<_> = pairs.extract_if(.., |it| Some(&it.0) == name.as_ref()).collect();
        // A browser sends a box that was left empty. If its type has no empty value, it is absent.
        let is_blank = !removed.is_empty() && removed.iter().all(|it| it.1.is_empty());
        if is_blank && !error.inner().to_string().starts_with("unknown field") {
            continue;
        }
        if !mistakes.note(&error, false) || removed.is_empty() {
            break;
        }
    }
    Err(mistakes.into_violations())
}

fn find<'d>(document: &'d mut Value, path: &[&Segment]) -> Option<&'d mut Value> {
    path.iter().try_fold(document, |value, segment| match segment {
        Segment::Seq { index } => value.get_mut(index),
        Segment::Map { key } | Segment::Enum { variant: key } => value.get_mut(key),
        Segment::Unknown => None,
    })
}

fn is_null(document: &mut Value, path: &[&Segment]) -> bool {
    !path.is_empty() && find(document, path).is_some_and(|value| value.is_null())
}

/// Takes out an object's member. An element goes only with its list, or those after it would change paths.
fn remove(document: &mut Value, path: &[&Segment]) -> bool {
    let [parent @ .., Segment::Map { key }] = path else { return false };
    find(document, parent).and_then(Value::as_object_mut).and_then(|it| it.remove(key)).is_some()
}

/// What is wrong, by path. No text of serde's is passed on: it quotes the value, and names Rust types.
#[derive(Default)]
struct Mistakes(Vec<(String, &'static str, &'static str)>);

impl Mistakes {
    /// Notes the error, and says whether to look for more.
    fn note(&mut self, error: &Error<impl std::fmt::Display>, is_null: bool) -> bool {
        let text = error.inner().to_string();
        let named = |start| text.strip_prefix(start).and_then(|rest: &str| rest.split('`').next());
        let (missing, repeated) = (named("missing field `"), named("duplicate field `"));
        let own = (error.path().iter().len() > 0).then(|| error.path().to_string());
        let path =
            own.as_deref().into_iter().chain(missing.or(repeated)).collect::<Vec<_>>().join(".");
        let (code, message) = match text.rsplit_once("expected ").map(|it| it.1) {
            _ if missing.is_some() || is_null => ("required", "This field is required."),
            _ if text.starts_with("unknown field") => ("unknown", "There is no such field."),
            _ if path.is_empty() => ("invalid", "The request is not of the expected shape."),
            _ if text.starts_with("invalid value: integer") || text.starts_with("number too") => {
                ("out_of_range", "This number is out of range.")
            }
            _ if text.starts_with("unknown variant") => {
                ("invalid", "Choose one of the allowed values.")
            }
            _ if text.starts_with("invalid digit") => ("invalid", WHOLE),
            _ if text.starts_with("invalid float") => ("invalid", NUMBER),
            expected => ("invalid", advice(expected.unwrap_or_default())),
        };
        // What was taken out, or held what was, is then reported as missing.
        let is_inside = |rest: &str| rest.is_empty() || rest.starts_with(['.', '[']);
        if !self.0.iter().any(|it| it.0.strip_prefix(&path).is_some_and(is_inside)) {
            self.0.push((path, code, message));
        }
        self.0.len() < MOST_MISTAKES
    }

    fn into_violations(self) -> Violations {
        let mut all = self.0.into_iter().map(|(path, code, message)| match path.as_str() {
            "" => Violation::new(message).with_code(code),
            _ => Violation::new(message).with_code(code).at(&path),
        });
        let first = all.next().unwrap_or_else(|| Violation::new(INVALID).with_code("invalid"));
        let mut violations = Violations::from(first);
        all.for_each(|it| violations.push(it));
        violations
    }
}

const WHOLE: &str = "Enter a whole number.";
const NUMBER: &str = "Enter a number.";
const INVALID: &str = "This value is not valid.";

/// For what serde says that it expected.
fn advice(expected: &str) -> &'static str {
    match expected.split(" at line ").next().unwrap_or_default() {
        "i8" | "i16" | "i32" | "i64" | "u8" | "u16" | "u32" | "u64" => WHOLE,
        "f32" | "f64" => NUMBER,
        "a string" => "Enter text.",
        "a boolean" => "Choose yes or no.",
        "a sequence" => "Give a list.",
        _ => INVALID,
    }
}
