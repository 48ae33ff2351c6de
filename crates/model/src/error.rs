//! The one error type, and the name, SQLSTATE and default remedy of each kind.

use std::fmt;

use graph_jsonb::BuildError;
use serde_json::{Map, Value};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ErrorKind {
    MutationConflict,
    NotFound,
    ElementTooLarge,
    MutationTooLarge,
    InvalidEnvelope,
    InvalidVertexLabels,
    InvalidRequest,
    InvalidQuery,
    InvalidCursor,
    InvalidFile,
    ElementExists,
    GraphExists,
    UniqueViolation,
    PermissionDenied,
    LimitExceeded,
    OutOfMemory,
    WrongShard,
    SerializationFailure,
    FeatureNotSupported,
    DataCorrupted,
    /// A fault of a Cypher statement, under the name that openCypher gives it.
    Cypher {
        name: &'static str,
        sqlstate: &'static str,
    },
}

impl ErrorKind {
    /// The kind's name, its SQLSTATE, and the hint of an error that gives no better one.
    const fn definition(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::MutationConflict => (
                "graph_mutation_conflict",
                "PT409",
                "Read the element again, and retry with its current rev.",
            ),
            Self::Cypher { name, sqlstate } => (name, sqlstate, "Correct the query."),
            Self::NotFound => ("not_found", "PT404", "Check the id and the element's type."),
            Self::ElementTooLarge => (
                "graph_element_too_large",
                "PT413",
                "Store less, or have a superuser raise graph.max_element_bytes.",
            ),
            Self::MutationTooLarge => (
                "graph_mutation_too_large",
                "PT413",
                "Send several smaller batches in one transaction.",
            ),
            Self::InvalidEnvelope => (
                "invalid_graph_envelope",
                "22023",
                "An envelope is an object with \"type\": \"graph\".",
            ),
            Self::InvalidVertexLabels => (
                "invalid_vertex_labels",
                "22023",
                "Give the vertex at least one label that is not blank.",
            ),
            Self::InvalidRequest => ("invalid_request", "22023", "Correct the request."),
            Self::InvalidQuery => ("invalid_query", "22023", "Correct the query."),
            Self::InvalidCursor => (
                "invalid_cursor",
                "22023",
                "Pass the cursor of the previous page with the same arguments, or NULL to start again.",
            ),
            Self::InvalidFile => (
                "invalid_file",
                "22023",
                "Correct the file, or name its format and encoding. Nothing was imported.",
            ),
            Self::ElementExists => (
                "graph_element_exists",
                "23505",
                "Choose another id, or change the element with set_vertex_props or set_edge_props.",
            ),
            Self::GraphExists => (
                "graph_exists",
                "23505",
                "Choose another alias, or pass if_not_exists => true.",
            ),
            Self::UniqueViolation => (
                "unique_violation",
                "23505",
                "Change or delete one of the two elements.",
            ),
            Self::PermissionDenied => (
                "permission_denied",
                "42501",
                "The graph's owner can give access with graph.grant.",
            ),
            Self::LimitExceeded => ("limit_exceeded", "54000", "Stay within the limit."),
            Self::OutOfMemory => (
                "out_of_memory",
                "53200",
                "Ask for less, or give the server more memory.",
            ),
            Self::WrongShard => (
                "wrong_shard",
                "PT421",
                "Ask the router for the session's shard with graph.locate.",
            ),
            Self::SerializationFailure => (
                "serialization_failure",
                "40001",
                "Retry the whole transaction.",
            ),
            Self::FeatureNotSupported => ("feature_not_supported", "0A000", "See the manual."),
            Self::DataCorrupted => (
                "data_corrupted",
                "XX001",
                "The extension's tables were changed directly. Run graph.check on the graph.",
            ),
        }
    }

    pub const fn name(self) -> &'static str {
        self.definition().0
    }

    pub const fn sqlstate(self) -> &'static str {
        self.definition().1
    }

    pub fn error(self, message: impl Into<String>) -> Error {
        Error(Box::new(Report {
            kind: self,
            message: message.into(),
            hint: None,
            detail: Map::new(),
        }))
    }
}

#[derive(Debug, Clone)]
pub struct Error(Box<Report>);

#[derive(Debug, Clone)]
struct Report {
    kind: ErrorKind,
    message: String,
    hint: Option<String>,
    detail: Map<String, Value>,
}

impl Error {
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Adds a key to the error's DETAIL.
    #[must_use]
    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.0.detail.insert(key.to_owned(), value.into());
        self
    }

    #[must_use]
    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// Says where in the request the error lies, after the message.
    #[must_use]
    pub fn located(mut self, place: impl fmt::Display) -> Self {
        self.0.message = format!("{} ({place})", self.0.message);
        self
    }

    /// Names the operation of a batch that failed.
    #[must_use]
    pub fn at_operation(self, index: usize) -> Self {
        self.located(format_args!("operation {index}"))
            .with("op_index", index)
    }

    /// Undoes `at_operation`, for a batch that the user did not write.
    #[must_use]
    pub fn without_operation(mut self) -> Self {
        if let Some(index) = self.0.detail.remove("op_index")
            && let Some(rest) = self
                .0
                .message
                .strip_suffix(&format!(" (operation {index})"))
        {
            self.0.message = rest.to_owned();
        }
        self
    }

    /// The same message and DETAIL under another name, with that name's hint.
    #[must_use]
    pub fn into_kind(mut self, kind: ErrorKind) -> Self {
        (self.0.kind, self.0.hint) = (kind, None);
        self
    }

    pub fn operation(&self) -> Option<usize> {
        usize::try_from(self.0.detail.get("op_index")?.as_u64()?).ok()
    }

    pub fn hint(&self) -> &str {
        self.0.hint.as_deref().unwrap_or(self.0.kind.definition().2)
    }

    /// The JSON object that goes into DETAIL.
    pub fn detail(&self) -> Value {
        let mut detail = self.0.detail.clone();
        detail.insert("error".to_owned(), self.0.kind.name().into());
        Value::Object(detail)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.0.kind.name(), self.0.message)
    }
}

impl std::error::Error for Error {}

impl From<BuildError> for Error {
    fn from(error: BuildError) -> Self {
        match error {
            BuildError::TooLarge => ErrorKind::LimitExceeded
                .error(error.to_string())
                .with("limit", graph_jsonb::MAX_BYTES)
                .with_hint("Ask for fewer elements at a time."),
            _ => ErrorKind::InvalidRequest.error(error.to_string()),
        }
    }
}

/// A user's text for a message: in quotes, escaped, and cut short if it is long.
pub fn quoted(text: &str) -> String {
    const SHOWN: usize = 128;
    let shown = &text[..text.floor_char_boundary(SHOWN)];
    let ellipsis = if shown.len() < text.len() { "..." } else { "" };
    format!("{}{ellipsis}", Value::from(shown))
}
