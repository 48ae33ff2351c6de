//! Hosts the Cypher engine on stored graphs, and in `tables` on the table graph.

mod procedures;
mod request;
mod schema;
mod statistics;
mod stored;
pub mod tables;
mod write;

use std::cell::RefCell;
use std::rc::Rc;

use graph_cypher::{Statement, StatementCache};
use graph_model::{GraphName, GraphRead, Result};

use crate::pg::snapshot::{self, Snapshot};
use crate::settings;
use crate::store::catalog;
use crate::store::graph::Graph;
use crate::store::read::Reader;
use procedures::SqlFunctions;
pub use request::{Emit, Request};

thread_local! {
    static STATEMENTS: RefCell<StatementCache> = RefCell::default();
}

pub fn run(name: &GraphName, request: &Request<'_>, emit: &mut Emit<'_>) -> Result<()> {
    let (graph, reader) = open(name)?;
    let functions = SqlFunctions::new();
    match &*prepare(request.text, &functions, &reader)? {
        Statement::Schema(command) => {
            drop(reader);
            schema::run(name, command)
        }
        Statement::Query(query) if query.writes() => {
            drop(reader);
            write::run(name, request, query, &functions, emit)
        }
        Statement::Query(query) => stored::with_graph(&graph, &reader, |stored| {
            query.read(
                request.execution(stored, graph.options.has_free_labels(), &functions),
                emit,
            )
        }),
    }
}

pub fn explain(name: &GraphName, text: &str) -> Result<String> {
    let (graph, reader) = open(name)?;
    let statement = prepare(text, &SqlFunctions::new(), &reader)?;
    stored::with_graph(&graph, &reader, |stored| statement.explain(stored))
}

/// One SQL statement may make several calls, and each sees what those before it wrote.
fn open(name: &GraphName) -> Result<(Graph, Reader)> {
    let snapshot = snapshot::with_own_writes(Snapshot::statement);
    let graph = catalog::open(name, &snapshot)?;
    let reader = Reader::new(graph.key, snapshot)?;
    Ok((graph, reader))
}

fn prepare(text: &str, functions: &SqlFunctions, watch: &dyn GraphRead) -> Result<Rc<Statement>> {
    let optimize = settings::cypher_optimizer_is_on();
    if optimize && let Some(statement) = STATEMENTS.with_borrow_mut(|cache| cache.get(text)) {
        return Ok(statement);
    }
    let statement = Rc::new(Statement::prepare(text, optimize, functions, watch)?);
    if optimize {
        STATEMENTS.with_borrow_mut(|cache| cache.put(text, &statement));
    }
    Ok(statement)
}
