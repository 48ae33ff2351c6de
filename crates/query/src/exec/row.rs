//! The row that a pipeline works on, and buffers of rows.

use std::rc::Rc;

use graph_model::{EdgeRef, Key};
use graph_value::{Collection, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::logical::Slot;

/// From this many relationships on, a path is kept as a [`Trail`].
pub(super) const LONG_PATH: usize = 16;

/// The one row of a statement. A step overwrites its own slots for each of its results.
pub struct Row {
    values: Vec<Value>,
    /// By slot, the last long path that a walk has put there.
    trails: FxHashMap<Slot, Trail>,
}

/// A long list of relationships that a walk changes at its end. Neither making the next list nor
/// searching it takes time for its whole length.
struct Trail {
    list: Rc<Collection<Value>>,
    keys: FxHashSet<Key>,
}

impl Row {
    pub fn new(width: usize) -> Self {
        Self {
            values: vec![Value::Null; width],
            trails: FxHashMap::default(),
        }
    }

    #[inline]
    pub(crate) fn get(&self, slot: Slot) -> &Value {
        self.values.get(slot).unwrap_or(&Value::Null)
    }

    #[inline]
    pub(crate) fn set(&mut self, slot: Slot, value: Value) {
        if let Some(place) = self.values.get_mut(slot) {
            *place = value;
        }
    }

    /// Sets a slot to a list of relationships, whose first `kept` are those of the last call for it.
    /// The list is copied only if something else still holds the last one.
    pub(super) fn set_trail(&mut self, slot: Slot, edges: &[EdgeRef], kept: usize) {
        self.set(slot, Value::Null);
        let trail = self.trails.entry(slot).or_insert_with(|| Trail {
            list: Rc::new(Collection::empty()),
            keys: FxHashSet::default(),
        });
        for edge in trail.list.iter().skip(kept).flat_map(Value::edges) {
            trail.keys.remove(&edge.key);
        }
        let added = edges.get(kept..).unwrap_or_default();
        trail.keys.extend(added.iter().map(|edge| edge.key));
        Rc::make_mut(&mut trail.list).replace_edges(kept, added);
        let list = Value::List(trail.list.clone());
        self.set(slot, list);
    }

    /// Whether a slot holds a relationship, alone or in a list that repeats none.
    #[inline]
    pub(super) fn holds_edge(&self, slot: Slot, edge: Key) -> bool {
        match self.get(slot) {
            Value::List(list)
                if list.len() >= LONG_PATH
                    && let Some(trail) = self.trails.get(&slot)
                    && Rc::ptr_eq(list, &trail.list) =>
            {
                trail.keys.contains(&edge)
            }
            value => value.edges().any(|used| used.key == edge),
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
