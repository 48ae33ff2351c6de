//! Creating, describing, configuring, checking and dropping graphs.

use graph_jsonb::{Json, Jsonb, Object, With, object};
use graph_model::{ErrorKind, GraphName, Result};
use uuid::Uuid;

use super::graph_name;
use crate::cache;
use crate::pg::call::Call;
use crate::pg::datum::{Field, Value};
use crate::pg::entry::sql_functions;
use crate::pg::rows::Rows;
use crate::pg::snapshot::Snapshot;
use crate::pg::transaction;
use crate::store::read::Reader;
use crate::store::{self, catalog, manage};

sql_functions!(
    create_graph,
    upload_envelope,
    download_envelope,
    drop_graph,
    drop_session,
    configure,
    check,
    bucket
);

fn create_graph(call: &Call) -> Result<Jsonb> {
    let name = graph_name(call, 5)?;
    let metadata = call.optional(3).map(Field::jsonb);
    let metadata = metadata.as_deref().map(Json::document);
    let envelope = new_envelope(call.text(1).as_deref(), call.text(2).as_deref(), metadata)?;
    if !call.optional(4).is_some_and(Field::boolean) {
        manage::create(&name, &envelope)?;
    } else if manage::create_if_missing(&name, &envelope)?.is_none() {
        return Ok(catalog::open_row(&name, &Snapshot::transaction())?.envelope);
    }
    Ok(envelope)
}

pub(super) fn new_envelope(
    name: Option<&str>,
    description: Option<&str>,
    metadata: Option<Json<'_>>,
) -> Result<Jsonb> {
    let metadata = match metadata {
        None | Some(Json::Null) => Json::Object(Object::EMPTY),
        Some(object @ Json::Object(_)) => object,
        Some(other) => {
            let message = format!("metadata must be an object, not {}", other.kind());
            return Err(ErrorKind::InvalidRequest.error(message));
        }
    };
    let (id, created_at) = (Uuid::now_v7().to_string(), transaction::now().to_string());
    let attributes = With(|out| {
        let all = [
            ("id", Some(&*id)),
            ("created_at", Some(&*created_at)),
            ("name", name),
            ("description", description),
        ];
        out.object(
            &mut all
                .into_iter()
                .filter(|(_, value)| value.is_some())
                .collect::<Vec<_>>(),
        )
    });
    let graph = object! {"attributes" => attributes, "metadata" => metadata};
    Ok(Jsonb::new(&object! {"type" => "graph", "graph" => graph})?)
}

fn upload_envelope(call: &Call) -> Result<Jsonb> {
    upload(
        &graph_name(call, 2)?,
        Json::document(&call.required(1, "value")?.jsonb()),
    )
}

pub(super) fn upload(name: &GraphName, envelope: Json<'_>) -> Result<Jsonb> {
    let envelope = Jsonb::new(&envelope)?;
    manage::upload_envelope(name, &envelope).map(|()| envelope)
}

fn download_envelope(call: &Call) -> Result<Jsonb> {
    download(&graph_name(call, 1)?)
}

pub(super) fn download(name: &GraphName) -> Result<Jsonb> {
    Ok(catalog::open_row(name, &Snapshot::statement())?.envelope)
}

fn drop_graph(call: &Call) -> Result<bool> {
    let dropped = manage::drop_graph(
        &graph_name(call, 2)?,
        call.optional(1).is_some_and(Field::boolean),
    )?;
    Ok(dropped.map(cache::invalidate).is_some())
}

fn drop_session(call: &Call) -> Result<i64> {
    let dropped = manage::drop_session(&call.required(0, "session_id")?.text())?;
    dropped.iter().copied().for_each(cache::invalidate);
    Ok(dropped.len() as i64)
}

fn configure(call: &Call) -> Result<Jsonb> {
    let (name, changes) = (graph_name(call, 2)?, call.required(1, "options")?.jsonb());
    Ok(manage::configure(&name, Json::document(&changes))?
        .as_jsonb()
        .clone())
}

fn check(call: &Call) -> Result<Rows> {
    let (graph, reader) = Reader::open(&graph_name(call, 1)?)?;
    let mut rows = Rows::new(call);
    store::check::check(&graph, &reader, &mut |problem| {
        let id = problem
            .element_id
            .map_or(Value::Null, |id| Value::Text(id.as_str()));
        rows.push(&[Value::Text(problem.kind), id, Value::Text(&problem.detail)]);
    })?;
    Ok(rows)
}

fn bucket(call: &Call) -> Result<i64> {
    let session_id = call.required(0, "session_id")?.text();
    Ok(store::buckets::of_session(&session_id))
}
