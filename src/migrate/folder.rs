//! Reads a folder of migrations. Every file that users edit is decoded here.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind::NotFound;
use std::path::{Path, PathBuf};

use super::Error;
use super::file::{self, SqlFile};

/// The next snapshot, while its migration is being written. Renaming it completes the migration.
pub const STAGED_SNAPSHOT: &str = ".schema.json.new";
/// The names of the files that belong to the staged snapshot, one a line.
pub const STAGED_FILES: &str = ".unfinished";

#[derive(Default)]
pub struct Folder {
    /// In order of version.
    pub files: Vec<SqlFile>,
    /// What an interrupted generation left, which is no part of the migrations.
    pub leftovers: Vec<PathBuf>,
}

/// `None` if there is no such folder.
pub fn read(folder: &Path) -> Result<Option<Folder>, Error> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == NotFound => return Ok(None),
        entries => {
            entries.and_then(|it| it.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>, _>>())
        }
    };
    let mut paths = entries.map_err(|error| Error::io("read", folder, error))?;
    paths.sort();
    let staged = match folder.join(STAGED_SNAPSHOT).exists() {
        true => fs::read_to_string(folder.join(STAGED_FILES)).unwrap_or_default(),
        false => String::new(),
    };

    let mut found = Folder::default();
    let (mut ups, mut downs) = (BTreeMap::new(), BTreeMap::new());
    for path in paths.into_iter().filter(|path| !path.is_dir()) {
        let file_name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        if staged.lines().any(|line| line == file_name) {
            found.leftovers.push(path);
            continue;
        }
        let Some(name) = parse_name(&file_name).map_err(|problem| Error::folder(&path, problem))?
        else {
            continue;
        };
        let sql = text(&path)?;
        if let Some(flaw) = file::flaw(&sql) {
            return Err(Error::folder(&path, flaw));
        }
        let same_kind = if name.is_down { &mut downs } else { &mut ups };
        if let Some((other, ..)) =
            same_kind.insert(name.version, (path.clone(), name.stem.to_owned(), sql))
        {
            return Err(same_version(&other, &file_name, name.version));
        }
    }
    for (version, (_, name, up)) in ups {
        let down = downs.extract_if(version..=version, |_, down| down.1 == name).next();
        let down = down.map(|(_, (.., sql))| sql.into());
        found.files.push(SqlFile { version, name: name.into(), up: up.into(), down });
    }
    match downs.into_values().next() {
        Some((path, name, _)) => {
            Err(Error::folder(&path, format!("there is no {name}.up.sql for it to undo")))
        }
        None => Ok(Some(found)),
    }
}

/// How to get out of a merge of two branches that each added a migration.
pub const AFTER_A_MERGE: &str = "If two branches each added a migration, keep the files and the schema.json of \
    the one that is deployed, delete the other's files, and generate its migration again";

fn same_version(one: &Path, other: &str, version: i64) -> Error {
    let problem = format!(
        "{other} has version {version} too. {AFTER_A_MERGE}; a hand-written file only needs a later number"
    );
    Error::folder(one, problem)
}

struct FileName<'n> {
    version: i64,
    stem: &'n str,
    is_down: bool,
}

/// `None` for a file that is not meant as a migration, such as a README or an editor's own.
fn parse_name(name: &str) -> Result<Option<FileName<'_>>, &'static str> {
    let lower = name.to_ascii_lowercase();
    let numbered = name.starts_with(|c: char| c.is_ascii_digit());
    let nearly = numbered
        && [".sql.txt", ".up", ".down", ".psql", ".pgsql"].iter().any(|end| lower.ends_with(end));
    if name.starts_with('.') || !(lower.trim_end().ends_with(".sql") || nearly) {
        return Ok(None);
    }
    let parsed = || {
        let stem = name.strip_suffix(".sql")?;
        let down = stem.strip_suffix(".down");
        let stem = down.or_else(|| stem.strip_suffix(".up")).unwrap_or(stem);
        let (version, words) = stem.split_once('_')?;
        let version = version.parse().ok().filter(|version| numbered && *version > 0)?;
        // `0002_rooms_down.sql` would run as a migration of its own.
        let is_misspelt_down = stem.len() == name.len() - ".sql".len() && stem.ends_with("_down");
        let readable = !words.is_empty()
            && !words.contains(['.', char::REPLACEMENT_CHARACTER])
            && !is_misspelt_down;
        readable.then_some(FileName { version, stem, is_down: down.is_some() })
    };
    parsed().map(Some).ok_or(
        "a migration is named like 0001_add_rooms.up.sql or 0001_add_rooms.down.sql: a number from 1, \
         an underscore, a name without dots, and the ending in lower case",
    )
}

/// The file's text, the same whatever byte-order mark and line ends an editor gave it.
pub fn text(path: &Path) -> Result<String, Error> {
    let bytes = fs::read(path).map_err(|error| Error::io("read", path, error))?;
    if bytes.contains(&0) {
        return Err(Error::folder(
            path,
            "it is not UTF-8: it has NUL bytes, as UTF-16 does; save it as UTF-8",
        ));
    }
    let text = std::str::from_utf8(&bytes).map_err(|error| {
        let line = bytes[..error.valid_up_to()].split(|byte| *byte == b'\n').count();
        Error::folder(path, format!("line {line} is not UTF-8; save the file as UTF-8"))
    })?;
    let text = text.trim_start_matches('\u{feff}');
    let text = match text.contains('\n') {
        true => {
            text.split('\n').map(|line| line.trim_end_matches('\r')).collect::<Vec<_>>().join("\n")
        }
        false => text.replace('\r', "\n"),
    };
    match text.lines().position(|line| line.starts_with("<<<<<<<") || line.starts_with(">>>>>>>")) {
        Some(at) => Err(Error::folder(
            path,
            format!("line {} is a merge conflict marker. {AFTER_A_MERGE}", at + 1),
        )),
        None => Ok(text),
    }
}
