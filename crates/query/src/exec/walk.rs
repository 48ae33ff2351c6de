//! Lists the paths of a repeated pattern, depth first, with a stack of its own.

use graph_model::{EdgeRef, Key};
use graph_value::{Meter, Path, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::context::ExecutionContext;
use super::expand::IncidentEdges;
use super::row::{LONG_PATH, Row};
use crate::Result;
use crate::logical::{Bounds, Mode, Repeat};
use crate::plan::steps::Walk;

/// Confines a walk to the paths of one length to one vertex.
pub struct LengthBound<'d> {
    pub length: usize,
    /// How far each vertex is from the end.
    pub distances: &'d FxHashMap<Key, usize>,
    /// Set when a path was given up only for being too long.
    pub cut: bool,
}

pub struct PathEnumerator<'p> {
    walk: &'p Walk,
    bounds: Bounds,
    /// The path so far, in the direction of travel. There is one more node than edges.
    nodes: Vec<Key>,
    pub edges: Vec<EdgeRef>,
    /// The edges that remain to be tried at each node of the path.
    choices: Vec<Option<IncidentEdges>>,
    /// The edges of the path, and the nodes if the mode forbids repeating them.
    used_edges: FxHashSet<Key>,
    used_nodes: FxHashSet<Key>,
    /// How many of `edges` have stayed since they were last written into the row as a trail.
    unchanged: usize,
}

impl Walk {
    /// Whether a result needs its edges, so that filters which have failed can be asked again.
    #[inline]
    pub fn needs_recheck(&self, context: &ExecutionContext<'_>) -> bool {
        context.has_deferred_error.get() && !self.repeat.filters.is_empty()
    }

    /// Writes a result, whose edges are in the direction of travel.
    #[inline]
    pub fn emit(&self, context: &ExecutionContext<'_>, end: Key, edges: &[EdgeRef], row: &mut Row) {
        row.set(self.spec.to, Value::Node(end));
        if self.lists || self.needs_recheck(context) {
            let mut items: Vec<Value> = edges.iter().copied().map(Value::Relationship).collect();
            if self.spec.reversed {
                items.reverse();
            }
            row.set(self.spec.slot, Value::list(items));
        }
    }
}

impl<'p> PathEnumerator<'p> {
    pub fn new(walk: &'p Walk, start: Key) -> Self {
        Self {
            walk,
            bounds: walk.repeat.bounds,
            unchanged: 0,
            nodes: vec![start],
            edges: Vec::new(),
            choices: Vec::new(),
            used_edges: FxHashSet::default(),
            used_nodes: FxHashSet::default(),
        }
    }

    /// Lists only the paths of so many repetitions, whatever the walk's own bounds.
    pub fn of_length(mut self, length: usize) -> Self {
        self.bounds = Bounds {
            min: length,
            max: Some(length),
        };
        self
    }

