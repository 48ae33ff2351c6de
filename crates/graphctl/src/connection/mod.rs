//! Finds the server as psql would: by a URL, then by the `PG*` variables, then by default.

use std::path::{Path, PathBuf};
use std::time::Duration;

use native_tls::{Certificate, TlsConnector};
use postgres::config::{Host, SslMode};
use postgres::{Client, Config};
use postgres_native_tls::MakeTlsConnector;

use crate::error::{Error, Result};
use crate::output::tell;

const DEFAULT_PORT: u16 = 5432;
const DEBIAN_SOCKETS: &str = "/var/run/postgresql";

/// What the user said, before defaults.
struct Given {
    config: Config,
    mode: Option<String>,
    root: Option<String>,
}

pub struct Server {
    given: Given,
    config: Config,
    tls: MakeTlsConnector,
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

fn parsed<T: std::str::FromStr>(name: &str, text: &str) -> Result<T> {
    let invalid = |_| Error::new(format!("{name} has the invalid value {text:?}"));
    text.parse().map_err(invalid)
}

impl Server {
    pub fn new(url: Option<&str>) -> Result<Self> {
        let (mut config, mut mode, mut root) = (Config::new(), None, None);
        match url {
            Some(url) if url.contains("://") => {
                let mut url = url.to_owned();
                // The driver knows neither root certificates nor the modes that verify.
                (mode, root) = (take(&mut url, "sslmode"), take(&mut url, "sslrootcert"));
                config = url.parse()?;
            }
            Some(name) => drop(config.dbname(name)),
            None => {}
        }
        Self::from_given(Given {
            config,
            mode: mode.or_else(|| variable("PGSSLMODE")),
            root: root.or_else(|| variable("PGSSLROOTCERT")),
        })
    }

    /// Another server, reached as the same user and with the same demands of TLS.
    pub fn beside(&self, host: &str, port: u16, database: &str) -> Result<Self> {
        let mut config = Config::new();
        config.host(host).port(port).dbname(database);
        if let Some(user) = self.given.config.get_user() {
            config.user(user);
        }
        if let Some(password) = self.given.config.get_password() {
            config.password(password);
        }
        let (mode, root) = (self.given.mode.clone(), self.given.root.clone());
        Self::from_given(Given { config, mode, root })
    }

    fn from_given(given: Given) -> Result<Self> {
        let mut config = given.config.clone();
        complete(&mut config)?;
        let tls = secure(&mut config, given.mode.as_deref(), given.root.as_deref())?;
        config.notice_callback(|notice| tell(&notice.severity().to_lowercase(), notice.message()));
        Ok(Self { given, config, tls })
    }

