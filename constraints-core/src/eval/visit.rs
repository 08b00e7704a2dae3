//! What a column's type shows to the walk over a model.

use crate::eval::facts::TypeName;
use crate::eval::kind::Kind;
use crate::eval::outcome::Outcome;
use crate::eval::term::{Mode, Term};
use crate::sql::Limit;

/// What is declared of a newtype's rule, beside its expression.
pub struct TypeRule {
    pub name: Option<&'static str>,
    pub message: Option<&'static str>,
    pub code: Option<&'static str>,
}

/// `field` is an index into the model's declaration.
pub trait ColumnVisitor: Sized {
    type Mode: Mode;

    /// A column as it would be stored. `value` is `None` if the walk has none.
    fn column<'a, K: Kind>(
        &mut self,
        field: usize,
        limit: Option<Limit>,
        value: Option<Outcome<K::Value<'a>>>,
    ) -> Term<'a, Self::Mode, K>;

    fn generated<'a, K: Kind>(
        &mut self,
        field: usize,
        limit: Option<Limit>,
        value: &'a Term<'_, Self::Mode, K>,
    ) -> Term<'a, Self::Mode, K>;

    /// A column of the row that an update replaces.
    fn old<'a, K: Kind>(
        &mut self,
        field: usize,
        limit: Option<Limit>,
        value: Option<Outcome<K::Value<'a>>>,
    ) -> Term<'a, Self::Mode, K>;

    /// Visits the rules of an optional column's type, which do not apply to NULL.
    fn unless_null<K: Kind>(
        &mut self,
        _column: &Term<'_, Self::Mode, K>,
        rules: impl FnOnce(&mut Self),
    ) {
        rules(self);
    }

    /// A rule of the type of the column last visited.
    fn type_check(&mut self, _rule: TypeRule, _holds: &Term<'_, Self::Mode, bool>) {}

    /// As [`Self::type_check`], for a rule that a domain enforces. These come in the order in which
    /// the server checks them.
    fn domain_check(&mut self, _: TypeName, _: TypeRule, _holds: &Term<'_, Self::Mode, bool>) {}
}
