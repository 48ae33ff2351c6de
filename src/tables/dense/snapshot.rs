//! A snapshot of the tables, and which parts of it have gone stale.
//!
//! It numbers the nodes in their order, and has every edge row, also one whose end has no row. Such
//! an end is a node that is stale from the start. The label of an edge is its kind's number, a
//! colon and its label.

use graph_model::{EdgeRef, Key, LabelFilter, Result, Side};
use rustc_hash::FxHashSet;

use super::lists::{Edge, Types, Wanted, read_edges};
use super::nodes::Nodes;
use crate::tables::feed::Stale;
use crate::tables::read::{Among, Reader};
use graph_columnar::{
    Columns, CsrSnapshot, EncodedSnapshot, Origin, SnapshotBuilder, mismatch, partition_point,
};
use graph_model::Checkpoint;
use graph_model::{Node, NodeSet};
use graph_value::sort;

const WEIGHT: &str = "weight";

/// Reads all of the tables. The image keeps the `tags`, which say what point of time it is of.
pub fn build_snapshot(reader: &Reader, origin: Origin, tags: &[u128]) -> Result<EncodedSnapshot> {
    let checkpoint = &|| reader.checkpoint();
    let (mut nodes, mut types) = (
        Nodes::new(reader.schema.nodes.len(), None),
        Types::new(&reader.schema),
    );
    for table in 0..reader.schema.nodes.len() {
        reader.node_ids(table, Among::All, None, &mut |id| {
            nodes.number(table, id).map(drop)
        })?;
    }
    let (with_rows, mut edges) = (nodes.count(), Vec::new());
    for kind in 0..types.kinds.len() {
        let wanted = Wanted {
            kind,
            lists: (Side::Out, Among::All),
            weighted: true,
            edge_labels: &LabelFilter::ANY,
        };
        read_edges(reader, (&mut nodes, &mut types), &wanted, &mut edges)?;
    }
    let is_weighted = edges.iter().any(|edge| edge.weight != 1.0);
    let mut builder = SnapshotBuilder::new(if is_weighted { &[WEIGHT] } else { &[] });
    let order = nodes.order(&Vec::from_iter(0..nodes.count()), checkpoint)?;
    let (mut places, mut table_ends) = (vec![0; order.len()], vec![0; reader.schema.nodes.len()]);
    let key = |place: Node| Key(i64::from(place) + 1);
    for (place, &node) in (0..).zip(&order) {
        if place % 4096 == 0 {
            checkpoint()?;
        }
        builder.add_vertex(key(place), nodes.id(node)?, [])?;
        places[node as usize] = place;
        table_ends[nodes.table(node)] = u64::from(place) + 1;
    }
    let labels = Vec::from_iter(
        types
            .all()
            .iter()
            .map(|(kind, label)| format!("{kind}:{label}")),
    );
    let mut edges = by_source(edges, &places, checkpoint)?;
    let mut edge_keys = (1..).map(Key);
    for list in edges.chunk_by_mut(|a, b| a.near == b.near) {
        checkpoint()?;
        sort::sort_by(list, checkpoint, |a, b| {
            a.far.cmp(&b.far).then_with(|| types.compare(a, b))
        })?;
        for (edge, edge_key) in list.iter().zip(&mut edge_keys) {
            let ends = EdgeRef {
                key: edge_key,
                source: key(edge.near),
                target: key(edge.far),
            };
            builder.add_weighted_edge(ends, &labels[edge.of_type as usize], |_| edge.weight)?;
        }
    }
    drop(edges);
    for table in 1..table_ends.len() {
        table_ends[table] = table_ends[table].max(table_ends[table - 1]);
    }
    let without_rows = places[with_rows as usize..]
        .iter()
        .map(|&place| place.into());
    let tags = tags
        .iter()
        .flat_map(|&tag| [(tag >> 64) as u64, tag as u64]);
    for part in [
        vec![is_weighted.into()],
        table_ends,
        without_rows.collect(),
        tags.collect(),
    ] {
        builder.metadata.push(part.len() as u64);
        builder.metadata.extend(part);
    }
    builder.finish(origin, checkpoint)
}

