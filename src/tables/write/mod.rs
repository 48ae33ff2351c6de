//! Stores a statement's changes: as few rows as they touch, each written once where that can be.
//!
//! All checks, and all waiting for other writers, come before the first write.

mod conflict;
mod fold;
mod links;
mod lock;
mod order;
mod referrers;
mod statements;

use graph_model::{ElementRef, GraphSource, Key, Result};
use graph_query::writer::{RowChange, RowWriter};

use crate::tables::identity_map::Set;
use crate::tables::source::TableSource;
use fold::Work;

pub use conflict::{MergeGuard, outdated};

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
    let mut work = Work::of(graph, changes)?;
    let gives_way = guard(merged)? && changes.len() == 1;
    lock::lock(graph, &work)?;
    referrers::require_none_by_others(graph, &work)?;
    links::check(graph, &mut work)?;
    if writer.returns_rows {
        remember(graph, &work.deleted)?;
    }
    let retire = |key: Key| graph.elements.borrow_mut().retire(key);
    let deleted = work.deleted.iter().map(|element| element.key());
    deleted
        .filter(|key| !work.node_deletes.contains(key))
        .for_each(retire);
    statements::delete(graph, &work.junction_deletes)?;
    let nodes = order::deletes(&work);
    let delete_nodes = || {
        nodes.iter().flatten().copied().for_each(retire);
        nodes
            .iter()
            .try_for_each(|level| statements::delete(graph, level))
    };
    let only_deletes = work.inserts.is_empty() && work.updates.is_empty();
    if work.deletes_first {
        delete_nodes()?;
    }
    for level in order::inserts(&mut work) {
        statements::insert(graph, level, gives_way)?;
    }
    statements::update(
        graph,
        std::mem::take(&mut work.updates).into_values().collect(),
    )?;
    statements::insert(graph, std::mem::take(&mut work.junction_inserts), gives_way)?;
    if !work.deletes_first {
        if !only_deletes {
            referrers::require_none_left(graph, &work)?;
        }
        delete_nodes()?;
    }
    let mut elements = graph.elements.borrow_mut();
    for edge in work.new_edges {
        let id = elements.get(edge.row)?.id.clone();
        elements.name(edge.key, Set::Edges(edge.kind), &id);
        elements.set_label(edge.key, Some(edge.label.into()));
    }
    elements.forget_reads();
    graph.full_scans.take();
    Ok(())
}

/// What follows the writes may still read the elements that they delete.
fn remember(graph: &TableSource<'_>, deleted: &[ElementRef]) -> Result<()> {
    let is_node = |element: &&ElementRef| matches!(element, ElementRef::Vertex(_));
    let mut whole = graph.whole_rows(deleted.iter().filter(is_node).map(|node| node.key()))?;
    graph.fetch_props(deleted)?;
    for element in deleted {
        let last = (graph.props(*element)?, whole.remove(&element.key()));
        graph
            .elements
            .borrow_mut()
            .deleted
            .insert(element.key(), last);
    }
    Ok(())
}
