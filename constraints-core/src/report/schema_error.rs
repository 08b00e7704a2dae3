//! Why a schema cannot be built.

use std::fmt;

/// Why a schema cannot be built: every problem that was found, one a line.
///
/// ```
/// use constraints::{Model, SchemaErrorKind};
///
/// #[derive(Model)]
/// struct Tag { name: String }
///
/// #[derive(Model)]
/// #[model(table = "tag")]
/// struct Label { text: String }
///
/// let error = constraints::schema![Tag, Label].unwrap_err();
/// assert_eq!(error.kind(), SchemaErrorKind::DuplicateName);
/// assert!(error.to_string().contains("give one another name"));
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct SchemaError {
    kind: SchemaErrorKind,
    text: String,
}

/// What sort of [`SchemaError`] it is.
///
/// ```
/// use constraints::{Message, SchemaErrorKind};
///
/// let message = Message::for_constraint("tag", "tag_name_key").text("Taken.");
/// let error = constraints::schema![]?.override_message(message).unwrap_err();
/// assert_eq!(error.kind(), SchemaErrorKind::InvalidMessage);
/// # Ok::<_, constraints::SchemaError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SchemaErrorKind {
    /// A model cannot be a table as it is declared: a constant overflows, say, or a rule is repeated.
    InvalidModel,
    /// Two tables, views, indexes, functions or raw SQL objects have one name.
    DuplicateName,
    /// A foreign key refers to a model that is not in the schema.
    MissingModel,
    /// A raw SQL object lacks its name or its SQL.
    InvalidRawSql,
    /// There is no entry for a message to override, or it cannot be added.
    InvalidMessage,
}

impl SchemaError {
    /// The kind of the first problem.
    #[must_use]
    pub fn kind(&self) -> SchemaErrorKind {
        self.kind
    }

    #[doc(hidden)]
    #[must_use]
    pub fn __new(kind: SchemaErrorKind, text: String) -> Self {
        Self { kind, text }
    }

    /// `None` if there are no problems.
    pub(crate) fn of_all(problems: Vec<(SchemaErrorKind, String)>) -> Option<Self> {
        let (kinds, lines): (Vec<_>, Vec<_>) = problems.into_iter().unzip();
        Some(Self { kind: *kinds.first()?, text: lines.join("\n") })
    }
}

impl fmt::Display for SchemaError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// The same as `Display`, since `unwrap` and a failing `main` print this.
impl fmt::Debug for SchemaError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for SchemaError {}
