//! Servers that cannot outlive the process that started them.

use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

const NOBODY: u32 = 65534;

/// Runs the server, and once its own input closes, ends it and removes its folder. The input closes
/// when the test process ends in any way, which no destructor of a static would notice.
const WATCHDOG: &str = r#"
folder=$1 signal=$2; shift 2
"$@" </dev/null & server=$!
read -r _
kill -s "$signal" "$server"; wait "$server"
cd / && rm -rf "$folder"
"#;

/// A new folder that belongs to the user whom [`program`] runs as.
pub fn scratch_folder() -> PathBuf {
    // A socket's path must be short, which the temporary folder of macOS is not.
    let folder = tempfile::Builder::new()
        .prefix("constraints-")
        .tempdir_in("/tmp")
        .expect("a folder in /tmp")
        .keep();
    if owner(&folder) == 0 {
        std::os::unix::fs::chown(&folder, Some(NOBODY), Some(NOBODY))
            .expect("root can give a folder away");
    }
    folder
}

fn owner(path: &Path) -> u32 {
    path.metadata().expect("the folder exists").uid()
}

/// A command that runs in a [`scratch_folder`], as its owner: PostgreSQL refuses to run as root.
pub fn program(name: impl AsRef<OsStr>, folder: &Path) -> Command {
    let mut command = Command::new(name);
    command.current_dir(folder);
    if owner(folder) == NOBODY {
        command.uid(NOBODY).gid(NOBODY);
    }
    command
}

/// A server that ends, and whose folder goes, when this is dropped or the process ends.
pub struct Supervised {
    watchdog: Child,
    log: PathBuf,
}

impl Supervised {
    /// Starts `command` in a [`scratch_folder`]. `signal`, such as `"TERM"`, is what ends it.
    pub fn start(folder: &Path, signal: &str, command: &[&OsStr]) -> Self {
        let log = folder.join("log");
        let output = File::create(&log).expect("a log file");
        let watchdog = program("sh", folder)
            .args([
                OsStr::new("-c"),
                OsStr::new(WATCHDOG),
                OsStr::new("watchdog"),
                folder.as_os_str(),
                OsStr::new(signal),
            ])
            .args(command)
            .stdin(Stdio::piped())
            .stdout(output.try_clone().expect("a second handle"))
            .stderr(output)
            // Ctrl-C must reach the tests and not the watchdog.
            .process_group(0)
            .spawn()
            .expect("sh starts");
        Self { watchdog, log }
    }

    /// What the server has printed.
    pub fn log(&self) -> String {
        std::fs::read_to_string(&self.log).unwrap_or_default()
    }
}

impl Drop for Supervised {
    fn drop(&mut self) {
        // Waiting closes the watchdog's input.
        _ = self.watchdog.wait();
    }
}
