//! The row that a pipeline works on.

use graph_model::Key;
use graph_value::Value;

use crate::logical::Slot;

/// The one row of a statement. A step overwrites its own slots for each of its results.
pub struct Row(Vec<Value>);

impl Row {
    pub fn new(width: usize) -> Self {
        Self(vec![Value::Null; width])
    }

    #[inline]
    pub(super) fn get(&self, slot: Slot) -> &Value {
        self.0.get(slot).unwrap_or(&Value::Null)
    }

    #[inline]
    pub(super) fn set(&mut self, slot: Slot, value: Value) {
        if let Some(place) = self.0.get_mut(slot) {
            *place = value;
        }
    }

    /// The node in a slot that an earlier step has bound or checked.
    #[inline]
    pub(super) fn node(&self, slot: Slot) -> Option<Key> {
        match self.get(slot) {
            Value::Node(key) => Some(*key),
            _ => None,
        }
    }
}
