//! Compares the models with a folder's snapshot, and writes the difference.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use constraints_core::catalog::Catalog;
use constraints_core::dialect::postgres::migration;
use constraints_core::diff::{self, Comparison, Loss, Origin, Plan, Refusal};

use super::snapshot::{self, Snapshot};
use super::staging::Staging;
use super::{ALLOW_LOSS, Error, ErrorKind, MIGRATE, render};
use crate::Schema;
use crate::migrate::file::{self, SqlFile};
use crate::migrate::folder::{self, AFTER_A_MERGE};

/// What [`migrations`](super::migrations) does, for a test or an xtask. It reads no environment
/// variable and prints nothing.
///
/// ```no_run
/// # let schema = constraints::schema![]?;
/// use constraints::build::Generator;
///
/// Generator::new(&schema, "migrations").check()?;
/// Generator::new(&schema, "migrations").allow_loss("guest.age").write("drop_age")?;
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Generator<'s> {
    schema: &'s Schema,
    folder: PathBuf,
    allowed: HashSet<String>,
}

/// What [`Generator::write`] wrote.
///
/// ```no_run
/// # let schema = constraints::schema![]?;
/// let generated = constraints::build::Generator::new(&schema, "migrations").write("add_rooms")?;
/// generated.files().iter().for_each(|path| println!("wrote {}", path.display()));
/// assert!(generated.warnings().is_empty(), "this needs a maintenance window");
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Generated {
    files: Vec<PathBuf>,
    warnings: Vec<String>,
}

impl Generated {
    /// The new up files, each of which has a down file beside it. None if the models have not changed.
    #[must_use]
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// What the up files keep locked for more than a moment, as their headers also say.
    #[must_use]
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// A folder whose files and snapshot agree.
pub(super) struct Opened {
    pub files: Vec<SqlFile>,
    pub leftovers: Vec<PathBuf>,
    pub snapshot: Snapshot,
}

impl<'s> Generator<'s> {
    /// For these models and this folder, which need not exist yet.
    pub fn new(schema: &'s Schema, folder: impl AsRef<Path>) -> Self {
        Self { schema, folder: folder.as_ref().to_owned(), allowed: HashSet::new() }
    }

    /// Lets the migration lose a `table`, a `table.column`, a partition, a raw object or a custom rule, named as the refusal names it.
    pub fn allow_loss(mut self, name: &str) -> Self {
        self.allowed.insert(name.to_owned());
        self
    }

    /// Succeeds if the folder is sound and the models need no migration. It writes nothing.
    ///
    /// # Errors
    /// [`ErrorKind::Outdated`] if they need one, or what is wrong with the folder.
    pub fn check(&self) -> Result<(), Error> {
        self.compare(&self.open()?)
    }

    /// Writes the migration from the snapshot to the models, if they differ, and the new snapshot.
    /// Either all of it is written or none. It also brings up to date the rules for which an
    /// earlier release wrote other SQL, which [`Self::check`] accepts.
    ///
    /// # Errors
    /// If the change loses data that is not allowed, cannot be made, or the folder is not sound.
    pub fn write(&self, name: &str) -> Result<Generated, Error> {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
        if name.is_empty() || name.len() > 100 || !name.chars().all(is_plain) {
            let message = format!(
                "{name:?} cannot name a migration; use up to 100 ASCII letters, digits, `_` and `-`, as in `add_rooms`"
            );
            return Err(Error::new(ErrorKind::Usage, message));
        }
        let staging = Staging::lock(&self.folder)?;
        let Opened { files, leftovers, mut snapshot } = self.open()?;
        staging.clear(&leftovers)?;
        let stored = std::mem::take(&mut snapshot.catalog);
        let origin = self.origin(&stored, Comparison::UpToDate(migration::is_outdated))?;
        let plan = self.plan(&origin)?;
        if plan.is_empty() {
            return Ok(Generated::default());
        }
        let parts = migration::files(&plan);

        let (mut generated, mut texts) = (Generated::default(), Vec::new());
        let mut version = files.last().map_or(0, |file| file.version);
        for (at, part) in parts.iter().enumerate() {
            let full = || Error::folder(&self.folder, "no version is left after the last file's");
            version = version.checked_add(1).ok_or_else(full)?;
            let purpose = if at == 0 { String::new() } else { format!("_{}", part.purpose) };
            let stem = format!("{version:04}_{name}{purpose}");
            let [up, down] = render::part(&parts, at, name, &plan.losses);
            if file::flaw(&up).or_else(|| file::flaw(&down)).is_some() {
                let message = format!(
                    "{stem} would have BEGIN, COMMIT or CONCURRENTLY inside its transaction, from raw SQL or a custom \
                     constraint. Leave those out: a lone CREATE INDEX is made concurrent where it needs to be"
                );
                return Err(Error::new(ErrorKind::Refused, message));
            }
            generated.files.push(self.folder.join(format!("{stem}.up.sql")));
            generated
                .warnings
                .extend(render::locks(&part.up).map(|lock| format!("{stem}.up.sql locks {lock}")));
            texts.extend([(format!("{stem}.up.sql"), up), (format!("{stem}.down.sql"), down)]);
            snapshot.migrations.push(stem);
        }
        snapshot.catalog = self.schema.catalog.clone();
        staging.commit(&texts, &snapshot.text())?;
        Ok(generated)
    }

