//! `cypher` and `gql`, their plans, and the list of what they support.

use std::cell::RefCell;

use graph_jsonb::{Json, Jsonb, Object};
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
    let rows = RefCell::new(Rows::new(call));
    let request = Request {
        text: &text,
        parameters,
        rng: &Default::default(),
        discard_rows: &|| rows.borrow_mut().clear(),
        hydrate: call.optional(2).is_none_or(Field::boolean),
    };
    let mut emit = |row: Jsonb| {
        rows.borrow_mut().push(&[Value::Jsonb(row.as_bytes())]);
        Ok(())
    };
    match stored_graph(call, 3)? {
        Some(name) => engine::run(&name, &request, &mut emit)?,
        None => engine::tables::run(&request, &mut emit)?,
    }
    Ok(rows.into_inner())
}

fn cypher_explain(call: &Call) -> Result<String> {
    let text = call.required(0, "query")?.text();
    match stored_graph(call, 1)? {
        Some(name) => engine::explain(&name, &text),
        None => engine::tables::explain(&text),
    }
}

fn cypher_compatibility(call: &Call) -> Result<Rows> {
    let mut rows = Rows::new(call);
    for feature in graph_cypher::compatibility() {
        rows.push(&feature.map(Value::Text));
    }
    Ok(rows)
}

/// The graph that the alias at `index`, and the session after it, name. `None` is the table graph.
fn stored_graph(call: &Call, index: usize) -> Result<Option<GraphName>> {
    let (alias, session_id) = (call.required(index, "alias")?.text(), call.text(index + 1));
    match (&*alias, session_id) {
        ("", None) => Ok(None),
        ("", Some(_)) => Err(ErrorKind::InvalidRequest
            .error("session_id needs an alias")
            .with_hint("Name a stored graph with alias => '...'.")),
        (alias, session_id) => settings::graph_name(alias, session_id.as_deref()).map(Some),
    }
}
