//! What a rule demands, as data: for translating its message, and for placing it on a form.

use crate::report::violation::Violation;

/// A part of a rule that its message may mention. It comes from the declaration, never from a row.
///
/// ```
/// use constraints::{Model, Param};
///
/// #[derive(Model)]
/// struct Guest {
///     #[constraint(check = age >= 18)]
///     age: i16,
/// }
///
/// let refused = Guest { age: 3 }.validate().unwrap_err();
/// assert_eq!(refused.first().kind(), "at_least");
/// assert_eq!(
///     refused.first().params(),
///     [("subject", Param::Field("age")), ("min", Param::Number("18".into()))],
/// );
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Param {
    /// A finite number in its exact digits, such as `18` or `6.50`.
    Number(String),
    /// Text, an enum's stored value, a unit, a date or a time.
    Text(String),
    /// A field, named as in [`Violation::fields`]. One that an input lacks has its Rust name.
    Field(&'static str),
    /// Several values or fields.
    List(Vec<Param>),
}

impl Param {
    pub(crate) fn number(number: impl ToString) -> Self {
        Self::Number(number.to_string())
    }

    pub(crate) fn fields(names: impl IntoIterator<Item = &'static str>) -> Self {
        Self::List(names.into_iter().map(Self::Field).collect())
    }

    fn rename(&mut self, rename: &impl Fn(&'static str) -> Option<&'static str>) {
        match self {
            Self::Field(name) => *name = rename(name).unwrap_or(name),
            Self::List(items) => items.iter_mut().for_each(|item| item.rename(rename)),
            Self::Number(_) | Self::Text(_) => {}
        }
    }
}

/// The number, unless it has more digits than a float is sure to keep.
pub fn as_float(digits: &str) -> Option<f64> {
    let mantissa = digits.split(['e', 'E']).next()?.replace(['-', '.'], "");
    let is_kept = mantissa.trim_matches('0').len() <= f64::DIGITS as usize;
    digits.parse().ok().filter(|it: &f64| is_kept && it.abs() < 1e15)
}

pub type Params = Vec<(&'static str, Param)>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gist {
    pub kind: &'static str,
    pub params: Params,
    /// The fields whose values decide the rule. Without any, those are the ones that it blames.
    pub reads: Vec<&'static str>,
    /// The field that a form shows it under. Without one, that is the last which it blames.
    pub shown_under: Option<&'static str>,
}

impl Gist {
    /// The kind of a rule that is none of the others.
    pub const INVALID: &str = "invalid";

    pub fn new(kind: &'static str, params: impl Into<Params>) -> Self {
        let params = params.into();
        Self { kind, params, reads: Vec::new(), shown_under: None }
    }

    /// Of a rule that has nothing to mention but its fields.
    pub fn of_fields(kind: &'static str, fields: impl IntoIterator<Item = &'static str>) -> Self {
        Self::new(kind, [("fields", Param::fields(fields))])
    }
}

impl Default for Gist {
    fn default() -> Self {
        Self::new(Self::INVALID, [])
    }
}

impl Violation {
    /// What sort of demand was not met, such as `required` or `max_characters`: a stable key for
    /// translation. It follows from the rule, whatever its message and its code are. A rule that is
    /// of no other kind is `invalid`. `docs/messages.md` lists them.
    #[must_use]
    pub fn kind(&self) -> &'static str {
        self.entry().gist.kind
    }

    /// What a message of this [kind](Self::kind) may mention, by name. See [`Param`].
    #[must_use]
    pub fn params(&self) -> Vec<(&'static str, Param)> {
        let mut params = self.entry().gist.params.clone();
        params.iter_mut().for_each(|(_, param)| param.rename(&|field| self.name_of(field)));
        params
    }
}
