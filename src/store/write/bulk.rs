//! The writer's path for long runs of new elements.
//!
//! No id comes twice, so there is nothing to fold, and there is no response to build. An endpoint
//! is looked up and locked only when it is first met. Rows, declared indexes and the feed are
//! written as for any batch.

use graph_model::change::{Action, Change};
use graph_model::mutation::{self, Claim, Need, Precondition};
use graph_model::{
    EdgeRef, ElementId, ElementRef, Error, Key, Props, Result, Rev, Shape, Timestamp, UserId,
};

use super::endpoints::Endpoints;
use super::{HeldLocks, Writer, insert, locks};
use crate::pg::modify::{self, DuplicateAt, Modifier};
use crate::pg::{sequence, transaction};
use crate::settings;
use crate::store::element_row::{self, NewRow};
use crate::store::graph::Graph;
use crate::store::index::maintain::Plan;
use crate::store::pending;

pub struct Addition {
    pub id: ElementId,
    pub shape: Shape,
    pub props: Props,
    pub past: Option<Box<Past>>,
}

/// What an element that is added brings along from another graph.
pub struct Past {
    pub rev: Rev,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub user_id: UserId,
}

/// The stored element that an addition is merged into.
pub struct Merge {
    pub created_at: Timestamp,
    /// Where setting keys is not enough: the props that it gets, if it still has that rev.
    pub whole: Option<(Rev, Props)>,
}

pub struct BulkWriter {
    writer: Writer,
    endpoints: Endpoints,
    endpoint_bytes: usize,
}

impl BulkWriter {
    /// Remembers endpoints in about `endpoint_bytes`, starting with those of an earlier call.
    pub fn new(writer: Writer, endpoint_bytes: usize) -> Self {
        Self {
            endpoints: pending::take_endpoints(&writer.graph),
            writer,
            endpoint_bytes,
        }
    }

    pub fn graph(&self) -> &Graph {
        &self.writer.graph
    }

    /// Leaves the endpoints to the next call, since a large file arrives in many.
    pub fn finish(self) {
        pending::keep_endpoints(self.writer.graph, self.endpoints);
    }

    /// Sets props of elements, each if it is still the one that was looked at.
    pub fn merge(&mut self, merges: &[(&Addition, &Merge)]) -> Result<()> {
        let operations = merges.iter().map(|(addition, merge)| {
            let kind = addition.shape.element_type();
            let (rev, action) = match &merge.whole {
                Some((rev, props)) => (
                    Some(*rev),
                    mutation::Action::Replace(kind, None, props.clone()),
                ),
                None => (
                    None,
                    mutation::Action::SetProps(kind, addition.props.clone()),
                ),
            };
            let created_at = Some(merge.created_at);
            mutation::Operation {
                id: addition.id.clone(),
                action,
                precondition: Precondition { rev, created_at },
            }
        });
        self.writer.apply(operations.collect()).map(drop)
    }

    /// Adds elements with distinct ids, each edge after those of its ends that are among them.
    /// After an error the (sub)transaction must be rolled back.
    pub fn add(&mut self, additions: &[&Addition]) -> Result<()> {
        if self.endpoints.bytes() > self.endpoint_bytes {
            self.endpoints = Endpoints::default();
        }
        let places = self.place(additions)?;
        let (user_id, now) = (settings::user_id()?, transaction::now());
        let fresh = Past {
            rev: Rev::FIRST,
            created_at: now,
            updated_at: now,
            user_id,
        };
        let rows = additions.iter().zip(places);
        let rows = rows.map(|(addition, place)| addition.row(place, &fresh));
        self.store(&rows.collect::<Vec<_>>())
    }

    /// Runs `body` so that an error undoes it and leaves the transaction usable.
    pub fn attempt(&mut self, body: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let outcome = modify::attempt(|| body(self));
        if outcome.is_err() {
            self.endpoints = Endpoints::default();
        }
        outcome
    }

