//! A migration's SQL, and the lines of its header that mean something.

use std::borrow::Cow;

use constraints_core::catalog::Audited;
use constraints_core::sql::statement::{self, Reader, Statement, Statements};

use super::sections;

/// As the first line, this runs a file outside a transaction. The spelling is sqlx's.
pub const NO_TRANSACTION: &str = "-- no-transaction";
pub const AUDIT: &str = "-- Audit:";
/// Starts each line of an audit's query.
pub const CONTINUED: &str = "--   ";

/// An up file, and the down file of the same name.
#[derive(Clone, Debug)]
pub struct SqlFile {
    pub version: i64,
    /// The file's name without its endings: `0001_start`.
    pub name: Cow<'static, str>,
    pub up: Cow<'static, str>,
    pub down: Option<Cow<'static, str>>,
}

/// The SQL that applies or reverts a migration: a file, or one section of it.
#[derive(Clone, Copy)]
pub struct Script<'s> {
    pub sql: &'s str,
    /// How many lines of the file come before it.
    pub lines_before: usize,
    pub transactional: bool,
}

impl<'s> Script<'s> {
    pub fn whole(sql: &'s str) -> Self {
        Self { sql, lines_before: 0, transactional: !sql.starts_with(NO_TRANSACTION) }
    }

    #[cfg(feature = "__db")]
    pub fn is_empty(self) -> bool {
        Statements::new(self.sql).next().is_none()
    }

    /// Each with its line in the file.
    pub fn statements(self, standard_conforming_strings: bool) -> Vec<Statement<'s>> {
        Statements::new(self.sql)
            .standard_conforming_strings(standard_conforming_strings)
            .map(|it| Statement { line: it.line + self.lines_before, ..it })
            .collect()
    }

    fn flaw(self) -> Option<String> {
        let statements = self.statements(true);
        let mut controls = statements.iter().filter_map(|it| Some((it, control(it.text)?)));
        if !self.transactional {
            let (Statement { line, .. }, last) = controls.next_back()?;
            return matches!(last, Control::Begin | Control::CommitAndChain)
                .then(|| format!("line {line}: its last BEGIN has no COMMIT"));
        }
        let advice = format!("make `{NO_TRANSACTION}` its very first line");
        if let Some(Statement { line, .. }) =
            statements.iter().find(|it| statement::is_concurrent(it.text))
        {
            return Some(format!(
                "line {line}: CONCURRENTLY cannot run in the file's transaction; {advice}"
            ));
        }
        let (Statement { text, line }, _) = controls.next()?;
        Some(format!(
            "line {line}: the file runs in a transaction already; remove `{text}`, or {advice}"
        ))
    }
}

/// What each audit is about and its query, or the line that cannot be read.
pub fn audits(sql: &str) -> Result<Vec<(Audited, String)>, &str> {
    let (mut audits, mut lines) = (Vec::new(), sql.lines().peekable());
    while let Some(line) = lines.next() {
        // A comment of the user's own may start the same way, but has no query under it.
        let Some(subject) = line.strip_prefix(AUDIT) else { continue };
        let query = std::iter::from_fn(|| {
            // Editors strip the spaces from a line that is otherwise empty.
            let next = lines.next_if(|it| it.starts_with(CONTINUED) || it.trim_end() == "--")?;
            Some(next.strip_prefix(CONTINUED).unwrap_or_default())
        });
        let query = query.collect::<Vec<_>>().join("\n");
        if Reader::new(&query).eat("SELECT") || Reader::new(&query).eat("WITH") {
            audits.push((
                Audited::parse(subject).ok_or(line)?,
                constraints_core::sql::escape::raw(&query),
            ));
        }
    }
    Ok(audits)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Control {
    Begin,
    Commit,
    CommitAndChain,
    Rollback,
}

/// Whether the statement starts or ends a transaction.
pub fn control(statement: &str) -> Option<Control> {
    let mut reader = Reader::new(statement);
    if reader.eat("BEGIN") || reader.eat("START TRANSACTION") {
        Some(Control::Begin)
    } else if reader.eat("COMMIT PREPARED") || reader.eat("ROLLBACK PREPARED") {
        None
    } else if reader.eat("COMMIT") || reader.eat("END") {
        Some(if reader.find("AND CHAIN") { Control::CommitAndChain } else { Control::Commit })
    } else {
        ((reader.eat("ROLLBACK") || reader.eat("ABORT")) && !reader.find("TO"))
            .then_some(Control::Rollback)
    }
}

/// What would make the file fail or misbehave on any database.
pub fn flaw(sql: &str) -> Option<String> {
    if let Err(line) = audits(sql) {
        return Some(format!(
            "cannot read `{line}`; write it as `{AUDIT} rule \"name\" of \"table\"`"
        ));
    }
    let (up, down) = sections::of(sql);
    up.flaw().or_else(|| down?.flaw())
}
