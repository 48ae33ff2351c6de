//! The parameters of TLS, with libpq's meanings. Without a root certificate, the modes that verify
//! trust the system's authorities.

use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use native_tls::{Certificate, Identity, Protocol, TlsConnector, TlsConnectorBuilder};
use postgres::config::{SslMode, SslNegotiation};
use postgres_native_tls::{MakeTlsConnector, set_postgresql_alpn};

use super::parameters::Parameters;
use crate::error::{Error, Result};
use crate::output::tell;

const VERSIONS: [(&str, Protocol); 4] = [
    ("TLSv1", Protocol::Tlsv10),
    ("TLSv1.1", Protocol::Tlsv11),
    ("TLSv1.2", Protocol::Tlsv12),
    ("TLSv1.3", Protocol::Tlsv13),
];

/// `sslmode`, from the weakest to the strongest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Mode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

impl Mode {
    pub fn of(parameters: &Parameters) -> Result<Self> {
        let modes = [
            ("disable", Self::Disable),
            ("allow", Self::Allow),
            ("prefer", Self::Prefer),
            ("require", Self::Require),
            ("verify-ca", Self::VerifyCa),
            ("verify-full", Self::VerifyFull),
        ];
        let mode = parameters.choice("sslmode", &modes)?;
        let too_weak = |what| Error::new(format!("{what} needs an sslmode that requires TLS"));
        let mode = match (mode, parameters.text("sslrootcert")) {
            (Some(mode), Some("system")) if mode < Self::Require => {
                return Err(too_weak("sslrootcert=system"));
            }
            (_, Some("system")) => Self::VerifyFull,
            _ => mode.unwrap_or(Self::Prefer),
        };
        if negotiation(parameters)? == SslNegotiation::Direct && mode < Self::Require {
            return Err(too_weak("sslnegotiation=direct"));
        }
        Ok(mode)
    }
}

pub fn negotiation(parameters: &Parameters) -> Result<SslNegotiation> {
    let ways = [
        ("postgres", SslNegotiation::Postgres),
        ("direct", SslNegotiation::Direct),
    ];
    let way = parameters.choice("sslnegotiation", &ways)?;
    Ok(way.unwrap_or(SslNegotiation::Postgres))
}

#[derive(Clone)]
pub struct Tls {
    pub connector: MakeTlsConnector,
    /// How to ask first, and how to ask a server that refuses that.
    pub attempts: (SslMode, Option<SslMode>),
    pub checks_name: bool,
}

impl Tls {
    /// `None` if the mode is to do without.
    pub fn new(mode: Mode, parameters: &Parameters) -> Result<Option<Self>> {
        let attempts = match mode {
            Mode::Disable => return Ok(None),
            Mode::Allow => (SslMode::Disable, Some(SslMode::Require)),
            Mode::Prefer => (SslMode::Prefer, Some(SslMode::Disable)),
            _ => (SslMode::Require, None),
        };
        let mut builder = TlsConnector::builder();
        let checks_name = verify(&mut builder, mode, parameters)?;
        if let Some(identity) = identity(parameters)? {
            builder.identity(identity);
        }
        let version = |keyword| match parameters.text(keyword) {
            Some(_) => parameters.choice(keyword, &VERSIONS),
            None => Ok(None),
        };
        let least = version("ssl_min_protocol_version")?;
        builder.min_protocol_version(least.or(Some(Protocol::Tlsv12)));
        builder.max_protocol_version(version("ssl_max_protocol_version")?);
        builder.use_sni(parameters.text("sslsni").is_none_or(|on| on == "1"));
        set_postgresql_alpn(&mut builder);
        Ok(Some(Self {
            connector: MakeTlsConnector::new(builder.build().map_err(failed)?),
            attempts,
            checks_name,
        }))
    }
}

fn failed(error: native_tls::Error) -> Error {
    Error::new(format!("cannot set up TLS: {error}"))
}

fn read(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).map_err(|error| Error::about(path, &error))
}

/// Sets what the server's certificate must meet. Says whether it must name the host.
fn verify(builder: &mut TlsConnectorBuilder, mode: Mode, parameters: &Parameters) -> Result<bool> {
    let root = match parameters.text("sslrootcert") {
        Some("system") => None,
        Some(path) if mode >= Mode::Require => Some(PathBuf::from(path)),
        _ => (parameters.file("sslrootcert", ".postgresql/root.crt")).filter(|path| path.exists()),
    };
    if root.is_none() && mode < Mode::VerifyCa {
        builder.danger_accept_invalid_certs(true);
        builder.danger_accept_invalid_hostnames(true);
        return Ok(false);
    }
    parameters.allow_only("sslcrl", &[])?;
    parameters.allow_only("sslcrldir", &[])?;
    let revoked = parameters.in_home(".postgresql/root.crl");
    if let Some(path) = revoked.filter(|path| path.exists()) {
        let message = format!("{}: revocation lists are not supported", path.display());
        return Err(Error::new(message));
    }
    // Anyone can get a certificate for some name from a public authority.
    let checks_name = mode == Mode::VerifyFull || root.is_none();
    builder.danger_accept_invalid_hostnames(!checks_name);
    if let Some(path) = root {
        builder.disable_built_in_roots(true);
        for certificate in Certificate::stack_from_pem(&read(&path)?).map_err(failed)? {
            builder.add_root_certificate(certificate);
        }
    }
    Ok(checks_name)
}

/// The client's certificate, if it has one.
fn identity(parameters: &Parameters) -> Result<Option<Identity>> {
    let certificate = parameters.file("sslcert", ".postgresql/postgresql.crt");
    let is_wanted = parameters.text("sslcertmode") != Some("disable");
    let Some(certificate) = certificate.filter(|path| is_wanted && path.exists()) else {
        return Ok(None);
    };
    let key = parameters.file("sslkey", ".postgresql/postgresql.key");
    let key = key.ok_or_else(|| Error::new("sslcert needs an sslkey"))?;
    match load_identity(&certificate, &key) {
        // Nobody has asked for it, and the server may well take a password.
        Err(error) if parameters.text("sslcert").is_none() => {
            let message = format!("{} is not used: {error}", certificate.display());
            tell("warning", &message);
            Ok(None)
        }
        identity => identity.map(Some),
    }
}

fn load_identity(certificate: &Path, key: &Path) -> Result<Identity> {
    let file = key.metadata().map_err(|error| Error::about(key, &error))?;
    // Root may share a key with a group.
    let forbidden = if file.uid() == 0 { 0o037 } else { 0o077 };
    if file.permissions().mode() & forbidden != 0 {
        let message = format!("others can read the sslkey {}", key.display());
        return Err(Error::with_hint(message, "Give it the mode 0600."));
    }
    Identity::from_pkcs8(&read(certificate)?, &read(key)?).map_err(|error| {
        Error::with_hint(
            format!("cannot load sslcert with the sslkey {}: {error}", key.display()),
            "The key must be PKCS #8 without a password, as openssl pkcs8 -topk8 -nocrypt writes it.",
        )
    })
}
