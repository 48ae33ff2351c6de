//! The writer's path for long runs of new elements.
//!
//! No id comes twice, so there is nothing to fold, and there is no response to build. An endpoint
//! is looked up and locked only when it is first met. The elements are stored by the same tail as
//! any batch.

use graph_model::mutation::{self, LockMode, LockRequest, Precondition};
use graph_model::{
    EdgeRef, ElementId, ElementRef, Key, Props, Result, Rev, Shape, Timestamp, UserId,
};

use super::deferred_id_checks::DeferredIdChecks;
use super::tail::{ChangeSet, Tail};
use super::{HeldLocks, Writer, locks};
use crate::pg::{modify, sequence, transaction};
use crate::settings;
use crate::store::element_change::ElementChange;
use crate::store::element_row::{self, NewRow};
use crate::store::endpoint_cache::EndpointCache;
use crate::store::graph::Graph;
use crate::store::pending;

pub struct NewElement {
    pub id: ElementId,
    pub shape: Shape,
    pub props: Props,
    pub metadata: Option<Box<ImportedMetadata>>,
}

/// The rev, times and user that an imported element had in the graph that it was exported from.
pub struct ImportedMetadata {
    pub rev: Rev,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub user_id: UserId,
}

/// The stored element that an imported one is merged into.
pub struct MergeTarget {
    pub created_at: Timestamp,
    /// Set where merging keys is not enough: the element's new props, and the rev that it must
    /// still have.
    pub replacement: Option<(Rev, Props)>,
}

pub struct BulkWriter {
    writer: Writer,
    endpoints: EndpointCache,
    endpoint_bytes: usize,
}

impl BulkWriter {
    /// Caches the keys of endpoints in about `endpoint_bytes`, starting with an earlier call's
    /// cache.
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

    /// Saves the endpoint cache for the transaction's next call, since a large file arrives in
    /// many.
    pub fn finish(self) {
        pending::save_endpoints(self.writer.graph, self.endpoints);
    }

    /// Merges props into stored elements. One that has been replaced since it was read is a
    /// conflict.
    pub fn merge(&mut self, merges: &[(&NewElement, &MergeTarget)]) -> Result<()> {
        let operations = merges.iter().map(|(element, merge)| {
            let kind = element.shape.element_type();
            let (rev, action) = match &merge.replacement {
                Some((rev, props)) => (
                    Some(*rev),
                    mutation::Action::Replace(kind, None, props.clone()),
                ),
                None => (
                    None,
                    mutation::Action::SetProps(kind, element.props.clone()),
                ),
            };
            let created_at = Some(merge.created_at);
            mutation::Operation {
                id: element.id.clone(),
                action,
                precondition: Precondition { rev, created_at },
            }
        });
        self.writer.apply(operations.collect()).map(drop)
    }

    /// Adds elements with distinct ids, each edge after those of its ends that are among them.
    /// After an error the (sub)transaction must be rolled back.
    pub fn add(&mut self, elements: &[&NewElement]) -> Result<()> {
        if self.endpoints.bytes() > self.endpoint_bytes {
            self.endpoints = EndpointCache::default();
        }
        let refs = self.assign_keys(elements)?;
        let (user_id, now) = (settings::user_id()?, transaction::now());
        let default_metadata = ImportedMetadata {
            rev: Rev::FIRST,
            created_at: now,
            updated_at: now,
            user_id,
        };
        let tail = Tail {
            graph: &self.writer.graph,
            table: &self.writer.table,
            deferred_ids: &DeferredIdChecks::default(),
            keys_free_in: None,
        };
        tail.write(&Inserts {
            elements,
            refs,
            default_metadata,
        })
    }

    /// Runs `body` so that an error undoes it and leaves the transaction usable.
    pub fn in_subtransaction(&mut self, body: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let outcome = modify::in_subtransaction(|| body(self));
        if outcome.is_err() {
            self.endpoints = EndpointCache::default();
        }
        outcome
    }

