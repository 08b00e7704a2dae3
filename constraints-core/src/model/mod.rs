//! The traits that `#[derive(Model)]` implements.

pub(crate) mod custom;
pub mod declaration;
pub mod describe;
pub mod foreign_key;
pub mod group;
pub mod input;
pub mod partition;
pub mod schema;
pub mod validate;
mod view_order;
pub mod visit;
pub mod wire;

use std::fmt;
use std::marker::PhantomData;

use crate::model::declaration::Declaration;
use crate::model::describe::Description;
use crate::model::visit::Visitor;
use crate::model::wire::Source;
use crate::report::violation::{BatchViolations, Violation, Violations};

/// A struct that is a table's row, with the table's rules. Implement it with `#[derive(Model)]`.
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
/// assert_eq!(Guest::TABLE, "guest");
/// assert!(Guest { age: 30 }.validate().is_ok());
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a model",
    label = "has no table",
    note = "write `#[derive(Model)]` on it"
)]
pub trait Model: Sized + 'static {
    /// A struct with a [`Column`] for each field, under the field's name. A flattened group is such
    /// a struct in turn.
    type Columns: 'static;

    /// The columns: `Product::COLUMNS.in_stock`.
    const COLUMNS: Self::Columns;

    /// The table's name, without its schema.
    const TABLE: &'static str = Self::__DECLARATION.table;

    /// The PostgreSQL schema that the table is in, if the model names one.
    const SCHEMA: Option<&'static str> = Self::__DECLARATION.schema;

    /// PostgreSQL's verdict on inserting the row, by every rule that needs no other row.
    /// A valid row costs no allocation, unless a rule builds new text or a very large number.
    ///
    /// ```
    /// # use constraints::Model;
    /// # #[derive(Model)]
    /// # struct Guest {
    /// #     #[constraint(check = age >= 18)]
    /// #     age: i16,
    /// # }
    /// let refused = Guest { age: 3 }.validate().unwrap_err();
    /// assert_eq!(refused.first().message(), "Age must be at least 18.");
    /// ```
    ///
    /// # Errors
    /// Every violation, starting with the one that the server would report.
    #[inline]
    fn validate(&self) -> Result<(), Violations> {
        validate::row(self)
    }

    /// As [`validate`](Self::validate), without the rules that read any of these fields. It is for
    /// a form that is partly filled.
    ///
    /// ```
    /// # use constraints::Model;
    /// # #[derive(Model)]
    /// # struct Guest {
    /// #     #[constraint(check = age >= 18)]
    /// #     age: i16,
    /// # }
    /// assert!(Guest { age: 0 }.validate_except(&["age"]).is_ok());
    /// ```
    ///
    /// # Errors
    /// Every remaining violation. A name that is no field's is reported too, with SQLSTATE 42703.
    fn validate_except(&self, fields: &[&str]) -> Result<(), Violations> {
        validate::row_except(self, fields)
    }

    /// PostgreSQL's verdict on updating the stored row `old` to this one. It adds the frozen and
    /// transition rules, and takes identity and defaulted columns at their values.
    ///
    /// ```
    /// # use constraints::Model;
    /// #[derive(Model)]
    /// #[constraint(frozen(total))]
    /// struct Invoice { total: i64 }
    ///
    /// let refused = Invoice { total: 9 }.validate_change(&Invoice { total: 5 }).unwrap_err();
    /// assert_eq!(refused.first().message(), "Total can no longer be changed.");
    /// ```
    ///
    /// # Errors
    /// Every violation, starting with the one that the server would report.
    fn validate_change(&self, old: &Self) -> Result<(), Violations> {
        validate::change(self, old)
    }

    /// PostgreSQL's verdict on inserting the rows one by one into an empty table. It adds the
    /// primary key, unique and exclusion rules. A refused row takes no key from a later one.
    ///
    /// ```
    /// # use constraints::Model;
    /// #[derive(Model)]
    /// struct Tag {
    ///     #[constraint(unique)]
    ///     name: String,
    /// }
    ///
    /// let tags = ["red", "blue", "red"].map(|name| Tag { name: name.to_owned() });
    /// let refused = Tag::validate_batch(&tags).unwrap_err();
    /// assert!(refused.get(2).is_some_and(|it| it.first().is_conflict()));
    /// ```
    ///
    /// # Errors
    /// The violations of every refused row.
    fn validate_batch(rows: &[Self]) -> Result<(), BatchViolations> {
        validate::batch(rows)
    }

    /// The names of the rules that [`validate`](Self::validate) passes over for this row, because
    /// only the server can evaluate them: raw SQL, text whose case depends on the locale, a value
    /// that the server assigns, or a key that may be too large for its index.
    ///
    /// ```
    /// # use constraints::Model;
    /// #[derive(Model)]
    /// #[constraint(check = sql("mask & 1 = 0"), name = "even_mask")]
    /// struct Role { mask: i32 }
    ///
    /// assert_eq!(Role { mask: 1 }.left_to_database(), ["even_mask"]);
    /// ```
    fn left_to_database(&self) -> Vec<&'static str> {
        validate::left(self, None)
    }

    /// As [`left_to_database`](Self::left_to_database), for [`validate_change`](Self::validate_change).
    ///
    /// ```
    /// # use constraints::Model;
    /// #[derive(Model)]
    /// #[constraint(transition = sql("NEW.mask & OLD.mask = OLD.mask"), name = "only_gains")]
    /// struct Role { mask: i32 }
    ///
    /// assert_eq!(Role { mask: 3 }.left_to_database_on_change(&Role { mask: 1 }), ["only_gains"]);
    /// ```
    fn left_to_database_on_change(&self, old: &Self) -> Vec<&'static str> {
        validate::left(self, Some(old))
    }

    /// The message of the constraint with this name.
    ///
    /// ```
    /// # use constraints::Model;
    /// # #[derive(Model)]
    /// # struct Guest {
    /// #     #[constraint(check = age >= 18)]
    /// #     age: i16,
    /// # }
    /// assert_eq!(Guest::message_for("guest_age_check"), Some("Age must be at least 18."));
    /// ```
    #[must_use]
    fn message_for(constraint: &str) -> Option<&'static str> {
        Self::__description().rule_named(constraint).map(|rule| rule.entry.message.as_str())
    }

    /// Every violation that the model can give, with its name and message.
    ///
    /// ```
    /// # use constraints::Model;
    /// # #[derive(Model)]
    /// # struct Guest {
    /// #     #[constraint(check = age >= 18)]
    /// #     age: i16,
    /// # }
    /// let all: Vec<String> = Guest::messages().map(|it| it.to_string()).collect();
    /// assert_eq!(all, ["Age must be at least 18.", "Age is required."]);
    /// ```
    fn messages() -> impl Iterator<Item = Violation> {
        Self::__description().messages()
    }

    #[doc(hidden)]
    const __DECLARATION: &'static Declaration;

    #[doc(hidden)]
    fn __description() -> &'static Description;

    #[doc(hidden)]
    fn __walk<V: Visitor>(visitor: &mut V, row: Option<&Self>, old: Option<&Self>);

    #[doc(hidden)]
    fn __read<S: Source>(source: &mut S) -> Result<Self, S::Error>;

    /// Adds the violations that these values alone decide.
    #[doc(hidden)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn __collect(values: impl visit::Supplied, found: &mut Vec<Violation>) {
        validate::supplied::<Self>(values, found);
    }

    /// Exchanges the fields that are no columns, so that a row that is read back can keep them.
    #[doc(hidden)]
    fn __swap_skipped(&mut self, _other: &mut Self) {}
}

