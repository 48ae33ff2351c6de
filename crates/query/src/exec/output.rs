//! Result rows as jsonb objects.

use graph_jsonb::{Builder, Entry, Jsonb, ToJsonb, With, object};
use graph_model::source::Hydrated;
use graph_model::{Checkpoint, Element, ElementRef, GraphSource, Key, Shape};
use graph_value::{Encoded, Encoder, Text, Value, sort};
use rustc_hash::FxHashMap;

use crate::Result;
use crate::pending::PendingSource;

/// The elements that some rows mention.
pub struct HydratedElements {
    by_key: FxHashMap<Key, Hydrated>,
    hydrate: bool,
}

impl HydratedElements {
    pub fn new(hydrate: bool) -> Self {
        Self {
            by_key: FxHashMap::default(),
            hydrate,
        }
    }

    pub fn clear(&mut self) {
        self.by_key.clear();
    }

    /// Reads the elements in some values.
    pub fn load(&mut self, source: &PendingSource<'_>, values: &[Value]) -> Result<()> {
        let mut elements = Vec::new();
        for value in values {
            value.gather_elements(&mut elements, source.interrupts)?;
        }
        elements.retain(|element| !self.by_key.contains_key(&element.key()));
        if elements.is_empty() {
            return Ok(());
        }
        sort::sort_by(&mut elements, &|| source.checkpoint(), |a, b| {
            a.key().cmp(&b.key())
        })?;
        elements.dedup();
        let hydrated = source.hydrate(&elements, self.hydrate)?;
        self.by_key
            .extend(elements.into_iter().map(ElementRef::key).zip(hydrated));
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
            if let Hydrated::Element(element) = element
                && let Some(stored) = by_id.remove(&element.id)
            {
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

impl Encoder for HydratedElements {
    const LOSSLESS: bool = false;

    fn element(&self, element: ElementRef, out: &mut Builder) -> Entry {
        let element = match self.by_key.get(&element.key()) {
            Some(Hydrated::Element(element)) => element,
            Some(Hydrated::Document(document)) => return document.write(out),
            None => return out.null(),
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
