//! Builds the CSR snapshot of the tables, in the layout that [`super::snapshot`] reads.

use graph_columnar::{EncodedSegment, Layout, Origin, SnapshotBuilder};
use graph_model::{Checkpoint, EdgeRef, Key, LabelFilter, Node, Result, Side};
use graph_value::sort;

use super::edge_types::{Edge, EdgeTypes};
use super::lists::{EdgeRequest, read_edges};
use super::nodes::NodeNumbering;
use crate::tables::read::{Reader, RowSelection};

/// Reads all of the tables. The CSR snapshot keeps the `tags`, which say what point of time it is of.
pub fn build_snapshot(reader: &Reader, origin: Origin, tags: &[u128]) -> Result<EncodedSegment> {
    let checkpoint = &|| reader.checkpoint();
    let (mut nodes, mut types) = (
        NodeNumbering::new(reader.schema.nodes.len(), None),
        EdgeTypes::new(&reader.schema),
    );
    for table in 0..reader.schema.nodes.len() {
        reader.node_ids(table, RowSelection::All, None, &mut |id| {
            nodes.number(table, id).map(drop)
        })?;
    }
    let (with_rows, mut edges) = (nodes.count(), Vec::new());
    for kind in 0..types.kinds.len() {
        let request = EdgeRequest {
            kind,
            lists: (Side::Out, RowSelection::All),
            weighted: true,
            edge_labels: &LabelFilter::ANY,
        };
        read_edges(reader, (&mut nodes, &mut types), &request, &mut edges)?;
    }
    let is_weighted = edges.iter().any(|edge| edge.weight != 1.0);
    let mut builder = SnapshotBuilder::default();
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
            builder.add_edge(ends, &labels[edge.of_type as usize])?;
            builder.weights.extend(is_weighted.then_some(edge.weight));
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
    for part in [table_ends, without_rows.collect(), tags.collect()] {
        builder.metadata.push(part.len() as u64);
        builder.metadata.extend(part);
    }
    Ok(builder
        .finish(origin, Layout::KeyOrder, reader)?
        .into_parts()
        .0)
}

/// Gives the edges the CSR snapshot's numbers for their ends, and sorts them by counting.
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
