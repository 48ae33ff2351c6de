//! Finds a server and logs in to it by libpq's rules, so that a command reaches what psql would.

mod conninfo;
mod hosts;
mod login;
mod parameters;
mod passfile;
mod service;
mod tls;

use std::net::ToSocketAddrs;
use std::time::Duration;

use postgres::config::ChannelBinding;
use postgres::{Client, Config};
use rand::seq::SliceRandom;

use crate::error::{Error, Result};
use crate::output::tell;
use hosts::Host;
use login::{Failure, Login, TargetSessionAttrs};
use parameters::Parameters;
use passfile::PasswordFile;
use tls::Tls;

const SECOND: Duration = Duration::from_secs(1);
/// The default idle time before TCP keepalives, so that `watch` notices a server that has vanished
/// without closing the connection.
const KEEPALIVES_IDLE: Duration = Duration::from_secs(30);

/// For each value of `target_session_attrs`, what each round through the hosts looks for.
const HOST_PASSES: [(&str, &[TargetSessionAttrs]); 6] = [
    ("any", &[TargetSessionAttrs::Any]),
    ("read-write", &[TargetSessionAttrs::ReadWrite]),
    ("read-only", &[TargetSessionAttrs::ReadOnly]),
    ("primary", &[TargetSessionAttrs::Primary]),
    ("standby", &[TargetSessionAttrs::Standby]),
    (
        "prefer-standby",
        &[TargetSessionAttrs::Standby, TargetSessionAttrs::Any],
    ),
];

pub struct Server {
    parameters: Parameters,
    /// Each host with the driver's settings for it, which lack only the address.
    hosts: Vec<(Host, Config)>,
    tls: Option<Tls>,
    rounds: &'static [TargetSessionAttrs],
    is_shuffled: bool,
    timeout: Option<Duration>,
}

impl Server {
    /// `text` is a URL, `keyword=value` pairs or the name of a database.
    pub fn new(text: &str) -> Result<Self> {
        let environment = |name: &str| {
            let value = std::env::var_os(name).filter(|value| !value.is_empty())?;
            Some(value.to_string_lossy().into_owned())
        };
        Self::with(Parameters::new(text, &environment, std::env::home_dir())?)
    }

    /// Another server, reached as the same user and with the same demands of safety.
    pub fn with_address(&self, host: &str, port: u16, database: &str) -> Result<Self> {
        Self::with(self.parameters.for_database(host, port, database)?)
    }

    fn with(parameters: Parameters) -> Result<Self> {
        let (hosts, mode) = (Host::all(&parameters)?, tls::Mode::of(&parameters)?);
        let tls = match hosts.iter().all(Host::is_socket) {
            true => None,
            false => Tls::new(mode, &parameters)?,
        };
        if hosts.iter().any(Host::is_socket) {
            parameters.allow_only("requirepeer", &[])?;
        }
        let checks_name = tls.as_ref().is_some_and(|tls| tls.checks_name);
        if checks_name && hosts.iter().any(|host| host.name.is_none()) {
            return Err(Error::new("hostaddr needs a host for sslmode to verify"));
        }
        let rounds = parameters.choice("target_session_attrs", &HOST_PASSES)?;
        let orders = [("disable", false), ("random", true)];
        Ok(Self {
            hosts: with_settings(hosts, &parameters)?,
            tls,
            rounds: rounds.unwrap_or(&[TargetSessionAttrs::Any]),
            is_shuffled: parameters.choice("load_balance_hosts", &orders)? == Some(true),
            timeout: parameters.duration("connect_timeout", SECOND)?,
            parameters,
        })
    }

    pub fn connect(&self) -> Result<Client> {
        let hosts = self.in_order(self.hosts.iter());
        let mut reasons = Vec::new();
        for &wanted in self.rounds {
            reasons.clear();
            for (host, config) in &hosts {
                let addresses = self.addresses(host).unwrap_or_else(|error| {
                    reasons.push(format!("{host}: {error}"));
                    Vec::new()
                });
                for host in addresses {
                    match self.login(&host, config, wanted).within(self.timeout) {
                        Ok(client) => return Ok(client),
                        Err(Failure::Refused(error)) => return Err(Error::from(error).at(host)),
                        Err(Failure::Unavailable(why)) => reasons.push(format!("{host}: {why}")),
                    }
                }
            }
        }
        Err(Error::Unavailable(reasons.join("; ")))
    }

