//! Makes a snapshot from one pass over a graph's vertices and one over its edges.

use std::io::{self, Write};

use bytemuck::cast_slice;
use graph_jsonb::Object;
use graph_model::source::as_weight;
use graph_model::{EdgeRef, Error, ErrorKind, Key, Node, Result};
use graph_value::sort;
use rustc_hash::FxHashMap;

use crate::layout::{ALIGNMENT, BLOCK_BYTES, Header, Origin, SECTIONS};

/// Leaves numbers free for what an overlay adds.
const MAX_ITEMS: usize = i32::MAX as usize;

struct TextList {
    starts: Vec<u32>,
    text: String,
}

impl Default for TextList {
    fn default() -> Self {
        Self {
            starts: vec![0],
            text: String::new(),
        }
    }
}

impl TextList {
    fn push(&mut self, text: &str) -> Result<()> {
        self.text.push_str(text);
        let end = u32::try_from(self.text.len()).map_err(|_| too_many("bytes of ids or labels"))?;
        self.starts.push(end);
        Ok(())
    }

    fn iter(&self) -> impl Iterator<Item = &str> {
        let spans = self.starts.windows(2);
        spans.map(|span| &self.text[span[0] as usize..span[1] as usize])
    }
}

/// Numbers each distinct text.
#[derive(Default)]
struct Dictionary {
    texts: TextList,
    numbers: FxHashMap<Box<str>, u32>,
}

impl Dictionary {
    fn number(&mut self, text: &str) -> Result<u32> {
        if let Some(&number) = self.numbers.get(text) {
            return Ok(number);
        }
        let number = self.numbers.len() as u32;
        self.texts.push(text)?;
        self.numbers.insert(text.into(), number);
        Ok(number)
    }
}

#[derive(Default)]
struct Csr {
    starts: Vec<u32>,
    ends: Vec<Node>,
    labels: Vec<u16>,
}

/// Takes all the vertices in key order, then the edges in order of source and key.
#[derive(Default)]
pub struct SnapshotBuilder {
    nodes: FxHashMap<Key, Node>,
    vertex_keys: Vec<i64>,
    ids: TextList,
    vertex_label_sets: Vec<u32>,
    label_sets: Dictionary,
    label_set: String,
    edge_labels: Dictionary,
    outgoing: Csr,
    edge_keys: Vec<i64>,
    last_edge: Option<(Key, Key)>,
    weights: Vec<(String, Vec<f64>)>,
    /// Words that the maker adds for itself, which
    /// [`CsrSnapshot::metadata`](crate::CsrSnapshot::metadata) gives back.
    pub metadata: Vec<u64>,
}

impl SnapshotBuilder {
    /// The snapshot will hold the edges' values of those properties `weights` that any edge has.
    pub fn new(weights: &[&str]) -> Self {
        let weights = weights.iter().map(|&name| (name.to_owned(), Vec::new()));
        Self {
            weights: weights.collect(),
            ..Self::default()
        }
    }

