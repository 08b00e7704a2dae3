//! Asks the server's planner whether two pieces of SQL mean the same. It only runs EXPLAIN, so it
//! reads no row and needs no right to write. Where the planner cannot tell, they differ.

use std::collections::BTreeSet;

use constraints_core::catalog::Domain;
use constraints_core::sql::escape;
use constraints_core::sql::lexer::{self, Token};

use super::{live, synonyms};
use crate::migrate::Error;
use crate::migrate::connection::{Connection, Row};

/// A plan does not show them, so they are compared apart.
fn collations(sql: &str, also: Option<&str>) -> BTreeSet<String> {
    let tokens = lexer::tokens(sql);
    let name = |rest: &[Token<'_>]| match rest {
        [collate, ..] if !collate.is("COLLATE") => None,
        [_, _, dot, name, ..] if dot.is(".") => Some(name.name()?.into_owned()),
        [_, name, ..] => Some(name.name()?.into_owned()),
        _ => None,
    };
    let names = (0..tokens.len()).filter_map(|at| name(&tokens[at..]));
    names.chain(also.map(str::to_owned)).filter(|name| name != "default").collect()
}

/// Whether the server refused SQL for what it names: something that it uses is missing or has changed.
pub fn is_stale(error: &Error) -> bool {
    let classes = ["42", "3F", "22", "0A"];
    error
        .sqlstate()
        .is_some_and(|code| code != "42501" && classes.iter().any(|it| code.starts_with(it)))
}

/// Whether the two queries have the same plan.
pub async fn same_plan(
    connection: &mut Connection<'_>,
    one: &str,
    other: &str,
) -> Result<bool, Error> {
    let explain = "EXPLAIN (VERBOSE, COSTS OFF)";
    let (one, other) = (synonyms::replaced(one, &[]), synonyms::replaced(other, &[]));
    let rows = connection
        .read_in_isolation(&format!("{explain} {one}; SELECT NULL; {explain} {other}"))
        .await?;
    // The identifier is a hash of the query as it was written.
    let lines = |rows: &[Row]| -> Vec<String> {
        rows.iter()
            .map(|row| row.text(0).to_owned())
            .filter(|it| !it.starts_with("Query Identifier"))
            .collect()
    };
    let mut plans = rows.split(|row| row.get(0).is_none()).map(lines);
    Ok(plans.next() == plans.next())
}

/// Compares expressions over one table's columns.
pub struct Scope {
    from: String,
    /// The columns that hold no NULL.
    required: Vec<String>,
}

impl Scope {
    /// Each alias stands for a row of the table. The table's type takes its place, since that has
    /// no privileges, policies or constraints for the planner to apply.
    pub fn new(table: &str, aliases: &[&str]) -> Self {
        let row = |alias: &&str| format!("pg_catalog.unnest(NULL::{table}[]) AS {alias}");
        let rows = aliases.iter().map(row).collect::<Vec<_>>().join(", ");
        Self { from: format!("FROM {rows}"), required: Vec::new() }
    }

    /// Conditions that differ only for a NULL in a required column are then the same.
    pub fn knowing(self, columns: &[live::Column]) -> Self {
        let required = columns.iter().filter(|it| it.is_required && it.is_valid);
        Self { required: required.map(|it| it.name.clone()).collect(), ..self }
    }

    /// Its one column is a domain's value, of this type.
    pub fn of_domain(base: &str) -> Self {
        let from =
            format!("FROM pg_catalog.json_to_record('{{}}') AS domain ({} {base})", Domain::VALUE);
        Self { from, required: Vec::new() }
    }

    /// `collation` is that of an index's key, which the server keeps apart from its expression.
    pub async fn same_value(
        &self,
        connection: &mut Connection<'_>,
        (live, collation): (&str, Option<&str>),
        wanted: &str,
    ) -> Result<bool, Error> {
        if collations(live, collation) != collations(wanted, None) {
            return Ok(false);
        }
        if lexer::equivalent(live, wanted) {
            return Ok(true);
        }
        let [live, wanted] = [live, wanted].map(|sql| format!("SELECT ({sql}) {}", self.from));
        same_plan(connection, &live, &wanted)
            .await
            .or_else(|error| if is_stale(&error) { Ok(false) } else { Err(error) })
    }

    /// Whether the two are true of the same rows.
    pub async fn same_condition(
        &self,
        connection: &mut Connection<'_>,
        live: &str,
        wanted: &str,
    ) -> Result<bool, Error> {
        // The planner leaves out a scan if it can prove that no row passes its conditions.
        let (one, other, from) = (
            synonyms::replaced(live, &self.required),
            synonyms::replaced(wanted, &self.required),
            &self.from,
        );
        let names = lexer::names(live);
        let required = self.required.iter().filter(|it| names.contains(*it));
        let known: String =
            required.map(|it| format!("{} IS NOT NULL AND ", escape::name(it))).collect();
        let sql = format!(
            "SET LOCAL constraint_exclusion = on;
             EXPLAIN (COSTS OFF) SELECT {from} WHERE {known}({one}) AND ({other}) IS NOT TRUE;
             EXPLAIN (COSTS OFF) SELECT {from} WHERE {known}({other}) AND ({one}) IS NOT TRUE"
        );
        match connection.read_in_isolation(&sql).await {
            Ok(plan) if plan.iter().all(|line| !line.text(0).contains("Function Scan")) => Ok(true),
            Err(error) if !is_stale(&error) => Err(error),
            // It proves nothing of a function that is not immutable, or across two aliases.
            _ => self.same_value(connection, (live, None), wanted).await,
        }
    }
}