/// A model with a primary key.
///
/// ```
/// use constraints::{Keyed, Model};
///
/// #[derive(Model)]
/// struct Seat {
///     #[column(primary_key)]
///     row: i16,
///     #[column(primary_key)]
///     number: i32,
/// }
///
/// let key: <Seat as Keyed>::Key = (3_i16, 14_i32);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no primary key",
    label = "this needs one",
    note = "it must be a `#[derive(Model)]` struct with `#[column(primary_key)]` on a field"
)]
pub trait Keyed: Model {
    /// The key field's type, or a tuple of those of a composite key, in the key's own order: that
    /// of `primary_key(a, b)`, or else the struct's.
    type Key;

    /// Reached through this trait, so that a foreign key to what is no model gives one error.
    #[doc(hidden)]
    const __KEYED: &'static Declaration = Self::__DECLARATION;

    /// Each part of a key in PostgreSQL's binary format.
    #[doc(hidden)]
    fn __encode_key(key: &Self::Key) -> Vec<Option<Vec<u8>>>;
}

/// A model of a table, which can be written to, as one of a view cannot.
///
/// ```
/// use constraints::{Model, Stored, quote_name};
///
/// #[derive(Model)]
/// struct Guest {
///     #[constraint(check = age >= 18)]
///     age: i16,
/// }
///
/// fn truncate_sql<M: Stored>() -> String {
///     format!("TRUNCATE {}", quote_name(M::TABLE))
/// }
///
/// assert_eq!(truncate_sql::<Guest>(), r#"TRUNCATE "guest""#);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is a view, not a table",
    label = "this needs a table",
    note = "a view's rows are computed: use the tables that it reads"
)]
pub trait Stored: Model {}

