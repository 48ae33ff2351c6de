//! Counts work, and passes a checkpoint only once in a while, so that a tight loop can afford to ask.

use std::cell::Cell;

use graph_jsonb::{Jsonb, ToJsonb};
use graph_model::Checkpoint;
use graph_value::{BYTES_PER_UNIT, Meter};

use crate::{Error, Result};

const UNITS_BETWEEN_CHECKS: usize = 256;

pub struct InterruptCheck<'a> {
    limits: &'a dyn Checkpoint,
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
            self.limits.admit(bytes)?;
        }
        self.spend_bytes(bytes)
    }
}

impl<'a> InterruptCheck<'a> {
    pub fn new(limits: &'a dyn Checkpoint) -> Self {
        let spent = Cell::new(0);
        Self { limits, spent }
    }

    pub fn checkpoint(&self) -> Result<()> {
        self.spent.set(0);
        Ok(self.limits.checkpoint()?)
    }

    /// Values that share their parts can be far larger as a document than they are in memory.
    pub fn serialize(&self, value: &impl ToJsonb) -> Result<Jsonb> {
        Jsonb::with_checkpoints(value, &|| self.checkpoint())
    }
}