/// Gives the edges the image's numbers for their ends, and sorts them by counting.
fn by_source(
    mut edges: Vec<Edge>,
    places: &[Node],
    checkpoint: &dyn Fn() -> Result<()>,
) -> Result<Vec<Edge>> {
    const STEP: usize = 1 << 16;
    let mut starts = vec![0_usize; places.len() + 1];
    for piece in edges.chunks_mut(STEP) {
        checkpoint()?;
        for edge in piece {
            (edge.near, edge.far) = (places[edge.near as usize], places[edge.far as usize]);
            starts[edge.near as usize + 1] += 1;
        }
    }
    for node in 1..starts.len() {
        starts[node] += starts[node - 1];
    }
    let mut sorted = vec![Edge::default(); edges.len()];
    for piece in edges.chunks(STEP) {
        checkpoint()?;
        for edge in piece {
            let next = &mut starts[edge.near as usize];
            sorted[*next] = *edge;
            *next += 1;
        }
    }
    Ok(sorted)
}

pub struct TableSnapshot {
    pub image: CsrSnapshot,
    is_weighted: bool,
    /// Where each table's nodes end.
    table_ends: Vec<Node>,
    pub tags: FxHashSet<u128>,
}

/// What a snapshot is wrong about, or may be. To hold more than that is harmless.
#[derive(Clone, Default)]
pub struct Staleness {
    pub(super) rows: NodeSet,
    pub(super) lists: [NodeSet; 2],
    /// Nodes that the image does not have.
    pub(super) new_rows: FxHashSet<(usize, Box<str>)>,
}

impl TableSnapshot {
    /// With what is stale from the start.
    pub fn open(image: CsrSnapshot) -> Result<(Self, Staleness)> {
        let mut metadata = image.metadata()?;
        let mut part = || {
            let (&length, rest) = metadata.split_first().ok_or_else(mismatch)?;
            let part;
            (part, metadata) = rest
                .split_at_checked(length as usize)
                .ok_or_else(mismatch)?;
            Ok::<_, graph_model::Error>(part)
        };
        let is_weighted = part()? == [1];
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
                image,
                is_weighted,
                table_ends,
                tags,
            },
            staleness,
        ))
    }

    pub fn sheet(&self) -> Result<Sheet<'_>> {
        Ok(Sheet {
            columns: self.image.columns()?,
            is_weighted: self.is_weighted,
            table_ends: &self.table_ends,
        })
    }
}

impl Staleness {
    /// Each entry is a table, what is stale, and an id.
    pub fn add(&mut self, image: &TableSnapshot, entries: &[(usize, Stale, &str)]) -> Result<()> {
        let sheet = image.sheet()?;
        for &(table, stale, id) in entries {
            match (stale, sheet.find(table, id)?) {
                (Stale::Row, Some(node)) => self.rows.insert(node),
                (Stale::Row, None) => self.new_rows.insert((table, id.into())),
                (Stale::List(side), Some(node)) => self.lists[side as usize].insert(node),
                // The lists of a node that the image lacks are always read from the tables.
                (Stale::List(_), None) => false,
            };
        }
        Ok(())
    }
}

/// A snapshot that is open for one query.
pub struct Sheet<'a> {
    pub columns: Columns<'a>,
    is_weighted: bool,
    table_ends: &'a [Node],
}

impl Sheet<'_> {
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

    /// Numbers the image's types as it does.
    pub(super) fn add_types(&self, types: &mut Types<'_>) -> Result<()> {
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
        match (self.is_weighted, self.columns.weights.len()) {
            (false, _) => Ok(1.0),
            (true, 0) => Ok(f64::NAN),
            (true, _) => self.columns.weights.get(edge),
        }
    }
}
