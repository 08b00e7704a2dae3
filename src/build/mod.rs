//! Writes migrations from the models, in a build script or wherever else. It needs no database.
//!
//! ```no_run
//! # mod models { pub fn schema() -> Result<constraints::Schema, constraints::SchemaError> { constraints::schema![] } }
//! // build.rs
//! fn main() -> Result<(), Box<dyn std::error::Error>> {
//!     constraints::build::migrations(&models::schema()?, "migrations")?;
//!     Ok(())
//! }
//! ```
//!
//! The guide is at [`migrate`](crate::migrate).

mod embed;
mod generator;
mod import;
mod render;
mod snapshot;
mod staging;
mod watch;

use std::env;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

pub use self::generator::{Generated, Generator};
#[doc(hidden)]
pub use self::import::__adopt;
use crate::Schema;
pub use crate::migrate::{Error, ErrorKind};

const MIGRATE: &str = "CONSTRAINTS_MIGRATE";
const ALLOW_LOSS: &str = "CONSTRAINTS_ALLOW_LOSS";
const CI: &str = "CI";

/// Embeds the folder for `embedded_migrations!`, and keeps it in step with the models. Call it from
/// a build script; a relative path starts at the package's root.
///
/// | Environment | If the models have changed |
/// |---|---|
/// | none | A warning says what to run. Nothing is written outside `OUT_DIR`. |
/// | `CI` | The build fails. |
/// | `CONSTRAINTS_MIGRATE=add_rooms` | The next migration is written, and `schema.json` updated. |
/// | and `CONSTRAINTS_ALLOW_LOSS=guest.age,room` | It may lose the data that is named. |
///
/// # Errors
/// If a file in the folder is misnamed, unreadable or at odds with another; if the models have
/// changed and `CI` is set; or if the migration that was asked for is refused.
pub fn migrations(schema: &Schema, folder: impl AsRef<Path>) -> Result<(), Error> {
    let Some(out) = env::var_os("OUT_DIR") else {
        let message = "`build::migrations` is for build scripts, and OUT_DIR is not set; elsewhere, use `build::Generator`";
        return Err(Error::new(ErrorKind::Usage, message));
    };
    static CALLED: AtomicBool = AtomicBool::new(false);
    if CALLED.swap(true, Ordering::Relaxed) {
        let message = "a crate embeds one folder of migrations; put another set in a crate of its own, or read it with `Migrator::from_folder`";
        return Err(Error::new(ErrorKind::Usage, message));
    }
    // A change to the models compiles the script again, which also runs it again.
    let folder = folder.as_ref();
    for name in [MIGRATE, ALLOW_LOSS, CI] {
        println!("cargo::rerun-if-env-changed={name}");
    }

    let allowed = variable(ALLOW_LOSS).unwrap_or_default();
    let generator = allowed
        .split(',')
        .map(str::trim)
        .fold(Generator::new(schema, folder), Generator::allow_loss);
    let files = match variable(MIGRATE) {
        Some(name) => {
            let generated = generator.write(&name)?;
            if generated.files().is_empty() {
                warn("the models need no migration, so none was written");
            }
            generated.files().iter().for_each(|path| warn(&format!("wrote {}", path.display())));
            generated.warnings().iter().for_each(|warning| warn(warning));
            generator.open()?.files
        }
        None => {
            let opened = generator.open()?;
            if !opened.leftovers.is_empty() {
                warn(&format!(
                    "the files of an interrupted generation are ignored; `{MIGRATE}` replaces them"
                ));
            }
            match generator.compare(&opened) {
                Err(error)
                    if variable(CI)
                        .is_some_and(|it| it != "0" && !it.eq_ignore_ascii_case("false")) =>
                {
                    return Err(error);
                }
                Err(error) => warn(&error.to_string()),
                Ok(()) => {}
            }
            opened.files
        }
    };
    println!("cargo::rerun-if-changed={}", watch::path(folder, Path::new(&out)).display());
    let path = embed::write(Path::new(&out), &files, schema)?;
    println!("cargo::rustc-env=CONSTRAINTS_EMBEDDED_MIGRATIONS={}", path.display());
    Ok(())
}

/// The schema that the folder's `schema.json` holds, for a tool that lacks the models. It serves
/// `migrate::drift` and `Migrator::baseline_checked`, and has no messages.
///
/// ```no_run
/// print!("{}", constraints::build::snapshot("migrations")?.create_sql());
/// # Ok::<_, constraints::build::Error>(())
/// ```
///
/// # Errors
/// If the file is missing or is not a snapshot.
pub fn snapshot(folder: impl AsRef<Path>) -> Result<Schema, Error> {
    let catalog = snapshot::Snapshot::read(&folder.as_ref().join(snapshot::FILE))?.catalog;
    let mut schema =
        crate::schema::of_models(&[]).map_err(|error| Error::folder(folder.as_ref(), error))?;
    schema.catalog = catalog;
    Ok(schema)
}

fn variable(name: &str) -> Option<String> {
    env::var_os(name)
        .map(|value| value.to_string_lossy().trim().to_owned())
        .filter(|value| !value.is_empty())
}

fn warn(text: &str) {
    text.lines().for_each(|line| println!("cargo::warning={line}"));
}
