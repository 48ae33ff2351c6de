//! One row of `stored_indexes`.

use std::ffi::CStr;

use graph_model::index::Layout;
use graph_model::{ElementType, ErrorKind, IndexName, Label, Result};

use crate::pg::datum::Value;
use crate::pg::scan::{Is, Scan};
use crate::pg::snapshot::Snapshot;
use crate::pg::table::{Row, Table, Tid};
use crate::store::graph::GraphKey;

pub const TABLE: &CStr = c"stored_indexes";
pub const BY_LABEL: &CStr = c"stored_indexes_by_label";

const KEY: usize = 1;
const LABEL: usize = 2;
const NAME: usize = 3;
const KIND: usize = 4;
const FIELDS: usize = 5;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Vertex,
    UniqueVertex,
    Edge,
    /// One edge for each source and target. It has no name and no fields.
    UniqueEdge,
}

impl Kind {
    pub fn is_unique(self) -> bool {
        matches!(self, Self::UniqueVertex | Self::UniqueEdge)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Vertex => "vertex",
            Self::UniqueVertex => "unique_vertex",
            Self::Edge => "edge",
            Self::UniqueEdge => "unique_edge",
        }
    }

    pub fn element_type(self) -> ElementType {
        match self {
            Self::Vertex | Self::UniqueVertex => ElementType::Vertex,
            Self::Edge | Self::UniqueEdge => ElementType::Edge,
        }
    }
}

#[derive(Debug, Clone)]
pub struct Index {
    /// The index's key. It is never used again, so a page token cannot outlive its index.
    pub key: i64,
    pub label: Label,
    pub name: Option<IndexName>,
    pub kind: Kind,
    pub layout: Layout,
}

impl Index {
    fn from_row(row: &Row<'_>) -> Result<Self> {
        let kinds = [
            Kind::Vertex,
            Kind::UniqueVertex,
            Kind::Edge,
            Kind::UniqueEdge,
        ];
        let kind = kinds.into_iter().find(|kind| kind.name() == row.text(KIND));
        let kind =
            kind.ok_or_else(|| ErrorKind::DataCorrupted.error("an index is of no known kind"))?;
        Ok(Self {
            key: row.int(KEY),
            label: Label::from_stored(&row.text(LABEL)),
            name: row
                .optional(NAME)
                .map(|name| IndexName::from_stored(&name.text())),
            kind,
            layout: match kind {
                Kind::UniqueEdge => Layout::default(),
                _ => Layout::parse(&row.text(FIELDS))?,
            },
        })
    }

    pub fn with_values<T>(&self, graph: GraphKey, write: impl FnOnce(&[Value<'_>]) -> T) -> T {
        write(&[
            graph.value(),
            Value::Int(self.key),
            Value::Text(self.label.as_str()),
            self.name
                .as_ref()
                .map_or(Value::Null, |name| Value::Text(name.as_str())),
            Value::Text(self.kind.name()),
            Value::Text(&self.layout.to_string()),
        ])
    }
}

/// A graph's indexes as one snapshot sees them.
pub struct Definitions {
    graph: GraphKey,
    scan: Scan,
}

impl Definitions {
    pub fn open(graph: GraphKey, snapshot: &Snapshot) -> Result<Self> {
        Ok(Self {
            graph,
            scan: Scan::new(&Table::for_reading(TABLE)?, BY_LABEL, snapshot)?,
        })
    }

    /// The indexes of one label, oldest first.
    pub fn of_label(&mut self, label: &str) -> Result<Vec<Index>> {
        self.scan.seek(&[
            (0, Is::Equal, self.graph.value()),
            (1, Is::Equal, Value::Text(label)),
        ]);
        std::iter::from_fn(|| self.scan.next_row().map(|row| Index::from_row(&row))).collect()
    }

    /// Every index, with the TID of its row.
    pub fn all(&mut self) -> Result<Vec<(Index, Tid)>> {
        self.scan.seek(&[(0, Is::Equal, self.graph.value())]);
        let read = |row: Row<'_>| Ok((Index::from_row(&row)?, row.tid));
        std::iter::from_fn(|| self.scan.next_row().map(read)).collect()
    }
}
