//! Runs a subplan for all rows of a chunk at once: OPTIONAL MATCH as a left join, and subqueries and
//! the counted parts of a pattern as semi-joins and counts.

use std::cell::Cell;
use std::rc::Rc;

use graph_model::source::NULL;
use graph_value::{Meter, Value};

use crate::Result;
use crate::chunked::context::{Context, Operator, Sink, SubplanState};
use crate::chunked::data::{Chunk, KeyIndex, Origins, Sameness, Vector};
use crate::chunked::ops::Subplan;
use crate::error::too_many_rows;
use crate::logical::{Slot, SubqueryKind};

/// The most counts that a subplan keeps before it forgets them all, for a key of one column and of more.
const MAX_MEMO: [usize; 2] = [1 << 21, 1 << 18];

fn origins_of<'a>(chunk: &'a Chunk<'_>) -> &'a [u32] {
    chunk.origins.as_ref().map_or(&[], |origins| &origins.rows)
}

impl<'v> Context<'v> {
    pub(super) fn open(&self, plan: &'v Subplan) -> Result<SubplanState<'v>> {
        Ok(SubplanState {
            plan,
            operators: self.instantiate(&plan.ops)?,
            inputs: KeyIndex::new(Sameness::Identical),
            counts: Vec::new(),
        })
    }

    fn run_subplan(
        &self,
        state: &mut SubplanState<'v>,
        chunk: &Chunk<'v>,
        settled: Option<Rc<[Cell<bool>]>>,
        sink: &mut Sink<'_, 'v>,
    ) -> Result<()> {
        let rows = (0..chunk.len as u32).collect();
        let input = Chunk {
            origins: Some(Origins { rows, settled }),
            ..chunk.project(&state.plan.inputs)
        };
        self.run(&mut state.operators, input, sink)
    }

    /// How many rows the subplan gives for each row. Where it asks only for one, that is 0 or 1.
    fn counts(&self, state: &mut SubplanState<'v>, chunk: &Chunk<'v>) -> Result<Vec<u64>> {
        let inputs = &state.plan.inputs[..];
        if !state.plan.is_memoized {
            return self.count_each(state, chunk);
        }
        if state.counts.len() > MAX_MEMO[usize::from(inputs.len() > 1)] {
            (state.inputs, state.counts) = (KeyIndex::new(Sameness::Identical), Vec::new());
        }
        let key = Vec::from_iter(inputs.iter().map(|slot| chunk.get(*slot)));
        let numbered = state.inputs.insert(&key, chunk.len, self.decoder)?;
        if !numbered.new_rows.is_empty() {
            let new = chunk.project(inputs).select(&numbered.new_rows, inputs);
            let counts = self.count_each(state, &new)?;
            state.counts.extend(counts);
        }
        let count = |number: &u32| state.counts[*number as usize];
        Ok(numbered.numbers.iter().map(count).collect())
    }

    fn count_each(&self, state: &mut SubplanState<'v>, chunk: &Chunk<'v>) -> Result<Vec<u64>> {
        let mut counts = vec![0_u64; chunk.len];
        let settled: Option<Rc<[Cell<bool>]>> =
            (state.plan.only_exists).then(|| vec![Cell::new(false); chunk.len].into());
        self.run_subplan(state, chunk, settled.clone(), &mut |found| {
            for (row, origin) in origins_of(&found).iter().enumerate() {
                let count = &mut counts[*origin as usize];
                *count = match &settled {
                    Some(settled) => {
                        settled[*origin as usize].set(true);
                        1
                    }
                    None => count.saturating_add(found.weight(row)),
                };
            }
            Ok(true)
        })?;
        Ok(counts)
    }

    fn lists_of(&self, state: &mut SubplanState<'v>, chunk: &Chunk<'v>) -> Result<Vec<Value>> {
        let (mut lists, outputs) = (vec![Vec::new(); chunk.len], &state.plan.outputs);
        self.run_subplan(state, chunk, None, &mut |found| {
            self.interrupts.spend(found.len)?;
            for items in outputs.iter().map(|slot| found.get(*slot)) {
                for (row, origin) in origins_of(&found).iter().enumerate() {
                    lists[*origin as usize].push(items.value(row, self.decoder)?);
                }
            }
            Ok(true)
        })?;
        let list = |items| self.rows.check_limits(Value::list(items));
        lists.into_iter().map(list).collect()
    }

    /// The value of a subquery for which the plan has a subplan.
    pub(in crate::chunked) fn subquery(
        &self,
        name: (usize, SubqueryKind),
        chunk: &Chunk<'v>,
    ) -> Result<Vector<'v>> {
        let known = self.caches.borrow_mut().subqueries.remove(&name);
        let mut state = known.map_or_else(|| self.open(&self.subqueries[&name]), Ok)?;
        let vector = match name.1 {
            SubqueryKind::Collect => Vector::Values(self.lists_of(&mut state, chunk)?),
            SubqueryKind::Exists => {
                let counts = self.counts(&mut state, chunk)?;
                Vector::Truths(counts.iter().map(|count| Some(*count > 0)).collect())
            }
            SubqueryKind::Count => {
                let counts = self
                    .counts(&mut state, chunk)?
                    .into_iter()
                    .map(i64::try_from);
                let counts: std::result::Result<_, _> = counts.collect();
                Vector::Integers(counts.map_err(|_| too_many_rows())?)
            }
        };
        self.caches.borrow_mut().subqueries.insert(name, state);
        Ok(vector)
    }
}

/// It holds its subplan, whether no row counts as one, and the slots to keep.
pub struct Count<'v>(pub SubplanState<'v>, pub bool, pub &'v [Slot]);

impl<'v> Operator<'v> for Count<'v> {
    fn push(
        &mut self,
        context: &Context<'v>,
        chunk: Chunk<'v>,
        out: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        let Self(state, is_optional, keep) = self;
        let mut counts = context.counts(state, &chunk)?;
        if *is_optional {
            counts.iter_mut().for_each(|count| *count = (*count).max(1));
        }
        out(chunk.scale(counts, keep))
    }
}

pub struct Optional<'v>(pub SubplanState<'v>, pub &'v [Slot]);

impl<'v> Operator<'v> for Optional<'v> {
    fn push(
        &mut self,
        context: &Context<'v>,
        chunk: Chunk<'v>,
        out: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        let Self(state, keep) = self;
        let outputs = &state.plan.outputs;
        // The first input row that has not been given.
        let (mut next, mut wants_more) = (0, true);
        context.run_subplan(state, &chunk, None, &mut |found| {
            let (mut rows, mut picks) = (Vec::new(), Vec::new());
            for (pick, origin) in (0..).zip(origins_of(&found)) {
                rows.extend(next..*origin);
                picks.resize(rows.len(), NULL);
                rows.push(*origin);
                picks.push(pick);
                next = origin + 1;
            }
            let mut joined = chunk.gather(&rows, keep);
            for slot in outputs {
                let vector = found.get(*slot);
                joined.set(
                    *slot,
                    vector.gather_or_null(&picks, found.len, context.decoder)?,
                );
            }
            if let Some(weights) = &found.weights {
                let factor = |pick: &u32| weights.get(*pick as usize).copied().unwrap_or(1);
                joined = joined.scale(picks.iter().map(factor).collect(), keep);
            }
            wants_more = wants_more && out(joined)?;
            Ok(wants_more)
        })?;
        Ok(wants_more && out(chunk.gather(&Vec::from_iter(next..chunk.len as u32), keep))?)
    }
}
