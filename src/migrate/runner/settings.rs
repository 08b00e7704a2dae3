//! A session's settings, and the SQL that brings them back after a file has changed them.
//!
//! `RESET ALL` would not do: it also takes away what the program set on its connection.

use std::collections::{BTreeMap, BTreeSet};

use constraints_core::sql::escape::literal;

use crate::migrate::Error;
use crate::migrate::connection::{Connection, array};

/// They are meant for the application's queries, and would end a validation or a pause between retries.
/// A server before 17 lacks the last.
pub const TIMEOUTS: [&str; 5] = [
    "lock_timeout",
    "statement_timeout",
    "idle_in_transaction_session_timeout",
    "idle_session_timeout",
    "transaction_timeout",
];

/// In the order in which they must be set, since the first resets the second.
const IDENTITY: [&str; 2] = ["session_authorization", "role"];

/// These end with their transaction, or cannot be set back once they are in use.
const UNTRACKED: [&str; 4] =
    ["transaction_isolation", "transaction_read_only", "transaction_deferrable", "temp_buffers"];

/// A statement that gives the setting this value, or with `None` its default, unless it has it.
fn assign(name: &str, value: Option<&str>, local: bool) -> String {
    let (name, value) = (literal(name), value.map_or_else(|| "NULL".to_owned(), literal));
    format!(
        "SELECT pg_catalog.set_config({name}, {value}, {local}) \
         WHERE pg_catalog.current_setting({name}, true) IS DISTINCT FROM {value};"
    )
}

