//! Reads a property of edges as their weights: finite numbers of 0 or more.

use graph_jsonb::Json;
use graph_value::ElementRef;

use super::graph_source::GraphSource;
use crate::error::{ErrorKind, Result, quoted};

/// A property's value as a weight, if it is fit to be one.
pub fn as_weight(value: Option<Json<'_>>) -> Option<f64> {
    match value {
        Some(Json::Number(number)) if !number.is_negative() => {
            Some(number.to_f64()).filter(|weight| weight.is_finite())
        }
        _ => None,
    }
}

/// Appends the weight of each edge, or fails with the first edge that has none.
pub fn read_weights(
    source: &dyn GraphSource,
    edges: &[ElementRef],
    property: &str,
    weights: &mut Vec<f64>,
) -> Result<()> {
    let mut unfit = None;
    source.fetch_column(edges, property, &mut |position, value| {
        let problem = match (as_weight(value), value) {
            (Some(weight), _) => return weights.push(weight),
            (_, None) => "missing",
            (_, Some(Json::Number(number))) if number.is_negative() => "negative",
            (_, Some(Json::Number(_))) => "too large for a float8",
            (_, Some(other)) => other.kind(),
        };
        unfit.get_or_insert((edges[position], problem));
    })?;
    let Some((edge, problem)) = unfit else {
        return Ok(());
    };
    let id = source.id(edge)?;
    let (property, edge) = (quoted(property), quoted(id.as_str()));
    Err(ErrorKind::InvalidRequest
        .error(format!("weight {property} of edge {edge} is {problem}"))
        .with("element_id", id.as_str())
        .with_hint("Give the edge a number of 0 or more, or leave it out with edge_types."))
}
