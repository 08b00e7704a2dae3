//! The messages for what an audit finds.

use super::messages::Messages;
use super::violation::Subject;
use crate::catalog::{Audited, Demand, QualifiedName};

impl Audited {
    /// The message for everything that can be audited.
    pub fn messages(messages: &Messages) -> impl Iterator<Item = (Self, &str)> {
        messages.iter().filter_map(|violation| {
            let entry = violation.entry();
            let (demand, name) = match &entry.subject {
                Subject::Constraint(name) => (Demand::Rule, name.as_str()),
                Subject::BackwardSpan(name) => (Demand::Span, name.as_str()),
                Subject::Required(column) => (Demand::Required, *column),
                Subject::Limit(column) => (Demand::Limit, *column),
                _ => return None,
            };
            let schema = entry.schema.map(str::to_owned);
            let table = QualifiedName { schema, name: entry.table.to_owned() };
            Some((Self { demand, table, name: name.to_owned() }, violation.message()))
        })
    }
}
