//! Finds the stored rows that a new rule refuses, by the queries in the files' headers.

use std::collections::HashSet;
use std::fmt;

use constraints_core::catalog::{Audited, Demand};
use constraints_core::sql::{lexer, statement};

use super::Migrator;
use crate::migrate::connection::{Connection, Row};
use crate::migrate::file::{self, Script, SqlFile};
use crate::migrate::{Error, ErrorKind};

/// How many keys are listed for one rule.
const EXAMPLES: usize = 10;

/// What [`Migrator::audit`] found, which has an example.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Audit {
    broken: Vec<BrokenRule>,
    unchecked: Vec<String>,
}

impl Audit {
    /// The new rules that stored rows break.
    #[must_use]
    pub fn broken_rules(&self) -> &[BrokenRule] {
        &self.broken
    }

    /// The rules that could not be audited, each with the reason. A rule may need a table or a
    /// column that an earlier pending migration makes, a stored value may make its SQL fail, or the
    /// role may be unable to see every row.
    #[must_use]
    pub fn unchecked(&self) -> &[String] {
        &self.unchecked
    }
}

/// One finding a line.
impl fmt::Display for Audit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.broken.iter().try_for_each(|rule| writeln!(f, "{rule}"))?;
        self.unchecked.iter().try_for_each(|rule| writeln!(f, "not checked: {rule}"))
    }
}

/// A new rule, and the stored rows that break it. [`Migrator::audit`] has an example.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BrokenRule {
    subject: Audited,
    message: Option<String>,
    count: u64,
    key_columns: Vec<String>,
    keys: Vec<Vec<String>>,
}

impl BrokenRule {
    /// The table's name after the migration, without its schema.
    #[must_use]
    pub fn table(&self) -> &str {
        &self.subject.table.name
    }

    /// The constraint's name. `None` if a column itself refuses the values, as NULL or too large.
    #[must_use]
    pub fn constraint(&self) -> Option<&str> {
        matches!(self.subject.demand, Demand::Rule | Demand::Span).then_some(&self.subject.name)
    }

    /// The column that refuses the values, if no constraint does.
    #[must_use]
    pub fn column(&self) -> Option<&str> {
        self.constraint().is_none().then_some(&self.subject.name)
    }

    /// The rule's message, if the models still have the rule.
    #[must_use]
    pub fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }

    /// How many rows break it. Of rows that clash with each other, all are counted.
    #[must_use]
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The first ten primary keys, each part as text. A table without one gives its rows' `ctid`.
    #[must_use]
    pub fn keys(&self) -> &[Vec<String>] {
        &self.keys
    }
}

impl fmt::Display for BrokenRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Audited { demand, table, name } = &self.subject;
        let tuple = |parts: &Vec<String>| match parts.as_slice() {
            [only] => only.clone(),
            parts => format!("({})", parts.join(", ")),
        };
        let (rows, s) = if self.count == 1 { ("row", "s") } else { ("rows", "") };
        let rule = match demand {
            Demand::Rule | Demand::Span => name.clone(),
            Demand::Required => format!("NOT NULL on {name}"),
            Demand::Limit => format!("the new type of {name}"),
        };
        let keys: Vec<String> = self.keys.iter().map(tuple).collect();
        let more = if self.count > keys.len() as u64 { " and more" } else { "" };
        if let Some(message) = &self.message {
            write!(f, "{message} ")?;
        }
        write!(f, "{} {rows} of {table} break{s} {rule}: ", self.count)?;
        write!(f, "{} = {}{more}", tuple(&self.key_columns), keys.join(", "))
    }
}

