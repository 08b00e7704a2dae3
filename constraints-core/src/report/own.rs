//! Violations that a program makes itself.

use crate::report::gist::Gist;
use crate::report::violation::{Entry, Subject, Violation};
use crate::sql::sqlstate::SqlState;

impl Violation {
    /// A violation of your own, for what no rule can decide. It names no field until it is given
    /// one. It has no table and no constraint, and the SQLSTATE of a CHECK.
    ///
    /// ```
    /// use constraints::{Violation, Violations};
    ///
    /// let expired = Violation::new("This coupon has expired.").on_field("coupon").with_code("expired");
    /// let mut refused = Violations::from(expired);
    /// refused.push(Violation::new("Only 3 are left.").on_field("quantity").at("lines[2]"));
    /// assert_eq!(refused.for_field("lines[2].quantity").count(), 1);
    /// ```
    #[must_use]
    pub fn new(message: impl Into<String>) -> Self {
        Self::custom(Entry {
            schema: None,
            table: "",
            subject: Subject::Program,
            sqlstate: SqlState::CHECK,
            message: message.into(),
            code: None,
            fields: Vec::new(),
            gist: Gist::default(),
        })
    }

    /// Names a field, as the client knows it. Call it again for more.
    #[must_use]
    pub fn on_field(self, field: &'static str) -> Self {
        self.placed(self.place().on_field(field))
    }

    /// Puts it at a path such as `lines[2]`, which then comes before each of its
    /// [`paths`](Self::paths). If it names no field, this is its path.
    #[must_use]
    pub fn at(self, path: &str) -> Self {
        self.placed(self.place().at(path))
    }

    /// Gives it a [`code`](Self::code).
    #[must_use]
    pub fn with_code(self, code: &'static str) -> Self {
        self.worded_as(&Self::custom(Entry { code: Some(code), ..self.entry().clone() }))
    }
}
