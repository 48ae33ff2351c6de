//! Counts the work of long loops over values, so that they can be cancelled.

use std::convert::Infallible;

/// How many bytes read or written count as one unit of work.
pub const BYTES_PER_UNIT: usize = 64;

/// Counts work, and may stop it with an error of its own.
pub trait Meter {
    type Error;

    /// Counts units of work. A unit is about the work of handling one small value.
    fn spend(&self, units: usize) -> Result<(), Self::Error>;

    /// Checks that this many bytes may be allocated at once, and counts the work of filling them.
    fn reserve(&self, bytes: usize) -> Result<(), Self::Error>;

    #[inline]
    fn tick(&self) -> Result<(), Self::Error> {
        self.spend(1)
    }

    /// Counts one step that reads or writes this many bytes.
    #[inline]
    fn spend_bytes(&self, bytes: usize) -> Result<(), Self::Error> {
        self.spend(1 + bytes / BYTES_PER_UNIT)
    }
}

/// The meter that never stops work, for values that are known to be small.
pub struct Unmetered;

impl Meter for Unmetered {
    type Error = Infallible;

    #[inline]
    fn spend(&self, _: usize) -> Result<(), Infallible> {
        Ok(())
    }

    #[inline]
    fn reserve(&self, _: usize) -> Result<(), Infallible> {
        Ok(())
    }
}
