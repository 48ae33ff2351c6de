//! The one writer. Every change to a graph's elements comes through here.
//!
//! A batch is locked, folded in memory, and then written, each element once. Nothing is written
//! until every check has passed, but for the checks that a new id or unique key is free.

pub mod bulk;
mod locks;
mod presumed;

use graph_model::change::{Action, Change, ChangeLog};
use graph_model::limits::Limits;
use graph_model::mutation::{self, Author, Effect, Operation};
use graph_model::{Element, ElementRef, Error, GraphName, Key, Result, Rev, Shape};

use self::bulk::Bulk;
use self::presumed::Presumed;
use super::element_row;
use super::graph::Graph;
use super::index::maintain::{Clash, Plan};
use super::read::Reader;
use super::{catalog, pending};
use crate::pg::modify::{Duplicate, Modifier};
use crate::pg::snapshot::Snapshot;
use crate::pg::table::{Sequence, Table, Tid};
use crate::pg::transaction;
use crate::settings;

pub struct Writer {
    graph: Graph,
    table: Table,
    keys: Sequence,
    limits: Limits,
}

/// What a batch did, in order of first touch.
pub struct Outcome {
    /// The elements that were added or updated, as they now are.
    pub elements: Vec<Element>,
    pub log: ChangeLog,
}

impl Writer {
    /// Checks that the caller may write, and keeps the graph from being dropped or reconfigured.
    pub fn open(name: &GraphName) -> Result<Self> {
        Ok(Self {
            graph: catalog::open_for_writing(name)?,
            table: Table::for_writing(element_row::TABLE)?,
            keys: Sequence::open(element_row::KEYS)?,
            limits: settings::limits(),
        })
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// Applies one batch. After an error the (sub)transaction must be rolled back.
    pub fn apply(&mut self, operations: Vec<Operation>) -> Result<Outcome> {
        self.apply_as(operations, None)
    }

    fn apply_as(&self, operations: Vec<Operation>, mut bulk: Option<&mut Bulk>) -> Result<Outcome> {
        let budget = settings::budget();
        let mut claims = mutation::claims(&operations);
        let presumed = Presumed::take_from(&mut claims);
        let acquire = |claims: &[_]| locks::acquire(self.graph.key, &self.table, claims);
        let found = match &mut bulk {
            Some(bulk) => bulk.acquire(claims, acquire)?,
            None => acquire(&claims)?,
        };
        // The time is read under the locks, so an element's changes are in order of time too.
        let author = Author {
            user_id: settings::user_id()?,
            now: transaction::now(),
        };
        let (checkpoint, next_key) = (|| budget.checkpoint(), || Key(self.keys.next()));
        let (plan, effects) = mutation::fold(
            operations,
            found,
            &author,
            &self.limits,
            checkpoint,
            next_key,
        )
        .and_then(|mut effects| {
            if let Some(bulk) = bulk {
                bulk.restore_pasts(&mut effects);
            }
            Ok((self.store(&effects)?, effects))
        })
        .map_err(|error| presumed.first_error(self.graph.key, error))?;
        let due = plan.apply(self.graph.key, |clash| self.taken_key(clash, &effects))?;
        let log = changes(&effects);
        pending::record(&self.graph, &log, due);
        transaction::finish_command();
        let elements = effects
            .into_iter()
            .filter_map(|effect| Some(*effect.after?.1))
            .collect();
        Ok(Outcome { elements, log })
    }

    /// An insert waits for whoever else has written the same id. Writing in the order of the ids
    /// keeps those waits free of cycles.
    ///
    /// Gives what the change means for the graph's indexes, which is read off the old rows first.
    fn store(&self, effects: &[Effect<Tid>]) -> Result<Plan> {
        let plan = match self.graph.index_count {
            0 => Plan::default(),
            _ => Plan::for_batch(self.graph.key, &self.table, effects)?,
        };
        let mut in_order: Vec<_> = effects.iter().collect();
        in_order.sort_unstable_by_key(|effect| &effect.id);
        let mut rows = Modifier::new(&self.table);
        for effect in in_order {
            let kept = effect
                .before
                .filter(|_| effect.is_update())
                .map(|(tid, _)| tid);
            if let (Some((tid, _)), None) = (effect.before, kept) {
                rows.delete(tid);
            }
            let Some((place, element)) = &effect.after else {
                continue;
            };
            element_row::with_values(self.graph.key, *place, element, |values| match kept {
                Some(tid) => {
                    rows.update(tid, values);
                    Ok(())
                }
                None => rows.insert(values),
            })
            .map_err(|Duplicate| self.lost_race(effect))?;
        }
        Ok(plan)
    }

    fn taken_key(&self, clash: Clash, effects: &[Effect<Tid>]) -> Error {
        let is_refused = |effect: &&Effect<Tid>| {
            effect
                .after
                .as_ref()
                .is_some_and(|(place, _)| place.key() == clash.element())
        };
        let operation = effects.iter().find(is_refused).and_then(|effect| {
            let setting = effect
                .settings
                .iter()
                .rfind(|(_, props)| clash.is_set_by(props));
            setting
                .map(|(index, _)| *index)
                .max(effect.added_by.map(|(index, _)| index))
        });
        let error = clash.into_error(self.graph.key);
        operation.into_iter().fold(error, Error::at_operation)
    }

    /// The error that the operation would have had, had the other transaction committed earlier.
    fn lost_race(&self, effect: &Effect<Tid>) -> Error {
        let (Some((index, precondition)), false) =
            (effect.added_by, transaction::keeps_one_snapshot())
        else {
            return transaction::concurrent_change();
        };
        let winner = Reader::new(self.graph.key, Snapshot::latest()).and_then(|reader| {
            reader.with_id(effect.id.as_str(), |row| Ok((row.rev(), row.created_at())))
        });
        let verdict = winner.and_then(|winner| {
            // The winner's element may already have been deleted again.
            let winner = winner.unwrap_or((Rev::FIRST, transaction::now()));
            precondition.check_absent(&effect.id, Some(winner))
        });
        verdict
            .err()
            .unwrap_or_else(transaction::concurrent_change)
            .at_operation(index)
    }
}

fn changes(effects: &[Effect<Tid>]) -> ChangeLog {
    let mut log = ChangeLog::default();
    for effect in effects {
        let mut push = |element: ElementRef, action, label| {
            log.push(Change {
                id: effect.id.as_str(),
                element,
                action,
                label,
            });
        };
        if let Some((_, before)) = effect.before.filter(|_| !effect.is_update()) {
            push(
                before,
                if effect.after.is_some() {
                    Action::Replaced
                } else {
                    Action::Deleted
                },
                "",
            );
        }
        if let Some((place, element)) = &effect.after {
            match &element.shape {
                _ if effect.is_update() => push(*place, Action::Updated(element.rev), ""),
                Shape::Vertex { .. } => push(*place, Action::Added(element.rev), ""),
                Shape::Edge { label, .. } => {
                    push(*place, Action::Added(element.rev), label.as_str())
                }
            }
        }
    }
    log
}
