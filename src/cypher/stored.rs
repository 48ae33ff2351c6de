//! Runs a statement on a stored graph.

use std::slice;

use graph_cypher::{PendingRows, Statement};
use graph_model::source::PropertyKeys;
use graph_model::{Checkpoint, GraphName, Result};

use super::procedures::SqlFunctions;
use super::request::{Emit, Request, prepare};
use super::{schema, write};
use crate::cache;
use crate::pg::backend;
use crate::pg::snapshot::{self, Snapshot};
use crate::store::graph::Graph;
use crate::store::read::Reader;

pub fn run(name: &GraphName, request: &Request<'_>, emit: &mut Emit<'_>) -> Result<()> {
    let (graph, reader) = open(name)?;
    let functions = SqlFunctions::new();
    match &*prepare(request.text, &functions, &reader)? {
        Statement::Schema(command) => {
            drop(reader);
            schema::run(name, command)
        }
        Statement::SchemaPlan(row) => {
            let rows = PendingRows::of_plan(slice::from_ref(row));
            Ok(rows.finish(Vec::new(), &|| reader.checkpoint(), emit)?)
        }
        Statement::Query(query) if query.writes() => {
            drop(reader);
            write::run(name, request, query, &functions, emit)
        }
        Statement::Query(query) => request.with_source((&graph, &reader), query, |source| {
            Ok(query.read(request.execution(source, &functions), emit)?)
        }),
    }
}

pub fn explain(name: &GraphName, text: &str) -> Result<String> {
    let (graph, reader) = open(name)?;
    let statement = prepare(text, &SqlFunctions::new(), &reader)?;
    cache::with_columns(&graph, &reader, &PropertyKeys::ALL, |source| {
        Ok(statement.explain(source, &backend::warn)?)
    })
}

/// One SQL statement may make several calls, and each sees what those before it wrote.
fn open(name: &GraphName) -> Result<(Graph, Reader)> {
    Reader::open_at(name, snapshot::with_own_writes(Snapshot::statement))
}
