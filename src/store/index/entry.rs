//! The entries of an index, as bytes whose order is the index's order. This is a stored format.
//!
//! An entry is a list's prefix, then the element's values, then a tie-breaker.
//!
//! - The prefix is the index's key. For an edge index there follow a side and a vertex, so each
//!   edge has two entries; for `unique_edges`, the source and the target.
//! - Values are truncated at 512 bytes, since a B-tree takes no long keys. A scan puts the entries that
//!   are equal after truncation in order by reading their elements.
//! - The tie-breaker is the element's key. Where the values must be unique it is zero, or the
//!   SHA-256 of values that were truncated, so that the table's primary key refuses a second one.

use std::ffi::CStr;

use graph_model::{ElementRef, Key, Props, Side};
use sha2::{Digest, Sha256};

use super::definition::{Index, Kind};
use crate::pg::datum::Value;
use crate::pg::scan::{Bound, Is};
use crate::store::graph::GraphKey;

pub const TABLE: &CStr = c"stored_index_entries";
/// (graph, entry) INCLUDE (element, far_end)
pub const IN_ORDER: &CStr = c"stored_index_entries_in_order";

pub(super) const MAX_VALUE_BYTES: usize = 512;
pub(super) const KEY_BYTES: usize = 8;

/// A run of entries that is ordered by values.
#[derive(Debug, Clone, Copy)]
pub(super) enum List {
    Vertices,
    Edges(Key, Side),
}

impl List {
    pub fn prefix(self, index: &Index) -> Vec<u8> {
        let mut prefix = Vec::with_capacity(48);
        prefix.extend(index.key.to_be_bytes());
        if let Self::Edges(vertex, side) = self {
            prefix.push(u8::from(side == Side::In));
            prefix.extend(vertex.0.to_be_bytes());
        }
        prefix
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Entry {
    pub bytes: Vec<u8>,
    pub element: Key,
    pub far_end: Key,
}

impl Entry {
    pub fn row(&self, graph: GraphKey) -> [Value<'_>; 4] {
        let [element, far_end] = [self.element.0, self.far_end.0].map(Value::Int);
        [graph.value(), element, far_end, Value::Bytes(&self.bytes)]
    }

    pub fn bounds(&self, graph: GraphKey) -> [Bound<'_>; 2] {
        [
            (0, Is::Equal, graph.value()),
            (1, Is::Equal, Value::Bytes(&self.bytes)),
        ]
    }
}

pub(super) fn truncate(values: &[u8]) -> &[u8] {
    &values[..values.len().min(MAX_VALUE_BYTES)]
}

/// The entries that an element with the index's label has in it.
pub fn entries(index: &Index, element: ElementRef, props: &Props) -> Vec<Entry> {
    let (key, values) = (element.key(), index.layout.values(props));
    let entry = |list: List, far_end, tie_breaker: &[u8]| {
        let mut bytes = list.prefix(index);
        bytes.extend(truncate(&values));
        bytes.extend(tie_breaker);
        Entry {
            bytes,
            element: key,
            far_end,
        }
    };
    let own_key = key.0.to_be_bytes();
    match (index.kind, element) {
        (Kind::UniqueVertex, ElementRef::Vertex(_)) if index.layout.is_filled_by(props) => {
            vec![if values.len() < MAX_VALUE_BYTES {
                entry(List::Vertices, Key::START, &[0; KEY_BYTES])
            } else {
                entry(List::Vertices, Key::START, &Sha256::digest(&values))
            }]
        }
        (Kind::Vertex | Kind::UniqueVertex, ElementRef::Vertex(_)) => {
            vec![entry(List::Vertices, Key::START, &own_key)]
        }
        (Kind::Edge, ElementRef::Edge(edge)) => vec![
            entry(List::Edges(edge.source, Side::Out), edge.target, &own_key),
            entry(List::Edges(edge.target, Side::In), edge.source, &own_key),
        ],
        (Kind::UniqueEdge, ElementRef::Edge(edge)) => {
            let bytes = pair(index, edge.source, edge.target);
            vec![Entry {
                bytes,
                element: key,
                far_end: edge.source,
            }]
        }
        _ => Vec::new(),
    }
}

/// The entry of a unique edge.
pub(super) fn pair(index: &Index, source: Key, target: Key) -> Vec<u8> {
    [index.key, source.0, target.0]
        .map(i64::to_be_bytes)
        .concat()
}
