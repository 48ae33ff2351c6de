//! A partial order of joins: the moves that have been made, and the rows that they are expected to give.

use std::rc::Rc;

use super::pattern_group::MAX_ELEMENTS;
use super::query_graph::Mask;

/// What a row is taken to cost in all that follows, in nanoseconds.
const LATER_ROW: f64 = 25.0;

pub enum Move {
    /// Binds a node, by one of its accesses.
    Access(usize, usize),
    /// Binds a node by one or two links, and tests the inequalities that are given.
    Follow {
        node: usize,
        links: Vec<usize>,
        unequal: Mask,
    },
    /// Matches a link between bound nodes, from one of its ends.
    Close(usize, usize),
    Filter(usize),
    /// Counts the matches of some nodes by moves of their own.
    Count {
        part: Mask,
        moves: State,
        is_memoized: bool,
    },
    Merge,
}

pub struct Step {
    pub action: Move,
    /// The links that were matched before it.
    pub links: Mask,
    /// The rows after it.
    pub rows: f64,
    before: Option<Rc<Step>>,
}

#[derive(Clone)]
pub struct State {
    pub nodes: Mask,
    pub links: Mask,
    pub conditions: Mask,
    /// The links whose edges are listed in the rows, so that their ends come as often as they have edges.
    pub listed: Mask,
    /// The nodes that no two rows have the same of.
    pub key: Option<Mask>,
    /// How many distinct values each bound node has.
    pub distinct: [f32; MAX_ELEMENTS],
    pub rows: f64,
    pub cost: f64,
    pub last: Option<Rc<Step>>,
}

impl State {
    pub fn add(&mut self, action: Move, cost: f64, rows: f64) {
        (self.cost, self.rows) = (self.cost + cost, rows.clamp(1e-9, 1e18));
        self.last = Some(Rc::new(Step {
            action,
            links: self.links,
            rows: self.rows,
            before: self.last.take(),
        }));
    }

    pub fn score(&self) -> f64 {
        self.cost + self.rows * LATER_ROW
    }

    /// From first to last.
    pub fn steps(&self) -> Vec<&Step> {
        let steps = std::iter::successors(self.last.as_deref(), |step| step.before.as_deref());
        steps.collect::<Vec<_>>().into_iter().rev().collect()
    }
}
