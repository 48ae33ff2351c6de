//! What a batch needs of the stored elements that it names.

use super::{Action, Operation, Precondition};
use crate::{ElementId, ElementType, Shape};

/// What may happen to a stored element, weakest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    /// Only whether it exists matters.
    Nothing,
    /// It must stay, as the endpoint of a new edge.
    Keep,
    Update,
    Delete,
}

/// The strongest need for one id, should it turn out to be a vertex and should it be an edge.
#[derive(Debug, Clone, Copy)]
pub struct Claim<'a> {
    pub id: &'a ElementId,
    pub as_vertex: Need,
    pub as_edge: Need,
    /// If the batch's first mention of the id adds it: that operation's index and precondition.
    pub first_added: Option<(usize, Precondition)>,
}

/// One claim for each id that the batch names, in byte order of the ids.
pub fn claims(operations: &[Operation]) -> Vec<Claim<'_>> {
    let claim = |id, kind, need| {
        let need_of = |wanted| if kind == wanted { need } else { Need::Nothing };
        let (as_vertex, as_edge) = (need_of(ElementType::Vertex), need_of(ElementType::Edge));
        Claim {
            id,
            as_vertex,
            as_edge,
            first_added: None,
        }
    };
    let mut claims = Vec::with_capacity(3 * operations.len());
    for (
        index,
        Operation {
            id,
            action,
            precondition,
        },
    ) in operations.iter().enumerate()
    {
        claims.push(match action {
            Action::Add(shape, _) => Claim {
                first_added: Some((index, *precondition)),
                ..claim(id, shape.element_type(), Need::Nothing)
            },
            Action::SetProps(kind, _) | Action::RemoveProps(kind, _) => {
                claim(id, *kind, Need::Update)
            }
            Action::Replace(kind, ..) => claim(id, *kind, Need::Update),
            Action::DeleteDetached => claim(id, ElementType::Vertex, Need::Delete),
            Action::Delete(kind) => claim(id, *kind, Need::Delete),
        });
        if let Action::Add(Shape::Edge { from_id, to_id, .. }, _) = action {
            claims.extend([from_id, to_id].map(|id| claim(id, ElementType::Vertex, Need::Keep)));
        }
    }
    // The sort is stable, so the claim that is kept for an id is its first.
    claims.sort_by_key(|claim| claim.id);
    claims.dedup_by(|later, kept| {
        let same = later.id == kept.id;
        if same {
            kept.as_vertex = kept.as_vertex.max(later.as_vertex);
            kept.as_edge = kept.as_edge.max(later.as_edge);
        }
        same
    });
    claims
}