/// Values of those [`TIMEOUTS`] that the server has.
#[derive(Clone, Default)]
pub struct Timeouts(Vec<(&'static str, String)>);

impl Timeouts {
    /// It does not read `pg_settings`, which takes long enough to meet a short timeout.
    pub async fn read(connection: &mut Connection<'_>) -> Result<Self, Error> {
        let values = TIMEOUTS.map(|name| format!("pg_catalog.current_setting('{name}', true)"));
        let rows = connection.simple_query(&format!("SELECT {}", values.join(", "))).await?;
        let values = rows.into_iter().flat_map(|row| row.0);
        Ok(Self(
            TIMEOUTS.into_iter().zip(values).filter_map(|(name, it)| Some((name, it?))).collect(),
        ))
    }

    pub fn off(&self) -> Self {
        Self(self.0.iter().map(|(name, _)| (*name, "0".to_owned())).collect())
    }

    pub fn with_lock_timeout(&self, milliseconds: u128) -> Self {
        let mut timeouts = self.clone();
        timeouts.0[0].1 = milliseconds.to_string();
        timeouts
    }

    fn each(&self, sql: impl Fn(&str, String) -> String) -> String {
        self.0.iter().map(|(name, value)| sql(name, literal(value))).collect()
    }

    pub fn set_sql(&self) -> String {
        self.each(|name, value| format!("SET {name} = {value};"))
    }

    /// Sets those that a `RESET` has given the database's own value.
    pub fn after_reset_sql(&self) -> String {
        self.each(|name, value| {
            format!(
                "SELECT pg_catalog.set_config(name, {value}, false) FROM pg_catalog.pg_settings \
                 WHERE name = '{name}' AND source <> 'session';"
            )
        })
    }

    /// Resets where that gives the value, so that the session follows the server's configuration again.
    /// It is one statement, because the next would be subject to them.
    pub fn restore_sql(&self) -> String {
        let each = self.each(|name, value| {
            format!(
                ", CASE WHEN pg_catalog.set_config('{name}', NULL, false) <> {value} \
                 THEN pg_catalog.set_config('{name}', {value}, false) END"
            )
        });
        format!("SELECT NULL{each};")
    }
}

/// The names like `app.tenant` that this SQL may set, also inside a function's body. The server
/// lists no such setting, so they can only be asked for by name.
fn custom_names(sql: &str) -> Vec<String> {
    let sql = sql.to_ascii_lowercase();
    let name_after = |(at, _): (usize, &str)| {
        let rest = sql[at + "set".len()..].trim_start_matches("_config").trim_start();
        let rest =
            rest.trim_start_matches("session ").trim_start_matches(['(', '\'', ' ', '\n', '\t']);
        let end = rest.find(|c: char| !(c.is_alphanumeric() || "_.\"".contains(c)));
        let name = rest[..end.unwrap_or(rest.len())].replace('"', "");
        name.contains('.').then_some(name)
    };
    sql.match_indices("set").filter_map(name_after).collect()
}

/// The role, and whatever has been set in the session but the [`TIMEOUTS`].
#[derive(Clone, Default)]
pub struct Settings {
    values: BTreeMap<String, String>,
    custom: BTreeSet<String>,
}

impl Settings {
    /// With the custom settings that these scripts or the database's functions name.
    pub async fn read(connection: &mut Connection<'_>, scripts: &[&str]) -> Result<Self, Error> {
        let sql = "SELECT prosrc FROM pg_catalog.pg_proc WHERE prosrc ~* $1";
        let bodies = connection.query(sql, &[r"set_config\W|set\s+(session\s+)?\w+\."]).await?;
        let texts = bodies.iter().map(|row| row.text(0)).chain(scripts.iter().copied());
        Self { values: BTreeMap::new(), custom: texts.flat_map(custom_names).collect() }
            .read_again(connection)
            .await
    }

    pub async fn read_again(&self, connection: &mut Connection<'_>) -> Result<Self, Error> {
        let asked = array(self.custom.iter().map(String::as_str).chain(IDENTITY));
        let sql = format!(
            "SET LOCAL statement_timeout = 0;
             SELECT name, pg_catalog.current_setting(name, true) FROM (
                 SELECT name FROM pg_catalog.pg_settings WHERE source = 'session' AND {}
                 UNION SELECT pg_catalog.unnest({}::text[])) AS names",
            is_tracked(),
            literal(&asked),
        );
        let rows = connection.simple_query(&sql).await?;
        let values = rows.iter().filter_map(|row| Some((row.text(0).into(), row.get(1)?.into())));
        Ok(Self { values: values.collect(), custom: self.custom.clone() })
    }

    fn assign(&self, name: &str, local: bool) -> String {
        assign(name, self.values.get(name).map(String::as_str), local)
    }

    /// Takes on this role; if `local`, until the transaction ends.
    pub fn role_sql(&self, local: bool) -> String {
        IDENTITY.map(|name| self.assign(name, local)).concat()
    }

    pub fn restore_sql(&self) -> String {
        let saved =
            self.values.iter().map(|(name, it)| format!("({}, {})", literal(name), literal(it)));
        let changed = format!(
            "FROM pg_catalog.pg_settings LEFT JOIN (VALUES {}) AS saved (name, value) USING (name)
             WHERE {} AND coalesce(pg_catalog.current_setting(name) <> value, source = 'session')",
            saved.collect::<Vec<_>>().join(", "),
            is_tracked(),
        );
        let allowed = format!(
            "SELECT pg_catalog.set_config(name, value, false) {changed}
             AND (context = 'user' OR pg_catalog.has_parameter_privilege(name, 'SET'));"
        );
        let custom: String = self.custom.iter().map(|name| self.assign(name, false)).collect();
        let [user, role] = IDENTITY.map(|name| self.assign(name, false));
        // Setting one back takes the privilege that setting it took, which the file's last role, the
        // session's user or the program's role may have.
        format!(
            "{allowed} {user} SELECT pg_catalog.set_config('role', 'none', false) {changed} LIMIT 1;
             {allowed} {role} {allowed} {custom}"
        )
    }

    /// What has changed since, each as `name=value`, or as the name alone if it was reset.
    pub fn changes_since(&self, before: &Self) -> Vec<String> {
        let names: BTreeSet<&str> =
            self.values.keys().chain(before.values.keys()).map(|it| &**it).collect();
        let others = names.into_iter().filter(|name| !IDENTITY.contains(name));
        let changed =
            others.chain(IDENTITY).filter(|it| self.values.get(*it) != before.values.get(*it));
        changed
            .map(|name| self.values.get(name).map_or(name.to_owned(), |it| format!("{name}={it}")))
            .collect()
    }
}

/// Makes the changes that [`Settings::changes_since`] gave.
pub fn changes_sql(changes: &[String]) -> String {
    let change = |text: &String| match text.split_once('=') {
        Some((name, value)) => assign(name, Some(value), false),
        None => assign(text, None, false),
    };
    changes.iter().map(change).collect()
}

fn is_tracked() -> String {
    format!("name <> ALL ({}::text[])", literal(&array(TIMEOUTS.into_iter().chain(UNTRACKED))))
}
