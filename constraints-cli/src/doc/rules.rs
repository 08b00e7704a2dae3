//! Rules, indexes and partitions in words.

use constraints_core::catalog::{
    Action, Column, Constraint, Deferral, Definition, Exclude, ForeignKey, Index, Key, KeyValue,
    Partition, PartitionBound, RangeBound,
};
use constraints_core::dialect::postgres::expression;
use constraints_core::report::wording::{self, Named, listed, sentence};
use constraints_core::sql::Expression;

use super::markdown::{code, inline};

fn sql(expression: &Expression) -> String {
    code(&expression.released_sql())
}

fn key(key: &Key) -> String {
    match &key.value {
        KeyValue::Column(name) => code(name),
        KeyValue::Expression(expression) => sql(expression),
    }
}

fn columns(names: &[String]) -> String {
    listed(&names.iter().map(|it| code(it)).collect::<Vec<_>>(), "and")
}

fn rows(condition: Option<&Expression>) -> String {
    condition.map_or_else(|| "rows".to_owned(), |it| format!("rows where {}", sql(it)))
}

/// `None` if it cannot be said plainly.
fn demand(predicate: &Expression, columns: &[Column]) -> Option<String> {
    let named = |name: &str| {
        let ty = columns.iter().find(|it| it.name == name)?.ty.base;
        // The wording is made for models, whose names last as long as the program.
        Some(Named { field: name.to_owned().leak(), label: name.replace('_', " "), ty })
    };
    wording::demand(predicate, None, named).words
}

pub fn constraint(rule: &Constraint, of: &[Column]) -> String {
    let mut words = match &rule.definition {
        Definition::PrimaryKey(key) => format!("A row is identified by {}.", columns(&key.columns)),
        Definition::Check(predicate) => match demand(predicate, of) {
            Some(demand) => inline(&sentence(&demand)),
            None => format!("{} must hold.", sql(predicate)),
        },
        Definition::Unique(unique) => format!(
            "No two {} have the same {}{}.",
            rows(unique.condition.as_ref()),
            listed(&unique.keys.iter().map(key).collect::<Vec<_>>(), "and"),
            if unique.nulls_not_distinct { ", NULL included" } else { "" },
        ),
        Definition::Exclude(rule) => exclusion(rule),
        Definition::ForeignKey(key) => foreign_key(key),
        Definition::Guard(guard) => {
            let delete = guard.delete.as_ref().map(|it| format!(", and a delete when {}", sql(it)));
            format!(
                "An update is refused when {}{}.",
                sql(&guard.update),
                delete.unwrap_or_default()
            )
        }
        Definition::Custom(custom) => format!("A custom rule: {}.", code(&custom.create)),
    };
    words += match rule.definition.deferral() {
        Deferral::NotDeferrable => "",
        Deferral::Immediate => " A transaction may defer the check.",
        Deferral::Deferred => " It is checked at commit.",
    };
    if rule.not_valid {
        words += " Older rows may break it.";
    }
    format!("{words} ({})", code(&rule.name))
}

fn exclusion(rule: &Exclude) -> String {
    let part = |it: &Key| match it.operator() {
        "=" => format!("the same {}", key(it)),
        "&&" => format!("overlapping {}", key(it)),
        "<>" => format!("different {}", key(it)),
        operator => format!("{} related by {}", key(it), code(operator)),
    };
    let span = rule.span.iter().map(|it| format!("overlapping {}", code(&expression::span(it))));
    let parts: Vec<_> = rule.keys.iter().map(part).chain(span).collect();
    format!("No two {} have {}.", rows(rule.condition.as_ref()), listed(&parts, "and"))
}

fn foreign_key(key: &ForeignKey) -> String {
    let action = |event: &str, action, cascades: &str| match action {
        Action::NoAction | Action::Restrict => String::new(),
        Action::Cascade => format!(" {event} {cascades}."),
        Action::SetNull => format!(" {event} empties the reference."),
        Action::SetDefault => format!(" {event} sets the reference to its default."),
    };
    format!(
        "{} must match {} of a row in {}.{}{}",
        columns(&key.columns),
        columns(&key.target_columns),
        code(&key.target.to_string()),
        action("Deleting that row", key.on_delete, "deletes this one"),
        action("Changing its key", key.on_update, "changes the reference"),
    )
}

pub fn index(index: &Index) -> String {
    let part = |it: &Key| key(it) + if it.descending { " descending" } else { "" };
    let keys: Vec<_> = index.keys.iter().map(part).collect();
    let method =
        index.method.as_ref().map(|it| format!(", using {}", inline(it))).unwrap_or_default();
    let condition =
        index.condition.as_ref().map(|it| format!(", of {}", rows(Some(it)))).unwrap_or_default();
    format!("On {}{method}{condition}. ({})", listed(&keys, "and"), code(&index.name))
}

pub fn partition(partition: &Partition) -> String {
    let end = |bounds: &[RangeBound]| {
        let each = |bound: &RangeBound| match bound {
            RangeBound::Minvalue => "the least".to_owned(),
            RangeBound::Value(value) => sql(value),
            RangeBound::Maxvalue => "the greatest".to_owned(),
        };
        bounds.iter().map(each).collect::<Vec<_>>().join(", ")
    };
    let rows = match &partition.bound {
        PartitionBound::Range { from, to } => format!("from {} to before {}", end(from), end(to)),
        PartitionBound::List(values) => {
            format!("with {}", listed(&values.iter().map(sql).collect::<Vec<_>>(), "or"))
        }
        PartitionBound::Hash { modulus, remainder } => {
            format!("whose hash is {remainder} modulo {modulus}")
        }
        PartitionBound::Default => "that fit no other".to_owned(),
    };
    format!("{} holds the rows {rows}.", code(&partition.name.to_string()))
}
