//! Where a query starts: at its ids, at what an index offers, or else at every element.
//!
//! An index only narrows the start. The filters still run, and the order is that of a full scan.

use graph_model::index::Condition;
use graph_model::{ElementType, GraphRead, Key, Result};

use super::predicate::Predicate;
use super::source::{List, Source};
use super::step::{Query, Step};

/// With a `limit` ahead, a scan soon finds enough of what this many vertices match.
const MAX_CANDIDATES_BEFORE_LIMIT: usize = 10_000;

/// Any further filters only run, and play no part in the look-up.
const MAX_CONDITIONS: usize = 16;

impl Query {
    pub(super) fn source(&self, graph: &dyn GraphRead) -> Result<Source<'_>> {
        if let Some(ids) = &self.start_ids {
            return Ok(Source::Ids(self.start, ids.iter()));
        }
        Ok(match self.candidates(graph)? {
            Some(keys) => Source::Vertices(keys.into_iter()),
            None => Source::listing(List::All(self.start), Default::default()),
        })
    }

    /// By the filters with which the query opens.
    fn candidates(&self, graph: &dyn GraphRead) -> Result<Option<Vec<Key>>> {
        let (mut label_filters, mut conditions) = (Vec::new(), Vec::new());
        for step in &self.steps {
            graph.checkpoint()?;
            match &**step {
                Step::HasLabel(labels) => label_filters.extend(labels.listed()),
                Step::Has(field, Predicate::Passes(test)) if conditions.len() < MAX_CONDITIONS => {
                    conditions.push(Condition {
                        field: field.clone(),
                        test: test.clone(),
                    });
                }
                Step::Has(..) | Step::HasNot(_) | Step::HasId(_) => {}
                _ => break,
            }
        }
        if self.start == ElementType::Edge || conditions.is_empty() {
            return Ok(None);
        }
        let is_limit = |step: &Step| matches!(step, Step::Range { high: Some(_), .. });
        let mut lazy_steps = self
            .steps
            .iter()
            .take_while(|step| !matches!(***step, Step::Barrier(_)));
        let has_limit = lazy_steps.any(|step| is_limit(step));
        let at_most = if has_limit {
            MAX_CANDIDATES_BEFORE_LIMIT
        } else {
            usize::MAX
        };
        for labels in label_filters {
            let lookups = labels.map(|label| (label, &conditions[..]));
            if let Some(keys) = crate::lookup::union(graph, lookups, at_most)? {
                return Ok(Some(keys));
            }
        }
        Ok(None)
    }
}
