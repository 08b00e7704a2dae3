//! Asks the server's planner whether two pieces of SQL mean the same. It only runs EXPLAIN, so it
//! reads no row and needs no right to write. Where the planner cannot tell, they differ.

use std::collections::BTreeSet;

use constraints_core::sql::lexer::{self, Token};

use crate::migrate::Error;
use crate::migrate::connection::{Connection, Row};

/// Functions that the server has under two names.
const SYNONYMS: [(&str, &str); 5] = [
    ("char_length", "length"),
    ("character_length", "length"),
    ("ceiling", "ceil"),
    ("pow", "power"),
    ("transaction_timestamp", "now"),
];

fn without_synonyms(sql: &str) -> String {
    let (tokens, mut text, mut copied) = (lexer::tokens(sql), String::new(), 0);
    for (at, token) in tokens.iter().enumerate() {
        let is_call = tokens.get(at + 1).is_some_and(|next| next.is("("));
        let synonym = match is_call {
            _ if at > 0 && tokens[at - 1].is(".") => None,
            true => SYNONYMS.iter().find(|(name, _)| token.is(name)).map(|it| it.1),
            false => token.is("CURRENT_TIMESTAMP").then_some("now()"),
        };
        if let Some(synonym) = synonym {
            text.extend([&sql[copied..token.start], synonym]);
            copied = token.end();
        }
    }
    text + &sql[copied..]
}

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
    let (one, other) = (without_synonyms(one), without_synonyms(other));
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
}

impl Scope {
    /// Each alias stands for a row of the table. The table's type takes its place, since that has
    /// no privileges, policies or constraints for the planner to apply.
    pub fn new(table: &str, aliases: &[&str]) -> Self {
        let row = |alias: &&str| format!("pg_catalog.unnest(NULL::{table}[]) AS {alias}");
        let rows = aliases.iter().map(row).collect::<Vec<_>>().join(", ");
        Self { from: format!("FROM {rows}") }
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
        let (one, other, from) = (without_synonyms(live), without_synonyms(wanted), &self.from);
        let sql = format!(
            "SET LOCAL constraint_exclusion = on;
             EXPLAIN (COSTS OFF) SELECT {from} WHERE ({one}) AND ({other}) IS NOT TRUE;
             EXPLAIN (COSTS OFF) SELECT {from} WHERE ({other}) AND ({one}) IS NOT TRUE"
        );
        match connection.read_in_isolation(&sql).await {
            Ok(plan) if plan.iter().all(|line| !line.text(0).contains("Function Scan")) => Ok(true),
            Err(error) if !is_stale(&error) => Err(error),
            // It proves nothing of a function that is not immutable, or across two aliases.
            _ => self.same_value(connection, (live, None), wanted).await,
        }
    }
}
