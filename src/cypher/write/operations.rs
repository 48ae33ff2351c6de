//! The engine's changes as operations of the writer.

use graph_cypher::Write;
use graph_model::mutation::{Action, Operation, Precondition};
use graph_model::{ElementRef, ElementType, Labels, Result, Shape};

use crate::store::read::Reader;

/// Each operation requires its element to be as `reader` shows it.
pub fn operations(mut writes: Vec<Write>, reader: &Reader) -> Result<Vec<Operation>> {
    // A vertex is deleted after its edges, so any edge that it still has is another transaction's.
    writes.sort_by_key(|write| matches!(write, Write::DeleteVertex(_)));
    let add = |id, shape, props| Operation {
        id,
        action: Action::Add(shape, props),
        precondition: Precondition::default(),
    };
    let operation = |write| {
        let (element, action) = match write {
            Write::AddVertex { id, labels, props } => {
                return Ok(add(
                    id,
                    Shape::Vertex {
                        labels: Labels::from_stored(labels),
                    },
                    props,
                ));
            }
            Write::AddEdge {
                id,
                label,
                from_id,
                to_id,
                props,
            } => {
                return Ok(add(
                    id,
                    Shape::Edge {
                        label,
                        from_id,
                        to_id,
                    },
                    props,
                ));
            }
            Write::Update {
                element,
                labels,
                props,
            } => (
                element,
                Action::Replace(
                    element.element_type(),
                    labels.map(Labels::from_stored),
                    props,
                ),
            ),
            Write::DeleteEdge(edge) => (ElementRef::Edge(edge), Action::Delete(ElementType::Edge)),
            Write::DeleteVertex(key) => (ElementRef::Vertex(key), Action::DeleteDetached),
        };
        let (id, precondition) = reader.as_seen(element)?;
        Ok(Operation {
            id,
            action,
            precondition,
        })
    };
    writes.into_iter().map(operation).collect()
}
