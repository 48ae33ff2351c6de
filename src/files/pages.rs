//! A stored graph as the pages that the writers of files ask for.
//!
//! A page's rows come from one index scan. The ids of its edges' endpoints are fetched together and
//! in key order, from the cache if there is one.

use graph_formats::{self as formats, Edge, Metadata, Page, Projection, Source, Vertex, Warnings};
use graph_jsonb::Json;
use graph_model::{Checkpoint, ElementRef, GraphSource, Key, Result, Side};

use super::{label_texts, to_file_error};
use crate::settings;
use crate::store::element_row::ElementRow;
use crate::store::listing::{self, Elements};
use crate::store::read::Reader;

const PAGE_ELEMENTS: usize = 1024;
const MAX_PAGE_BYTES: usize = 1 << 20;
/// What an element is taken to cost beside its props.
const ELEMENT_BYTES: usize = 256;

pub struct Pages<'a> {
    reader: &'a Reader,
    /// The graph that `reader` reads.
    source: &'a dyn GraphSource,
    warnings: &'a mut Warnings,
}

/// Elements in key order, and the key that the next page starts after.
type Loaded<T> = (Vec<(ElementRef, T)>, Option<u64>);

/// Makes a vertex or an edge of a row, its props and its metadata.
type Convert<T> = fn(&ElementRow<'_>, formats::Props, Option<Metadata>) -> T;

impl<'a> Pages<'a> {
    pub fn new(
        reader: &'a Reader,
        source: &'a dyn GraphSource,
        warnings: &'a mut Warnings,
    ) -> Self {
        Self {
            reader,
            source,
            warnings,
        }
    }

    fn load<T>(
        &self,
        (elements, from): (Elements, Option<u64>),
        fields: Projection,
        convert: Convert<T>,
    ) -> Result<Loaded<T>> {
        let read = |row: &ElementRow<'_>| -> Result<(T, usize)> {
            let (props, bytes) = row.with_props(|props| {
                let bytes = ELEMENT_BYTES + Json::Object(props).value_bytes();
                self.reader.admit(bytes).map(|()| (props.to_map(), bytes))
            })?;
            let metadata = (fields == Projection::All).then(|| metadata(row));
            Ok((convert(row, props, metadata), bytes))
        };
        // The scan goes on to the end of a bucket, but loads no row once the page is full.
        let after = from.map_or(Key::START, |key| Key(key.cast_signed()));
        let room = MAX_PAGE_BYTES.min(settings::query_memory_bytes() / 8);
        let (mut count, mut bytes) = (0, 0);
        let (listed, mut is_last) = listing::page(self.reader, (elements, after), |row| {
            let item = (bytes < room).then(|| read(row)).transpose()?;
            count += 1;
            bytes += item.as_ref().map_or(0, |(_, bytes)| *bytes);
            Ok((item, count >= PAGE_ELEMENTS || bytes >= room))
        })?;
        let (mut items, mut bytes) = (Vec::with_capacity(listed.len()), 0);
        for (element, item) in listed {
            if bytes >= room {
                is_last = false;
                break;
            }
            let (item, size) = item.map_or_else(|| self.reader.with_row(element, read), Ok)?;
            bytes += size;
            items.push((element, item));
        }
        let last = items.last().filter(|_| !is_last);
        let next = last.map(|(element, _)| element.key().0.cast_unsigned());
        Ok((items, next))
    }

    /// Fills in the ids of the endpoints at the `sides` of some edges.
    fn fetch_endpoints(&self, edges: &mut [(ElementRef, Edge)], sides: &[Side]) -> Result<()> {
        let mut ends = Vec::with_capacity(sides.len() * edges.len());
        for (element, edge) in edges {
            if let ElementRef::Edge(keys) = element {
                ends.extend((sides.contains(&Side::Out)).then_some((keys.source, &mut edge.from)));
                ends.extend((sides.contains(&Side::In)).then_some((keys.target, &mut edge.to)));
            }
        }
        ends.sort_unstable_by_key(|(vertex, _)| *vertex);
        let mut vertices: Vec<Key> = ends.iter().map(|(vertex, _)| *vertex).collect();
        vertices.dedup();
        let mut groups = ends.chunk_by_mut(|a, b| a.0 == b.0);
        self.source.fetch_ids(&vertices, &mut |id| {
            for (_, end) in groups.next().unwrap_or_default() {
                id.clone_into(end);
            }
        })
    }

    fn all_edges(&self, from: Option<u64>, fields: Projection) -> Result<Loaded<Edge>> {
        let mut loaded = self.load((Elements::Edges, from), fields, edge)?;
        if fields != Projection::Own {
            self.fetch_endpoints(&mut loaded.0, &[Side::Out, Side::In])?;
        }
        Ok(loaded)
    }

    fn edges_at(&self, id: &str, side: Side, from: Option<u64>) -> Result<Loaded<Edge>> {
        let Some(ElementRef::Vertex(vertex)) = self.reader.find(id)? else {
            return Ok((Vec::new(), None));
        };
        let elements = Elements::Incident(vertex, side);
        let mut loaded = self.load((elements, from), Projection::Endpoints, edge)?;
        self.fetch_endpoints(&mut loaded.0, &[side.opposite()])?;
        for (_, edge) in &mut loaded.0 {
            id.clone_into(side.orient(&mut edge.from, &mut edge.to).0);
        }
        Ok(loaded)
    }
}

fn metadata(row: &ElementRow<'_>) -> Metadata {
    Metadata {
        rev: row.rev().0,
        created_at: row.created_at().to_string(),
        updated_at: row.updated_at().to_string(),
        user_id: row.user_id().into_owned(),
    }
}

fn vertex(row: &ElementRow<'_>, props: formats::Props, metadata: Option<Metadata>) -> Vertex {
    Vertex {
        id: row.id_text().into_owned(),
        labels: label_texts(&row.labels()),
        props,
        metadata,
    }
}

/// The edge without the ids of its endpoints.
fn edge(row: &ElementRow<'_>, props: formats::Props, metadata: Option<Metadata>) -> Edge {
    Edge {
        id: Some(row.id_text().into_owned()),
        label: row.edge_label().into_owned(),
        from: String::new(),
        to: String::new(),
        props,
        metadata,
    }
}

fn as_page<T>(loaded: Result<Loaded<T>>) -> formats::Result<Page<T>> {
    let (items, next) = loaded.map_err(to_file_error)?;
    let items = items.into_iter().map(|(_, item)| item).collect();
    Ok(Page { items, next })
}

impl Source for Pages<'_> {
    fn vertices(&mut self, from: Option<u64>, fields: Projection) -> formats::Result<Page<Vertex>> {
        as_page(self.load((Elements::Vertices, from), fields, vertex))
    }

    fn edges(&mut self, from: Option<u64>, fields: Projection) -> formats::Result<Page<Edge>> {
        as_page(self.all_edges(from, fields))
    }

    fn incident(
        &mut self,
        vertex: &str,
        side: formats::Side,
        from: Option<u64>,
    ) -> formats::Result<Page<Edge>> {
        let side = match side {
            formats::Side::Out => Side::Out,
            formats::Side::In => Side::In,
        };
        as_page(self.edges_at(vertex, side, from))
    }

    fn warn(&mut self, message: &str) {
        self.warnings.add(message);
    }

    fn check_interrupts(&mut self) -> formats::Result<()> {
        self.reader.checkpoint().map_err(to_file_error)
    }
}
