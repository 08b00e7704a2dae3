//! `validate_db` for a write that gives only some columns.

use constraints_core::Model;
use constraints_core::catalog::{Definition, Fill};
use constraints_core::dialect::postgres::expression;
use constraints_core::model::describe::{Relation, RuleFacts};
use constraints_core::model::input::is_required;
use constraints_core::model::validate;

use super::error::Error;
use super::executor::ConnectionRef;
use super::rule_query::{RowState, RuleQuery};
use super::table::Table;
use super::validate_db::{conclude, refused_fields};
use crate::driver::Param;

type Values = Vec<(usize, Param)>;

/// A column that is not given has its default, where that can be known without effects.
pub async fn of_insert<M: Model>(db: ConnectionRef<'_>, values: Values) -> Result<(), Error> {
    let table = Table::of::<M>();
    let Relation::Table(definition) = &table.model.relation else { return Ok(()) };
    let left_out = |field: usize| match (&definition.columns[field].fill, &table.fields[field]) {
        (Some(Fill::Default(it)), _) if !it.is_volatile() => Some(expression::sql(it)),
        (None, field) if !is_required(field) && !field.facts.has_default => Some("NULL".to_owned()),
        _ => None,
    };
    check::<M>(db, None, values, left_out, |_| true).await
}

/// A column that is not given has its stored value, unless the server would compute a new one.
pub async fn of_update<M: Model>(
    db: ConnectionRef<'_>,
    key: Vec<Param>,
    values: Values,
    computed: Vec<usize>,
) -> Result<(), Error> {
    let table @ Table { name, columns, has_key, .. } = Table::of::<M>();
    let stored = |field: usize| {
        let is_known = !computed.contains(&field) && table.version != Some(field);
        is_known.then(|| format!("SELECT {} FROM {name} WHERE {has_key}", columns[field]))
    };
    let given: Vec<_> = values.iter().map(|(field, _)| *field).collect();
    // The server checks every CHECK again, but only the keys that change.
    let applies = |rule: &RuleFacts| {
        let is_check = matches!(rule.constraint.definition, Definition::Check(_));
        (is_check && rule.domain.is_none())
            || given.iter().any(|field| reads(table, rule, *field))
    };
    check::<M>(db, Some(key), values, stored, applies).await
}

/// `key` is that of the row to replace. `other` has the SQL for a column that is not given, if its
/// value can be known.
async fn check<M: Model>(
    db: ConnectionRef<'_>,
    key: Option<Vec<Param>>,
    values: Values,
    other: impl Fn(usize) -> Option<String>,
    applies: impl Fn(&RuleFacts) -> bool,
) -> Result<(), Error> {
    let (table, is_update) = (Table::of::<M>(), key.is_some());
    let given: Vec<_> = values.iter().map(|(field, value)| (*field, value.bytes())).collect();
    let report = validate::report_on_assignments::<M>(&given);
    let (mut params, mut unknown) = (key.unwrap_or_default(), refused_fields(table, &report));
    let mut known = Vec::new();
    for field in (0..table.fields.len()).filter(|field| !table.is_generated(*field)) {
        let sql = match values.iter().find(|it| it.0 == field) {
            _ if unknown.contains(&field) => continue,
            Some((_, value)) => {
                params.push(value.clone());
                Some(value.place(params.len()))
            }
            None => other(field),
        };
        match sql {
            Some(sql) => known.push((field, sql)),
            None => unknown.push(field),
        }
    }
    let mut query = RuleQuery::new(table, known.into_iter(), unknown.clone(), RowState::Imported);
    query.is_update = is_update;
    for (index, rule) in table.model.rules.iter().enumerate() {
        let name = Some(rule.constraint.name.as_str());
        if applies(rule)
            && !unknown.iter().any(|field| reads(table, rule, *field))
            && !report.found.iter().any(|violation| violation.constraint() == name)
        {
            query.ask(rule, report.left.contains(&index));
        }
    }
    conclude(db, query, params, report.found).await
}

/// Also through SQL of the user's own.
fn reads(table: &Table, rule: &RuleFacts, field: usize) -> bool {
    let (column, expressions) = (table.fields[field].column, rule.constraint.definition.expressions());
    rule.reads.contains(&field)
        || (rule.domain.is_none() && expressions.iter().any(|it| it.reads(column)))
}
