//! Decides what becomes of a file's element whose id the graph may already have.

use graph_formats::{OnConflict, Warnings};
use graph_model::{Element, ElementId, ElementType, ErrorKind, GraphRead, Result, Shape};

use super::arrival::{Arrival, Naming};
use crate::store::read::Reader;

pub enum Verdict {
    /// The writer refuses it if the id is taken.
    Add,
    Merge,
    /// Merging would change nothing.
    Unchanged,
    Skip,
}

pub fn settle(
    arrival: &mut Arrival,
    policy: OnConflict,
    graph: &Reader,
    warnings: &mut Warnings,
) -> Result<Verdict> {
    if arrival.naming == Naming::Generated {
        return Ok(Verdict::Add);
    }
    let Some(holder) = graph.find(arrival.id.as_str())? else {
        return Ok(Verdict::Add);
    };
    match (arrival.shape.element_type(), holder.element_type(), policy) {
        (ElementType::Edge, ElementType::Vertex, _) => {
            warnings.add("an edge whose id is that of a vertex in the graph gets a new id");
            arrival.id = ElementId::generate();
            Ok(Verdict::Add)
        }
        (ElementType::Vertex, ElementType::Edge, _) => Err(ErrorKind::ElementExists
            .error(format!("the id of vertex {} is an edge's", arrival.id))
            .with("element_id", arrival.id.as_str())
            .with_hint("Vertices and edges share their ids. Import all vertices first.")),
        _ if arrival.naming == Naming::Implied => Ok(Verdict::Skip),
        (.., OnConflict::Error) => Ok(Verdict::Add),
        (.., OnConflict::Skip) => {
            warnings.add("an element that the graph already has is skipped");
            Ok(Verdict::Skip)
        }
        (.., OnConflict::Merge) => merge(arrival, &graph.element(holder)?, warnings),
    }
}

fn merge(arrival: &Arrival, stored: &Element, warnings: &mut Warnings) -> Result<Verdict> {
    match &arrival.shape {
        shape if *shape == stored.shape => {}
        Shape::Vertex { labels } => {
            let kept = stored.shape.labels();
            if labels.as_slice().iter().any(|label| !kept.contains(label)) {
                warnings.add("a merged vertex keeps its labels; the file's others are left out");
            }
        }
        Shape::Edge { .. } => {
            return Err(ErrorKind::ElementExists
                .error(format!(
                    "edge {} already exists with another label or other ends",
                    arrival.id
                ))
                .with("element_id", arrival.id.as_str())
                .with_hint("Only props are merged. Give the edge another id, or none."));
        }
    }
    Ok(if stored.props.merged(&arrival.props)? == stored.props {
        Verdict::Unchanged
    } else {
        Verdict::Merge
    })
}
