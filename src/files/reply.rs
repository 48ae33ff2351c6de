//! A Gremlin response as jsonb.
//!
//! GraphSON as a tree takes twenty times the memory of its jsonb, so only one result is a tree at a
//! time, and the response is put together around the finished ones.

use graph_formats::InterruptCheck;
use graph_formats::tinkerpop::gremlin::{Item, Reply};
use graph_gremlin::QueryResult;
use graph_jsonb::{Builder, Entry, Jsonb, ToJsonb, With};
use graph_model::{GraphSource, Result};
use serde_json::Value;

use super::{from_file_error, results, to_file_error};

pub fn success(
    reply: &Reply,
    answers: Vec<QueryResult>,
    graph: &dyn GraphSource,
    encode: impl Fn(&Item, InterruptCheck) -> graph_formats::Result<Value>,
) -> Result<Jsonb> {
    let checkpoint = || graph.checkpoint();
    let check_interrupts = || checkpoint().map_err(to_file_error);
    let mut results = Vec::new();
    for answer in answers {
        let result =
            encode(&results::item(&answer, graph)?, &check_interrupts).map_err(from_file_error)?;
        results.push(Jsonb::with_checkpoints(&result, &checkpoint)?);
    }
    let (frame, path) = (reply.success(Vec::new()), reply.path_to_results());
    let response = With(|out| replacing(&frame, path, &results, out));
    Jsonb::with_checkpoints(&response, &checkpoint)
}

/// Writes `frame` with `content` in place of what is at `path`.
fn replacing(frame: &Value, path: &[&str], content: &dyn ToJsonb, out: &mut Builder) -> Entry {
    let (Some(members), [next, rest @ ..]) = (frame.as_object(), path) else {
        return content.write(out);
    };
    let members = members.iter().map(|(key, value)| {
        let write = move |out: &mut Builder| match key == next {
            true => replacing(value, rest, content, out),
            false => value.write(out),
        };
        (key, With(write))
    });
    out.object(&mut members.collect::<Vec<_>>())
}
