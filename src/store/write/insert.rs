//! Inserts the rows of new elements together, and fills each index in its own order.
//!
//! Neighbouring entries share their path down a B-tree, which then stays in the processor's cache.
//! The index of ids is filled in [`id_write_order`], so that waits for other writers form no cycle.

use std::cmp::Reverse;
use std::ffi::CStr;

use graph_model::{EdgeRef, ElementId, ElementRef, Key};

use crate::pg::modify::{DuplicateKeyAt, TableWriter};
use crate::store::element_row::{
    EDGES_BY_KEY, EDGES_BY_UPDATE, EDGES_IN, EDGES_OUT, NewRow, VERTICES_BY_KEY, VERTICES_BY_LABEL,
    VERTICES_BY_UPDATE,
};
use crate::store::graph::GraphKey;

/// Inserts `rows`, which are sorted by key and are stored in that order.
pub fn insert_all(
    table: &mut TableWriter,
    graph: GraphKey,
    rows: &[NewRow<'_>],
) -> Result<(), DuplicateKeyAt> {
    let mut multi_insert = table.multi_insert();
    for row in rows {
        row.with_values(graph, |values| multi_insert.push(values));
    }
    let positions_by = |sort_key: fn(ElementRef) -> Option<Key>| {
        let keys = rows.iter().zip(0..);
        sorted_positions(
            keys.filter_map(|(row, position)| Some((sort_key(row.element_ref)?, position))),
        )
    };
    multi_insert.insert(|index| {
        let is_any = |names: &[&CStr]| names.contains(&index);
        if is_any(&[VERTICES_BY_KEY, VERTICES_BY_LABEL, VERTICES_BY_UPDATE]) {
            positions_by(|row| edge(row).is_none().then(|| row.key()))
        } else if is_any(&[EDGES_BY_KEY, EDGES_BY_UPDATE]) {
            positions_by(|row| Some(edge(row)?.key))
        } else if index == EDGES_OUT {
            positions_by(|row| Some(edge(row)?.source))
        } else if index == EDGES_IN {
            positions_by(|row| Some(edge(row)?.target))
        } else {
            sorted_positions(rows.iter().map(|row| id_write_order(row.id)).zip(0..))
        }
    })
}

fn edge(element: ElementRef) -> Option<EdgeRef> {
    match element {
        ElementRef::Vertex(_) => None,
        ElementRef::Edge(edge) => Some(edge),
    }
}

/// The one order in which all writers write ids: three fifths of them, and then the rest.
///
/// A single sweep would leave every page that it splits half empty for good, and the second fills
/// those pages. They descend, since the B-tree splits unevenly where it sees an ascending run.
pub(super) fn id_write_order(id: &ElementId) -> (bool, Reverse<&str>) {
    let is_late = crc32fast::hash(id.as_str().as_bytes()) % 5 >= 3;
    (is_late, Reverse(id.as_str()))
}

/// The positions of `(key, position)` pairs, in the order of their keys.
pub fn sorted_positions<K: Ord>(keys: impl Iterator<Item = (K, usize)>) -> Vec<usize> {
    let mut keys: Vec<_> = keys.collect();
    keys.sort();
    keys.into_iter().map(|(_, position)| position).collect()
}
