//! The rows that one statement has met, under the keys that the engine knows them by.

use std::rc::Rc;

use graph_jsonb::Jsonb;
use graph_model::{EdgeRef, Error, ErrorKind, Key, Label, Props, Result, Side};
use rustc_hash::FxHashMap;

/// What a map's entry is taken to cost beside its contents.
const ENTRY_BYTES: usize = 64;

/// A node table or an edge type, by its position in the schema.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum ElementSet {
    Nodes(usize),
    Edges(usize),
}

#[derive(Clone)]
pub struct RowIdentity {
    pub set: ElementSet,
    /// What finds its row. An edge that is a foreign key has the id of the node that holds it.
    pub id: Rc<str>,
    /// An edge's label, if its row has one of its own.
    pub label: Option<Rc<Label>>,
}

#[derive(Default)]
pub struct IdentityMap {
    by_key: FxHashMap<Key, RowIdentity>,
    keys: FxHashMap<ElementSet, FxHashMap<Rc<str>, Key>>,
    /// By vertex, side and edge type, in key order. Like `props`, they can be read again.
    lists: FxHashMap<(Key, Side, usize), Rc<[EdgeRef]>>,
    props: FxHashMap<Key, Props>,
    bytes: usize,
    /// The last props, and a node's last document, of what the statement has deleted.
    pub deleted: FxHashMap<Key, (Props, Option<Jsonb>)>,
}

pub fn row_not_found() -> Error {
    ErrorKind::NotFound
        .error("a row that the statement has matched can no longer be read")
        .with_hint("A cascade, a trigger or a row policy has removed it. Read what you need before the write.")
}

impl IdentityMap {
    pub fn get(&self, key: Key) -> Result<&RowIdentity> {
        self.by_key.get(&key).ok_or_else(row_not_found)
    }

    pub fn find(&self, set: ElementSet, id: &str) -> Option<Key> {
        self.keys.get(&set)?.get(id).copied()
    }

    pub fn key(&mut self, set: ElementSet, id: &str) -> Key {
        self.find(set, id).unwrap_or_else(|| {
            let key = Key(self.by_key.len() as i64 + 1);
            self.name(key, set, id);
            key
        })
    }

    /// Records that a row which was added or changed is the element with this key.
    pub fn name(&mut self, key: Key, set: ElementSet, id: &str) {
        let id: Rc<str> = id.into();
        self.keys.entry(set).or_default().insert(id.clone(), key);
        let label = self.by_key.remove(&key).and_then(|identity| identity.label);
        self.by_key.insert(key, RowIdentity { set, id, label });
    }

    /// From now on a row with the same id is another element.
    pub fn retire(&mut self, key: Key) {
        if let Some(RowIdentity { set, id, .. }) = self.by_key.get(&key)
            && let Some(keys) = self.keys.get_mut(set)
        {
            keys.remove(id);
        }
    }

    pub fn set_label(&mut self, key: Key, label: Option<Rc<Label>>) {
        if let Some(identity) = self.by_key.get_mut(&key) {
            identity.label = label;
        }
    }

    pub fn list(&self, vertex: Key, side: Side, kind: usize) -> Option<&Rc<[EdgeRef]>> {
        self.lists.get(&(vertex, side, kind))
    }

    pub fn cache_list(&mut self, vertex: Key, side: Side, kind: usize, edges: &[EdgeRef]) {
        self.bytes += ENTRY_BYTES + size_of_val(edges);
        self.lists.insert((vertex, side, kind), edges.into());
    }

    pub fn props(&self, key: Key) -> Option<&Props> {
        self.props
            .get(&key)
            .or_else(|| Some(&self.deleted.get(&key)?.0))
    }

    pub fn cache_props(&mut self, key: Key, props: Props) {
        self.bytes += ENTRY_BYTES + props.as_jsonb().as_bytes().len();
        self.props.insert(key, props);
    }

    /// The size of all that can be read again.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn clear_cached_reads(&mut self) {
        (self.lists, self.props, self.bytes) = Default::default();
    }
}
