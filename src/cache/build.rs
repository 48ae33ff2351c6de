//! Builds a graph's image from what a snapshot sees, which is exactly one version.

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

/// The most properties that a snapshot holds as weights. Each takes eight bytes an edge.
const MAX_WEIGHTS: usize = 4;

pub type Outcome = std::result::Result<Header, Refusal>;

/// Why a graph was not cached.
#[derive(Debug)]
pub enum Refusal {
    Empty,
    OwnWrites,
    TooLarge,
    /// It would have cost more than was allowed.
    TooCostly,
    Failed(String),
}

impl fmt::Display for Refusal {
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

impl From<graph_model::Error> for Refusal {
    fn from(error: graph_model::Error) -> Self {
        Self::Failed(error.to_string())
    }
}

impl From<std::io::Error> for Refusal {
    fn from(error: std::io::Error) -> Self {
        Self::Failed(format!("the cache's file cannot be written: {error}"))
    }
}

pub fn is_of(origin: Origin, graph: &Graph, reader: &Reader) -> bool {
    (origin.epoch, origin.storage) == (graph.epoch.as_u128(), reader.storage())
}

/// `None` if the feed does not hold the version.
pub fn stamp(feed: &mut Feed, version: Version) -> Option<i64> {
    feed.committed_at(version).map(|time| time.0)
}

pub struct Build<'a> {
    graph: &'a Graph,
    reader: &'a Reader,
    /// The most elements to read.
    pub allowance: u64,
    pub deadline: Option<Instant>,
    elements: Cell<u64>,
    refusal: Cell<Option<Refusal>>,
}

impl<'a> Build<'a> {
    pub fn new(graph: &'a Graph, reader: &'a Reader) -> Self {
        Self {
            graph,
            reader,
            allowance: u64::MAX,
            deadline: None,
            elements: Cell::new(0),
            refusal: Cell::new(None),
        }
    }

    /// How many elements have been read.
    pub fn elements(&self) -> u64 {
        self.elements.get()
    }

    /// Makes sure that the graph's file is as new as the snapshot, and holds `weight`.
    pub fn run(&self, lock: &BuildLock, weight: Option<&str>) -> Outcome {
        let (graph, reader) = (self.graph, self.reader);
        if pending::has_written(graph.key) {
            return Err(Refusal::OwnWrites);
        }
        let mut feed = Feed::open(graph.key, &reader.snapshot)?;
        let version = feed.head.version;
        let origin = Origin {
            epoch: graph.epoch.as_u128(),
            storage: reader.storage(),
            version,
            stamp: stamp(&mut feed, version).ok_or(Refusal::Empty)?,
        };
        let old = files::open(graph.key).map(|(image, _)| image);
        let old = old.filter(|old| is_of(old.header().origin, graph, reader));
        let held = old.as_ref().and_then(|old| old.weight_names().ok());
        let mut weights = held.unwrap_or_default();
        let missing = weight.filter(|name| !weights.contains(name));
        if let Some(old) = &old
            && self.suffices(old, origin, missing.is_none())
        {
            return Ok(*old.header());
        }
        weights.splice(..0, missing);
        weights.truncate(MAX_WEIGHTS);
        let built = self.read(origin, &weights);
        let built = built.map_err(|error| self.refusal.take().unwrap_or_else(|| error.into()))?;
        let header = built.header();
        // A parallel restore can show a graph's versions before its elements.
        if header.vertex_count() == 0 {
            return Err(Refusal::Empty);
        }
        if header.file_bytes() as u64 > settings::cache_bytes() {
            return Err(Refusal::TooLarge);
        }
        lock.publish(graph.key, &built)?;
        Ok(header)
    }

    /// A snapshot that is newer than the snapshot serves others, and is never replaced.
    fn suffices(&self, old: &CsrSnapshot, wanted: Origin, has_weights: bool) -> bool {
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
        const LEAST_BYTES_EACH: u64 = 24;
        if self.elements() > self.allowance {
            return self.refuse(Refusal::TooCostly);
        }
        if self.elements() * LEAST_BYTES_EACH > settings::cache_bytes() {
            return self.refuse(Refusal::TooLarge);
        }
        self.check_time()
    }

    fn check_time(&self) -> Result<()> {
        if self
            .deadline
            .is_some_and(|deadline| Instant::now() > deadline)
        {
            return self.refuse(Refusal::Failed("the statement is out of time".into()));
        }
        Ok(())
    }

    /// Stops the scans, which know only errors.
    fn refuse(&self, refusal: Refusal) -> Result<()> {
        let error = ErrorKind::LimitExceeded.error(refusal.to_string());
        self.refusal.set(Some(refusal));
        Err(error)
    }
}

/// Builds the graph's image now. It holds the default weight if the oldest edges have one.
pub fn warm(graph: &Graph, reader: &Reader, weight: &str) -> Outcome {
    const SAMPLE: usize = 64;
    let mut is_weighted = false;
    for edge in listing::edges(reader, Key::START, SAMPLE)? {
        is_weighted |= reader.props(ElementRef::Edge(edge))?.get(weight).is_some();
    }
    files::follow_size_setting();
    Build::new(graph, reader).run(&BuildLock::take(), is_weighted.then_some(weight))
}
