//! `apply_mutations`, in both of its forms.

use graph_jsonb::{Json, Jsonb, object};
use graph_model::change::Change;
use graph_model::{Fields, GraphName, Result, mutation};

use super::{command, graph_name};
use crate::pg::call::Call;
use crate::pg::entry::sql_functions;
use crate::settings;
use crate::store::write::Writer;

sql_functions!(apply_mutations, apply_request);

fn apply_mutations(call: &Call) -> Result<Jsonb> {
    apply(
        &graph_name(call, 2)?,
        Json::document(&call.required(1, "operations")?.jsonb()),
    )
}

fn apply_request(call: &Call) -> Result<Jsonb> {
    let request = call.required(0, "request")?.jsonb();
    command::apply_mutations(&Fields::new(Json::document(&request), "the request")?)
}

pub(super) fn apply(name: &GraphName, operations: Json<'_>) -> Result<Jsonb> {
    let mut writer = Writer::open(name)?;
    let outcome = writer.apply(mutation::parse(operations, &settings::limits())?)?;
    let changes: Vec<_> = outcome.changes().filter(Change::is_public).collect();
    let elements: Vec<_> = outcome.elements().collect();
    Ok(Jsonb::new(
        &object! {"changes" => changes, "elements" => elements},
    )?)
}
