//! What moves through the steps: an item, and how it was reached.

use std::rc::Rc;

use graph_jsonb::{Json, Jsonb, ToJsonb};
use graph_model::limits::MAX_DEPTH;
use graph_model::{ElementRef, ErrorKind, GraphSource, Key, Result};
use graph_value::SortKey;

#[derive(Debug, Clone)]
pub(crate) enum Item {
    Element(ElementRef),
    Value(Rc<Jsonb>),
    Count(u64),
    Properties(Rc<Jsonb>),
    Compound(Rc<Compound>),
}

/// An item made of others. Their nesting is limited, so code may recurse on it.
#[derive(Debug)]
pub(crate) struct Compound {
    depth: usize,
    pub parts: Parts,
}

#[derive(Debug)]
pub(crate) enum Parts {
    Path(Vec<Item>),
    Groups(Vec<(Item, u64)>),
    /// Each branch is an item and the tree below it.
    Tree(Vec<(Item, Item)>),
}

/// Equal for items that are the same, and ordered as `order` without a key orders them.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum ItemKey {
    Value(SortKey),
    Element(Key),
    List(Vec<ItemKey>),
}

pub(crate) fn too_deep() -> graph_model::Error {
    ErrorKind::LimitExceeded
        .error(format!(
            "the result would be nested more than {MAX_DEPTH} levels deep"
        ))
        .with("limit", MAX_DEPTH)
}

impl Item {
    pub fn value(value: &(impl ToJsonb + ?Sized)) -> Result<Self> {
        Ok(Self::Value(Rc::new(Jsonb::new(value)?)))
    }

    pub fn compound(parts: Parts) -> Result<Self> {
        let deepest = match &parts {
            Parts::Path(items) => items.iter().map(Self::depth).max(),
            Parts::Groups(groups) => groups.iter().map(|(key, _)| key.depth()).max(),
            Parts::Tree(branches) => branches.iter().map(|(a, b)| a.depth().max(b.depth())).max(),
        };
        let depth = 1 + deepest.unwrap_or(0);
        if depth > MAX_DEPTH {
            return Err(too_deep());
        }
        Ok(Self::Compound(Rc::new(Compound { depth, parts })))
    }

    fn depth(&self) -> usize {
        match self {
            Self::Compound(compound) => compound.depth,
            _ => 0,
        }
    }

    /// A key copies values, and paths can share parts, so a small item can have a huge key: hence
    /// the checkpoints.
    pub fn to_key(&self, graph: &dyn GraphSource) -> Result<ItemKey> {
        let pair = |a: &Item, b: &Item| Ok(ItemKey::List(vec![a.to_key(graph)?, b.to_key(graph)?]));
        let of = |value: Json<'_>| ItemKey::Value(SortKey::of(Some(value)));
        Ok(match self {
            Self::Element(element) => ItemKey::Element(element.key()),
            Self::Value(value) | Self::Properties(value) => {
                graph.checkpoint()?;
                of(value.view())
            }
            Self::Count(count) => of(Jsonb::new(count)?.view()),
            Self::Compound(compound) => {
                graph.checkpoint()?;
                let parts: Result<_> = match &compound.parts {
                    Parts::Path(items) => items.iter().map(|item| item.to_key(graph)).collect(),
                    Parts::Groups(groups) => groups
                        .iter()
                        .map(|(key, count)| pair(key, &Self::Count(*count)))
                        .collect(),
                    Parts::Tree(branches) => branches.iter().map(|(a, b)| pair(a, b)).collect(),
                };
                ItemKey::List(parts?)
            }
        })
    }

    /// An element's property, or an object's member.
    pub fn property(&self, key: &str, graph: &dyn GraphSource) -> Result<Option<Self>> {
        match self {
            Self::Element(element) => graph
                .props(*element)?
                .get(key)
                .as_ref()
                .map(Self::value)
                .transpose(),
            Self::Value(value) | Self::Properties(value) => match value.view() {
                Json::Object(object) => object.get(key).as_ref().map(Self::value).transpose(),
                other => Err(no_properties(key, other.kind())),
            },
            Self::Count(_) => Err(no_properties(key, "a number")),
            Self::Compound(_) => Err(no_properties(key, "a path, a tree or a group count")),
        }
    }
}

fn no_properties(key: &str, kind: &str) -> graph_model::Error {
    ErrorKind::InvalidQuery
        .error(format!(
            "cannot read the key {} of {kind}",
            graph_model::quoted(key)
        ))
        .with_hint("To use the values themselves, pass no key: [\"order\", null, \"desc\"].")
}

#[derive(Debug, Clone)]
pub(crate) struct Traverser {
    pub item: Item,
    /// The vertex from which an edge was reached.
    pub via: Option<Key>,
    /// The items before this one, if a step of the query reads them.
    before: Option<Rc<PathNode>>,
}

#[derive(Debug)]
struct PathNode {
    item: Item,
    before: Option<Rc<PathNode>>,
}

/// Frees a long path in a loop, where the derived drop would recurse.
impl Drop for PathNode {
    fn drop(&mut self) {
        let mut rest = self.before.take();
        while let Some(mut node) = rest.and_then(Rc::into_inner) {
            rest = node.before.take();
        }
    }
}

/// A traverser's path so far, which the traversers of the next step share.
#[derive(Debug, Clone, Default)]
pub(crate) struct PathPrefix(Option<Rc<PathNode>>);

impl PathPrefix {
    pub fn extend(&self, item: Item, via: Option<Key>) -> Traverser {
        Traverser {
            item,
            via,
            before: self.0.clone(),
        }
    }
}

impl Traverser {
    pub fn into_prefix(self, keep_path: bool) -> PathPrefix {
        PathPrefix(keep_path.then(|| {
            Rc::new(PathNode {
                item: self.item,
                before: self.before,
            })
        }))
    }

    /// The items from the start to this one.
    pub fn path(&self) -> Vec<Item> {
        let earlier = std::iter::successors(self.before.as_deref(), |node| node.before.as_deref());
        let mut items = vec![self.item.clone()];
        items.extend(earlier.map(|node| node.item.clone()));
        items.reverse();
        items
    }
}
