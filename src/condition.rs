//! A rule's condition for a query that sea-query builds.

use constraints_core::Model;
use constraints_core::catalog::Definition;
use constraints_core::dialect::postgres::expression;
use constraints_core::model::describe::Relation;

/// The condition of the model's partial index, unique rule or exclusion with this name, as a
/// sea-query or SeaORM expression. A query that filters by it can use the index. Of a check, it is
/// what the check demands.
///
/// It binds no value, so a prepared statement's generic plan can use the index too. Its columns are
/// not qualified: to join a table that has columns of the same names, filter in a subquery.
///
/// The result is `None` if the model has nothing of this name with a condition.
///
/// ```
/// use constraints::Model;
/// use sea_query::{PostgresQueryBuilder, Query};
///
/// #[derive(Model)]
/// #[constraint(unique(email, condition = closed_by.is_none()), name = "open_account")]
/// struct Account { email: String, closed_by: Option<i64> }
///
/// let is_open = constraints::condition::<Account>("open_account").unwrap();
/// let query = Query::select().column("email").from("account").and_where(is_open).to_owned();
/// assert!(query.to_string(PostgresQueryBuilder).contains(r#""closed_by" IS NULL"#));
/// ```
#[must_use]
pub fn condition<M: Model>(name: &str) -> Option<sea_query::Expr> {
    let Relation::Table(table) = &M::__description().relation else { return None };
    let rule = table.constraints.iter().find(|rule| rule.name == name);
    let condition = match rule.map(|rule| &rule.definition) {
        Some(Definition::Check(predicate)) => predicate,
        Some(Definition::Unique(rule)) => rule.condition.as_ref()?,
        Some(Definition::Exclude(rule)) => rule.condition.as_ref()?,
        Some(_) => return None,
        None => table.indexes.iter().find(|index| index.name == name)?.condition.as_ref()?,
    };
    Some(sea_query::Expr::cust(format!("({})", expression::index_condition(condition))))
}