/// A model with a `#[column(version)]` field, for optimistic locking.
///
/// ```
/// use constraints::{Model, Versioned};
///
/// #[derive(Model)]
/// struct Page {
///     #[column(primary_key)]
///     id: i64,
///     #[column(version)]
///     version: i32,
/// }
///
/// fn open_in_editor(_: &impl Versioned) {}
///
/// open_in_editor(&Page { id: 1, version: 1 });
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no version column",
    label = "this could overwrite another writer's change",
    note = "lock the row first, name the columns to change, or put `#[column(version)]` on an integer field"
)]
pub trait Versioned: Keyed + Stored {}

/// The column of model `M` that holds a field of type `T`.
///
/// ```
/// use constraints::{Column, Model};
///
/// #[derive(Model)]
/// struct Guest {
///     #[constraint(check = age >= 18)]
///     age: i16,
/// }
///
/// let age: Column<Guest, i16> = Guest::COLUMNS.age;
/// assert_eq!((age.name(), age.field()), ("age", "age"));
/// ```
pub struct Column<M, T> {
    index: usize,
    types: PhantomData<fn() -> (M, T)>,
}

impl<M, T> Column<M, T> {
    #[doc(hidden)]
    #[must_use]
    pub const fn __new(index: usize) -> Self {
        Self { index, types: PhantomData }
    }

    #[doc(hidden)]
    #[must_use]
    pub const fn __index(self) -> usize {
        self.index
    }

    #[doc(hidden)]
    #[must_use]
    pub const fn __type(self) -> PhantomData<T> {
        PhantomData
    }
}

impl<M: Model, T> Column<M, T> {
    /// The column's name in the database, not quoted.
    #[must_use]
    #[expect(clippy::misnamed_getters, reason = "the name of a column is its field's `column`")]
    pub const fn name(self) -> &'static str {
        M::__DECLARATION.fields[self.index].column
    }

    /// The field's name in Rust, as [`Violation::fields`] gives it.
    #[must_use]
    pub const fn field(self) -> &'static str {
        M::__DECLARATION.fields[self.index].name
    }
}

impl<M, T> Clone for Column<M, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M, T> Copy for Column<M, T> {}

impl<M: Model, T> fmt::Debug for Column<M, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", M::TABLE, self.name())
    }
}

impl<M: Model, T> sea_query::Iden for Column<M, T> {
    fn unquoted(&self) -> &str {
        self.name()
    }
}
