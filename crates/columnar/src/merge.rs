//! Makes the next snapshot and its columns from the old ones and the overlay. Only the rows of dirty
//! elements are read.

use std::ops::ControlFlow;

use graph_model::source::{FieldSet, NULL};
use graph_model::{Checkpoint, ElementRef, ElementType, GraphSource, Key, Label, Result, Side};

use crate::build::SnapshotBuilder;
use crate::node_sets::NodeSets;
use crate::overlaid::OverlaidSnapshot;
use crate::property::{ColumnBuilder, ColumnsBuilder, EXCEPTION, JSON_NULL, Kind, Stored};
use crate::snapshot::mismatch;

/// How many items are handled between two checkpoints.
const STEP: usize = 1024;

pub struct Merge<'a> {
    cache: &'a OverlaidSnapshot<'a>,
    limits: &'a dyn Checkpoint,
    /// For each node and for each edge, its position in the builder, or [`NULL`] if it is deleted.
    positions: [Vec<u32>; 2],
}

impl<'a> Merge<'a> {
    /// Adds the graph that `cache` shows and `store` holds to an empty builder, and the props of its
    /// dirty elements to `columns`.
    pub fn new(
        (cache, store): (&'a OverlaidSnapshot<'a>, &dyn GraphSource),
        (builder, columns): (&mut SnapshotBuilder, &mut ColumnsBuilder),
        limits: &'a dyn Checkpoint,
    ) -> Result<Self> {
        let (old, overlay) = (&cache.columns, cache.overlay);
        let counts = [
            old.vertex_count() as usize + overlay.vertices.len(),
            old.edge_count() as usize + overlay.edges.len(),
        ];
        limits.admit(size_of::<u32>() * (counts[0] + counts[1]))?;
        let [mut vertices, mut edges] = counts.map(|count| vec![NULL; count]);
        let (sets, _) = NodeSets::read(cache, store)?;
        let (nodes, mut dirty) = (cache.nodes_by_key(limits)?, Vec::new());
        for &node in &nodes {
            limits.checkpoint()?;
            let labels = sets.all().get(sets.of(node)? as usize);
            let labels = labels.ok_or_else(mismatch)?.iter().map(Label::as_str);
            let key = cache.key(node)?;
            vertices[node as usize] = builder.add_vertex(key, cache.id(node)?, labels)?;
            if !cache.is_clean(ElementType::Vertex, node) {
                dirty.push((ElementRef::Vertex(key), vertices[node as usize]));
            }
        }
        for &node in &nodes {
            cache.entries(node, Side::Out, Key::START, |entry| {
                let ends = [node, entry.end].map(|end| vertices[end as usize]);
                if ends.contains(&NULL) {
                    return Err(mismatch());
                }
                let (key, label) = (cache.edge_key(entry.edge)?, cache.label_name(entry.label)?);
                let position = builder.add_edge_between(key, ends, label)?;
                edges[entry.edge as usize] = position;
                if !cache.is_clean(ElementType::Edge, entry.edge) {
                    let edge = Side::Out.edge(key, cache.key(node)?, cache.key(entry.end)?);
                    dirty.push((ElementRef::Edge(edge), position));
                }
                if (position as usize).is_multiple_of(STEP) {
                    limits.checkpoint()?;
                }
                Ok(ControlFlow::Continue(()))
            })?;
        }
        dirty.retain(|(element, _)| columns.reads(element.element_type()));
        read_props(store, &dirty, columns, limits)?;
        Ok(Self {
            cache,
            limits,
            positions: [vertices, edges],
        })
    }

    /// Adds what the old column holds for the clean elements. It fails without a sound old column.
    pub fn complete(&self, column: &mut ColumnBuilder) -> Result<()> {
        let of = column.name().of;
        let file = self.cache.property(of, &column.name().key);
        let old = file.ok_or_else(mismatch)?.read()?;
        let mut numbers = vec![NULL; old.words.len()];
        for (count, element) in old.slots.numbers().enumerate() {
            if count.is_multiple_of(STEP) {
                self.limits.checkpoint()?;
            }
            let number = match old.classify(old.code(element)?) {
                _ if !self.cache.is_clean(of, element) => continue,
                Stored::Missing => continue,
                Stored::Null => JSON_NULL,
                Stored::Exception => EXCEPTION,
                Stored::Code(code) => {
                    let number = &mut numbers[code as usize];
                    if *number == NULL {
                        *number = match old.kind(code)? {
                            kind @ (Kind::Integer | Kind::Float) => {
                                column.number_word(kind, old.words.get(code as usize)?)
                            }
                            kind => column.number_bytes(kind, old.bytes(code)?),
                        };
                    }
                    *number
                }
            };
            let position = self.positions[of as usize].get(element as usize);
            (column.entries).push((*position.ok_or_else(mismatch)?, number));
        }
        Ok(())
    }
}

/// Each element is given with its position in the builder.
fn read_props(
    store: &dyn GraphSource,
    elements: &[(ElementRef, u32)],
    columns: &mut ColumnsBuilder,
    limits: &dyn Checkpoint,
) -> Result<()> {
    for piece in elements.chunks(STEP) {
        limits.checkpoint()?;
        let handles = Vec::from_iter(piece.iter().map(|(element, _)| *element));
        let (mut piece, labels, props) = (piece.iter(), false, true);
        store.fetch(&handles, FieldSet { labels, props }, &mut |fetched| {
            if let (Some(&(element, position)), Some(props)) = (piece.next(), fetched.props) {
                columns.add(element.element_type(), position, props.object());
            }
            ControlFlow::Continue(())
        })?;
    }
    Ok(())
}