    pub fn add_vertex<'a>(
        &mut self,
        key: Key,
        id: &str,
        labels: impl IntoIterator<Item = &'a str>,
    ) -> Result<()> {
        if self.vertex_keys.last().is_some_and(|&last| last >= key.0) {
            return Err(corrupt("vertices are out of order"));
        }
        if self.vertex_keys.len() == MAX_ITEMS {
            return Err(too_many("vertices"));
        }
        self.nodes.insert(key, self.vertex_keys.len() as Node);
        self.vertex_keys.push(key.0);
        self.label_set.clear();
        let parts = labels.into_iter().flat_map(|label| [label, "\0"]);
        self.label_set.extend(parts);
        let set = self.label_sets.number(&self.label_set)?;
        self.vertex_label_sets.push(set);
        self.ids.push(id)
    }

    /// `props` matter only if the snapshot holds weights.
    pub fn add_edge(&mut self, edge: EdgeRef, label: &str, props: Object<'_>) -> Result<()> {
        let weight = |name: &str| as_weight(props.get(name)).unwrap_or(f64::NAN);
        self.add_weighted_edge(edge, label, weight)
    }

    pub fn add_weighted_edge(
        &mut self,
        edge: EdgeRef,
        label: &str,
        weight: impl Fn(&str) -> f64,
    ) -> Result<()> {
        let previous = self.last_edge.replace((edge.source, edge.key));
        if previous >= self.last_edge {
            return Err(corrupt("edges are out of order"));
        }
        if self.edge_keys.len() == MAX_ITEMS {
            return Err(too_many("edges"));
        }
        if previous.is_none_or(|(source, _)| source != edge.source) {
            let (source, first) = (self.node(edge.source)?, self.edge_keys.len() as u32);
            self.outgoing.starts.resize(source as usize + 1, first);
        }
        let label = u16::try_from(self.edge_labels.number(label)?);
        let label = label.map_err(|_| too_many("edge labels"))?;
        self.outgoing.labels.push(label);
        self.outgoing.ends.push(self.node(edge.target)?);
        self.edge_keys.push(edge.key.0);
        for (name, values) in &mut self.weights {
            values.push(weight(name));
        }
        Ok(())
    }

    fn node(&self, key: Key) -> Result<Node> {
        let node = self.nodes.get(&key).copied();
        node.ok_or_else(|| corrupt("an edge has lost an endpoint"))
    }

    pub fn finish(
        mut self,
        origin: Origin,
        checkpoint: &dyn Fn() -> Result<()>,
    ) -> Result<EncodedSnapshot> {
        self.nodes = FxHashMap::default();
        let edges = self.edge_keys.len() as u32;
        self.outgoing
            .starts
            .resize(self.vertex_keys.len() + 1, edges);
        checkpoint()?;
        let mut id_ranks = vec![0; self.vertex_keys.len()];
        let by_id = sort::text_order(&self.ids.iter().collect::<Vec<_>>(), checkpoint)?;
        for (rank, node) in (0..).zip(by_id) {
            id_ranks[node as usize] = rank;
        }
        let (mut weight_names, mut weights) = (TextList::default(), Vec::new());
        for (name, values) in std::mem::take(&mut self.weights) {
            checkpoint()?;
            if values.iter().all(|value| value.is_nan()) {
                continue;
            }
            weight_names.push(&name)?;
            if weights.is_empty() {
                weights = values;
            } else {
                weights.extend(values);
            }
        }
        let (incoming, in_edges) = self.invert(checkpoint)?;
        Ok(EncodedSnapshot {
            origin,
            parts: self,
            id_ranks,
            incoming,
            in_edges,
            weight_names,
            weights,
        })
    }

    /// The incoming lists, and the number of each edge in them.
    fn invert(&self, checkpoint: &dyn Fn() -> Result<()>) -> Result<(Csr, Vec<u32>)> {
        const STEP: usize = 1 << 16;
        let outgoing = &self.outgoing;
        let mut starts = vec![0_u32; outgoing.starts.len()];
        for targets in outgoing.ends.chunks(STEP) {
            checkpoint()?;
            for &target in targets {
                starts[target as usize + 1] += 1;
            }
        }
        for node in 1..starts.len() {
            starts[node] += starts[node - 1];
        }
        checkpoint()?;
        let count = outgoing.ends.len();
        let (mut next, mut ends, mut edges) = (starts.clone(), vec![0; count], vec![0; count]);
        for (source, run) in (0..).zip(outgoing.starts.windows(2)) {
            for edge in run[0]..run[1] {
                if (edge as usize).is_multiple_of(STEP) {
                    checkpoint()?;
                }
                let position = &mut next[outgoing.ends[edge as usize] as usize];
                (ends[*position as usize], edges[*position as usize]) = (source, edge);
                *position += 1;
            }
        }
        let (mut labels, mut list) = (Vec::with_capacity(count), Vec::new());
        for run in starts.windows(2) {
            checkpoint()?;
            let run = run[0] as usize..run[1] as usize;
            list.clear();
            list.extend(run.clone().map(|at| {
                let edge = edges[at] as usize;
                (
                    self.edge_keys[edge],
                    edges[at],
                    ends[at],
                    outgoing.labels[edge],
                )
            }));
            sort::sort_by(&mut list, checkpoint, |a, b| a.0.cmp(&b.0))?;
            for (at, &(_, edge, source, label)) in run.zip(&list) {
                (edges[at], ends[at]) = (edge, source);
                labels.push(label);
            }
        }
        let csr = Csr {
            starts,
            ends,
            labels,
        };
        Ok((csr, edges))
    }
}

/// A snapshot that is ready to be written.
pub struct EncodedSnapshot {
    origin: Origin,
    parts: SnapshotBuilder,
    id_ranks: Vec<u32>,
    incoming: Csr,
    in_edges: Vec<u32>,
    weight_names: TextList,
    weights: Vec<f64>,
}

impl EncodedSnapshot {
    /// In the order of [`Section`](crate::layout::Section).
    fn sections(&self) -> [&[u8]; SECTIONS] {
        let parts = &self.parts;
        [
            cast_slice(&parts.vertex_keys),
            cast_slice(&self.id_ranks),
            cast_slice(&parts.ids.starts),
            parts.ids.text.as_bytes(),
            cast_slice(&parts.vertex_label_sets),
            cast_slice(&parts.label_sets.texts.starts),
            parts.label_sets.texts.text.as_bytes(),
            cast_slice(&parts.edge_labels.texts.starts),
            parts.edge_labels.texts.text.as_bytes(),
            cast_slice(&self.weight_names.starts),
            self.weight_names.text.as_bytes(),
            cast_slice(&parts.outgoing.starts),
            cast_slice(&parts.outgoing.ends),
            cast_slice(&parts.outgoing.labels),
            cast_slice(&parts.edge_keys),
            cast_slice(&self.incoming.starts),
            cast_slice(&self.incoming.ends),
            cast_slice(&self.incoming.labels),
            cast_slice(&self.in_edges),
            cast_slice(&self.weights),
            cast_slice(&parts.metadata),
        ]
    }

    pub fn header(&self) -> Header {
        Header {
            origin: self.origin,
            lengths: self.sections().map(<[u8]>::len),
        }
    }

    /// Calls `pause` after at most a megabyte of work.
    pub fn write(&self, out: &mut dyn Write, pause: &dyn Fn()) -> io::Result<()> {
        let sections = self.sections();
        let blocks = sections.iter().flat_map(|bytes| bytes.chunks(BLOCK_BYTES));
        let checksums: Vec<u32> = blocks.inspect(|_| pause()).map(crc32fast::hash).collect();
        out.write_all(&self.header().encode())?;
        for bytes in [cast_slice(&checksums)].into_iter().chain(sections) {
            for piece in bytes.chunks(1 << 20) {
                pause();
                out.write_all(piece)?;
            }
            let padding = bytes.len().next_multiple_of(ALIGNMENT) - bytes.len();
            out.write_all(&[0; ALIGNMENT][..padding])?;
        }
        Ok(())
    }
}

fn too_many(what: &str) -> Error {
    ErrorKind::LimitExceeded
        .error(format!("the graph has too many {what} to be cached"))
        .with_hint("Queries on it use index scans.")
}

fn corrupt(problem: &str) -> Error {
    ErrorKind::DataCorrupted.error(problem)
}