    /// Checks each element, and gives it its key and those of its ends.
    fn assign_keys(&mut self, elements: &[&NewElement]) -> Result<Vec<ElementRef>> {
        let budget = settings::budget();
        let (mut cached, mut missing) = (Vec::with_capacity(elements.len()), Vec::new());
        let keys = sequence::take(element_row::KEYS, elements.len())?.map(Key);
        for (element, key) in elements.iter().zip(keys) {
            budget.checkpoint()?;
            let ends = match &element.shape {
                Shape::Vertex { .. } => {
                    self.endpoints.insert(element.id.clone(), key);
                    [None, None]
                }
                Shape::Edge { from_id, to_id, .. } => [from_id, to_id].map(|id| {
                    let key = self.endpoints.get(id);
                    missing.extend(key.is_none().then_some(id));
                    key
                }),
            };
            cached.push((key, ends));
        }
        let edge_ids = self.lock_endpoints(missing)?;
        let end = |cached: Option<Key>, id: &ElementId, field| {
            let key = cached.or_else(|| self.endpoints.get(id));
            key.ok_or_else(|| mutation::missing_endpoint(id, field, edge_ids.contains(id)))
        };
        let resolve = |element: &NewElement, (key, [source, target]): (Key, [Option<Key>; 2])| {
            mutation::check_size(&element.id, &element.props, &self.writer.limits)?;
            Ok(match &element.shape {
                Shape::Vertex { .. } => ElementRef::Vertex(key),
                Shape::Edge { from_id, to_id, .. } => ElementRef::Edge(EdgeRef {
                    key,
                    source: end(source, from_id, "from_id")?,
                    target: end(target, to_id, "to_id")?,
                }),
            })
        };
        let each = elements.iter().zip(cached).enumerate();
        each.map(|(index, (element, cached))| -> Result<_> {
            budget.checkpoint()?;
            let element_ref: Result<_> = resolve(element, cached);
            element_ref.map_err(|error| error.at_operation(index))
        })
        .collect()
    }

    /// Locks and caches the vertices that the ids name, and returns the ids that name edges
    /// instead.
    fn lock_endpoints(&mut self, mut ids: Vec<&ElementId>) -> Result<Vec<ElementId>> {
        ids.sort_unstable();
        ids.dedup();
        let request = |id| LockRequest {
            id,
            as_vertex: LockMode::KeyShare,
            as_edge: LockMode::None,
            first_added: None,
        };
        let requests: Vec<_> = ids.into_iter().map(request).collect();
        let mut edge_ids = Vec::new();
        let Writer { graph, table, .. } = &self.writer;
        for found in locks::acquire(graph.key, table, &requests, &mut HeldLocks::default())? {
            match found.state.element {
                ElementRef::Vertex(key) => self.endpoints.insert(found.id, key),
                ElementRef::Edge(_) => edge_ids.push(found.id),
            }
        }
        Ok(edge_ids)
    }
}

/// New elements, each with its keys.
struct Inserts<'a> {
    elements: &'a [&'a NewElement],
    refs: Vec<ElementRef>,
    /// For the elements that bring no metadata of their own.
    default_metadata: ImportedMetadata,
}

impl ChangeSet for Inserts<'_> {
    /// An import bounds the size of its batches itself.
    const MAX_MULTI_INSERT: usize = usize::MAX;

    fn len(&self) -> usize {
        self.elements.len()
    }

    fn at(&self, position: usize) -> ElementChange<'_> {
        let element = self.elements[position];
        let metadata = element
            .metadata
            .as_deref()
            .unwrap_or(&self.default_metadata);
        let row = NewRow {
            element_ref: self.refs[position],
            id: &element.id,
            shape: &element.shape,
            props: &element.props,
            rev: metadata.rev,
            created_at: metadata.created_at,
            updated_at: metadata.updated_at,
            user_id: &metadata.user_id,
        };
        ElementChange {
            id: &element.id,
            before: None,
            after: Some(row),
            added_by: Some((position, Precondition::default())),
            prop_updates: &[],
        }
    }
}
