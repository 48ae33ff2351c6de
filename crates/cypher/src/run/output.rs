//! Result rows as jsonb objects.

use graph_jsonb::{Builder, Entry, Jsonb, ToJsonb, With, object};
use graph_model::{Element, ElementRef, Key, Labels, Rev, Shape, Timestamp, UserId};
use rustc_hash::FxHashMap;

use super::View;
use crate::Result;
use crate::value::{Encoder, Plain, Text, Value};

/// The elements that some rows mention.
pub struct Elements {
    by_key: FxHashMap<Key, Element>,
    hydrate: bool,
}

impl Elements {
    pub fn new(hydrate: bool) -> Self {
        let by_key = FxHashMap::default();
        Self { by_key, hydrate }
    }

    pub fn clear(&mut self) {
        self.by_key.clear();
    }

    /// Reads the elements in a value.
    pub fn load(&mut self, view: &View<'_>, value: &Value) -> Result<()> {
        view.pulse.tick()?;
        match value {
            Value::List(list) => list.iter().try_for_each(|item| self.load(view, item)),
            Value::Map(map) => map.iter().try_for_each(|(_, value)| self.load(view, value)),
            Value::Path(path) => {
                let edges = path.edges.iter().copied().map(Value::Relationship);
                path.nodes()
                    .map(Value::Node)
                    .chain(edges)
                    .try_for_each(|part| self.load(view, &part))
            }
            _ => {
                if let Some(element) = value
                    .as_element()
                    .filter(|element| !self.by_key.contains_key(&element.key()))
                {
                    let whole = view.element(element)?;
                    view.pulse
                        .spend(whole.props.as_jsonb().as_bytes().len() / 64)?;
                    self.by_key.insert(element.key(), whole);
                }
                Ok(())
            }
        }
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

    pub fn row(&self, columns: &[Text], values: &[Value]) -> Result<Jsonb> {
        let pairs = || {
            columns
                .iter()
                .zip(values)
                .map(|(name, value)| (name, Plain(value, self)))
        };
        Ok(Jsonb::new(&With(|out| {
            out.object(&mut pairs().collect::<Vec<_>>())
        }))?)
    }
}

impl Encoder for Elements {
    const LOSSLESS: bool = false;

    fn element(&self, element: ElementRef, out: &mut Builder) -> Entry {
        let Some(element) = self.by_key.get(&element.key()) else {
            return out.null();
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
        let drafts = self.drafts.borrow();
        let Some((draft, id)) = drafts
            .get(element.key())
            .and_then(|draft| Some((draft, draft.id.clone()?)))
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
            props: if draft.deleted {
                self.props_of(draft)?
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
