//! Turns a finished statement's pending writes into the changes that the host stores.

use graph_jsonb::{Builder, Entry, Json, ToJsonb, With};
use graph_model::{Direction, ElementRef, GraphSource, Key, Label, LabelFilter, Props, Side};
use graph_value::{Encoded, Meter, PropertyEncoder, Value};

use super::source::PendingSource;
use super::writes::PendingElement;
use crate::writer::{Changes, Write};
use crate::{Class, Result};

enum Property<'a> {
    Unchanged(Json<'a>),
    Written(&'a Value),
}

impl ToJsonb for Property<'_> {
    fn write(&self, out: &mut Builder) -> Entry {
        match self {
            Self::Unchanged(json) => json.write(out),
            Self::Written(value) => Encoded(value, &PropertyEncoder).write(out),
        }
    }
}

impl PendingSource<'_> {
    fn has_edge(&self, vertex: Key, side: Side) -> Result<bool> {
        // The edges that the statement deleted come too, and are passed over a page at a time.
        const PAGE: usize = 256;
        let mut next = Some(Key::START);
        while let Some(after) = next {
            let page;
            (page, next) = self.incident_page(vertex, side, &LabelFilter::ANY, after, PAGE)?;
            if !page.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Fails if a vertex that was deleted without DETACH still has an edge.
    pub(super) fn check_deletions(&self) -> Result<()> {
        let deleted = &self.writes.borrow().deleted_vertices;
        let vertices = deleted.iter().map(|(key, _)| *key).collect();
        self.prefetch_edges(vertices, Direction::Both, &LabelFilter::ANY)?;
        for (key, span) in deleted {
            if self.has_edge(*key, Side::Out)? || self.has_edge(*key, Side::In)? {
                let id = self.id(ElementRef::Vertex(*key))?;
                let error = Class::Constraint.error(format!(
                    "node {id} cannot be deleted while it has relationships"
                ));
                return Err(error
                    .with_hint("Delete them too, or use DETACH DELETE.")
                    .at(*span));
            }
        }
        Ok(())
    }

    pub(super) fn merged(&self) -> Vec<u64> {
        let mut merged = self.writes.borrow().merged.clone();
        merged.sort_unstable();
        merged.dedup();
        merged
    }

    pub fn changes(&self) -> Result<Changes> {
        self.check_deletions()?;
        let (pending_writes, merged) = (self.writes.borrow(), self.merged());
        let mut writes = Vec::with_capacity(pending_writes.all.len());
        for pending in &pending_writes.all {
            self.interrupts.tick()?;
            writes.extend(self.write_of(pending)?);
        }
        Ok(Changes { writes, merged })
    }

    fn write_of(&self, pending: &PendingElement) -> Result<Option<Write>> {
        let labels = pending.labels.as_deref().map(<[Label]>::to_vec);
        Ok(match (pending.id.clone(), pending.element) {
            (Some(_), _) if pending.deleted => None,
            (None, ElementRef::Vertex(key)) if pending.deleted => Some(Write::DeleteVertex(key)),
            (None, ElementRef::Edge(edge)) if pending.deleted => Some(Write::DeleteEdge(edge)),
            (None, element) => Some(Write::Update {
                element,
                labels,
                props: self.props_of(pending)?,
            }),
            (Some(id), ElementRef::Vertex(_)) => Some(Write::AddVertex {
                id,
                labels: labels.unwrap_or_default(),
                props: self.props_of(pending)?,
            }),
            (Some(id), ElementRef::Edge(edge)) => match labels.into_iter().flatten().next() {
                Some(label) => Some(Write::AddEdge {
                    id,
                    label,
                    from_id: self.id(ElementRef::Vertex(edge.source))?,
                    to_id: self.id(ElementRef::Vertex(edge.target))?,
                    props: self.props_of(pending)?,
                }),
                None => None,
            },
        })
    }

    pub(super) fn props_of(&self, pending: &PendingElement) -> Result<Props> {
        let document = self.with_base_props(pending.element, |stored| {
            self.interrupts.serialize(&With(|out| {
                let kept = stored.object().iter().filter(|(key, _)| pending.keeps(key));
                let written = pending.set.iter().filter(|(_, value)| !value.is_null());
                let mut pairs: Vec<(&str, Property)> = kept
                    .map(|(key, json)| (key, Property::Unchanged(json)))
                    .collect();
                pairs.extend(written.map(|(key, value)| (&**key, Property::Written(value))));
                out.object(&mut pairs)
            }))
        })??;
        self.interrupts.spend(document.as_bytes().len() / 64)?;
        Ok(Props::from_stored(document.as_bytes()))
    }
}
