//! Which entries of a folder are migrations, and which only look like those of another tool.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::Error;

const NAMING: &str = "a migration is named like 0001_add_rooms.up.sql or 0001_add_rooms.down.sql: a number from 1, \
    an underscore, a name without dots, and the ending in lower case";

/// What people and other tools call a migration's reverse, beside `down`.
const REVERSES: [&str; 6] = ["undo", "rollback", "revert", "reverse", "downgrade", "backward"];

/// The endings of notes, and of the copies that editors and merges leave.
const NOTES: [&str; 11] =
    ["~", ".md", ".json", ".bak", ".old", ".orig", ".rej", ".swp", ".tmp", ".disabled", ".skip"];

pub fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

pub struct FileName<'n> {
    pub version: i64,
    pub stem: &'n str,
    pub is_down: bool,
}

impl<'n> FileName<'n> {
    /// `None` for a file that is not meant as SQL, such as a README or an editor's own.
    pub fn parse(name: &'n str, siblings: &[String]) -> Result<Option<Self>, String> {
        let lower = name.to_ascii_lowercase();
        let numbered = name.starts_with(|c: char| c.is_ascii_digit());
        let nearly = numbered
            && [".sql.txt", ".up", ".down", ".psql", ".pgsql"].iter().any(|it| lower.ends_with(it));
        if name.starts_with('.') || !(is_sql(name) || nearly) {
            return Ok(None);
        }
        let bare = name.strip_suffix(".sql").ok_or(NAMING)?;
        let down = bare.strip_suffix(".down");
        let stem = down.or_else(|| bare.strip_suffix(".up")).unwrap_or(bare);
        let (version, words) = stem.split_once('_').ok_or(NAMING)?;
        let version = version.parse().ok().filter(|it| numbered && *it > 0).ok_or(NAMING)?;
        if words.is_empty() || words.contains(['.', char::REPLACEMENT_CHARACTER]) {
            return Err(NAMING.to_owned());
        }
        if stem == bare && is_reverse(version, words, siblings) {
            return Err(format!(
                "it is named as a reverse, but would run as a migration. Give a reverse the number and name of \
                 its migration and the ending .down.sql; if this is none, rename it to {stem}.up.sql"
            ));
        }
        Ok(Some(Self { version, stem, is_down: down.is_some() }))
    }
}

/// `0007_price_rollback.sql` can be a migration of its own, unless another has its number or is `price`.
fn is_reverse(version: i64, words: &str, siblings: &[String]) -> bool {
    let words = words.to_ascii_lowercase();
    let (rest, last) = words.rsplit_once(['_', '-', ' ']).unwrap_or(("", &words));
    let is_its_migration = |name: &String| {
        let name = name.to_ascii_lowercase();
        let stem = name.strip_suffix(".up.sql").or(name.strip_suffix(".sql"));
        stem.and_then(|stem| stem.split_once('_')).is_some_and(|(number, other)| {
            other != words && (number.parse() == Ok(version) || other == rest)
        })
    };
    last == "down" || (REVERSES.contains(&last) && siblings.iter().any(is_its_migration))
}

fn is_sql(name: &str) -> bool {
    name.trim_end().to_ascii_lowercase().ends_with(".sql")
}

/// The number in `0002_name`, `2-name`, Flyway's `V2__name` or SeaORM's `m2_name`.
fn number(name: &str) -> Option<i64> {
    let name = name.strip_prefix(['V', 'v', 'm']).unwrap_or(name);
    name.split_once(['_', '-'])?.0.parse().ok()
}

/// Fails if this file or folder, which will not be run, seems meant to be.
pub fn check_ignored(path: &Path, versions: &BTreeSet<i64>) -> Result<(), Error> {
    let name = name_of(path);
    if name.starts_with(['.', '_']) {
        return Ok(());
    }
    if !path.is_dir() {
        // A file with the number of a migration may be the source of its data step.
        let is_note = NOTES.iter().any(|end| name.to_ascii_lowercase().ends_with(end));
        return match number(&name).filter(|it| !is_note && !versions.contains(it)) {
            Some(_) => Err(Error::folder(
                path,
                format!(
                    "it would not be run; {NAMING}. If it is no migration, start its name with `_`"
                ),
            )),
            None => Ok(()),
        };
    }
    let is_numbered = number(&name).is_some() || name.starts_with(|c: char| c.is_ascii_digit());
    // Older files in a folder beside the migrations are an archive.
    let is_migration = |file: &str| {
        is_numbered
            || ["up.sql", "migration.sql"].contains(&file)
            || versions.last().is_none_or(|newest| number(file).is_some_and(|it| it > *newest))
    };
    match find_sql(path, &is_migration, 4)? {
        Some(file) => Err(Error::folder(
            &file,
            format!(
                "files in a subfolder are not run. Move it up beside {name}, named like 0001_add_rooms.up.sql; \
                 if {name} holds no migrations, rename it to _{name}"
            ),
        )),
        None => Ok(()),
    }
}

/// The depth is limited, since links can make a cycle.
fn find_sql(
    folder: &Path,
    wanted: &dyn Fn(&str) -> bool,
    depth: u8,
) -> Result<Option<PathBuf>, Error> {
    let unreadable = |error| Error::io("read", folder, error);
    for entry in fs::read_dir(folder).map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        let name = name_of(&path);
        let found = match path.is_dir() {
            _ if name.starts_with('.') => None,
            true if depth > 0 => find_sql(&path, wanted, depth - 1)?,
            true => None,
            false => (is_sql(&name) && wanted(&name)).then_some(path),
        };
        if found.is_some() {
            return Ok(found);
        }
    }
    Ok(None)
}
