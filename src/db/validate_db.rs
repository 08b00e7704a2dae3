//! `validate_db`: validation, and then one query for the rules that need the database.

use constraints_core::model::validate::{self, Report};
use constraints_core::report::violation::verdict;
use constraints_core::{Model, Violation};

use super::effects::Effects;
use super::error::Error;
use super::executor::{ConnectionRef, Query};
use super::rule_query::{RowState, RuleQuery};
use super::table::Table;
use crate::driver::{Param, Statement};

pub fn run<'a, M: Model>(
    db: ConnectionRef<'a>,
    row: &M,
    state: RowState,
) -> impl Future<Output = Result<(), Error>> + Send + use<'a, M> {
    let (table, report) = (Table::of::<M>(), validate::report(row));
    let refused = refused_fields(table, &report);
    let mut values = table.values(row, |_| true);
    // Validation of an insert passes over what the server assigns, which may be unstorable too.
    let unstorable = |(field, value): &(usize, Param)| {
        let found = validate::assignments::<M>(&[(*field, value.bytes())]).err();
        found.is_some_and(|found| found.iter().any(|it| it.code() == Some("unstorable")))
    };
    values.retain(|it| {
        !(refused.contains(&it.0) || (table.fields[it.0].role.is_assigned_by_server() && unstorable(it)))
    });
    let given = values.iter().zip(1..).map(|((field, value), number)| (*field, value.place(number)));
    let mut query = RuleQuery::new(table, given, refused, state);
    for (index, rule) in table.model.rules.iter().enumerate() {
        let name = Some(rule.constraint.name.as_str());
        if !report.found.iter().any(|violation| violation.constraint() == name) {
            query.ask(rule, report.left.contains(&index));
        }
    }
    conclude(db, query, values.into_iter().map(|(_, value)| value).collect(), report.found)
}

/// The verdict on what was found in process and what the query finds.
pub async fn conclude(
    db: ConnectionRef<'_>,
    query: RuleQuery,
    params: Vec<Param>,
    mut found: Vec<Violation>,
) -> Result<(), Error> {
    if query.is_update || !query.is_empty() {
        let statement = Statement::cacheable(query.sql(), params);
        match db.query(Query::new(statement, Effects::default())).await {
            Ok(answer) => {
                let row = answer.rows.first().ok_or_else(|| query.table.not_found())?;
                found.extend(query.broken_in(&**row)?);
            }
            // An expression failed on a row that is refused anyway.
            Err(error)
                if !found.is_empty() && error.sqlstate().is_some_and(|it| it.starts_with("22")) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(verdict(found)?)
}

/// The fields whose values their columns refuse, so that no rule gets to see them.
pub fn refused_fields(table: &Table, report: &Report) -> Vec<usize> {
    let of_columns = report.found.iter().filter(|violation| violation.constraint().is_none());
    let names = of_columns.flat_map(Violation::fields);
    names.filter_map(|name| table.model.declaration.field_named(name)).collect()
}
