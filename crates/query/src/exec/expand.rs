//! One hop: from a vertex to its neighbours, between two bound vertices, or to an edge's ends.

use graph_model::{Direction, EdgeRef, ElementRef, Key, LabelFilter, Side};
use graph_value::Value;

use super::caches::EndpointEdges;
use super::context::ExecutionContext;
use super::row::Row;
use crate::Result;
use crate::logical::Hop;
use crate::pending::PendingSource;
use crate::plan::steps::{EdgeUniqueness, ExpandSpec};

/// Pages start small, for the sake of a LIMIT, and grow.
pub(super) const FIRST_PAGE: usize = 64;
pub(super) const MAX_PAGE: usize = 4096;

/// The edges at a vertex, fetched in pages. A loop comes once, whatever the direction.
pub struct IncidentEdges {
    vertex: Key,
    /// The sides that are not read to their end.
    sides: &'static [Side],
    both: bool,
    page: std::vec::IntoIter<EdgeRef>,
    after: Key,
    size: usize,
}

impl IncidentEdges {
    pub fn new(vertex: Key, direction: Direction) -> Self {
        Self {
            vertex,
            sides: direction.sides(),
            both: direction == Direction::Both,
            page: Default::default(),
            after: Key::START,
            size: FIRST_PAGE,
        }
    }

    #[inline]
    pub fn next(
        &mut self,
        source: &PendingSource<'_>,
        types: &LabelFilter,
    ) -> Result<Option<EdgeRef>> {
        loop {
            if let Some(edge) = self.page.next() {
                return Ok(Some(edge));
            }
            if !self.fetch(source, types)? {
                return Ok(None);
            }
        }
    }

    /// Fetches the next page that has an edge, if the last is used up. Returns whether it did.
    pub fn fetch_next_page(
        &mut self,
        source: &PendingSource<'_>,
        types: &LabelFilter,
    ) -> Result<bool> {
        let used_up = self.page.len() == 0;
        while self.page.len() == 0 && self.fetch(source, types)? {}
        Ok(used_up && self.page.len() > 0)
    }

    pub fn page(&self) -> &[EdgeRef] {
        self.page.as_slice()
    }

    fn fetch(&mut self, source: &PendingSource<'_>, types: &LabelFilter) -> Result<bool> {
        let Some((side, rest)) = self.sides.split_first() else {
            return Ok(false);
        };
        let (mut page, next) =
            source.incident_page(self.vertex, *side, types, self.after, self.size)?;
        if self.both && *side == Side::In {
            page.retain(|edge| edge.source != edge.target);
        }
        match next {
            Some(after) => (self.after, self.size) = (after, (4 * self.size).min(MAX_PAGE)),
            None => (self.after, self.sides) = (Key::START, rest),
        }
        self.page = page.into_iter();
        Ok(true)
    }
}

impl EdgeUniqueness {
    #[inline]
    pub fn excludes(&self, edge: EdgeRef, row: &Row) -> bool {
        let uses = |slot: &usize| row.holds_edge(*slot, edge.key);
        self.count > 0 && self.slots.borrow().iter().take(self.count).any(uses)
    }
}

pub struct Expansion<'p> {
    spec: &'p ExpandSpec,
    types: &'p LabelFilter,
    from: Key,
    edges: IncidentEdges,
    /// The edges with their starts, if they were found beforehand.
    found: std::vec::IntoIter<(Key, EdgeRef)>,
}

impl<'p> Expansion<'p> {
    fn listed(spec: &'p ExpandSpec, hop: &'p Hop, found: Vec<(Key, EdgeRef)>) -> Self {
        let edges = IncidentEdges {
            sides: &[],
            ..IncidentEdges::new(Key::START, Direction::Out)
        };
        Self {
            spec,
            types: &hop.types,
            from: Key::START,
            edges,
            found: found.into_iter(),
        }
    }

    pub fn open(
        context: &ExecutionContext<'_>,
        spec: &'p ExpandSpec,
        hop: &'p Hop,
        row: &Row,
    ) -> Result<Self> {
        let none = Self::listed(spec, hop, Vec::new());
        Ok(match (row.node(spec.from), row.node(spec.to)) {
            (Some(from), Some(to)) if spec.into => {
                let edges = context.between(spec, hop, [from, to])?;
                Self::listed(
                    spec,
                    hop,
                    edges.into_iter().map(|edge| (from, edge)).collect(),
                )
            }
            (Some(from), _) => Self {
                from,
                edges: IncidentEdges::new(from, hop.direction_from(spec.reversed)),
                ..none
            },
            (None, _) => none,
        })
    }

