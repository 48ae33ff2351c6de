//! The steps that can give several rows, each as a cursor that writes the next into the row.

use std::ops::Range;
use std::rc::Rc;

use graph_model::Key;
use graph_model::index::Condition;
use graph_value::{Collection, IntegerRange, Value};

use super::batch::Released;
use super::deferred::EdgeScan;
use super::expand::Expansion;
use super::search::{Reach, Shortest};
use super::tables::Search;
use super::walk::Walker;
use super::{ExecutionContext, Row};
use crate::Result;
use crate::logical::{ExprKind, Slot, Unwind};
use crate::plan::steps::{Step, Strategy};

/// Pages start small, for the sake of a LIMIT, and grow.
pub const FIRST_PAGE: usize = 64;

pub fn next_page_size(size: usize) -> usize {
    (size * 4).min(4096)
}

pub enum Cursor<'p> {
    Rows(Rows<'p>),
    Released(Released),
    Nodes(Nodes<'p>),
    Search(Box<Search<'p>>),
    Edges(Box<EdgeScan<'p>>),
    Items(&'p Unwind, Items, i64),
    Expand(Expansion<'p>),
    Walk(Box<Walker<'p>>),
    Reach(Box<Reach<'p>>),
    Shortest(Box<Shortest<'p>>),
    Optional {
        length: usize,
        nulls: Range<Slot>,
        entered: bool,
        settled: bool,
    },
}

/// Rows that were computed beforehand.
#[derive(Clone)]
pub struct Rows<'p> {
    slots: &'p [Slot],
    values: std::vec::IntoIter<Value>,
    count: usize,
}

impl<'p> Rows<'p> {
    /// `values` holds `count` rows, one after the other.
    pub fn new(slots: &'p [Slot], values: Vec<Value>, count: usize) -> Self {
        let values = values.into_iter();
        Self {
            slots,
            values,
            count,
        }
    }

    /// With `optional`, one row of nulls if there is no other.
    pub fn or_nulls(mut self, optional: bool) -> Self {
        self.count = self.count.max(usize::from(optional));
        self
    }

    pub fn is_spent(&self) -> bool {
        self.count == 0
    }

    pub fn advance(&mut self, row: &mut Row) -> bool {
        if self.is_spent() {
            return false;
        }
        self.count -= 1;
        self.slots
            .iter()
            .for_each(|slot| row.set(*slot, self.values.next().unwrap_or_default()));
        true
    }
}

/// Some vertices in hand and, for a scan, where to fetch more.
pub struct Nodes<'p> {
    slot: Slot,
    label: Option<&'p str>,
    conditions: Vec<Condition>,
    page: std::vec::IntoIter<Key>,
    after: Option<Key>,
    size: usize,
}

impl<'p> Nodes<'p> {
    pub fn scan(slot: Slot, label: Option<&'p str>, conditions: Vec<Condition>) -> Self {
        Self {
            label,
            conditions,
            after: Some(Key::START),
            ..Self::listed(slot, Vec::new())
        }
    }

    pub fn listed(slot: Slot, keys: Vec<Key>) -> Self {
        Self {
            slot,
            label: None,
            conditions: Vec::new(),
            page: keys.into_iter(),
            after: None,
            size: FIRST_PAGE,
        }
    }

    fn advance(&mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<bool> {
        loop {
            if let Some(key) = self.page.next() {
                row.set(self.slot, Value::Node(key));
                return Ok(true);
            }
            let Some(after) = self.after else {
                return Ok(false);
            };
            let (page, after) =
                context
                    .view
                    .vertices(self.label, &self.conditions, after, self.size)?;
            (self.page, self.after, self.size) =
                (page.into_iter(), after, next_page_size(self.size));
        }
    }
}

pub enum Items {
    List(Rc<Collection<Value>>),
    Range(IntegerRange),
    Single(Option<Value>),
}

impl Cursor<'_> {
    /// Writes the next result. Returns how many of the following steps it skips.
    pub fn advance(
        &mut self,
        context: &ExecutionContext<'_>,
        row: &mut Row,
    ) -> Result<Option<usize>> {
        let found = match self {
            Self::Rows(rows) => rows.advance(row),
            Self::Released(rows) => rows.advance(row),
            Self::Search(search) => search.advance(context, row)?,
            Self::Edges(edges) => edges.advance(context, row)?,
            Self::Nodes(nodes) => nodes.advance(context, row)?,
            Self::Expand(expansion) => expansion.advance(context, row)?,
            Self::Walk(walker) => walker.advance(context, row)?,
            Self::Reach(reach) => reach.advance(context, row)?,
            Self::Shortest(shortest) => shortest.advance(context, row)?,
            Self::Items(unwind, items, taken) => {
                let item = match items {
                    Items::List(list) => list.get(*taken as usize).cloned(),
                    Items::Range(range) => range.next().map(Value::Integer),
                    Items::Single(item) => item.take(),
                };
                let Some(item) = item else { return Ok(None) };
                row.set(unwind.item, item);
                if let Some((slot, first)) = unwind.position {
                    row.set(slot, Value::Integer(first + *taken));
                }
                *taken += 1;
                true
            }
            Self::Optional {
                entered: entered @ false,
                ..
            } => {
                *entered = true;
                true
            }
            Self::Optional { settled: true, .. } => false,
            Self::Optional {
                length,
                nulls,
                settled,
                ..
            } => {
                *settled = true;
                nulls.clone().for_each(|slot| row.set(slot, Value::Null));
                return Ok(Some(*length));
            }
        };
        Ok(found.then_some(0))
    }

    /// Tells an optional match that it has a row. Returns whether this is one.
    pub fn note_match(&mut self) -> bool {
        let Self::Optional { settled, .. } = self else {
            return false;
        };
        *settled = true;
        true
    }

    /// Whether it is known, without any reading, that no more will come.
    pub fn is_spent(&self) -> bool {
        match self {
            Self::Rows(rows) => rows.is_spent(),
            Self::Released(rows) => rows.is_spent(),
            Self::Search(search) => search.is_spent(),
            Self::Nodes(nodes) => nodes.after.is_none() && nodes.page.len() == 0,
            Self::Optional { settled, .. } => *settled,
            _ => false,
        }
    }
}

impl ExecutionContext<'_> {
    /// The cursor of a step, or `None` if the row just passes.
    pub(super) fn open<'p>(&self, step: &'p Step, row: &mut Row) -> Result<Option<Cursor<'p>>> {
        if let Some(search) = self.search_tables(step, row)? {
            return Ok(Some(Cursor::Search(Box::new(search))));
        }
        let rows = match step {
            Step::Scan(slot, label) => {
                return Ok(Some(Cursor::Nodes(Nodes::scan(
                    *slot,
                    label.as_deref(),
                    Vec::new(),
                ))));
            }
            Step::Lookup(lookup) => return Ok(Some(Cursor::Nodes(self.lookup(lookup, row)?))),
            Step::Range(range) => {
                return Ok(Some(Cursor::Nodes(self.range(range, row)?)));
            }
            Step::Unwind(unwind) => {
                return Ok(Some(Cursor::Items(unwind, self.items(unwind, row)?, 0)));
            }
            Step::Expand(spec, hop) => {
                return Ok(Some(Cursor::Expand(Expansion::open(self, spec, hop, row)?)));
            }
            Step::ProjectEndpoints(spec, hop, from_bound) => {
                return Ok(Some(Cursor::Expand(Expansion::ends(
                    self,
                    spec,
                    hop,
                    *from_bound,
                    row,
                )?)));
            }
            Step::Walk(walk) => {
                let start = row.node(walk.spec.from).unwrap_or(Key::START);
                return Ok(Some(match &walk.strategy {
                    Strategy::AllPaths => Cursor::Walk(Box::new(Walker::new(walk, start))),
                    Strategy::Reach => Cursor::Reach(Box::new(Reach::new(walk, start))),
                    Strategy::Shortest(selector, conditions) => Cursor::Shortest(Box::new(
                        Shortest::new(walk, start, *selector, conditions, row),
                    )),
                }));
            }
            Step::Optional { length, nulls } => {
                let (length, nulls) = (*length, nulls.clone());
                return Ok(Some(Cursor::Optional {
                    length,
                    nulls,
                    entered: false,
                    settled: false,
                }));
            }
            Step::ById {
                slot,
                kind,
                ids,
                many,
            } => Some(self.by_id(slot, *kind, ids, *many, row)?),
            Step::HashJoin { id, build, probe } => Some(self.join(*id, build, probe, row)?),
            Step::Select(all, selector) => Some(self.select(all, *selector, row)?),
            Step::Merge(find, merge) => self.merge(find, merge, row)?,
            Step::Call {
                query,
                outputs,
                optional,
            } => self
                .call(query, outputs, row)?
                .map(|rows| rows.or_nulls(*optional)),
            Step::Procedure(procedure) => self
                .procedure(procedure, row)
                .map_err(|error| error.at(procedure.span))?,
            _ => None,
        };
        Ok(rows.map(Cursor::Rows))
    }

    fn items(&self, unwind: &Unwind, row: &mut Row) -> Result<Items> {
        if let ExprKind::Call(function, arguments) = &*unwind.list.kind
            && function.name == "range"
        {
            let range = IntegerRange::new(&self.eval_all(arguments, row)?)
                .map_err(|error| crate::Error::from(error).at(unwind.list.span))?;
            return Ok(range.map_or(Items::Single(None), Items::Range));
        }
        Ok(match self.eval(&unwind.list, row)? {
            Value::List(list) => Items::List(list),
            Value::Null => Items::Single(None),
            single => Items::Single(Some(single)),
        })
    }
}
