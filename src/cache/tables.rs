//! The cache of the table graph.
//!
//! A CSR snapshot keeps the tags of the feed's rows that its build saw. It serves a transaction
//! that sees all of those, and no other reset marker: the rest of the rows say what is stale, and
//! that is read from the tables. It is never used by a caller from whom any row or column is
//! hidden, nor by a transaction that has written to the tables, whose triggers may not have fired
//! yet.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Instant;

use graph_columnar::{Header, Origin};
use graph_model::change::Version;
use graph_model::source::PropertyKeys;
use graph_model::{ErrorKind, Result};
use rustc_hash::FxHashSet;

use super::build::{BuildError, BuildResult, elements};
use super::files::{self, BuildLock, FileName, Fingerprint};
use super::policy;
use crate::pg::relation::{Lock, Relation};
use crate::pg::snapshot::Snapshot;
use crate::pg::{backend, transaction};
use crate::settings;
use crate::store::graph::GraphKey;
use crate::tables::dense::{Staleness, TableSnapshot, TableView, ViewOptions, build_snapshot};
use crate::tables::{Reader, Schema, TableSource, Tenant, feed, status};

/// No stored graph has this key.
const KEY: GraphKey = GraphKey(0);

/// The set of stale nodes is held in private memory. Past this much of the feed, a new CSR snapshot
/// is due.
const MAX_APPLIED_BYTES: usize = 16 << 20;

struct MappedCache {
    file: Fingerprint,
    cached: Rc<TableSnapshot>,
    staleness: Rc<Staleness>,
    /// The tags of the feed's rows that `staleness` holds.
    applied: FxHashSet<u128>,
    applied_bytes: usize,
    touched: Option<Instant>,
}

thread_local! {
    /// The entry is taken out while it is updated, so an error cannot leave it half updated.
    static MAPPED: RefCell<Option<MappedCache>> = const { RefCell::new(None) };
}

