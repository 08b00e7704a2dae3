//! Sends one statement of a file. A few that psql or another role could run need care here.

use constraints_core::sql::statement::{Reader, Statement};

use super::session::Session;
use crate::migrate::Error;

/// Why no run could get past this statement.
pub fn obstacle(Statement { text, line }: Statement<'_>) -> Option<String> {
    if text.starts_with('\\') && !is_for_psql_only(text) {
        let command = text.split_whitespace().next().unwrap_or(text);
        return Some(format!("line {line}: `{command}` is a command of psql, not SQL; remove it"));
    }
    let uses = |words| {
        let mut reader = Reader::new(text);
        reader.eat("COPY") && reader.find(words)
    };
    if uses("FROM STDIN") || uses("TO STDOUT") {
        return Some(format!(
            "line {line}: COPY needs psql to pass its rows; write INSERTs, as `pg_dump --inserts` does"
        ));
    }
    Reader::new(text)
        .eat("PREPARE TRANSACTION")
        .then(|| format!("line {line}: PREPARE TRANSACTION would end the runner's transaction"))
}

/// pg_dump puts these around its output, to turn psql's other commands off.
fn is_for_psql_only(text: &str) -> bool {
    matches!(text.split_whitespace().next(), Some(r"\restrict" | r"\unrestrict"))
}

impl Session<'_> {
    /// An error gives the line.
    pub async fn send(&mut self, statement: Statement<'_>) -> Result<(), Error> {
        self.send_text(statement.text).await.map_err(|error| {
            let before =
                statement.text.chars().take(error.position().unwrap_or(1).saturating_sub(1));
            let line = statement.line + before.filter(|c| *c == '\n').count();
            error.during(format_args!("line {line}"))
        })
    }

    async fn send_text(&mut self, sql: &str) -> Result<(), Error> {
        if is_for_psql_only(sql) {
            return Ok(());
        }
        let mut reader = Reader::new(sql);
        if reader.eat("CREATE SCHEMA IF NOT EXISTS") {
            // The server asks for the right to create schemas even where this one exists.
            if let Some(name) = reader.name().filter(|_| reader.is_at_end()) {
                let exists = "SELECT FROM pg_catalog.pg_namespace WHERE nspname = $1::name";
                if !self.connection.query(exists, &[&name]).await?.is_empty() {
                    return Ok(());
                }
            }
            return self.execute(sql).await;
        }
        // These go back to how the file began. The server would also take away the program's own
        // settings, and the runner's lock.
        if reader.eat("DISCARD ALL") {
            self.restore_settings().await?;
            return self.drop_temporary_objects().await;
        }
        if reader.eat("RESET ALL") {
            let role = self.settings.read_again(&mut self.connection).await?.role_sql(false);
            self.restore_settings().await?;
            return self.execute(&role).await;
        }
        let resets = match reader.setting().as_deref() {
            // The file was read as UTF-8 and is sent so, whatever it was when it was dumped.
            Some("client_encoding" | "names") => return Ok(()),
            Some(_) => reader.find("DEFAULT"),
            None => reader.eat("RESET"),
        };
        self.execute(sql).await?;
        if resets {
            self.execute(&self.timeouts.after_reset_sql()).await?;
        }
        Ok(())
    }
}
