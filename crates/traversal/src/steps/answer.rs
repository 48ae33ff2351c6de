//! A query's results, with their elements loaded, and their plain JSON form.

use std::collections::BTreeMap;

use graph_jsonb::{Builder, Entry, Json, Jsonb, ToJsonb, object};
use graph_model::{Element, GraphRead, Result};

use super::item::{Item, Parts};

#[derive(Debug)]
pub enum Answer {
    Element(Box<Element>),
    Value(Jsonb),
    Count(u64),
    Properties(Jsonb),
    Path(Vec<Answer>),
    Groups(Vec<(Answer, u64)>),
    Tree(Vec<Branch>),
}

#[derive(Debug)]
pub struct Branch {
    pub root: Answer,
    pub below: Vec<Branch>,
}

impl Answer {
    pub(super) fn load(item: &Item, graph: &dyn GraphRead) -> Result<Self> {
        graph.checkpoint()?;
        let load = |item| Self::load(item, graph);
        let branch = |(root, below): &(Item, Item)| {
            let below = match Self::load(below, graph)? {
                Self::Tree(branches) => branches,
                _ => Vec::new(),
            };
            Ok(Branch {
                root: Self::load(root, graph)?,
                below,
            })
        };
        Ok(match item {
            Item::Element(element) => Self::Element(Box::new(graph.element(*element)?)),
            Item::Value(value) => Self::Value(Jsonb::clone(value)),
            Item::Count(count) => Self::Count(*count),
            Item::Properties(props) => Self::Properties(Jsonb::clone(props)),
            Item::Compound(compound) => match &compound.parts {
                Parts::Path(items) => Self::Path(items.iter().map(load).collect::<Result<_>>()?),
                Parts::Groups(groups) => {
                    let groups = groups.iter().map(|(key, count)| Ok((load(key)?, *count)));
                    Self::Groups(groups.collect::<Result<_>>()?)
                }
                Parts::Tree(branches) => {
                    Self::Tree(branches.iter().map(branch).collect::<Result<_>>()?)
                }
            },
        })
    }

    /// The answer as the key of a JSON object: an element's id, a string, or else JSON text.
    fn as_key(&self) -> String {
        match self {
            Self::Element(element) => element.id.as_str().to_owned(),
            _ => match Jsonb::new(self).as_ref().map(Jsonb::view) {
                Ok(Json::String(text)) => text.to_owned(),
                Ok(value) => value.to_value().to_string(),
                Err(error) => error.to_string(),
            },
        }
    }
}

impl ToJsonb for Answer {
    fn write(&self, out: &mut Builder) -> Entry {
        match self {
            Self::Element(element) => element.write(out),
            Self::Value(value) | Self::Properties(value) => value.write(out),
            Self::Count(count) => count.write(out),
            Self::Path(items) => items.write(out),
            Self::Tree(branches) => branches.write(out),
            Self::Groups(groups) => {
                // The number 1 and the string "1" share a key, so their counts are added.
                let mut counts = BTreeMap::<String, u64>::new();
                for (key, count) in groups {
                    *counts.entry(key.as_key()).or_default() += count;
                }
                out.object(&mut counts.into_iter().collect::<Vec<_>>())
            }
        }
    }
}

impl ToJsonb for Branch {
    fn write(&self, out: &mut Builder) -> Entry {
        object! {"key" => self.root, "value" => self.below}.write(out)
    }
}
