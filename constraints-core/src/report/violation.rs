//! What a person is told when a row is refused.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use crate::report::gist::Gist;
use crate::report::place::{Names, Placed};
use crate::sql::sqlstate::SqlState;

/// One line of the message table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub schema: Option<&'static str>,
    pub table: &'static str,
    pub subject: Subject,
    pub sqlstate: SqlState,
    pub message: String,
    pub code: Option<&'static str>,
    pub fields: Vec<&'static str>,
    pub gist: Gist,
}

/// What an entry is for, which tells it from the others of its table.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    Constraint(String),
    /// A foreign key, seen from the row that it refers to.
    BlockedDelete(String),
    /// An exclusion, for a span that ends before it starts.
    BackwardSpan(String),
    /// NULL in this column.
    Required(&'static str),
    /// A value beyond this column's `varchar` or `numeric`.
    Limit(&'static str),
    /// A value that this column's type cannot hold at all.
    Unstorable(&'static str),
    /// A row that fits no partition.
    Partition,
    /// A name that is no field's.
    UnknownField,
    /// What the program found by itself.
    Program,
}

#[derive(Clone)]
pub(super) enum Shared {
    /// A model's own entries last for good, so reporting one copies nothing.
    Declared(&'static Entry),
    Custom(Arc<Entry>),
    /// So do they under an input's names.
    Renamed(&'static Placed),
    Placed(Arc<Placed>),
}

impl Deref for Shared {
    type Target = Entry;

    fn deref(&self) -> &Entry {
        match self {
            Self::Declared(entry) => entry,
            Self::Custom(entry) => entry,
            Self::Renamed(placed) => &placed.entry,
            Self::Placed(placed) => &placed.entry,
        }
    }
}

impl Shared {
    fn place(&self) -> Option<&Placed> {
        match self {
            Self::Declared(_) | Self::Custom(_) => None,
            Self::Renamed(placed) => Some(placed),
            Self::Placed(placed) => Some(placed),
        }
    }

    fn unplaced(&self) -> Self {
        self.place().map_or(self, |placed| &placed.entry).clone()
    }
}

/// One reason that a row is refused. It is the same whether validation or the server refused it,
/// and it holds no value from the row and no text from the server.
///
/// ```
/// use constraints::Model;
///
/// #[derive(Model)]
/// struct Guest {
///     #[constraint(check = age >= 18)]
///     age: i16,
/// }
///
/// let refused = Guest { age: 3 }.validate().unwrap_err();
/// let violation = refused.first();
/// assert_eq!(violation.message(), "Age must be at least 18.");
/// assert_eq!(violation.fields(), ["age"]);
/// assert_eq!((violation.table(), violation.constraint()), ("guest", Some("guest_age_check")));
/// assert_eq!(violation.sqlstate(), "23514");
/// ```
#[derive(Clone)]
pub struct Violation {
    entry: Shared,
    sqlstate: SqlState,
    /// Where it stands in the order in which the server looks.
    rank: u16,
}

impl Violation {
    /// The constraint's name. `None` if a column itself refused the value, as too long or as NULL.
    #[must_use]
    pub fn constraint(&self) -> Option<&str> {
        match &self.entry.subject {
            Subject::Constraint(name)
            | Subject::BlockedDelete(name)
            | Subject::BackwardSpan(name) => Some(name),
            _ => None,
        }
    }

    /// The server's five-character code, such as `23514` for a CHECK.
    #[must_use]
    pub fn sqlstate(&self) -> &str {
        self.sqlstate.as_str()
    }

    /// What to tell a person.
    #[must_use]
    pub fn message(&self) -> &str {
        &self.entry.message
    }

    /// The fields at fault: a model's by their Rust names, and an input's by serde's. There are none
    /// if the row as a whole is.
    #[must_use]
    pub fn fields(&self) -> &[&'static str] {
        self.entry.place().map_or_else(|| &self.entry.fields, |placed| &placed.fields)
    }

    /// Each of its [`fields`](Self::fields) with the way to it through nested inputs, as in
    /// `lines[2].quantity`. If a nested input as a whole is at fault, it is that input's path.
    pub fn paths(&self) -> impl Iterator<Item = &str> {
        let paths = self.entry.place().map_or(&[][..], |placed| &placed.paths);
        let fields = if paths.is_empty() { self.fields() } else { &[] };
        paths.iter().map(String::as_str).chain(fields.iter().copied())
    }

    /// The rule's `code`, a stable key for translation. What a column itself refuses has the code
    /// `required`, `too_long`, `out_of_range` or `unstorable`.
    #[must_use]
    pub fn code(&self) -> Option<&'static str> {
        self.entry.code
    }

    /// The table that has the rule, without its schema.
    #[must_use]
    pub fn table(&self) -> &str {
        self.entry.table
    }

    /// Whether another row stands in the way: a taken key, an overlap or a blocked delete.
    #[must_use]
    pub fn is_conflict(&self) -> bool {
        matches!(self.entry.subject, Subject::BlockedDelete(_))
            || [SqlState::UNIQUE, SqlState::EXCLUSION].contains(&self.sqlstate)
    }

    #[inline]
    pub(crate) fn declared(entry: &'static Entry, sqlstate: SqlState, rank: u16) -> Self {
        Self { entry: Shared::Declared(entry), sqlstate, rank }
    }

    pub(crate) fn custom(entry: Entry) -> Self {
        Self { sqlstate: entry.sqlstate, entry: Shared::Custom(Arc::new(entry)), rank: 0 }
    }

    pub(crate) fn entry(&self) -> &Entry {
        &self.entry
    }

    pub(crate) fn state(&self) -> SqlState {
        self.sqlstate
    }

    pub(crate) fn raised_as(&self, sqlstate: SqlState) -> Self {
        Self { sqlstate, ..self.clone() }
    }

    pub(crate) fn declared_entry(&self) -> Option<&'static Entry> {
        if let Shared::Declared(entry) = self.entry { Some(entry) } else { None }
    }

    /// The other's entry, with the SQLSTATE and the place of this one.
    pub(crate) fn worded_as(&self, other: &Self) -> Self {
        match (self.entry.place(), other.entry.unplaced()) {
            (Some(placed), entry) => self.placed(placed.with_entry(entry)),
            (None, entry) => Self { entry, ..*self },
        }
    }

    pub(super) fn place(&self) -> Placed {
        self.entry.place().cloned().unwrap_or_else(|| Placed::new(self.entry.clone(), None))
    }

    /// The path of what has its fields.
    pub(super) fn prefix(&self) -> &str {
        self.entry.place().map_or("", |placed| &placed.prefix)
    }

    /// What the request calls a field of the entry, unless it has no such field.
    pub(super) fn name_of(&self, field: &'static str) -> Option<&'static str> {
        self.__names().map_or(Some(field), |names| names.of_own_field(&self.entry, field))
    }

    #[cfg(feature = "serde")]
    pub(super) fn is_on_form(&self) -> bool {
        self.entry.place().is_some_and(|placed| placed.is_on_form)
    }

    pub(super) fn placed(&self, placed: Placed) -> Self {
        Self { entry: Shared::Placed(Arc::new(placed)), ..*self }
    }

    pub(crate) fn placed_for_good(&self, placed: &'static Placed) -> Self {
        Self { entry: Shared::Renamed(placed), ..*self }
    }

    pub(crate) fn named_by(&self, names: &'static Names) -> Self {
        self.placed(Placed::new(self.entry.unplaced(), Some(names)))
    }

    /// The input's names for the fields of the entry, if an input was refused.
    #[doc(hidden)]
    #[must_use]
    pub fn __names(&self) -> Option<&'static Names> {
        self.entry.place()?.names
    }
}

impl PartialEq for Violation {
    fn eq(&self, other: &Self) -> bool {
        self.sqlstate == other.sqlstate
            && *self.entry == *other.entry
            && self.paths().eq(other.paths())
    }
}

impl Eq for Violation {}

impl fmt::Debug for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Violation")
            .field("table", &self.table())
            .field("constraint", &self.constraint())
            .field("sqlstate", &self.sqlstate)
            .field("fields", &self.paths().collect::<Vec<_>>())
            .field("code", &self.code())
            .field("message", &self.message())
            .finish()
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())
    }
}

