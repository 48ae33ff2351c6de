//! The rows that one statement has met, under the keys that the engine knows them by.

use std::rc::Rc;

use graph_jsonb::Jsonb;
use graph_model::{EdgeRef, Error, ErrorKind, Key, Label, Props, Result, Side};
use rustc_hash::FxHashMap;

/// What a map's entry is taken to cost beside its contents.
const ENTRY_BYTES: usize = 64;

/// A node table or an edge type, by its position in the schema.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Set {
    Nodes(usize),
    Edges(usize),
}

#[derive(Clone)]
pub struct Known {
    pub set: Set,
    /// What finds its row. An edge that is a foreign key has the id of the node that holds it.
    pub id: Rc<str>,
    /// An edge's label, if its row has one of its own.
    pub label: Option<Rc<Label>>,
}

#[derive(Default)]
pub struct Elements {
    known: FxHashMap<Key, Known>,
    keys: FxHashMap<Set, FxHashMap<Rc<str>, Key>>,
    /// By vertex, side and edge type, in key order. Like `props`, they can be read again.
    lists: FxHashMap<(Key, Side, usize), Rc<[EdgeRef]>>,
    props: FxHashMap<Key, Props>,
    bytes: usize,
    /// The last props, and a node's last document, of what the statement has deleted.
    pub deleted: FxHashMap<Key, (Props, Option<Jsonb>)>,
}

pub fn vanished() -> Error {
    ErrorKind::NotFound
        .error("a row that the statement has matched can no longer be read")
        .with_hint("A cascade, a trigger or a row policy has removed it. Read what you need before the write.")
}

impl Elements {
    pub fn get(&self, key: Key) -> Result<&Known> {
        self.known.get(&key).ok_or_else(vanished)
    }

    pub fn find(&self, set: Set, id: &str) -> Option<Key> {
        self.keys.get(&set)?.get(id).copied()
    }

    pub fn key(&mut self, set: Set, id: &str) -> Key {
        self.find(set, id).unwrap_or_else(|| {
            let key = Key(self.known.len() as i64 + 1);
            self.name(key, set, id);
            key
        })
    }

    /// Records that a row which was added or changed is the element with this key.
    pub fn name(&mut self, key: Key, set: Set, id: &str) {
        let id: Rc<str> = id.into();
        self.keys.entry(set).or_default().insert(id.clone(), key);
        let label = self.known.remove(&key).and_then(|known| known.label);
        self.known.insert(key, Known { set, id, label });
    }

    /// From now on a row with the same id is another element.
    pub fn retire(&mut self, key: Key) {
        if let Some(Known { set, id, .. }) = self.known.get(&key)
            && let Some(keys) = self.keys.get_mut(set)
        {
            keys.remove(id);
        }
    }

    pub fn set_label(&mut self, key: Key, label: Option<Rc<Label>>) {
        if let Some(known) = self.known.get_mut(&key) {
            known.label = label;
        }
    }

    pub fn list(&self, vertex: Key, side: Side, kind: usize) -> Option<&Rc<[EdgeRef]>> {
        self.lists.get(&(vertex, side, kind))
    }

    pub fn keep_list(&mut self, vertex: Key, side: Side, kind: usize, edges: &[EdgeRef]) {
        self.bytes += ENTRY_BYTES + size_of_val(edges);
        self.lists.insert((vertex, side, kind), edges.into());
    }

    pub fn props(&self, key: Key) -> Option<&Props> {
        self.props
            .get(&key)
            .or_else(|| Some(&self.deleted.get(&key)?.0))
    }

    pub fn keep_props(&mut self, key: Key, props: Props) {
        self.bytes += ENTRY_BYTES + props.as_jsonb().as_bytes().len();
        self.props.insert(key, props);
    }

    /// The size of all that can be read again.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn forget_reads(&mut self) {
        (self.lists, self.props, self.bytes) = Default::default();
    }
}
