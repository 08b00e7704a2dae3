//! What Cargo watches in order to run the build script again.

use std::io;
use std::path::{Path, PathBuf};

/// Cargo takes a path that is missing for one that has changed, at every build. So until the folder
/// exists it watches one in `OUT_DIR` with a link to it, which Cargo passes over while it leads nowhere.
pub fn path(folder: &Path, out: &Path) -> PathBuf {
    let holder = out.join("constraints_watched");
    if !folder.exists() && link(folder, &holder).is_ok() { holder } else { folder.to_owned() }
}

#[cfg(unix)]
fn link(folder: &Path, holder: &Path) -> io::Result<()> {
    use std::fs::{self, File};

    _ = fs::remove_dir_all(holder);
    fs::create_dir(holder)?;
    std::os::unix::fs::symlink(std::path::absolute(folder)?, holder.join("folder"))?;
    // Otherwise it would be newer than this run of the script.
    File::open(holder)?.set_modified(std::time::UNIX_EPOCH)
}

#[cfg(not(unix))]
fn link(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
