//! The writer's path for a long run of batches that delete nothing, within one call.
//!
//! Each batch is written like any other. An endpoint that one of them has locked stays locked and
//! cannot have gone, so it is remembered and the later ones need not look for it.

use std::collections::HashMap;

use graph_model::mutation::{Claim, Effect, Found, Held, Need, Operation};
use graph_model::{ElementId, ElementRef, Key, Result, Rev, Timestamp, UserId};

use super::Writer;
use crate::pg::table::Tid;

/// What remembering a vertex takes, apart from its id.
const ENDPOINT_BYTES: usize = 128;

/// What an element that is added brings along from another graph.
pub struct Past {
    pub rev: Rev,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub user_id: UserId,
}

/// A vertex as it was when it was locked. Only its key is sure to be current.
struct Endpoint {
    row: Tid,
    key: Key,
    rev: Rev,
    created_at: Timestamp,
}

pub struct Bulk {
    endpoints: HashMap<ElementId, Endpoint>,
    /// The bytes that more endpoints may take.
    room: usize,
    /// For the current batch, by operation.
    pasts: Vec<Option<Box<Past>>>,
}

impl Writer {
    /// Applies a batch in which no two operations have the same element.
    pub fn apply_in_bulk(
        &mut self,
        bulk: &mut Bulk,
        batch: Vec<(Operation, Option<Box<Past>>)>,
    ) -> Result<()> {
        let operations;
        (operations, bulk.pasts) = batch.into_iter().unzip();
        self.apply_as(operations, Some(bulk)).map(drop)
    }
}

impl Bulk {
    pub fn within(bytes: usize) -> Self {
        Self {
            endpoints: HashMap::new(),
            room: bytes,
            pasts: Vec::new(),
        }
    }

    /// Finds the claimed elements, leaving to `lock` those that are not remembered.
    pub(super) fn acquire<'a>(
        &mut self,
        mut claims: Vec<Claim<'a>>,
        lock: impl FnOnce(&[Claim<'a>]) -> Result<Vec<Found<Tid>>>,
    ) -> Result<Vec<Found<Tid>>> {
        let is_endpoint = |claim: &Claim<'_>| {
            (claim.as_vertex, claim.as_edge) == (Need::Keep, Need::Nothing)
                && claim.first_added.is_none()
        };
        let mut remembered = Vec::new();
        claims.retain(|claim| {
            let known = is_endpoint(claim).then(|| self.endpoints.get(claim.id));
            remembered.extend(known.flatten().map(|known| known.found(claim.id)));
            known.flatten().is_none()
        });
        let mut found = lock(&claims)?;
        for found in &found {
            let claim = claims.binary_search_by_key(&&found.id, |claim| claim.id);
            if claim.is_ok_and(|at| is_endpoint(&claims[at])) {
                self.remember(found);
            }
        }
        found.append(&mut remembered);
        Ok(found)
    }

    fn remember(&mut self, Found { id, row, held }: &Found<Tid>) {
        let room = self.room.checked_sub(ENDPOINT_BYTES + id.as_str().len());
        if let (Some(room), ElementRef::Vertex(key)) = (room, held.element) {
            let endpoint = Endpoint {
                row: *row,
                key,
                rev: held.rev,
                created_at: held.created_at,
            };
            self.endpoints.insert(id.clone(), endpoint);
            self.room = room;
        }
    }

    pub(super) fn restore_pasts(&mut self, effects: &mut [Effect<Tid>]) {
        for effect in effects {
            if let (Some((index, _)), Some((_, element))) = (effect.added_by, &mut effect.after)
                && let Some(past) = self.pasts.get_mut(index).and_then(Option::take)
            {
                (element.rev, element.user_id) = (past.rev, past.user_id);
                (element.created_at, element.updated_at) = (past.created_at, past.updated_at);
            }
        }
    }
}

impl Endpoint {
    fn found(&self, id: &ElementId) -> Found<Tid> {
        let held = Held {
            element: ElementRef::Vertex(self.key),
            rev: self.rev,
            created_at: self.created_at,
            whole: None,
        };
        Found {
            id: id.clone(),
            row: self.row,
            held,
        }
    }
}
