//! When to build: once the reads that the cache would have saved have cost as much as building it.
//!
//! The accumulated scan cost of a graph or a column is shared by all connections, in a slot of a small file. Slots
//! are written without a lock, and graphs may push each other out of one: that only makes a build
//! earlier or later. The build is done by a call that has its answer and whose own scans were not
//! negligible next to the size of the graph.
//!
//! Costs are counted in index entries. A graph's size is not known beforehand, so a build gives up
//! when it has read more elements than the accumulated cost, and the next one waits until twice as
//! much has accumulated.

use std::fs::File;
use std::hash::BuildHasher;
use std::io;
use std::os::unix::fs::FileExt;
use std::time::Instant;

use graph_columnar::ColumnName;
use rustc_hash::FxBuildHasher;

use super::build::{BuildError, BuildResult};
use super::files::{self, BuildLock};
use crate::pg::backend;
use crate::store::graph::GraphKey;

/// Scans of fewer index entries do not count toward a cache build.
const MIN_RECORDED_COST: i64 = 500;
/// What even the smallest build is taken to cost.
pub const MIN_BUILD_COST: i64 = 20_000;
/// A call runs a build only if that costs at most this many times the call's own scans.
const MAX_BUILD_COST_RATIO: i64 = 64;

/// What a cost is accumulated for: a graph's CSR snapshot, or one of its columns.
pub type Account<'a> = (GraphKey, Option<&'a ColumnName>);

/// When a build that a call runs by itself must end.
pub fn deadline() -> Option<Instant> {
    backend::time_left().map(|left| Instant::now() + left / 2)
}

/// Adds to an accumulated cost, and calls `build` if that is due. `build` gets the most elements that
/// it may read and when it must end. It gives what the next build will cost, and how many it read.
pub fn record_cost(
    account: Account<'_>,
    cost: i64,
    may_build: impl FnOnce() -> bool,
    build: impl FnOnce(&BuildLock, u64, Option<Instant>) -> (BuildResult<u64>, u64),
) {
    if cost >= MIN_RECORDED_COST {
        // Without the cost file there is no cache, and calls go on with index scans.
        let _ = try_record_cost(account, cost, may_build, build);
    }
}

fn try_record_cost(
    account: Account<'_>,
    cost: i64,
    may_build: impl FnOnce() -> bool,
    build: impl FnOnce(&BuildLock, u64, Option<Instant>) -> (BuildResult<u64>, u64),
) -> io::Result<()> {
    let mut costs = CostSlot::open(account)?;
    costs.accumulated = costs.accumulated.saturating_add(cost);
    let max_elements = costs
        .accumulated
        .min(cost.saturating_mul(MAX_BUILD_COST_RATIO));
    if max_elements < costs.build_cost.max(MIN_BUILD_COST) || !may_build() {
        // The estimated build cost is reset now and then, since the graph may have shrunk.
        if costs.accumulated / MAX_BUILD_COST_RATIO > costs.build_cost.max(MIN_BUILD_COST) {
            (costs.accumulated, costs.build_cost) = (0, 0);
        }
        return costs.save();
    }
    let Some(lock) = BuildLock::try_take() else {
        return costs.save();
    };
    // Saved first, so that a build that is cancelled is not tried again at once.
    let accumulated = std::mem::take(&mut costs.accumulated);
    costs.save()?;
    let (outcome, spent) = build(&lock, max_elements.unsigned_abs(), deadline());
    let spent = spent as i64;
    (costs.accumulated, costs.build_cost) = match outcome {
        Ok(build_cost) => (0, build_cost as i64),
        Err(BuildError::TooCostly) => (accumulated, 2 * spent),
        Err(_) => (-MAX_BUILD_COST_RATIO * spent, spent),
    };
    costs.save()
}

/// One account's slot in the cost file.
struct CostSlot {
    cost_file: File,
    offset: u64,
    owner: [i64; 2],
    accumulated: i64,
    /// What a build is believed to cost.
    build_cost: i64,
}

type SlotBytes = [[u8; 8]; 4];

impl CostSlot {
    fn open((graph, column): Account<'_>) -> io::Result<Self> {
        const SLOTS: u64 = 4096;
        let name = column.map_or(0, |name| FxBuildHasher.hash_one(name) << u32::BITS);
        let place = name | u64::from(backend::database());
        let (cost_file, owner) = (files::open_cost_file()?, [place as i64, graph.0]);
        let offset = FxBuildHasher.hash_one(owner) % SLOTS * size_of::<SlotBytes>() as u64;
        let mut slot = SlotBytes::default();
        // What lies past the end of the file stays zero.
        let _read = cost_file.read_at(slot.as_flattened_mut(), offset)?;
        let [place, key, accumulated, build_cost] = slot.map(i64::from_ne_bytes);
        let is_ours = [place, key] == owner;
        Ok(Self {
            cost_file,
            offset,
            owner,
            accumulated: if is_ours { accumulated } else { 0 },
            build_cost: if is_ours { build_cost } else { 0 },
        })
    }

    fn save(&self) -> io::Result<()> {
        let [place, key] = self.owner;
        let slot: SlotBytes = [place, key, self.accumulated, self.build_cost].map(i64::to_ne_bytes);
        self.cost_file
            .write_all_at(slot.as_flattened(), self.offset)
    }
}
