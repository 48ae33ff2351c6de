//! Gremlin bytecode, and the results of step queries in GraphSON.

use graph_formats::Format;
use graph_formats::tinkerpop::gremlin::{self as messages, Reply, Status};
use graph_gremlin::{Query, QueryResult};
use graph_jsonb::{Json, Jsonb};
use graph_model::{Checkpoint, ErrorKind, GraphName, Result, quoted};

use super::arguments::small_json;
use super::graph_name;
use crate::cache;
use crate::files::reply::success;
use crate::pg::call::Call;
use crate::pg::entry::sql_functions;
use crate::store::graph::Graph;
use crate::store::read::Reader;
use crate::store::source::StoredSource;

sql_functions!(gremlin);

/// A fault of the traversal is an answer, as a driver expects. Any other is raised.
fn gremlin(call: &Call) -> Result<Jsonb> {
    let (name, request) = (graph_name(call, 2)?, call.required(1, "request")?.jsonb());
    let (graph, reader) = Reader::open(&name)?;
    let request = small_json(&request, "request")?;
    reader.checkpoint()?;
    let messages::Request { reply, query } = messages::parse(&request);
    drop(request);
    reader.checkpoint()?;
    let refuse = |status, message: &str| Ok(Jsonb::new(&reply.error(status, message))?);
    let query = match query {
        Ok(query) => Jsonb::new(&query)?,
        Err(refusal) => return refuse(refusal.status, &refusal.message),
    };
    match run(&graph, &reader, query.view()) {
        Ok(answers) => success(
            &reply,
            answers,
            &StoredSource::new(&graph, &reader),
            |item, check_interrupts| reply.traverser(item, check_interrupts),
        ),
        Err(error) if error.kind() == ErrorKind::InvalidQuery => {
            refuse(Status::InvalidArguments, &error.to_string())
        }
        Err(error) => Err(error),
    }
}

pub(super) fn query_as_graphson(name: &GraphName, query: Json<'_>, format: &str) -> Result<Jsonb> {
    let graphson = format.parse::<Format>().ok().filter(|at| !at.is_binary());
    let Some(version) = graphson.and_then(Format::version) else {
        return Err(ErrorKind::InvalidRequest
            .error(format!("unknown format {}", quoted(format)))
            .with_hint("The formats are json, graphson-1, graphson-2 and graphson-3."));
    };
    let (graph, reader) = Reader::open(name)?;
    let answers = run(&graph, &reader, query)?;
    let reply = Reply {
        version,
        request_id: None,
    };
    success(
        &reply,
        answers,
        &StoredSource::new(&graph, &reader),
        |item, check_interrupts| item.encode(version, check_interrupts),
    )
}

pub(super) fn run(graph: &Graph, reader: &Reader, query: Json<'_>) -> Result<Vec<QueryResult>> {
    let query = Query::parse(query, &|| reader.checkpoint())?;
    cache::with_source(graph, reader, |graph| query.run(graph))
}
