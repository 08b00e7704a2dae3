//! What only the server's planner can tell: an expression with its SQL functions written out, and
//! whether a translation is one that `drift` takes for the original.
//!
//! Declaring needs no connection. It notes its questions here, and is repeated if an answer is not
//! the one that it assumed. A question is asked once, however many tables it is about.

use std::collections::{HashMap, HashSet};

use anyhow::Result;
use constraints::migrate::{__Row as Row, __is_same_for_drift};
use constraints_core::catalog::Domain;
use constraints_core::sql::lexer;
use tokio_postgres::{Client, SimpleQueryMessage};

use super::database::{Database, SETTINGS};

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Question {
    /// The columns that it reads, with their types.
    pub columns: String,
    pub sql: String,
    /// What `sql` is compared with, and whether only the rows for which they are true count.
    pub other: Option<(String, bool)>,
}

#[derive(Default)]
pub struct Planner {
    sql_functions: HashSet<String>,
    open: HashMap<Question, Row>,
    inlined: HashMap<Question, Option<String>>,
    confirmed: HashMap<Question, bool>,
}

impl Planner {
    pub fn new(database: &Database) -> Self {
        let functions = database.functions.values().filter(|it| it.is_sql);
        Self {
            sql_functions: functions.map(|it| it.name.name.clone()).collect(),
            ..Self::default()
        }
    }

    pub fn may_inline(&self, sql: &str) -> bool {
        !self.sql_functions.is_empty() && !self.sql_functions.is_disjoint(&lexer::names(sql))
    }

    /// `None` until it has been asked.
    pub fn inlined(&mut self, row: &Row, question: Question) -> Option<String> {
        self.inlined.get(&question).cloned().unwrap_or_else(|| {
            self.open.entry(question).or_insert_with(|| row.clone());
            None
        })
    }

    /// True until it has been asked.
    pub fn confirms(&mut self, row: &Row, question: Question) -> bool {
        self.confirmed.get(&question).copied().unwrap_or_else(|| {
            self.open.entry(question).or_insert_with(|| row.clone());
            true
        })
    }

    /// Asks the open questions, and tells whether every answer was the assumed one.
    pub async fn ask(&mut self, client: &mut Client) -> Result<bool> {
        let mut is_as_assumed = true;
        for (question, row) in std::mem::take(&mut self.open) {
            match &question.other {
                Some((other, is_condition)) => {
                    let is_same = __is_same_for_drift(
                        &mut *client,
                        &row,
                        [&question.sql, other],
                        *is_condition,
                    )
                    .await?;
                    is_as_assumed &= is_same;
                    self.confirmed.insert(question, is_same);
                }
                None => {
                    let inlined = inline(client, &row, &question.sql).await?;
                    is_as_assumed &= inlined.is_none();
                    self.inlined.insert(question, inlined);
                }
            }
        }
        Ok(is_as_assumed)
    }
}

/// The search path stays the session's, since the bodies of functions depend on it.
async fn inline(client: &mut Client, row: &Row, sql: &str) -> Result<Option<String>> {
    let from = match row {
        Row::Table(name) => format!("pg_catalog.unnest(NULL::{name}[])"),
        Row::Domain(base) => {
            format!("pg_catalog.json_to_record('{{}}') AS domain ({} {base})", Domain::VALUE)
        }
    };
    let transaction = client.build_transaction().read_only(true).start().await?;
    transaction.batch_execute(SETTINGS).await?;
    let plan = transaction
        .simple_query(&format!(
            "EXPLAIN (VERBOSE, COSTS OFF, FORMAT JSON) SELECT ({sql}) FROM {from}"
        ))
        .await;
    transaction.rollback().await?;
    let messages = match plan {
        // The role may not call the function, or its body is broken.
        Err(error) if error.code().is_some() => return Ok(None),
        plan => plan?,
    };
    Ok(messages.iter().find_map(|message| {
        let SimpleQueryMessage::Row(row) = message else { return None };
        let plan: serde_json::Value = serde_json::from_str(row.get(0)?).ok()?;
        plan[0]["Plan"]["Output"][0].as_str().map(str::to_owned)
    }))
}
