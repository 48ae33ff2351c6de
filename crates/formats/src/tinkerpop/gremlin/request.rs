//! Opens a request: finds its id, its version of GraphSON and its bytecode.

use serde_json::Value;

use super::{Refusal, Reply, steps};
use crate::tinkerpop::limits::{MAX_DEPTH, deeper_than, quoted};
use crate::tinkerpop::{Typed, Version, graphson, tag};

#[derive(Debug, Clone, PartialEq)]
pub struct Request {
    pub reply: Reply,
    /// `{"start": [...], "steps": [...]}`, or why there is no such query.
    pub query: Result<Value, Refusal>,
}

/// Reads GraphSON Bytecode, or a RequestMessage that holds it.
pub fn parse(request: &Value) -> Request {
    let id = request
        .get("requestId")
        .map(|id| tag(id).map_or(id, |(_, content)| content));
    let reply = Reply {
        version: version(request),
        request_id: id.and_then(Value::as_str).map(Into::into),
    };
    let query = graphson::decode(request)
        .map_err(Refusal::malformed)
        .and_then(|request| steps::translate(bytecode(&request)?));
    Request { reply, query }
}

fn bytecode(request: &Typed) -> Result<&Typed, Refusal> {
    let traversal = match request.get("op") {
        None => Some(request),
        Some(Typed::Text(op)) if op == "bytecode" => {
            request.get("args").and_then(|args| args.get("gremlin"))
        }
        Some(Typed::Text(op)) => {
            return Err(Refusal::unsupported(format!("the op {}", quoted(op))));
        }
        Some(_) => return Err(Refusal::malformed("the op must be a string")),
    };
    match traversal {
        Some(Typed::Tagged("g:Bytecode", content)) => Ok(content),
        _ => Err(Refusal::malformed(
            "expected a g:Bytecode, or a RequestMessage with one as its argument \"gremlin\"",
        )),
    }
}

/// On a socket the version travels as a MIME type, outside the message, and most traversals read
/// the same in versions 2 and 3. So this goes by what differs, and otherwise takes the newer.
fn version(request: &Value) -> Version {
    match request.get("mimeType").and_then(Value::as_str) {
        Some(mime) if mime.contains("gremlin-v2") => return Version::V2,
        Some(mime) if mime.contains("gremlin-v3") => return Version::V3,
        _ => {}
    }
    if deeper_than(request, MAX_DEPTH) || holds(request, &is_typed_collection) {
        return Version::V3;
    }
    // Java's driver writes a bare id, and in version 3 its arguments would be a g:Map.
    let from_java = request.get("requestId").is_some_and(Value::is_string);
    if from_java || holds(request, &has_bare_list) {
        Version::V2
    } else {
        Version::V3
    }
}

fn holds(value: &Value, test: &dyn Fn(&Value) -> bool) -> bool {
    test(value)
        || match value {
            Value::Array(items) => items.iter().any(|item| holds(item, test)),
            Value::Object(members) => members.values().any(|member| holds(member, test)),
            _ => false,
        }
}

fn is_typed_collection(value: &Value) -> bool {
    matches!(tag(value), Some(("g:List" | "g:Set" | "g:Map", _)))
}

/// Whether a predicate or a step has a list that version 3 would have typed.
fn has_bare_list(value: &Value) -> bool {
    match tag(value) {
        Some(("g:P", content)) => {
            let predicate = content.get("predicate").and_then(Value::as_str);
            matches!(predicate, Some("within" | "without"))
                && content.get("value").is_some_and(Value::is_array)
        }
        Some(("g:Bytecode", content)) => {
            let steps = content
                .get("step")
                .and_then(Value::as_array)
                .into_iter()
                .flatten();
            steps
                .filter_map(Value::as_array)
                .flatten()
                .any(Value::is_array)
        }
        _ => false,
    }
}
