//! Looks for relationships that the statement has not seen at the nodes that it deletes. A foreign
//! key that cascades would silently delete their rows.

use graph_model::{EdgeRef, ElementRef, ErrorKind, GraphSource, Result, Side};
use rustc_hash::FxHashSet;

use super::conflict::write_conflict;
use super::plan::{WritePlan, end};
use crate::pg::snapshot::Snapshot;
use crate::tables::identity_map::ElementSet;
use crate::tables::source::TableSource;
use crate::tables::source::row_mapping::foreign_key_side;

/// The edges at the nodes to delete that are held by rows which stay, each with the side of that node.
fn find(graph: &TableSource<'_>, plan: &WritePlan<'_>) -> Result<Vec<(EdgeRef, Side, usize)>> {
    let mut found = Vec::new();
    for (set, nodes) in graph.by_set(plan.node_deletes.iter().copied())? {
        for (kind, edges) in graph.schema.edges.iter().enumerate() {
            for side in [Side::Out, Side::In] {
                if ElementSet::Nodes(edges.end(side).nodes) != set
                    || foreign_key_side(edges) == Some(side)
                {
                    continue;
                }
                let goes = |edge: &EdgeRef| {
                    foreign_key_side(edges).is_some()
                        && plan.node_deletes.contains(&end(*edge, side.opposite()))
                };
                let all = graph
                    .read_lists(&nodes, side, kind)?
                    .into_iter()
                    .flat_map(|at| at.1);
                found.extend(
                    all.filter(|edge| !goes(edge))
                        .map(|edge| (edge, side, kind)),
                );
            }
        }
    }
    Ok(found)
}

/// Once the nodes are locked, every transaction that has referred to one has ended.
pub fn require_none_by_others(graph: &TableSource<'_>, plan: &WritePlan<'_>) -> Result<()> {
    if plan.node_deletes.is_empty() {
        return Ok(());
    }
    let earlier = graph.reader.snapshot.replace(Snapshot::latest());
    let found = find(graph, plan);
    graph.reader.snapshot.replace(earlier);
    graph.identity_map.borrow_mut().clear_cached_reads();
    let deleted: FxHashSet<_> = plan.deleted.iter().copied().collect();
    let is_seen = |(edge, ..): &(EdgeRef, _, _)| deleted.contains(&ElementRef::Edge(*edge));
    found?
        .iter()
        .all(is_seen)
        .then_some(())
        .ok_or_else(write_conflict)
}

/// After the statement's other writes, which can set a foreign key as a property.
pub fn require_none_left(graph: &TableSource<'_>, plan: &WritePlan<'_>) -> Result<()> {
    let Some(&(edge, side, kind)) = find(graph, plan)?.first() else {
        return Ok(());
    };
    let (node, label) = (
        graph.id(ElementRef::Vertex(end(edge, side)))?,
        &graph.schema.edges[kind].kind.label,
    );
    let (name, sqlstate) = ("ConstraintVerificationFailed", "23503");
    Err(ErrorKind::Cypher { name, sqlstate }
        .error(format!(
            "node {node} cannot be deleted: the statement gives it a relationship :{label}"
        ))
        .with_hint("Do not set a foreign key to a node that is deleted."))
}
