//! Answers by brute force, from a plain list of arcs.

use std::collections::BTreeMap;

use graph_model::{Direction, Key, LabelFilter};

use crate::memory::Memory;

#[derive(Debug, Clone)]
pub struct Arc {
    pub from: Key,
    pub to: Key,
    pub edge: Key,
    pub label: String,
    pub weight: f64,
}

/// The outgoing arcs in key order, then the reversed ones.
pub fn arcs(graph: &Memory, labels: &LabelFilter, direction: Direction) -> Vec<Arc> {
    let mut arcs = Vec::new();
    for (skipped, reversed) in [(Direction::In, false), (Direction::Out, true)] {
        for edge in graph.all_edges() {
            let record = &graph.records[&edge.key];
            if direction != skipped && labels.accepts(&record.labels[0]) {
                let from = if reversed { edge.target } else { edge.source };
                arcs.push(Arc {
                    from,
                    to: edge.other_end(from),
                    edge: edge.key,
                    label: record.labels[0].clone(),
                    weight: record.props["w"].as_f64().unwrap(),
                });
            }
        }
    }
    arcs
}

/// Bellman and Ford's distances to all that `start` reaches.
pub fn distances(arcs: &[Arc], start: Key, length: fn(&Arc) -> f64) -> BTreeMap<Key, f64> {
    let mut known = BTreeMap::from([(start, 0.0)]);
    loop {
        let before = known.clone();
        for arc in arcs {
            if let Some(way) = before.get(&arc.from).map(|at| at + length(arc)) {
                let best = known.entry(arc.to).or_insert(way);
                *best = best.min(way);
            }
        }
        if known == before {
            return known;
        }
    }
}

pub fn hops(arcs: &[Arc], start: Key) -> BTreeMap<Key, f64> {
    distances(arcs, start, |_| 1.0)
}
