//! A CSR snapshot of the tables, and which parts of it have gone stale.
//!
//! It numbers the nodes in their order, and has every edge row, also one whose end has no row. Such
//! an end is a node that is stale from the start. The label of an edge is its kind's number, a
//! colon and its label.

use graph_columnar::{Columns, CsrSnapshot, mismatch, partition_point};
use graph_model::{Node, NodeSet, Result};
use rustc_hash::FxHashSet;

use super::edge_types::EdgeTypes;
use crate::tables::feed::Stale;

pub struct TableSnapshot {
    pub csr: CsrSnapshot,
    /// Where each table's nodes end.
    table_ends: Vec<Node>,
    pub tags: FxHashSet<u128>,
}

/// The parts of a CSR snapshot that may be stale. To list more than are is harmless.
#[derive(Clone, Default)]
pub struct Staleness {
    pub(super) rows: NodeSet,
    pub(super) lists: [NodeSet; 2],
    /// Nodes that the CSR snapshot does not have.
    pub(super) new_rows: FxHashSet<(usize, Box<str>)>,
}

impl TableSnapshot {
    /// Also returns the nodes that had no row at the build, which are stale from the start.
    pub fn open(csr: CsrSnapshot) -> Result<(Self, Staleness)> {
        let mut metadata = csr.metadata()?;
        let mut part = || {
            let (&length, rest) = metadata.split_first().ok_or_else(mismatch)?;
            let part;
            (part, metadata) = rest
                .split_at_checked(length as usize)
                .ok_or_else(mismatch)?;
            Ok::<_, graph_model::Error>(part)
        };
        let table_ends = part()?.iter().map(|&end| end as Node).collect();
        let mut staleness = Staleness::default();
        for &node in part()? {
            staleness.rows.insert(node as Node);
        }
        let tags = part()?.as_chunks().0.iter();
        let tags = tags
            .map(|&[high, low]| u128::from(high) << 64 | u128::from(low))
            .collect();
        Ok((
            Self {
                csr,
                table_ends,
                tags,
            },
            staleness,
        ))
    }

    pub fn open_columns(&self) -> Result<OpenSnapshot<'_>> {
        Ok(OpenSnapshot {
            columns: self.csr.columns()?,
            table_ends: &self.table_ends,
        })
    }
}

impl Staleness {
    /// Each entry is a table, what is stale, and an id.
    pub fn add(&mut self, csr: &TableSnapshot, entries: &[(usize, Stale, &str)]) -> Result<()> {
        let snapshot = csr.open_columns()?;
        for &(table, stale, id) in entries {
            match (stale, snapshot.find(table, id)?) {
                (Stale::Row, Some(node)) => self.rows.insert(node),
                (Stale::Row, None) => self.new_rows.insert((table, id.into())),
                (Stale::List(side), Some(node)) => self.lists[side as usize].insert(node),
                // The lists of a node that the CSR snapshot lacks are always read from the tables.
                (Stale::List(_), None) => false,
            };
        }
        Ok(())
    }
}

/// The columns of a [`TableSnapshot`], opened for one query.
pub struct OpenSnapshot<'a> {
    pub columns: Columns<'a>,
    table_ends: &'a [Node],
}

impl OpenSnapshot<'_> {
    #[inline]
    pub fn table(&self, node: Node) -> usize {
        self.table_ends.partition_point(|&end| end <= node)
    }

    pub fn find(&self, table: usize, id: &str) -> Result<Option<Node>> {
        let end = *self.table_ends.get(table).ok_or_else(mismatch)? as usize;
        let start = table
            .checked_sub(1)
            .map_or(0, |before| self.table_ends[before] as usize);
        let ids = &self.columns.ids;
        let at = partition_point(start..end, |at| Ok(ids.get(at)? < id))?;
        Ok((at < end && ids.get(at)? == id).then_some(at as Node))
    }

    /// Numbers the CSR snapshot's types as it does.
    pub(super) fn add_types(&self, types: &mut EdgeTypes<'_>) -> Result<()> {
        for number in 0..self.columns.edge_labels.len() {
            let (kind, label) = self
                .columns
                .edge_labels
                .get(number)?
                .split_once(':')
                .ok_or_else(mismatch)?;
            let kind = kind.parse().ok().filter(|kind| *kind < types.kinds.len());
            types.number(kind.ok_or_else(mismatch)?, label);
        }
        Ok(())
    }

    #[inline]
    pub fn weight(&self, edge: usize) -> Result<f64> {
        match self.columns.weights.is_empty() {
            true => Ok(1.0),
            false => self.columns.weights.get(edge),
        }
    }
}
