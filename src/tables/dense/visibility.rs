//! Which nodes have a row that the caller can read.

use graph_model::{Checkpoint, Node, NodeSet, Result};

use super::nodes::NodeNumbering;
use crate::tables::read::{Reader, RowSelection};

/// How many rows a scan reads in the time of one look-up by id.
const SCAN_ADVANTAGE: usize = 6;

pub(super) struct Visibility<'a> {
    reader: &'a Reader,
    /// The nodes of the CSR snapshot whose rows may have changed. `None` without a cache.
    stale_rows: Option<&'a NodeSet>,
    is_scoped: bool,
    present: NodeSet,
    absent: NodeSet,
    /// For each table, how many ids have been looked up; `None` once all its rows have been read.
    looked_up: Vec<Option<usize>>,
}

impl<'a> Visibility<'a> {
    pub fn new(reader: &'a Reader, stale_rows: Option<&'a NodeSet>) -> Self {
        Self {
            reader,
            stale_rows,
            is_scoped: (0..reader.schema.nodes.len()).any(|table| reader.is_scoped(table)),
            present: NodeSet::default(),
            absent: NodeSet::default(),
            looked_up: vec![Some(0); reader.schema.nodes.len()],
        }
    }

    /// Whether every node of the CSR snapshot is known to be visible.
    pub fn is_snapshot_current(&self) -> bool {
        !self.is_scoped && self.stale_rows.is_some_and(NodeSet::is_empty)
    }

    #[inline]
    pub fn is_resolved(&self, nodes: &NodeNumbering<'_>, node: Node) -> bool {
        let is_current = |stale_rows: &NodeSet| {
            nodes.is_in_snapshot(node)
                && !stale_rows.contains(node)
                && !(self.is_scoped && self.reader.is_scoped(nodes.table(node)))
        };
        self.stale_rows.is_some_and(is_current)
            || self.present.contains(node)
            || self.is_absent(node)
    }

    /// Whether a resolved node has no visible row.
    #[inline]
    pub fn is_absent(&self, node: Node) -> bool {
        self.absent.contains(node)
    }

    pub fn has_absent(&self) -> bool {
        !self.absent.is_empty()
    }

    /// Reads some of a table's rows, and gives their nodes.
    pub fn read(
        &mut self,
        nodes: &mut NodeNumbering<'_>,
        table: usize,
        selection: RowSelection<'_>,
    ) -> Result<Vec<Node>> {
        let mut found = Vec::new();
        self.reader.node_ids(table, selection, None, &mut |id| {
            found.push(nodes.number(table, id)?);
            Ok(())
        })?;
        for &node in &found {
            self.present.insert(node);
        }
        match selection {
            RowSelection::First(limit) if found.len() >= limit => {}
            RowSelection::First(_) | RowSelection::All => self.looked_up[table] = None,
            RowSelection::Ids(_) | RowSelection::Joined(_) => {}
        }
        Ok(found)
    }

    /// Looks up the candidates whose visibility is not known yet.
    pub fn resolve(
        &mut self,
        nodes: &mut NodeNumbering<'_>,
        candidates: impl Iterator<Item = Node>,
    ) -> Result<()> {
        let mut seen = NodeSet::default();
        let open = candidates.filter(|&node| !self.is_resolved(nodes, node) && seen.insert(node));
        for (table, open) in nodes.by_table(open, &|| self.reader.checkpoint())? {
            if let Some(before) = self.looked_up[table] {
                let looked_up = before + open.len();
                self.looked_up[table] = Some(looked_up);
                // A scan is tried once, and is cut off if the estimate turns out to be far too low.
                let estimate = self.reader.schema.nodes[table].table.estimated_rows as usize;
                if (before * SCAN_ADVANTAGE + 1..=looked_up * SCAN_ADVANTAGE).contains(&estimate) {
                    self.read(
                        nodes,
                        table,
                        RowSelection::First(4 * looked_up * SCAN_ADVANTAGE),
                    )?;
                }
            }
            if self.looked_up[table].is_some() {
                nodes.with_ids(&open, |nodes, selection| self.read(nodes, table, selection))?;
            }
            for node in open
                .into_iter()
                .filter(|&node| !self.present.contains(node))
            {
                self.absent.insert(node);
            }
        }
        Ok(())
    }
}
