//! Combines the rows of a query's branches: UNION, EXCEPT, INTERSECT and OTHERWISE.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Row, Run};
use crate::Result;
use crate::parse::ast::{Combination, SetOperator};
use crate::plan::steps::{Pipeline, Union};
use crate::value::Value;

/// Takes the values of each result, and says whether it wants more.
pub type Emit<'e> = dyn FnMut(&[Value]) -> Result<bool> + 'e;

impl Run<'_> {
    pub fn union(&self, union: &Union, row: &mut Row, emit: &mut Emit<'_>) -> Result<()> {
        let Combination { operator, distinct } = union.combination;
        let (giving, others) = union.branches.split_at(match operator {
            SetOperator::Except | SetOperator::Intersect => union.branches.len().min(1),
            SetOperator::Union | SetOperator::Otherwise => union.branches.len(),
        });
        let mut counted = Vec::new();
        for branch in others {
            let mut counts = FxHashMap::<Vec<Value>, usize>::default();
            self.branch(branch, row, &mut |values| {
                *counts.entry(values.to_vec()).or_default() += 1;
                Ok(true)
            })?;
            counted.push(counts);
        }
        let (mut seen, mut wanted, mut any) = (FxHashSet::default(), true, false);
        for branch in giving {
            self.branch(branch, row, &mut |values| {
                any = true;
                // A row of another branch pairs with one row of the first.
                let pairs = |counts: &mut FxHashMap<Vec<Value>, usize>| {
                    let left = counts.get_mut(values).filter(|left| **left > 0);
                    left.map(|left| *left -= 1).is_some()
                };
                let stays = (!distinct || seen.insert(values.to_vec()))
                    && match operator {
                        SetOperator::Intersect => counted.iter_mut().all(pairs),
                        _ => !counted.iter_mut().any(pairs),
                    };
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

    fn branch(&self, branch: &Pipeline, row: &mut Row, emit: &mut Emit<'_>) -> Result<()> {
        let mut values = Vec::new();
        self.pipeline(branch, row, &mut |row| {
            values.clear();
            values.extend(branch.outputs.iter().map(|slot| row.get(*slot).clone()));
            emit(&values)
        })
    }
}
