//! libpq's connection parameters: from the string, else from the service, else from the environment.
//!
//! A parameter that is not honoured is refused, so that none can be believed to be in force.

use std::collections::HashMap;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use super::conninfo::{self, Environment};
use super::service;
use crate::error::{Error, Result};

enum Support {
    /// The parameter is honoured.
    Read,
    /// Whatever its value is, it changes neither where nor how safely one connects.
    NoEffect,
    /// These values ask for what is done anyway, and others are refused.
    Only(&'static [&'static str]),
}
use Support::{NoEffect, Only, Read};

/// Each keyword of libpq 18, with its variable.
#[rustfmt::skip]
const KEYWORDS: &[(&str, Option<&str>, Support)] = &[
    ("application_name", Some("PGAPPNAME"), Read),
    ("channel_binding", Some("PGCHANNELBINDING"), Read),
    ("client_encoding", Some("PGCLIENTENCODING"), NoEffect),
    ("connect_timeout", Some("PGCONNECT_TIMEOUT"), Read),
    ("dbname", Some("PGDATABASE"), Read),
    ("fallback_application_name", None, Read),
    ("gssdelegation", Some("PGGSSDELEGATION"), NoEffect),
    ("gssencmode", Some("PGGSSENCMODE"), Only(&["disable", "prefer"])),
    ("gsslib", Some("PGGSSLIB"), NoEffect),
    ("host", Some("PGHOST"), Read),
    ("hostaddr", Some("PGHOSTADDR"), Read),
    ("keepalives", None, Read),
    ("keepalives_count", None, Read),
    ("keepalives_idle", None, Read),
    ("keepalives_interval", None, Read),
    ("krbsrvname", Some("PGKRBSRVNAME"), NoEffect),
    ("load_balance_hosts", Some("PGLOADBALANCEHOSTS"), Read),
    ("max_protocol_version", Some("PGMAXPROTOCOLVERSION"), Only(&["3.0", "3.2", "latest"])),
    ("min_protocol_version", Some("PGMINPROTOCOLVERSION"), Only(&["3.0"])),
    ("oauth_client_id", None, Only(&[])),
    ("oauth_client_secret", None, Only(&[])),
    ("oauth_issuer", None, Only(&[])),
    ("oauth_scope", None, Only(&[])),
    ("options", Some("PGOPTIONS"), Read),
    ("passfile", Some("PGPASSFILE"), Read),
    ("password", Some("PGPASSWORD"), Read),
    ("port", Some("PGPORT"), Read),
    ("replication", None, Only(&["0", "false", "no", "off"])),
    ("require_auth", Some("PGREQUIREAUTH"), Only(&[])),
    ("requirepeer", Some("PGREQUIREPEER"), Read),
    ("scram_client_key", None, Only(&[])),
    ("scram_server_key", None, Only(&[])),
    ("service", Some("PGSERVICE"), Read),
    ("ssl_max_protocol_version", Some("PGSSLMAXPROTOCOLVERSION"), Read),
    ("ssl_min_protocol_version", Some("PGSSLMINPROTOCOLVERSION"), Read),
    ("sslcert", Some("PGSSLCERT"), Read),
    ("sslcertmode", Some("PGSSLCERTMODE"), Only(&["allow", "disable"])),
    ("sslcompression", Some("PGSSLCOMPRESSION"), NoEffect),
    ("sslcrl", Some("PGSSLCRL"), Read),
    ("sslcrldir", Some("PGSSLCRLDIR"), Read),
    ("sslkey", Some("PGSSLKEY"), Read),
    ("sslkeylogfile", None, Only(&[])),
    ("sslmode", Some("PGSSLMODE"), Read),
    ("sslnegotiation", Some("PGSSLNEGOTIATION"), Read),
    ("sslpassword", None, Only(&[])),
    ("sslrootcert", Some("PGSSLROOTCERT"), Read),
    ("sslsni", Some("PGSSLSNI"), Read),
    ("target_session_attrs", Some("PGTARGETSESSIONATTRS"), Read),
    ("tcp_user_timeout", None, Read),
    ("user", Some("PGUSER"), Read),
];

#[derive(Clone)]
struct Parameter {
    value: String,
    /// The name to use in messages: the keyword, or its environment variable.
    name: &'static str,
}

#[derive(Clone)]
pub struct Parameters {
    by_keyword: HashMap<&'static str, Parameter>,
    home: Option<PathBuf>,
}

