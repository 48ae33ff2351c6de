//! The keys of vertices that cannot go away: this transaction has added or locked them.

use std::collections::HashMap;

use graph_model::{ElementId, Key};

/// What remembering a vertex takes, apart from its id, while the map is being enlarged.
const ENTRY_BYTES: usize = 112;

#[derive(Default)]
pub struct EndpointCache {
    keys: HashMap<ElementId, Key>,
    bytes: usize,
}

impl EndpointCache {
    pub fn get(&self, id: &ElementId) -> Option<Key> {
        self.keys.get(id).copied()
    }

    pub fn insert(&mut self, id: ElementId, key: Key) {
        self.bytes += ENTRY_BYTES + id.as_str().len();
        self.keys.insert(id, key);
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }
}
