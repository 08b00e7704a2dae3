//! Users' own SQL in a schema.

use constraints_core::catalog::RawObject;
use constraints_core::sql::escape;

/// An object that no model declares, such as a function, a trigger or a plain index, with the SQL
/// that removes it. Add it with [`Schema::with`](crate::Schema::with).
///
/// ```
/// use constraints::RawSql;
///
/// let index = RawSql::new(
///     "order_placed_index",
///     r#"CREATE INDEX order_placed_index ON "order" (placed_at)"#,
///     "DROP INDEX order_placed_index",
/// );
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct RawSql(pub(crate) RawObject);

impl RawSql {
    /// `name` tells the object from others, and lets a migration see that its SQL has changed.
    pub fn new(name: impl Into<String>, create: impl AsRef<str>, drop: impl AsRef<str>) -> Self {
        let (create, drop) = (escape::raw(create.as_ref()), escape::raw(drop.as_ref()));
        Self(RawObject { name: name.into(), create, drop, before_tables: false })
    }

    /// Creates the object before the tables, so that a rule, a default or a view can use it.
    /// Otherwise it is created after them.
    ///
    /// ```
    /// let citext = constraints::RawSql::new("citext", "CREATE EXTENSION citext", "DROP EXTENSION citext").before_tables();
    /// ```
    pub fn before_tables(self) -> Self {
        Self(RawObject { before_tables: true, ..self.0 })
    }
}

/// Quotes a name for SQL of your own, as the library quotes its own.
///
/// ```
/// assert_eq!(constraints::quote_name("order"), r#""order""#);
/// ```
#[must_use]
pub fn quote_name(name: &str) -> String {
    escape::name(name)
}

/// Quotes text for SQL of your own, as the library quotes its own. It is for DDL, which takes no
/// parameters; elsewhere, bind values. The server refuses the result if the text holds NUL.
///
/// ```
/// assert_eq!(constraints::quote_literal("it's"), "'it''s'");
/// ```
#[must_use]
pub fn quote_literal(text: &str) -> String {
    escape::literal(text)
}
