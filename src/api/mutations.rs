//! `apply_mutations`: applies one batch of operations to a stored graph.

use graph_jsonb::{Json, Jsonb, object};
use graph_model::change::Change;
use graph_model::{GraphName, Result, mutation};

use super::graph_name;
use crate::pg::call::Call;
use crate::pg::entry::sql_functions;
use crate::settings;
use crate::store::write::Writer;

sql_functions!(apply_mutations);

fn apply_mutations(call: &Call) -> Result<Jsonb> {
    apply(
        &graph_name(call, 2)?,
        Json::document(&call.required(1, "operations")?.jsonb()),
    )
}

pub(super) fn apply(name: &GraphName, operations: Json<'_>) -> Result<Jsonb> {
    let mut writer = Writer::open(name)?;
    let outcome = writer.apply(mutation::parse(operations, &settings::limits())?)?;
    let changes: Vec<_> = outcome.feed_records().filter(Change::is_public).collect();
    let elements: Vec<_> = outcome.elements().collect();
    Ok(Jsonb::new(
        &object! {"changes" => changes, "elements" => elements},
    )?)
}
