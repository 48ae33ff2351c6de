//! Builds a graph's CSR snapshot from what a transaction's snapshot sees, which is exactly one
//! version.

use std::cell::Cell;
use std::fmt;
use std::time::Instant;

use graph_columnar::{CsrSnapshot, EncodedSnapshot, Header, Origin, SnapshotBuilder};
use graph_model::change::Version;
use graph_model::{Checkpoint, ElementRef, ErrorKind, Key, Label, Result};

use super::files::{self, BuildLock};
use crate::settings;
use crate::store::feed::Feed;
use crate::store::graph::Graph;
use crate::store::read::Reader;
use crate::store::{listing, pending};

/// The most properties that a CSR snapshot holds as weights. Each takes eight bytes an edge.
const MAX_WEIGHTS: usize = 4;

pub type BuildResult = std::result::Result<Header, BuildError>;

/// Why a graph was not cached.
#[derive(Debug)]
pub enum BuildError {
    Empty,
    OwnWrites,
    TooLarge,
    /// It would have cost more than was allowed.
    TooCostly,
    Failed(String),
}

impl fmt::Display for BuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Empty => "the graph is empty",
            Self::OwnWrites => "this transaction has uncommitted writes to the graph",
            Self::TooLarge => "the graph does not fit in graph.cache_size",
            Self::TooCostly => "the build would take too long",
            Self::Failed(cause) => cause,
        })
    }
}

impl From<graph_model::Error> for BuildError {
    fn from(error: graph_model::Error) -> Self {
        Self::Failed(error.to_string())
    }
}

impl From<std::io::Error> for BuildError {
    fn from(error: std::io::Error) -> Self {
        Self::Failed(format!("the cache's file cannot be written: {error}"))
    }
}

pub fn matches_graph(origin: Origin, graph: &Graph, reader: &Reader) -> bool {
    (origin.epoch, origin.storage) == (graph.epoch.as_u128(), reader.storage())
}

/// When a version was committed. `None` if the feed does not hold it.
pub fn commit_time(feed: &mut Feed, version: Version) -> Option<i64> {
    feed.committed_at(version).map(|time| time.0)
}

pub struct Build<'a> {
    graph: &'a Graph,
    reader: &'a Reader,
    /// The most elements to read.
    pub max_elements: u64,
    pub deadline: Option<Instant>,
    elements: Cell<u64>,
    failure: Cell<Option<BuildError>>,
}

impl<'a> Build<'a> {
    pub fn new(graph: &'a Graph, reader: &'a Reader) -> Self {
        Self {
            graph,
            reader,
            max_elements: u64::MAX,
            deadline: None,
            elements: Cell::new(0),
            failure: Cell::new(None),
        }
    }

    /// How many elements have been read.
    pub fn elements(&self) -> u64 {
        self.elements.get()
    }

    /// Makes sure that the graph's file is as new as the reader's snapshot, and holds `weight`.
    pub fn run(&self, lock: &BuildLock, weight: Option<&str>) -> BuildResult {
        let (graph, reader) = (self.graph, self.reader);
        if pending::has_written(graph.key) {
            return Err(BuildError::OwnWrites);
        }
        let mut feed = Feed::open(graph.key, &reader.snapshot)?;
        let version = feed.head.version;
        let origin = Origin {
            epoch: graph.epoch.as_u128(),
            storage: reader.storage(),
            version,
            commit_time: commit_time(&mut feed, version).ok_or(BuildError::Empty)?,
        };
        let old = files::open(graph.key).map(|(csr, _)| csr);
        let old = old.filter(|old| matches_graph(old.header().origin, graph, reader));
        let held = old.as_ref().and_then(|old| old.weight_names().ok());
        let mut weights = held.unwrap_or_default();
        let missing = weight.filter(|name| !weights.contains(name));
        if let Some(old) = &old
            && self.is_up_to_date(old, origin, missing.is_none())
        {
            return Ok(*old.header());
        }
        weights.splice(..0, missing);
        weights.truncate(MAX_WEIGHTS);
        let built = self.read(origin, &weights);
        let built = built.map_err(|error| self.failure.take().unwrap_or_else(|| error.into()))?;
        let header = built.header();
        // A parallel restore can show a graph's versions before its elements.
        if header.vertex_count() == 0 {
            return Err(BuildError::Empty);
        }
        if header.file_bytes() as u64 > settings::cache_bytes() {
            return Err(BuildError::TooLarge);
        }
        lock.publish(graph.key, &built)?;
        Ok(header)
    }

    /// Whether the existing file can stay. One that is newer than the reader's snapshot serves
    /// other transactions, and is never replaced.
    fn is_up_to_date(&self, old: &CsrSnapshot, wanted: Origin, has_weights: bool) -> bool {
        let origin = old.header().origin;
        (origin.version > wanted.version || (origin == wanted && has_weights))
            && old.verify(&|| self.reader.checkpoint()).is_ok()
    }

    fn read(&self, origin: Origin, weights: &[&str]) -> Result<EncodedSnapshot> {
        let (mut builder, mut vertices) = (SnapshotBuilder::new(weights), Vec::new());
        let budget = settings::budget();
        let checkpoint = || budget.checkpoint().and_then(|()| self.check_limits());
        let count = || {
            self.elements.set(self.elements() + 1);
            if self.elements().is_multiple_of(1024) {
                checkpoint()?;
            }
            Ok::<_, graph_model::Error>(())
        };
        self.reader.for_each_vertex(|key, id, labels| {
            count()?;
            vertices.push(key);
            builder.add_vertex(key, id, labels.iter().map(Label::as_str))
        })?;
        self.reader
            .for_each_outgoing(&vertices, !weights.is_empty(), |edge, label, props| {
                count()?;
                builder.add_edge(edge, label, props)
            })?;
        builder.finish(origin, &|| {
            budget.checkpoint().and_then(|()| self.check_time())
        })
    }

    fn check_limits(&self) -> Result<()> {
        const MIN_BYTES_PER_ELEMENT: u64 = 24;
        if self.elements() > self.max_elements {
            return self.abort(BuildError::TooCostly);
        }
        if self.elements() * MIN_BYTES_PER_ELEMENT > settings::cache_bytes() {
            return self.abort(BuildError::TooLarge);
        }
        self.check_time()
    }

    fn check_time(&self) -> Result<()> {
        if self
            .deadline
            .is_some_and(|deadline| Instant::now() > deadline)
        {
            return self.abort(BuildError::Failed("the statement is out of time".into()));
        }
        Ok(())
    }

    /// Records why the build stops, and returns an error that ends its scans.
    fn abort(&self, failure: BuildError) -> Result<()> {
        let error = ErrorKind::LimitExceeded.error(failure.to_string());
        self.failure.set(Some(failure));
        Err(error)
    }
}

/// Builds the graph's CSR snapshot now. It holds the default weight if the oldest edges have one.
pub fn warm(graph: &Graph, reader: &Reader, weight: &str) -> BuildResult {
    const SAMPLE: usize = 64;
    let mut is_weighted = false;
    for edge in listing::edges(reader, Key::START, SAMPLE)? {
        is_weighted |= reader.props(ElementRef::Edge(edge))?.get(weight).is_some();
    }
    files::apply_size_setting();
    Build::new(graph, reader).run(&BuildLock::take(), is_weighted.then_some(weight))
}
