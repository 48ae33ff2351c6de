//! An import's cache from the ids of vertices to their keys. It holds only vertices that this
//! transaction has added or locked, so no other transaction can make it stale.

use std::collections::HashMap;

use graph_model::{ElementId, Key};

/// The memory of one entry, apart from its id, at the peak while the map grows.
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
