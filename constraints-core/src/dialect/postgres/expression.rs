//! Expressions in PostgreSQL's SQL.

use super::condition;
use crate::catalog::{Key, KeyValue, Span};
use crate::sql::expression::{Node, Unary};
use crate::sql::{Expression, escape};

pub fn sql(expression: &Expression) -> String {
    let respelled = match expression.node() {
        Node::Unary(Unary::Filter, it) => condition::provable(it),
        _ => None,
    };
    respelled.as_ref().unwrap_or(expression).released_sql()
}

/// An index's condition as a statement must write it to use the index, which may be
/// [outdated](is_outdated) until the next migration.
pub fn index_condition(condition: &Expression) -> String {
    let (current, released) = (sql(condition), condition.released_sql());
    if current == released { current } else { format!("({current}) AND ({released})") }
}

/// As it stands in an index's definition, or as an operand.
pub fn key(key: &Key) -> String {
    match &key.value {
        KeyValue::Column(name) => escape::name(name),
        KeyValue::Expression(expression) => format!("({})", sql(expression)),
    }
}

/// The call that makes the range.
pub fn span(span: &Span) -> String {
    span.call(sql)
}

/// Whether the database holds `stored` as an earlier version spelled it, where `new` is now spelled
/// otherwise. The two have the [same meaning](Expression::same_meaning).
pub fn is_outdated(stored: &Expression, new: &Expression) -> bool {
    let is_released = |expression: &Expression| sql(expression) == expression.released_sql();
    is_released(stored) && !is_released(new)
}