    pub fn ends(
        context: &ExecutionContext<'_>,
        spec: &'p ExpandSpec,
        hop: &'p Hop,
        from_bound: bool,
        row: &Row,
    ) -> Result<Self> {
        let mut found = Vec::new();
        for edge in row.get(spec.slot).edges() {
            if hop.types.is_any()
                || hop
                    .types
                    .accepts_one_of(&context.source.shared_labels(ElementRef::Edge(edge))?)
            {
                let start = |side: &Side| side.orient(edge.source, edge.target).0;
                found.extend(
                    hop.direction_from(spec.reversed)
                        .sides()
                        .iter()
                        .map(|side| (start(side), edge)),
                );
            }
        }
        found.dedup();
        found.retain(|&(from, edge)| {
            let to = if spec.from == spec.to {
                Some(from)
            } else {
                row.node(spec.to)
            };
            (!from_bound || row.node(spec.from) == Some(from))
                && (!spec.into || to == Some(edge.other_end(from)))
        });
        Ok(Self::listed(spec, hop, found))
    }

    /// How many edges were found beforehand.
    pub fn listed_count(&self) -> usize {
        self.found.len()
    }

    pub fn advance(&mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<bool> {
        loop {
            let edge = if let Some(edge) = self.edges.next(&context.source, self.types)? {
                edge
            } else if let Some((from, edge)) = self.found.next() {
                self.from = from;
                row.set(self.spec.from, Value::Node(from));
                edge
            } else {
                return Ok(false);
            };
            if !self.spec.exclusion.excludes(edge, row) {
                row.set(self.spec.slot, Value::Relationship(edge));
                row.set(self.spec.to, Value::Node(edge.other_end(self.from)));
                return Ok(true);
            }
        }
    }
}

impl ExecutionContext<'_> {
    /// The edges between two vertices, at a cost near the smaller of their degrees.
    pub(super) fn between(
        &self,
        spec: &ExpandSpec,
        hop: &Hop,
        vertices: [Key; 2],
    ) -> Result<Vec<EdgeRef>> {
        let [from, to] = vertices;
        let version = self.source.writes.borrow().adjacency_version;
        let mut memo = self.neighbours.borrow_mut();
        let ends = memo.entry(spec.id).or_default();
        let directions =
            [spec.reversed, !spec.reversed].map(|reversed| hop.direction_from(reversed));
        for ((end, (vertex, other)), direction) in ends
            .iter_mut()
            .zip([(from, to), (to, from)])
            .zip(directions)
        {
            if end.vertex != Some((vertex, version)) {
                *end = EndpointEdges {
                    vertex: Some((vertex, version)),
                    threshold: FIRST_PAGE,
                    ..EndpointEdges::default()
                };
            }
            if end.sorted.is_none() && end.spent >= end.threshold {
                end.threshold = end.spent * 4;
                end.sorted = self.by_neighbour(vertex, direction, hop, end.threshold)?;
            }
            if let Some(sorted) = &end.sorted {
                let rest = sorted
                    .split_at(sorted.partition_point(|(key, _)| *key < other))
                    .1;
                return Ok(rest
                    .iter()
                    .take_while(|(key, _)| *key == other)
                    .map(|(_, edge)| *edge)
                    .collect());
            }
        }
        // Read a page from each end in turn; whichever runs out first has shown all the edges.
        let [forward, backward] = directions;
        let mut scans = [
            (IncidentEdges::new(from, forward), to, Vec::new()),
            (IncidentEdges::new(to, backward), from, Vec::new()),
        ];
        loop {
            for (scan, other, found) in &mut scans {
                scan.fetch(&self.source, &hop.types)?;
                ends.iter_mut()
                    .for_each(|end| end.spent += 8 + scan.page.len());
                let vertex = scan.vertex;
                found.extend(
                    scan.page
                        .by_ref()
                        .filter(|edge| edge.other_end(vertex) == *other),
                );
                if scan.sides.is_empty() {
                    return Ok(std::mem::take(found));
                }
            }
        }
    }

    /// `None` if the vertex has more than `limit` edges.
    fn by_neighbour(
        &self,
        vertex: Key,
        direction: Direction,
        hop: &Hop,
        limit: usize,
    ) -> Result<Option<Vec<(Key, EdgeRef)>>> {
        let (mut edges, mut sorted) = (IncidentEdges::new(vertex, direction), Vec::new());
        while let Some(edge) = edges.next(&self.source, &hop.types)? {
            if sorted.len() == limit {
                return Ok(None);
            }
            sorted.push((edge.other_end(vertex), edge));
        }
        sorted.sort_unstable();
        Ok(Some(sorted))
    }
}
