//! Gremlin bytecode, and the results of step queries in GraphSON.

use graph_formats::Format;
use graph_formats::tinkerpop::gremlin::{self as messages, Item, Reply, Status};
use graph_jsonb::{Json, Jsonb};
use graph_model::{ErrorKind, GraphName, Result, quoted};
use graph_traversal::steps::Query;
use serde_json::Value;

use super::arguments::small_json;
use super::graph_name;
use crate::cache;
use crate::files::{answers, from_file_error};
use crate::pg::call::Call;
use crate::pg::entry::sql_functions;
use crate::store::graph::Graph;
use crate::store::read::Reader;

sql_functions!(gremlin);

/// A fault of the traversal is an answer, as a driver expects. Any other is raised.
fn gremlin(call: &Call) -> Result<Jsonb> {
    let (name, request) = (graph_name(call, 2)?, call.required(1, "request")?.jsonb());
    let (graph, reader) = Reader::open(&name)?;
    let messages::Request { reply, query } = messages::parse(&small_json(&request, "request")?);
    let response = match query {
        Err(refusal) => reply.error(refusal.status, &refusal.message),
        Ok(query) => {
            let query = Jsonb::new(&query)?;
            match run(&graph, &reader, query.view(), |item| reply.traverser(item)) {
                Ok(traversers) => reply.success(traversers),
                Err(error) if error.kind() == ErrorKind::InvalidQuery => {
                    reply.error(Status::InvalidArguments, &error.to_string())
                }
                Err(error) => return Err(error),
            }
        }
    };
    Ok(Jsonb::new(&response)?)
}

pub(super) fn query_as_graphson(name: &GraphName, query: Json<'_>, format: &str) -> Result<Jsonb> {
    let graphson = format.parse::<Format>().ok().filter(|at| !at.is_binary());
    let Some(version) = graphson.and_then(Format::version) else {
        return Err(ErrorKind::InvalidRequest
            .error(format!("unknown format {}", quoted(format)))
            .with_hint("The formats are json, graphson-1, graphson-2 and graphson-3."));
    };
    let (graph, reader) = Reader::open(name)?;
    let results = run(&graph, &reader, query, |item| item.encode(version))?;
    let reply = Reply {
        version,
        request_id: None,
    };
    Ok(Jsonb::new(&reply.success(results))?)
}

fn run(
    graph: &Graph,
    reader: &Reader,
    query: Json<'_>,
    encode: impl Fn(&Item) -> graph_formats::Result<Value>,
) -> Result<Vec<Value>> {
    let query = Query::parse(query)?;
    let results = cache::read(graph, reader, |graph| query.run(graph))?;
    let encoded = |answer| encode(&answers::item(&answer, reader)?).map_err(from_file_error);
    results.into_iter().map(encoded).collect()
}
