//! The row that a pipeline works on, and buffers of rows.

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

/// Rows that were computed beforehand, and are written into the [`Row`] one at a time.
#[derive(Clone)]
pub struct BufferedRows<S = Vec<Slot>> {
    slots: S,
    values: std::vec::IntoIter<Value>,
    count: usize,
}

/// The rows of a step, whose slots the plan holds.
pub type StepRows<'p> = BufferedRows<&'p [Slot]>;

impl BufferedRows {
    /// The row as it stands, once.
    pub fn in_place() -> Self {
        Self::new(Vec::new(), Vec::new(), 1)
    }
}

impl<S: AsRef<[Slot]>> BufferedRows<S> {
    /// `values` holds `count` rows, one after the other.
    pub fn new(slots: S, values: Vec<Value>, count: usize) -> Self {
        let values = values.into_iter();
        Self {
            slots,
            values,
            count,
        }
    }

    /// With `optional`, one row of nulls if there is no other.
    pub fn or_nulls(mut self, optional: bool) -> Self {
        self.count = self.count.max(usize::from(optional));
        self
    }

    pub fn slots(&self) -> &[Slot] {
        self.slots.as_ref()
    }

    pub fn remaining(&self) -> usize {
        self.count
    }

    pub fn is_exhausted(&self) -> bool {
        self.count == 0
    }

    pub fn advance(&mut self, row: &mut Row) -> bool {
        if self.is_exhausted() {
            return false;
        }
        self.count -= 1;
        for &slot in self.slots.as_ref() {
            row.set(slot, self.values.next().unwrap_or_default());
        }
        true
    }
}
