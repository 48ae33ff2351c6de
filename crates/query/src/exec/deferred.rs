//! Puts off the errors of a pattern's conditions until the whole pattern has matched.
//!
//! The optimizer evaluates conditions, and the values that it seeks by, on rows that may never
//! match. Where that fails, nothing is ruled out, and the `RecheckDeferred` step raises the error for a
//! row that gets to it. So whether a statement fails does not depend on the order of the steps.

use graph_model::{Direction, LabelFilter};
use graph_value::{Kinds, Value};

use super::cursor::{Cursor, Nodes};
use super::expand::Incident;
use super::{ExecutionContext, Row};
use crate::logical::{Expr, Slot};
use crate::plan::steps::Step;
use crate::{Error, Result};

impl ExecutionContext<'_> {
    /// Whether a condition holds or fails.
    #[inline]
    pub(super) fn may_hold(&self, condition: &Expr, row: &mut Row) -> Result<bool> {
        match self.truth(condition, row) {
            Ok(truth) => Ok(truth == Some(true)),
            Err(error) => {
                error.unless_fault::<()>()?;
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
    pub(super) fn scan_instead<'p>(&self, step: &'p Step, error: Error) -> Result<Cursor<'p>> {
        let (slot, label) = match step {
            Step::ById { slot, .. } => (*slot, None),
            Step::Lookup(lookup) => (lookup.slot, lookup.label.as_ref()),
            Step::Range(range) => (range.slot, range.label.as_ref()),
            _ => return Err(error),
        };
        error.unless_fault::<()>()?;
        let vertices = match self.view.tables {
            Some(_) => Cursor::Search(Box::new(self.scan_tables(slot, label)?)),
            None => Cursor::Nodes(Nodes::scan(slot, label.map(|label| &**label), Vec::new())),
        };
        Ok(match step {
            Step::ById {
                kind: Kinds::RELATIONSHIP,
                ..
            } => Cursor::Edges(Box::new(EdgeScan {
                slot,
                vertices,
                edges: None,
            })),
            _ => vertices,
        })
    }
}

/// Every edge, by way of the vertex that it leaves.
pub struct EdgeScan<'p> {
    slot: Slot,
    /// It writes to the same slot.
    vertices: Cursor<'p>,
    edges: Option<Incident>,
}

impl EdgeScan<'_> {
    pub fn advance(&mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<bool> {
        loop {
            if let Some(edges) = &mut self.edges
                && let Some(edge) = edges.next(&context.view, &LabelFilter::ANY)?
            {
                row.set(self.slot, Value::Relationship(edge));
                return Ok(true);
            }
            if self.vertices.advance(context, row)?.is_none() {
                return Ok(false);
            }
            self.edges = row
                .node(self.slot)
                .map(|at| Incident::new(at, Direction::Out));
        }
    }
}
