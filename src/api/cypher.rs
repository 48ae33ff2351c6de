//! `cypher` and `gql`, their plans, and the list of what they support.

use graph_jsonb::{Json, Object};
use graph_model::{ErrorKind, GraphName, Result};

use crate::cypher::{self as engine, Request};
use crate::pg::call::Call;
use crate::pg::datum::{Field, Value};
use crate::pg::entry::sql_functions;
use crate::pg::rows::Rows;
use crate::settings;

sql_functions!(cypher, cypher_explain, cypher_compatibility);

fn cypher(call: &Call) -> Result<Rows> {
    let (text, document) = (
        call.required(0, "query")?.text(),
        call.optional(1).map(Field::jsonb),
    );
    let parameters = match document.as_deref().map(Json::document) {
        None | Some(Json::Null) => Object::EMPTY,
        Some(Json::Object(parameters)) => parameters,
        Some(other) => {
            return Err(ErrorKind::InvalidRequest
                .error(format!("params must be an object, not {}", other.kind())));
        }
    };
    let request = Request {
        graph: stored_graph(call, 3)?,
        text: &text,
        parameters,
        hydrate: call.optional(2).is_none_or(Field::boolean),
    };
    let mut rows = Rows::new(call);
    engine::run(&request, &mut |row| {
        rows.push(&[Value::Jsonb(row.as_bytes())]);
        Ok(())
    })?;
    Ok(rows)
}

fn cypher_explain(call: &Call) -> Result<String> {
    let text = call.required(0, "query")?.text();
    engine::explain(&stored_graph(call, 1)?, &text)
}

fn cypher_compatibility(call: &Call) -> Result<Rows> {
    let mut rows = Rows::new(call);
    for feature in graph_cypher::compatibility() {
        rows.push(&feature.map(Value::Text));
    }
    Ok(rows)
}

/// The graph that the alias at `index`, and the session after it, name.
fn stored_graph(call: &Call, index: usize) -> Result<GraphName> {
    let (alias, session_id) = (call.required(index, "alias")?.text(), call.text(index + 1));
    if !alias.is_empty() {
        return settings::graph_name(&alias, session_id.as_deref());
    }
    let problem = match session_id {
        Some(_) => "session_id needs an alias",
        None => "without an alias the query is for the table graph, and no table is registered",
    };
    Err(ErrorKind::InvalidRequest
        .error(problem)
        .with_hint("Name a stored graph with alias => '...'."))
}
