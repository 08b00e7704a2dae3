//! Inserts, updates, deletes and locks by primary key.

pub mod insert;
pub mod lock;
mod locked;
mod unnest;
mod update;
pub mod versioned;

use constraints_core::Violations;
use constraints_core::report::violation::verdict;

pub use self::lock::Lock;
pub use self::locked::Locked;
pub use self::update::Update;
use super::executor::Link;
use super::footprint::Change;
use super::table::Table;
use super::value::Param;
use super::{Error, ErrorKind};

/// Deletes the row with this key, if it is at `version` where one is given.
pub async fn delete(
    link: Link<'_>,
    table: &Table,
    mut key: Vec<Param>,
    version: Option<(usize, Param)>,
) -> Result<(), Error> {
    if key.iter().any(Param::is_text_with_nul) {
        return Err(table.not_found());
    }
    let mut sql = format!("DELETE FROM {} WHERE {}", table.name, table.has_key);
    let has_version = version.is_some();
    if let Some((field, value)) = version {
        key.push(value);
        sql += &format!(" AND {} = ${}", table.columns[field], key.len());
    }
    match link.row(table.footprint(Change::Delete), &(sql + " RETURNING true"), &key).await? {
        Some(_) => Ok(()),
        None if has_version => {
            Err(table.passed_over(link, &key[..table.key.len()], ErrorKind::Stale).await)
        }
        None => Err(table.not_found()),
    }
}

/// The verdict on a whole row that is to be updated. The server raises the version, so the rules
/// that read it were shown a value that will not be stored, and are left to the server.
fn without_version(table: &Table, found: Result<(), Violations>) -> Result<(), Violations> {
    let (Err(violations), Some(version)) = (&found, table.version) else { return found };
    let kept = violations.iter().filter(|violation| {
        let rule = violation.constraint().and_then(|name| table.model.rule_named(name));
        rule.is_none_or(|rule| !rule.reads.contains(&version))
    });
    verdict(kept.cloned().collect())
}
