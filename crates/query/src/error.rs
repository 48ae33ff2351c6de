//! The errors of a statement. A fault is an error in the query or in one of its values: it has an
//! openCypher class and a position in the text. An error of the graph passes through unchanged.

use std::fmt;

use graph_jsonb::BuildError;
use graph_model::ErrorKind;
use graph_model::limits::MAX_DEPTH;

pub type Result<T> = std::result::Result<T, Error>;

/// openCypher's classes of errors.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Syntax,
    Semantic,
    ParameterMissing,
    Procedure,
    Type,
    Argument,
    Arithmetic,
    EntityNotFound,
    Constraint,
}

impl Class {
    /// The class's name, and the SQLSTATE of a fault that is raised during execution.
    const fn name_and_sqlstate(self) -> (&'static str, &'static str) {
        match self {
            Self::Syntax => ("SyntaxError", "22023"),
            Self::Semantic => ("SemanticError", "22000"),
            Self::ParameterMissing => ("ParameterMissing", "22023"),
            Self::Procedure => ("ProcedureError", "22000"),
            Self::Type => ("TypeError", "22000"),
            Self::Argument => ("ArgumentError", "22023"),
            Self::Arithmetic => ("ArithmeticError", "22003"),
            Self::EntityNotFound => ("EntityNotFound", "22000"),
            Self::Constraint => ("ConstraintVerificationFailed", "23503"),
        }
    }

    /// Makes a fault of this class. A message may quote the query or a value, so a very long one is
    /// cut short.
    pub fn error(self, message: impl Into<String>) -> Error {
        const MAX_BYTES: usize = 4096;
        let mut message = message.into();
        if message.len() > MAX_BYTES {
            message = format!("{}...", &message[..message.floor_char_boundary(MAX_BYTES)]);
        }
        Error(Box::new(Cause::Query(Fault {
            class: self,
            message,
            hint: None,
            offset: None,
            position: (1, 1),
            is_runtime: false,
        })))
    }
}

#[derive(Debug, Clone)]
pub struct Error(Box<Cause>);

#[derive(Debug, Clone)]
enum Cause {
    Query(Fault),
    /// A value exceeds a limit. As with a fault, only the current row is the cause.
    ValueLimit(graph_model::Error),
    Graph(graph_model::Error),
}

#[derive(Debug, Clone)]
struct Fault {
    class: Class,
    message: String,
    hint: Option<String>,
    offset: Option<usize>,
    /// The line and column of `offset`, both counted from 1.
    position: (usize, usize),
    is_runtime: bool,
}

impl Error {
    pub fn value_limit(message: String, limit: usize, hint: &str) -> Self {
        let error = ErrorKind::LimitExceeded.error(message).with("limit", limit);
        Self(Box::new(Cause::ValueLimit(error.with_hint(hint))))
    }

    fn update_fault(mut self, change: impl FnOnce(&mut Fault)) -> Self {
        if let Cause::Query(fault) = &mut *self.0 {
            change(fault);
        }
        self
    }

    /// Sets a fault's position, unless an inner expression has set it already.
    #[must_use]
    pub fn at(self, span: Span) -> Self {
        self.update_fault(|fault| fault.offset = fault.offset.or(Some(span.start as usize)))
    }

    #[must_use]
    pub fn with_hint(self, hint: impl Into<String>) -> Self {
        self.update_fault(|fault| fault.hint = Some(hint.into()))
    }

    /// Marks a fault as raised during execution, which gives it the SQLSTATE of its class.
    #[must_use]
    pub fn while_running(self) -> Self {
        self.update_fault(|fault| fault.is_runtime = true)
    }

    /// Computes a fault's line and column in the statement's text.
    #[must_use]
    pub fn with_position_in(self, text: &str) -> Self {
        self.update_fault(|fault| {
            let before = text.get(..fault.offset.unwrap_or(0)).unwrap_or(text);
            let line = before.rsplit('\n').next().unwrap_or_default();
            fault.position = (before.matches('\n').count() + 1, line.chars().count() + 1);
        })
    }

