//! The source under test, with its elements matched to the model's records by the property `name`.

use std::collections::BTreeMap;

use graph_model::source::{Scan, VertexScan};
use graph_model::{ElementRef, GraphSource, Key};

use crate::model::{Model, Record};

pub struct Subject<'a> {
    pub source: &'a dyn GraphSource,
    pub model: &'a Model,
    /// In key order.
    pub elements: Vec<ElementRef>,
    pub vertices: Vec<Key>,
    records: BTreeMap<Key, &'a Record>,
}

pub fn drain<T>(scan: graph_model::Result<Scan<'_, T>>) -> Vec<T> {
    scan.unwrap().into_vec(&|| Ok(())).unwrap()
}

pub fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort();
    items
}

impl<'a> Subject<'a> {
    /// Checks that the full scans give each of the model's elements once.
    pub fn new(source: &'a dyn GraphSource, model: &'a Model) -> Self {
        let vertices = sorted(drain(source.scan_vertices(&VertexScan::default())));
        let edges = drain(source.scan_edges(None))
            .into_iter()
            .map(ElementRef::Edge);
        let mut elements = Vec::from_iter(
            vertices
                .iter()
                .copied()
                .map(ElementRef::Vertex)
                .chain(edges),
        );
        elements.sort_by_key(|element| element.key());
        let name = |element: &ElementRef| {
            let props = source.props(*element).unwrap();
            props
                .get("name")
                .and_then(|name| name.as_str())
                .unwrap()
                .to_owned()
        };
        let names = Vec::from_iter(elements.iter().map(name));
        assert_eq!(
            sorted(&names),
            sorted(model.0.iter().map(|record| &record.name)),
            "full scans"
        );
        let records = names.iter().map(|name| model.get(name).unwrap());
        let records =
            BTreeMap::from_iter(elements.iter().map(|element| element.key()).zip(records));
        assert_eq!(records.len(), elements.len(), "two elements have one key");
        Self {
            source,
            model,
            elements,
            vertices,
            records,
        }
    }

    pub fn record(&self, key: Key) -> &'a Record {
        self.records
            .get(&key)
            .unwrap_or_else(|| panic!("{key:?} is no element"))
    }

    pub fn name(&self, key: Key) -> &'a str {
        &self.record(key).name
    }
}
