//! The connection service files, which give a name to a set of parameters.

use std::path::{Path, PathBuf};

use super::conninfo::{Environment, Pairs};
use crate::error::{Error, Result};

/// Where Debian's and Red Hat's builds of libpq look for the system's file.
const SYSTEM_FOLDERS: [&str; 2] = ["/etc/postgresql-common", "/etc/sysconfig/pgsql"];

/// The service's parameters, from the user's file or else the system's. Of two with one keyword,
/// the earlier counts.
pub fn find(name: &str, own_file: Option<PathBuf>, environment: Environment) -> Result<Pairs> {
    let named = environment("PGSERVICEFILE").map(PathBuf::from);
    let own = named.or(own_file.filter(|path| path.exists()));
    let folders = match environment("PGSYSCONFDIR") {
        Some(folder) => vec![folder],
        None => SYSTEM_FOLDERS.map(String::from).into(),
    };
    let system = (folders.iter()).map(|folder| Path::new(folder).join("pg_service.conf"));
    for path in own.into_iter().chain(system.filter(|path| path.exists())) {
        if let Some(pairs) = section(&path, name)? {
            return Ok(pairs);
        }
    }
    Err(Error::with_hint(
        format!("the service {name:?} is not defined"),
        "Define it in ~/.pg_service.conf, or name its file in PGSERVICEFILE.",
    ))
}

fn section(path: &Path, name: &str) -> Result<Option<Pairs>> {
    let file = std::fs::read(path).map_err(|error| Error::about(path, &error))?;
    let (file, heading) = (String::from_utf8_lossy(&file), format!("[{name}]"));
    let mut lines = (1..).zip(file.lines().map(str::trim_ascii));
    if !lines.any(|(_, line)| line.starts_with(&heading)) {
        return Ok(None);
    }
    let lines = lines.take_while(|(_, line)| !line.starts_with('['));
    let settings = lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
    let pair = |(number, line): (usize, &str)| {
        let problem = match line.split_once('=') {
            _ if line.starts_with("ldap") => "LDAP is not supported",
            Some(("service", _)) => "a service cannot name another",
            Some((keyword, value)) => return Ok((keyword.into(), value.into())),
            None => "expected keyword=value",
        };
        let path = path.display();
        Err(Error::new(format!("{path}: line {number}: {problem}")))
    };
    settings.map(pair).collect::<Result<_>>().map(Some)
}
