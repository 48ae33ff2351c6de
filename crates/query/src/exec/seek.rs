//! The seeks that are made of others, and the seek of relationships in a whole index.

use graph_model::source::{Batch, EdgeScan, Scan};
use graph_model::{Checkpoint, EdgeRef, GraphSource, Key};
use graph_value::{Meter, sort};

use super::context::ExecutionContext;
use super::row::Row;
use crate::Result;
use crate::plan::steps::{EdgeSeek, Step};

impl ExecutionContext<'_> {
    /// The vertices that any of some seeks finds, in key order.
    pub(super) fn union_seek(&self, seeks: &[Step], row: &mut Row) -> Result<Vec<Key>> {
        let (mut found, checkpoint) = (Vec::new(), &|| self.source.checkpoint());
        for seek in seeks {
            found.extend(match seek {
                Step::Lookup(lookup) => self.lookup(lookup, row)?.into_vec(checkpoint)?,
                Step::Range(range) => self.range(range, row)?.into_vec(checkpoint)?,
                Step::UnionSeek(_, seeks) => self.union_seek(seeks, row)?,
                _ => self.seek_few(seek, usize::MAX, row)?.unwrap_or_default(),
            });
        }
        Ok(sort::distinct(found, checkpoint)?)
    }

    /// The vertices that a seek finds, in key order. `None` if they are more than `max`, or if
    /// finding them would take a scan.
    pub(super) fn seek_few(
        &self,
        seek: &Step,
        max: usize,
        row: &mut Row,
    ) -> Result<Option<Vec<Key>>> {
        let (base, checkpoint) = (self.source.base, &|| self.source.checkpoint());
        let mut found = Vec::new();
        let (request, index) = match seek {
            Step::ById {
                slot,
                kind,
                ids,
                many,
            } => {
                let mut rows = self.by_id(slot, *kind, ids, *many, row)?;
                while rows.advance(row) {
                    found.extend(row.node(*slot));
                }
                return Ok((found.len() <= max).then_some(found));
            }
            Step::UnionSeek(_, seeks) => {
                for seek in seeks {
                    match self.seek_few(seek, max - found.len(), row)? {
                        Some(more) => found.extend(more),
                        None => return Ok(None),
                    }
                }
                return Ok(Some(sort::distinct(found, checkpoint)?));
            }
            Step::Lookup(lookup) => {
                let wanted = self.lookup_values(lookup, row)?;
                if wanted.len() > max {
                    return Ok(None);
                }
                for values in &wanted {
                    self.find_written(&lookup.keys, values, &mut found)?;
                }
                (self.refined_request(lookup, &wanted, row)?, &lookup.index)
            }
            Step::Range(range) => {
                let (request, written) = self.range_request(range, row)?;
                found.extend(written.iter().take(max.saturating_add(1)));
                (request, &range.index)
            }
            _ => return Ok(None),
        };
        let Some(mut stored) = base.seek_vertices(&request, index.as_ref(), max)? else {
            return Ok(None);
        };
        while found.len() <= max {
            match stored.next_item(checkpoint)? {
                Some(vertex) => found.push(vertex),
                None => return Ok(Some(sort::distinct(found, checkpoint)?)),
            }
        }
        Ok(None)
    }

    /// The stored edges that an index finds, and then all that the statement has written.
    pub(super) fn edge_seek<'p>(
        &'p self,
        seek: &'p EdgeSeek,
        row: &mut Row,
    ) -> Result<Scan<'p, EdgeRef>> {
        let request = EdgeScan {
            label: &seek.index.label,
            conditions: self.conditions(&seek.bounds, row)?.into(),
            at: None,
        };
        let source = &self.source;
        let Some(stored) = source.base.seek_edges(&request, usize::MAX)? else {
            return Ok(source.scan_edges(self.scan_request(None, Vec::new()).limit)?);
        };
        let mut written = source.writes.borrow().edge_log.clone();
        sort::sort_unstable(&mut written, self.interrupts)?;
        written.dedup();
        Ok(stored.map(move |batch: &mut Batch<EdgeRef>| {
            self.interrupts.spend(batch.rows_read)?;
            batch
                .items
                .retain(|edge| written.binary_search(edge).is_err());
            if batch.is_last {
                batch.items.append(&mut written);
            }
            batch.items.retain(|edge| !source.is_deleted(edge.key));
            Ok(())
        })?)
    }
}
