//! The row locks that a batch needs on the stored elements that it names.

use super::{Action, Operation, Precondition};
use crate::{ElementId, ElementType, Shape};

/// How strongly to lock a stored element, weakest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum LockMode {
    /// No lock: the batch depends only on whether the element exists.
    None,
    /// The vertex must not be deleted, since it is an endpoint of a new edge.
    KeyShare,
    Update,
    Delete,
}

/// The lock for one id. Whether the id is a vertex's or an edge's is known only after a lookup, so
/// there is a mode for each.
#[derive(Debug, Clone, Copy)]
pub struct LockRequest<'a> {
    pub id: &'a ElementId,
    pub as_vertex: LockMode,
    pub as_edge: LockMode,
    /// If the batch's first mention of the id adds it: that operation's index and precondition.
    pub first_added: Option<(usize, Precondition)>,
}

/// One request for each id that the batch names, in byte order of the ids.
pub fn lock_requests(operations: &[Operation]) -> Vec<LockRequest<'_>> {
    let request = |id, kind, mode| {
        let mode_for = |wanted| if kind == wanted { mode } else { LockMode::None };
        let (as_vertex, as_edge) = (mode_for(ElementType::Vertex), mode_for(ElementType::Edge));
        LockRequest {
            id,
            as_vertex,
            as_edge,
            first_added: None,
        }
    };
    let mut requests = Vec::with_capacity(3 * operations.len());
    for (
        index,
        Operation {
            id,
            action,
            precondition,
        },
    ) in operations.iter().enumerate()
    {
        requests.push(match action {
            Action::Add(shape, _) => LockRequest {
                first_added: Some((index, *precondition)),
                ..request(id, shape.element_type(), LockMode::None)
            },
            Action::SetProps(kind, _) | Action::RemoveProps(kind, _) => {
                request(id, *kind, LockMode::Update)
            }
            Action::Replace(kind, ..) => request(id, *kind, LockMode::Update),
            Action::DeleteDetached => request(id, ElementType::Vertex, LockMode::Delete),
            Action::Delete(kind) => request(id, *kind, LockMode::Delete),
        });
        if let Action::Add(Shape::Edge { from_id, to_id, .. }, _) = action {
            requests.extend(
                [from_id, to_id].map(|id| request(id, ElementType::Vertex, LockMode::KeyShare)),
            );
        }
    }
    // The sort is stable, so `first_added` comes from the batch's first mention of each id.
    requests.sort_by_key(|request| request.id);
    requests.dedup_by(|later, kept| {
        let same = later.id == kept.id;
        if same {
            kept.as_vertex = kept.as_vertex.max(later.as_vertex);
            kept.as_edge = kept.as_edge.max(later.as_edge);
        }
        same
    });
    requests
}
