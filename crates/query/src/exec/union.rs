//! Combines the rows of a query's branches: UNION, EXCEPT, INTERSECT and OTHERWISE.

use graph_value::{RowSet, Value};

use super::context::ExecutionContext;
use super::profile::Observer;
use super::row::{BufferedRows, Row};
use crate::Result;
use crate::interrupt::InterruptCheck;
use crate::logical::{Combination, SetOperator};
use crate::plan::steps::{OperatorId, Pipeline, Union};

/// Takes the values of each result, and says whether it wants more.
pub type Emit<'e> = dyn FnMut(&[Value]) -> Result<bool> + 'e;

/// Gives the results of one branch.
type RunBranch<'r> = dyn FnMut(&Pipeline, &mut Emit<'_>) -> Result<()> + 'r;

/// The rows of a branch, each with how often it came.
#[derive(Default)]
struct Multiset {
    rows: RowSet,
    counts: Vec<usize>,
}

impl Multiset {
    fn add(&mut self, row: &[Value], interrupts: &InterruptCheck) -> Result<()> {
        match self.counts.get_mut(self.rows.insert(row, interrupts)?.0) {
            Some(count) => *count += 1,
            None => self.counts.push(1),
        }
        Ok(())
    }

    /// Removes the row once. Returns whether it was there.
    fn take(&mut self, row: &[Value], interrupts: &InterruptCheck) -> Result<bool> {
        let left = self
            .rows
            .find(row, interrupts)?
            .and_then(|at| self.counts.get_mut(at));
        Ok(left
            .filter(|left| **left > 0)
            .map(|left| *left -= 1)
            .is_some())
    }
}

impl ExecutionContext<'_> {
    pub fn union(&self, union: &Union, row: &mut Row, emit: &mut Emit<'_>) -> Result<()> {
        self.union_by(union, emit, &mut |branch, emit| {
            self.branch(branch, BufferedRows::in_place(), row, emit)
        })
    }

    pub(crate) fn union_by(
        &self,
        union: &Union,
        emit: &mut Emit<'_>,
        run: &mut RunBranch<'_>,
    ) -> Result<()> {
        let Some(profile) = self.profile else {
            return self.combine(union, run, emit);
        };
        let id = OperatorId::Union(union);
        let caller = profile.enter(id);
        // A single branch has no row in a plan, so its caller keeps the time.
        let own = if union.branches.len() > 1 { id } else { caller };
        profile.enter(own);
        self.combine(union, run, &mut |values| {
            profile.count(id, 1);
            profile.enter(caller);
            emit(values).inspect(|_| _ = profile.enter(own))
        })?;
        profile.enter(caller);
        Ok(())
    }

    fn combine(&self, union: &Union, run: &mut RunBranch<'_>, emit: &mut Emit<'_>) -> Result<()> {
        let Combination { operator, distinct } = union.combination;
        let (giving, others) = union.branches.split_at(match operator {
            SetOperator::Except | SetOperator::Intersect => union.branches.len().min(1),
            SetOperator::Union | SetOperator::Otherwise => union.branches.len(),
        });
        let mut counted = Vec::new();
        for branch in others {
            let mut counts = Multiset::default();
            run(branch, &mut |values| {
                counts.add(values, self.interrupts)?;
                Ok(true)
            })?;
            counted.push(counts);
        }
        let (mut seen, mut wanted, mut any) = (RowSet::default(), true, false);
        for branch in giving {
            run(branch, &mut |values| {
                any = true;
                let mut stays = !distinct || seen.insert(values, self.interrupts)?.1;
                // A row of another branch pairs with one row of the first.
                for counts in &mut counted {
                    stays = stays
                        && counts.take(values, self.interrupts)?
                            == (operator == SetOperator::Intersect);
                }
                if stays {
                    wanted = emit(values)?;
                }
                Ok(wanted)
            })?;
            if !wanted || (any && operator == SetOperator::Otherwise) {
                break;
            }
        }
        Ok(())
    }

    pub(crate) fn branch(
        &self,
        branch: &Pipeline,
        input: BufferedRows,
        row: &mut Row,
        emit: &mut Emit<'_>,
    ) -> Result<()> {
        let mut values = Vec::new();
        self.pipeline_on(branch, input, row, &mut |row| {
            values.clear();
            values.extend(branch.outputs.iter().map(|slot| row.get(*slot).clone()));
            emit(&values)
        })
    }
}
