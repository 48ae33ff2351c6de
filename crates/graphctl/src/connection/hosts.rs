//! The servers that the parameters `host`, `hostaddr` and `port` list.

use std::fmt;
use std::net::IpAddr;
use std::path::Path;

use super::parameters::Parameters;
use crate::error::{Error, Result};

const DEFAULT_PORT: u16 = 5432;

#[derive(Clone)]
pub struct Host {
    /// A name, an address or the folder of a socket. It is missing only beside an `address`.
    pub name: Option<String>,
    /// Where to connect, whatever the name resolves to.
    pub address: Option<IpAddr>,
    pub port: u16,
}

/// The default folder of the socket. libpq has it built in, and differently in each distribution.
fn default_socket_folder() -> &'static str {
    const PACKAGED: &str = "/var/run/postgresql";
    if Path::new(PACKAGED).is_dir() {
        PACKAGED
    } else {
        "/tmp"
    }
}

impl Host {
    pub fn all(parameters: &Parameters) -> Result<Vec<Self>> {
        let [names, addresses, mut ports] =
            ["host", "hostaddr", "port"].map(|keyword| parameters.list(keyword));
        let count = names.len().max(addresses.len()).max(1);
        if let [port] = ports[..] {
            ports = vec![port; count];
        }
        for (keyword, list) in [("host", &names), ("hostaddr", &addresses), ("port", &ports)] {
            if !list.is_empty() && list.len() != count {
                let message = format!("{keyword} has {} values for {count} hosts", list.len());
                return Err(Error::new(message));
            }
        }
        let host = |index: usize| {
            let [name, address, port] = [&names, &addresses, &ports]
                .map(|list| list.get(index).copied().filter(|item| !item.is_empty()));
            if let Some(name) = name.filter(|name| name.starts_with('@')) {
                let message = format!("host {name:?}: abstract sockets are not supported");
                return Err(Error::new(message));
            }
            let address = address.map(|text| parameters.parse("hostaddr", text));
            let name = name.or(address.is_none().then(default_socket_folder));
            Ok(Self {
                name: name.map(Into::into),
                address: address.transpose()?,
                port: port.map_or(Ok(DEFAULT_PORT), |text| parameters.parse("port", text))?,
            })
        };
        (0..count).map(host).collect()
    }

    pub fn is_socket(&self) -> bool {
        self.address.is_none() && self.name.as_ref().is_some_and(|name| name.starts_with('/'))
    }

    pub fn name_or_address(&self) -> String {
        let address = || self.address.map(|address| address.to_string());
        self.name.clone().or_else(address).unwrap_or_default()
    }

    /// The host's name in the password file.
    pub fn password_key(&self) -> String {
        match self.name_or_address() {
            name if name == default_socket_folder() => "localhost".into(),
            name => name,
        }
    }
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name_or_address();
        match self.address.map(|address| address.to_string()) {
            Some(address) if address != name => write!(f, "{name} ({address})")?,
            _ => f.write_str(&name)?,
        }
        write!(f, ", port {}", self.port)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hosts(text: &str, variables: &[(&str, &str)]) -> Result<Vec<Host>> {
        let environment = |name: &str| {
            let found = variables.iter().find(|variable| variable.0 == name);
            found.map(|variable| variable.1.to_owned())
        };
        Host::all(&Parameters::new(text, &environment, None)?)
    }

    #[test]
    fn what_is_left_out_comes_from_the_environment_and_what_is_empty_is_the_default() {
        let socket = format!("{}, port 5432", default_socket_folder());
        let variables = [("PGHOST", "env"), ("PGPORT", "7")];
        for (text, expected) in [
            ("app", "env, port 7"),
            ("postgresql://a/app", "a, port 7"),
            ("postgresql://a:1/app?port=2", "a, port 2"),
            ("postgresql://a:1,b", "a, port 1; b, port 5432"),
            ("host=a,b", "a, port 7; b, port 7"),
            ("hostaddr=::1", "env (::1), port 7"),
            ("host='' hostaddr=::1", "::1, port 7"),
            ("host='' port=''", &socket),
        ] {
            let shown = hosts(text, &variables).unwrap();
            let shown: Vec<_> = shown.iter().map(Host::to_string).collect();
            assert_eq!(shown.join("; "), expected, "{text}");
        }
        let default = &hosts("", &[]).unwrap()[0];
        assert_eq!(default.to_string(), socket);
        assert_eq!(default.password_key(), "localhost");
    }

    #[test]
    fn lists_must_agree_in_length() {
        for text in ["host=a port=1,2", "host=a,b hostaddr=::1", "port=1,2"] {
            assert!(hosts(text, &[]).is_err(), "{text}");
        }
    }
}
