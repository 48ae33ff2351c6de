//! A graph in maps, which logs its changes as the store does.

use std::collections::{BTreeMap, HashMap};
use std::ops::Bound::{Excluded, Included, Unbounded};

use graph_model::change::{Action, Change, ChangeLog, Version};
use graph_model::{
    EdgeRef, Element, ElementId, ElementRef, GraphRead, Key, Label, LabelFilter, Labels, Props,
    Result, Rev, Shape, Side, Timestamp, UserId,
};
use graph_traversal::cache::{Cached, Image, ImageBuilder, Origin, Overlay, View};
use graph_traversal::topology::{Scanned, StoredTopology};
use serde_json::Value;

pub const ORIGIN: Origin = Origin {
    epoch: 7 << 100 | 9,
    storage: 11,
    version: Version(13),
    stamp: -17,
};

pub struct Record {
    pub id: String,
    pub at: ElementRef,
    pub labels: Vec<String>,
    pub props: Value,
}

#[derive(Default)]
pub struct Memory {
    pub records: BTreeMap<Key, Record>,
    ids: HashMap<String, Key>,
    lists: [BTreeMap<(Key, Key), EdgeRef>; 2],
    pub log: ChangeLog,
}

impl Memory {
    pub fn add_vertex(&mut self, key: i64, id: &str, labels: &[&str], props: Value) -> Key {
        self.add(ElementRef::Vertex(Key(key)), id, labels, props);
        Key(key)
    }

    pub fn add_edge(&mut self, key: i64, (source, target): (Key, Key), label: &str, props: Value) {
        let edge = EdgeRef {
            key: Key(key),
            source,
            target,
        };
        self.lists[0].insert((source, edge.key), edge);
        self.lists[1].insert((target, edge.key), edge);
        self.add(ElementRef::Edge(edge), &format!("e{key}"), &[label], props);
    }

    fn add(&mut self, at: ElementRef, id: &str, labels: &[&str], props: Value) {
        let record = Record {
            id: id.to_owned(),
            at,
            labels: labels.iter().map(|&label| label.to_owned()).collect(),
            props,
        };
        self.ids.insert(id.to_owned(), at.key());
        assert!(self.records.insert(at.key(), record).is_none());
        self.note(at.key(), Action::Added(Rev::FIRST));
    }

    pub fn update(&mut self, key: Key, change: impl FnOnce(&mut Record)) {
        change(self.records.get_mut(&key).unwrap());
        self.note(key, Action::Updated(Rev(2)));
    }

    pub fn delete(&mut self, key: Key, action: Action) {
        self.note(key, action);
        let record = self.records.remove(&key).unwrap();
        self.ids.remove(&record.id);
        if let ElementRef::Edge(edge) = record.at {
            self.lists[0].remove(&(edge.source, key));
            self.lists[1].remove(&(edge.target, key));
        }
        let edges = self.all_edges().into_iter();
        for edge in edges.filter(|edge| edge.source == key || edge.target == key) {
            self.delete(edge.key, Action::Deleted);
        }
    }

    fn note(&mut self, key: Key, action: Action) {
        let record = &self.records[&key];
        self.log.push(Change {
            id: &record.id,
            element: record.at,
            action,
            label: record.labels.first().map_or("", |label| label),
        });
    }

    pub fn all_vertices(&self) -> Vec<Key> {
        self.vertices(Key::START, usize::MAX).unwrap()
    }

    pub fn all_edges(&self) -> Vec<EdgeRef> {
        self.edges(Key::START, usize::MAX).unwrap()
    }

    pub fn name(&self, key: Key) -> &str {
        &self.records[&key].id
    }

    pub fn image_bytes(&self, weights: &[&str]) -> Vec<u8> {
        let mut builder = ImageBuilder::new(weights);
        for key in self.all_vertices() {
            let labels = self.records[&key].labels.iter().map(String::as_str);
            builder.add_vertex(key, self.name(key), labels).unwrap();
        }
        for &edge in self.lists[0].values() {
            let props = self.props(ElementRef::Edge(edge)).unwrap();
            let label = &self.records[&edge.key].labels[0];
            builder.add_edge(edge, label, props.object()).unwrap();
        }
        let mut bytes = Vec::new();
        let built = builder.finish(ORIGIN, &|| Ok(())).unwrap();
        built.write(&mut bytes, &|| ()).unwrap();
        bytes
    }

    pub fn image(&self, weights: &[&str]) -> Image {
        Image::open(Box::new(self.image_bytes(weights))).unwrap()
    }

    pub fn scanned<T>(
        &self,
        labels: &LabelFilter,
        job: impl Fn(&mut dyn StoredTopology) -> T,
    ) -> T {
        job(&mut Scanned::new(self, labels))
    }

    pub fn cached<T>(
        &self,
        (image, overlay): (&Image, &Overlay),
        labels: &LabelFilter,
        job: impl Fn(&mut dyn StoredTopology) -> T,
    ) -> T {
        let view = View::new(image, overlay).unwrap();
        job(&mut Cached::new(&view, self, labels).unwrap())
    }

    fn after(&self, key: Key) -> impl Iterator<Item = ElementRef> {
        let records = self.records.range((Excluded(key), Unbounded));
        records.map(|(_, record)| record.at)
    }
}

impl GraphRead for Memory {
    fn checkpoint(&self) -> Result<()> {
        Ok(())
    }

    fn admit(&self, _: usize) -> Result<()> {
        Ok(())
    }

    fn find(&self, id: &str) -> Result<Option<ElementRef>> {
        Ok(self.ids.get(id).map(|key| self.records[key].at))
    }

    fn vertices(&self, after: Key, limit: usize) -> Result<Vec<Key>> {
        let vertices = self
            .after(after)
            .filter(|at| matches!(at, ElementRef::Vertex(_)));
        Ok(vertices.map(ElementRef::key).take(limit).collect())
    }

    fn edges(&self, after: Key, limit: usize) -> Result<Vec<EdgeRef>> {
        let edges = self.after(after).filter_map(|at| match at {
            ElementRef::Edge(edge) => Some(edge),
            ElementRef::Vertex(_) => None,
        });
        Ok(edges.take(limit).collect())
    }

    fn incident(
        &self,
        vertex: Key,
        side: Side,
        labels: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> Result<Vec<EdgeRef>> {
        let range = (Excluded((vertex, after)), Included((vertex, Key(i64::MAX))));
        let list = self.lists[side as usize].range(range).map(|(_, at)| *at);
        let chosen = list.filter(|edge| labels.accepts(&self.records[&edge.key].labels[0]));
        Ok(chosen.take(limit).collect())
    }

    fn element(&self, element: ElementRef) -> Result<Element> {
        let record = &self.records[&element.key()];
        assert_eq!(record.at, element);
        let mut labels = record.labels.iter().map(|at| Label::from_stored(at));
        let shape = match element {
            ElementRef::Vertex(_) => Shape::Vertex {
                labels: Labels::from_stored(labels.collect()),
            },
            ElementRef::Edge(edge) => Shape::Edge {
                label: labels.next().unwrap(),
                from_id: ElementId::from_stored(self.name(edge.source)),
                to_id: ElementId::from_stored(self.name(edge.target)),
            },
        };
        Ok(Element {
            id: ElementId::from_stored(&record.id),
            shape,
            props: Props::from_map(record.props.as_object().unwrap())?,
            rev: Rev::FIRST,
            created_at: Timestamp(0),
            updated_at: Timestamp(0),
            user_id: UserId::from_stored("test"),
        })
    }
}