/// Runs `job` on the graph that `reader` reads. If the cache turns out to be damaged, `job` runs a
/// second time without it.
pub fn with_dense_view<T>(
    reader: &Reader,
    options: ViewOptions<'_>,
    mut job: impl FnMut(&mut TableView<'_>) -> Result<T>,
) -> Result<T> {
    let keys = PropertyKeys::ALL;
    let source = TableSource::new(reader, &keys);
    let mut run = |cache: Option<(&TableSnapshot, &Staleness)>| {
        let columns = cache
            .map(|(snapshot, _)| snapshot.open_columns())
            .transpose()?;
        let mut view = source.dense_view(options, columns.as_ref().zip(cache.map(|at| at.1)))?;
        Ok::<_, graph_model::Error>((job(&mut view)?, view.work()))
    };
    let schema = &reader.schema;
    if !status::is_watched(schema) || bypass_reason(schema).is_some() {
        MAPPED.with_borrow_mut(|mapped| mapped.take_if(|at| !at.is_current()));
        return Ok(run(None)?.0);
    }
    let (answer, work) = match acquire(schema)? {
        None => run(None)?,
        Some((cached, staleness)) => match run(Some((&cached, &staleness))) {
            Err(error) if error.kind() == ErrorKind::DataCorrupted => {
                invalidate();
                run(None)?
            }
            outcome => outcome?,
        },
    };
    policy::record_cost(
        (KEY, None),
        work as i64,
        || true,
        |lock, max_elements, deadline| {
            let size: u64 = schema.tables.iter().map(|at| at.estimated_rows).sum();
            match size > max_elements {
                true => (Err(BuildError::TooCostly), size / 2),
                false => (build(lock, deadline).map(|built| elements(&built)), size),
            }
        },
    );
    Ok(answer)
}

/// Why this call cannot use the cache.
pub fn bypass_reason(schema: &Schema) -> Option<String> {
    unbuildable_reason(schema).or_else(|| {
        let has_written = || {
            schema
                .members()
                .any(|at| at.relation().is_locked(Lock::Writing))
        };
        Some(
            match () {
                // Only the tables' own predicate locks give the right conflicts.
                () if transaction::is_serializable() => "the transaction is SERIALIZABLE",
                // A worker does not know its leader's writes, and a build needs a new snapshot.
                () if backend::is_in_parallel_query() => "the call is part of a parallel query",
                () if transaction::has_written() && has_written() => {
                    "this transaction has written to the tables"
                }
                () => return None,
            }
            .to_owned(),
        )
    })
}

fn unbuildable_reason(schema: &Schema) -> Option<String> {
    files::apply_size_setting();
    status::cache_disabled_reason(schema).or_else(|| {
        if !settings::cache_is_on() || settings::cache_bytes() == 0 {
            return Some("graph.cache is off, or graph.cache_size is 0".to_owned());
        }
        let table = schema
            .tables
            .iter()
            .find(|at| !at.relation().is_fully_visible())?;
        Some(format!(
            "grants or row security hide something of {} from this role",
            table.sql
        ))
    })
}

/// The header of the CSR snapshot that this call would use. The caller has checked that there is no
/// [`bypass_reason`].
pub fn current(schema: &Schema) -> Result<Option<Header>> {
    Ok(acquire(schema)?.map(|(cached, _)| *cached.csr.header()))
}

/// Builds a CSR snapshot of the tables as they are now, with this transaction's writes.
pub fn warm() -> BuildResult<Header> {
    for relation in relations_to_read(&*Schema::required()?) {
        relation.lock(Lock::Reading);
    }
    build(&BuildLock::take(), None)
}

fn relations_to_read(schema: &Schema) -> impl Iterator<Item = Relation> {
    schema.members().flat_map(|member| member.with_indexes())
}

pub fn invalidate() {
    MAPPED.set(None);
    files::remove(KEY);
}

fn origin(schema: &Schema) -> Result<Origin> {
    Ok(Origin {
        epoch: schema.fingerprint,
        storage: feed::storage()?,
        version: Version(0),
        commit_time: 0,
    })
}

fn build(lock: &BuildLock, deadline: Option<Instant>) -> BuildResult<Header> {
    // A build must not wait for a table or an index: its holder may be waiting for the build lock.
    let before = Schema::required()?;
    let is_locked = relations_to_read(&before).all(|at| at.try_lock(Lock::Reading));
    let schema = Schema::required()?;
    if !is_locked || schema.fingerprint != before.fingerprint {
        return Err(BuildError::Failed("a table is being altered".to_owned()));
    }
    if let Some(reason) = unbuildable_reason(&schema) {
        return Err(BuildError::Failed(reason));
    }
    // An older snapshot could be from before the triggers, or from before a TRUNCATE.
    let (snapshot, origin) = (Snapshot::latest(), origin(&schema)?);
    let tags = feed::tags_for_build(&snapshot)?;
    let mut reader = Reader::new(schema, Tenant::ALL, snapshot);
    reader.deadline = deadline;
    let built = build_snapshot(&reader, origin, &tags)?;
    if built.header().file_bytes() as u64 > settings::cache_bytes() {
        return Err(BuildError::TooLarge);
    }
    lock.publish_snapshot(KEY, &built)?;
    Ok(built.header())
}

fn acquire(schema: &Schema) -> Result<Option<(Rc<TableSnapshot>, Rc<Staleness>)>> {
    let Some(mut mapped) = MAPPED
        .take()
        .filter(MappedCache::is_current)
        .or_else(MappedCache::open)
    else {
        return Ok(None);
    };
    let handle = match mapped.apply_feed(schema) {
        Err(error) if error.kind() == ErrorKind::DataCorrupted => {
            invalidate();
            return Ok(None);
        }
        serves => serves?.then(|| (Rc::clone(&mapped.cached), Rc::clone(&mapped.staleness))),
    };
    if handle.is_some() {
        FileName::snapshot(KEY).note_use(&mut mapped.touched);
    }
    MAPPED.set(Some(mapped));
    Ok(handle)
}

impl MappedCache {
    fn open() -> Option<Self> {
        let (cached, file) = files::open(KEY)?;
        let (cached, staleness) = TableSnapshot::open(cached)
            .inspect_err(|_| invalidate())
            .ok()?;
        Some(Self {
            file,
            cached: Rc::new(cached),
            staleness: Rc::new(staleness),
            applied: FxHashSet::default(),
            applied_bytes: 0,
            touched: None,
        })
    }

    fn is_current(&self) -> bool {
        FileName::snapshot(KEY).fingerprint() == Some(self.file) && !self.cached.csr.is_damaged()
    }

    /// Whether the CSR snapshot serves the statement's snapshot.
    fn apply_feed(&mut self, schema: &Schema) -> Result<bool> {
        if self.cached.csr.header().origin != origin(schema)? {
            return Ok(false);
        }
        let (mut shared, budget) = (0, settings::budget());
        let is_whole = feed::read(&Snapshot::statement(), |row| {
            if self.cached.tags.contains(&row.tag()) {
                shared += 1;
            } else if !self.applied.contains(&row.tag()) {
                if self.applied_bytes > MAX_APPLIED_BYTES || budget.checkpoint().is_err() {
                    return Ok(false);
                }
                let bytes = row.entries();
                let Some(entries) = bytes.as_deref().and_then(feed::decode) else {
                    return Ok(false);
                };
                let place = |(nodes, stale, id)| Some((schema.position_of_key(nodes)?, stale, id));
                let entries = Vec::from_iter(entries.into_iter().filter_map(place));
                Rc::make_mut(&mut self.staleness).add(&self.cached, &entries)?;
                self.applied.insert(row.tag());
                self.applied_bytes += bytes.as_deref().map_or(0, <[u8]>::len);
            }
            Ok(true)
        })?;
        Ok(is_whole && shared == self.cached.tags.len())
    }
}
