//! A graph in memory, which files are read into and written from, and the public sample files.

use std::collections::BTreeSet;

use graph_formats::tinkerpop::{Version, graphson, gryo};
use graph_formats::{
    Edge, Element, Page, Position, Projection, Props, Result, Side, Sink, Source, Vertex,
};
use serde_json::Value;

/// Small, so that every listing takes several pages.
const PAGE: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Format {
    GraphSon(Version),
    Gryo(Version),
}

pub const FORMATS: [Format; 5] = [
    Format::GraphSon(Version::V1),
    Format::GraphSon(Version::V2),
    Format::GraphSon(Version::V3),
    Format::Gryo(Version::V1),
    Format::Gryo(Version::V3),
];

#[derive(Debug, Clone, Default)]
pub struct Graph {
    pub vertices: Vec<Vertex>,
    pub edges: Vec<Edge>,
    pub warnings: BTreeSet<String>,
}

impl Graph {
    /// One vertex `v` with these properties, and a loop `e` with the same.
    pub fn with_props(json: &Value) -> Self {
        let vertices = vec![vertex("v", &["thing"], json)];
        Self {
            vertices,
            edges: vec![edge("e", "v", "v", json)],
            ..Self::default()
        }
    }

    pub fn read(format: Format, mut bytes: &[u8]) -> Result<Self> {
        let mut graph = Self::default();
        match format {
            Format::GraphSon(version) => graphson::read(&mut bytes, Some(version), &mut graph)?,
            Format::Gryo(version) => gryo::read(&mut bytes, Some(version), &mut graph, &|| Ok(()))?,
        }
        Ok(graph)
    }

    /// Reads a file of any format and version.
    pub fn detect(bytes: impl AsRef<[u8]>) -> Result<Self> {
        let (mut bytes, mut graph) = (bytes.as_ref(), Self::default());
        if gryo::sniff(bytes) {
            gryo::read(&mut bytes, None, &mut graph, &|| Ok(()))?;
        } else {
            graphson::read(&mut bytes, None, &mut graph)?;
        }
        Ok(graph)
    }

    pub fn write(&mut self, format: Format) -> Result<Vec<u8>> {
        let (mut export, separator) = match format {
            Format::GraphSon(version) => (graphson::export(version), &b"\n"[..]),
            Format::Gryo(version) => (gryo::export(version), &b""[..]),
        };
        let mut file = Vec::new();
        while let Some(piece) = export.next(self)? {
            file.extend(piece);
            file.extend(separator);
        }
        Ok(file)
    }

    pub fn through(&mut self, format: Format) -> Self {
        Self::read(format, &self.write(format).unwrap()).unwrap()
    }

    /// The elements in order of id, for comparing.
    pub fn elements(&self) -> (Vec<Vertex>, Vec<Edge>) {
        let (mut vertices, mut edges) = (self.vertices.clone(), self.edges.clone());
        vertices.sort_by(|a, b| a.id.cmp(&b.id));
        edges.sort_by(|a, b| a.id.cmp(&b.id));
        (vertices, edges)
    }

    pub fn props_of(&self, id: &str) -> Value {
        self.vertices
            .iter()
            .find(|v| v.id == id)
            .unwrap()
            .props
            .clone()
            .into()
    }

    pub fn warned(&self, part: &str) -> bool {
        self.warnings.iter().any(|warning| warning.contains(part))
    }
}

impl Sink for Graph {
    fn element(&mut self, element: Element, _: Position) -> Result<()> {
        match element {
            Element::Vertex(mut vertex) => {
                if vertex.labels.is_empty() {
                    vertex.labels.push(graph_formats::VERTEX_LABEL.into());
                }
                self.vertices.push(vertex);
            }
            Element::Edge(edge) => self.edges.push(edge),
        }
        Ok(())
    }

    fn warn(&mut self, message: &str) {
        self.warnings.insert(message.into());
    }
}

fn page<T: Clone>(all: &[T], from: Option<u64>, wanted: impl Fn(&T) -> bool) -> Result<Page<T>> {
    let rest = all.iter().enumerate().skip(from.unwrap_or(0) as usize);
    let mut rest = rest.filter(|(_, item)| wanted(item));
    let items = rest
        .by_ref()
        .take(PAGE)
        .map(|(_, item)| item.clone())
        .collect();
    Ok(Page {
        items,
        next: rest.next().map(|(index, _)| index as u64),
    })
}

impl Source for Graph {
    fn vertices(&mut self, from: Option<u64>, _: Projection) -> Result<Page<Vertex>> {
        page(&self.vertices, from, |_| true)
    }

    fn edges(&mut self, from: Option<u64>, _: Projection) -> Result<Page<Edge>> {
        page(&self.edges, from, |_| true)
    }

    fn incident(&mut self, vertex: &str, side: Side, from: Option<u64>) -> Result<Page<Edge>> {
        page(&self.edges, from, |e| {
            vertex == if side == Side::Out { &e.from } else { &e.to }
        })
    }

    fn warn(&mut self, message: &str) {
        self.warnings.insert(message.into());
    }
}

pub fn props(json: &Value) -> Props {
    json.as_object().unwrap().clone()
}

pub fn vertex(id: &str, labels: &[&str], json: &Value) -> Vertex {
    let labels = labels.iter().map(|label| label.to_string()).collect();
    Vertex {
        id: id.into(),
        labels,
        props: props(json),
        metadata: None,
    }
}

pub fn edge(id: &str, from: &str, to: &str, json: &Value) -> Edge {
    Edge {
        id: Some(id.into()),
        label: "knows".into(),
        from: from.into(),
        to: to.into(),
        props: props(json),
        metadata: None,
    }
}

/// Parses JSON with its digits as they are, which `json!` would not keep.
pub fn parse(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

pub fn tag(name: &str, content: impl Into<Value>) -> Value {
    serde_json::json!({"@type": name, "@value": content.into()})
}

/// The names and contents of the files in some folders of TinkerPop's samples.
pub fn samples(folders: &[&str]) -> Option<std::collections::BTreeMap<String, Vec<u8>>> {
    let root = graph_test_data::find("tinkerpop")?;
    let entries = folders
        .iter()
        .flat_map(|folder| root.join(folder).read_dir().unwrap());
    let files = entries.map(std::io::Result::unwrap).map(|entry| {
        (
            entry.file_name().into_string().unwrap(),
            std::fs::read(entry.path()).unwrap(),
        )
    });
    Some(files.collect())
}

/// SplitMix64, so that a failing case can be run again from its seed.
pub struct Random(pub u64);

impl Random {
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let z = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ z >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        z ^ z >> 31
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.bits() % bound as u64) as usize
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }
}
