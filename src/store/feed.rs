//! The change feed: one row for each version of a graph.
//!
//! The newest row is the graph's version, so it is never pruned. It also says how far back the
//! feed can serve, which spares readers and writers a search through pruned rows.

use std::borrow::Cow;
use std::ffi::CStr;

use graph_model::change::{self, Version};
use graph_model::{ErrorKind, Result, Timestamp};

use super::graph::{Graph, GraphKey};
use crate::pg::datum::{Field, Value};
use crate::pg::modify::{DuplicateKey, TableWriter};
use crate::pg::scan::{Is, Order, Scan};
use crate::pg::snapshot::Snapshot;
use crate::pg::table::{Row, Table};
use crate::pg::transaction;
use crate::settings;

pub(super) const TABLE: &CStr = c"stored_feed";
pub(super) const BY_VERSION: &CStr = c"stored_feed_by_version";

const VERSION: usize = 1;
const COMMITTED_AT: usize = 2;
const OLDEST: usize = 3;
const LAST_BULK: usize = 4;
const CHANGES: usize = 5;

/// The most rows that one commit prunes, so that none holds the graph's lock for long.
const MAX_PRUNED: i64 = 1_000;

/// The feed's bounds, as its newest row records them.
#[derive(Debug, Clone, Copy)]
pub struct Head {
    pub version: Version,
    /// The first version that has not been pruned.
    pub oldest: Version,
    /// The last version that was a bulk write, or 0.
    pub last_bulk: Version,
}

impl Head {
    /// Whether the feed holds every change after `since`.
    pub fn serves(self, since: Version) -> bool {
        (Version(self.oldest.0 - 1).max(self.last_bulk)..=self.version).contains(&since)
    }

    fn read(scan: &mut Scan, graph: GraphKey) -> Self {
        let bounds = [
            (0, Is::Equal, graph.value()),
            (1, Is::AtLeast, Value::Int(0)),
        ];
        match scan.seek_in(Order::Descending, &bounds).next_row() {
            Some(row) => Self {
                version: Version(row.int(VERSION)),
                oldest: Version(row.int(OLDEST)),
                last_bulk: Version(row.int(LAST_BULK)),
            },
            None => Self {
                version: Version(0),
                oldest: Version(1),
                last_bulk: Version(0),
            },
        }
    }
}

/// One version. `changes` is in the form of [`change`], and `None` for a bulk write.
pub struct Entry<'a> {
    pub version: Version,
    pub changes: Option<Cow<'a, [u8]>>,
}

/// Whole versions, with their changes in stored form.
pub struct Page {
    pub versions: Vec<(Version, Vec<u8>)>,
    /// The version that a client holds once it has applied the page.
    pub reached: Version,
}

/// A graph's feed as one snapshot sees it.
pub struct Feed {
    graph: GraphKey,
    scan: Scan,
    pub head: Head,
}

impl Feed {
    pub fn open(graph: GraphKey, snapshot: &Snapshot) -> Result<Self> {
        let mut scan = Scan::new(&Table::for_reading(TABLE)?, BY_VERSION, snapshot)?;
        Ok(Self {
            graph,
            head: Head::read(&mut scan, graph),
            scan,
        })
    }

    /// `None` if the version has been pruned, or lies ahead.
    pub fn committed_at(&mut self, version: Version) -> Option<Timestamp> {
        self.scan.seek(&[
            (0, Is::Equal, self.graph.value()),
            (1, Is::Equal, Value::Int(version.0)),
        ]);
        Some(self.scan.next_row()?.get(COMMITTED_AT).timestamp())
    }

    /// Makes [`Self::next_entry`] start with the first version after `since`.
    pub fn seek_after(&mut self, since: Version) {
        self.scan.seek(&[
            (0, Is::Equal, self.graph.value()),
            (1, Is::Greater, Value::Int(since.0)),
        ]);
    }

    pub fn next_entry(&mut self) -> Option<Entry<'_>> {
        let row = self.scan.next_row()?;
        let changes = row.optional(CHANGES).map(Field::bytes);
        Some(Entry {
            version: Version(row.int(VERSION)),
            changes,
        })
    }

    /// The versions after `since` that fit in `max_rows` changes, and always the first of them.
    /// `None` if the feed cannot serve `since`.
    pub fn page(&mut self, since: Version, max_rows: usize) -> Result<Option<Page>> {
        if !self.head.serves(since) {
            return Ok(None);
        }
        let budget = settings::budget();
        let (mut page, mut rows) = (
            Page {
                versions: Vec::new(),
                reached: since,
            },
            0,
        );
        self.seek_after(since);
        while page.reached < self.head.version && rows < max_rows {
            budget.checkpoint()?;
            let next = Version(page.reached.0 + 1);
            let entry = self.next_entry().filter(|entry| entry.version == next);
            // A version that was deleted by hand must not pass for one without changes.
            let Some(changes) = entry.and_then(|entry| entry.changes) else {
                return Ok(None);
            };
            rows += change::decode_public(&changes)?.len();
            if rows > max_rows && !page.versions.is_empty() {
                break;
            }
            page.versions.push((next, changes.into_owned()));
            page.reached = next;
        }
        Ok(Some(page))
    }
}

/// Appends versions to the feed. The caller holds the commit lock of each graph that it appends to.
pub(super) struct Appender {
    scan: Scan,
    rows: TableWriter,
}

impl Appender {
    pub fn open() -> Result<Self> {
        let table = Table::for_writing(TABLE)?;
        let scan = Scan::new(&table, BY_VERSION, &Snapshot::instant())?;
        Ok(Self {
            scan,
            rows: TableWriter::new(&table),
        })
    }

    pub fn append(&mut self, graph: &Graph, changes: Option<&[u8]>) -> Result<Version> {
        let (head, now) = (Head::read(&mut self.scan, graph.key), transaction::now());
        let version = Version(head.version.0 + 1);
        let expiry = Timestamp(now.0.saturating_sub(graph.options.retention_microseconds()));
        // A graph that is younger than its retention has nothing to prune.
        let oldest = match graph.created_at > expiry {
            true => head.oldest,
            false => self.prune(graph.key, head.oldest, expiry),
        };
        let last_bulk = if changes.is_some() {
            head.last_bulk
        } else {
            version
        };
        let row = [
            graph.key.value(),
            Value::Int(version.0),
            Value::Timestamp(now),
            Value::Int(oldest.0),
            Value::Int(last_bulk.0),
            changes.map_or(Value::Null, Value::Bytes),
        ];
        self.rows
            .insert(&row)
            .map(|()| version)
            .map_err(|DuplicateKey| {
                ErrorKind::DataCorrupted
                    .error(format!("{} has version {} twice", graph.name, version.0))
            })
    }

    /// Deletes the versions from `oldest` on that have expired, and gives the first that is left.
    fn prune(&mut self, graph: GraphKey, oldest: Version, expiry: Timestamp) -> Version {
        self.scan.seek(&[
            (0, Is::Equal, graph.value()),
            (1, Is::AtLeast, Value::Int(oldest.0)),
        ]);
        let has_expired = |row: &Row<'_>| row.get(COMMITTED_AT).timestamp() <= expiry;
        let mut first_left = oldest;
        for _ in 0..MAX_PRUNED {
            let Some(row) = self.scan.next_row().filter(has_expired) else {
                break;
            };
            first_left = Version(row.int(VERSION) + 1);
            self.rows.delete(row.tid);
        }
        first_left
    }
}
