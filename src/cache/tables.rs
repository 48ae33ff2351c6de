//! The cache of the table graph.
//!
//! A snapshot keeps the tags of the feed's rows that its snapshot saw. It serves a snapshot that sees
//! all of those, and no other fresh start: the rest of the rows say what is stale, and that is read
//! from the tables. It is never used by a caller from whom any row or column is hidden, nor by a
//! transaction that has written to the tables, whose triggers may not have fired yet.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Instant;

use crate::tables::dense::{Choice, Staleness, TableSnapshot, TableView, build_snapshot};
use graph_columnar::{Header, Origin};
use graph_model::change::Version;
use graph_model::source::PropertyKeys;
use graph_model::{ErrorKind, Result};
use rustc_hash::FxHashSet;

use super::build::{Outcome, Refusal};
use super::files::{self, BuildLock, Fingerprint};
use super::policy;
use crate::pg::relation::{Lock, Relation};
use crate::pg::snapshot::Snapshot;
use crate::pg::{backend, transaction};
use crate::settings;
use crate::store::graph::GraphKey;
use crate::tables::{Reader, Schema, TableSource, Tenant, feed, status};

/// No stored graph has this key.
const KEY: GraphKey = GraphKey(0);

/// What is stale is held in private memory. Past this much of the feed, a new image is due.
const MAX_APPLIED_BYTES: usize = 16 << 20;

struct Mapped {
    file: Fingerprint,
    image: Rc<TableSnapshot>,
    staleness: Rc<Staleness>,
    /// The tags of the feed's rows that `staleness` holds.
    applied: FxHashSet<u128>,
    applied_bytes: usize,
    touched: Option<Instant>,
}

thread_local! {
    /// It is taken out while it is brought up to date, so an error leaves none half done.
    static MAPPED: RefCell<Option<Mapped>> = const { RefCell::new(None) };
}