    pub fn connect(&self) -> Result<Client> {
        Ok(self.config.connect(self.tls.clone())?)
    }
}

/// Removes a parameter from a URL's query, and gives its value.
fn take(url: &mut String, name: &str) -> Option<String> {
    let (base, query) = url.rsplit_once('?')?;
    let value_of = |pair: &str| Some(unescape(pair.strip_prefix(name)?.strip_prefix('=')?));
    let value = query.rsplit('&').find_map(value_of)?;
    let rest = query.split('&').filter(|pair| value_of(pair).is_none());
    *url = format!("{base}?{}", rest.collect::<Vec<_>>().join("&"));
    Some(value)
}

fn unescape(text: &str) -> String {
    let mut parts = text.split('%');
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for part in parts {
        let code = part.split_at_checked(2);
        match code.and_then(|(code, rest)| Some((u8::from_str_radix(code, 16).ok()?, rest))) {
            Some((byte, rest)) => bytes.extend([byte].into_iter().chain(rest.bytes())),
            None => bytes.extend([b'%'].into_iter().chain(part.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// Fills in what the URL leaves out.
fn complete(config: &mut Config) -> Result<()> {
    if config.get_hosts().is_empty() {
        // To ignore either would send a write to another server than the one that was meant.
        if let Some(name) = ["PGSERVICE", "PGHOSTADDR"]
            .iter()
            .find(|at| variable(at).is_some())
        {
            let message = format!("{name} is not supported");
            return Err(Error::with_hint(message, "Pass a URL with -d."));
        }
        let has_debian_sockets = Path::new(DEBIAN_SOCKETS).is_dir();
        let sockets = if has_debian_sockets {
            DEBIAN_SOCKETS
        } else {
            "/tmp"
        };
        for host in variable("PGHOST").as_deref().unwrap_or(sockets).split(',') {
            config.host(host);
        }
    }
    if let ([], Some(ports)) = (config.get_ports(), variable("PGPORT")) {
        for port in ports.split(',') {
            config.port(parsed("PGPORT", port)?);
        }
    }
    if let (None, Some(user)) = (config.get_user(), variable("PGUSER")) {
        config.user(&user);
    }
    if let (None, Some(name)) = (config.get_dbname(), variable("PGDATABASE")) {
        config.dbname(&name);
    }
    if let (None, Some(options)) = (config.get_options(), variable("PGOPTIONS")) {
        config.options(&options);
    }
    if let (None, Some(seconds)) = (config.get_connect_timeout(), variable("PGCONNECT_TIMEOUT"))
        && let seconds @ 1.. = parsed("PGCONNECT_TIMEOUT", &seconds)?
    {
        config.connect_timeout(Duration::from_secs(seconds));
    }
    if config.get_application_name().is_none() {
        config.application_name(variable("PGAPPNAME").as_deref().unwrap_or("graphctl"));
    }
    if config.get_password().is_none()
        && let Some(password) = variable("PGPASSWORD").or_else(|| saved_password(config))
    {
        config.password(password);
    }
    // A watcher must notice a server that has vanished without closing the connection.
    config.keepalives_idle(Duration::from_secs(30));
    Ok(())
}

/// The password in PostgreSQL's password file, unless others can read that.
fn saved_password(config: &Config) -> Option<String> {
    use std::os::unix::fs::PermissionsExt;

    let path = variable("PGPASSFILE").map(PathBuf::from);
    let path = path.or_else(|| Some(std::env::home_dir()?.join(".pgpass")))?;
    if path.metadata().ok()?.permissions().mode() & 0o077 != 0 {
        let message = format!("{} is ignored, since others can read it", path.display());
        tell("warning", &message);
        return None;
    }
    // One password serves all hosts, so it is looked up only where there is one.
    let host = match config.get_hosts() {
        [Host::Tcp(name)] => name,
        [Host::Unix(_)] => "localhost",
        _ => return None,
    };
    let port = config.get_ports().first().unwrap_or(&DEFAULT_PORT);
    let user = config.get_user().map(str::to_owned);
    let user = user.or_else(|| variable("USER"))?;
    let wanted = [
        host,
        &port.to_string(),
        config.get_dbname().unwrap_or(&user),
        &user,
    ];
    let file = std::fs::read_to_string(path).ok()?;
    file.lines().find_map(|line| password_in(line, wanted))
}

/// The password of a line `host:port:database:user:password`, if the line fits.
fn password_in(line: &str, wanted: [&str; 4]) -> Option<String> {
    let (mut fields, mut characters) = (vec![String::new()], line.chars());
    while let Some(character) = characters.next() {
        match character {
            ':' => fields.push(String::new()),
            '\\' => fields.last_mut()?.extend(characters.next()),
            _ => fields.last_mut()?.push(character),
        }
    }
    let fits = |(field, wanted): (&String, &str)| field == "*" || field == wanted;
    let password = fields.get(wanted.len())?;
    fields
        .iter()
        .zip(wanted)
        .all(fits)
        .then(|| password.clone())
}

/// Sets the mode, with libpq's meanings. Without a root certificate, the system's are trusted.
fn secure(config: &mut Config, mode: Option<&str>, root: Option<&str>) -> Result<MakeTlsConnector> {
    let default = if root == Some("system") {
        "verify-full"
    } else {
        "prefer"
    };
    let (needed, checks_issuer, checks_name) = match mode.unwrap_or(default) {
        "disable" => (SslMode::Disable, false, false),
        "allow" | "prefer" => (SslMode::Prefer, false, false),
        "require" => (SslMode::Require, root.is_some(), false),
        "verify-ca" => (SslMode::Require, true, false),
        "verify-full" => (SslMode::Require, true, true),
        other => return Err(Error::new(format!("unknown sslmode {other:?}"))),
    };
    let is_local = |host: &Host| matches!(host, Host::Unix(_));
    let all_local = config.get_hosts().iter().all(is_local) && config.get_hostaddrs().is_empty();
    config.ssl_mode(if all_local { SslMode::Disable } else { needed });

    let failed = |error: native_tls::Error| Error::new(format!("cannot set up TLS: {error}"));
    let mut builder = TlsConnector::builder();
    builder.danger_accept_invalid_certs(!checks_issuer);
    builder.danger_accept_invalid_hostnames(!checks_name);
    let own_root = std::env::home_dir().map(|home| home.join(".postgresql/root.crt"));
    let path = match root {
        Some("system") => None,
        Some(path) => Some(PathBuf::from(path)),
        None => own_root.filter(|path| path.exists()),
    };
    match path.filter(|_| checks_issuer) {
        Some(path) => {
            let pem = std::fs::read(&path).map_err(|error| Error::about(&path, &error))?;
            builder.disable_built_in_roots(true);
            for certificate in Certificate::stack_from_pem(&pem).map_err(failed)? {
                builder.add_root_certificate(certificate);
            }
        }
        // Anyone can get a certificate for some name from a public authority.
        None => drop(builder.danger_accept_invalid_hostnames(!checks_issuer)),
    }
    Ok(MakeTlsConnector::new(builder.build().map_err(failed)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parameter_is_taken_out_of_a_url_and_unescaped() {
        let mut url = "postgresql://h/d?sslrootcert=%2Fa%20b%&user=u&xsslrootcert=c".to_owned();
        assert_eq!(take(&mut url, "sslrootcert").as_deref(), Some("/a b%"));
        assert_eq!(take(&mut url, "sslmode"), None);
        assert_eq!(url, "postgresql://h/d?user=u&xsslrootcert=c");
    }

    #[test]
    fn a_line_of_the_password_file_fits_by_value_or_star() {
        let password = |line| password_in(line, ["::1", "5432", "app", "ann"]);
        assert_eq!(
            password(r"\:\:1:*:app:ann:a\:b\\").as_deref(),
            Some(r"a:b\")
        );
        assert_eq!(password("*:*:*:bob:secret"), None);
        assert_eq!(password("*:*:*:*"), None);
    }
}
