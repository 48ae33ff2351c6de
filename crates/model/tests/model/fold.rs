//! Folding a batch into net changes, against a graph that applies one operation at a time.

use std::collections::{BTreeMap, BTreeSet};

use graph_model::ElementType::{Edge, Vertex};
use graph_model::mutation::{
    Action, Author, ElementState, LockMode, NetChange, Operation, Precondition, StoredElement,
    fold, lock_requests,
};
use graph_model::{
    EdgeRef, Element, ElementId, ElementRef, ErrorKind, Key, Label, Labels, Props, Result, Rev,
    Shape, Timestamp, UserId,
};
use rand::prelude::*;
use serde_json::json;

use crate::{LIMITS, parse_batch, props_of};

const IDS: [&str; 6] = ["a", "b", "c", "d", "e", "f"];

#[derive(Debug, Clone, Default, PartialEq)]
struct Graph {
    elements: BTreeMap<ElementId, (ElementRef, Element)>,
    last_key: i64,
}

fn has_end(element: &Element, vertex: &ElementId) -> bool {
    matches!(&element.shape, Shape::Edge { from_id, to_id, .. } if from_id == vertex || to_id == vertex)
}

impl Graph {
    /// The naive model. After an error the graph is to be discarded.
    fn apply(
        &mut self,
        operation: &Operation,
        author: &Author,
    ) -> std::result::Result<(), ErrorKind> {
        let Operation {
            id,
            action,
            precondition,
        } = operation;
        let current = self.elements.get(id).map(|(_, element)| element);
        let kind = match action {
            Action::Add(..) => None,
            Action::DeleteDetached => Some(Vertex),
            Action::SetProps(kind, _)
            | Action::RemoveProps(kind, _)
            | Action::Replace(kind, ..)
            | Action::Delete(kind) => Some(*kind),
        };
        if current
            .zip(kind)
            .is_some_and(|(element, kind)| element.shape.element_type() != kind)
        {
            return Err(ErrorKind::NotFound);
        }
        let (rev, created_at) = (
            current.map_or(Rev(0), |at| at.rev),
            current.map(|at| at.created_at),
        );
        if precondition.rev.is_some_and(|wanted| wanted != rev)
            || precondition
                .created_at
                .is_some_and(|wanted| Some(wanted) != created_at)
        {
            return Err(ErrorKind::MutationConflict);
        }
        if let Action::Add(shape, props) = action {
            return self.add(id, shape, props, author);
        }
        let (_, element) = self.elements.get_mut(id).ok_or(ErrorKind::NotFound)?;
        let mut map = element.props.to_map();
        match action {
            Action::SetProps(_, props) => map.extend(props.to_map()),
            Action::RemoveProps(_, keys) => map.retain(|key, _| !keys.contains(key)),
            Action::Replace(kind, labels, props) => {
                map = props.to_map();
                if let (Vertex, Some(labels)) = (kind, labels.clone()) {
                    element.shape = Shape::Vertex { labels };
                }
            }
            _ => {
                let count = self.elements.len();
                self.elements
                    .retain(|other, (_, element)| other != id && !has_end(element, id));
                return match action {
                    Action::DeleteDetached if self.elements.len() < count - 1 => {
                        Err(ErrorKind::MutationConflict)
                    }
                    _ => Ok(()),
                };
            }
        }
        element.props = Props::from_map(&map).unwrap();
        (element.rev, element.updated_at) = (Rev(rev.0 + 1), author.now);
        element.user_id = author.user_id.clone();
        Ok(())
    }

    fn add(
        &mut self,
        id: &ElementId,
        shape: &Shape,
        props: &Props,
        author: &Author,
    ) -> std::result::Result<(), ErrorKind> {
        if self.elements.contains_key(id) {
            return Err(ErrorKind::ElementExists);
        }
        let vertex = |id| match self.elements.get(id) {
            Some((ElementRef::Vertex(key), _)) => Ok(*key),
            _ => Err(ErrorKind::NotFound),
        };
        let key = Key(self.last_key + 1);
        let element_ref = match shape {
            Shape::Vertex { .. } => ElementRef::Vertex(key),
            Shape::Edge { from_id, to_id, .. } => ElementRef::Edge(EdgeRef {
                key,
                source: vertex(from_id)?,
                target: vertex(to_id)?,
            }),
        };
        let element = Element {
            id: id.clone(),
            shape: shape.clone(),
            props: props.clone(),
            rev: Rev(1),
            created_at: author.now,
            updated_at: author.now,
            user_id: author.user_id.clone(),
        };
        self.last_key = key.0;
        self.elements.insert(id.clone(), (element_ref, element));
        Ok(())
    }

    /// Folds a batch as the writer does: over no more than its lock requests find and load.
    fn fold(
        &self,
        operations: Vec<Operation>,
        author: &Author,
    ) -> Result<Vec<NetChange<ElementId>>> {
        let requests = lock_requests(&operations);
        let stored = self
            .elements
            .iter()
            .filter_map(|(id, (element_ref, element))| {
                let request = requests.iter().find(|request| request.id == id);
                let mode = request.map(|request| match element_ref.element_type() {
                    Vertex => request.as_vertex,
                    Edge => request.as_edge,
                });
                let mut deletions = requests
                    .iter()
                    .filter(|at| at.as_vertex == LockMode::Delete);
                let is_cascaded = deletions.any(|request| has_end(element, request.id));
                let state = ElementState {
                    element: *element_ref,
                    rev: element.rev,
                    created_at: element.created_at,
                    loaded: (mode >= Some(LockMode::Update)).then(|| Box::new(element.clone())),
                };
                (mode.is_some() || is_cascaded).then(|| StoredElement {
                    id: id.clone(),
                    row: id.clone(),
                    state,
                })
            });
        let (stored, mut keys) = (stored.collect(), self.last_key + 1..);
        fold(
            operations,
            stored,
            author,
            &LIMITS,
            || Ok(()),
            || Key(keys.next().unwrap()),
        )
    }
}

