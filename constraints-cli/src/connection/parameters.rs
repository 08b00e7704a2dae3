//! Reads a connection string. The driver's own reader refuses libpq's and sqlx's settings for TLS.
//!
//! Each error completes a sentence about the string, and quotes none of its values.

use std::collections::BTreeMap;
use std::path::Path;

use percent_encoding::percent_decode_str;
use tokio_postgres::Config;

use super::variables::Variables;

const ENCODE: &str = "in a password, write @ as %40, / as %2F and ? as %3F";

/// libpq's variables, which serve where the string is silent.
const VARIABLES: [(&str, &str); 13] = [
    ("host", "PGHOST"),
    ("port", "PGPORT"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("dbname", "PGDATABASE"),
    ("options", "PGOPTIONS"),
    ("application_name", "PGAPPNAME"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("sslmode", "PGSSLMODE"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
];

/// What tunes a program's pool or driver, and means nothing here.
const IGNORED: [&str; 7] = [
    "statement-cache-capacity",
    "pgbouncer",
    "connection_limit",
    "pool_timeout",
    "supa",
    "client_encoding",
    "gssencmode",
];

/// By libpq's names.
#[derive(Default)]
pub struct Parameters {
    values: BTreeMap<String, String>,
    /// Whether a name may be a piece of a password that was not escaped.
    hides_names: bool,
}

impl Parameters {
    /// Takes a URL, or `host=.. dbname=..`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (text, mut parameters) = (text.trim(), Self::default());
        let is_scheme = |it: &str| ["postgres", "postgresql"].contains(&&*it.to_ascii_lowercase());
        match text.split_once("://") {
            Some((scheme, rest)) if is_scheme(scheme) => parameters.read_url(rest)?,
            _ => parameters
                .read_pairs(text)
                .ok_or("is no PostgreSQL URL; write postgres://user:password@host:5432/database")?,
        }
        Ok(parameters)
    }

    fn read_url(&mut self, url: &str) -> Result<(), String> {
        let decode = |text: &str| match percent_decode_str(text).decode_utf8() {
            Ok(text) => Ok(text.into_owned()),
            Err(_) => Err("has an escape that is not UTF-8; write % itself as %25".to_owned()),
        };
        let (url, query) = url.split_once('?').unwrap_or((url, ""));
        let (authority, database) = url.split_once('/').unwrap_or((url, ""));
        let (credentials, hosts) = authority.rsplit_once('@').unwrap_or(("", authority));
        let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
        let pairs: Vec<_> =
            query.split('&').filter(|it| !it.is_empty()).map(|it| it.split_once('=')).collect();
        if database.contains('@')
            || pairs.iter().any(|pair| pair.is_none_or(|(key, _)| key.contains('@')))
        {
            return Err(format!("has a misplaced @, or a parameter without a value; {ENCODE}"));
        }
        self.hides_names = query.contains('@') || query.contains("password=");

        let (mut names, mut ports) = (Vec::new(), Vec::new());
        for host in hosts.split(',') {
            let (name, port) =
                host.rsplit_once(':').filter(|_| !host.ends_with(']')).unwrap_or((host, ""));
            names.push(name.trim_matches(['[', ']']));
            ports.push(port);
        }
        let (names, ports) = (names.join(","), ports.join(","));
        for (key, value) in [
            ("user", user),
            ("password", password),
            ("host", &names),
            ("port", &ports),
            ("dbname", database),
        ] {
            self.set(key, decode(value)?);
        }
        for (key, value) in pairs.into_iter().flatten() {
            // sqlx, and the encoders that people use for it, write a space as `+`.
            let value = if key.starts_with("options") { &value.replace('+', " ") } else { value };
            self.set(&decode(key)?, decode(value)?);
        }
        Ok(())
    }

    fn read_pairs(&mut self, mut text: &str) -> Option<()> {
        self.hides_names = text.contains("password");
        while !text.is_empty() {
            let (key, rest) = text.split_once('=')?;
            key.trim().chars().all(|c| c.is_ascii_lowercase() || c == '_').then_some(())?;
            let mut chars = rest.trim_start().chars();
            let is_quoted = chars.as_str().starts_with('\'') && chars.next().is_some();
            let mut value = String::new();
            loop {
                match chars.next() {
                    Some('\\') => value.push(chars.next()?),
                    Some('\'') if is_quoted => break,
                    Some(c) if is_quoted || !c.is_whitespace() => value.push(c),
                    None if is_quoted => return None,
                    _ => break,
                }
            }
            self.set(key.trim(), value);
            text = chars.as_str().trim_start();
        }
        Some(())
    }

    fn set(&mut self, key: &str, value: String) {
        let setting = key.strip_prefix("options[").and_then(|it| it.strip_suffix(']'));
        let (key, mut value) = match (key, setting) {
            (_, Some(name)) => {
                ("options", format!("-c {name}={}", value.replace('\\', r"\\").replace(' ', r"\ ")))
            }
            ("ssl-mode", _) => ("sslmode", value),
            ("ssl", _) if value == "true" => ("sslmode", "require".to_owned()),
            ("ssl-root-cert" | "ssl-ca", _) => ("sslrootcert", value),
            ("ssl-cert", _) => ("sslcert", value),
            ("ssl-key", _) => ("sslkey", value),
            ("keepalives_count", _) => ("keepalives_retries", value),
            _ => (key, value),
        };
        if let Some(earlier) = self.values.get("options").filter(|_| key == "options") {
            value = format!("{earlier} {value}");
        }
        if !value.is_empty() && !IGNORED.contains(&key) {
            self.values.insert(key.to_owned(), value);
        }
    }

    /// Adds what the variables say, and then the defaults.
    pub fn fill(&mut self, variables: &Variables) {
        for (key, name) in VARIABLES {
            if let Some(value) = variables.get(name) {
                self.values.entry(key.to_owned()).or_insert(value);
            }
        }
        let port = self.values.get("port").map_or("5432", String::as_str);
        let has_socket =
            |folder: &&str| Path::new(folder).join(format!(".s.PGSQL.{port}")).exists();
        let socket = || ["/var/run/postgresql", "/tmp"].into_iter().find(has_socket);
        if !self.values.contains_key("host") {
            let host = self
                .values
                .get("hostaddr")
                .map(String::as_str)
                .or_else(socket)
                .unwrap_or("localhost");
            self.values.insert("host".to_owned(), host.to_owned());
        }
        self.values
            .entry("application_name".to_owned())
            .or_insert_with(|| "cargo-constraints".to_owned());
    }

    pub fn take(&mut self, key: &str) -> Option<String> {
        self.values.remove(key)
    }

    pub fn config(&self) -> Result<Config, String> {
        let pair = |(key, value): (&String, &String)| {
            format!("{key}='{}' ", value.replace('\\', r"\\").replace('\'', r"\'"))
        };
        for each @ (key, _) in &self.values {
            let is_name = key.chars().all(|c| c.is_ascii_lowercase() || c == '_');
            if is_name && pair(each).parse::<Config>().is_ok() {
                continue;
            }
            return Err(match key.as_str() {
                "port" => format!("has a port that is no number up to 65535; {ENCODE}"),
                _ if self.hides_names => {
                    format!("has an unknown parameter or a wrong value; {ENCODE}")
                }
                _ => format!("has the parameter {key:?}, which is unknown or has a wrong value"),
            });
        }
        self.values
            .iter()
            .map(pair)
            .collect::<String>()
            .parse()
            .map_err(|_| "cannot be read".to_owned())
    }
}

#[cfg(test)]
mod tests {
    use super::Parameters;

    fn read(text: &str) -> String {
        let values = Parameters::parse(text).unwrap().values;
        values.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join("|")
    }

    #[test]
    fn the_forms_of_libpq_and_sqlx_are_read() {
        assert_eq!(
            read("postgresql://a:p@s%2Fs#@[::1]:7,b/d"),
            "dbname=d|host=::1,b|password=p@s/s#|port=7,|user=a"
        );
        assert_eq!(read("postgres:///d?host=/run/x&user=a@b"), "dbname=d|host=/run/x|user=a@b");
        assert_eq!(
            read(
                "postgres://h?ssl-mode=require&options=-c+a%3D1&options[b]=x%20y&statement-cache-capacity=0"
            ),
            r"host=h|options=-c a=1 -c b=x\ y|sslmode=require"
        );
        assert_eq!(
            read(r"host = h password='it\'s ://x' dbname=d"),
            "dbname=d|host=h|password=it's ://x"
        );
    }
}
