//! Applies a batch in memory, so that each element is checked in order but written only once.

use std::collections::HashMap;

use super::{Action, Operation, Precondition};
use crate::limits::Limits;
use crate::{
    EdgeRef, Element, ElementId, ElementRef, ElementType, Error, ErrorKind, Key, Props, Result,
    Rev, Shape, Timestamp, UserId,
};

/// A stored element that a batch names, or that a cascading delete may remove. `Row` identifies its
/// row in storage.
#[derive(Debug)]
pub struct StoredElement<Row> {
    pub id: ElementId,
    pub row: Row,
    pub state: ElementState,
}

/// The state of an element after the operations that have been folded so far.
#[derive(Debug, Clone)]
pub struct ElementState {
    pub element: ElementRef,
    pub rev: Rev,
    pub created_at: Timestamp,
    /// The whole element. Storage loads it only where the batch may update it.
    pub loaded: Option<Box<Element>>,
}

/// The user and the time that a batch records in the elements that it writes.
#[derive(Debug, Clone)]
pub struct Author {
    pub user_id: UserId,
    pub now: Timestamp,
}

/// The net change that a batch makes to one id. With the same key before and after, it is an
/// update.
#[derive(Debug)]
pub struct NetChange<Row> {
    pub id: ElementId,
    pub before: Option<(Row, ElementRef)>,
    pub after: Option<(ElementRef, Box<Element>)>,
    /// The index and the precondition of the last operation that added the id.
    pub added_by: Option<(usize, Precondition)>,
    /// The index of each operation that set props, with the props that it set.
    pub prop_updates: Vec<(usize, Props)>,
}

/// The net changes of a batch, in the order in which it first touches their ids.
///
/// `stored` has every requested id that exists, and every edge of each vertex that is locked for
/// deletion. `next_key` gives the key of a new element.
pub fn fold<Row>(
    operations: Vec<Operation>,
    stored: Vec<StoredElement<Row>>,
    author: &Author,
    limits: &Limits,
    checkpoint: impl Fn() -> Result<()>,
    mut next_key: impl FnMut() -> Key,
) -> Result<Vec<NetChange<Row>>> {
    let mut batch = BatchState {
        slot_by_id: HashMap::with_capacity(stored.len() + operations.len()),
        slots: Vec::with_capacity(stored.len() + operations.len()),
        edges_at: HashMap::new(),
        tracks_edges: operations.iter().any(|operation| {
            matches!(
                operation.action,
                Action::Delete(ElementType::Vertex) | Action::DeleteDetached
            )
        }),
        touched: Vec::new(),
        author,
        limits,
    };
    for StoredElement { id, row, state } in stored {
        checkpoint()?;
        let slot_index = batch.slot_index(&id);
        batch.slots[slot_index].before = Some((row, state.element));
        batch.set_current(slot_index, state);
    }
    for (index, operation) in operations.into_iter().enumerate() {
        checkpoint()?;
        batch
            .apply(index, operation, &mut next_key)
            .map_err(|error| error.at_operation(index))?;
    }
    Ok(batch.into_net_changes())
}

struct Slot<Row> {
    before: Option<(Row, ElementRef)>,
    current: Option<ElementState>,
    added_by: Option<(usize, Precondition)>,
    prop_updates: Vec<(usize, Props)>,
    touched: bool,
}

struct BatchState<'a, Row> {
    slot_by_id: HashMap<ElementId, usize>,
    slots: Vec<Slot<Row>>,
    /// The key and the slot of each edge that a vertex has had. Some may have been deleted since.
    edges_at: HashMap<Key, Vec<(Key, usize)>>,
    tracks_edges: bool,
    touched: Vec<usize>,
    author: &'a Author,
    limits: &'a Limits,
}

