//! A domain's rule, as it applies to one column.

use crate::catalog::Domain;
use crate::eval::facts::Facts;
use crate::eval::operand;
use crate::model::declaration::Field;
use crate::sql::{Expression, Renames, escape};

/// The rule as a condition on the row, which the server can be asked about before a write.
/// `rule` reads the value as the field's column, and in users' SQL as `VALUE`.
pub fn on_column(rule: &Expression, field: &Field) -> Expression {
    let Facts { ty, underlying, .. } = field.facts;
    let underlying = if ty.array { underlying.element() } else { underlying };
    let rule = operand::converted(rule, |_| Some(Facts { underlying, ..field.facts }));
    if !ty.array && !rule.has_raw_sql() {
        return rule;
    }
    let (column, value) = (escape::name(field.column), escape::name(Domain::VALUE));
    let values = if ty.array { format!("unnest({column})") } else { column };
    let rule = rule.renamed(&Renames::from([(field.column, Domain::VALUE)])).released_sql();
    Expression::raw(format!(
        "NOT EXISTS (SELECT FROM (SELECT {values} AS {value}) AS {value} WHERE NOT ({rule}))"
    ))
}
