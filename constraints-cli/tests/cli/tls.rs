//! TLS, against a server of the test's own with certificates that it makes.

use std::ffi::OsStr;
use std::fs;
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::time::Duration;

use constraints_tests::{Supervised, binaries, program, scratch_folder};

use crate::user::{Ended, Folder, PASSWORD};

/// `own` is self-signed and has only a common name, as PostgreSQL's manual makes it.
const SET_UP: &str = r#"
set -e; umask 077
new() { name=$1; shift; openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -keyout $name.key -out $name.crt "$@"; }
signed() { new "$@" -CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE; }
new ca -subj /CN=authority
new other -subj /CN=stranger
new own -subj /CN=localhost
signed server -subj /CN=server -addext subjectAltName=DNS:localhost
signed client -subj /CN=holder
"$BIN/initdb" -D data -U postgres -E UTF8 --locale=C --no-sync
echo "CREATE ROLE app LOGIN PASSWORD '$PASSWORD'; CREATE ROLE holder LOGIN; CREATE ROLE plain LOGIN" | "$BIN/postgres" --single -D data postgres
cat >data/pg_hba.conf <<END
hostssl all app 127.0.0.1/32 scram-sha-256
hostssl all holder 127.0.0.1/32 cert
hostnossl all plain 127.0.0.1/32 trust
END
"#;

struct Server {
    files: PathBuf,
    port: u16,
    user: Folder,
    _process: Supervised,
}

impl Server {
    /// With the certificate of this name, or without TLS.
    fn start(certificate: Option<&str>) -> Self {
        let (files, bin) = (scratch_folder(), binaries());
        let made = program("sh", &files)
            .args(["-c", SET_UP])
            .env("BIN", &bin)
            .env("PASSWORD", PASSWORD)
            .output()
            .unwrap();
        assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let mut options = format!(
            "-D data -p {port} --listen_addresses=127.0.0.1 --unix_socket_directories= --fsync=off"
        );
        if let Some(name) = certificate {
            options += &format!(
                " --ssl=on --ssl_ca_file=../ca.crt --ssl_cert_file=../{name}.crt --ssl_key_file=../{name}.key"
            );
        }
        let postgres = bin.join("postgres");
        let command: Vec<_> =
            [postgres.as_os_str()].into_iter().chain(options.split(' ').map(OsStr::new)).collect();
        let process = Supervised::start(&files, "QUIT", &command);
        let is_ready = |_| {
            std::thread::sleep(Duration::from_millis(20));
            fs::read_to_string(files.join("data/postmaster.pid"))
                .is_ok_and(|it| it.contains("\nready"))
        };
        assert!((0..3000).any(is_ready), "{}", process.log());
        Self { files, port, user: Folder::new(), _process: process }
    }

    /// `host` is only the name to check. In `query`, `~` is the folder of the certificates, whose
    /// `ca.crt` also stands for the system's authorities.
    fn status(&self, login: &str, host: &str, query: &str) -> Ended {
        let query = query.replace('~', self.files.to_str().unwrap());
        let url =
            format!("postgres://{login}@{host}:{}/postgres?hostaddr=127.0.0.1&{query}", self.port);
        Ended::of(
            self.user
                .command("status")
                .env("DATABASE_URL", url)
                .env("SSL_CERT_FILE", self.files.join("ca.crt")),
        )
    }
}

#[test]
fn each_mode_means_what_it_means_in_libpq() {
    let (server, app) = (Server::start(Some("server")), format!("app:{PASSWORD}"));
    let accepted = [
        ("elsewhere", ""),
        ("elsewhere", "sslmode=allow"),
        ("elsewhere", "sslmode=require&channel_binding=require"),
        ("elsewhere", "sslmode=verify-ca&sslrootcert=~/ca.crt"),
        ("localhost", "sslmode=verify-full&sslrootcert=~/ca.crt"),
        ("localhost", "ssl-mode=verify-full&ssl-ca=~/ca.crt"),
        ("localhost", "sslrootcert=system"),
    ];
    for (host, query) in accepted {
        server.status(&app, host, query).says(0, &["0 pending"]);
    }
    let refused = [
        ("localhost", "sslmode=disable", 3, "no encryption"),
        ("elsewhere", "sslmode=verify-full&sslrootcert=~/ca.crt", 3, "not valid for name"),
        ("elsewhere", "sslrootcert=system", 3, "not valid for name"),
        ("localhost", "sslmode=verify-ca&sslrootcert=~/other.crt", 3, "no trusted authority"),
        ("localhost", "sslmode=require&sslrootcert=~/other.crt", 3, "no trusted authority"),
        ("localhost", "sslmode=require&sslrootcert=~/absent.crt", 2, "cannot read sslrootcert"),
        ("localhost", "sslmode=require&sslrootcert=~/ca.key", 2, "no certificate"),
        ("localhost", "sslmode=require&sslrootcert=system", 2, "needs sslmode=verify-full"),
        ("localhost", "sslmode=verify-ca", 2, "needs sslrootcert"),
    ];
    for (host, query, code, cause) in refused {
        server.status(&app, host, query).says_in_one_line(code, cause);
    }
    server
        .status(&format!("{app}x"), "localhost", "")
        .says_in_one_line(3, "password authentication failed");
    server.status("app", "localhost", "").says_in_one_line(3, "asks for a password");
    server.user.put(
        ".pgpass",
        format!("# Mine.\nelsewhere:*:*:app:wrong\nlocalhost:*:postgres:app:{PASSWORD}\r\n"),
    );
    for (mode, code, text) in [(0o644, 3, "others may read it"), (0o600, 0, "0 pending")] {
        fs::set_permissions(server.user.path().join(".pgpass"), fs::Permissions::from_mode(mode))
            .unwrap();
        server.status("app", "localhost", "").says(code, &[text]);
    }
    server.status("plain", "localhost", "sslmode=prefer").says(0, &[]);
    server.status("plain", "localhost", "sslmode=require").says_in_one_line(3, "pg_hba.conf");
    server.status("holder", "localhost", "sslcert=~/client.crt&sslkey=~/client.key").says(0, &[]);
    server.status("holder", "localhost", "").says_in_one_line(3, "client certificate");
}

#[test]
fn a_self_signed_certificate_is_trusted_when_it_is_named() {
    let (server, app) = (Server::start(Some("own")), format!("app:{PASSWORD}"));
    let named = "sslmode=verify-full&sslrootcert=~/own.crt";
    server.status(&app, "localhost", "sslmode=require").says(0, &[]);
    server.status(&app, "localhost", named).says(0, &[]);
    server.status(&app, "elsewhere", named).says_in_one_line(3, "not valid for name");
    server.status(&app, "localhost", "sslmode=verify-full").says_in_one_line(3, "self-signed");
}

#[test]
fn only_prefer_goes_on_without_tls() {
    let server = Server::start(None);
    server.status("plain", "localhost", "").says(0, &[]);
    server
        .status("plain", "localhost", "sslmode=require")
        .says_in_one_line(3, "does not support TLS");
}
