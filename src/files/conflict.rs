//! Decides what becomes of a file's element whose id the graph may already have.

use graph_formats::{OnConflict, Warnings};
use graph_model::{
    Element, ElementRef, ElementType, ErrorKind, GraphRead, Result, Shape, Timestamp, mutation,
};

use super::CONFLICT_HINT;
use super::arrival::{Arrival, Naming};
use crate::store::read::Reader;
use crate::store::write::bulk::Addition;
use crate::store::write::insert::sorted_places;

pub enum Verdict {
    Add,
    /// The id is a vertex's, so the edge needs another.
    Rename,
    /// Into the element that was created at that time, and whose props take so many bytes.
    Merge(Timestamp, usize),
    /// Merging would change nothing.
    Unchanged,
    Skip,
}

/// What the graph has under the id of each. The look-ups go through the index in its order.
pub fn holders(arrivals: &[Arrival], graph: &Reader) -> Result<Vec<Option<ElementRef>>> {
    let mut holders = vec![None; arrivals.len()];
    let ids = arrivals.iter().map(|arrival| arrival.element.id.as_str());
    for place in sorted_places(ids.zip(0..)) {
        let arrival = &arrivals[place];
        if arrival.naming != Naming::Generated {
            holders[place] = graph.find(arrival.element.id.as_str())?;
        }
    }
    Ok(holders)
}

pub fn settle(
    Arrival {
        element, naming, ..
    }: &Arrival,
    holder: ElementRef,
    policy: OnConflict,
    graph: &Reader,
    warnings: &mut Warnings,
) -> Result<Verdict> {
    match (element.shape.element_type(), holder.element_type(), policy) {
        (ElementType::Edge, ElementType::Vertex, _) => Ok(Verdict::Rename),
        (ElementType::Vertex, ElementType::Edge, _) => Err(ErrorKind::ElementExists
            .error(format!("the id of vertex {} is an edge's", element.id))
            .with("element_id", element.id.as_str())
            .with_hint("Vertices and edges share their ids. Import all vertices first.")),
        _ if *naming == Naming::Implied => Ok(Verdict::Skip),
        (.., OnConflict::Error) => Err(mutation::taken_id(&element.id).with_hint(CONFLICT_HINT)),
        (.., OnConflict::Skip) => {
            warnings.add("an element that the graph already has is skipped");
            Ok(Verdict::Skip)
        }
        (.., OnConflict::Merge) => merge(element, &graph.element(holder)?, warnings),
    }
}

fn merge(arrival: &Addition, stored: &Element, warnings: &mut Warnings) -> Result<Verdict> {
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
    let merged = stored.props.merged(&arrival.props)?;
    Ok(if merged == stored.props {
        Verdict::Unchanged
    } else {
        Verdict::Merge(stored.created_at, merged.as_jsonb().as_bytes().len())
    })
}
