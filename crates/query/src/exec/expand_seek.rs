//! One hop that uses its conditions to avoid reading all the edges of a hub.
//!
//! A list is read page by page. If it goes on, an index is asked for the far nodes or for the edges,
//! and may give a number of them in proportion to what has been read. So the hop costs about the
//! least of those ways. A long list that no index replaces is hashed when it is read again. Whatever
//! the way, the edges come in the order of the list, and the filters that follow decide.

use graph_model::source::EdgeScan;
use graph_model::{Checkpoint, Direction, EdgeRef, Key, Side};
use graph_value::{Value, sort};

use super::context::ExecutionContext;
use super::expand::{Expansion, FIRST_PAGE, MAX_PAGE};
use super::neighbour_table::TableAccess;
use super::row::Row;
use crate::Result;
use crate::logical::Hop;
use crate::pending::{AFTER_STORED, is_provisional};
use crate::plan::steps::{EdgeSeek, ExpandSeek, ExpandSpec, Step};

/// How many of a list's edges can be tested in the time that it takes to try one far node.
const EDGES_PER_CANDIDATE: usize = 4;
/// How many index entries can be read in the time that it takes to test one edge.
const ENTRIES_PER_EDGE: usize = 32;

pub struct SeekingExpansion<'p> {
    spec: &'p ExpandSpec,
    hop: &'p Hop,
    seek: &'p ExpandSeek,
    from: Key,
    /// The far end, if it is bound.
    target: Option<Key>,
    /// The sides that are not read to their end.
    sides: &'static [Side],
    progress: Progress,
    page: std::vec::IntoIter<EdgeRef>,
}

/// How far the edges on one side have been read.
struct Progress {
    /// The key past which they are read as one list: all of them, or the statement's own.
    start: Key,
    after: Key,
    read: usize,
    /// The value of `read` at which the indexes are next asked.
    next_seek: usize,
    is_hashed: bool,
}

impl Progress {
    fn past(start: Key) -> Self {
        Self {
            start,
            after: start,
            read: 0,
            next_seek: 0,
            is_hashed: false,
        }
    }
}

impl<'p> SeekingExpansion<'p> {
    /// `None` where an ordinary expansion does as well.
    pub fn open(
        context: &ExecutionContext<'_>,
        spec: &'p ExpandSpec,
        hop: &'p Hop,
        row: &Row,
    ) -> Option<Self> {
        let (seek, from) = (spec.seek.as_deref()?, row.node(spec.from)?);
        let target = row.node(spec.to).filter(|_| spec.into);
        let table = TableAccess {
            context,
            id: spec.id,
            seek,
        };
        let helps = |to| table.with(|table| table.parallel.contains(&[from, to]));
        target.is_none_or(helps).then(|| Self {
            spec,
            hop,
            seek,
            from,
            target,
            sides: hop.direction_from(spec.reversed).sides(),
            progress: Progress::past(Key::START),
            page: Default::default(),
        })
    }

    /// Has a pair of bound vertices served by seeks from now on, if many edges were found between them.
    pub fn note_parallel(
        context: &ExecutionContext<'_>,
        spec: &ExpandSpec,
        expansion: &Expansion<'_>,
        row: &Row,
    ) {
        if let Some(seek) = spec.seek.as_deref()
            && expansion.listed_count() > FIRST_PAGE
            && let (Some(from), Some(to)) = (row.node(spec.from), row.node(spec.to))
        {
            let table = TableAccess {
                context,
                id: spec.id,
                seek,
            };
            table.with(|table| table.parallel.insert([from, to]));
        }
    }

