//! `command`: the other functions, with their arguments as the fields of one JSON request.

use graph_jsonb::{Json, Jsonb};
use graph_model::{ErrorKind, Fields, GraphName, Result, Timestamp, quoted};

use super::reads::{self, ListElements, ListNeighbors};
use super::{graphs, mutations};
use crate::pg::call::Call;
use crate::pg::entry::sql_functions;
use crate::pg::snapshot;
use crate::settings;

sql_functions!(command, apply_request);

type Handler = fn(&Fields<'_>) -> Result<Jsonb>;

const APPLY: &str = "apply_session_graph_mutations";

const COMMANDS: &[(&str, Handler)] = &[
    (APPLY, apply_mutations),
    ("query_session_graph", query),
    ("list_session_graph_elements", list_elements),
    ("list_session_graph_neighbors", list_neighbors),
    ("get_session_graph_element", get_element),
    ("get_session_graph_elements", get_elements),
    ("upload_session_object", upload),
    ("download_session_object", download),
];

fn command(call: &Call) -> Result<Jsonb> {
    let request = call.required(0, "request")?.jsonb();
    let request = Fields::new(Json::document(&request), "the request")?;
    let name = request.required("command", Fields::string)?;
    let Some((_, handler)) = COMMANDS.iter().find(|(known, _)| *known == name) else {
        let known: Vec<&str> = COMMANDS.iter().map(|(known, _)| *known).collect();
        return Err(ErrorKind::InvalidRequest
            .error(format!("unknown command {}", quoted(name)))
            .with_hint(format!("The commands are {}.", known.join(", "))));
    };
    // One statement may run several commands, and each must see the writes of those before it.
    snapshot::with_own_writes(|| handler(&request))
}

/// The graph that a request names. `own_fields` are the other fields that the request may have.
fn target(request: &Fields<'_>, own_fields: &[&str]) -> Result<GraphName> {
    request.allow(&[&["engine", "command", "session_id", "alias"], own_fields])?;
    settings::graph_name(
        request.required("alias", Fields::string)?,
        request.string("session_id")?,
    )
}

/// The form of `graph.apply_mutations` that takes one JSON request.
fn apply_request(call: &Call) -> Result<Jsonb> {
    let request = call.required(0, "request")?.jsonb();
    apply_mutations(&Fields::new(Json::document(&request), "the request")?)
}

fn apply_mutations(request: &Fields<'_>) -> Result<Jsonb> {
    if let Some(other) = request.string("command")?.filter(|name| *name != APPLY) {
        return Err(ErrorKind::InvalidRequest
            .error(format!(
                "apply_mutations cannot run the command {}",
                quoted(other)
            ))
            .with_hint("Pass the request to graph.command."));
    }
    let name = target(request, &["operations"])?;
    mutations::apply(&name, request.required("operations", Fields::any)?)
}

fn query(request: &Fields<'_>) -> Result<Jsonb> {
    let name = target(request, &["query", "format"])?;
    reads::run_query(
        &name,
        request.required("query", Fields::any)?,
        request.string("format")?,
    )
}

fn list_elements(request: &Fields<'_>) -> Result<Jsonb> {
    let name = target(
        request,
        &[
            "type",
            "updated_since",
            "ascending",
            "ids_only",
            "cursor",
            "limit",
        ],
    )?;
    let since = request.string("updated_since")?;
    let listing = ListElements {
        element_type: request.string("type")?,
        updated_since: since
            .map(|text| Timestamp::parse(text, "updated_since"))
            .transpose()?,
        ascending: request.boolean("ascending")?,
        ids_only: request.boolean("ids_only")?,
        cursor: request.string("cursor")?,
        max_rows: request.integer("limit")?,
    };
    listing.run(&name)
}

fn list_neighbors(request: &Fields<'_>) -> Result<Jsonb> {
    let name = target(
        request,
        &[
            "from",
            "direction",
            "label",
            "neighbor_label",
            "cursor",
            "limit",
        ],
    )?;
    let listing = ListNeighbors {
        from_ids: &request.required("from", Fields::strings)?,
        direction: request.string("direction")?,
        label: request.string("label")?,
        neighbor_label: request.string("neighbor_label")?,
        cursor: request.string("cursor")?,
        max_rows: request.integer("limit")?,
    };
    listing.run(&name)
}

fn get_element(request: &Fields<'_>) -> Result<Jsonb> {
    let name = target(request, &["element_id"])?;
    reads::element(&name, request.required("element_id", Fields::string)?)
}

fn get_elements(request: &Fields<'_>) -> Result<Jsonb> {
    let name = target(request, &["element_ids"])?;
    reads::elements(&name, &request.required("element_ids", Fields::strings)?)
}

fn upload(request: &Fields<'_>) -> Result<Jsonb> {
    graphs::upload(
        &target(request, &["value"])?,
        request.required("value", Fields::any)?,
    )
}

fn download(request: &Fields<'_>) -> Result<Jsonb> {
    graphs::download(&target(request, &[])?)
}
