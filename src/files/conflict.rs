//! Resolves a conflict between an imported element and a stored one with the same id.

use graph_formats::tinkerpop::meta;
use graph_formats::{EDGE_LABEL, OnConflict, VERTEX_LABEL, Warnings};
use graph_model::{
    Checkpoint, Element, ElementRef, ElementType, ErrorKind, Label, Props, Result, Shape, mutation,
};

use super::record::{IdOrigin, ImportRecord};
use super::{CONFLICT_HINT, admit_tree};
use crate::store::read::Reader;
use crate::store::write::bulk::{MergeTarget, NewElement};
use crate::store::write::insert::sorted_positions;

pub enum ConflictAction {
    Add,
    /// The id is a vertex's, so the edge needs another.
    Rename,
    /// Merge the props. The number is the size of the merged props in bytes.
    Merge(MergeTarget, usize),
    /// Merging would change nothing.
    Unchanged,
    Skip,
}

/// The stored element with each record's id, if any. The lookups are made in index order.
pub fn find_existing(records: &[ImportRecord], graph: &Reader) -> Result<Vec<Option<ElementRef>>> {
    let mut existing = vec![None; records.len()];
    let ids = records.iter().map(|record| record.element.id.as_str());
    for position in sorted_positions(ids.zip(0..)) {
        let record = &records[position];
        if record.id_origin != IdOrigin::Generated {
            existing[position] = graph.find(record.element.id.as_str())?;
        }
    }
    Ok(existing)
}

pub fn resolve_conflict(
    ImportRecord {
        element, id_origin, ..
    }: &ImportRecord,
    stored: ElementRef,
    policy: OnConflict,
    graph: &Reader,
    warnings: &mut Warnings,
) -> Result<ConflictAction> {
    match (element.shape.element_type(), stored.element_type(), policy) {
        (ElementType::Edge, ElementType::Vertex, _) => Ok(ConflictAction::Rename),
        (ElementType::Vertex, ElementType::Edge, _) => Err(ErrorKind::ElementExists
            .error(format!("the id of vertex {} is an edge's", element.id))
            .with("element_id", element.id.as_str())
            .with_hint("Vertices and edges share their ids. Import all vertices first.")),
        _ if *id_origin == IdOrigin::Implied => Ok(ConflictAction::Skip),
        (.., OnConflict::Error) => {
            Err(mutation::duplicate_id(&element.id).with_hint(CONFLICT_HINT))
        }
        (.., OnConflict::Skip) => {
            warnings.add("an element that the graph already has is skipped");
            Ok(ConflictAction::Skip)
        }
        (.., OnConflict::Merge) => merge(element, &graph.element(stored)?, graph, warnings),
    }
}

fn merge(
    record: &NewElement,
    stored: &Element,
    graph: &Reader,
    warnings: &mut Warnings,
) -> Result<ConflictAction> {
    match (&record.shape, &stored.shape) {
        (shape, stored_shape) if shape == stored_shape => {}
        (Shape::Vertex { labels }, stored_shape) => {
            let is_new = |label: &Label| {
                label.as_str() != VERTEX_LABEL && !stored_shape.labels().contains(label)
            };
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
                    record.id
                ))
                .with("element_id", record.id.as_str())
                .with_hint("Only props are merged. Give the edge another id, or none."));
        }
    }
    let has_meta = stored.props.get(meta::META).is_some();
    let merged = if has_meta {
        let tree = |props: &Props| admit_tree(props, graph).map(|_| props.to_map());
        let (old, new) = (tree(&stored.props)?, tree(&record.props)?);
        graph.checkpoint()?;
        Props::from_map(&meta::merged(&old, &new))?
    } else {
        stored.props.merged(&record.props)?
    };
    if merged == stored.props {
        return Ok(ConflictAction::Unchanged);
    }
    let (created_at, bytes) = (stored.created_at, merged.as_jsonb().as_bytes().len());
    let replacement = has_meta.then_some((stored.rev, merged));
    Ok(ConflictAction::Merge(
        MergeTarget {
            created_at,
            replacement,
        },
        bytes,
    ))
}
