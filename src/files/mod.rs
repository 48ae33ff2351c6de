//! Joins the readers and writers of `graph_formats` to stored graphs.

mod batch;
mod conflict;
pub mod export;
pub mod import;
mod pages;
mod record;
pub mod reply;
mod results;

use graph_formats::{Error as FileError, Position};
use graph_jsonb::Json;
use graph_model::{Checkpoint, Error, ErrorKind, Label, Props, Result};

const CONFLICT_HINT: &str = "Set the option on_conflict to \"skip\" or \"merge\".";

/// Checks that the budget has room for `props` as a `serde_json` tree, and returns that size.
fn admit_tree(props: &Props, graph: &dyn Checkpoint) -> Result<usize> {
    let bytes = Json::Object(props.object()).value_bytes();
    graph.admit(bytes).map(|()| bytes)
}

fn label_texts(labels: &[Label]) -> Vec<String> {
    labels.iter().map(|label| label.as_str().into()).collect()
}

/// Says where in the file the error lies, in its message and its DETAIL.
fn at(error: Error, position: Position) -> Error {
    match position {
        Position::Line(line) => error.with("line", line),
        Position::Offset(offset) => error.with("offset", offset),
    }
    .located(position)
}

/// Turns the writer's error about one element into an error at its position in the file.
fn in_file(error: Error, position: Position) -> Error {
    let error = match error.kind() {
        ErrorKind::InvalidRequest => error.into_kind(ErrorKind::InvalidFile),
        ErrorKind::NotFound => error
            .into_kind(ErrorKind::InvalidFile)
            .with_hint("Both ends of an edge must be in the file or already in the graph."),
        ErrorKind::ElementExists => error.with_hint(CONFLICT_HINT),
        _ => error,
    };
    at(error, position)
}

pub fn from_file_error(error: FileError) -> Error {
    match error {
        FileError::Invalid { at: place, message } => {
            at(ErrorKind::InvalidFile.error(message), place)
        }
        FileError::Limit {
            at: place,
            message,
            limit,
        } => at(
            ErrorKind::LimitExceeded.error(message).with("limit", limit),
            place,
        ),
        FileError::Request(message) => ErrorKind::InvalidRequest.error(message),
        FileError::Io(error) => match error.downcast::<FileError>() {
            Ok(inner) => from_file_error(inner),
            Err(error) if error.kind() == std::io::ErrorKind::OutOfMemory => ErrorKind::OutOfMemory
                .error("the system has no more memory for the ids of the import"),
            Err(error) => ErrorKind::InvalidFile.error(error.to_string()),
        },
        FileError::Host(error) => match error.downcast::<Error>() {
            Ok(own) => *own,
            Err(other) => ErrorKind::InvalidFile.error(other.to_string()),
        },
    }
}

/// Wraps one of our errors so that it can pass through a file reader or writer.
fn to_file_error(error: Error) -> FileError {
    FileError::Host(Box::new(error))
}
