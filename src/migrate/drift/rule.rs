//! Compares a table's constraints with its model's rules.

use constraints_core::catalog::{Constraint, Definition, ForeignKey, Table};
use constraints_core::dialect::postgres::{ddl, expression};

use super::index::Declared;
use super::live::{self, Relation, RuleKind};
use super::meaning::Scope;
use super::{Drift, DriftKind, guard, presence};
use crate::migrate::Error;
use crate::migrate::connection::{Connection, array};

pub async fn compare(
    connection: &mut Connection<'_>,
    scope: &Scope,
    live: &Relation,
    table: &Table,
    rule: &Constraint,
) -> Result<Option<Drift>, Error> {
    let object = format!("constraint {}.{}", table.name, rule.name);
    match &rule.definition {
        Definition::Custom(custom) => {
            return Ok(presence::of(connection, &custom.drop)
                .await?
                .map(|kind| Drift::new(kind, object)));
        }
        Definition::Guard(definition) => {
            return guard::compare(connection, live, table, (rule, definition), object).await;
        }
        _ => {}
    }
    let is_declared = |name: &str| is_declared(table, name);
    among(connection, scope, &live.rules, is_declared, (rule, &text(table, rule)), object).await
}

/// Whether the model has a rule or an index of this name.
pub fn is_declared(table: &Table, name: &str) -> bool {
    table.constraints.iter().any(|it| it.name == name)
        || table.indexes.iter().any(|it| it.name == name)
}

/// Looks for the rule under its name, and then under those that are not declared. `text` is its SQL.
pub async fn among(
    connection: &mut Connection<'_>,
    scope: &Scope,
    live: &[live::Rule],
    is_declared: impl Fn(&str) -> bool,
    (rule, text): (&Constraint, &str),
    object: String,
) -> Result<Option<Drift>, Error> {
    // A migration drops a constraint and an index with different statements.
    let purpose =
        |it: &live::Rule| if let RuleKind::Index(it) = &it.kind { Some(it.purpose) } else { None };
    let wanted = Declared::of_rule(&rule.definition).map(|it| it.purpose);
    // An index may have the name of a CHECK or a foreign key.
    let named =
        live.iter().filter(|it| it.name == rule.name).min_by_key(|it| purpose(it) != wanted);
    if let Some(named) = named {
        let is_same = purpose(named) == wanted
            && enforces(connection, scope, named, &rule.definition).await?;
        return Ok(match is_same {
            true => (!named.is_valid && !rule.not_valid)
                .then(|| Drift::new(DriftKind::NotValidated, object)),
            false => Some(Drift::between(object, &named.text, text)),
        });
    }
    let missing = Drift::new(DriftKind::Missing, object);
    for other in live {
        if !is_declared(&other.name) && enforces(connection, scope, other, &rule.definition).await?
        {
            return Ok(Some(missing.found_as("rule", &other.name)));
        }
    }
    Ok(Some(missing))
}

fn text(table: &Table, rule: &Constraint) -> String {
    let statements = || ddl::add_constraint(&table.name, &table.columns, rule).concat();
    ddl::constraint_body(&rule.definition).unwrap_or_else(statements)
}

/// Whether the live rule means what the model's does, in today's spelling or an earlier release's.
async fn enforces(
    connection: &mut Connection<'_>,
    scope: &Scope,
    live: &live::Rule,
    definition: &Definition,
) -> Result<bool, Error> {
    for definition in [definition, &definition.as_released()] {
        let is_same = match (&live.kind, definition, Declared::of_rule(definition)) {
            // A CHECK refuses only the rows of which it is false.
            (RuleKind::Check(live), Definition::Check(wanted), _) => {
                let (live, wanted) =
                    (format!("NOT ({live})"), format!("NOT ({})", expression::sql(wanted)));
                scope.same_condition(connection, &live, &wanted).await?
            }
            (RuleKind::ForeignKey, Definition::ForeignKey(key), _) => {
                live.text == foreign_key(connection, key).await?
            }
            (RuleKind::Index(live), _, Some(wanted)) => {
                wanted.is_same(connection, scope, live).await?
            }
            _ => false,
        };
        if is_same {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Words a foreign key as `pg_get_constraintdef` does.
async fn foreign_key(connection: &mut Connection<'_>, key: &ForeignKey) -> Result<String, Error> {
    let list = |n: u8| {
        format!("(SELECT string_agg(quote_ident(it), ', ') FROM unnest(${n}::text[]) AS it)")
    };
    let sql = format!(
        "SELECT format('FOREIGN KEY (%s) REFERENCES %s(%s)', {}, coalesce(to_regclass($1)::text, $1), {}),
                coalesce(' (' || {} || ')', '')",
        list(2),
        list(3),
        list(4),
    );
    let [own, target, reset] =
        [&key.columns, &key.target_columns, &key.on_delete_columns].map(array);
    let row = connection
        .query(&sql, &[&key.target.sql(), &own, &target, &reset])
        .await?
        .pop()
        .unwrap_or_default();
    let (update, delete) =
        (ddl::action("UPDATE", key.on_update), ddl::action("DELETE", key.on_delete));
    let full = if key.match_full { " MATCH FULL" } else { "" };
    Ok(format!(
        "{}{full}{update}{delete}{}{}",
        row.text(0),
        row.text(1),
        ddl::deferral(key.deferral)
    ))
}
