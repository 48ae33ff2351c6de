//! GraphML, as TinkerPop, NetworkX, igraph, Gephi, yEd and Neo4j's APOC write it.

mod data;
mod keys;
mod read;
mod write;
mod xml;

pub use read::read;
pub use write::Writer;

use crate::Result;
use crate::options::Options;

const LABEL_SEPARATOR: &str = "::";

/// The `<desc>` of keys whose values GraphML has no type for, which says how to read them exactly.
/// Other programs ignore it and see a string or a double.
const JSON_DESC: &str = "graph:json";
const NUMBER_DESC: &str = "graph:number";

/// The schema allows no `@` in a key's name, so the key that holds meta-properties has an alias,
/// which is also its `<desc>`.
const META_KEY: &str = "@meta";
const META_ALIAS: &str = "graph:meta";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Domain {
    Node,
    Edge,
}

impl Domain {
    fn name(self) -> &'static str {
        match self {
            Self::Node => "node",
            Self::Edge => "edge",
        }
    }
}

/// A pair of values: one for nodes, and one for edges.
#[derive(Default)]
struct PerDomain<T> {
    node: T,
    edge: T,
}

impl<T> PerDomain<T> {
    fn of(&self, domain: Domain) -> &T {
        match domain {
            Domain::Node => &self.node,
            Domain::Edge => &self.edge,
        }
    }

    fn of_mut(&mut self, domain: Domain) -> &mut T {
        match domain {
            Domain::Node => &mut self.node,
            Domain::Edge => &mut self.edge,
        }
    }
}

/// The names of the keys that hold labels and not properties.
pub struct LabelKeys(PerDomain<String>);

impl LabelKeys {
    pub fn new(options: &mut Options) -> Result<Self> {
        Ok(Self(PerDomain {
            node: (options.text("vertex_label_key")?).unwrap_or_else(|| "labelV".into()),
            edge: (options.text("edge_label_key")?).unwrap_or_else(|| "labelE".into()),
        }))
    }

    fn of(&self, domain: Domain) -> &str {
        self.0.of(domain)
    }
}