    pub fn advance(&mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<bool> {
        loop {
            if let Some(edge) = self
                .page
                .find(|edge| !self.spec.exclusion.excludes(*edge, row))
            {
                row.set(self.spec.slot, Value::Relationship(edge));
                row.set(self.spec.to, Value::Node(edge.other_end(self.from)));
                return Ok(true);
            }
            let Some((&side, rest)) = self.sides.split_first() else {
                return Ok(false);
            };
            let (mut page, next) = self.next_page(context, side, row)?;
            match next {
                Some(after) => self.progress.after = after,
                None => (self.progress, self.sides) = (Progress::past(Key::START), rest),
            }
            let has_loops_already = side == Side::In && self.hop.direction == Direction::Both;
            page.retain(|edge| {
                let far = edge.other_end(self.from);
                !(has_loops_already && far == self.from) && self.target.is_none_or(|to| to == far)
            });
            self.page = page.into_iter();
        }
    }

    /// The next edges that may match, and the key to go on after unless they are the side's last.
    fn next_page(
        &mut self,
        context: &ExecutionContext<'_>,
        side: Side,
        row: &mut Row,
    ) -> Result<(Vec<EdgeRef>, Option<Key>)> {
        let table = TableAccess {
            context,
            id: self.spec.id,
            seek: self.seek,
        };
        let Progress {
            start,
            after,
            read,
            is_hashed,
            ..
        } = self.progress;
        let list = (self.from, side, start);
        if read == 0
            && !is_hashed
            && let Some((edges, covered)) = table.probe(list, row)?
        {
            self.progress.is_hashed = true;
            return Ok((edges, Some(covered)));
        }
        let size = (3 * read).clamp(FIRST_PAGE, MAX_PAGE);
        let (page, next) =
            (context.source).incident_page(self.from, side, &self.hop.types, after, size)?;
        self.progress.read += size;
        if is_hashed {
            let end = next.or(page.last().map(|edge| edge.key));
            table.extend(list, &page, end.unwrap_or(after))?;
        } else if next.is_some() {
            if let Some((mut edges, next)) = self.ask_indexes(context, side, row)? {
                edges.retain(|edge| edge.key > after);
                return Ok((edges, next));
            }
            table.note_long(list);
        }
        Ok((page, next))
    }

    /// A side's matches by an index, and the key past which they may be incomplete.
    fn ask_indexes(
        &mut self,
        context: &ExecutionContext<'_>,
        side: Side,
        row: &mut Row,
    ) -> Result<Option<(Vec<EdgeRef>, Option<Key>)>> {
        let Progress {
            after,
            read,
            next_seek,
            ..
        } = self.progress;
        if read < next_seek {
            return Ok(None);
        }
        self.progress.next_seek = 4 * read;
        if let Some(step) = &self.seek.far_node
            && let Some(edges) = self.by_far_node(context, step, side, row)?
        {
            return Ok(Some((edges, None)));
        }
        if let Some(seek) = &self.seek.edge
            && after != AFTER_STORED
            && !is_provisional(after)
            && let Some(edges) = self.by_edge_index(context, seek, side, row)?
        {
            self.progress = Progress::past(AFTER_STORED);
            let has_own = !context.source.writes.borrow().edge_log.is_empty();
            return Ok(Some((edges, has_own.then_some(AFTER_STORED))));
        }
        Ok(None)
    }

    fn by_far_node(
        &self,
        context: &ExecutionContext<'_>,
        step: &Step,
        side: Side,
        row: &mut Row,
    ) -> Result<Option<Vec<EdgeRef>>> {
        let candidates = context.seek_few(step, self.progress.read / EDGES_PER_CANDIDATE, row);
        let Some(candidates) = candidates.or_else(|error| error.ignore_fault())? else {
            return Ok(None);
        };
        let mut edges = Vec::new();
        let far_side = if side == Side::Out {
            Side::In
        } else {
            Side::Out
        };
        for far in candidates {
            let types = &self.hop.types;
            edges.extend(
                match context
                    .source
                    .incident_page(far, far_side, types, Key::START, FIRST_PAGE)?
                {
                    (all, None) => all,
                    _ => context.between(self.spec, self.hop, [self.from, far])?,
                },
            );
        }
        edges.retain(|edge| side.orient(edge.source, edge.target).0 == self.from);
        sort::sort_unstable(&mut edges, context.interrupts)?;
        Ok(Some(edges))
    }

    /// Only the stored edges.
    fn by_edge_index(
        &self,
        context: &ExecutionContext<'_>,
        seek: &EdgeSeek,
        side: Side,
        row: &mut Row,
    ) -> Result<Option<Vec<EdgeRef>>> {
        let source = &context.source;
        if (seek.bounds.iter()).any(|bound| source.writes.borrow().edge_keys.contains(&bound.key)) {
            return Ok(None);
        }
        let request = EdgeScan {
            label: &seek.index.label,
            conditions: context.conditions(&seek.bounds, row)?.into(),
            at: Some((self.from, side)),
        };
        let Some(found) = source
            .base
            .seek_edges(&request, self.progress.read * ENTRIES_PER_EDGE)?
        else {
            return Ok(None);
        };
        let mut edges = found.into_vec(&|| source.checkpoint())?;
        edges.retain(|edge| !source.is_deleted(edge.key));
        Ok(Some(edges))
    }
}
