//! What a batch needs of the stored elements that it names.

use super::{Action, Operation, Precondition};
use crate::{ElementId, ElementType, Shape};

/// What may happen to a stored element, weakest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum LockMode {
    /// Only whether it exists matters.
    None,
    /// It must stay, as the endpoint of a new edge.
    KeyShare,
    Update,
    Delete,
}

/// The strongest need for one id, should it turn out to be a vertex and should it be an edge.
#[derive(Debug, Clone, Copy)]
pub struct LockRequest<'a> {
    pub id: &'a ElementId,
    pub as_vertex: LockMode,
    pub as_edge: LockMode,
    /// If the batch's first mention of the id adds it: that operation's index and precondition.
    pub first_added: Option<(usize, Precondition)>,
}

/// One claim for each id that the batch names, in byte order of the ids.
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
    // The sort is stable, so the claim that is kept for an id is its first.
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
