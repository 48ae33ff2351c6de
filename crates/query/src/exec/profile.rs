//! Counts each operator's rows and time, for `PROFILE`.
//!
//! One operator is current at any moment, and the time until the next becomes current is its own.

use std::cell::{Cell, RefCell};
use std::time::Instant;

use rustc_hash::FxHashMap;

use crate::plan::Measured;
use crate::plan::steps::OperatorId;

/// What the driver tells of its work. It is compiled once for each observer, so [`Unobserved`]
/// costs nothing.
pub(crate) trait Observer {
    /// Makes an operator current, and returns the one that was.
    fn enter(&self, operator: OperatorId) -> OperatorId;

    fn count(&self, operator: OperatorId, rows: usize);
}

pub(super) struct Unobserved;

impl Observer for Unobserved {
    #[inline(always)]
    fn enter(&self, operator: OperatorId) -> OperatorId {
        operator
    }

    #[inline(always)]
    fn count(&self, _: OperatorId, _: usize) {}
}

pub struct Profile {
    /// The current operator, and since when it is.
    current: Cell<(OperatorId, Instant)>,
    measured: RefCell<FxHashMap<OperatorId, Measured>>,
}

impl Profile {
    pub fn start() -> Self {
        Self {
            current: Cell::new((OperatorId::Output, Instant::now())),
            measured: RefCell::default(),
        }
    }

    /// Stops the clock. `rows` is the number of the statement's results.
    pub fn finish(&self, rows: usize) -> FxHashMap<OperatorId, Measured> {
        self.enter(OperatorId::Output);
        self.count(OperatorId::Output, rows);
        self.measured.take()
    }
}

impl Observer for Profile {
    fn enter(&self, operator: OperatorId) -> OperatorId {
        let now = Instant::now();
        let (previous, since) = self.current.replace((operator, now));
        self.measured.borrow_mut().entry(previous).or_default().time += now - since;
        previous
    }

    fn count(&self, operator: OperatorId, rows: usize) {
        self.measured.borrow_mut().entry(operator).or_default().rows += rows as u64;
    }
}
