//! Result rows as jsonb objects.

use std::collections::hash_map;

use graph_jsonb::{Builder, Entry, Jsonb, ToJsonb, With, object};
use graph_model::{Element, ElementRef, Key, Labels, Rev, Shape, Timestamp, UserId};
use graph_value::{Encoded, Encoder, Meter, Text, Value};
use rustc_hash::FxHashMap;

use super::View;
use crate::Result;

/// The elements that some rows mention.
pub struct Elements {
    by_key: FxHashMap<Key, Element>,
    /// In place of those, what tables have made of them.
    documents: FxHashMap<Key, Jsonb>,
    hydrate: bool,
}

impl Elements {
    pub fn new(hydrate: bool) -> Self {
        Self {
            by_key: FxHashMap::default(),
            documents: FxHashMap::default(),
            hydrate,
        }
    }

    pub fn clear(&mut self) {
        self.by_key.clear();
        self.documents.clear();
    }

    /// Reads the elements in some values.
    pub fn load(&mut self, view: &View<'_>, values: &[Value]) -> Result<()> {
        let mut elements = Vec::new();
        for value in values {
            value.gather_elements(&mut elements, view.interrupts)?;
        }
        if let Some(tables) = view.tables {
            elements.retain(|element| !view.is_new(element.key()));
            elements.sort_unstable_by_key(|element| element.key());
            elements.dedup();
            let documents = tables.documents(&elements, self.hydrate)?;
            self.documents
                .extend(elements.into_iter().map(ElementRef::key).zip(documents));
            return Ok(());
        }
        for element in elements {
            view.interrupts.tick()?;
            if let hash_map::Entry::Vacant(place) = self.by_key.entry(element.key()) {
                let whole = place.insert(view.element(element)?);
                view.interrupts
                    .spend(1 + whole.props.as_jsonb().as_bytes().len() / 64)?;
            }
        }
        Ok(())
    }

    /// Replaces those that the statement wrote with what was stored.
    pub fn refresh(&mut self, written: Vec<Element>) {
        if self.by_key.is_empty() {
            return;
        }
        let mut by_id: FxHashMap<_, _> = written
            .into_iter()
            .map(|element| (element.id.clone(), element))
            .collect();
        for element in self.by_key.values_mut() {
            if let Some(stored) = by_id.remove(&element.id) {
                *element = stored;
            }
        }
    }

    pub fn row(
        &self,
        columns: &[Text],
        values: &[Value],
        checkpoint: &dyn Fn() -> Result<()>,
    ) -> Result<Jsonb> {
        let pairs = || {
            columns
                .iter()
                .zip(values)
                .map(|(name, value)| (name, Encoded(value, self)))
        };
        let row = With(|out| out.object(&mut pairs().collect::<Vec<_>>()));
        Jsonb::with_checkpoints(&row, checkpoint)
    }
}

impl Encoder for Elements {
    const LOSSLESS: bool = false;

    fn element(&self, element: ElementRef, out: &mut Builder) -> Entry {
        let Some(element) = self.by_key.get(&element.key()) else {
            return self.documents.get(&element.key()).write(out);
        };
        match &element.shape {
            _ if self.hydrate => element.write(out),
            Shape::Vertex { labels } => object! {
                "rev" => element.rev.0,
                "type" => "vertex",
                "labels" => labels,
                "element_id" => element.id,
            }
            .write(out),
            Shape::Edge {
                label,
                from_id,
                to_id,
            } => object! {
                "rev" => element.rev.0,
                "type" => "edge",
                "label" => label,
                "to_id" => to_id,
                "from_id" => from_id,
                "element_id" => element.id,
            }
            .write(out),
        }
    }
}

impl View<'_> {
    /// An element as the snapshot has it. A new one is a stand-in until it is stored, and keeps
    /// rev 0 if the statement deletes it again.
    fn element(&self, element: ElementRef) -> Result<Element> {
        let pending_writes = self.pending_writes.borrow();
        let Some((pending, id)) = pending_writes
            .get(element.key())
            .and_then(|pending| Some((pending, pending.id.clone()?)))
        else {
            return Ok(self.base.element(element)?);
        };
        let labels = self.labels(element)?;
        let shape = match (element, labels.first()) {
            (ElementRef::Edge(edge), Some(label)) => Shape::Edge {
                label: label.clone(),
                from_id: self.id(ElementRef::Vertex(edge.source))?,
                to_id: self.id(ElementRef::Vertex(edge.target))?,
            },
            _ => Shape::Vertex {
                labels: Labels::from_stored(labels.to_vec()),
            },
        };
        Ok(Element {
            id,
            shape,
            props: if pending.deleted {
                self.props_of(pending)?
            } else {
                Default::default()
            },
            rev: Rev::ABSENT,
            created_at: Timestamp(0),
            updated_at: Timestamp(0),
            user_id: UserId::from_stored(""),
        })
    }
}
