//! Compares a table's constraints with its model's rules.

use constraints_core::catalog::{Constraint, Definition, ForeignKey, Key, Table};
use constraints_core::dialect::postgres::{ddl, expression};
use constraints_core::sql::escape;

use super::live::{self, Index, Purpose, Relation, RuleKind};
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
    if let Some(named) = live.rules.iter().find(|it| it.name == rule.name) {
        // A migration drops a constraint and an index with different statements.
        let purpose =
            |kind: &RuleKind| if let RuleKind::Index(it) = kind { Some(it.purpose) } else { None };
        let is_same = purpose(&named.kind) == index_of(&rule.definition).map(|it| it.purpose)
            && enforces(connection, scope, named, &rule.definition).await?;
        return Ok(match is_same {
            true => (!named.is_valid).then(|| Drift::new(DriftKind::NotValidated, object)),
            false => Some(Drift::between(object, &named.text, &text(table, rule))),
        });
    }
    let missing = Drift::new(DriftKind::Missing, object);
    for other in &live.rules {
        if table.constraints.iter().all(|it| it.name != other.name)
            && enforces(connection, scope, other, &rule.definition).await?
        {
            return Ok(Some(missing.found_as(&other.name)));
        }
    }
    Ok(Some(missing))
}

fn text(table: &Table, rule: &Constraint) -> String {
    let name = format!("CONSTRAINT {} ", escape::name(&rule.name));
    match (ddl::table_constraint(rule), &rule.definition) {
        (Some(clause), _) => clause.strip_prefix(&name).unwrap_or(&clause).to_owned(),
        (None, Definition::Unique(unique)) => {
            ddl::unique_index(&table.name, &rule.name, unique, ddl::Build::Plain)
        }
        (None, _) => String::new(),
    }
}

/// The model's rule in the terms of a live index.
fn index_of(definition: &Definition) -> Option<Index> {
    let key = |sql: String, operator: &str| live::Key {
        sql,
        collation: None,
        operator: operator.to_owned(),
    };
    let equal =
        |keys: &[Key]| keys.iter().map(|it| key(expression::key(it), "=")).collect::<Vec<_>>();
    let plain = |purpose, keys| Index {
        purpose,
        keys,
        include: Vec::new(),
        condition: None,
        nulls_not_distinct: false,
        deferred: false,
    };
    Some(match definition {
        Definition::PrimaryKey(rule) => plain(
            Purpose::PrimaryKey,
            rule.columns.iter().map(|it| key(escape::name(it), "=")).collect(),
        ),
        Definition::Unique(rule) => Index {
            purpose: if rule.is_table_constraint() {
                Purpose::UniqueConstraint
            } else {
                Purpose::UniqueIndex
            },
            keys: equal(&rule.keys),
            include: rule.include.clone(),
            condition: rule.condition.as_ref().map(expression::sql),
            nulls_not_distinct: rule.nulls_not_distinct,
            deferred: rule.deferral.is_deferred(),
        },
        Definition::Exclude(rule) => {
            let mut keys = equal(&rule.keys);
            keys.extend(rule.span.iter().map(|span| key(expression::span(span), "&&")));
            let condition = rule.condition.as_ref().map(expression::sql);
            Index {
                condition,
                deferred: rule.deferral.is_deferred(),
                ..plain(Purpose::Exclusion, keys)
            }
        }
        _ => return None,
    })
}

/// Whether the live rule means what the model's does, in today's spelling or an earlier release's.
async fn enforces(
    connection: &mut Connection<'_>,
    scope: &Scope,
    live: &live::Rule,
    definition: &Definition,
) -> Result<bool, Error> {
    for definition in [definition, &definition.as_released()] {
        let is_same = match (&live.kind, definition, index_of(definition)) {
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
                same_index(connection, scope, live, &wanted).await?
            }
            _ => false,
        };
        if is_same {
            return Ok(true);
        }
    }
    Ok(false)
}

async fn same_index(
    connection: &mut Connection<'_>,
    scope: &Scope,
    live: &Index,
    wanted: &Index,
) -> Result<bool, Error> {
    let outline = |it: &Index| {
        let purpose =
            if it.purpose == Purpose::UniqueIndex { Purpose::UniqueConstraint } else { it.purpose };
        let operators: Vec<String> = it.keys.iter().map(|key| key.operator.clone()).collect();
        (purpose, operators, it.include.clone(), it.nulls_not_distinct, it.deferred)
    };
    if outline(live) != outline(wanted) {
        return Ok(false);
    }
    for (live, wanted) in live.keys.iter().zip(&wanted.keys) {
        if !scope
            .same_value(connection, (&live.sql, live.collation.as_deref()), &wanted.sql)
            .await?
        {
            return Ok(false);
        }
    }
    match (live.condition.as_deref(), wanted.condition.as_deref()) {
        (None, None) => Ok(true),
        (live, wanted) => {
            scope.same_condition(connection, live.unwrap_or("true"), wanted.unwrap_or("true")).await
        }
    }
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
    Ok(format!("{}{update}{delete}{}{}", row.text(0), row.text(1), ddl::deferral(key.deferral)))
}
