//! Drives the row through a pipeline's steps.
//!
//! A step that can give several rows leaves a cursor on a stack, and the driver backtracks to it
//! when the row is finished or dropped. So nothing is copied between steps, a limit stops all the
//! work before it, and a pipeline of any length takes no more of the call stack than a short one.
//!
//! A `Batch` takes rows out of that flow until it is full, or no more can come, and then becomes a
//! cursor over them.

use std::collections::BTreeMap;
use std::ops::Range;

use graph_value::{Kinds, Meter, RowSet, Value};
use rustc_hash::FxHashMap;

use super::barrier::Collector;
use super::batch::BatchBuffer;
use super::context::ExecutionContext;
use super::cursor::Cursor;
use super::index_order::TopRows;
use super::profile::{Observer, Unobserved};
use super::row::{BufferedRows, Row};
use crate::Result;
use crate::logical::{Expr, Slot, row_count};
use crate::plan::steps::{Barrier, OperatorId, Pipeline, Step};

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
struct PipelineDriver<'p> {
    /// Each cursor, with the step that follows it.
    stack: Vec<(usize, Cursor<'p>)>,
    /// By step: the rows that SKIP has yet to drop or LIMIT to pass, and what DISTINCT has seen.
    counts: FxHashMap<usize, usize>,
    seen: FxHashMap<usize, RowSet>,
    batches: BTreeMap<usize, BatchBuffer<'p>>,
    top: Option<TopRows>,
    /// Whether a limit has been reached, so that no more input is needed.
    finished: bool,
}

impl PipelineDriver<'_> {
    /// Drops all the work that waits before a step.
    fn finish_before(&mut self, at: usize) {
        self.stack.clear();
        self.batches.retain(|step, _| *step > at);
        self.finished = true;
    }
}

#[inline]
fn step_id(steps: &[Step], at: usize) -> OperatorId {
    OperatorId::Step(steps.as_ptr().wrapping_add(at))
}

