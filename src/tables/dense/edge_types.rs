//! An edge as the dense view reads it, and the numbering of edge types.

use std::cmp::Ordering;

use graph_model::Node;
use rustc_hash::FxHashMap;

use crate::tables::schema::{EdgeKind, Schema};

/// Numbers each pair of a kind and a label.
pub(super) struct EdgeTypes<'a> {
    pub kinds: Vec<&'a EdgeKind>,
    types: Vec<(usize, Box<str>)>,
    /// For each kind.
    numbers: Vec<FxHashMap<Box<str>, u32>>,
}

impl<'a> EdgeTypes<'a> {
    pub fn new(schema: &'a Schema) -> Self {
        let kinds = Vec::from_iter(schema.edges.iter().map(|edges| &edges.kind));
        let numbers = vec![FxHashMap::default(); kinds.len()];
        Self {
            kinds,
            types: Vec::new(),
            numbers,
        }
    }

    pub fn number(&mut self, kind: usize, label: &str) -> u32 {
        if let Some(&number) = self.numbers[kind].get(label) {
            return number;
        }
        self.types.push((kind, label.into()));
        let number = self.types.len() as u32 - 1;
        self.numbers[kind].insert(label.into(), number);
        number
    }

    pub fn all(&self) -> &[(usize, Box<str>)] {
        &self.types
    }

    /// The order of edges between the same two nodes.
    pub fn compare(&self, a: &Edge, b: &Edge) -> Ordering {
        let [first, second] = [a, b].map(|edge| &self.types[edge.of_type as usize]);
        first.cmp(second).then(a.weight.total_cmp(&b.weight))
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Edge {
    /// The node whose list it is in.
    pub near: Node,
    pub far: Node,
    pub of_type: u32,
    /// NaN if it is missing; 1 if its type has no weights, or they were not asked for.
    pub weight: f64,
}
