//! When to build: once the reads that the cache would have saved have cost as much as building it.
//!
//! A graph's accumulated scan cost is shared by all connections, in a slot of a small file. Slots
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

use graph_columnar::ScanCost;
use rustc_hash::FxBuildHasher;

use super::build::{Build, BuildError, BuildResult};
use super::files::{self, BuildLock};
use crate::pg::backend;
use crate::store::graph::{Graph, GraphKey};
use crate::store::pending;
use crate::store::read::Reader;

/// Scans of fewer index entries do not count toward a cache build.
const MIN_RECORDED_COST: i64 = 500;
/// What even the smallest build is taken to cost.
const MIN_BUILD_COST: i64 = 20_000;
/// A call runs a build only if that costs at most this many times the call's own scans.
const MAX_BUILD_COST_RATIO: i64 = 64;

const COST_PER_WEIGHT: i64 = 8;
const COST_PER_CHANGE: i64 = 4;

/// Adds a call's scan cost to the graph's total, and builds the cache if that is due. `weight` is a
/// property that the call had to read from the table, and `changes` the number that it added to an
/// overlay.
pub fn record_scan_cost(
    graph: &Graph,
    reader: &Reader,
    cost: ScanCost,
    changes: usize,
    weight: Option<&str>,
) {
    let weights = weight.map_or(0, |_| cost.edge_props as i64 * COST_PER_WEIGHT);
    let cost = cost.entries as i64 + weights + changes as i64 * COST_PER_CHANGE;
    let may_build = || !pending::has_written(graph.key);
    record_cost(
        graph.key,
        cost,
        may_build,
        |lock, max_elements, deadline| {
            let mut build = Build::new(graph, reader);
            (build.max_elements, build.deadline) = (max_elements, deadline);
            (build.run(lock, weight), build.elements())
        },
    );
}

/// Adds to a graph's accumulated cost, and calls `build` if that is due. `build` gets the most
/// elements that it may read and when it must end, and gives how many it read.
pub fn record_cost(
    graph: GraphKey,
    cost: i64,
    may_build: impl FnOnce() -> bool,
    build: impl FnOnce(&BuildLock, u64, Option<Instant>) -> (BuildResult, u64),
) {
    if cost >= MIN_RECORDED_COST {
        // Without the cost file there is no cache, and calls go on with index scans.
        let _ = try_record_cost(graph, cost, may_build, build);
    }
}

fn try_record_cost(
    graph: GraphKey,
    cost: i64,
    may_build: impl FnOnce() -> bool,
    build: impl FnOnce(&BuildLock, u64, Option<Instant>) -> (BuildResult, u64),
) -> io::Result<()> {
    let mut costs = CostSlot::open(graph)?;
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
    let deadline = backend::time_left().map(|left| Instant::now() + left / 2);
    let (outcome, spent) = build(&lock, max_elements.unsigned_abs(), deadline);
    let spent = spent as i64;
    (costs.accumulated, costs.build_cost) = match outcome {
        Ok(header) => (0, (header.vertex_count() + header.edge_count()) as i64),
        Err(BuildError::TooCostly) => (accumulated, 2 * spent),
        Err(_) => (-MAX_BUILD_COST_RATIO * spent, spent),
    };
    costs.save()
}

/// One graph's slot in the cost file.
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
    fn open(graph: GraphKey) -> io::Result<Self> {
        const SLOTS: u64 = 4096;
        let (cost_file, owner) = (
            files::open_cost_file()?,
            [backend::database().into(), graph.0],
        );
        let offset = FxBuildHasher.hash_one(owner) % SLOTS * size_of::<SlotBytes>() as u64;
        let mut slot = SlotBytes::default();
        // What lies past the end of the file stays zero.
        let _read = cost_file.read_at(slot.as_flattened_mut(), offset)?;
        let [database, key, accumulated, build_cost] = slot.map(i64::from_ne_bytes);
        let is_ours = [database, key] == owner;
        Ok(Self {
            cost_file,
            offset,
            owner,
            accumulated: if is_ours { accumulated } else { 0 },
            build_cost: if is_ours { build_cost } else { 0 },
        })
    }

    fn save(&self) -> io::Result<()> {
        let [database, key] = self.owner;
        let slot: SlotBytes =
            [database, key, self.accumulated, self.build_cost].map(i64::to_ne_bytes);
        self.cost_file
            .write_all_at(slot.as_flattened(), self.offset)
    }
}
