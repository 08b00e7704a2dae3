//! Reads a folder of migrations. Every file that users edit is decoded here.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind::NotFound;
use std::path::{Path, PathBuf};

use super::Error;
use super::file::{self, SqlFile};
use super::layout::{self, FileName};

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
    let mut others = Vec::new();
    let names: Vec<String> = paths.iter().map(|path| layout::name_of(path)).collect();
    for (path, file_name) in paths.into_iter().zip(&names) {
        if path.is_dir() {
            others.push(path);
            continue;
        }
        if staged.lines().any(|line| line == file_name) {
            found.leftovers.push(path);
            continue;
        }
        let Some(name) =
            FileName::parse(file_name, &names).map_err(|problem| Error::folder(&path, problem))?
        else {
            others.push(path);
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
            return Err(same_version(&other, file_name, name.version));
        }
    }
    let versions = ups.keys().copied().collect();
    others.iter().try_for_each(|path| layout::check_ignored(path, &versions))?;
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
