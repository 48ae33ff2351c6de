//! Builds the ResponseMessage that answers a request.

use serde_json::{Value, json};

use super::Item;
use crate::tinkerpop::typed::tagged;
use crate::tinkerpop::{Typed, Version, graphson};
use crate::{InterruptCheck, Result};

/// Gremlin Server's codes for a request that failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Malformed = 498,
    InvalidArguments = 499,
    ServerError = 500,
}

/// Why a request cannot be run.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Refusal {
    pub status: Status,
    pub message: String,
}

impl Refusal {
    pub(super) fn malformed(message: impl Into<String>) -> Self {
        Self {
            status: Status::Malformed,
            message: message.into(),
        }
    }

    /// `what` is the subject of "is not supported".
    pub(super) fn unsupported(what: impl std::fmt::Display) -> Self {
        Self {
            status: Status::InvalidArguments,
            message: format!("{what} is not supported"),
        }
    }
}

/// What a response takes from its request.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Reply {
    pub version: Version,
    pub request_id: Option<String>,
}

impl Reply {
    /// Drivers expect each result of bytecode inside a traverser, which version 1 lacks.
    pub fn traverser(&self, item: &Item, check_interrupts: InterruptCheck) -> Result<Value> {
        let value = item.encode(self.version, check_interrupts)?;
        if self.version == Version::V1 {
            return Ok(value);
        }
        let content = json!({"bulk": self.encode(&Typed::Long(1))});
        Ok(tagged("g:Traverser", with(content, "value", value)))
    }

    pub fn error(&self, status: Status, message: &str) -> Value {
        self.message(status as u16, message, Value::Null)
    }

    /// Answers with results that are already encoded.
    pub fn success(&self, items: Vec<Value>) -> Value {
        let data = if self.version == Version::V3 {
            tagged("g:List", Value::Array(items))
        } else {
            Value::Array(items)
        };
        self.message(200, "", data)
    }

    /// The keys that lead to the array of results in a [`success`](Self::success).
    pub fn path_to_results(&self) -> &'static [&'static str] {
        match self.version {
            Version::V3 => &["result", "data", "@value"],
            Version::V1 | Version::V2 => &["result", "data"],
        }
    }

    fn message(&self, code: u16, message: &str, data: Value) -> Value {
        let empty = self.encode(&Typed::Map(Vec::new()));
        let head = json!({
            "requestId": self.request_id,
            "status": {"code": code, "message": message, "attributes": empty},
        });
        with(head, "result", with(json!({"meta": empty}), "data", data))
    }

    fn encode(&self, value: &Typed) -> Value {
        graphson::encode(value, self.version, &mut |_| ())
    }
}

/// Adds a member without the copy that `json!` would make of it.
fn with(mut object: Value, key: &str, value: Value) -> Value {
    if let Some(members) = object.as_object_mut() {
        members.insert(key.to_owned(), value);
    }
    object
}