    /// Checks each element, and gives it its key and those of its ends.
    fn place(&mut self, additions: &[&Addition]) -> Result<Vec<ElementRef>> {
        let budget = settings::budget();
        let (mut known, mut wanted) = (Vec::with_capacity(additions.len()), Vec::new());
        let keys = sequence::take(element_row::KEYS, additions.len())?.map(Key);
        for (addition, key) in additions.iter().zip(keys) {
            budget.checkpoint()?;
            let ends = match &addition.shape {
                Shape::Vertex { .. } => {
                    self.endpoints.remember(addition.id.clone(), key);
                    [None, None]
                }
                Shape::Edge { from_id, to_id, .. } => [from_id, to_id].map(|id| {
                    let key = self.endpoints.get(id);
                    wanted.extend(key.is_none().then_some(id));
                    key
                }),
            };
            known.push((key, ends));
        }
        let edges = self.lock_endpoints(wanted)?;
        let end = |known: Option<Key>, id: &ElementId, field| {
            let key = known.or_else(|| self.endpoints.get(id));
            key.ok_or_else(|| mutation::missing_endpoint(id, field, edges.contains(id)))
        };
        let place = |addition: &Addition, (key, [source, target]): (Key, [Option<Key>; 2])| {
            mutation::check_size(&addition.id, &addition.props, &self.writer.limits)?;
            Ok(match &addition.shape {
                Shape::Vertex { .. } => ElementRef::Vertex(key),
                Shape::Edge { from_id, to_id, .. } => ElementRef::Edge(EdgeRef {
                    key,
                    source: end(source, from_id, "from_id")?,
                    target: end(target, to_id, "to_id")?,
                }),
            })
        };
        let each = additions.iter().zip(known).enumerate();
        each.map(|(index, (addition, known))| -> Result<_> {
            budget.checkpoint()?;
            let place: Result<_> = place(addition, known);
            place.map_err(|error| error.at_operation(index))
        })
        .collect()
    }

    /// Remembers those of the ids that name vertices, and gives those that name edges.
    fn lock_endpoints(&mut self, mut ids: Vec<&ElementId>) -> Result<Vec<ElementId>> {
        ids.sort_unstable();
        ids.dedup();
        let claim = |id| Claim {
            id,
            as_vertex: Need::Keep,
            as_edge: Need::Nothing,
            first_added: None,
        };
        let claims: Vec<_> = ids.into_iter().map(claim).collect();
        let mut edges = Vec::new();
        let Writer { graph, table, .. } = &self.writer;
        for found in locks::acquire(graph.key, table, &claims, &mut HeldLocks::default())? {
            match found.held.element {
                ElementRef::Vertex(key) => self.endpoints.remember(found.id, key),
                ElementRef::Edge(_) => edges.push(found.id),
            }
        }
        Ok(edges)
    }

    fn store(&self, rows: &[NewRow<'_>]) -> Result<()> {
        let Writer { graph, table, .. } = &self.writer;
        let plan = match graph.index_count {
            0 => Plan::default(),
            _ => Plan::for_new_rows(graph.key, rows)?,
        };
        insert::insert_all(&mut Modifier::new(table), graph.key, rows).map_err(
            |DuplicateAt(index)| {
                let added_by = Some((index, Precondition::default()));
                self.writer.lost_race(rows[index].id, added_by)
            },
        )?;
        let due = plan.apply(graph.key, |clash| {
            let refused = rows
                .iter()
                .position(|row| row.place.key() == clash.element());
            let error = clash.into_error(graph.key);
            refused.into_iter().fold(error, Error::at_operation)
        })?;
        let changes = rows.iter().map(|row| Change {
            id: row.id.as_str(),
            element: row.place,
            action: Action::Added(row.rev),
            label: super::edge_label(row.shape),
        });
        pending::record(graph, changes.collect(), due);
        transaction::finish_command();
        Ok(())
    }
}

impl Addition {
    fn row<'a>(&'a self, place: ElementRef, fresh: &'a Past) -> NewRow<'a> {
        let past = self.past.as_deref().unwrap_or(fresh);
        NewRow {
            place,
            id: &self.id,
            shape: &self.shape,
            props: &self.props,
            rev: past.rev,
            created_at: past.created_at,
            updated_at: past.updated_at,
            user_id: &past.user_id,
        }
    }
}
