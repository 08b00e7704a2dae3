//! TLS, with libpq's meaning of `sslmode`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
};
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;
use x509_cert::Certificate;
use x509_cert::der::oid::db::rfc4519::COMMON_NAME;
use x509_cert::der::oid::db::rfc5280::ID_CE_SUBJECT_ALT_NAME;
use x509_cert::der::{Decode, Encode};

use super::parameters::Parameters;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Mode {
    #[default]
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

#[derive(Default)]
enum Roots {
    #[default]
    None,
    System,
    File(PathBuf),
}

#[derive(Default)]
pub struct Settings {
    mode: Mode,
    roots: Roots,
    /// The files of the client's certificate and key.
    identity: Option<(PathBuf, PathBuf)>,
}

impl Settings {
    /// The error completes a sentence about the connection string.
    pub fn take(parameters: &mut Parameters) -> Result<Self, String> {
        let at_home = |name: &str| {
            Some(std::env::home_dir()?.join(".postgresql").join(name)).filter(|it| it.is_file())
        };
        let mut file =
            |key, name| parameters.take(key).map(PathBuf::from).or_else(|| at_home(name));
        let roots = file("sslrootcert", "root.crt");
        let identity = match (file("sslcert", "postgresql.crt"), file("sslkey", "postgresql.key")) {
            (Some(_), None) => return Err("has sslcert without sslkey".to_owned()),
            (certificate, key) => certificate.zip(key),
        };
        let is_system = roots.as_deref() == Some(Path::new("system"));
        let mode = match parameters.take("sslmode").map(|it| it.to_ascii_lowercase()).as_deref() {
            None if is_system => Mode::VerifyFull,
            Some("verify-full") => Mode::VerifyFull,
            // Anyone can get a certificate from a public authority, for some name.
            Some(_) if is_system => return Err("has sslrootcert=system, which needs sslmode=verify-full".to_owned()),
            Some("disable") => Mode::Disable,
            Some("allow") => Mode::Allow,
            None | Some("prefer") => Mode::Prefer,
            Some("require") => Mode::Require,
            Some("verify-ca") if roots.is_none() => return Err("has sslmode=verify-ca, which needs sslrootcert".to_owned()),
            Some("verify-ca") => Mode::VerifyCa,
            Some(_) => return Err("has an unknown sslmode; use disable, allow, prefer, require, verify-ca or verify-full".to_owned()),
        };
        let roots = match roots {
            Some(path) if !is_system => Roots::File(path),
            _ if mode == Mode::VerifyFull => Roots::System,
            _ => Roots::None,
        };
        Ok(Self { mode, roots, identity })
    }

    /// What to try first, and what next.
    pub fn attempts(&self) -> (SslMode, Option<SslMode>) {
        match self.mode {
            Mode::Disable => (SslMode::Disable, None),
            Mode::Allow => (SslMode::Disable, Some(SslMode::Require)),
            Mode::Prefer => (SslMode::Prefer, Some(SslMode::Disable)),
            Mode::Require | Mode::VerifyCa | Mode::VerifyFull => (SslMode::Require, None),
        }
    }

    pub fn connector(&self) -> Result<MakeRustlsConnect, String> {
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, but builds wherever a C compiler is"
        )]
        let provider = Arc::new(crypto::ring::default_provider());
        let trusted = match &self.roots {
            Roots::None => None,
            Roots::System => Some(rustls_native_certs::load_native_certs().certs),
            Roots::File(path) => Some(certificates("sslrootcert", path)?),
        };
        let verifier = Verifier {
            trusted,
            checks_name: self.mode == Mode::VerifyFull,
            algorithms: provider.signature_verification_algorithms,
        };
        let builder = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));
        let mut config = match &self.identity {
            None => builder.with_no_client_auth(),
            Some((certificate, path)) => {
                let key = PrivateKeyDer::from_pem_file(path).map_err(|error| {
                    format!("sslkey {} is no unencrypted key in PEM: {error}", path.display())
                })?;
                builder
                    .with_client_auth_cert(certificates("sslcert", certificate)?, key)
                    .map_err(|error| format!("sslcert and sslkey cannot be used: {error}"))?
            }
        };
        // `sslnegotiation=direct` needs it.
        config.alpn_protocols = vec![b"postgresql".to_vec()];
        Ok(MakeRustlsConnect::new(config))
    }
}

fn certificates(parameter: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let problem = |problem: &dyn std::fmt::Display| {
        format!("cannot read {parameter} {}: {problem}", path.display())
    };
    let bytes = std::fs::read(path).map_err(|error| problem(&error))?;
    let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    match CertificateDer::pem_slice_iter(text).collect::<Result<Vec<_>, _>>() {
        Ok(found) if !found.is_empty() => Ok(found),
        _ => Err(problem(&"it holds no certificate in PEM")),
    }
}

#[derive(Debug)]
struct Verifier {
    /// `None` accepts any certificate, so the connection is only encrypted.
    trusted: Option<Vec<CertificateDer<'static>>>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

fn parse(certificate: &CertificateDer<'_>) -> Result<x509_cert::TbsCertificate, Error> {
    Ok(Certificate::from_der(certificate)
        .map_err(|_| CertificateError::BadEncoding)?
        .tbs_certificate)
}

/// libpq goes by the common name if there are no alternative names, as in the certificates that
/// PostgreSQL's manual makes.
fn check_name(certificate: &CertificateDer<'_>, host: &ServerName<'_>) -> Result<(), Error> {
    let parsed = parse(certificate)?;
    let has_names =
        parsed.extensions.iter().flatten().any(|it| it.extn_id == ID_CE_SUBJECT_ALT_NAME);
    let mut attributes = parsed.subject.0.iter().flat_map(|it| it.0.iter());
    match attributes.find(|it| it.oid == COMMON_NAME) {
        Some(name)
            if !has_names && name.value.value().eq_ignore_ascii_case(host.to_str().as_bytes()) =>
        {
            Ok(())
        }
        _ => verify_server_name(&ParsedCertificate::try_from(certificate)?, host),
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(trusted) = &self.trusted else { return Ok(ServerCertVerified::assertion()) };
        if trusted.iter().any(|it| it == certificate) {
            // A self-signed certificate is its own authority, which rustls refuses as a chain.
            let validity = parse(certificate)?.validity;
            let [from, to] =
                [validity.not_before, validity.not_after].map(|it| it.to_unix_duration().as_secs());
            if !(from..=to).contains(&now.as_secs()) {
                return Err(CertificateError::Expired.into());
            }
        } else {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(trusted.iter().cloned());
            let parsed = ParsedCertificate::try_from(certificate)?;
            verify_server_cert_signed_by_trust_anchor(
                &parsed,
                &roots,
                intermediates,
                now,
                self.algorithms.all,
            )?;
        }
        if self.checks_name {
            check_name(certificate, host)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    /// By the key alone, since rustls reads no certificate of version 1, and `require` accepts one.
    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        match parse(certificate).ok().and_then(|it| it.subject_public_key_info.to_der().ok()) {
            Some(key) => crypto::verify_tls13_signature_with_raw_key(
                message,
                &key.into(),
                signature,
                &self.algorithms,
            ),
            None => {
                crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms)
            }
        }
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