impl std::error::Error for Violation {}

/// Every reason that one row is refused, starting with the one that the server would report.
/// There is at least one.
///
/// ```
/// use constraints::Model;
///
/// #[derive(Model)]
/// struct Parcel {
///     #[constraint(check = width > 0)]
///     width: i32,
///     #[constraint(check = height > 0)]
///     height: i32,
/// }
///
/// let refused = Parcel { width: 0, height: 0 }.validate().unwrap_err();
/// assert_eq!(refused.len(), 2);
/// assert_eq!(refused.for_field("width").next().unwrap().message(), "Width must be greater than 0.");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violations(pub(super) Vec<Violation>);

impl Violations {
    /// The one that the server would report.
    #[must_use]
    pub fn first(&self) -> &Violation {
        &self.0[0]
    }

    /// All of them, in the order in which the server looks.
    pub fn iter(&self) -> std::slice::Iter<'_, Violation> {
        self.0.iter()
    }

    /// Those that have the field, or a path such as `lines[2].quantity`, among their
    /// [`paths`](Violation::paths).
    pub fn for_field<'a>(&'a self, field: &'a str) -> impl Iterator<Item = &'a Violation> {
        self.iter().filter(move |violation| violation.paths().any(|path| path == field))
    }

    /// Adds one at the end. See [`Violation::new`].
    pub fn push(&mut self, violation: Violation) {
        self.0.push(violation);
    }

    /// How many there are.
    #[must_use]
    #[expect(clippy::len_without_is_empty, reason = "it is never empty")]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn map(&self, change: impl FnMut(&Violation) -> Violation) -> Self {
        Self(self.iter().map(change).collect())
    }
}

