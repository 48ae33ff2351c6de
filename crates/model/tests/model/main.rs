//! The model through its public interface.

mod change_records;
mod events;
mod filters;
mod fold;
mod index_layout;
mod limits;
mod lock_requests;
mod names;
mod operations;
mod props;
mod timestamps;

use graph_jsonb::Jsonb;
use graph_model::limits::Limits;
use graph_model::mutation::{self, Operation};
use graph_model::{Props, Result};
use serde_json::Value;

const LIMITS: Limits = Limits {
    operations: 100,
    element_bytes: 1_000,
    mutation_bytes: 100_000,
};

fn jsonb(value: &Value) -> Jsonb {
    Jsonb::new(value).unwrap()
}

fn props_of(value: &Value) -> Props {
    Props::from_map(value.as_object().unwrap()).unwrap()
}

fn parse_batch(batch: &Value) -> Result<Vec<Operation>> {
    mutation::parse(jsonb(batch).view(), &LIMITS)
}
