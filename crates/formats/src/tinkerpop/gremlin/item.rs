//! The results of a step query, and their GraphSON.

use std::collections::HashSet;

use serde_json::Value;

use crate::tinkerpop::limits::{MAX_DEPTH, deeper_than};
use crate::tinkerpop::monitor::Silent;
use crate::tinkerpop::star_writer::{Star, check_depth, join_labels};
use crate::tinkerpop::stored::{from_props, from_stored, id_text};
use crate::tinkerpop::{Typed, Version, graphson};
use crate::{Edge, Error, InterruptCheck, Props, Result, Vertex};

#[derive(Debug, Clone, PartialEq)]
pub enum Item {
    Vertex(Vertex),
    Edge(EdgeItem),
    /// A stored value, an id or a label.
    Value(Value),
    Count(i64),
    Properties(Props),
    Path(Vec<Item>),
    Tree(Vec<Branch>),
    Groups(Vec<(Item, i64)>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct EdgeItem {
    pub edge: Edge,
    /// The labels of the endpoints. Where they are `None`, drivers assume `vertex`.
    pub from_labels: Option<Vec<String>>,
    pub to_labels: Option<Vec<String>>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Branch {
    pub item: Item,
    pub children: Vec<Branch>,
}

impl Item {
    /// Fails only if the item nests too deeply, or if `check_interrupts` does.
    pub fn encode(&self, version: Version, check_interrupts: InterruptCheck) -> Result<Value> {
        let typed = Shapes {
            version,
            check_interrupts,
        }
        .item(self, 0)?;
        graphson::encode_for(&typed, version, &mut Silent(check_interrupts))
    }
}

type Members = Vec<(String, Typed)>;

fn members<const N: usize>(fields: [(&str, Typed); N]) -> Members {
    fields
        .into_iter()
        .map(|(key, value)| (key.to_owned(), value))
        .collect()
}

fn too_deep() -> Error {
    Error::Request(format!("a result nests deeper than {MAX_DEPTH} levels"))
}

/// The shape that one version gives to each kind of result.
struct Shapes<'a> {
    version: Version,
    check_interrupts: InterruptCheck<'a>,
}

impl Shapes<'_> {
    fn item(&self, item: &Item, depth: usize) -> Result<Typed> {
        (self.check_interrupts)()?;
        if depth > MAX_DEPTH {
            return Err(too_deep());
        }
        match item {
            Item::Vertex(vertex) => self.vertex(vertex),
            Item::Edge(edge) => self.edge(edge),
            Item::Value(value) if deeper_than(value, MAX_DEPTH) => Err(too_deep()),
            Item::Value(value) => Ok(from_stored(value)),
            Item::Count(count) => Ok(Typed::Long(*count)),
            Item::Properties(props) if props.values().any(|v| deeper_than(v, MAX_DEPTH)) => {
                Err(too_deep())
            }
            Item::Properties(props) => {
                let pairs = from_props(props)
                    .into_iter()
                    .map(|(k, v)| (Typed::Text(k), v));
                Ok(Typed::Map(pairs.collect()))
            }
            Item::Path(items) => self.path(items, depth),
            Item::Tree(branches) => self.tree(branches, depth),
            Item::Groups(groups) => self.groups(groups, depth),
        }
    }

    fn structure(&self, name: &'static str, content: Members) -> Typed {
        match self.version {
            Version::V1 => Typed::Object(content),
            Version::V2 | Version::V3 => Typed::tag(name, Typed::Object(content)),
        }
    }

    fn element(&self, name: &'static str, mut content: Members, properties: Members) -> Typed {
        if self.version == Version::V1 {
            let kind = name.trim_start_matches("g:").to_lowercase();
            content.push(("type".into(), Typed::Text(kind)));
        }
        self.structure(name, with_properties(content, properties))
    }

    fn vertex(&self, vertex: &Vertex) -> Result<Typed> {
        let star = Star::new(vertex, &mut 0, &mut |_| ())?;
        let mut properties = Members::new();
        for (key, values) in star.properties {
            let values = values.into_iter().map(|property| {
                (self.check_interrupts)()?;
                // Drivers compare vertex properties by id, so it must differ between vertices.
                let id = Typed::Text(format!("{}:{}", star.id, property.id));
                let mut content = members([("id", id), ("value", property.value)]);
                if self.version != Version::V1 {
                    content.push(("label".into(), Typed::text(&key)));
                }
                Ok(self.structure("g:VertexProperty", with_properties(content, property.meta)))
            });
            let values = Typed::Array(values.collect::<Result<_>>()?);
            properties.push((key, values));
        }
        let content = members([
            ("id", Typed::Text(star.id)),
            ("label", Typed::Text(star.label)),
        ]);
        Ok(self.element("g:Vertex", content, properties))
    }

    fn edge(&self, item: &EdgeItem) -> Result<Typed> {
        let edge = &item.edge;
        check_depth(edge.id.as_deref().unwrap_or_default(), &edge.props)?;
        let mut content = members([
            ("id", edge.id.clone().map_or(Typed::Null, Typed::Text)),
            ("label", Typed::text(&edge.label)),
            ("outV", Typed::text(&edge.from)),
            ("inV", Typed::text(&edge.to)),
        ]);
        for (key, labels) in [
            ("outVLabel", &item.from_labels),
            ("inVLabel", &item.to_labels),
        ] {
            content.extend(
                labels
                    .as_ref()
                    .map(|l| (key.into(), Typed::Text(join_labels(l)))),
            );
        }
        let properties = from_props(&edge.props).into_iter().map(|(key, value)| {
            (self.check_interrupts)()?;
            if self.version == Version::V1 {
                return Ok((key, value));
            }
            let property = members([("key", Typed::text(&key)), ("value", value)]);
            Ok((key, self.structure("g:Property", property)))
        });
        Ok(self.element("g:Edge", content, properties.collect::<Result<_>>()?))
    }

    fn path(&self, items: &[Item], depth: usize) -> Result<Typed> {
        let no_labels = match self.version {
            Version::V3 => Typed::Set(Vec::new()),
            Version::V1 | Version::V2 => Typed::Array(Vec::new()),
        };
        let objects = items.iter().map(|item| self.item(item, depth + 1));
        let content = members([
            ("labels", Typed::List(vec![no_labels; items.len()])),
            ("objects", Typed::List(objects.collect::<Result<_>>()?)),
        ]);
        Ok(self.structure("g:Path", content))
    }

    fn tree(&self, branches: &[Branch], depth: usize) -> Result<Typed> {
        let mut entries = Vec::new();
        for branch in branches {
            let key = self.item(&branch.item, depth + 1)?;
            let children = self.tree(&branch.children, depth + 1)?;
            entries.push(Typed::Object(members([("key", key), ("value", children)])));
        }
        if self.version != Version::V1 {
            return Ok(Typed::tag("g:Tree", Typed::Array(entries)));
        }
        Ok(
            match self.names(branches.iter().map(|branch| &branch.item), depth)? {
                Some(names) => Typed::Object(names.into_iter().zip(entries).collect()),
                None => Typed::Array(entries),
            },
        )
    }

    fn groups(&self, groups: &[(Item, i64)], depth: usize) -> Result<Typed> {
        let keys = groups.iter().map(|(key, _)| key);
        let counts = groups.iter().map(|(_, count)| Typed::Long(*count));
        if self.version != Version::V3
            && let Some(names) = self.names(keys.clone(), depth)?
        {
            return Ok(Typed::Object(names.into_iter().zip(counts).collect()));
        }
        let keys: Vec<Typed> = keys
            .map(|key| self.item(key, depth + 1))
            .collect::<Result<_>>()?;
        Ok(Typed::Map(keys.into_iter().zip(counts).collect()))
    }

    /// Items as the keys of a JSON object, if they are distinct as text and simple enough.
    fn names<'a>(
        &self,
        items: impl Iterator<Item = &'a Item>,
        depth: usize,
    ) -> Result<Option<Vec<String>>> {
        let mut names = Vec::new();
        for item in items {
            let name = match item {
                Item::Vertex(vertex) => Some(vertex.id.clone()),
                Item::Edge(item) => item.edge.id.clone(),
                Item::Tree(_) | Item::Groups(_) => return Ok(None),
                other => id_text(self.item(other, depth + 1)?),
            };
            names.push(name.unwrap_or_else(|| "null".into()));
        }
        let distinct = names.iter().collect::<HashSet<_>>().len() == names.len();
        Ok(distinct.then_some(names))
    }
}

fn with_properties(mut content: Members, properties: Members) -> Members {
    if !properties.is_empty() {
        content.push(("properties".into(), Typed::Object(properties)));
    }
    content
}
