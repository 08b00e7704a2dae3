//! The files that an import writes, and the history that it records.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use constraints::migrate::{Migrator, State};
use constraints_core::catalog::Catalog;
use tokio_postgres::Client;

use super::database::Database;
use super::declare::File;
use super::{Options, refuse};

/// What became of the folder of migrations.
pub struct Adoption {
    /// The new up files.
    pub written: Vec<PathBuf>,
    /// The last version, now recorded as applied, or why it could not be.
    pub recorded: Result<i64, constraints::migrate::Error>,
    pub has_sqlx_history: bool,
}

/// Either refuses before it has written anything, or writes everything.
pub async fn write(
    client: &mut Client,
    database: &Database,
    options: &Options,
    migrations: &Path,
    files: &[File],
    catalog: Catalog,
) -> Result<Adoption> {
    let paths: Vec<PathBuf> = files.iter().map(|it| options.out.join(&it.name)).collect();
    let snapshot = migrations.join("schema.json");
    let mut present = paths.iter().chain([&snapshot]).filter(|it| it.symlink_metadata().is_ok());
    if let Some(first) = present.next().filter(|_| !options.force) {
        let others = match present.count() {
            0 => String::new(),
            count => format!(", as do {count} more"),
        };
        refuse!(
            "{} exists already{others}; to replace what import writes, add --force",
            first.display()
        );
    }
    let single_file = options.out.with_extension("rs");
    if single_file.is_file() {
        refuse!(
            "{} exists, and Rust takes either that or a folder for a module; choose another --out",
            single_file.display()
        );
    }
    let has_sqlx_history = check_applied(client, database, migrations).await?;

    fs::create_dir_all(&options.out)
        .with_context(|| format!("cannot create {}", options.out.display()))?;
    let (generated, version) = constraints::build::__adopt(catalog, migrations)?;
    for (path, file) in paths.iter().zip(files) {
        let opened =
            if options.force { fs::File::create(path) } else { fs::File::create_new(path) };
        opened
            .and_then(|mut it| it.write_all(file.text.as_bytes()))
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    let recorded =
        Migrator::from_folder(migrations)?.force_baseline(client, version).await.map(|()| version);
    Ok(Adoption { written: generated.files().to_vec(), recorded, has_sqlx_history })
}

/// The snapshot will stand for every file in the folder, so none may be known to be pending. It
/// tells whether sqlx keeps a history.
async fn check_applied(
    client: &mut Client,
    database: &Database,
    migrations: &Path,
) -> Result<bool> {
    let sqlx = database.relations.values().find(|it| it.name.name == "_sqlx_migrations");
    let has_sql = fs::read_dir(migrations)
        .into_iter()
        .flatten()
        .flatten()
        .any(|it| it.path().extension().is_some_and(|it| it == "sql"));
    if !has_sql {
        return Ok(sqlx.is_some());
    }
    let files = Migrator::from_folder(migrations)?.status(&*client).await?;
    let mut by_sqlx: Vec<i64> = Vec::new();
    if let Some(history) = sqlx {
        let sql = format!("SELECT version FROM {} WHERE success", history.name.sql());
        let rows = client.query_typed(&sql, &[]).await.context("cannot read sqlx's history")?;
        by_sqlx = rows.iter().map(|row| row.try_get(0)).collect::<Result<_, _>>()?;
    }
    let has_history = sqlx.is_some() || files.iter().any(|it| it.state() != State::Pending);
    match files
        .iter()
        .find(|it| has_history && it.state() == State::Pending && !by_sqlx.contains(&it.version()))
    {
        Some(file) => refuse!(
            "the migration {} has not been applied to this database; apply it first, so that the models describe what the folder creates",
            file.name()
        ),
        None => Ok(sqlx.is_some()),
    }
}
