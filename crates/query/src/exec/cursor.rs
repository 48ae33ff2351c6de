//! The steps that can give several rows, each as a cursor that writes the next into the row.

use std::ops::Range;
use std::rc::Rc;

use graph_model::source::Scan;
use graph_model::{Checkpoint, EdgeRef, GraphSource, Key};
use graph_value::{Collection, IntegerRange, Value};

use super::batch::BatchCursor;
use super::context::ExecutionContext;
use super::expand::Expansion;
use super::expand_seek::SeekingExpansion;
use super::reach::Reach;
use super::row::{Row, StepRows};
use super::shortest::Shortest;
use super::walk::PathEnumerator;
use crate::Result;
use crate::logical::{ExprKind, Slot, Unwind};
use crate::plan::steps::{Step, Strategy};

pub enum Cursor<'p> {
    Rows(StepRows<'p>),
    Batch(BatchCursor),
    Vertices(Slot, Scan<'p>),
    /// Vertices in the order that an `IndexOrder` asks for.
    InOrder(Slot, Scan<'p>),
    Edges(Slot, Scan<'p, EdgeRef>),
    Items(&'p Unwind, Items, i64),
    Expand(Expansion<'p>),
    ExpandSeek(SeekingExpansion<'p>),
    Walk(Box<PathEnumerator<'p>>),
    Reach(Box<Reach<'p>>),
    Shortest(Box<Shortest<'p>>),
    Optional {
        length: usize,
        nulls: Range<Slot>,
        entered: bool,
        is_done: bool,
    },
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
            Self::Batch(rows) => rows.advance(row),
            Self::Vertices(slot, scan) | Self::InOrder(slot, scan) => {
                let vertex = scan.next_item(&|| context.source.checkpoint())?;
                vertex.map(|key| row.set(*slot, Value::Node(key))).is_some()
            }
            Self::Edges(slot, scan) => {
                let edge = scan.next_item(&|| context.source.checkpoint())?;
                edge.map(|edge| row.set(*slot, Value::Relationship(edge)))
                    .is_some()
            }
            Self::Expand(expansion) => expansion.advance(context, row)?,
            Self::ExpandSeek(expansion) => expansion.advance(context, row)?,
            Self::Walk(enumerator) => enumerator.advance(context, row)?,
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
            Self::Optional { is_done: true, .. } => false,
            Self::Optional {
                length,
                nulls,
                is_done,
                ..
            } => {
                *is_done = true;
                nulls.clone().for_each(|slot| row.set(slot, Value::Null));
                return Ok(Some(*length));
            }
        };
        Ok(found.then_some(0))
    }

    /// Tells an optional match that it has a row. Returns whether this is one.
    pub fn note_match(&mut self) -> bool {
        let Self::Optional { is_done, .. } = self else {
            return false;
        };
        *is_done = true;
        true
    }

    /// Whether it is known, without any reading, that no more will come.
    pub fn is_exhausted(&self) -> bool {
        match self {
            Self::Rows(rows) => rows.is_exhausted(),
            Self::Batch(rows) => rows.is_exhausted(),
            Self::Vertices(_, scan) => scan.is_exhausted(),
            Self::Optional { is_done, .. } => *is_done,
            _ => false,
        }
    }
}

impl ExecutionContext<'_> {
    /// The cursor of a step, or `None` if the row just passes.
    pub(super) fn open<'p>(&'p self, step: &'p Step, row: &mut Row) -> Result<Option<Cursor<'p>>> {
        let vertices = |slot, scan| Ok(Some(Cursor::Vertices(slot, scan)));
        let rows = match step {
            Step::Scan(slot, label) => {
                let request = self.scan_request(label.as_deref(), Vec::new());
                return vertices(*slot, self.source.scan_vertices(&request)?);
            }
            Step::Lookup(lookup) => return vertices(lookup.slot, self.lookup(lookup, row)?),
            Step::Range(range) => return vertices(range.slot, self.range(range, row)?),
            Step::UnionSeek(slot, seeks) => {
                return vertices(*slot, Scan::listed(self.union_seek(seeks, row)?));
            }
            Step::IndexOrder(scan) => {
                return match self.scan_in_order(scan, row)? {
                    Some(found) => Ok(Some(Cursor::InOrder(scan.slot, found))),
                    None => self.open(&scan.unordered, row),
                };
            }
            Step::EdgeSeek(slot, seek) => {
                return Ok(Some(Cursor::Edges(*slot, self.edge_seek(seek, row)?)));
            }
            Step::Unwind(unwind) => {
                return Ok(Some(Cursor::Items(unwind, self.items(unwind, row)?, 0)));
            }
            Step::Expand(spec, hop) => {
                if let Some(expansion) = SeekingExpansion::open(self, spec, hop, row) {
                    return Ok(Some(Cursor::ExpandSeek(expansion)));
                }
                let expansion = Expansion::open(self, spec, hop, row)?;
                SeekingExpansion::note_parallel(self, spec, &expansion, row);
                return Ok(Some(Cursor::Expand(expansion)));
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
                    Strategy::AllPaths => Cursor::Walk(Box::new(PathEnumerator::new(walk, start))),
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
                    is_done: false,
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