impl<Row> BatchState<'_, Row> {
    fn slot_index(&mut self, id: &ElementId) -> usize {
        if let Some(slot_index) = self.slot_by_id.get(id) {
            return *slot_index;
        }
        self.slot_by_id.insert(id.clone(), self.slots.len());
        self.slots.push(Slot {
            before: None,
            current: None,
            added_by: None,
            prop_updates: Vec::new(),
            touched: false,
        });
        self.slots.len() - 1
    }

    fn set_current(&mut self, slot_index: usize, state: ElementState) {
        if let (true, ElementRef::Edge(edge)) = (self.tracks_edges, state.element) {
            for end in [edge.source, edge.target] {
                self.edges_at
                    .entry(end)
                    .or_default()
                    .push((edge.key, slot_index));
            }
        }
        self.slots[slot_index].current = Some(state);
    }

    fn touch(&mut self, slot_index: usize) {
        if !std::mem::replace(&mut self.slots[slot_index].touched, true) {
            self.touched.push(slot_index);
        }
    }

    fn apply(
        &mut self,
        index: usize,
        Operation {
            id,
            action,
            precondition,
        }: Operation,
        next_key: &mut impl FnMut() -> Key,
    ) -> Result<()> {
        let slot_index = self.slot_index(&id);
        self.touch(slot_index);

        let current = self.slots[slot_index].current.as_ref();
        match action {
            Action::Add(shape, props) => {
                precondition
                    .check_absent(&id, current.map(|state| (state.rev, state.created_at)))?;
                self.slots[slot_index].added_by = Some((index, precondition));
                self.add(slot_index, id, shape, props, next_key)
            }
            Action::SetProps(kind, update) => {
                require(&id, kind, current, precondition)?;
                self.update(slot_index, |props| props.merged(&update))?;
                self.slots[slot_index].prop_updates.push((index, update));
                Ok(())
            }
            Action::RemoveProps(kind, keys) => {
                require(&id, kind, current, precondition)?;
                self.update(slot_index, |props| props.without(&keys))
            }
            Action::Replace(kind, labels, props) => {
                require(&id, kind, current, precondition)?;
                let loaded = self.slots[slot_index]
                    .current
                    .as_mut()
                    .and_then(|state| state.loaded.as_mut());
                if let (Some(element), Some(labels), ElementType::Vertex) = (loaded, labels, kind) {
                    element.shape = Shape::Vertex { labels };
                }
                self.update(slot_index, |_| Ok(props))
            }
            Action::DeleteDetached => {
                require(&id, ElementType::Vertex, current, precondition)?;
                if self.delete(slot_index) == 0 {
                    return Ok(());
                }
                Err(ErrorKind::MutationConflict.error(format!("vertex {id} still has edges")))
            }
            Action::Delete(kind) => {
                require(&id, kind, current, precondition)?;
                self.delete(slot_index);
                Ok(())
            }
        }
    }

    fn add(
        &mut self,
        slot_index: usize,
        id: ElementId,
        shape: Shape,
        props: Props,
        next_key: &mut impl FnMut() -> Key,
    ) -> Result<()> {
        let element = match &shape {
            Shape::Vertex { .. } => ElementRef::Vertex(next_key()),
            Shape::Edge { from_id, to_id, .. } => ElementRef::Edge(EdgeRef {
                source: self.endpoint(from_id, "from_id")?,
                target: self.endpoint(to_id, "to_id")?,
                key: next_key(),
            }),
        };
        check_size(&id, &props, self.limits)?;
        let (rev, now, user_id) = (Rev::FIRST, self.author.now, self.author.user_id.clone());
        let loaded = Element {
            id,
            shape,
            props,
            rev,
            created_at: now,
            updated_at: now,
            user_id,
        };
        self.set_current(
            slot_index,
            ElementState {
                element,
                rev,
                created_at: now,
                loaded: Some(Box::new(loaded)),
            },
        );
        Ok(())
    }

    fn endpoint(&self, id: &ElementId, field: &str) -> Result<Key> {
        let state = self
            .slot_by_id
            .get(id)
            .and_then(|slot_index| self.slots[*slot_index].current.as_ref());
        match state.map(|state| state.element) {
            Some(ElementRef::Vertex(key)) => Ok(key),
            other => Err(missing_endpoint(id, field, other.is_some())),
        }
    }

    fn update(
        &mut self,
        slot_index: usize,
        edit: impl FnOnce(&Props) -> Result<Props>,
    ) -> Result<()> {
        let Some(ElementState {
            rev,
            loaded: Some(element),
            ..
        }) = &mut self.slots[slot_index].current
        else {
            return Err(ErrorKind::DataCorrupted.error("an element to update was not loaded"));
        };
        element.props = edit(&element.props)?;
        check_size(&element.id, &element.props, self.limits)?;
        *rev = rev.next();
        element.rev = *rev;
        element.updated_at = element.updated_at.max(self.author.now);
        element.user_id.clone_from(&self.author.user_id);
        Ok(())
    }

    /// Deletes an element, and returns the number of edges that the delete cascaded to.
    fn delete(&mut self, slot_index: usize) -> usize {
        let Some(ElementState {
            element: ElementRef::Vertex(vertex),
            ..
        }) = self.slots[slot_index].current.take()
        else {
            return 0;
        };
        let mut cascaded = 0;
        let mut edges = self.edges_at.remove(&vertex).unwrap_or_default();
        edges.sort_unstable();
        for (key, slot_index) in edges {
            // The edge may have been deleted, and its id given to another element.
            if self.slots[slot_index]
                .current
                .take_if(|state| state.element.key() == key)
                .is_some()
            {
                self.touch(slot_index);
                cascaded += 1;
            }
        }
        cascaded
    }

    fn into_net_changes(mut self) -> Vec<NetChange<Row>> {
        let mut ids: Vec<Option<ElementId>> = vec![None; self.slots.len()];
        for (id, slot_index) in self.slot_by_id {
            ids[slot_index] = Some(id);
        }
        let net_change = |slot_index: usize| {
            let slot = &mut self.slots[slot_index];
            let after = slot
                .current
                .take()
                .and_then(|state| Some((state.element, state.loaded?)));
            let (id, before) = (ids[slot_index].take()?, slot.before.take());
            (before.is_some() || after.is_some()).then_some(NetChange {
                id,
                before,
                after,
                added_by: slot.added_by,
                prop_updates: std::mem::take(&mut slot.prop_updates),
            })
        };
        self.touched.into_iter().filter_map(net_change).collect()
    }
}

