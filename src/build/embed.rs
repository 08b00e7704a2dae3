//! The Rust expression that `embedded_migrations!` includes.

use std::fs;
use std::path::{Path, PathBuf};

use constraints_core::catalog::Audited;

use super::Error;
use crate::Schema;
use crate::migrate::file::SqlFile;

/// Messages travel here and not in the files, so that rewording one is no migration.
pub fn write(out: &Path, files: &[SqlFile], schema: &Schema) -> Result<PathBuf, Error> {
    let messages = Audited::messages(schema.messages());
    let messages: String = messages
        .map(|(subject, text)| format!("({:?}, {text:?}),\n", subject.to_string()))
        .collect();
    let file = |SqlFile { version, name, up, down }: &SqlFile| {
        let down = down.as_ref().map_or_else(|| "None".to_owned(), |sql| format!("Some({sql:?})"));
        format!("({version}, {name:?}, {up:?}, ::core::option::Option::{down}),\n")
    };
    let source =
        format!("(&[\n{}], &[\n{messages}])\n", files.iter().map(file).collect::<String>());

    let path = out.join("constraints_migrations.rs");
    fs::write(&path, source).map_err(|error| Error::io("write", &path, error))?;
    Ok(path)
}