    pub(super) fn open(&self) -> Result<Opened, Error> {
        let found = folder::read(&self.folder)?.unwrap_or_default();
        let path = self.folder.join(snapshot::FILE);
        let snapshot = if path.exists() { Snapshot::read(&path)? } else { Snapshot::default() };

        let listed: HashSet<&str> = snapshot.migrations.iter().map(String::as_str).collect();
        let present: HashSet<&str> = found.files.iter().map(|file| &*file.name).collect();
        let stranger = found
            .files
            .iter()
            .find(|it| render::is_generated(&it.up) && !listed.contains(&*it.name));
        if let Some(SqlFile { name, .. }) = stranger {
            let problem = match path.exists() {
                true => format!(
                    "it does not take in the generated migration {name}. {AFTER_A_MERGE}. If that file is \
                     hand-written, remove its `{}` line",
                    render::MARK,
                ),
                false => format!(
                    "it is missing, though {name} was generated with it; restore it from version control"
                ),
            };
            return Err(Error::folder(&path, problem));
        }
        if let Some(name) = snapshot.migrations.iter().find(|name| !present.contains(name.as_str()))
        {
            let problem = format!(
                "it takes in {name}.up.sql, which is missing. Restore that file; or, to withdraw a migration that \
                 is not deployed, delete all of its files and restore the schema.json from before it"
            );
            return Err(Error::folder(&path, problem));
        }
        let is_emptied = |it: &&SqlFile| it.up.trim().is_empty() && listed.contains(&*it.name);
        if let Some(SqlFile { name, .. }) = found.files.iter().find(is_emptied) {
            let problem = "it was generated, and is empty now; restore it from version control";
            return Err(Error::folder(&self.folder.join(format!("{name}.up.sql")), problem));
        }
        Ok(Opened { files: found.files, leftovers: found.leftovers, snapshot })
    }

    pub(super) fn compare(&self, opened: &Opened) -> Result<(), Error> {
        let origin = self.origin(&opened.snapshot.catalog, Comparison::Meaning);
        let obstacle = match origin.and_then(|origin| Ok(self.plan(&origin)?.is_empty())) {
            Ok(true) => return Ok(()),
            Ok(false) => String::new(),
            Err(error) => format!("\nBut first: {error}"),
        };
        let message = format!(
            "the models have changed since the last migration in {}; to write the next, run \
             `{MIGRATE}=name_of_the_change cargo build`{obstacle}",
            self.folder.display(),
        );
        Err(Error::new(ErrorKind::Outdated, message))
    }

    fn origin<'c>(&self, stored: &'c Catalog, comparison: Comparison) -> Result<Origin<'c>, Error> {
        Origin::of(stored, &self.schema.catalog, comparison).map_err(|it| refusal(&it))
    }

    fn plan<'c>(&'c self, origin: &'c Origin<'c>) -> Result<Plan<'c>, Error> {
        let plan = diff::between(origin, &self.schema.catalog).map_err(|it| refusal(&it))?;
        let refused = plan.losses.iter().filter(|loss| !self.allowed.contains(&loss.name()));
        let line = |loss: &Loss<'_>| {
            format!(
                "\n  {loss}.{}",
                loss.suggestion().map(|it| format!(" {it}")).unwrap_or_default()
            )
        };
        let lines: String = refused.map(line).collect();
        if lines.is_empty() {
            return Ok(plan);
        }
        let names: Vec<String> = plan.losses.iter().map(Loss::name).collect();
        let message = format!(
            "the migration would lose{lines}\nIf that is meant, also set `{ALLOW_LOSS}={}`, or call \
             `Generator::allow_loss` with each name.",
            names.join(","),
        );
        Err(Error::new(ErrorKind::Loss, message))
    }
}

fn refusal(refusals: &[Refusal]) -> Error {
    let reasons: Vec<String> = refusals.iter().map(ToString::to_string).collect();
    Error::new(ErrorKind::Refused, reasons.join("\n"))
}