    /// Ignores a fault or a value limit, and returns any error of the graph, such as a cancel.
    pub(crate) fn ignore_fault<T: Default>(self) -> Result<T> {
        match *self.0 {
            Cause::Query(_) | Cause::ValueLimit(_) => Ok(T::default()),
            Cause::Graph(_) => Err(self),
        }
    }

    /// Whether the graph has refused to go past one of its limits, such as that of memory.
    pub fn is_limit(&self) -> bool {
        matches!(&*self.0, Cause::Graph(error) if error.kind() == ErrorKind::LimitExceeded)
    }

    /// Whether the row executor might not meet an error that the chunked engine has: a fault in a row
    /// that it never gets to, the memory limit, or damage to the cache.
    pub fn may_be_spurious(&self) -> bool {
        match &*self.0 {
            Cause::Query(_) | Cause::ValueLimit(_) => true,
            Cause::Graph(error) => {
                matches!(
                    error.kind(),
                    ErrorKind::LimitExceeded | ErrorKind::DataCorrupted
                )
            }
        }
    }

    pub fn sqlstate(&self) -> &'static str {
        match &*self.0 {
            Cause::Query(fault) if fault.is_runtime => fault.class.name_and_sqlstate().1,
            Cause::Query(_) => "42601",
            Cause::Graph(error) | Cause::ValueLimit(error) => error.kind().sqlstate(),
        }
    }
}

impl From<Error> for graph_model::Error {
    fn from(error: Error) -> Self {
        let sqlstate = error.sqlstate();
        let fault = match *error.0 {
            Cause::Query(fault) => fault,
            Cause::Graph(error) | Cause::ValueLimit(error) => return error,
        };
        let (name, (line, column)) = (fault.class.name_and_sqlstate().0, fault.position);
        let error = ErrorKind::Cypher { name, sqlstate }
            .error(fault.message)
            .located(format_args!("line {line}, column {column}"))
            .with("line", line)
            .with("column", column);
        match fault.hint {
            Some(hint) => error.with_hint(hint),
            None => error,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        graph_model::Error::from(self.clone()).fmt(f)
    }
}

impl std::error::Error for Error {}

impl From<graph_model::Error> for Error {
    fn from(error: graph_model::Error) -> Self {
        Self(Box::new(Cause::Graph(error)))
    }
}

impl From<BuildError> for Error {
    fn from(error: BuildError) -> Self {
        graph_model::Error::from(error).into()
    }
}

/// A range of bytes in the query.
///
/// All spans are equal, so that two expressions are equal wherever they were written.
#[derive(Debug, Clone, Copy, Default)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn of(self, text: &str) -> &str {
        text.get(self.start as usize..self.end as usize)
            .unwrap_or_default()
    }

    pub fn syntax(self, message: impl Into<String>) -> Error {
        Class::Syntax.error(message).at(self)
    }

    pub fn unsupported(self, what: &str) -> Error {
        self.syntax(format!("{what} is not supported"))
            .with_hint("graph.cypher_compatibility() lists what is supported.")
    }
}

impl PartialEq for Span {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Span {}

impl std::hash::Hash for Span {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}

pub fn too_deep(what: &str) -> Error {
    let message = format!("more than {MAX_DEPTH} levels of nesting in {what}");
    Error::value_limit(message, MAX_DEPTH, "Nest less deeply.")
}

/// It is no fault of one row, so nothing tries the statement again.
pub(crate) fn too_many_rows() -> Error {
    let (name, sqlstate) = Class::Arithmetic.name_and_sqlstate();
    let message = "the number of matches is too large for an integer";
    ErrorKind::Cypher { name, sqlstate }.error(message).into()
}

impl From<graph_value::Error> for Error {
    #[cold]
    fn from(error: graph_value::Error) -> Self {
        match error {
            graph_value::Error::Type(message) => Class::Type.error(message),
            graph_value::Error::Argument(message) => Class::Argument.error(message),
            graph_value::Error::Arithmetic(message) => Class::Arithmetic.error(message),
        }
    }
}
