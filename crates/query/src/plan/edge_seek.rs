//! Plans the use of conditions on a relationship, and on the node at its far end.
//!
//! The statistics know no single vertex's degree. So a link is planned as an ordinary expansion that
//! carries its conditions, and the executor turns to them where it meets a hub.

use super::Planner;
use super::access::{LIST_LENGTH, ROW_COST};
use super::seek::{DEFAULT_SELECTIVITY, EQUALITY_SELECTIVITY, NodePredicates, Seek};
use super::steps::{BoundOperator, EdgeSeek, ExpandSeek};
use crate::Result;
use crate::logical::{Hop, Slot};

impl Planner<'_> {
    /// The index that serves the most of a relationship's conditions.
    pub(super) fn edge_seek(&self, hop: &Hop, edge: &NodePredicates) -> Result<Option<EdgeSeek>> {
        let ([label], 1..) = (&hop.names[..], edge.seeks.len() + edge.bounds.len()) else {
            return Ok(None);
        };
        let indexes = self.source.statistics().edge_indexes(label)?;
        let seeks = indexes.into_iter().map(|index| EdgeSeek {
            bounds: edge.served_by(&index, 0),
            index,
        });
        let usable = seeks.filter(|seek| !seek.bounds.is_empty());
        Ok(usable.max_by_key(|seek| seek.bounds.len()))
    }

    /// How many relationships of the whole graph a seek is thought to find.
    pub(super) fn edges_found(&mut self, seek: &EdgeSeek) -> Result<f64> {
        let degree = self
            .source
            .statistics()
            .mean_degree(Some(&seek.index.label))?;
        let selectivity = match seek.bounds.first().map(|bound| bound.operator) {
            Some(BoundOperator::Equal | BoundOperator::In) => EQUALITY_SELECTIVITY,
            _ => DEFAULT_SELECTIVITY,
        };
        Ok(self.count(None)? * degree * selectivity)
    }

    /// The cost of starting with a seek of relationships, to compare with that of a first node. An
    /// index has a list for each vertex, so this is a pass over the vertices, if a cheap one.
    pub(super) fn edge_seek_cost(&mut self) -> Result<f64> {
        Ok(1.5 * ROW_COST * LIST_LENGTH + self.count(None)?)
    }

    /// `far` is the node that the link binds, unless both of its ends are bound.
    pub(super) fn expand_seek(
        &mut self,
        hop: &Hop,
        edge: Option<&NodePredicates>,
        far: Option<(Slot, &NodePredicates)>,
    ) -> Result<Option<Box<ExpandSeek>>> {
        let equalities = [far.map(|far| far.1), edge].map(|known| {
            let seeks = known.into_iter().flat_map(|known| &known.seeks);
            Vec::from_iter(seeks.filter(|seek| !seek.many()).filter_map(Seek::bound))
        });
        // A source that reads in batches has fetched a vertex's whole list before the step runs.
        let far_node = match far.filter(|_| self.source.statistics().batch_size() == 1) {
            Some((slot, known)) => Some(self.access(slot, known)?.step),
            None => None,
        };
        let seek = ExpandSeek {
            far_node: far_node.filter(|step| step.is_seek()),
            edge: edge.map_or(Ok(None), |edge| self.edge_seek(hop, edge))?,
            label: far.and_then(|(_, known)| known.labels.first().cloned()),
            equalities,
        };
        let helps = seek.far_node.is_some() || seek.edge.is_some() || seek.has_equalities();
        Ok(helps.then(|| Box::new(seek)))
    }
}

impl ExpandSeek {
    pub fn has_equalities(&self) -> bool {
        self.equalities.iter().any(|bounds| !bounds.is_empty())
    }
}
