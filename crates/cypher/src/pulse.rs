//! Spreads the graph's checkpoints over the work, so that a tight loop can afford to ask.

use std::cell::Cell;

use graph_model::GraphRead;

use crate::Result;

const UNITS_BETWEEN_CHECKS: usize = 256;

pub(crate) struct Pulse<'a> {
    graph: &'a dyn GraphRead,
    spent: Cell<usize>,
}

impl<'a> Pulse<'a> {
    pub fn new(graph: &'a dyn GraphRead) -> Self {
        let spent = Cell::new(0);
        Self { graph, spent }
    }

    #[inline]
    pub fn tick(&self) -> Result<()> {
        self.spend(1)
    }

    /// A unit is about the work of handling one small value.
    #[inline]
    pub fn spend(&self, units: usize) -> Result<()> {
        let spent = self.spent.get().saturating_add(units);
        if spent < UNITS_BETWEEN_CHECKS {
            self.spent.set(spent);
            return Ok(());
        }
        self.spent.set(0);
        Ok(self.graph.checkpoint()?)
    }
}
