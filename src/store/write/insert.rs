//! Inserts the rows of new elements together, and fills each index in its own order.
//!
//! Neighbouring entries share their path down a B-tree, which then stays in the processor's cache.
//! The index of ids is filled in order of id, so that waits for other writers form no cycle.

use graph_model::ElementRef;

use crate::pg::modify::{DuplicateAt, Modifier};
use crate::store::element_row::{self, NewRow};
use crate::store::graph::GraphKey;

/// The rows stand in order of key, and lie so in the table.
pub fn insert_all(
    table: &mut Modifier,
    graph: GraphKey,
    rows: &[NewRow<'_>],
) -> Result<(), DuplicateAt> {
    let mut gathered = table.gather();
    for row in rows {
        row.with_values(graph, |values| gathered.push(values));
    }
    let ends = |row: &NewRow<'_>| match row.place {
        ElementRef::Vertex(_) => None,
        ElementRef::Edge(edge) => Some((edge.source, edge.target)),
    };
    let in_order_of_key = [
        element_row::VERTICES_BY_KEY,
        element_row::EDGES_BY_KEY,
        element_row::VERTICES_BY_UPDATE,
        element_row::EDGES_BY_UPDATE,
    ];
    gathered.insert(|index| match index {
        _ if in_order_of_key.contains(&index) => (0..rows.len()).collect(),
        _ if index == element_row::EDGES_OUT => order(rows.iter().map(|row| Some(ends(row)?.0))),
        _ if index == element_row::EDGES_IN => order(rows.iter().map(|row| Some(ends(row)?.1))),
        _ => order(rows.iter().map(|row| row.id.as_str())),
    })
}

/// The places of `keys`, from that of the least to that of the greatest.
pub fn order<K: Ord>(keys: impl Iterator<Item = K>) -> Vec<usize> {
    let mut keys: Vec<_> = keys.zip(0..).collect();
    keys.sort();
    keys.into_iter().map(|(_, place)| place).collect()
}
