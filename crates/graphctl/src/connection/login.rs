//! Logs in at one address, and finds out whether its server is of the kind that is wanted.

use std::error::Error as _;
use std::sync::mpsc;
use std::time::Duration;
use std::{io, thread};

use postgres::config::SslMode;
use postgres::error::SqlState;
use postgres::{Client, Config, NoTls, SimpleQueryMessage};

use super::tls::Tls;

/// A value of `target_session_attrs`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TargetSessionAttrs {
    Any,
    ReadWrite,
    ReadOnly,
    Primary,
    Standby,
}

pub enum Failure {
    /// Why the next address is to be tried.
    Unavailable(String),
    /// The server has refused the login, and no other is asked.
    Refused(postgres::Error),
}

impl From<postgres::Error> for Failure {
    fn from(error: postgres::Error) -> Self {
        let is_unreachable = error.source().is_some_and(|cause| cause.is::<io::Error>());
        let is_down = error.is_closed() || error.code() == Some(&SqlState::CANNOT_CONNECT_NOW);
        if is_unreachable || is_down {
            Self::Unavailable(crate::error::describe(&error))
        } else {
            Self::Refused(error)
        }
    }
}

pub struct Login {
    pub config: Config,
    pub tls: Option<Tls>,
    pub wanted: TargetSessionAttrs,
}

impl Login {
    /// Logs in within a time limit. The driver's own limit ends when the socket is open, though the
    /// server may never answer.
    pub fn within(self, limit: Option<Duration>) -> Result<Client, Failure> {
        let Some(limit) = limit else {
            return self.run();
        };
        let (sender, outcome) = mpsc::channel();
        thread::spawn(move || drop(sender.send(self.run())));
        let late = |_| Failure::Unavailable("no answer within connect_timeout".into());
        outcome.recv_timeout(limit).map_err(late)?
    }

    fn run(mut self) -> Result<Client, Failure> {
        let mut client = self.connect()?;
        match self.mismatch(&mut client)? {
            Some(found) => Err(Failure::Unavailable(format!(
                "the server is {found}, which target_session_attrs rules out"
            ))),
            None => Ok(client),
        }
    }

    fn connect(&mut self) -> Result<Client, postgres::Error> {
        let Some(tls) = &self.tls else {
            return self.config.ssl_mode(SslMode::Disable).connect(NoTls);
        };
        let mut attempt = |mode| self.config.ssl_mode(mode).connect(tls.connector.clone());
        match (attempt(tls.attempts.0), tls.attempts.1) {
            (Err(first), Some(mode)) if may_depend_on_tls(&first) => {
                // A wrong password says more than that the other way is not allowed.
                attempt(mode).map_err(|second| match may_depend_on_tls(&second) {
                    true => first,
                    false => second,
                })
            }
            (outcome, _) => outcome,
        }
    }

    /// What the server is, if that is not what is wanted.
    fn mismatch(&self, client: &mut Client) -> Result<Option<&'static str>, postgres::Error> {
        const IS_READ_ONLY: &str = "SHOW transaction_read_only";
        const IS_STANDBY: &str = "SELECT pg_catalog.pg_is_in_recovery()";
        let (query, answer, otherwise) = match self.wanted {
            TargetSessionAttrs::Any => return Ok(None),
            TargetSessionAttrs::ReadWrite => (IS_READ_ONLY, "off", "read-only"),
            TargetSessionAttrs::ReadOnly => (IS_READ_ONLY, "on", "not read-only"),
            TargetSessionAttrs::Primary => (IS_STANDBY, "f", "a standby"),
            TargetSessionAttrs::Standby => (IS_STANDBY, "t", "not a standby"),
        };
        let fits = client.simple_query(query)?.iter().any(
            |message| matches!(message, SimpleQueryMessage::Row(row) if row.get(0) == Some(answer)),
        );
        Ok((!fits).then_some(otherwise))
    }
}

/// Whether the error may go away with or without TLS: a failed handshake, or no fitting line in
/// `pg_hba.conf`.
fn may_depend_on_tls(error: &postgres::Error) -> bool {
    error.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION)
        || (error.source()).is_some_and(|cause| cause.is::<native_tls::Error>())
}