impl Parameters {
    /// `text` is the argument of `-d`.
    pub fn new(text: &str, environment: Environment, home: Option<PathBuf>) -> Result<Self> {
        let by_keyword = HashMap::new();
        let mut parameters = Self { by_keyword, home };
        for (keyword, value) in conninfo::parse(text)?.iter().rev() {
            parameters.add(keyword, value)?;
        }
        let given = parameters.by_keyword.get("service");
        let name = given.map(|given| given.value.clone());
        if let Some(name) = name.or_else(|| environment("PGSERVICE")) {
            let own_file = parameters.in_home(".pg_service.conf");
            for (keyword, value) in service::find(&name, own_file, environment)? {
                parameters.add(&keyword, &value)?;
            }
        }
        for (keyword, variable, _) in KEYWORDS {
            if let Some(name) = variable
                && let Some(value) = environment(name)
            {
                let entry = parameters.by_keyword.entry(keyword);
                entry.or_insert(Parameter { value, name });
            }
        }
        if environment("PGREQUIRESSL").is_some_and(|value| value.starts_with('1')) {
            parameters.add("sslmode", "require")?;
        }
        for (keyword, _, support) in KEYWORDS {
            if let Only(values) = support {
                parameters.allow_only(keyword, values)?;
            }
        }
        Ok(parameters)
    }

    /// Sets a parameter that has no value yet.
    fn add(&mut self, keyword: &str, value: &str) -> Result<()> {
        let (keyword, value) = match keyword {
            "requiressl" if value.starts_with('1') => ("sslmode", "require"),
            "requiressl" => ("sslmode", "prefer"),
            // The name that the Rust driver has for it.
            "keepalives_retries" => ("keepalives_count", value),
            _ => (keyword, value),
        };
        let unknown = || Error::new(format!("unknown connection parameter {keyword:?}"));
        let known = KEYWORDS.iter().find(|known| known.0 == keyword);
        let (name, value) = (known.ok_or_else(unknown)?.0, value.to_owned());
        let entry = self.by_keyword.entry(name);
        entry.or_insert(Parameter { value, name });
        Ok(())
    }

    /// The same parameters, without all that chooses a server, for this database instead.
    pub fn for_database(&self, host: &str, port: u16, database: &str) -> Result<Self> {
        let mut other = self.clone();
        for keyword in ["host", "hostaddr", "port", "dbname", "target_session_attrs"] {
            other.by_keyword.remove(keyword);
        }
        other.add("host", host)?;
        other.add("port", &port.to_string())?;
        other.add("dbname", database)?;
        Ok(other)
    }

    /// An empty value stands for the default, and still hides the service and the environment.
    pub fn text(&self, keyword: &str) -> Option<&str> {
        let value = &self.by_keyword.get(keyword)?.value;
        (!value.is_empty()).then_some(value)
    }

    /// The items of a value with commas. Each may be empty.
    pub fn list(&self, keyword: &str) -> Vec<&str> {
        let items = self.text(keyword).map(|list| list.split(',').collect());
        items.unwrap_or_default()
    }

    /// The value, or an item of its list, as a number or an address.
    pub fn parse<T: FromStr>(&self, keyword: &str, text: &str) -> Result<T> {
        let parsed = text.trim().parse();
        parsed.map_err(|_| Error::new(self.invalid(keyword, text)))
    }

    pub fn number(&self, keyword: &str) -> Result<Option<i32>> {
        let text = self.text(keyword);
        text.map(|text| self.parse(keyword, text)).transpose()
    }

    /// A number of `unit`s. One that is not positive is no time limit.
    pub fn duration(&self, keyword: &str, unit: Duration) -> Result<Option<Duration>> {
        let count = self.number(keyword)?.filter(|count| *count > 0);
        Ok(count.map(|count| unit * count.unsigned_abs()))
    }

    /// An empty value is an error: it may be a script's unset variable, meant to demand something.
    pub fn choice<T: Copy>(&self, keyword: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let Some(Parameter { value, .. }) = self.by_keyword.get(keyword) else {
            return Ok(None);
        };
        let is_meant = |name: &str| name.eq_ignore_ascii_case(value);
        if let Some((_, choice)) = choices.iter().find(|(name, _)| is_meant(name)) {
            return Ok(Some(*choice));
        }
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        let hint = format!("Its values are {}.", names.join(", "));
        Err(Error::with_hint(self.invalid(keyword, value), &hint))
    }

    /// Refuses the parameter, unless it is absent or has one of these values.
    pub fn allow_only(&self, keyword: &str, values: &[&str]) -> Result<()> {
        let Some(value) = self.text(keyword).filter(|value| !values.contains(value)) else {
            return Ok(());
        };
        let name = self.name(keyword);
        Err(match values {
            [] => Error::with_hint(format!("{name} is not supported"), "Leave it unset."),
            _ => Error::with_hint(
                format!("{name}={value} is not supported"),
                &format!("The supported values are {}.", values.join(", ")),
            ),
        })
    }

    /// The file that the parameter names, or else the `default` in the home folder.
    pub fn file(&self, keyword: &str, default: &str) -> Option<PathBuf> {
        let named = self.text(keyword).map(PathBuf::from);
        named.or_else(|| self.in_home(default))
    }

    pub fn in_home(&self, file: &str) -> Option<PathBuf> {
        Some(self.home.as_ref()?.join(file))
    }

    fn name<'a>(&self, keyword: &'a str) -> &'a str {
        let parameter = self.by_keyword.get(keyword);
        parameter.map_or(keyword, |parameter| parameter.name)
    }

    fn invalid(&self, keyword: &str, text: &str) -> String {
        format!("{} has the invalid value {text:?}", self.name(keyword))
    }
}