impl ExecutionContext<'_> {
    pub(crate) fn pipeline(
        &self,
        pipeline: &Pipeline,
        row: &mut Row,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        self.pipeline_on(pipeline, BufferedRows::in_place(), row, sink)
    }

    pub(super) fn pipeline_on(
        &self,
        pipeline: &Pipeline,
        input: BufferedRows,
        row: &mut Row,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        match self.profile {
            None => self.drive(pipeline, input, row, &Unobserved, sink),
            Some(profile) => self.drive(pipeline, input, row, profile, sink),
        }
    }

    fn drive(
        &self,
        pipeline: &Pipeline,
        mut input: BufferedRows,
        row: &mut Row,
        observer: &impl Observer,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        let caller = observer.enter(OperatorId::Pipeline(pipeline));
        for (steps, barrier) in &pipeline.segments {
            let id = OperatorId::Barrier(barrier);
            let mut collector = Collector::new(self, barrier, row)?;
            self.segment(steps, input, row, observer, &mut |row, last| {
                observer.enter(id);
                collector.accept(self, row, last).map(|()| true)
            })?;
            observer.enter(id);
            input = collector.finish(self)?;
            observer.count(id, input.remaining());
            if matches!(barrier, Barrier::Store(_)) {
                self.flush()?;
            }
        }
        self.segment(&pipeline.steps, input, row, observer, &mut |row, _| {
            observer.count(OperatorId::Pipeline(pipeline), 1);
            observer.enter(caller);
            sink(row)
        })?;
        observer.enter(caller);
        Ok(())
    }

    /// The sink is also told whether a row is known to be the last.
    fn segment(
        &self,
        steps: &[Step],
        mut input: BufferedRows,
        row: &mut Row,
        observer: &impl Observer,
        sink: &mut dyn FnMut(&mut Row, bool) -> Result<bool>,
    ) -> Result<()> {
        let mut driver = PipelineDriver::default();
        let mut first = true;
        loop {
            let mut at = 0;
            if driver.finished || !input.advance(row) {
                self.release(steps, 0..steps.len(), &mut driver, row, observer)?;
                let Some(resume) = self.backtrack(steps, &mut driver, row, observer)? else {
                    return Ok(());
                };
                at = resume;
            }
            loop {
                self.interrupts.tick()?;
                if at < steps.len() {
                    observer.enter(step_id(steps, at));
                }
                let next = match steps.get(at) {
                    Some(Step::Batch(batch)) => {
                        let buffer = driver
                            .batches
                            .entry(at)
                            .or_insert_with(|| BatchBuffer::new(batch, input.slots()));
                        if buffer.add(self, row)? {
                            Next::Branch(Cursor::Batch(buffer.release(self, row)?))
                        } else {
                            Next::Drop
                        }
                    }
                    Some(step) => self.step(step, at, &mut driver, row)?,
                    None => {
                        let last = first
                            && input.is_exhausted()
                            && driver.batches.values().all(BatchBuffer::is_empty)
                            && driver.stack.iter().all(|(_, cursor)| cursor.is_exhausted());
                        first = false;
                        if !sink(row, last)? || last {
                            return Ok(());
                        }
                        Next::Drop
                    }
                };
                match next {
                    Next::Pass => {
                        observer.count(step_id(steps, at), 1);
                        at += 1;
                        continue;
                    }
                    Next::Branch(cursor) => driver.stack.push((at + 1, cursor)),
                    Next::Drop => {}
                }
                match self.backtrack(steps, &mut driver, row, observer)? {
                    Some(resume) => at = resume,
                    None => break,
                }
            }
        }
    }

    /// Takes the next row from the innermost cursor that has one, and says where it goes on.
    fn backtrack(
        &self,
        steps: &[Step],
        driver: &mut PipelineDriver<'_>,
        row: &mut Row,
        observer: &impl Observer,
    ) -> Result<Option<usize>> {
        while let Some((resume, cursor)) = driver.stack.last_mut() {
            let due = match cursor {
                // An optional match has not failed while rows of it still wait.
                Cursor::Optional { length, .. } => *resume..*resume + *length,
                // The rows that wait may be all that a limit needs.
                Cursor::Batch(rows) if self.plan.stops_early && rows.will_refill() => {
                    *resume..usize::MAX
                }
                _ => 0..0,
            };
            if !due.is_empty()
                && driver
                    .batches
                    .range(due.clone())
                    .any(|(_, buffer)| !buffer.is_empty())
            {
                self.release(steps, due, driver, row, observer)?;
                continue;
            }
            let id = step_id(steps, *resume - 1);
            observer.enter(id);
            if let Some(skipped) = cursor.advance(self, row)? {
                let starts_optional = skipped == 0 && matches!(cursor, Cursor::Optional { .. });
                observer.count(id, usize::from(!starts_optional));
                return Ok(Some(*resume + skipped));
            }
            driver.stack.pop();
        }
        Ok(None)
    }

    /// Lets the rows go on that wait at the first step `among` some that has any.
    fn release(
        &self,
        steps: &[Step],
        among: Range<usize>,
        driver: &mut PipelineDriver<'_>,
        row: &mut Row,
        observer: &impl Observer,
    ) -> Result<()> {
        let mut batches = driver.batches.range_mut(among);
        if let Some((at, buffer)) = batches.find(|(_, buffer)| !buffer.is_empty()) {
            observer.enter(step_id(steps, *at));
            driver
                .stack
                .push((at + 1, Cursor::Batch(buffer.release(self, row)?)));
        }
        Ok(())
    }

    #[inline]
    fn step<'p>(
        &'p self,
        step: &'p Step,
        at: usize,
        driver: &mut PipelineDriver<'p>,
        row: &mut Row,
    ) -> Result<Next<'p>> {
        let passes = match step {
            Step::Filter(condition) => self.truth(condition, row)? == Some(true),
            Step::DeferredFilter(condition) => self.may_hold(condition, row)?,
            Step::RecheckDeferred(conditions) => {
                !self.has_deferred_error.get() || self.all_hold(conditions, row)?
            }
            Step::Assign(items) => self.assign(items, row).map(|()| true)?,
            Step::JoinKey(slot, key) => {
                let key = self.join_key(key, row)?;
                row.set(*slot, key);
                true
            }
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
                driver
                    .seen
                    .entry(at)
                    .or_default()
                    .insert(&values, self.interrupts)?
                    .1
            }
            Step::Skip(count) => self.count_down(count, at, driver, row)? == 0,
            Step::Limit(count) => {
                let left = self.count_down(count, at, driver, row)?;
                if left <= 1 {
                    driver.finish_before(at);
                }
                left > 0
            }
            Step::LimitWithTies(scan) => {
                if (driver.stack.iter()).any(|(_, cursor)| matches!(cursor, Cursor::InOrder(..))) {
                    let top = match &mut driver.top {
                        Some(top) => top,
                        empty => empty.insert(self.top_rows(scan, row)?),
                    };
                    if self.completes(top, scan, row)? {
                        driver.finish_before(at);
                    }
                }
                true
            }
            Step::Matched => {
                driver
                    .stack
                    .iter_mut()
                    .rev()
                    .any(|(_, cursor)| cursor.note_match());
                true
            }
            _ => {
                return match self.open(step, row) {
                    Ok(cursor) => Ok(cursor.map_or(Next::Pass, Next::Branch)),
                    Err(error) => self.scan_instead(step, error).map(Next::Branch),
                };
            }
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
        if !value.kind().intersects(kind.or(Kinds::NULL)) {
            return Err(value.mismatch(kind).into());
        }
        Ok(value
            .as_element()
            .is_some_and(|element| !self.source.is_deleted(element.key())))
    }

    pub(super) fn row_count(&self, count: &Expr, row: &mut Row) -> Result<usize> {
        row_count(&self.eval(count, row)?).map_err(|error| error.at(count.span))
    }

    /// Takes one from a step's count, and returns what it was before.
    fn count_down(
        &self,
        count: &Expr,
        at: usize,
        driver: &mut PipelineDriver<'_>,
        row: &mut Row,
    ) -> Result<usize> {
        let left = match driver.counts.get(&at) {
            Some(left) => *left,
            None => self.row_count(count, row)?,
        };
        driver.counts.insert(at, left.saturating_sub(1));
        Ok(left)
    }
}
