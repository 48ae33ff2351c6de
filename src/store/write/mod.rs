//! The one writer. Every change to a graph's elements comes through here.
//!
//! A batch is locked, folded in memory, and then written, each element once. Nothing is written
//! until every check has passed, but for the checks that a new id or unique key is free.

pub mod bulk;
pub(super) mod endpoints;
pub mod insert;
mod locks;
mod presumed;

use graph_model::change::{Action, Change};
use graph_model::limits::Limits;
use graph_model::mutation::{self, Author, Effect, Operation, Precondition};
use graph_model::{Element, ElementId, Error, GraphName, Key, Result, Rev, Shape};

pub use self::locks::HeldLocks;
use self::presumed::Presumed;
use super::element_row::{self, NewRow};
use super::graph::Graph;
use super::index::maintain::{Clash, Plan};
use super::read::Reader;
use super::{catalog, pending};
use crate::pg::lock::Gate;
use crate::pg::modify::{DuplicateAt, Modifier};
use crate::pg::snapshot::Snapshot;
use crate::pg::table::{Table, Tid};
use crate::pg::{sequence, transaction};
use crate::settings;

pub struct Writer {
    graph: Graph,
    table: Table,
    limits: Limits,
    is_first: bool,
}

/// The server keeps a copy of the rows that are inserted together, which no budget counts.
const ROWS_TOGETHER: usize = 16_384;

/// The index and the precondition of the operation that adds an element.
type AddedBy = Option<(usize, Precondition)>;

/// What a batch did, in order of first touch.
pub struct Outcome(Vec<Effect<Tid>>);

impl Writer {
    /// Checks that the caller may write, and keeps the graph from being dropped or reconfigured.
    pub fn open(name: &GraphName) -> Result<Self> {
        let locked_before = pending::locked_graphs();
        let graph = catalog::open_for_writing(name)?;
        let table = Table::for_writing(element_row::TABLE)?;
        let is_first = pending::locked_graphs() > locked_before;
        if is_first {
            drop(Gate::shared(&table, graph.key.0 as u64));
        }
        Ok(Self {
            graph,
            table,
            limits: settings::limits(),
            is_first,
        })
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// Whether the transaction held no lock in the graph when this was opened.
    pub fn is_first(&self) -> bool {
        self.is_first
    }

    /// Until the gate is dropped, transactions that have not written to the graph yet wait before
    /// they do. Those that have go on, since the caller may need them to finish.
    pub fn hold_up_new_writers(&self) -> Gate {
        Gate::exclusive(&self.table, self.graph.key.0 as u64)
    }

    /// Applies one batch. After an error the (sub)transaction must be rolled back.
    pub fn apply(&mut self, operations: Vec<Operation>) -> Result<Outcome> {
        self.apply_with(operations, &mut HeldLocks::default(), None)
    }

    /// The same for a caller who can try again. These give a serialization failure before anything
    /// is stored: an element that could mean a wait out of order, given what earlier tries have
    /// `held`, and a unique key that has been taken since `keys_free_in`.
    pub fn apply_with(
        &mut self,
        operations: Vec<Operation>,
        held: &mut HeldLocks,
        keys_free_in: Option<&Snapshot>,
    ) -> Result<Outcome> {
        let budget = settings::budget();
        let mut claims = mutation::claims(&operations);
        let presumed = Presumed::take_from(&mut claims);
        let found = locks::acquire(self.graph.key, &self.table, &claims, held)?;
        let is_add = |operation: &&Operation| matches!(operation.action, mutation::Action::Add(..));
        let additions = operations.iter().filter(is_add).count();
        let mut last_key = sequence::take(element_row::KEYS, additions)?.start - 1;
        // The time is read under the locks, so an element's changes are in order of time too.
        let author = Author {
            user_id: settings::user_id()?,
            now: transaction::now(),
        };
        let checkpoint = || budget.checkpoint();
        let next_key = || {
            last_key += 1;
            Key(last_key)
        };
        let (plan, effects) = mutation::fold(
            operations,
            found,
            &author,
            &self.limits,
            checkpoint,
            next_key,
        )
        .and_then(|effects| Ok((self.store(&effects, keys_free_in)?, effects)))
        .map_err(|error| presumed.first_error(self.graph.key, error))?;
        let due = plan.apply(self.graph.key, |clash| self.taken_key(clash, &effects))?;
        let outcome = Outcome(effects);
        pending::record(&self.graph, outcome.changes().collect(), due);
        transaction::finish_command();
        Ok(outcome)
    }

    /// An insert waits for whoever else has written the same id. Writing the ids in one order
    /// keeps those waits free of cycles.
    ///
    /// Gives what the change means for the graph's indexes, which is read off the old rows first.
    fn store<'a>(
        &self,
        effects: &'a [Effect<Tid>],
        keys_free_in: Option<&Snapshot>,
    ) -> Result<Plan> {
        let plan = match self.graph.index_count {
            0 => Plan::default(),
            _ => Plan::for_batch(self.graph.key, &self.table, effects)?,
        };
        if let Some(snapshot) = keys_free_in
            && !plan.lock_unique_keys(self.graph.key, snapshot)?
        {
            return Err(transaction::concurrent_change());
        }
        let mut in_order: Vec<_> = effects.iter().collect();
        in_order.sort_by_cached_key(|effect| insert::turn(&effect.id));
        let (mut rows, mut added) = (Modifier::new(&self.table), Vec::new());
        for effect in in_order {
            if effect.before.is_some() || added.len() == ROWS_TOGETHER {
                self.insert(&mut rows, &mut added)?;
            }
            match (effect.before, &effect.after) {
                (Some((tid, _)), Some((place, element))) if effect.is_update() => {
                    let row = NewRow::of(*place, element);
                    row.with_values(self.graph.key, |values| rows.update(tid, values));
                }
                (before, after) => {
                    if let Some((tid, _)) = before {
                        rows.delete(tid);
                    }
                    let row = |(place, element): &'a (_, Box<_>)| NewRow::of(*place, element);
                    added.extend(after.as_ref().map(|after| (row(after), effect.added_by)));
                }
            }
        }
        self.insert(&mut rows, &mut added)?;
        Ok(plan)
    }