    fn in_order<T>(&self, items: impl Iterator<Item = T>) -> Vec<T> {
        let mut items: Vec<T> = items.collect();
        if self.is_shuffled {
            items.shuffle(&mut rand::rng());
        }
        items
    }

    /// The host once for each address that its name has.
    fn addresses(&self, host: &Host) -> std::io::Result<Vec<Host>> {
        if host.is_socket() || host.address.is_some() {
            return Ok(vec![host.clone()]);
        }
        let found = (host.name_or_address(), host.port).to_socket_addrs()?;
        Ok(self.in_order(found.map(|found| Host {
            address: Some(found.ip()),
            ..host.clone()
        })))
    }

    fn login(&self, host: &Host, config: &Config, wanted: TargetSessionAttrs) -> Login {
        let mut config = config.clone();
        config.port(host.port);
        match (host.name_or_address(), host.address) {
            (folder, None) => config.host(&folder),
            // A socket's folder is no name for TLS, and the address overrides it.
            (name, Some(address)) if name.starts_with('/') => config.host(&address.to_string()),
            (name, Some(address)) => config.host(&name).hostaddr(address),
        };
        Login {
            config,
            tls: self.tls.clone().filter(|_| !host.is_socket()),
            wanted,
        }
    }
}

/// Pairs each host with the driver's settings, which differ only in the password.
fn with_settings(hosts: Vec<Host>, parameters: &Parameters) -> Result<Vec<(Host, Config)>> {
    let user = match parameters.text("user") {
        Some(user) => user.to_owned(),
        None => whoami::username().map_err(|error| {
            Error::with_hint(format!("cannot find your name: {error}"), "Set PGUSER.")
        })?,
    };
    let database = parameters.text("dbname").unwrap_or(&user);
    let mut shared = settings(parameters)?;
    shared.user(&user).dbname(database);
    let file = parameters.file("passfile", ".pgpass");
    let file = file.filter(|_| shared.get_password().is_none());
    let file = file.as_deref().map(PasswordFile::read).unwrap_or_default();
    let with_password = |host: Host| {
        let (mut config, port) = (shared.clone(), host.port.to_string());
        if let Some(password) = file.password([&host.password_key(), &port, database, &user]) {
            config.password(password);
        }
        (host, config)
    };
    Ok(hosts.into_iter().map(with_password).collect())
}

fn settings(parameters: &Parameters) -> Result<Config> {
    let mut config = Config::new();
    config.notice_callback(|notice| tell(&notice.severity().to_lowercase(), notice.message()));
    config.ssl_negotiation(tls::negotiation(parameters)?);
    let name = parameters.text("application_name");
    let name = name.or(parameters.text("fallback_application_name"));
    config.application_name(name.unwrap_or("graphctl"));
    if let Some(password) = parameters.text("password") {
        config.password(password);
    }
    if let Some(options) = parameters.text("options") {
        config.options(options);
    }
    let bindings = [
        ("disable", ChannelBinding::Disable),
        ("prefer", ChannelBinding::Prefer),
        ("require", ChannelBinding::Require),
    ];
    if let Some(binding) = parameters.choice("channel_binding", &bindings)? {
        config.channel_binding(binding);
    }
    config.keepalives(parameters.number("keepalives")? != Some(0));
    let idle = parameters.duration("keepalives_idle", SECOND)?;
    config.keepalives_idle(idle.unwrap_or(KEEPALIVES_IDLE));
    if let Some(interval) = parameters.duration("keepalives_interval", SECOND)? {
        config.keepalives_interval(interval);
    }
    if let Some(count @ 1..) = parameters.number("keepalives_count")? {
        config.keepalives_retries(count.unsigned_abs());
    }
    if let Some(limit) = parameters.duration("tcp_user_timeout", Duration::from_millis(1))? {
        config.tcp_user_timeout(limit);
    }
    Ok(config)
}
