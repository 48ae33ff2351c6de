//! Drives the row through a pipeline's steps.
//!
//! A step that can give several rows leaves a cursor on a stack, and the machine backtracks to it
//! when the row is finished or dropped. So nothing is copied between steps, a limit stops all the
//! work before it, and a pipeline of any length takes no more of the call stack than a short one.

use rustc_hash::{FxHashMap, FxHashSet};

use super::barrier::{Collector, Held};
use super::cursor::Cursor;
use super::{Row, Run, row_count};
use crate::Result;
use crate::check::ir::{Expr, Slot};
use crate::plan::steps::{Pipeline, Step, Union};
use crate::value::{Kinds, Value};

/// Takes each finished row, and says whether it wants more.
pub type Sink<'s> = dyn FnMut(&mut Row) -> Result<bool> + 's;

/// What a step does with the row.
enum Next<'p> {
    Pass,
    Drop,
    Branch(Cursor<'p>),
}

/// The state of one run of one list of steps.
#[derive(Default)]
struct Machine<'p> {
    /// Each cursor, with the step that follows it.
    stack: Vec<(usize, Cursor<'p>)>,
    /// By step: the rows that SKIP has yet to drop or LIMIT to pass, and what DISTINCT has seen.
    counts: FxHashMap<usize, usize>,
    seen: FxHashMap<usize, FxHashSet<Vec<Value>>>,
    /// Whether a limit has been reached, so that no more input is needed.
    finished: bool,
}

impl Run<'_> {
    /// Gives `emit` the values of each result, until it returns false.
    pub fn union(
        &self,
        union: &Union,
        row: &mut Row,
        emit: &mut dyn FnMut(&[Value]) -> Result<bool>,
    ) -> Result<()> {
        let (mut seen, mut values, mut wanted) = (FxHashSet::default(), Vec::new(), true);
        for branch in &union.branches {
            self.pipeline(branch, row, &mut |row| {
                values.clear();
                values.extend(branch.outputs.iter().map(|slot| row.get(*slot).clone()));
                if !union.distinct || seen.insert(values.clone()) {
                    wanted = emit(&values)?;
                }
                Ok(wanted)
            })?;
            if !wanted {
                break;
            }
        }
        Ok(())
    }

    pub(super) fn pipeline(
        &self,
        pipeline: &Pipeline,
        row: &mut Row,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        let mut input = Held::in_place();
        for (steps, barrier) in &pipeline.segments {
            let mut collector = Collector::new(self, barrier, row)?;
            self.segment(steps, input, row, &mut |row, last| {
                collector.accept(self, row, last).map(|()| true)
            })?;
            input = collector.finish(self)?;
        }
        self.segment(&pipeline.steps, input, row, &mut |row, _| sink(row))
    }

    /// The sink is also told whether a row is known to be the last.
    fn segment(
        &self,
        steps: &[Step],
        mut input: Held,
        row: &mut Row,
        sink: &mut dyn FnMut(&mut Row, bool) -> Result<bool>,
    ) -> Result<()> {
        let mut machine = Machine::default();
        let mut first = true;
        while !machine.finished && input.advance(row) {
            let mut at = 0;
            loop {
                self.pulse.tick()?;
                let next = match steps.get(at) {
                    Some(step) => self.step(step, at, &mut machine, row)?,
                    None => {
                        let last = first
                            && input.is_spent()
                            && machine.stack.iter().all(|(_, cursor)| cursor.is_spent());
                        first = false;
                        if !sink(row, last)? || last {
                            return Ok(());
                        }
                        Next::Drop
                    }
                };
                match next {
                    Next::Pass => {
                        at += 1;
                        continue;
                    }
                    Next::Branch(cursor) => machine.stack.push((at + 1, cursor)),
                    Next::Drop => {}
                }
                match self.backtrack(&mut machine, row)? {
                    Some(resume) => at = resume,
                    None => break,
                }
            }
        }
        Ok(())
    }

    /// Takes the next row from the innermost cursor that has one, and says where it goes on.
    fn backtrack(&self, machine: &mut Machine<'_>, row: &mut Row) -> Result<Option<usize>> {
        while let Some((resume, cursor)) = machine.stack.last_mut() {
            if let Some(skipped) = cursor.advance(self, row)? {
                return Ok(Some(*resume + skipped));
            }
            machine.stack.pop();
        }
        Ok(None)
    }

    fn step<'p>(
        &self,
        step: &'p Step,
        at: usize,
        machine: &mut Machine<'p>,
        row: &mut Row,
    ) -> Result<Next<'p>> {
        let passes = match step {
            Step::Filter(condition) => self.truth(condition, row)? == Some(true),
            Step::Assign(items) => self.assign(items, row).map(|()| true)?,
            Step::Update(updates) => self.update(updates, false, row).map(|()| true)?,
            Step::Require(slot, kind, span) => self
                .exists(row.get(*slot), *kind)
                .map_err(|error| error.at(*span))?,
            Step::Disjoint(slot, exclusion) => !row
                .get(*slot)
                .edges()
                .any(|edge| exclusion.excludes(edge, row)),
            Step::Distinct(slots) => {
                let values: Vec<Value> = slots.iter().map(|slot| row.get(*slot).clone()).collect();
                self.pulse
                    .spend(values.iter().map(|value| value.weight() / 64).sum())?;
                machine.seen.entry(at).or_default().insert(values)
            }
            Step::Skip(count) => self.count_down(count, at, machine, row)? == 0,
            Step::Limit(count) => {
                let left = self.count_down(count, at, machine, row)?;
                if left <= 1 {
                    machine.stack.clear();
                    machine.finished = true;
                }
                left > 0
            }
            Step::Matched => {
                machine
                    .stack
                    .iter_mut()
                    .rev()
                    .any(|(_, cursor)| cursor.note_match());
                true
            }
            _ => return Ok(self.open(step, row)?.map_or(Next::Pass, Next::Branch)),
        };
        Ok(if passes { Next::Pass } else { Next::Drop })
    }

    fn assign(&self, items: &[(Slot, Expr)], row: &mut Row) -> Result<()> {
        for (slot, item) in items {
            let value = self.eval(item, row)?;
            row.set(*slot, value);
        }
        Ok(())
    }

    fn exists(&self, value: &Value, kind: Kinds) -> Result<bool> {
        if !value.kind().meets(kind.or(Kinds::NULL)) {
            return Err(value.mismatch(kind));
        }
        Ok(value
            .as_element()
            .is_some_and(|element| !self.view.is_deleted(element.key())))
    }

    pub(super) fn row_count(&self, count: &Expr, row: &mut Row) -> Result<usize> {
        row_count(&self.eval(count, row)?).map_err(|error| error.at(count.span))
    }

    /// Takes one from a step's count, and returns what it was before.
    fn count_down(
        &self,
        count: &Expr,
        at: usize,
        machine: &mut Machine<'_>,
        row: &mut Row,
    ) -> Result<usize> {
        let left = match machine.counts.get(&at) {
            Some(left) => *left,
            None => self.row_count(count, row)?,
        };
        machine.counts.insert(at, left.saturating_sub(1));
        Ok(left)
    }
}