/// Runs `job` on the graph that `reader` reads. If the cache turns out to be damaged, `job` runs a
/// second time without it.
pub fn walk<T>(
    reader: &Reader,
    choice: Choice<'_>,
    mut job: impl FnMut(&mut TableView<'_>) -> Result<T>,
) -> Result<T> {
    let keys = PropertyKeys::ALL;
    let source = TableSource::new(reader, &keys);
    let mut run = |cache: Option<(&TableSnapshot, &Staleness)>| {
        let sheet = cache.map(|(snapshot, _)| snapshot.sheet()).transpose()?;
        let mut view = source.dense_view(choice, sheet.as_ref().zip(cache.map(|at| at.1)))?;
        Ok::<_, graph_model::Error>((job(&mut view)?, view.work()))
    };
    let schema = &reader.schema;
    if !status::is_watched(schema) || obstacle(schema).is_some() {
        MAPPED.with_borrow_mut(|mapped| mapped.take_if(|at| !at.is_current()));
        return Ok(run(None)?.0);
    }
    let (answer, work) = match lease(schema)? {
        None => run(None)?,
        Some((image, staleness)) => match run(Some((&image, &staleness))) {
            Err(error) if error.kind() == ErrorKind::DataCorrupted => {
                forget();
                run(None)?
            }
            outcome => outcome?,
        },
    };
    policy::book(
        KEY,
        work as i64,
        || true,
        |lock, allowance, deadline| {
            let size: u64 = schema.tables.iter().map(|at| at.estimated_rows).sum();
            match size > allowance {
                true => (Err(Refusal::TooCostly), size / 2),
                false => (build(lock, deadline), size),
            }
        },
    );
    Ok(answer)
}

/// Why this call cannot use the cache.
pub fn obstacle(schema: &Schema) -> Option<String> {
    obstacle_to_building(schema).or_else(|| {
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

fn obstacle_to_building(schema: &Schema) -> Option<String> {
    files::follow_size_setting();
    status::cache_obstacle(schema).or_else(|| {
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

/// The header of the image that this call would use. It needs no [`obstacle`].
pub fn current(schema: &Schema) -> Result<Option<Header>> {
    Ok(lease(schema)?.map(|(image, _)| *image.image.header()))
}

/// Makes a snapshot of the tables as they are now, with this transaction's writes.
pub fn warm() -> Outcome {
    for relation in relations_to_read(&*Schema::required()?) {
        relation.lock(Lock::Reading);
    }
    build(&BuildLock::take(), None)
}

fn relations_to_read(schema: &Schema) -> impl Iterator<Item = Relation> {
    schema.members().flat_map(|member| member.with_indexes())
}

pub fn forget() {
    MAPPED.set(None);
    files::remove(KEY);
}

fn origin(schema: &Schema) -> Result<Origin> {
    Ok(Origin {
        epoch: schema.fingerprint,
        storage: feed::storage()?,
        version: Version(0),
        stamp: 0,
    })
}

fn build(lock: &BuildLock, deadline: Option<Instant>) -> Outcome {
    // It must not wait: the holder of a table or an index may be waiting for the right to build.
    let known = Schema::required()?;
    let is_locked = relations_to_read(&known).all(|at| at.try_lock(Lock::Reading));
    let schema = Schema::required()?;
    if !is_locked || schema.fingerprint != known.fingerprint {
        return Err(Refusal::Failed("a table is being altered".to_owned()));
    }
    if let Some(obstacle) = obstacle_to_building(&schema) {
        return Err(Refusal::Failed(obstacle));
    }
    // An older snapshot could be from before the triggers, or from before a TRUNCATE.
    let (snapshot, origin) = (Snapshot::latest(), origin(&schema)?);
    let tags = feed::tags_for_image(&snapshot)?;
    let mut reader = Reader::new(schema, Tenant::ALL, snapshot);
    reader.deadline = deadline;
    let built = build_snapshot(&reader, origin, &tags)?;
    if built.header().file_bytes() as u64 > settings::cache_bytes() {
        return Err(Refusal::TooLarge);
    }
    lock.publish(KEY, &built)?;
    Ok(built.header())
}

fn lease(schema: &Schema) -> Result<Option<(Rc<TableSnapshot>, Rc<Staleness>)>> {
    let Some(mut mapped) = MAPPED
        .take()
        .filter(Mapped::is_current)
        .or_else(Mapped::open)
    else {
        return Ok(None);
    };
    let lease = match mapped.catch_up(schema) {
        Err(error) if error.kind() == ErrorKind::DataCorrupted => {
            forget();
            return Ok(None);
        }
        serves => serves?.then(|| (Rc::clone(&mapped.image), Rc::clone(&mapped.staleness))),
    };
    if lease.is_some() {
        files::note_use(KEY, &mut mapped.touched);
    }
    MAPPED.set(Some(mapped));
    Ok(lease)
}

impl Mapped {
    fn open() -> Option<Self> {
        let (image, file) = files::open(KEY)?;
        let (image, staleness) = TableSnapshot::open(image).inspect_err(|_| forget()).ok()?;
        Some(Self {
            file,
            image: Rc::new(image),
            staleness: Rc::new(staleness),
            applied: FxHashSet::default(),
            applied_bytes: 0,
            touched: None,
        })
    }

    fn is_current(&self) -> bool {
        files::fingerprint(KEY) == Some(self.file) && !self.image.image.is_damaged()
    }

    /// Whether the image serves the statement's snapshot.
    fn catch_up(&mut self, schema: &Schema) -> Result<bool> {
        if self.image.image.header().origin != origin(schema)? {
            return Ok(false);
        }
        let (mut shared, budget) = (0, settings::budget());
        let is_whole = feed::read(&Snapshot::statement(), |row| {
            if self.image.tags.contains(&row.tag()) {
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
                Rc::make_mut(&mut self.staleness).add(&self.image, &entries)?;
                self.applied.insert(row.tag());
                self.applied_bytes += bytes.as_deref().map_or(0, <[u8]>::len);
            }
            Ok(true)
        })?;
        Ok(is_whole && shared == self.image.tags.len())
    }
}
