//! Indexes, and the clauses that they share with unique and exclusion constraints.

use super::collate;
use crate::catalog::{Index, Key, Nulls, QualifiedName, Storage, Unique};
use crate::dialect::postgres::expression;
use crate::sql::{Expression, escape};

/// How an index is built.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Build {
    Plain,
    Concurrently,
    /// On a partitioned table alone. It is invalid until each partition's index is attached to it.
    Only,
}

/// A `CREATE INDEX`, but for the names of the index and of its table.
pub struct IndexSql {
    /// `INDEX` or `UNIQUE INDEX`.
    pub kind: &'static str,
    /// What follows the table's name.
    pub body: String,
}

impl IndexSql {
    pub fn of(index: &Index) -> Self {
        let method = index.method.as_ref().map(|it| format!("USING {} ", escape::name(it)));
        let body = format!(
            "{}({}){}{}{}",
            method.unwrap_or_default(),
            keys(&index.keys),
            include(&index.include),
            storage(&index.storage),
            condition(index.condition.as_ref()),
        );
        Self { kind: "INDEX", body }
    }

    pub fn of_unique(rule: &Unique) -> Self {
        let body = format!(
            "({}){}{}{}{}",
            keys(&rule.keys),
            include(&rule.include),
            if rule.nulls_not_distinct { " NULLS NOT DISTINCT" } else { "" },
            storage(&rule.storage),
            condition(rule.condition.as_ref()),
        );
        Self { kind: "UNIQUE INDEX", body }
    }

    pub fn create(&self, table: &QualifiedName, name: &str, build: Build) -> String {
        let (concurrently, only) = match build {
            Build::Plain => ("", ""),
            Build::Concurrently => ("CONCURRENTLY ", ""),
            Build::Only => ("", "ONLY "),
        };
        let (Self { kind, body }, name) = (self, escape::name(name));
        format!("CREATE {kind} {concurrently}{name} ON {only}{} {body}", table.sql())
    }
}

pub fn index(table: &QualifiedName, index: &Index, build: Build) -> String {
    IndexSql::of(index).create(table, &index.name, build)
}

pub fn unique_index(table: &QualifiedName, name: &str, rule: &Unique, build: Build) -> String {
    IndexSql::of_unique(rule).create(table, name, build)
}

pub(super) fn key(key: &Key) -> String {
    let class = key.operator_class.as_ref().map(|it| format!(" {}", it.sql()));
    let nulls = match key.nulls {
        None => "",
        Some(Nulls::First) => " NULLS FIRST",
        Some(Nulls::Last) => " NULLS LAST",
    };
    format!(
        "{}{}{}{}{nulls}",
        expression::key(key),
        collate(key.collation.as_deref()),
        class.unwrap_or_default(),
        if key.descending { " DESC" } else { "" },
    )
}

pub(super) fn keys(keys: &[Key]) -> String {
    keys.iter().map(key).collect::<Vec<_>>().join(", ")
}

pub(super) fn include(columns: &[String]) -> String {
    if columns.is_empty() {
        String::new()
    } else {
        format!(" INCLUDE ({})", escape::names(columns))
    }
}

pub(super) fn storage(storage: &Storage) -> String {
    let parameter = |(name, value): (&String, &String)| {
        format!("{} = {}", escape::name(name), escape::literal(value))
    };
    let parameters: Vec<String> = storage.iter().map(parameter).collect();
    if storage.is_empty() { String::new() } else { format!(" WITH ({})", parameters.join(", ")) }
}

fn condition(condition: Option<&Expression>) -> String {
    condition.map(|it| format!(" WHERE {}", expression::sql(it))).unwrap_or_default()
}
