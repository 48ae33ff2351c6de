//! Spreads the graph's checkpoints over the work, so that a tight loop can afford to ask.

use std::cell::Cell;
use std::convert::Infallible;

use graph_jsonb::{Jsonb, ToJsonb};
use graph_model::GraphRead;

use crate::{Error, Result};

const UNITS_BETWEEN_CHECKS: usize = 256;
const BYTES_PER_UNIT: usize = 64;

/// Counts work, and may stop it. Code that must also serve `Ord` or `Hash` is generic over this.
pub(crate) trait Meter {
    type Error;

    /// Counts one step that reads or writes this many bytes.
    fn spend_bytes(&self, bytes: usize) -> std::result::Result<(), Self::Error>;
}

/// For values that are known to be small.
pub(crate) struct Unmetered;

impl Meter for Unmetered {
    type Error = Infallible;

    #[inline]
    fn spend_bytes(&self, _: usize) -> std::result::Result<(), Infallible> {
        Ok(())
    }
}

pub(crate) struct Pulse<'a> {
    graph: &'a dyn GraphRead,
    spent: Cell<usize>,
}

impl Meter for Pulse<'_> {
    type Error = Error;

    #[inline]
    fn spend_bytes(&self, bytes: usize) -> Result<()> {
        self.spend(1 + bytes / BYTES_PER_UNIT)
    }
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
        self.checkpoint()
    }

    pub fn checkpoint(&self) -> Result<()> {
        self.spent.set(0);
        Ok(self.graph.checkpoint()?)
    }

    /// Asks before this many bytes are allocated at once. Small amounts are left to the checkpoints.
    #[inline]
    pub fn reserve(&self, bytes: usize) -> Result<()> {
        if bytes >= UNITS_BETWEEN_CHECKS * BYTES_PER_UNIT {
            self.graph.admit(bytes)?;
        }
        self.spend_bytes(bytes)
    }

    /// Values that share their parts can be far larger as a document than they are in memory.
    pub fn serialize(&self, value: &impl ToJsonb) -> Result<Jsonb> {
        Jsonb::with_checkpoints(value, &|| self.checkpoint())
    }
}
