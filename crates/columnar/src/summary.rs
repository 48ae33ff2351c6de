//! A snapshot's exact counts, which a connection decodes once.

use std::rc::Rc;

use graph_model::source::{Connection, GraphSummary};
use graph_model::{Label, Result};
use rustc_hash::FxHashMap;

use crate::column::damage;
use crate::layout::{ConnectionEntry, Section};
use crate::segment::Segment;

pub(crate) struct Summary {
    pub counts: Rc<GraphSummary>,
    pub label_sets: Rc<Vec<Vec<Label>>>,
    pub vertices_by_label: FxHashMap<Label, u64>,
    pub edges_by_label: FxHashMap<Label, u64>,
}

impl Summary {
    pub fn read(file: &Segment, checkpoint: &dyn Fn() -> Result<()>) -> Result<Self> {
        use Section::*;
        let (sets, labels) = (
            file.texts(LabelSetStarts, LabelSetText)?,
            file.texts(EdgeLabelStarts, EdgeLabelText)?,
        );
        let set_nodes = file.bounded(SetNodeStarts, file.header.vertex_count() + 1)?;
        let mut counts = GraphSummary::default();
        let (mut vertices_by_label, mut edges_by_label) =
            <(FxHashMap<_, _>, FxHashMap<_, _>)>::default();
        for set in 0..sets.len() {
            checkpoint()?;
            let names = sets.get(set)?.split_terminator('\0');
            let names = Vec::from_iter(names.map(Label::from_stored));
            let count = set_nodes.span(set)?.len() as u64;
            for name in &names {
                *vertices_by_label.entry(name.clone()).or_default() += count;
            }
            counts.label_sets.push((names, count));
        }
        for label in 0..labels.len() {
            let label = Label::from_stored(labels.get(label)?);
            counts.edge_labels.push(label);
        }
        let halves = |word: u64| [(word >> 32) as u32, word as u32];
        let entries = file.column::<ConnectionEntry>(Connections)?;
        for position in 0..entries.len() {
            checkpoint()?;
            let [label_and_edges, ends, squares @ ..] = entries.get(position)?;
            let ([label, edges], ends) = (halves(label_and_edges), halves(ends));
            let name = counts.edge_labels.get(label as usize);
            let name = name.filter(|_| ends.iter().all(|set| (*set as usize) < sets.len()));
            let name = name.ok_or_else(|| damage(&file.damaged))?;
            *edges_by_label.entry(name.clone()).or_default() += u64::from(edges);
            counts.connections.push(Connection {
                label,
                ends,
                edges: edges.into(),
                squared_degrees: squares.map(f64::from_bits),
            });
        }
        let label_sets = counts.label_sets.iter().map(|(labels, _)| labels.clone());
        Ok(Self {
            label_sets: Rc::new(label_sets.collect()),
            counts: Rc::new(counts),
            vertices_by_label,
            edges_by_label,
        })
    }

    pub fn connections(&self, label: u32) -> &[Connection] {
        let all = &self.counts.connections;
        let rest = &all[all.partition_point(|at| at.label < label)..];
        &rest[..rest.partition_point(|at| at.label == label)]
    }
}