fn author(time: i64) -> Author {
    Author {
        user_id: UserId::from_stored(&format!("user {time}")),
        now: Timestamp(time),
    }
}

fn random_operation(rng: &mut StdRng, now: i64) -> Operation {
    let [id, from_id, to_id] = [(); 3].map(|()| ElementId::from_stored(IDS.choose(rng).unwrap()));
    let [key, label] = [(); 2].map(|()| *["x", "y", "z"].choose(rng).unwrap());
    let (props, labels) = (
        props_of(&json!({key: rng.random::<u8>()})),
        Labels::new([label]).unwrap(),
    );
    let kind = *[Vertex, Edge].choose(rng).unwrap();
    let action = match rng.random_range(0..12) {
        0..2 => Action::Add(Shape::Vertex { labels }, props),
        2..7 => Action::Add(
            Shape::Edge {
                label: Label::from_stored(label),
                from_id,
                to_id,
            },
            props,
        ),
        7 => Action::SetProps(kind, props),
        8 => Action::RemoveProps(kind, vec![key.into()]),
        9 => Action::Replace(kind, rng.random::<bool>().then_some(labels), props),
        10 => Action::Delete(kind),
        _ => Action::DeleteDetached,
    };
    let precondition = Precondition {
        rev: rng.random_bool(0.2).then(|| Rev(rng.random_range(0..3))),
        created_at: rng
            .random_bool(0.1)
            .then(|| Timestamp(now - rng.random_range(0..2))),
    };
    Operation {
        id,
        action,
        precondition,
    }
}

#[test]
fn net_changes_and_errors_are_those_of_one_operation_at_a_time() {
    let (mut rng, mut graph) = (StdRng::seed_from_u64(1), Graph::default());
    let mut errors_seen = BTreeSet::new();
    for now in 0..2_000 {
        let (author, mut expected, mut batch) = (author(now), graph.clone(), Vec::new());
        // Most random operations fail. Each one that does is tried at the end of the batch so far.
        for _ in 0..rng.random_range(1..30) {
            let (operation, mut next) = (random_operation(&mut rng, now), expected.clone());
            let result = next.apply(&operation, &author);
            batch.push(operation);
            let Err(kind) = result else {
                expected = next;
                continue;
            };
            let error = graph.fold(batch.clone(), &author).unwrap_err();
            assert_eq!(
                (error.kind(), error.operation()),
                (kind, Some(batch.len() - 1)),
                "{batch:?}"
            );
            errors_seen.insert(kind.name());
            batch.pop();
        }
        let mut changed = BTreeSet::new();
        for change in graph.fold(batch, &author).unwrap() {
            assert!(changed.insert(change.id.clone()), "{change:?}");
            assert!(change.before.is_some() || change.after.is_some());
            let old = graph.elements.remove(&change.id);
            assert_eq!(
                change.before,
                old.map(|(element_ref, element)| (element.id, element_ref))
            );
            let new = change
                .after
                .map(|(element_ref, element)| (element_ref, *element));
            graph.elements.extend(new.map(|new| (change.id, new)));
        }
        assert_eq!(graph.elements, expected.elements, "batch {now}");
        graph.last_key = expected.last_key;
    }
    assert_eq!(errors_seen.len(), 3);
}

#[test]
fn changes_are_in_order_of_first_mention_and_name_their_operations() {
    let add = |id| json!({"op": "add_vertex", "element_id": id, "labels": ["l"]});
    let set = json!({"op": "set_vertex_props", "element_id": "c", "props": {"k": 1}});
    let delete = json!({"op": "delete_vertex", "element_id": "b"});
    let batch = parse_batch(&json!([add("c"), add("b"), add("a"), set, delete])).unwrap();
    let changes = Graph::default().fold(batch, &author(0)).unwrap();
    let summary = changes.iter().map(|change| {
        let updates = Vec::from_iter(change.prop_updates.iter().map(|(index, _)| *index));
        (change.id.as_str(), change.added_by.unwrap().0, updates)
    });
    assert_eq!(
        Vec::from_iter(summary),
        [("c", 0, vec![3]), ("a", 2, vec![])]
    );
}

#[test]
fn the_size_limit_applies_to_props_after_each_update() {
    let half = "x".repeat(LIMITS.element_bytes / 2);
    let batch = parse_batch(&json!([
        {"op": "add_vertex", "element_id": "a", "labels": ["l"], "props": {"first": half}},
        {"op": "set_vertex_props", "element_id": "a", "props": {"second": half}},
        {"op": "delete_vertex", "element_id": "a"},
    ]));
    let error = Graph::default()
        .fold(batch.unwrap(), &author(0))
        .unwrap_err();
    assert_eq!(
        (error.kind(), error.operation()),
        (ErrorKind::ElementTooLarge, Some(1))
    );
}
