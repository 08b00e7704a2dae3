#![cfg_attr(not(doctest), doc = include_str!("../../docs/web.md"))]

#[cfg(feature = "actix-web")]
mod actix;
#[cfg(feature = "axum")]
mod axum;
mod body;
mod problem;

use std::fmt;

use serde::de::DeserializeOwned;

use self::body::Format;
pub use self::problem::Problem;
use crate::{Input, Violations};

/// An [`Input`](trait@Input) from a request's JSON or form, which has passed validation. Any other
/// request is answered with a [`Problem`].
///
/// ```
/// use constraints::{Input, web::Valid};
///
/// #[derive(serde::Deserialize, Input)]
/// struct Search {
///     #[constraint(check = (1..=100).contains(&limit))]
///     limit: i32,
/// }
///
/// async fn search(Valid(search): Valid<Search>) -> String {
///     format!("the first {}", search.limit)
/// }
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Valid<T>(pub T);

/// An HTML form as it was sent, valid or not, so that the handler can show it again.
///
/// ```
/// use constraints::{Input, web::Submitted};
///
/// #[derive(serde::Deserialize, Input)]
/// struct Party { size: i32 }
///
/// async fn book(form: Submitted<Party>) -> String {
///     match form.input() {
///         Ok(party) => format!("A table for {}.", party.size),
///         Err(violations) => format!("{}: {violations}", form.value("size")),
///     }
/// }
/// ```
pub struct Submitted<T> {
    values: Vec<(String, String)>,
    input: Result<T, Violations>,
}

impl<T> Submitted<T> {
    /// The input, if it could be read and passes validation.
    ///
    /// # Errors
    /// Its violations.
    pub fn input(&self) -> Result<&T, Violations> {
        self.input.as_ref().map_err(Clone::clone)
    }

    /// What the person entered under this name, or else nothing. It is plain text: escape it.
    #[must_use]
    pub fn value(&self, name: &str) -> &str {
        self.values.iter().find(|it| it.0 == name).map_or("", |it| &it.1)
    }

    /// Every value under this name, as a group of checkboxes sends them.
    pub fn values(&self, name: &str) -> impl Iterator<Item = &str> {
        self.values.iter().filter(move |it| it.0 == name).map(|it| it.1.as_str())
    }
}

/// It leaves out the values, which may be passwords.
impl<T> fmt::Debug for Submitted<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Submitted").field("violations", &self.input().err()).finish_non_exhaustive()
    }
}

fn validated<T: Input>(input: T) -> Result<T, Violations> {
    input.validate().map(|()| input)
}

impl<T: Input + DeserializeOwned> Valid<T> {
    fn read(format: Option<Format>, body: &[u8]) -> Result<Self, Problem> {
        let input = match format {
            Some(Format::Json) => body::json(body)?,
            Some(Format::Form) => body::form(body::pairs(body))?,
            None => return Err(Problem::unsupported("Send JSON or a form.")),
        };
        Ok(Self(validated(input)?))
    }
}

impl<T: Input + DeserializeOwned> Submitted<T> {
    fn read(format: Option<Format>, body: &[u8]) -> Result<Self, Problem> {
        if format != Some(Format::Form) {
            return Err(Problem::unsupported("Send a form."));
        }
        let values = body::pairs(body);
        Ok(Self { input: body::form(values.clone()).and_then(validated), values })
    }
}
