//! Users' own kinds of constraint.

use crate::catalog::QualifiedName;

/// A kind of constraint that the library does not have. Put one on a model with
/// `#[constraint(custom = ..)]`, and it takes part in the DDL, validation, the message table and
/// migrations. `name`, `message`, `code` and `field` work as on any rule.
///
/// For an error to be explained, the server must report it under [`Site::name`] and the model's
/// table, as it does for a constraint or an index. A trigger does so with
/// `RAISE .. USING ERRCODE, CONSTRAINT, TABLE, SCHEMA`.
///
/// ```
/// use constraints::{CustomConstraint, Model, Site, Verdict};
///
/// struct EvenMask;
///
/// impl CustomConstraint<Role> for EvenMask {
///     fn label(&self) -> String {
///         "even_mask".to_owned()
///     }
///
///     fn create_sql(&self, site: &Site) -> String {
///         format!("ALTER TABLE {} ADD CONSTRAINT {} CHECK (mask & 1 = 0)", site.table_sql(), site.name_sql())
///     }
///
///     fn drop_sql(&self, site: &Site) -> String {
///         format!("ALTER TABLE {} DROP CONSTRAINT {}", site.table_sql(), site.name_sql())
///     }
///
///     fn message(&self) -> String {
///         "The lowest bit is reserved.".to_owned()
///     }
///
///     fn validate(&self, role: &Role) -> Verdict {
///         if role.mask & 1 == 0 { Verdict::Holds } else { Verdict::Broken }
///     }
/// }
///
/// #[derive(Model)]
/// #[constraint(custom = EvenMask)]
/// struct Role { mask: i32 }
///
/// let refused = Role { mask: 1 }.validate().unwrap_err();
/// assert_eq!(refused.first().constraint(), Some("role_even_mask"));
/// ```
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
///
/// ```
/// use constraints::Verdict;
///
/// fn is_lower_case(name: &str) -> Verdict {
///     match name.is_ascii() {
///         false => Verdict::LeftToDatabase,
///         true if name == name.to_ascii_lowercase() => Verdict::Holds,
///         true => Verdict::Broken,
///     }
/// }
///
/// assert_eq!(is_lower_case("Émile"), Verdict::LeftToDatabase);
/// ```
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
///
/// ```
/// fn drop_sql(site: &constraints::Site) -> String {
///     format!("DROP TRIGGER {} ON {}", site.name_sql(), site.table_sql())
/// }
/// ```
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
