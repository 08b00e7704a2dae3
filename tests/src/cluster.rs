//! The one server of this process.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use crate::process::{Supervised, program, scratch_folder};

pub struct Cluster {
    /// Of a database that exists.
    pub url: String,
    _server: Option<Supervised>,
}

pub static CLUSTER: LazyLock<Cluster> = LazyLock::new(|| match std::env::var("DATABASE_URL") {
    Ok(url) => Cluster { url, _server: None },
    Err(_) => start(&binaries()),
});

/// The folder of the server's programs.
pub fn binaries() -> PathBuf {
    if let Some(given) = std::env::var_os("PG_BIN").map(PathBuf::from) {
        assert!(
            given.join("initdb").is_file(),
            "PG_BIN is {}, which holds no initdb",
            given.display()
        );
        return given;
    }
    let on_path: Vec<PathBuf> =
        std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
    let configured = Command::new("pg_config").arg("--bindir").output().ok();
    let configured =
        configured.map(|output| PathBuf::from(String::from_utf8_lossy(&output.stdout).trim()));
    let packaged = (15..=18).rev().flat_map(|version| {
        let roots =
            ["/usr/lib/postgresql/", "/opt/homebrew/opt/postgresql@", "/usr/local/opt/postgresql@"];
        roots.map(|root| PathBuf::from(format!("{root}{version}/bin")))
    });
    let mut candidates = on_path.into_iter().chain(configured).chain(packaged);
    candidates.find(|folder| folder.join("initdb").is_file()).expect(
        "no PostgreSQL server binaries were found: run scripts/test, which installs them, or set PG_BIN or DATABASE_URL",
    )
}

fn start(binaries: &Path) -> Cluster {
    let folder = scratch_folder();
    let initdb = program(binaries.join("initdb"), &folder)
        .args([
            "-D",
            "data",
            "-U",
            "postgres",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "--locale=C",
            "--no-sync",
        ])
        .output();
    if !initdb.as_ref().is_ok_and(|output| output.status.success()) {
        _ = std::fs::remove_dir_all(&folder);
        panic!(
            "initdb failed: {:?}",
            initdb.map(|output| String::from_utf8_lossy(&output.stderr).into_owned())
        );
    }

    let postgres = binaries.join("postgres");
    let mut command = vec![
        postgres.as_os_str(),
        OsStr::new("-D"),
        OsStr::new("data"),
        OsStr::new("-k"),
        folder.as_os_str(),
    ];
    for setting in [
        "listen_addresses=",
        "fsync=off",
        "full_page_writes=off",
        "max_connections=300",
        "log_min_messages=fatal",
    ] {
        command.extend(["-c", setting].map(OsStr::new));
    }
    let server = Supervised::start(&folder, "QUIT", &command);

    let deadline = Instant::now() + Duration::from_secs(60);
    while !std::fs::read_to_string(folder.join("data/postmaster.pid"))
        .is_ok_and(|status| status.contains("\nready"))
    {
        assert!(Instant::now() < deadline, "PostgreSQL did not start:\n{}", server.log());
        std::thread::sleep(Duration::from_millis(20));
    }
    let host = folder.display().to_string().replace('/', "%2F");
    Cluster { url: format!("postgres://postgres@{host}:5432/postgres"), _server: Some(server) }
}
