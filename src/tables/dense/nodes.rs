//! Numbers the nodes: those of the CSR snapshot as it does, and the others as they are met.

use std::cmp::Ordering;
use std::fmt::Write;

use graph_model::{ErrorKind, Node, Result};
use graph_value::sort;
use rustc_hash::FxHashMap;

use super::snapshot::OpenSnapshot;
use crate::tables::key::RowId;
use crate::tables::read::RowSelection;

pub(super) struct NodeNumbering<'a> {
    snapshot: Option<&'a OpenSnapshot<'a>>,
    /// The number of the first of `entries`.
    first: Node,
    entries: Vec<Entry>,
    text: String,
    /// For each table.
    by_int: Vec<FxHashMap<i64, Node>>,
    by_text: Vec<FxHashMap<Box<str>, Node>>,
}

struct Entry {
    sort_prefix: SortPrefix,
    /// Where its id ends in `text`.
    end: usize,
}

/// The table and the first bytes of the id, which decide most comparisons.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SortPrefix(u32, u64);

impl SortPrefix {
    fn new(table: usize, id: &str) -> Self {
        let mut head = [0; 8];
        head.iter_mut()
            .zip(id.bytes())
            .for_each(|(to, byte)| *to = byte);
        Self(table as u32, u64::from_be_bytes(head))
    }
}

impl<'a> NodeNumbering<'a> {
    pub fn new(tables: usize, snapshot: Option<&'a OpenSnapshot<'a>>) -> Self {
        Self {
            snapshot,
            first: snapshot.map_or(0, |snapshot| snapshot.columns.vertex_count()),
            entries: Vec::new(),
            text: String::new(),
            by_int: vec![FxHashMap::default(); tables],
            by_text: vec![FxHashMap::default(); tables],
        }
    }

    pub fn count(&self) -> Node {
        self.first + self.entries.len() as Node
    }

    #[inline]
    pub fn is_in_snapshot(&self, node: Node) -> bool {
        node < self.first
    }

    #[inline]
    pub fn number(&mut self, table: usize, id: RowId<'_>) -> Result<Node> {
        let identity = match id {
            RowId::Int(number) => self.by_int[table].get(&number),
            RowId::Text(text) => self.by_text[table].get(text),
        };
        match identity {
            Some(&node) => Ok(node),
            None => self.add(table, id),
        }
    }

    /// The node whose id has that text, in whichever form its table's ids come.
    pub fn number_text(&mut self, table: usize, id: &str) -> Result<Node> {
        let number = id
            .parse::<i64>()
            .ok()
            .filter(|number| number.to_string() == id);
        let node = match number.and_then(|number| self.by_int[table].get(&number)) {
            Some(&node) => node,
            None => self.number(table, RowId::Text(id))?,
        };
        self.by_int[table].extend(number.map(|number| (number, node)));
        Ok(node)
    }

    fn add(&mut self, table: usize, id: RowId<'_>) -> Result<Node> {
        const LIMIT: Node = i32::MAX as Node;
        let start = self.text.len();
        match id {
            RowId::Int(number) => write!(self.text, "{number}").unwrap_or_default(),
            RowId::Text(text) => self.text.push_str(text),
        }
        let text = &self.text[start..];
        let in_snapshot = self
            .snapshot
            .map(|snapshot| snapshot.find(table, text))
            .transpose()?;
        let node = match in_snapshot.flatten() {
            Some(node) => {
                self.text.truncate(start);
                node
            }
            None if self.count() == LIMIT => {
                let problem = format!("the query meets more than {LIMIT} nodes");
                return Err(ErrorKind::LimitExceeded.error(problem).with("limit", LIMIT));
            }
            None => {
                let (sort_prefix, end) = (SortPrefix::new(table, text), self.text.len());
                self.entries.push(Entry { sort_prefix, end });
                self.count() - 1
            }
        };
        match id {
            RowId::Int(number) => self.by_int[table].insert(number, node),
            RowId::Text(text) => self.by_text[table].insert(text.into(), node),
        };
        Ok(node)
    }

