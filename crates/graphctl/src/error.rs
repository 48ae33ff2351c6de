//! Why a command failed.

use std::io;

use postgres::error::SqlState;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{}", describe(.0))]
    Server(#[from] postgres::Error),
    /// An error with the shard or the host that it came from.
    #[error("{0}: {1}")]
    At(String, Box<Error>),
    /// No host could be used, for these reasons.
    #[error("{0}")]
    Unavailable(String),
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Format(#[from] graph_formats::Error),
    #[error("{message}")]
    Other {
        message: String,
        hint: Option<String>,
    },
}

impl Error {
    pub fn new(message: impl Into<String>) -> Self {
        let (message, hint) = (message.into(), None);
        Self::Other { message, hint }
    }

    pub fn with_hint(message: impl Into<String>, hint: &str) -> Self {
        let (message, hint) = (message.into(), Some(hint.to_owned()));
        Self::Other { message, hint }
    }

    pub fn about(path: &std::path::Path, error: &io::Error) -> Self {
        Self::new(format!("{}: {error}", path.display()))
    }

    pub fn at(self, place: impl ToString) -> Self {
        Self::At(place.to_string(), Box::new(self))
    }

    pub fn hint(&self) -> Option<&str> {
        let not_installed = [SqlState::INVALID_SCHEMA_NAME, SqlState::UNDEFINED_TABLE];
        match self {
            Self::Server(error) if not_installed.contains(error.code()?) => {
                Some("Have a superuser run CREATE EXTENSION graph in this database.")
            }
            Self::Server(error) => error.as_db_error()?.hint(),
            Self::At(_, error) => error.hint(),
            Self::Other { hint, .. } => hint.as_deref(),
            Self::Unavailable(_) | Self::Io(_) | Self::Format(_) => None,
        }
    }

    pub fn is_wrong_shard(&self) -> bool {
        matches!(self, Self::Server(error) if error.code().map(SqlState::code) == Some("PT421"))
    }

    /// Whether the reader of our output has closed the pipe, as `head` does.
    pub fn is_closed_pipe(&self) -> bool {
        matches!(self, Self::Io(error) if error.kind() == io::ErrorKind::BrokenPipe)
    }
}

/// The server's own words, or else each cause in turn.
pub fn describe(error: &postgres::Error) -> String {
    if let Some(server) = error.as_db_error() {
        return server.message().to_owned();
    }
    match std::error::Error::source(error) {
        Some(cause) => format!("{error}: {cause}"),
        None => error.to_string(),
    }
}
