//! Which nodes have a row that the caller can read.

use graph_model::Result;

use super::nodes::Nodes;
use super::{Among, TableRead};
use crate::topology::{Node, NodeSet};

/// How many rows a scan reads in the time of one look-up by id.
const SCAN_ADVANTAGE: usize = 6;

pub(super) struct Presence<'a> {
    read: &'a dyn TableRead,
    /// The nodes that the image has, but cannot vouch for.
    doubtful: Option<&'a NodeSet>,
    is_scoped: bool,
    present: NodeSet,
    absent: NodeSet,
    /// For each table, how many ids have been looked up; `None` once all its rows have been read.
    asked: Vec<Option<usize>>,
}

impl<'a> Presence<'a> {
    pub fn new(read: &'a dyn TableRead, doubtful: Option<&'a NodeSet>) -> Self {
        Self {
            read,
            doubtful,
            is_scoped: (0..read.table_count()).any(|table| read.table(table).is_scoped),
            present: NodeSet::default(),
            absent: NodeSet::default(),
            asked: vec![Some(0); read.table_count()],
        }
    }

    /// Whether the image vouches for each of its nodes.
    pub fn trusts_image(&self) -> bool {
        !self.is_scoped && self.doubtful.is_some_and(NodeSet::is_empty)
    }

    #[inline]
    pub fn is_settled(&self, nodes: &Nodes<'_>, node: Node) -> bool {
        let is_vouched_for = |doubtful: &NodeSet| {
            nodes.is_in_image(node)
                && !doubtful.contains(node)
                && !(self.is_scoped && self.read.table(nodes.table(node)).is_scoped)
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
        self.read.rows(table, among, None, &mut |id| {
            found.push(nodes.number(table, id)?);
            Ok(())
        })?;
        for &node in &found {
            self.present.insert(node);
        }
        match among {
            Among::First(limit) if found.len() >= limit => {}
            Among::First(_) | Among::All => self.asked[table] = None,
            Among::Ids(_) => {}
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
        for (table, open) in nodes.by_table(open, &|| self.read.checkpoint())? {
            if let Some(before) = self.asked[table] {
                let asked = before + open.len();
                self.asked[table] = Some(asked);
                // A scan is tried once, and is cut off if the estimate turns out to be far too low.
                let estimate = self.read.table(table).estimated_rows;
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