/// The error for an end of a new edge that is no vertex.
pub fn missing_endpoint(id: &ElementId, field: &str, is_edge: bool) -> Error {
    let problem = match is_edge {
        true => "is an edge, not a vertex",
        false => "names no vertex",
    };
    ErrorKind::NotFound
        .error(format!("{field} {id} {problem}"))
        .with("element_id", id.as_str())
        .with_hint("Add both vertices before the edge.")
}

/// The error for a new element whose id is taken.
pub fn duplicate_id(id: &ElementId) -> Error {
    ErrorKind::ElementExists
        .error(format!("element {id} already exists"))
        .with("element_id", id.as_str())
}

pub fn check_size(id: &ElementId, props: &Props, limits: &Limits) -> Result<()> {
    limits
        .check_stored(props.as_jsonb().view(), || format!("the props of {id}"))
        .map_err(|error| error.with("element_id", id.as_str()))
}

/// Checks that the operation's element is there, is of its type, and is as the client last saw it.
fn require(
    id: &ElementId,
    kind: ElementType,
    current: Option<&ElementState>,
    precondition: Precondition,
) -> Result<()> {
    let not_found = |message| {
        ErrorKind::NotFound
            .error(message)
            .with("element_id", id.as_str())
    };
    if current.is_some_and(|state| state.element.element_type() != kind) {
        return Err(not_found(match kind {
            ElementType::Vertex => format!("{id} is an edge, not a vertex"),
            ElementType::Edge => format!("{id} is a vertex, not an edge"),
        }));
    }
    precondition.check(id, current.map(|state| (state.rev, state.created_at)))?;
    match current {
        Some(_) => Ok(()),
        None => Err(not_found(format!("{} {id} does not exist", kind.name()))),
    }
}

impl Precondition {
    /// Checks that an id can be added, given the rev and creation time of the element that has it.
    pub fn check_absent(self, id: &ElementId, current: Option<(Rev, Timestamp)>) -> Result<()> {
        self.check(id, current)?;
        match current {
            None => Ok(()),
            Some(_) => Err(duplicate_id(id)),
        }
    }

    fn check(self, id: &ElementId, current: Option<(Rev, Timestamp)>) -> Result<()> {
        let Rev(actual) = current.map_or(Rev::ABSENT, |(rev, _)| rev);
        let created_at = current.map(|(_, created_at)| created_at);
        let problem = match (self.rev, self.created_at) {
            (Some(Rev(expected)), _) if expected != actual => {
                format!("has rev {actual}, not {expected}")
            }
            (_, Some(expected)) if Some(expected) != created_at => match created_at {
                Some(actual) => format!("was created at {actual}, not at {expected}"),
                None => format!("created at {expected} no longer exists"),
            },
            _ => return Ok(()),
        };
        let error: Error = ErrorKind::MutationConflict
            .error(format!("element {id} {problem}"))
            .with("element_id", id.as_str())
            .with("actual_rev", actual);
        Err(match self.rev {
            Some(Rev(expected)) => error.with("expected_rev", expected),
            None => error,
        })
    }
}
