//! What a rule reads, what it means, and what kind it is.

use std::collections::HashSet;

use super::generated;
use super::indexes::{key_names, suits_any_type};
use crate::catalog::{Constraint, Definition, ForeignKey, Key, PrimaryKey, Table};
use crate::sql::expression::canonical;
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
        keys.iter_mut().filter_map(Key::column_mut)
    }
    match &mut definition {
        Definition::PrimaryKey(key) => {
            key.columns.iter_mut().chain(&mut key.include).for_each(column)
        }
        Definition::Unique(rule) => {
            of_keys(&mut rule.keys).chain(&mut rule.include).for_each(column)
        }
        Definition::Exclude(rule) => {
            of_keys(&mut rule.keys).chain(&mut rule.include).for_each(column)
        }
        Definition::ForeignKey(rule) => {
            rule.columns.iter_mut().chain(&mut rule.on_delete_columns).for_each(column);
        }
        Definition::Check(_) | Definition::Guard(_) | Definition::Custom(_) => {}
    }
    definition
}

/// A form that is equal for two rules that differ only in name and spelling.
pub fn meaning(rule: &Constraint) -> Constraint {
    let mut definition = map(&rule.definition, |_| {}, |it| *it = it.canonical());
    match &mut definition {
        // The drop SQL is not in the database.
        Definition::Custom(rule) => {
            (rule.create, rule.drop) = (canonical(&rule.create), String::new())
        }
        Definition::Guard(rule) => rule.on_move = false,
        Definition::Unique(rule) => rule.as_index = !rule.is_table_constraint(),
        _ => {}
    }
    Constraint { name: String::new(), definition, not_valid: rule.not_valid }
}

/// The columns of its own table that a rule reads, and every name in the users' SQL that it holds.
pub fn names(table: &Table, definition: &Definition) -> HashSet<String> {
    let (mut columns, mut words) = (Vec::new(), HashSet::new());
    map(definition, |name| columns.push(name.clone()), |it| words.extend(it.names()));
    match definition {
        Definition::Custom(rule) => {
            words.extend([&rule.create, &rule.drop].into_iter().flat_map(|sql| lexer::names(sql)));
        }
        Definition::Unique(rule) => words.extend(rule.keys.iter().flat_map(key_names)),
        Definition::Exclude(rule) => words.extend(rule.keys.iter().flat_map(key_names)),
        // It looks at a row before the server has generated its values, and so computes them.
        Definition::Guard(rule) if rule.on_move => {
            for (column, value) in table.columns.iter().filter_map(|it| Some((it, generated(it)?)))
            {
                words.extend(value.names().into_iter().chain([column.name.clone()]));
            }
        }
        _ => {}
    }
    words.extend(columns);
    words
}

/// The columns by which a foreign key could use this rule.
pub fn key_columns(definition: &Definition) -> Option<Vec<String>> {
    let column = |key: &Key| key.as_column().map(str::to_owned);
    match definition {
        Definition::PrimaryKey(PrimaryKey { columns, .. }) => Some(columns.clone()),
        Definition::Unique(rule) if rule.condition.is_none() => {
            rule.keys.iter().map(column).collect()
        }
        _ => None,
    }
}

/// Whether the server can carry its index over to its columns' new types. It would carry an
/// expression too, but with the casts that the old type needed.
pub fn follows_its_columns(definition: &Definition) -> bool {
    match definition {
        Definition::PrimaryKey(_) => true,
        Definition::Unique(rule) => {
            rule.condition.is_none() && rule.keys.iter().all(suits_any_type)
        }
        _ => false,
    }
}

pub fn foreign_key(rule: &Constraint) -> Option<&ForeignKey> {
    if let Definition::ForeignKey(key) = &rule.definition { Some(key) } else { None }
}

/// Whether it is an index, and no constraint of its table.
pub fn is_bare_index(rule: &Constraint) -> bool {
    matches!(&rule.definition, Definition::Unique(unique) if !unique.is_table_constraint())
}

/// Whether names are written into it as text, which the server does not rename along.
pub fn is_text(rule: &Constraint) -> bool {
    matches!(rule.definition, Definition::Guard(_) | Definition::Custom(_))
}