    #[inline]
    pub fn table(&self, node: Node) -> usize {
        match self.snapshot.filter(|_| self.is_in_snapshot(node)) {
            Some(snapshot) => snapshot.table(node),
            None => self.entries[(node - self.first) as usize].sort_prefix.0 as usize,
        }
    }

    #[inline]
    pub fn id(&self, node: Node) -> Result<&str> {
        if let Some(snapshot) = self.snapshot.filter(|_| self.is_in_snapshot(node)) {
            return snapshot.columns.ids.get(node as usize);
        }
        let index = (node - self.first) as usize;
        let start = index
            .checked_sub(1)
            .map_or(0, |before| self.entries[before].end);
        Ok(&self.text[start..self.entries[index].end])
    }

    /// Runs a read that is about the `nodes`, and that may number others.
    pub fn with_ids<T>(
        &mut self,
        nodes: &[Node],
        read: impl FnOnce(&mut Self, RowSelection<'_>) -> Result<T>,
    ) -> Result<T> {
        let (mut text, mut spans) = (String::new(), Vec::with_capacity(nodes.len()));
        for &node in nodes {
            let start = text.len();
            text.push_str(self.id(node)?);
            spans.push(start..text.len());
        }
        read(
            self,
            RowSelection::Ids(&Vec::from_iter(spans.into_iter().map(|span| &text[span]))),
        )
    }

    /// The nodes of each table that has any, in rising order.
    pub fn by_table(
        &self,
        nodes: impl Iterator<Item = Node>,
        checkpoint: &dyn Fn() -> Result<()>,
    ) -> Result<Vec<(usize, Vec<Node>)>> {
        let mut pairs = Vec::from_iter(nodes.map(|node| (self.table(node), node)));
        if !pairs.is_sorted() {
            sort::sort_by(&mut pairs, checkpoint, Ord::cmp)?;
        }
        pairs.dedup();
        let groups = pairs.chunk_by(|a, b| a.0 == b.0);
        Ok(groups
            .map(|group| (group[0].0, group.iter().map(|at| at.1).collect()))
            .collect())
    }

    #[inline]
    pub fn sort_prefix(&self, node: Node) -> Result<SortPrefix> {
        if self.is_in_snapshot(node) {
            return Ok(SortPrefix::new(self.table(node), self.id(node)?));
        }
        Ok(self.entries[(node - self.first) as usize].sort_prefix)
    }

    /// Orders nodes by table and id. The ids are read only where the sort prefixes are equal.
    #[inline]
    pub fn compare(&self, a: (SortPrefix, Node), b: (SortPrefix, Node)) -> Ordering {
        a.0.cmp(&b.0)
            .then_with(|| self.id(a.1).ok().cmp(&self.id(b.1).ok()))
    }

    /// The positions of `nodes` in the order of their tables and ids.
    pub fn order(&self, nodes: &[Node], checkpoint: &dyn Fn() -> Result<()>) -> Result<Vec<u32>> {
        if nodes.iter().all(|&node| self.is_in_snapshot(node)) {
            let both = |(position, &node): (u64, &Node)| u64::from(node) << 32 | position;
            let mut order = Vec::from_iter((0..).zip(nodes).map(both));
            sort::sort_by(&mut order, checkpoint, Ord::cmp)?;
            return Ok(order.into_iter().map(|both| both as u32).collect());
        }
        let ranked = (0..)
            .zip(nodes)
            .map(|(position, &node)| Ok(((self.sort_prefix(node)?, node), position)));
        let mut order: Vec<((SortPrefix, Node), u32)> = ranked.collect::<Result<_>>()?;
        sort::sort_by(&mut order, checkpoint, |a, b| self.compare(a.0, b.0))?;
        Ok(order.into_iter().map(|(_, position)| position).collect())
    }
}
