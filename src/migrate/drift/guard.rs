//! Compares the triggers of a frozen or transition rule with those that its model would create.

use constraints_core::catalog::{Constraint, Guard, Table};
use constraints_core::dialect::postgres::ddl::{self, GuardNames};
use constraints_core::sql::lexer::{self, Token};

use super::live::Relation;
use super::meaning::Scope;
use super::{Drift, DriftKind};
use crate::migrate::Error;
use crate::migrate::connection::Connection;

/// A `CREATE TRIGGER`, which is the only form in which the catalog gives a trigger's condition.
struct Trigger<'s> {
    name: String,
    /// Such as `AFTER UPDATE ROW`.
    timing: String,
    condition: &'s str,
}

impl<'s> Trigger<'s> {
    fn parse(sql: &'s str) -> Option<Self> {
        let tokens = lexer::tokens(sql);
        let first = |word: &str| tokens.iter().position(|token| token.is(word));
        let (name, on, each) = (first("TRIGGER")? + 1, first("ON")?, first("EACH")?);
        let execute = tokens.iter().rposition(|token| token.is("EXECUTE"))?;
        let timing = tokens.get(name + 1..on)?.iter().chain(tokens.get(each + 1));
        Some(Self {
            name: tokens[name].name()?.into_owned(),
            timing: timing.map(|token| token.text).collect::<Vec<_>>().join(" "),
            condition: match tokens.get(each + 2).filter(|token| token.is("WHEN")) {
                Some(when) => &sql[when.end()..tokens[execute].start],
                None => "true",
            },
        })
    }
}

/// What stands between the dollar quotes at the end of a `CREATE FUNCTION`.
fn body(sql: &str) -> Option<&str> {
    let Token { text, .. } = lexer::tokens(sql).pop()?;
    let tag = text.strip_prefix('$')?.find('$')? + 2;
    text.get(tag..text.len() - tag)
}

pub async fn compare(
    connection: &mut Connection<'_>,
    live: &Relation,
    table: &Table,
    (rule, guard): (&Constraint, &Guard),
    object: String,
) -> Result<Option<Drift>, Error> {
    // A database from an earlier release lacks the other triggers until its next migration.
    let names = GuardNames::new(&table.name, &rule.name);
    if !names.triggers(guard).iter().all(|name| live.triggers.iter().any(|it| it.name == *name)) {
        return Ok(Some(Drift::new(DriftKind::Missing, object)));
    }
    let scope = Scope::new(&live.name, &["old", "new"]);
    let statements = ddl::add_constraint(&table.name, &table.columns, rule);
    let mut function = "";
    for sql in &statements {
        if let Some(body) = body(sql) {
            function = body;
            continue;
        }
        let Some(wanted) = Trigger::parse(sql) else { continue };
        let Some(found) = live.triggers.iter().find(|it| it.name == wanted.name) else { continue };
        if !found.is_enabled {
            let cause = format!("its trigger {} is disabled", found.name);
            return Ok(Some(Drift::new(DriftKind::Different, object).because(&cause)));
        }
        if !lexer::equivalent(&found.body, function) {
            return Ok(Some(Drift::between(object, &found.body, function)));
        }
        let is_same = match Trigger::parse(&found.text).filter(|it| it.timing == wanted.timing) {
            Some(it) => scope.same_condition(connection, it.condition, wanted.condition).await?,
            None => false,
        };
        if !is_same {
            return Ok(Some(Drift::between(object, &found.text, sql)));
        }
    }
    Ok(None)
}
