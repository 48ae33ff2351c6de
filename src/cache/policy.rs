//! When to build: once the reads that a snapshot would have saved have cost as much as building it.
//!
//! The debt is shared by all connections, in a slot of a small file. Slots are written without a
//! lock, and graphs may push each other out of one: that only moves a build in time. The build is
//! done by a call that has its answer and was itself not small beside the graph.
//!
//! ScanCost is counted in index entries. A graph's size is not known beforehand, so a build gives up
//! when it passes its allowance, and the next one waits for twice as much.

use std::fs::File;
use std::hash::BuildHasher;
use std::io;
use std::os::unix::fs::FileExt;
use std::time::Instant;

use graph_columnar::ScanCost;
use rustc_hash::FxBuildHasher;

use super::build::{Build, Outcome, Refusal};
use super::files::{self, BuildLock};
use crate::pg::backend;
use crate::store::graph::{Graph, GraphKey};
use crate::store::pending;
use crate::store::read::Reader;

/// Less work than this is not worth writing down.
const LEAST_WORK: i64 = 500;
/// What even the smallest build is taken to cost.
const LEAST_PRICE: i64 = 20_000;
/// A call waits for a build of at most this many times its own work.
const PATIENCE: i64 = 64;

const WORK_PER_WEIGHT: i64 = 8;
const WORK_PER_CHANGE: i64 = 4;

/// Books a call's work, and builds if that is due. `weight` is a property that the call had to
/// read from the table, and `changes` the number that it added to an overlay.
pub fn settle(
    graph: &Graph,
    reader: &Reader,
    work: ScanCost,
    changes: usize,
    weight: Option<&str>,
) {
    let weights = weight.map_or(0, |_| work.edge_props as i64 * WORK_PER_WEIGHT);
    let work = work.entries as i64 + weights + changes as i64 * WORK_PER_CHANGE;
    let may_build = || !pending::has_written(graph.key);
    book(graph.key, work, may_build, |lock, allowance, deadline| {
        let mut build = Build::new(graph, reader);
        (build.allowance, build.deadline) = (allowance, deadline);
        (build.run(lock, weight), build.elements())
    });
}

/// `build` gets the most elements that it may read and when it must end, and gives how many it read.
pub fn book(
    graph: GraphKey,
    work: i64,
    may_build: impl FnOnce() -> bool,
    build: impl FnOnce(&BuildLock, u64, Option<Instant>) -> (Outcome, u64),
) {
    if work >= LEAST_WORK {
        // Without the ledger there is no cache, and calls go on with index scans.
        let _ = try_book(graph, work, may_build, build);
    }
}

fn try_book(
    graph: GraphKey,
    work: i64,
    may_build: impl FnOnce() -> bool,
    build: impl FnOnce(&BuildLock, u64, Option<Instant>) -> (Outcome, u64),
) -> io::Result<()> {
    let mut account = Account::open(graph)?;
    account.debt = account.debt.saturating_add(work);
    let allowance = account.debt.min(work.saturating_mul(PATIENCE));
    if allowance < account.price.max(LEAST_PRICE) || !may_build() {
        // The price is forgotten now and then, since the graph may have shrunk.
        if account.debt / PATIENCE > account.price.max(LEAST_PRICE) {
            (account.debt, account.price) = (0, 0);
        }
        return account.save();
    }
    let Some(lock) = BuildLock::try_take() else {
        return account.save();
    };
    // Saved first, so that a build that is cancelled is not tried again at once.
    let debt = std::mem::take(&mut account.debt);
    account.save()?;
    let deadline = backend::time_left().map(|left| Instant::now() + left / 2);
    let (outcome, spent) = build(&lock, allowance.unsigned_abs(), deadline);
    let spent = spent as i64;
    (account.debt, account.price) = match outcome {
        Ok(header) => (0, (header.vertex_count() + header.edge_count()) as i64),
        Err(Refusal::TooCostly) => (debt, 2 * spent),
        Err(_) => (-PATIENCE * spent, spent),
    };
    account.save()
}

/// One graph's slot in the ledger.
struct Account {
    ledger: File,
    offset: u64,
    owner: [i64; 2],
    debt: i64,
    /// What a build is believed to cost.
    price: i64,
}

type Slot = [[u8; 8]; 4];

impl Account {
    fn open(graph: GraphKey) -> io::Result<Self> {
        const SLOTS: u64 = 4096;
        let (ledger, owner) = (files::open_ledger()?, [backend::database().into(), graph.0]);
        let offset = FxBuildHasher.hash_one(owner) % SLOTS * size_of::<Slot>() as u64;
        let mut slot = Slot::default();
        // What lies past the end of the file stays zero.
        let _read = ledger.read_at(slot.as_flattened_mut(), offset)?;
        let [database, key, debt, price] = slot.map(i64::from_ne_bytes);
        let is_ours = [database, key] == owner;
        Ok(Self {
            ledger,
            offset,
            owner,
            debt: if is_ours { debt } else { 0 },
            price: if is_ours { price } else { 0 },
        })
    }

    fn save(&self) -> io::Result<()> {
        let [database, key] = self.owner;
        let slot: Slot = [database, key, self.debt, self.price].map(i64::to_ne_bytes);
        self.ledger.write_all_at(slot.as_flattened(), self.offset)
    }
}
