//! A graph as plain records for the naive models, which logs its changes as the store does.

use std::collections::BTreeMap;

use graph_columnar::Layout;
use graph_model::change::{Action, Change, ChangeLog};
use graph_model::source::{DenseView, EdgeSelection, dense_view};
use graph_model::{EdgeRef, ElementRef, Key, LabelFilter, Props, Rev};
use graph_test_graph::{CacheFiles, MemoryCache, MemoryGraph};
use serde_json::Value;

pub struct Record {
    pub id: String,
    pub at: ElementRef,
    pub labels: Vec<String>,
    pub props: Value,
}

#[derive(Default)]
pub struct Memory {
    pub records: BTreeMap<Key, Record>,
    /// The same graph, as the engines read it.
    pub source: MemoryGraph,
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
        self.add(ElementRef::Edge(edge), &format!("e{key}"), &[label], props);
    }

    fn add(&mut self, at: ElementRef, id: &str, labels: &[&str], props: Value) {
        let record = Record {
            id: id.to_owned(),
            at,
            labels: labels.iter().map(|&label| label.to_owned()).collect(),
            props,
        };
        assert!(self.records.insert(at.key(), record).is_none());
        self.note(at.key(), Action::Added(Rev::FIRST));
    }

    pub fn update(&mut self, key: Key, change: impl FnOnce(&mut Record)) {
        change(self.records.get_mut(&key).unwrap());
        self.note(key, Action::Updated(Rev(2)));
    }

    pub fn delete(&mut self, key: Key, action: Action) {
        self.note(key, action);
        self.records.remove(&key).unwrap();
        self.source.remove(key);
        let edges = self.all_edges().into_iter();
        for edge in edges.filter(|edge| edge.source == key || edge.target == key) {
            self.delete(edge.key, Action::Deleted);
        }
    }

    fn note(&mut self, key: Key, action: Action) {
        let record = &self.records[&key];
        if let Action::Added(_) | Action::Updated(_) = action {
            let props = Props::from_map(record.props.as_object().unwrap()).unwrap();
            self.source
                .put(record.at, &record.id, &record.labels, props);
        }
        self.log.push(Change {
            id: &record.id,
            element: record.at,
            action,
            label: record.labels.first().map_or("", |label| label),
        });
    }

    pub fn all_vertices(&self) -> Vec<Key> {
        let vertices = self
            .records
            .iter()
            .filter(|(_, record)| matches!(record.at, ElementRef::Vertex(_)));
        vertices.map(|(key, _)| *key).collect()
    }

    pub fn all_edges(&self) -> Vec<EdgeRef> {
        let edges = self.records.values().filter_map(|record| match record.at {
            ElementRef::Edge(edge) => Some(edge),
            ElementRef::Vertex(_) => None,
        });
        edges.collect()
    }

    pub fn name(&self, key: Key) -> &str {
        &self.records[&key].id
    }

    pub fn files(&self, weights: &[&str]) -> CacheFiles {
        CacheFiles::new(&self.source, Some(weights), Layout::SortedLists)
    }

    pub fn image(&self, weights: &[&str]) -> MemoryCache {
        MemoryCache::new(&self.source, Some(weights))
    }

    pub fn scanned<T>(&self, labels: &LabelFilter, job: impl Fn(&mut dyn DenseView) -> T) -> T {
        job(&mut *dense_view(&self.source, EdgeSelection::unweighted(labels)).unwrap())
    }

    pub fn cached<T>(
        &self,
        image: &MemoryCache,
        labels: &LabelFilter,
        job: impl Fn(&mut dyn DenseView) -> T,
    ) -> T {
        image.with_source(&self.source, |source| {
            let mut view = dense_view(source, EdgeSelection::unweighted(labels)).unwrap();
            assert!(view.is_resident());
            job(&mut *view)
        })
    }
}
