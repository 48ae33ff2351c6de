//! Runs a statement that writes.
//!
//! The engine works on a snapshot, and its changes go to the writer as one batch in which every
//! element must still be as the snapshot showed it. If one is not, the statement runs again on a
//! newer snapshot. It keeps the locks that it took, so the second attempt seldom loses.

use graph_cypher::{Changes, PendingRows, Query, Write};
use graph_model::mutation::{Action, Operation, Precondition};
use graph_model::{ElementRef, ElementType, ErrorKind, GraphName, Labels, Result, Shape};
use rustc_hash::FxHashSet;

use super::procedures::SqlFunctions;
use super::{Emit, MAX_ATTEMPTS, Request, stored};
use crate::pg::snapshot::Snapshot;
use crate::pg::transaction;
use crate::store::feed::Feed;
use crate::store::graph::Graph;
use crate::store::merge_locks;
use crate::store::read::Reader;
use crate::store::write::Writer;

struct Statement<'a> {
    request: &'a Request<'a>,
    query: &'a Query,
    functions: &'a SqlFunctions,
    graph: Graph,
    /// The patterns of MERGE that have been locked.
    locked: FxHashSet<u64>,
}

pub fn run(
    name: &GraphName,
    request: &Request<'_>,
    query: &Query,
    functions: &SqlFunctions,
    emit: &mut Emit<'_>,
) -> Result<()> {
    let mut writer = Writer::open(name)?;
    let (graph, locked) = (writer.graph().clone(), FxHashSet::default());
    let mut statement = Statement {
        request,
        query,
        functions,
        graph,
        locked,
    };
    for _ in 0..MAX_ATTEMPTS {
        let reader = Reader::new(statement.graph.key, Snapshot::transaction())?;
        let (changes, rows) = statement.evaluate(&reader)?;
        if statement.secure_merges(&changes.merged, &reader)? {
            let operations = operations(changes.writes, &reader)?;
            drop(reader);
            match writer.apply(operations) {
                Ok(outcome) => return Ok(rows.finish(outcome.into_elements(), emit)?),
                // The writer finds both before it stores anything.
                Err(error)
                    if matches!(
                        error.kind(),
                        ErrorKind::MutationConflict | ErrorKind::NotFound
                    ) => {}
                Err(error) => return Err(error),
            }
        }
        if transaction::keeps_one_snapshot() || functions.had_effects() {
            break;
        }
    }
    Err(transaction::concurrent_change())
}

impl Statement<'_> {
    fn evaluate(&self, reader: &Reader) -> Result<(Changes, PendingRows)> {
        stored::with_graph(&self.graph, reader, |stored| {
            self.query.write(self.request.execution(
                stored,
                self.graph.options.has_free_labels(),
                self.functions,
            ))
        })
    }

    /// Locks what MERGE is about to create. Returns false if somebody may have been first.
    fn secure_merges(&mut self, merged: &[u64], reader: &Reader) -> Result<bool> {
        let unlocked: Vec<u64> = merged
            .iter()
            .copied()
            .filter(|pattern| self.locked.insert(*pattern))
            .collect();
        if unlocked.is_empty() {
            return Ok(true);
        }
        let key = self.graph.key;
        merge_locks::acquire(key, &unlocked)?;
        if transaction::keeps_one_snapshot() && !self.functions.had_effects() {
            // There can be no second attempt, so look whether a new snapshot would find more.
            let latest = self.evaluate(&Reader::new(key, Snapshot::latest())?);
            if latest.is_ok_and(|(changes, _)| changes.merged == merged) {
                return Ok(true);
            }
        }
        let version = |snapshot: &Snapshot| Feed::open(key, snapshot).map(|feed| feed.head.version);
        Ok(version(&reader.snapshot)? == version(&Snapshot::latest())?)
    }
}

fn operations(mut writes: Vec<Write>, reader: &Reader) -> Result<Vec<Operation>> {
    // A vertex goes after its edges, so that any edge it still has is somebody else's.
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
