//! Adds a migration to a folder, whole or not at all.
//!
//! The new snapshot and the list of the new files are written first, under hidden names. While both
//! are there, readers pass over the listed files. One rename then makes all of it count.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::{Error, snapshot};
use crate::migrate::folder::{STAGED_FILES, STAGED_SNAPSHOT};

pub struct Staging<'f> {
    folder: &'f Path,
    /// Keeps out a second generation, such as an editor's own build. Windows cannot lock a folder.
    _lock: Option<File>,
}

fn create(path: &Path, text: &str) -> Result<(), Error> {
    let written = File::create_new(path).and_then(|mut file| {
        file.write_all(text.as_bytes())?;
        file.sync_all()
    });
    written.map_err(|error| Error::io("write", path, error))
}

fn remove(path: &Path) -> Result<(), Error> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => {
            Err(Error::io("remove", path, error))
        }
        _ => Ok(()),
    }
}

impl<'f> Staging<'f> {
    pub fn lock(folder: &'f Path) -> Result<Self, Error> {
        fs::create_dir_all(folder).map_err(|error| Error::io("create", folder, error))?;
        Ok(Self { folder, _lock: File::open(folder).ok().filter(|folder| folder.lock().is_ok()) })
    }

    /// Removes an unfinished migration: its files first, and then what marks them as unfinished.
    pub fn clear(&self, files: &[PathBuf]) -> Result<(), Error> {
        let marks = [STAGED_FILES, STAGED_SNAPSHOT].map(|name| self.folder.join(name));
        files.iter().chain(&marks).filter(|path| path.is_file()).try_for_each(|path| remove(path))
    }

    pub fn commit(&self, files: &[(String, String)], snapshot: &str) -> Result<(), Error> {
        let (staged, list) = (self.folder.join(STAGED_SNAPSHOT), self.folder.join(STAGED_FILES));
        let paths: Vec<PathBuf> = files.iter().map(|(name, _)| self.folder.join(name)).collect();
        let write = || {
            create(&staged, snapshot)?;
            create(&list, &files.iter().map(|(name, _)| format!("{name}\n")).collect::<String>())?;
            paths.iter().zip(files).try_for_each(|(path, (_, text))| create(path, text))?;
            let target = self.folder.join(snapshot::FILE);
            fs::rename(&staged, &target).map_err(|error| Error::io("replace", &target, error))
        };
        write().inspect_err(|_| _ = self.clear(&paths))?;
        // The migration stands, and the list means nothing without a staged snapshot.
        _ = remove(&list);
        Ok(())
    }
}
