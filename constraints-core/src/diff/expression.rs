//! Finds and renames the columns in a rule.

use std::collections::HashSet;

use crate::catalog::{Definition, Key};
pub use crate::sql::expression::{Renames, canonical};
use crate::sql::{Expression, lexer};

/// The definition with each of its own table's column names, and each expression, changed.
pub fn map(
    definition: &Definition,
    column: impl FnMut(&mut String),
    expression: impl FnMut(&mut Expression),
) -> Definition {
    let mut definition = definition.clone();
    definition.expressions_mut().into_iter().for_each(expression);
    fn of_keys(keys: &mut [Key]) -> impl Iterator<Item = &mut String> {
        keys.iter_mut().filter_map(|key| if let Key::Column(it) = key { Some(it) } else { None })
    }
    match &mut definition {
        Definition::PrimaryKey(columns) => columns.iter_mut().for_each(column),
        Definition::Unique(rule) => {
            of_keys(&mut rule.keys).chain(&mut rule.include).for_each(column)
        }
        Definition::Exclude(rule) => of_keys(&mut rule.keys).for_each(column),
        Definition::ForeignKey(rule) => {
            rule.columns.iter_mut().chain(&mut rule.on_delete_columns).for_each(column);
        }
        Definition::Check(_) | Definition::Guard(_) | Definition::Custom(_) => {}
    }
    definition
}

/// A form that is equal for two definitions of the same meaning.
pub fn meaning(definition: &Definition) -> Definition {
    let mut definition = map(definition, |_| {}, |it| *it = it.canonical());
    if let Definition::Custom(rule) = &mut definition {
        (rule.create, rule.drop) = (canonical(&rule.create), canonical(&rule.drop));
    }
    definition
}

/// Every name in a definition: its own table's columns, and perhaps functions and keywords.
pub fn names(definition: &Definition) -> HashSet<String> {
    let (mut columns, mut words) = (Vec::new(), HashSet::new());
    map(definition, |name| columns.push(name.clone()), |it| words.extend(it.names()));
    if let Definition::Custom(rule) = definition {
        words.extend([&rule.create, &rule.drop].into_iter().flat_map(|sql| lexer::names(sql)));
    }
    words.extend(columns);
    words
}
