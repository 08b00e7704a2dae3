//! Users' own kinds of constraint.

use crate::catalog::QualifiedName;

/// A kind of constraint that the library does not have. Put one on a model with
/// `#[constraint(custom = ..)]`, and it takes part in the DDL, validation, the message table and
/// migrations. `name`, `message`, `code` and `field` work as on any rule.
///
/// For an error to be explained, the server must report it under [`Site::name`] and the model's
/// table, as it does for a constraint or an index. A trigger does so with
/// `RAISE .. USING ERRCODE, CONSTRAINT, TABLE, SCHEMA`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a constraint of `{M}`",
    label = "this must implement `CustomConstraint<{M}>`"
)]
pub trait CustomConstraint<M>: 'static {
    /// What follows the table's name in the default name, such as `"isbn_check"`.
    fn label(&self) -> String;

    /// The SQL that adds the constraint to its table, once all tables exist.
    fn create_sql(&self, site: &Site) -> String;

    /// The SQL that undoes [`Self::create_sql`].
    fn drop_sql(&self, site: &Site) -> String;

    /// What a person is told, unless the attribute gives a message.
    fn message(&self) -> String;

    /// The fields that the constraint reads, which its violations name.
    fn fields(&self) -> &'static [&'static str] {
        &[]
    }

    /// The code that the server raises. The default is that of a CHECK.
    fn sqlstate(&self) -> &'static str {
        "23514"
    }

    /// The server's verdict on the row, where it can be known without the server.
    fn validate(&self, _row: &M) -> Verdict {
        Verdict::LeftToDatabase
    }
}

/// What a [`CustomConstraint`] says of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The server stores the row.
    Holds,
    /// The server refuses the row.
    Broken,
    /// Only the server can tell.
    LeftToDatabase,
}

/// Where a [`CustomConstraint`] stands.
#[derive(Clone, Debug)]
pub struct Site {
    pub(crate) table: QualifiedName,
    pub(crate) name: String,
}

impl Site {
    /// The table's name, without its schema and not quoted.
    #[must_use]
    pub fn table(&self) -> &str {
        &self.table.name
    }

    /// The constraint's name, not quoted.
    #[must_use]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The table's name as SQL: quoted, with its schema if it has one.
    #[must_use]
    pub fn table_sql(&self) -> String {
        self.table.sql()
    }

    /// The constraint's name as SQL.
    #[must_use]
    pub fn name_sql(&self) -> String {
        crate::sql::escape::name(&self.name)
    }
}
