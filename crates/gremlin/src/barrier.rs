//! The steps that gather all of their input: `order`, `count`, `groupCount` and `tree`.

use std::collections::{BTreeMap, HashMap};

use graph_model::limits::MAX_DEPTH;
use graph_model::source::CHECKPOINT_STRIDE;
use graph_model::{GraphSource, Result};

use crate::item::{self, Item, ItemKey, Parts, PathPrefix, Traverser};
use crate::step::Barrier;

pub(crate) enum BarrierState<'q> {
    /// A map sorts as it grows, so no long sort stands between two checkpoints.
    Order {
        key: Option<&'q str>,
        descending: bool,
        sorted: BTreeMap<ItemKey, Vec<Traverser>>,
    },
    Count(u64),
    Groups {
        key: Option<&'q str>,
        groups: BTreeMap<ItemKey, (Item, u64)>,
    },
    Tree(Tree),
    EndOfIteration(Vec<Traverser>),
}

impl<'q> BarrierState<'q> {
    pub fn new(barrier: &'q Barrier) -> Self {
        match barrier {
            Barrier::Order { key, descending } => Self::Order {
                key: key.as_deref(),
                descending: *descending,
                sorted: BTreeMap::new(),
            },
            Barrier::Count => Self::Count(0),
            Barrier::GroupCount { key } => Self::Groups {
                key: key.as_deref(),
                groups: BTreeMap::new(),
            },
            Barrier::Tree => Self::Tree(Tree::default()),
            Barrier::EndOfIteration => Self::EndOfIteration(Vec::new()),
        }
    }

    /// As in Gremlin, an item without the key of `order` or `groupCount` is left out.
    pub fn add(&mut self, traverser: Traverser, graph: &dyn GraphSource) -> Result<()> {
        let by = |key: Option<&str>| match key {
            Some(key) => traverser.item.property(key, graph),
            None => Ok(Some(traverser.item.clone())),
        };
        match self {
            Self::Order { key, sorted, .. } => {
                if let Some(by) = by(*key)? {
                    let by = match by {
                        Item::Element(element) => Item::value(&graph.id(element)?)?,
                        value => value,
                    };
                    let equals = sorted.entry(by.to_key(graph)?);
                    equals
                        .or_insert_with(|| Vec::with_capacity(1))
                        .push(traverser);
                }
            }
            Self::Count(count) => *count += 1,
            Self::Groups { key, groups } => {
                if let Some(by) = by(*key)? {
                    groups.entry(by.to_key(graph)?).or_insert((by, 0)).1 += 1;
                }
            }
            Self::Tree(tree) => tree.add(traverser.path(), graph)?,
            Self::EndOfIteration(traversers) => traversers.push(traverser),
        }
        Ok(())
    }

    pub fn finish(self, graph: &dyn GraphSource) -> Result<Vec<Traverser>> {
        let item = match self {
            Self::Order {
                descending: true,
                sorted,
                ..
            } => {
                return collect(sorted.into_values().rev().flatten(), graph);
            }
            Self::Order { sorted, .. } => return collect(sorted.into_values().flatten(), graph),
            Self::EndOfIteration(traversers) => return Ok(traversers),
            Self::Count(count) => Item::Count(count),
            Self::Groups { groups, .. } => {
                Item::compound(Parts::Groups(collect(groups.into_values(), graph)?))?
            }
            Self::Tree(tree) => tree.into_item(graph)?,
        };
        Ok(vec![PathPrefix::default().extend(item, None)])
    }
}

fn collect<T>(mut items: impl Iterator<Item = T>, graph: &dyn GraphSource) -> Result<Vec<T>> {
    let mut all = Vec::new();
    while let Some(first) = items.next() {
        graph.checkpoint()?;
        all.push(first);
        all.extend(items.by_ref().take(CHECKPOINT_STRIDE));
    }
    Ok(all)
}

/// Paths merged where they begin alike. Branches keep their order of arrival.
#[derive(Default)]
pub(crate) struct Tree {
    branches: Vec<(Item, Tree)>,
    places: HashMap<ItemKey, usize>,
}

impl Tree {
    fn add(&mut self, path: Vec<Item>, graph: &dyn GraphSource) -> Result<()> {
        if path.len() > MAX_DEPTH {
            return Err(item::too_deep());
        }
        let mut tree = self;
        for item in path {
            let place = *tree
                .places
                .entry(item.to_key(graph)?)
                .or_insert(tree.branches.len());
            if place == tree.branches.len() {
                tree.branches.push((item, Tree::default()));
            }
            tree = &mut tree.branches[place].1;
        }
        Ok(())
    }

    fn into_item(self, graph: &dyn GraphSource) -> Result<Item> {
        graph.checkpoint()?;
        let branches = self
            .branches
            .into_iter()
            .map(|(item, below)| Ok((item, below.into_item(graph)?)));
        Item::compound(Parts::Tree(branches.collect::<Result<_>>()?))
    }
}
