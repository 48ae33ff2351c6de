//! Spreads the graph's checkpoints over the work, so that a tight loop can afford to ask.

use std::cell::Cell;

use graph_jsonb::{Jsonb, ToJsonb};
use graph_model::GraphRead;
use graph_value::{BYTES_PER_UNIT, Meter};

use crate::{Error, Result};

const UNITS_BETWEEN_CHECKS: usize = 256;

pub struct InterruptCheck<'a> {
    graph: &'a dyn GraphRead,
    spent: Cell<usize>,
}

impl Meter for InterruptCheck<'_> {
    type Error = Error;

    #[inline]
    fn spend(&self, units: usize) -> Result<()> {
        let spent = self.spent.get().saturating_add(units);
        if spent < UNITS_BETWEEN_CHECKS {
            self.spent.set(spent);
            return Ok(());
        }
        self.checkpoint()
    }

    /// Small amounts are left to the checkpoints.
    #[inline]
    fn reserve(&self, bytes: usize) -> Result<()> {
        if bytes >= UNITS_BETWEEN_CHECKS * BYTES_PER_UNIT {
            self.graph.admit(bytes)?;
        }
        self.spend_bytes(bytes)
    }
}

impl<'a> InterruptCheck<'a> {
    pub fn new(graph: &'a dyn GraphRead) -> Self {
        let spent = Cell::new(0);
        Self { graph, spent }
    }

    pub fn checkpoint(&self) -> Result<()> {
        self.spent.set(0);
        Ok(self.graph.checkpoint()?)
    }

    /// Values that share their parts can be far larger as a document than they are in memory.
    pub fn serialize(&self, value: &impl ToJsonb) -> Result<Jsonb> {
        Jsonb::with_checkpoints(value, &|| self.checkpoint())
    }
}
