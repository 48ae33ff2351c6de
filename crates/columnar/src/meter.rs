//! The meter for work on values, which passes a checkpoint now and then.

use std::cell::Cell;

use graph_model::{Checkpoint, Error, Result};
use graph_value::Meter;

pub(crate) struct Metered<'a> {
    limits: &'a dyn Checkpoint,
    units: Cell<usize>,
}

impl<'a> Metered<'a> {
    pub fn new(limits: &'a dyn Checkpoint) -> Self {
        let units = Cell::new(0);
        Self { limits, units }
    }
}

impl Meter for Metered<'_> {
    type Error = Error;

    #[inline]
    fn spend(&self, units: usize) -> Result<()> {
        const UNITS_PER_CHECKPOINT: usize = 1024;
        self.units.set(self.units.get().saturating_add(units));
        if self.units.get() < UNITS_PER_CHECKPOINT {
            return Ok(());
        }
        self.units.set(0);
        self.limits.checkpoint()
    }

    fn reserve(&self, bytes: usize) -> Result<()> {
        self.limits.admit(bytes)?;
        self.spend_bytes(bytes)
    }
}
