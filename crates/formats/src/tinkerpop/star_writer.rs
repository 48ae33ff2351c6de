//! Walks a graph as TinkerPop's files list it: each vertex with the edges at both its sides.

use std::vec;

use super::limits::{MAX_DEPTH, deeper_than, quoted};
use super::star_reader::{Entries, split_labels};
use super::stored::{from_props, from_stored};
use super::{Typed, Warn, meta};
use crate::{Error, Projection, Props, Result, Side, Source, Vertex};

pub struct Star {
    pub id: String,
    pub label: String,
    pub properties: Vec<(String, Vec<StarProperty>)>,
}

pub struct StarProperty {
    /// TinkerPop wants an id for each value, distinct within the file.
    pub id: i64,
    pub value: Typed,
    pub meta: Entries,
}

pub struct StarEdge {
    pub id: String,
    pub label: String,
    /// The id of the vertex at the far end.
    pub other: String,
    pub properties: Entries,
}

#[derive(Default)]
pub struct Stars {
    page: vec::IntoIter<Vertex>,
    cursor: Option<u64>,
    on_last_page: bool,
    properties_written: i64,
}

impl Stars {
    pub fn next(&mut self, source: &mut dyn Source) -> Result<Option<Star>> {
        loop {
            if let Some(vertex) = self.page.next() {
                let warn = &mut |message: &str| source.warn(message);
                return Star::new(&vertex, &mut self.properties_written, warn).map(Some);
            }
            if self.on_last_page {
                return Ok(None);
            }
            let page = source.vertices(self.cursor, Projection::Own)?;
            self.page = page.items.into_iter();
            self.cursor = page.next;
            self.on_last_page = page.next.is_none();
        }
    }
}

impl Star {
    /// Numbers the vertex's properties from `next_id` on.
    pub fn new(vertex: &Vertex, next_id: &mut i64, warn: Warn) -> Result<Self> {
        check_depth(&vertex.id, &vertex.props)?;
        let label = join_labels(&vertex.labels);
        if vertex.labels.is_empty() {
            warn("vertices without a label are written with the label \"vertex\"");
        } else if split_labels(&label) != vertex.labels {
            warn("a label that holds \"::\" will be read back as several labels");
        }
        if meta::is_stale(&vertex.props) {
            warn("an \"@meta\" that does not fit its vertex is written as an ordinary property");
        }
        let mut properties = Vec::new();
        for (key, occurrences) in meta::unfold(&vertex.props) {
            let values = occurrences.into_iter().map(|(value, meta)| {
                let id = *next_id;
                *next_id += 1;
                let meta = meta.map(from_props).unwrap_or_default();
                StarProperty {
                    id,
                    value: from_stored(value),
                    meta,
                }
            });
            properties.push((key.to_owned(), values.collect()));
        }
        Ok(Self {
            id: vertex.id.clone(),
            label,
            properties,
        })
    }

    /// Calls `visit` for each edge at one side, a page at a time.
    pub fn edges(
        &self,
        source: &mut dyn Source,
        side: Side,
        mut visit: impl FnMut(StarEdge, &mut dyn Source) -> Result<()>,
    ) -> Result<()> {
        let mut cursor = None;
        loop {
            let page = source.incident(&self.id, side, cursor)?;
            for edge in page.items {
                let id = edge.id.ok_or_else(|| {
                    Error::Request(format!("an edge of vertex {} has no id", quoted(&self.id)))
                })?;
                check_depth(&id, &edge.props)?;
                let other = if side == Side::Out {
                    edge.to
                } else {
                    edge.from
                };
                let properties = from_props(&edge.props);
                let edge = StarEdge {
                    id,
                    label: edge.label,
                    other,
                    properties,
                };
                visit(edge, source)?;
            }
            cursor = page.next;
            if cursor.is_none() {
                return Ok(());
            }
        }
    }
}

pub fn join_labels(labels: &[String]) -> String {
    if labels.is_empty() {
        "vertex".into()
    } else {
        labels.join("::")
    }
}

pub fn check_depth(id: &str, props: &Props) -> Result<()> {
    match props
        .iter()
        .find(|(_, value)| deeper_than(value, MAX_DEPTH))
    {
        None => Ok(()),
        Some((key, _)) => Err(Error::Request(format!(
            "property {} of element {} nests deeper than {MAX_DEPTH} levels",
            quoted(key),
            quoted(id)
        ))),
    }
}
