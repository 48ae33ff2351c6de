//! Decides what becomes of a file's element whose id the graph may already have.

use graph_formats::tinkerpop::meta;
use graph_formats::{EDGE_LABEL, OnConflict, VERTEX_LABEL, Warnings};
use graph_model::{
    Element, ElementRef, ElementType, ErrorKind, GraphRead, Label, Props, Result, Shape, mutation,
};

use super::arrival::{Arrival, Naming};
use super::{CONFLICT_HINT, admit_tree};
use crate::store::read::Reader;
use crate::store::write::bulk::{Addition, Merge};
use crate::store::write::insert::sorted_places;

pub enum Verdict {
    Add,
    /// The id is a vertex's, so the edge needs another.
    Rename,
    /// With the bytes that the props will take.
    Merge(Merge, usize),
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
        (.., OnConflict::Merge) => merge(element, &graph.element(holder)?, graph, warnings),
    }
}

fn merge(
    arrival: &Addition,
    stored: &Element,
    graph: &Reader,
    warnings: &mut Warnings,
) -> Result<Verdict> {
    match (&arrival.shape, &stored.shape) {
        (shape, kept) if shape == kept => {}
        (Shape::Vertex { labels }, kept) => {
            let is_new =
                |label: &Label| label.as_str() != VERTEX_LABEL && !kept.labels().contains(label);
            if labels.as_slice().iter().any(is_new) {
                warnings.add("a merged vertex keeps its labels; the file's others are left out");
            }
        }
        (
            Shape::Edge {
                label,
                from_id,
                to_id,
            },
            Shape::Edge {
                from_id: from,
                to_id: to,
                ..
            },
        ) if label.as_str() == EDGE_LABEL && (from_id, to_id) == (from, to) => {}
        _ => {
            return Err(ErrorKind::ElementExists
                .error(format!(
                    "edge {} already exists with another label or other ends",
                    arrival.id
                ))
                .with("element_id", arrival.id.as_str())
                .with_hint("Only props are merged. Give the edge another id, or none."));
        }
    }
    let has_meta = stored.props.get(meta::META).is_some();
    let merged = if has_meta {
        let tree = |props: &Props| admit_tree(props, graph).map(|_| props.to_map());
        let (old, new) = (tree(&stored.props)?, tree(&arrival.props)?);
        graph.checkpoint()?;
        Props::from_map(&meta::merged(&old, &new))?
    } else {
        stored.props.merged(&arrival.props)?
    };
    if merged == stored.props {
        return Ok(Verdict::Unchanged);
    }
    let (created_at, bytes) = (stored.created_at, merged.as_jsonb().as_bytes().len());
    let whole = has_meta.then_some((stored.rev, merged));
    Ok(Verdict::Merge(Merge { created_at, whole }, bytes))
}
