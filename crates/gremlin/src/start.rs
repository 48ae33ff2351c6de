//! Where a query starts: at its ids, at what an index offers, or else at a scan.
//!
//! The filters with which the query opens are pushed down. Either way the order is that of a full
//! scan.

use std::rc::Rc;

use graph_model::source::{Scan, VertexScan};
use graph_model::{ElementType, GraphSource, Result};

use crate::cursor::{Cursor, FIRST_READ};
use crate::step::{Query, Step};

/// With a `limit` ahead, a scan soon finds enough of what this many vertices match.
const MAX_MATCHES_BEFORE_LIMIT: usize = 10_000;

/// Any further filters are not pushed down.
const MAX_CONDITIONS: usize = 16;

impl Query {
    /// The first traversers, and the steps that they have yet to pass.
    pub(crate) fn start<'q>(
        &'q self,
        graph: &'q dyn GraphSource,
    ) -> Result<(Cursor<'q>, Vec<&'q Step>)> {
        let mut steps: Vec<&Step> = self.steps.iter().map(|step| &**step).collect();
        let cursor = match (&self.start_ids, self.start) {
            (Some(ids), kind) => Cursor::Ids(kind, ids.iter()),
            (None, ElementType::Edge) => Cursor::Edges(graph.scan_edges(Some(FIRST_READ))?),
            (None, ElementType::Vertex) => Cursor::Vertices(scan_vertices(graph, &mut steps)?),
        };
        Ok((cursor, steps))
    }
}

/// Removes the steps that the source has applied exactly.
fn scan_vertices<'q>(graph: &'q dyn GraphSource, steps: &mut Vec<&'q Step>) -> Result<Scan<'q>> {
    let (mut label_filters, mut conditions, mut positions) = (Vec::new(), Vec::new(), Vec::new());
    for (position, step) in steps.iter().enumerate() {
        graph.checkpoint()?;
        match step {
            Step::HasLabel(labels) => label_filters.extend(labels.listed().map(Vec::from_iter)),
            Step::Has(condition) if conditions.len() < MAX_CONDITIONS => {
                conditions.push(condition.clone());
                positions.push(position);
            }
            Step::Has(_) | Step::HasId(_) => {}
            _ => break,
        }
    }
    let mut lazy_steps = steps
        .iter()
        .take_while(|step| !matches!(step, Step::Barrier(_)));
    let has_limit = lazy_steps.any(|step| matches!(step, Step::Range { high: Some(_), .. }));
    let conditions: Rc<[_]> = conditions.into();
    let request = |label| VertexScan {
        label,
        conditions: conditions.clone(),
        limit: has_limit.then_some(FIRST_READ),
    };
    if conditions
        .iter()
        .any(|condition| condition.test.is_indexable())
    {
        let max_matches = if has_limit {
            MAX_MATCHES_BEFORE_LIMIT
        } else {
            usize::MAX
        };
        for labels in &label_filters {
            let seeks = labels.iter().map(|label| request(Some(label)));
            if let Some(keys) = graph.seek_union(seeks, max_matches)? {
                return Ok(Scan::listed(keys));
            }
        }
    }
    let only_label = label_filters.iter().find(|labels| labels.len() == 1);
    let scan = graph.scan_vertices(&request(only_label.map(|labels| labels[0])))?;
    for &condition in scan.exact.iter().rev() {
        steps.remove(positions[condition]);
    }
    Ok(scan)
}
