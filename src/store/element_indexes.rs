//! The entries of the indexes of `stored_elements` that are not unique.
//!
//! They repeat the declarations in `sql/tables.sql`. The server follows those when it builds an
//! index or restores a dump, and the writer follows these.

use std::ffi::CStr;

use graph_model::{ElementRef, Side};

use super::element_row::{self, ElementRow, bucket};
use super::label_scan;
use crate::pg::datum::Value::{self, Int, Text, Timestamp};
use crate::pg::modify::EntryOf;

type Add<'a> = &'a mut dyn FnMut(&[Value<'_>]);

pub fn known(index: &CStr) -> Option<EntryOf> {
    let all: [(&CStr, EntryOf); 6] = [
        (element_row::VERTICES_BY_LABEL, |row, add| {
            by_label(ElementRow(*row), add)
        }),
        (element_row::VERTICES_BY_UPDATE, |row, add| {
            by_update(ElementRow(*row), false, add)
        }),
        (element_row::EDGES_BY_UPDATE, |row, add| {
            by_update(ElementRow(*row), true, add)
        }),
        (element_row::EDGES_BY_KEY, |row, add| {
            edge_by_key(ElementRow(*row), add)
        }),
        (element_row::EDGES_OUT, |row, add| {
            adjacent(ElementRow(*row), Side::Out, add)
        }),
        (element_row::EDGES_IN, |row, add| {
            adjacent(ElementRow(*row), Side::In, add)
        }),
    ];
    let found = all.into_iter().find(|(name, _)| *name == index);
    found.map(|(_, entry_of)| entry_of)
}

fn by_label(row: ElementRow<'_>, add: Add<'_>) {
    if let ElementRef::Vertex(key) = row.element_ref() {
        let literal = row.label_column();
        let set = label_scan::set_name(&literal);
        add(&[row.graph().value(), Text(&set), Int(bucket(key))]);
    }
}

fn by_update(row: ElementRow<'_>, of_edges: bool, add: Add<'_>) {
    let element = row.element_ref();
    if matches!(element, ElementRef::Edge(_)) == of_edges {
        add(&[
            row.graph().value(),
            Timestamp(row.updated_at()),
            Int(bucket(element.key())),
        ]);
    }
}

fn edge_by_key(row: ElementRow<'_>, add: Add<'_>) {
    if let ElementRef::Edge(edge) = row.element_ref() {
        add(&[row.graph().value(), Int(bucket(edge.key))]);
    }
}

fn adjacent(row: ElementRow<'_>, side: Side, add: Add<'_>) {
    if let ElementRef::Edge(edge) = row.element_ref() {
        let (near, far) = side.orient(edge.source, edge.target);
        add(&[
            Int(near.0),
            Int(edge.key.0),
            Int(far.0),
            Text(&row.edge_label()),
        ]);
    }
}
