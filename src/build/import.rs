//! For `cargo constraints import`, which has a catalog and no models.

use std::path::Path;

use constraints_core::catalog::Catalog;

use super::staging::Staging;
use super::{Error, Generated, Generator, render};
use crate::migrate::folder;

/// Makes the catalog the folder's snapshot, and gives the version that it is the state of.
///
/// If the last file is hand-written, the files are taken to create all of it. Otherwise a migration
/// is generated for what they do not.
#[doc(hidden)]
pub fn __adopt(catalog: Catalog, path: &Path) -> Result<(Generated, i64), Error> {
    let mut schema = crate::schema::of_models(&[]).map_err(|error| Error::folder(path, error))?;
    let files = folder::read(path)?.unwrap_or_default().files;
    if let Some(last) = files.last().filter(|it| !render::is_generated(&it.up)) {
        let staging = Staging::lock(path)?;
        let mut opened = Generator::new(&schema, path).open()?;
        staging.clear(&opened.leftovers)?;
        opened.snapshot.catalog = catalog;
        staging.commit(&[], &opened.snapshot.text())?;
        return Ok((Generated::default(), last.version));
    }
    schema.catalog = catalog;
    let generated = Generator::new(&schema, path).write("import")?;
    let version = files.last().map_or(0, |it| it.version) + generated.files().len() as i64;
    Ok((generated, version))
}