    pub fn advance(&mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<bool> {
        let spec = &self.walk.spec;
        let target = row.node(spec.to).filter(|_| spec.into);
        while let Some(end) = self.next(context, row, None)? {
            if target.is_none_or(|target| target == end) {
                self.emit(context, end, row)?;
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn emit(&mut self, context: &ExecutionContext<'_>, end: Key, row: &mut Row) -> Result<()> {
        let (walk, length) = (self.walk, self.edges.len());
        // A trail grows at its end, so it is in the direction of travel.
        let must_reverse = walk.spec.reversed && walk.is_order_read;
        if !walk.lists || length < LONG_PATH || must_reverse {
            walk.emit(context, end, &self.edges, row);
            return context
                .interrupts
                .spend(if walk.lists { length } else { 0 });
        }
        let kept = std::mem::replace(&mut self.unchanged, length);
        row.set(walk.spec.to, Value::Node(end));
        row.set_trail(walk.spec.slot, &self.edges, kept);
        context.interrupts.spend(length - kept)
    }

    /// Moves to the next path whose length is within the bounds, and returns its end.
    pub fn next(
        &mut self,
        context: &ExecutionContext<'_>,
        row: &mut Row,
        mut length_bound: Option<&mut LengthBound<'_>>,
    ) -> Result<Option<Key>> {
        let Repeat { hops, mode, .. } = &*self.walk.repeat;
        let (stride, bounds) = (hops.len().max(1), self.bounds);
        while let (Some(&at), Some(hop)) =
            (self.nodes.last(), self.walk.hop_after(self.edges.len()))
        {
            context.interrupts.tick()?;
            let length = self.edges.len();
            if self.choices.len() == length {
                let closed = *mode == Mode::Simple && length > 0 && self.nodes.first() == Some(&at);
                let goes_on = !closed && bounds.max.is_none_or(|max| length / stride < max);
                let direction = hop.direction_from(self.walk.spec.reversed);
                self.choices
                    .push(goes_on.then(|| IncidentEdges::new(at, direction)));
                if length.is_multiple_of(stride) && length / stride >= bounds.min {
                    return Ok(Some(at));
                }
            }
            let edge = match self.choices.last_mut() {
                Some(Some(edges)) => {
                    if context.source.batch_size > 1
                        && edges.fetch_next_page(&context.source, &hop.types)?
                    {
                        context.prefetch_walk(self.walk, at, edges.page(), length + 1)?;
                    }
                    edges.next(&context.source, &hop.types)?
                }
                _ => None,
            };
            match edge {
                Some(edge) => self.try_edge(context, row, edge, at, length_bound.as_deref_mut())?,
                None => {
                    self.choices.pop();
                    self.retreat();
                }
            }
        }
        Ok(None)
    }

    fn try_edge(
        &mut self,
        context: &ExecutionContext<'_>,
        row: &mut Row,
        edge: EdgeRef,
        at: Key,
        length_bound: Option<&mut LengthBound<'_>>,
    ) -> Result<()> {
        let (walk, next) = (self.walk, edge.other_end(at));
        let revisits = match walk.repeat.mode {
            Mode::Walk => false,
            Mode::Trail => self.used_edges.contains(&edge.key),
            Mode::Simple => self.used_edges.contains(&edge.key) || self.used_nodes.contains(&next),
            Mode::Acyclic => self.nodes.first() == Some(&next) || self.used_nodes.contains(&next),
        };
        if revisits || walk.spec.exclusion.excludes(edge, row) {
            return Ok(());
        }
        if let Some(length_bound) = length_bound {
            let Some(distance) = length_bound.distances.get(&next) else {
                return Ok(());
            };
            if self.edges.len() + 1 + distance > length_bound.length {
                length_bound.cut = true;
                return Ok(());
            }
        }
        self.edges.push(edge);
        self.nodes.push(next);
        self.used_edges.insert(edge.key);
        if matches!(walk.repeat.mode, Mode::Simple | Mode::Acyclic) {
            self.used_nodes.insert(next);
        }
        let (stride, length) = (walk.repeat.hops.len(), self.edges.len());
        let passes = context.guards_hold(walk, edge, row)?
            && (!length.is_multiple_of(stride) || {
                let (nodes, edges) = (
                    self.nodes.split_at(length - stride).1,
                    self.edges.split_at(length - stride).1,
                );
                context.repetition_may_hold(&walk.repeat, nodes, edges, walk.spec.reversed, row)?
            });
        if !passes {
            self.retreat();
        }
        Ok(())
    }

    fn retreat(&mut self) {
        if let (Some(node), Some(edge)) = (self.nodes.pop(), self.edges.pop()) {
            self.used_nodes.remove(&node);
            self.used_edges.remove(&edge.key);
            self.unchanged = self.unchanged.min(self.edges.len());
        }
    }
}

impl ExecutionContext<'_> {
    pub(super) fn guards_hold(&self, walk: &Walk, edge: EdgeRef, row: &mut Row) -> Result<bool> {
        for guard in &walk.guards {
            let (ends, itself) = (
                [edge.source, edge.target].map(Value::Node),
                [Value::Relationship(edge)],
            );
            for item in if guard.on_nodes { &ends[..] } else { &itself } {
                row.set(guard.item, item.clone());
                match self.truth(&guard.condition, row) {
                    Ok(truth) if truth != Some(guard.wanted) => return Ok(false),
                    Ok(_) => {}
                    // The condition that the guard came from raises it, if the path matches.
                    Err(error) => error.ignore_fault()?,
                }
            }
        }
        Ok(true)
    }

    /// Whether one repetition, given from right to left if `reversed`, may pass the filters.
    pub(super) fn repetition_may_hold(
        &self,
        repeat: &Repeat,
        nodes: &[Key],
        edges: &[EdgeRef],
        reversed: bool,
        row: &mut Row,
    ) -> Result<bool> {
        if repeat.filters.is_empty() {
            return Ok(true);
        }
        bind_repetition(repeat, nodes, edges, reversed, row);
        self.all_may_hold(&repeat.filters, row)
    }

    pub(super) fn repeats(&self, repeat: &Repeat, path: &Path, row: &mut Row) -> Result<bool> {
        let (nodes, stride) = (path.nodes().collect::<Vec<_>>(), repeat.hops.len().max(1));
        for (nodes, edges) in nodes
            .windows(stride + 1)
            .step_by(stride)
            .zip(path.edges.chunks(stride))
        {
            bind_repetition(repeat, nodes, edges, false, row);
            if !self.all_hold(&repeat.filters, row)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

fn bind_repetition(
    repeat: &Repeat,
    nodes: &[Key],
    edges: &[EdgeRef],
    reversed: bool,
    row: &mut Row,
) {
    fn bind(
        slots: &[usize],
        values: impl DoubleEndedIterator<Item = Value>,
        reversed: bool,
        row: &mut Row,
    ) {
        let set = |(slot, value): (&usize, Value)| row.set(*slot, value);
        if reversed {
            slots.iter().zip(values.rev()).for_each(set);
        } else {
            slots.iter().zip(values).for_each(set);
        }
    }
    let (nodes, edges) = (nodes.iter().copied(), edges.iter().copied());
    bind(&repeat.nodes, nodes.map(Value::Node), reversed, row);
    bind(&repeat.edges, edges.map(Value::Relationship), reversed, row);
}
