//! An expression over a row: a rule, a key, a condition, a default or a generated column.

mod raw;

use std::collections::{HashMap, HashSet};

pub use self::raw::{arguments, canonical, renamed};
use super::{escape, lexer};

/// Old names of columns, and what they became.
pub type Renames<'c> = HashMap<&'c str, &'c str>;

/// `dialect::postgres::expression::sql` gives its SQL.
///
/// `==` compares how two are stored. To compare what they mean, use [`Self::same_meaning`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "snapshot", derive(serde::Serialize, serde::Deserialize))]
pub struct Expression(String);

/// How an expression's value can change while its columns stay the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Volatility {
    /// Not within one statement.
    Stable,
    /// With the clock. Evaluating it changes nothing.
    Clock,
    /// In any way: it may be random, or draw from a sequence.
    Volatile,
}

impl Expression {
    /// Users' own SQL.
    pub fn raw(sql: impl AsRef<str>) -> Self {
        Self(sql.as_ref().to_owned())
    }

    pub fn column(name: &str) -> Self {
        Self(escape::name(name))
    }

    /// Users' SQL is taken to read every column that it names.
    pub fn reads(&self, column: &str) -> bool {
        self.names().contains(column)
    }

    /// Every name in the users' SQL that it holds: columns, functions, types and keywords.
    pub fn mentions(&self) -> HashSet<String> {
        lexer::names(&self.0)
    }

    /// The columns that it reads, and what it [mentions](Self::mentions).
    pub fn names(&self) -> HashSet<String> {
        lexer::names(&self.0)
    }

    pub fn renamed(&self, renames: &Renames<'_>) -> Self {
        Self(raw::renamed(&self.0, renames))
    }

    pub fn volatility(&self) -> Volatility {
        raw::volatility(&self.0)
    }

    /// Whether it may differ from row to row, so that adding it as a default rewrites the table.
    pub fn is_volatile(&self) -> bool {
        self.volatility() > Volatility::Stable
    }

    /// A form that is `==` for two expressions of the same meaning. It is a key for maps, not SQL.
    pub fn canonical(&self) -> Self {
        Self(raw::canonical(&self.0))
    }

    /// Whether this stored expression says what `new` does, once its columns are renamed.
    pub fn same_meaning(&self, new: &Self, renames: &Renames<'_>) -> bool {
        self.renamed(renames).canonical() == new.canonical()
    }

    /// The SQL that version 0.1.0 wrote for it. Default names digest this, so it never changes.
    pub fn released_sql(&self) -> String {
        self.0.clone()
    }

    /// The same expression, which every dialect spells as [`Self::released_sql`] does.
    pub fn as_released(&self) -> Self {
        self.clone()
    }
}
