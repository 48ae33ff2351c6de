//! Puts off the errors of a pattern's conditions until the whole pattern has matched.
//!
//! The optimizer evaluates conditions, and the values that it seeks by, on rows that may never
//! match. Where that fails, nothing is ruled out, and the `RecheckDeferred` step raises the error
//! for a row that gets to it. So whether a statement fails does not depend on the order of the
//! steps.

use graph_model::GraphSource;
use graph_value::Kinds;

use super::context::ExecutionContext;
use super::cursor::Cursor;
use super::row::Row;
use crate::logical::Expr;
use crate::plan::steps::Step;
use crate::{Error, Result};

impl ExecutionContext<'_> {
    /// Whether a condition is true or raises an error, which is then deferred.
    #[inline]
    pub(super) fn may_hold(&self, condition: &Expr, row: &mut Row) -> Result<bool> {
        match self.truth(condition, row) {
            Ok(truth) => Ok(truth == Some(true)),
            Err(error) => {
                error.ignore_fault::<()>()?;
                self.has_deferred_error.set(true);
                Ok(true)
            }
        }
    }

    pub(super) fn all_may_hold(&self, conditions: &[Expr], row: &mut Row) -> Result<bool> {
        for condition in conditions {
            if !self.may_hold(condition, row)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// If a step seeks by a value that could not be computed, the scan to take its place.
    #[cold]
    pub(super) fn scan_instead<'p>(&'p self, step: &'p Step, error: Error) -> Result<Cursor<'p>> {
        let (slot, label) = match step {
            Step::ById { slot, .. } | Step::UnionSeek(slot, _) => (*slot, None),
            Step::IndexOrder(scan) => return self.scan_instead(&scan.unordered, error),
            Step::Lookup(lookup) => (lookup.slot, lookup.label.as_deref()),
            Step::Range(range) => (range.slot, range.label.as_deref()),
            _ => return Err(error),
        };
        error.ignore_fault::<()>()?;
        let request = self.scan_request(label, Vec::new());
        Ok(match step {
            Step::ById {
                kind: Kinds::RELATIONSHIP,
                ..
            } => Cursor::Edges(slot, self.source.scan_edges(request.limit)?),
            _ => Cursor::Vertices(slot, self.source.scan_vertices(&request)?),
        })
    }
}
