//! Connects to the database. No message here holds a password, or text that may be part of one.

mod parameters;
mod password_file;
mod tls;
mod variables;

use std::fmt;
use std::time::Duration;

use tokio_postgres::config::{Host, SslMode};
use tokio_postgres::error::SqlState;
use tokio_postgres::{Client, Config};
use tokio_postgres_rustls::MakeRustlsConnect;

use self::parameters::Parameters;
use self::variables::Variables;
use crate::outcome::{Failure, Status, causes};

const OLDEST_SERVER: u32 = 15;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
const CANCEL_TIMEOUT: Duration = Duration::from_secs(3);

/// A connection to a server that is supported.
pub struct Database {
    pub client: Client,
    pub address: Address,
    /// Of the server's process for this session.
    pub pid: i32,
}

/// Where and how to connect.
pub struct Address {
    config: Config,
    tls: MakeRustlsConnect,
    /// What to try if that fails, for the modes `allow` and `prefer`.
    fallback: Option<SslMode>,
}

impl Database {
    pub async fn connect(url: Option<&str>) -> Result<Self, Failure> {
        let address = Address::find(url)?;
        let client = address.connect().await?;
        let row = client
            .query_typed_one("SELECT pg_backend_pid(), current_setting('server_encoding')", &[])
            .await?;
        match row.try_get(1)? {
            "UTF8" => Ok(Self { pid: row.try_get(0)?, client, address }),
            other => Err(Failure::new(
                Status::Access,
                format!("{address} has the encoding {other}; only UTF8 is supported"),
            )),
        }
    }

    /// When awaited, asks the server to stop the session's statement.
    pub fn canceller(&self) -> impl Future<Output = ()> + use<> {
        let (token, tls) = (self.client.cancel_token(), self.address.tls.clone());
        async move { _ = tokio::time::timeout(CANCEL_TIMEOUT, token.cancel_query(tls)).await }
    }
}

impl Address {
    fn find(given: Option<&str>) -> Result<Self, Failure> {
        let (url, variables) = Variables::with_url(given)?;
        let wrong = |problem: String| Failure::usage(format!("{} {problem}", variables.origin()));
        let mut parameters = Parameters::parse(&url).map_err(wrong)?;
        parameters.fill(&variables);
        let settings = tls::Settings::take(&mut parameters).map_err(wrong)?;
        let mut config = parameters.config().map_err(wrong)?;
        if config.get_password().is_none()
            && let Some(password) = password_file::find(&config, variables.get("PGPASSFILE"))
        {
            config.password(password);
        }
        // As in libpq, a socket is never encrypted.
        let is_local = config.get_hosts().iter().all(|host| !matches!(host, Host::Tcp(_)));
        let (first, fallback) =
            if is_local { (SslMode::Disable, None) } else { settings.attempts() };
        config.ssl_mode(first);
        let is_used = first != SslMode::Disable || fallback.is_some();
        let tls = if is_used { settings.connector() } else { tls::Settings::default().connector() };
        Ok(Self { config, tls: tls.map_err(Failure::usage)?, fallback })
    }

    pub async fn connect(&self) -> Result<Client, Failure> {
        let refused = |cause: String| {
            Failure::new(Status::Access, format!("cannot connect to {self}: {cause}"))
        };
        // The driver's own limit does not cover a server that accepts and then says nothing.
        let each = self.config.get_connect_timeout().copied().unwrap_or(CONNECT_TIMEOUT);
        let limit = each.saturating_mul(self.config.get_hosts().len().try_into().unwrap_or(1));
        let attempts = async {
            let mut config = self.config.clone();
            let first = config.connect_timeout(each).connect(self.tls.clone()).await;
            match (first, self.fallback) {
                (Err(error), Some(mode)) if may_depend_on_tls(&error) => config
                    .ssl_mode(mode)
                    .connect(self.tls.clone())
                    .await
                    .map_err(|second| if may_depend_on_tls(&second) { error } else { second }),
                (first, _) => first,
            }
        };
        let (client, connection) = tokio::time::timeout(limit, attempts)
            .await
            .map_err(|_| refused(format!("no answer in {}", humantime::format_duration(limit))))?
            .map_err(|error| refused(cause(&error)))?;

        let version = connection.parameter("server_version").unwrap_or("of an unknown version");
        let major =
            version.split(|c: char| !c.is_ascii_digit()).next().and_then(|it| it.parse().ok());
        if major.is_none_or(|major: u32| major < OLDEST_SERVER) {
            let message =
                format!("{self} runs PostgreSQL {version}; {OLDEST_SERVER} or later is needed");
            return Err(Failure::new(Status::Access, message));
        }
        tokio::spawn(connection);
        Ok(client)
    }
}

/// Whether the handshake failed, or `pg_hba.conf` has no line for the connection.
fn may_depend_on_tls(error: &tokio_postgres::Error) -> bool {
    error.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION)
        || error.to_string().contains("TLS handshake")
}

fn cause(error: &tokio_postgres::Error) -> String {
    let text = causes(error).replace('\n', " ");
    let advice = [
        ("password missing", "the server asks for a password; put it in the URL or in PGPASSWORD"),
        (
            "UnknownIssuer",
            "no trusted authority has signed the server's certificate; name its file with sslrootcert",
        ),
        (
            "CaUsedAsEndEntity",
            "the server's certificate is self-signed; name its file with sslrootcert",
        ),
        (
            "UnsupportedCertVersion",
            "the server's certificate is of X.509 version 1; give it one of version 3",
        ),
    ];
    match advice.iter().find(|(sign, _)| text.contains(sign)) {
        Some((_, advice)) => (*advice).to_owned(),
        None => text.trim_start_matches("error connecting to server: ").to_owned(),
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ports = self.config.get_ports();
        let place = |(at, host): (usize, &Host)| {
            let port = ports.get(at).or(ports.first()).unwrap_or(&5432);
            match host {
                Host::Tcp(name) => format!("{name}:{port}"),
                #[cfg(unix)]
                Host::Unix(path) => format!("{}:{port}", path.display()),
            }
        };
        let places: Vec<_> = self.config.get_hosts().iter().enumerate().map(place).collect();
        match self.config.get_dbname().or(self.config.get_user()) {
            Some(name) => write!(f, "database {name:?} at {}", places.join(", ")),
            None => write!(f, "the database at {}", places.join(", ")),
        }
    }
}