/// `Ok` if nothing was found, and otherwise all of it in the server's order.
pub fn verdict(mut found: Vec<Violation>) -> Result<(), Violations> {
    sort(&mut found);
    in_order(found)
}

/// Puts the violations of one row in the server's order.
pub fn sort(found: &mut [Violation]) {
    found.sort_by_key(|violation| violation.rank);
}

/// `Ok` if nothing was found, and otherwise all of it as it is.
pub fn in_order(found: Vec<Violation>) -> Result<(), Violations> {
    if found.is_empty() { Ok(()) } else { Err(Violations(found)) }
}

impl From<Violation> for Violations {
    fn from(violation: Violation) -> Self {
        Self(vec![violation])
    }
}

impl IntoIterator for Violations {
    type Item = Violation;
    type IntoIter = std::vec::IntoIter<Violation>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<'a> IntoIterator for &'a Violations {
    type Item = &'a Violation;
    type IntoIter = std::slice::Iter<'a, Violation>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl fmt::Display for Violations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.iter().map(Violation::message).collect::<Vec<_>>().join(" "))
    }
}

impl std::error::Error for Violations {}

/// The refused rows of a batch. There is at least one.
///
/// ```
/// use constraints::Model;
///
/// #[derive(Model)]
/// struct Tag {
///     #[constraint(unique)]
///     name: String,
/// }
///
/// let tags = ["red", "blue", "red"].map(|name| Tag { name: name.to_owned() });
/// let refused = Tag::validate_batch(&tags).unwrap_err();
/// for (index, violations) in refused.iter() {
///     assert_eq!(index, 2);
///     assert_eq!(violations.to_string(), "A tag with this name already exists.");
/// }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BatchViolations(pub(crate) Vec<(usize, Violations)>);

impl BatchViolations {
    /// Each refused row's index in the batch, in order, with its violations.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (usize, &Violations)> {
        self.0.iter().map(|(index, violations)| (*index, violations))
    }

    /// The violations of the row at this index, if it was refused.
    #[must_use]
    pub fn get(&self, index: usize) -> Option<&Violations> {
        self.0.binary_search_by_key(&index, |(index, _)| *index).ok().map(|found| &self.0[found].1)
    }

    /// How many rows were refused.
    #[must_use]
    #[expect(clippy::len_without_is_empty, reason = "it is never empty")]
    pub fn len(&self) -> usize {
        self.0.len()
    }
}

impl fmt::Display for BatchViolations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (index, first) = &self.0[0];
        write!(
            f,
            "{} refused; the first, at index {index}: {first}",
            crate::report::wording::counted(self.len(), "row")
        )
    }
}

impl std::error::Error for BatchViolations {}
