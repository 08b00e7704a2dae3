//! Which unique rule an upsert is about, and what it does on a conflict.

use std::fmt;
use std::marker::PhantomData;

use constraints_core::catalog::{Definition, PrimaryKey, Unique};
use constraints_core::dialect::postgres::expression;
use constraints_core::model::describe::RuleFacts;
use constraints_core::report::wording::listed;
use constraints_core::sql::escape;
use constraints_core::{Column, Keyed, Model};

use crate::db::error::{Error, ErrorKind};

/// One of a model's unique rules or its primary key, for an upsert or a get-or-create. As the
/// [`OnConflict`] of an upsert, it does nothing on a conflict.
///
/// ```
/// use constraints::{Model, db::UniqueRule};
///
/// #[derive(Model)]
/// #[constraint(unique(shop, email.to_lowercase(), condition = !closed))]
/// struct Account { shop: i64, email: String, closed: bool, name: String }
///
/// let columns = Account::COLUMNS;
/// let rename = UniqueRule::on(columns.shop).and(columns.email).update(columns.name);
/// ```
#[must_use]
pub struct UniqueRule<M> {
    choice: Choice,
    model: PhantomData<fn() -> M>,
}

#[derive(Clone, Debug)]
enum Choice {
    Fields(Vec<usize>),
    Name(String),
}

/// A [`UniqueRule`], and the columns that an upsert updates when a stored row conflicts under it.
/// A version column then goes up by one.
#[must_use]
pub struct OnConflict<M> {
    pub(super) rule: UniqueRule<M>,
    pub(super) updated: Vec<usize>,
}

impl<M: Model> UniqueRule<M> {
    fn of(choice: Choice) -> Self {
        Self { choice, model: PhantomData }
    }

    /// The rule whose key is this column, or an expression of it. It may have a condition.
    pub fn on<T>(column: Column<M, T>) -> Self {
        Self::of(Choice::Fields(vec![column.__index()]))
    }

    /// Adds a column, for a key of several. Their order does not matter.
    pub fn and<T>(mut self, column: Column<M, T>) -> Self {
        if let Choice::Fields(fields) = &mut self.choice {
            fields.push(column.__index());
        }
        self
    }

    /// The rule with this name, for where two have the same columns.
    pub fn named(name: &str) -> Self {
        Self::of(Choice::Name(name.to_owned()))
    }

    /// The primary key.
    pub fn primary_key() -> Self
    where
        M: Keyed,
    {
        Self::of(Choice::Fields(M::__DECLARATION.primary_key().to_vec()))
    }

    /// On a conflict, gives the stored row this column of the new one.
    pub fn update<T>(self, column: Column<M, T>) -> OnConflict<M> {
        OnConflict::from(self).update(column)
    }

    /// The rule, and how `ON CONFLICT` names it.
    pub(super) fn resolve(&self) -> Result<(&'static RuleFacts, String), Error> {
        let model = M::__description();
        let same = |a: &[usize], b: &[usize]| a.iter().all(|it| b.contains(it));
        let unique = model.rules.iter().zip(model.declaration.rules).filter(|(rule, _)| {
            matches!(rule.constraint.definition, Definition::PrimaryKey(_) | Definition::Unique(_))
        });
        let mut chosen = unique.clone().filter(|(rule, declared)| match &self.choice {
            Choice::Fields(it) => same(it, declared.subjects) && same(declared.subjects, it),
            Choice::Name(name) => rule.constraint.name == *name,
        });
        let mistake = |problem: &str| {
            let names: Vec<_> = unique.clone().map(|it| format!("`{}`", it.0.constraint.name)).collect();
            let names = if names.is_empty() { "none".to_owned() } else { listed(&names, "and") };
            let text = format!("`{}` has {problem}; it has {names}", model.declaration.model);
            Error::new(ErrorKind::Usage, text)
        };
        let rule = match (chosen.next(), chosen.next()) {
            (Some((rule, _)), None) => rule,
            (None, _) => return Err(mistake("no such unique rule")),
            _ => return Err(mistake("several such unique rules, so use `UniqueRule::named`")),
        };
        let target = match &rule.constraint.definition {
            Definition::Unique(Unique { deferral, .. }) | Definition::PrimaryKey(PrimaryKey { deferral, .. })
                if deferral.is_deferrable() =>
            {
                let name = &rule.constraint.name;
                let text = format!("`{name}` can be deferred, and the server has no upsert on such a rule");
                return Err(Error::new(ErrorKind::Usage, text));
            }
            Definition::Unique(unique) => {
                let keys: Vec<_> = unique.keys.iter().map(expression::key).collect();
                let condition = unique.condition.as_ref().map(expression::index_condition);
                let condition = condition.map(|sql| format!(" WHERE {sql}")).unwrap_or_default();
                format!("({}){condition}", keys.join(", "))
            }
            _ => format!("({})", escape::names(model.declaration.columns(model.declaration.primary_key()))),
        };
        Ok((rule, target))
    }
}

impl<M: Model> OnConflict<M> {
    /// Updates this column too.
    pub fn update<T>(mut self, column: Column<M, T>) -> Self {
        if !self.updated.contains(&column.__index()) {
            self.updated.push(column.__index());
        }
        self
    }
}

/// Does nothing on a conflict.
impl<M> From<UniqueRule<M>> for OnConflict<M> {
    fn from(rule: UniqueRule<M>) -> Self {
        Self { rule, updated: Vec::new() }
    }
}

impl<M> Clone for UniqueRule<M> {
    fn clone(&self) -> Self {
        Self { choice: self.choice.clone(), model: PhantomData }
    }
}

impl<M> Clone for OnConflict<M> {
    fn clone(&self) -> Self {
        Self { rule: self.rule.clone(), updated: self.updated.clone() }
    }
}

impl<M> fmt::Debug for UniqueRule<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("UniqueRule").field(&self.choice).finish()
    }
}

impl<M> fmt::Debug for OnConflict<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OnConflict").field("rule", &self.rule).field("updated", &self.updated).finish()
    }
}
