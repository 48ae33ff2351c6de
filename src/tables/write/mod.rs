//! Stores a statement's changes: as few rows as they touch, each written once where that can be.
//!
//! All checks, and all waiting for other writers, come before the first write.

mod conflict;
mod fold;
mod foreign_keys;
mod lock;
mod order;
mod plan;
mod referrers;
mod statements;

use graph_model::{ElementRef, GraphSource, Key, Result};
use graph_query::writer::{RowChange, RowWriter};

use crate::tables::identity_map::ElementSet;
use crate::tables::source::TableSource;
use plan::WritePlan;

pub use conflict::{MergeGuard, write_conflict};

pub struct TableWriter<'a, 's> {
    pub graph: &'a TableSource<'s>,
    pub guard: &'a MergeGuard<'a>,
    /// Whether the statement's result may read the elements that it deletes.
    pub returns_rows: bool,
}

impl RowWriter for TableWriter<'_, '_> {
    fn write(&self, changes: Vec<RowChange>, merged: Vec<u64>) -> graph_query::Result<()> {
        Ok(store(self, &changes, &merged)?)
    }
}

fn store(writer: &TableWriter<'_, '_>, changes: &[RowChange], merged: &[u64]) -> Result<()> {
    let (graph, guard) = (writer.graph, writer.guard);
    let mut plan = WritePlan::of(graph, changes)?;
    let retry_on_conflict = guard(merged)? && changes.len() == 1;
    lock::lock(graph, &plan)?;
    referrers::require_none_by_others(graph, &plan)?;
    foreign_keys::check(graph, &mut plan)?;
    if writer.returns_rows {
        retain_deleted(graph, &plan.deleted)?;
    }
    let retire = |key: Key| graph.identity_map.borrow_mut().retire(key);
    let deleted = plan.deleted.iter().map(|element| element.key());
    deleted
        .filter(|key| !plan.node_deletes.contains(key))
        .for_each(retire);
    statements::delete(graph, &plan.junction_deletes)?;
    let nodes = order::deletes(&plan);
    let delete_nodes = || {
        nodes.iter().flatten().copied().for_each(retire);
        nodes
            .iter()
            .try_for_each(|level| statements::delete(graph, level))
    };
    let only_deletes = plan.inserts.is_empty() && plan.updates.is_empty();
    if plan.deletes_first {
        delete_nodes()?;
    }
    for level in order::inserts(&mut plan) {
        statements::insert(graph, level, retry_on_conflict)?;
    }
    statements::update(
        graph,
        std::mem::take(&mut plan.updates).into_values().collect(),
    )?;
    statements::insert(
        graph,
        std::mem::take(&mut plan.junction_inserts),
        retry_on_conflict,
    )?;
    if !plan.deletes_first {
        if !only_deletes {
            referrers::require_none_left(graph, &plan)?;
        }
        delete_nodes()?;
    }
    let mut elements = graph.identity_map.borrow_mut();
    for edge in plan.new_edges {
        let id = elements.get(edge.row)?.id.clone();
        elements.name(edge.key, ElementSet::Edges(edge.kind), &id);
        elements.set_label(edge.key, Some(edge.label.into()));
    }
    elements.clear_cached_reads();
    graph.full_scans.take();
    Ok(())
}

/// Keeps the last values of the deleted elements, which later clauses may still read.
fn retain_deleted(graph: &TableSource<'_>, deleted: &[ElementRef]) -> Result<()> {
    let is_node = |element: &&ElementRef| matches!(element, ElementRef::Vertex(_));
    let mut whole = graph.whole_rows(deleted.iter().filter(is_node).map(|node| node.key()))?;
    graph.fetch_props(deleted)?;
    for element in deleted {
        let last = (graph.props(*element)?, whole.remove(&element.key()));
        graph
            .identity_map
            .borrow_mut()
            .deleted
            .insert(element.key(), last);
    }
    Ok(())
}