    /// Empties `added`, which has each row with the operation that adds it.
    fn insert(&self, table: &mut Modifier, added: &mut Vec<(NewRow<'_>, AddedBy)>) -> Result<()> {
        if added.is_empty() {
            return Ok(());
        }
        added.sort_unstable_by_key(|(row, _)| row.place.key());
        let (rows, added_by): (Vec<_>, Vec<_>) = added.drain(..).unzip();
        insert::insert_all(table, self.graph.key, &rows)
            .map_err(|DuplicateAt(place)| self.lost_race(rows[place].id, added_by[place]))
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
    fn lost_race(&self, id: &ElementId, added_by: AddedBy) -> Error {
        let (Some((index, precondition)), false) = (added_by, transaction::keeps_one_snapshot())
        else {
            return transaction::concurrent_change();
        };
        let winner = Reader::new(self.graph.key, Snapshot::latest()).and_then(|reader| {
            reader.with_id(id.as_str(), |row| Ok((row.rev(), row.created_at())))
        });
        let verdict = winner.and_then(|winner| {
            // The winner's element may already have been deleted again.
            let winner = winner.unwrap_or((Rev::FIRST, transaction::now()));
            precondition.check_absent(id, Some(winner))
        });
        verdict
            .err()
            .unwrap_or_else(transaction::concurrent_change)
            .at_operation(index)
    }
}

impl Outcome {
    /// The elements that were added or updated, as they now are.
    pub fn elements(&self) -> impl Iterator<Item = &Element> {
        (self.0.iter()).filter_map(|effect| Some(&*effect.after.as_ref()?.1))
    }

    pub fn into_elements(self) -> Vec<Element> {
        let effects = self.0.into_iter();
        effects
            .filter_map(|effect| Some(*effect.after?.1))
            .collect()
    }

    pub fn changes(&self) -> impl Iterator<Item = Change<'_>> {
        self.0.iter().flat_map(changes).flatten()
    }
}

/// The records of the element that went, and of the one that has the id now.
fn changes(effect: &Effect<Tid>) -> [Option<Change<'_>>; 2] {
    let change = |element, action, label| Change {
        id: effect.id.as_str(),
        element,
        action,
        label,
    };
    let gone = effect.before.filter(|_| !effect.is_update());
    let gone = gone.map(|(_, before)| match effect.after {
        Some(_) => change(before, Action::Replaced, ""),
        None => change(before, Action::Deleted, ""),
    });
    let kept = effect
        .after
        .as_ref()
        .map(|(place, element)| match effect.is_update() {
            true => change(*place, Action::Updated(element.rev), ""),
            false => change(
                *place,
                Action::Added(element.rev),
                edge_label(&element.shape),
            ),
        });
    [gone, kept]
}

fn edge_label(shape: &Shape) -> &str {
    match shape {
        Shape::Vertex { .. } => "",
        Shape::Edge { label, .. } => label.as_str(),
    }
}
