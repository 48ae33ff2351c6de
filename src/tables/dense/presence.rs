//! Which nodes have a row that the caller can reader.

use graph_model::Result;

use super::nodes::Nodes;
use crate::tables::read::{Among, Reader};
use graph_model::Checkpoint;
use graph_model::{Node, NodeSet};

/// How many rows a scan reads in the time of one look-up by id.
const SCAN_ADVANTAGE: usize = 6;

pub(super) struct Presence<'a> {
    reader: &'a Reader,
    /// The nodes that the image has, but cannot vouch for.
    doubtful: Option<&'a NodeSet>,
    is_scoped: bool,
    present: NodeSet,
    absent: NodeSet,
    /// For each table, how many ids have been looked up; `None` once all its rows have been reader.
    asked: Vec<Option<usize>>,
}

impl<'a> Presence<'a> {
    pub fn new(reader: &'a Reader, doubtful: Option<&'a NodeSet>) -> Self {
        Self {
            reader,
            doubtful,
            is_scoped: (0..reader.schema.nodes.len()).any(|table| reader.is_scoped(table)),
            present: NodeSet::default(),
            absent: NodeSet::default(),
            asked: vec![Some(0); reader.schema.nodes.len()],
        }
    }

    /// Whether the image vouches for each of its nodes.
    pub fn trusts_image(&self) -> bool {
        !self.is_scoped && self.doubtful.is_some_and(NodeSet::is_empty)
    }

    #[inline]
    pub fn is_settled(&self, nodes: &Nodes<'_>, node: Node) -> bool {
        let is_vouched_for = |doubtful: &NodeSet| {
            nodes.is_in_snapshot(node)
                && !doubtful.contains(node)
                && !(self.is_scoped && self.reader.is_scoped(nodes.table(node)))
        };
        self.doubtful.is_some_and(is_vouched_for)
            || self.present.contains(node)
            || self.is_absent(node)
    }

    /// Of a node that is settled.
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
        nodes: &mut Nodes<'_>,
        table: usize,
        among: Among<'_>,
    ) -> Result<Vec<Node>> {
        let mut found = Vec::new();
        self.reader.node_ids(table, among, None, &mut |id| {
            found.push(nodes.number(table, id)?);
            Ok(())
        })?;
        for &node in &found {
            self.present.insert(node);
        }
        match among {
            Among::First(limit) if found.len() >= limit => {}
            Among::First(_) | Among::All => self.asked[table] = None,
            Among::Ids(_) | Among::Joined(_) => {}
        }
        Ok(found)
    }

    /// Finds out about each of the candidates.
    pub fn settle(
        &mut self,
        nodes: &mut Nodes<'_>,
        candidates: impl Iterator<Item = Node>,
    ) -> Result<()> {
        let mut seen = NodeSet::default();
        let open = candidates.filter(|&node| !self.is_settled(nodes, node) && seen.insert(node));
        for (table, open) in nodes.by_table(open, &|| self.reader.checkpoint())? {
            if let Some(before) = self.asked[table] {
                let asked = before + open.len();
                self.asked[table] = Some(asked);
                // A scan is tried once, and is cut off if the estimate turns out to be far too low.
                let estimate = self.reader.schema.nodes[table].table.estimated_rows as usize;
                if (before * SCAN_ADVANTAGE + 1..=asked * SCAN_ADVANTAGE).contains(&estimate) {
                    self.read(nodes, table, Among::First(4 * asked * SCAN_ADVANTAGE))?;
                }
            }
            if self.asked[table].is_some() {
                nodes.with_ids(&open, |nodes, among| self.read(nodes, table, among))?;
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
