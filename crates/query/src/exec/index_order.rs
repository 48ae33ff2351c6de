//! Reads vertices in the order of an index, and tells when the rest of them can be left unread.

use std::cmp::Ordering;

use graph_model::ElementRef;
use graph_model::index::ScanOrder;
use graph_model::predicate::{Condition, Test};
use graph_model::source::Scan;
use graph_value::{MAX_EXACT_INTEGER, Value};

use super::context::ExecutionContext;
use super::row::Row;
use crate::Result;
use crate::plan::steps::IndexOrder;

/// What a `LimitWithTies` knows of the rows that have passed it.
pub struct TopRows {
    /// How many more rows are needed.
    missing: usize,
    /// The last value, in the order, among the first rows that make up the number.
    boundary: Option<Value>,
}

impl ExecutionContext<'_> {
    /// `None` if the source has no such order, or the statement's writes may have changed it.
    pub(super) fn scan_in_order<'p>(
        &'p self,
        scan: &'p IndexOrder,
        row: &mut Row,
    ) -> Result<Option<Scan<'p>>> {
        if !self.source.writes.borrow().vertex_log.is_empty() {
            return Ok(None);
        }
        let mut conditions = self.conditions(&scan.bounds, row)?;
        conditions.extend(
            scan.skips_nulls
                .then(|| Condition::new(&*scan.key, Test::Exists)),
        );
        let order = ScanOrder {
            key: &scan.key,
            descending: scan.order.descending,
            nulls_first: scan.order.nulls_first,
        };
        let request = self.scan_request(Some(&scan.index.label), conditions);
        Ok(self.source.base.scan_in_order(&request, order)?)
    }

    pub(super) fn top_rows(&self, scan: &IndexOrder, row: &mut Row) -> Result<TopRows> {
        let mut missing = usize::from(scan.top.is_empty());
        for count in &scan.top {
            missing = missing.saturating_add(self.row_count(count, row)?);
        }
        Ok(TopRows {
            missing,
            boundary: None,
        })
    }

    /// Counts a row of an ordered scan. Returns whether no later row can be among the first.
    pub(super) fn completes(
        &self,
        top: &mut TopRows,
        scan: &IndexOrder,
        row: &Row,
    ) -> Result<bool> {
        let Some(vertex) = row.node(scan.slot) else {
            return Ok(false);
        };
        let value = self
            .source
            .property(ElementRef::Vertex(vertex), &scan.key)?;
        let mut order = match &top.boundary {
            Some(boundary) => scan.order.compare(&value, boundary, self.interrupts)?,
            None => Ordering::Greater,
        };
        if top.missing > 0 {
            top.missing -= 1;
            if order.is_gt() {
                (top.boundary, order) = (Some(value.clone()), Ordering::Equal);
            }
        }
        let is_past = order.is_gt() || (order.is_eq() && !scan.needs_ties);
        let boundary = top.boundary.as_ref();
        Ok(top.missing == 0 && is_past && !boundary.is_some_and(|at| may_be_swapped(at, &value)))
    }
}

/// Whether an index may have two values in another order than a sort.
fn may_be_swapped(a: &Value, b: &Value) -> bool {
    match (a.as_float(), b.as_float()) {
        (Some(a), Some(b)) => a == b && a.abs() >= MAX_EXACT_INTEGER,
        _ => a.depth() > 0 && a.kind() == b.kind(),
    }
}
