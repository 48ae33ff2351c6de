//! Looks for relationships that the statement has not seen at the nodes that it deletes. A foreign
//! key that cascades would take their rows along without a word.

use graph_model::{EdgeRef, ElementRef, ErrorKind, GraphSource, Result, Side};
use rustc_hash::FxHashSet;

use super::conflict::outdated;
use super::fold::{Work, end};
use crate::pg::snapshot::Snapshot;
use crate::tables::identity_map::Set;
use crate::tables::source::TableSource;
use crate::tables::source::rows::holder;

/// The edges at the nodes to delete that are held by rows which stay, each with the side of that node.
fn find(graph: &TableSource<'_>, work: &Work<'_>) -> Result<Vec<(EdgeRef, Side, usize)>> {
    let mut found = Vec::new();
    for (set, nodes) in graph.by_set(work.node_deletes.iter().copied())? {
        for (kind, edges) in graph.schema.edges.iter().enumerate() {
            for side in [Side::Out, Side::In] {
                if Set::Nodes(edges.end(side).nodes) != set || holder(edges) == Some(side) {
                    continue;
                }
                let goes = |edge: &EdgeRef| {
                    holder(edges).is_some()
                        && work.node_deletes.contains(&end(*edge, side.opposite()))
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
pub fn require_none_by_others(graph: &TableSource<'_>, work: &Work<'_>) -> Result<()> {
    if work.node_deletes.is_empty() {
        return Ok(());
    }
    let earlier = graph.reader.snapshot.replace(Snapshot::latest());
    let found = find(graph, work);
    graph.reader.snapshot.replace(earlier);
    graph.elements.borrow_mut().forget_reads();
    let deleted: FxHashSet<_> = work.deleted.iter().copied().collect();
    let is_seen = |(edge, ..): &(EdgeRef, _, _)| deleted.contains(&ElementRef::Edge(*edge));
    found?
        .iter()
        .all(is_seen)
        .then_some(())
        .ok_or_else(outdated)
}

/// After the statement's other writes, which can set a foreign key as a property.
pub fn require_none_left(graph: &TableSource<'_>, work: &Work<'_>) -> Result<()> {
    let Some(&(edge, side, kind)) = find(graph, work)?.first() else {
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