pub async fn of(
    migrator: &Migrator,
    connection: &mut Connection<'_>,
    files: &[&SqlFile],
) -> Result<Audit, Error> {
    let of_file = |file: &SqlFile| {
        let version = file.version;
        file::audits(&file.up).unwrap_or_default().into_iter().map(move |audit| (version, audit))
    };
    let audits: Vec<_> = files.iter().copied().flat_map(of_file).collect();
    let (mut found, mut tried, mut checked, mut failures) =
        (Audit::default(), HashSet::new(), HashSet::new(), Vec::new());
    // A migration audits a rule in its first file, and again in the file that checks the rows.
    for (version, audit @ (subject, query)) in &audits {
        if !tried.insert(audit) || found.broken.iter().any(|rule| rule.subject == *subject) {
            continue;
        }
        match offenders(connection, subject, query).await {
            Ok(rule) => {
                checked.insert(subject);
                if rule.count > 0 {
                    found
                        .broken
                        .push(BrokenRule { message: message(migrator, subject, *version), ..rule });
                }
            }
            Err(error) if error.sqlstate().is_some() => failures.push((subject, error)),
            Err(error) => return Err(error),
        }
    }
    failures.retain(|(subject, _)| checked.insert(subject));
    found.unchecked =
        failures.iter().map(|(subject, error)| format!("{subject}: {error}")).collect();
    Ok(found)
}

/// Today's models know the rule by the name that the files after this version leave it with.
fn message(migrator: &Migrator, subject: &Audited, version: i64) -> Option<String> {
    let mut today = subject.clone();
    for file in migrator.files.iter().filter(|file| file.version > version) {
        statement::split(&file.up).iter().for_each(|statement| today.follow(statement));
    }
    migrator.messages.get(&*today.to_string()).map(|text| text.clone().into_owned())
}

/// The error in terms of rules and rows, if it is about stored rows.
pub async fn explain(
    migrator: &Migrator,
    connection: &mut Connection<'_>,
    file: &SqlFile,
    error: Error,
) -> Error {
    let class = error.sqlstate().and_then(|code| code.get(..2));
    if !matches!(class, Some("22" | "23")) {
        return error;
    }
    let audits = file::audits(&file.up).unwrap_or_default();
    let builds_index = audits
        .iter()
        .any(|(it, _)| it.demand == Demand::Span || !Script::whole(&file.up).transactional);
    match of(migrator, connection, &[file]).await {
        Ok(audit) if !audit.broken.is_empty() => error.explained(audit.broken),
        Ok(audit) if builds_index && audit.unchecked.is_empty() && class == Some("22") => {
            let message = format!(
                "{error}. If the rows were just mended, run again when older transactions have ended: an \
                 index build also reads the versions of a row that they can still see"
            );
            error.restated(ErrorKind::Database, message)
        }
        Ok(audit) if !audit.unchecked.is_empty() => {
            let (kind, message) =
                (error.kind(), format!("{error}\n{}", audit.to_string().trim_end()));
            error.restated(kind, message)
        }
        _ => error,
    }
}

/// The simple protocol gives every key as text, whatever its type.
async fn offenders(
    connection: &mut Connection<'_>,
    subject: &Audited,
    query: &str,
) -> Result<BrokenRule, Error> {
    // Without `row_security`, a query fails where a policy might hide a row from it.
    let sql = format!(
        "SET LOCAL row_security = off; SET LOCAL transaction_read_only = on; SET LOCAL statement_timeout = 0;
         SELECT WHERE CASE WHEN current_setting('transaction_timeout', true) <> '0'
                      THEN set_config('transaction_timeout', '0', true) IS NULL END;
         SELECT (SELECT string_agg(quote_ident(name), ' ') FROM json_object_keys(row_to_json(listed)) AS name), * FROM (
             SELECT count(*) OVER (), * FROM ({query}) AS \"broken row\" ORDER BY \"broken row\" LIMIT {EXAMPLES}
         ) AS listed"
    );
    let rows = connection.read_in_isolation(&sql).await?;
    let key =
        |row: &Row| (2..row.0.len()).map(|at| row.get(at).unwrap_or("NULL").to_owned()).collect();
    let columns = lexer::tokens(rows.first().map_or("", |row| row.text(0)));
    Ok(BrokenRule {
        subject: subject.clone(),
        message: None,
        count: rows.first().map_or(Ok(0), |row| row.parse(1))?,
        keys: rows.iter().map(key).collect(),
        key_columns: columns
            .iter()
            .skip(1)
            .filter_map(|it| Some(it.name()?.into_owned()))
            .collect(),
    })
}
