//! The net change of one element id: what the writer's tail takes from every kind of write.

use graph_model::change::{Action, Change};
use graph_model::mutation::{NetChange, Precondition};
use graph_model::{ElementId, ElementRef, Props, Shape};

use super::element_row::NewRow;
use crate::pg::table::Tid;

/// An insert has only `after`, and a delete only `before`. With both, it is an update if the two
/// have one key, and otherwise the id passes from a deleted element to a new one.
pub struct ElementChange<'a> {
    pub id: &'a ElementId,
    /// The stored row, which this transaction has locked. It can be fetched until it is written.
    pub before: Option<(Tid, ElementRef)>,
    pub after: Option<NewRow<'a>>,
    /// For errors: the index and the precondition of the operation that adds the element.
    pub added_by: Option<(usize, Precondition)>,
    /// For errors: the index of each operation that sets props, with the props that it sets.
    pub prop_updates: &'a [(usize, Props)],
}

impl<'a> From<&'a NetChange<Tid>> for ElementChange<'a> {
    fn from(change: &'a NetChange<Tid>) -> Self {
        let after = change.after.as_ref();
        Self {
            id: &change.id,
            before: change.before,
            after: after.map(|(element_ref, element)| NewRow::of(*element_ref, element)),
            added_by: change.added_by,
            prop_updates: &change.prop_updates,
        }
    }
}

impl<'a> ElementChange<'a> {
    pub fn is_update(&self) -> bool {
        matches!((self.before, &self.after), (Some((_, old)), Some(new)) if old == new.element_ref)
    }

    /// The feed's records: one for a deleted element, then one for an added or updated element.
    pub fn feed_records(self) -> impl Iterator<Item = Change<'a>> {
        let record = |element, action, label| Change {
            id: self.id.as_str(),
            element,
            action,
            label,
        };
        let deleted = self.before.filter(|_| !self.is_update());
        let deleted = deleted.map(|(_, old)| match self.after {
            Some(_) => record(old, Action::Replaced, ""),
            None => record(old, Action::Deleted, ""),
        });
        let upserted = self.after.as_ref().map(|new| match new.shape {
            _ if self.is_update() => record(new.element_ref, Action::Updated(new.rev), ""),
            Shape::Vertex { .. } => record(new.element_ref, Action::Added(new.rev), ""),
            Shape::Edge { label, .. } => {
                record(new.element_ref, Action::Added(new.rev), label.as_str())
            }
        });
        deleted.into_iter().chain(upserted)
    }
}
