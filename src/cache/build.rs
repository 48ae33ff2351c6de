//! Builds a graph's CSR snapshot and columns from what a transaction's snapshot sees.
//!
//! A column that memory has no room for in one pass over the rows is left to another pass, and one that
//! has no room even alone is left out.

use std::cell::Cell;
use std::fmt;
use std::time::Instant;

use graph_columnar::{
    ColumnBuilder, ColumnName, ColumnSelection, ColumnsBuilder, CsrSnapshot, Header, Layout, Merge,
    Origin, OverlaidSnapshot, Overlay, SnapshotBuilder,
};
use graph_jsonb::Object;
use graph_model::ElementType::{Edge, Vertex};
use graph_model::{Checkpoint, ElementRef, ErrorKind, Label, Result};

use super::destination::Destination;
use crate::pg::memory::Budget;
use crate::settings;
use crate::store::graph::Graph;
use crate::store::read::Reader;
use crate::store::source::StoredSource;

pub type BuildResult<T> = std::result::Result<T, BuildError>;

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

pub fn elements(header: &Header) -> u64 {
    (header.vertex_count() + header.edge_count()) as u64
}

/// What a build may spend.
pub struct Allowance {
    pub budget: Budget,
    /// The most elements to read for a CSR snapshot.
    pub max_elements: u64,
    pub deadline: Option<Instant>,
    elements: Cell<u64>,
    failure: Cell<Option<BuildError>>,
}

impl Allowance {
    pub fn new(max_elements: u64, deadline: Option<Instant>) -> Self {
        Self {
            budget: settings::budget(),
            max_elements,
            deadline,
            elements: Cell::new(0),
            failure: Cell::new(None),
        }
    }

    /// How many elements have been read.
    pub fn spent(&self) -> u64 {
        self.elements.get()
    }

    /// Counts an element, and tells whether it is time to check the limits.
    fn count(&self) -> bool {
        self.elements.set(self.spent() + 1);
        self.spent().is_multiple_of(1024)
    }

    /// Records why the build stops, and returns an error that ends its scans.
    fn abort(&self, failure: BuildError) -> Result<()> {
        let error = ErrorKind::LimitExceeded.error(failure.to_string());
        self.failure.set(Some(failure));
        Err(error)
    }

    fn explain(&self, error: graph_model::Error) -> BuildError {
        self.failure.take().unwrap_or_else(|| error.into())
    }
}

impl Checkpoint for Allowance {
    #[inline]
    fn checkpoint(&self) -> Result<()> {
        self.budget.checkpoint()?;
        match self.deadline {
            Some(deadline) if Instant::now() > deadline => {
                self.abort(BuildError::Failed("the statement is out of time".into()))
            }
            _ => Ok(()),
        }
    }

    fn admit(&self, bytes: usize) -> Result<()> {
        self.budget.admit(bytes)
    }
}

pub struct Build<'a> {
    pub graph: &'a Graph,
    pub reader: &'a Reader,
    pub limits: &'a Allowance,
    pub destination: Destination<'a>,
}

impl Build<'_> {
    /// Builds a CSR snapshot and some columns from the rows.
    pub fn read(
        &mut self,
        origin: Origin,
        selection: &ColumnSelection,
    ) -> BuildResult<CsrSnapshot> {
        let mut columns = ColumnsBuilder::new(selection);
        let builder = self.read_rows(&mut columns);
        let builder = builder.map_err(|error| self.limits.explain(error))?;
        let csr = self.finish(origin, builder, &mut columns, &|_| Ok(()))?;
        if let Ok(cache) = OverlaidSnapshot::new(&csr, &Overlay::default()) {
            // The snapshot serves without the columns that cannot be built.
            let _ = self.add_columns(&cache, ColumnSelection::of(columns.deferred));
        }
        Ok(csr)
    }

    /// Builds a CSR snapshot from `cache`, which shows what the reader sees, with some of its columns.
    pub fn merge(
        &mut self,
        origin: Origin,
        cache: &OverlaidSnapshot<'_>,
        names: Vec<ColumnName>,
    ) -> BuildResult<CsrSnapshot> {
        self.limits.elements.set(elements(cache.header()));
        let mut builder = SnapshotBuilder::default();
        let mut columns = ColumnsBuilder::new(&ColumnSelection::of(names));
        let store = StoredSource::new(self.graph, self.reader);
        let merge = Merge::new((cache, &store), (&mut builder, &mut columns), self.limits)?;
        self.finish(origin, builder, &mut columns, &|at| merge.complete(at))
    }

    /// Builds columns for the CSR snapshot of `cache`, which shows what the reader sees.
    pub fn add_columns(
        &mut self,
        cache: &OverlaidSnapshot<'_>,
        selection: ColumnSelection,
    ) -> BuildResult<()> {
        let (limits, mut passes) = (self.limits, vec![selection]);
        while let Some(selection) = passes.pop() {
            let mut columns = ColumnsBuilder::new(&selection);
            let read = self.read_props(cache, &mut columns);
            read.map_err(|error| limits.explain(error))?;
            let mut has_built = false;
            for column in columns.take() {
                let name = column.name().clone();
                let Ok(built) = cache.finish_column(column, limits) else {
                    columns.deferred.push(name);
                    continue;
                };
                (self.destination).put_column(cache.header(), &name, built, limits);
                has_built = true;
            }
            // Columns that have all crowded each other out are tried in two halves.
            let deferred = columns.deferred;
            let size = if has_built {
                deferred.len()
            } else {
                deferred.len() / 2
            };
            if size > 0 {
                let parts = deferred.chunks(size).map(<[_]>::to_vec);
                passes.extend(parts.map(ColumnSelection::of));
            }
        }
        Ok(())
    }

    fn read_rows(&self, columns: &mut ColumnsBuilder) -> Result<SnapshotBuilder> {
        let (reader, limits) = (self.reader, self.limits);
        let check = |builder: &SnapshotBuilder, columns: &mut ColumnsBuilder| {
            if !limits.count() {
                return Ok(());
            }
            if limits.spent() > limits.max_elements {
                return limits.abort(BuildError::TooCostly);
            }
            if builder.file_bytes(Layout::KeyOrder) > self.destination.capacity() {
                return limits.abort(BuildError::TooLarge);
            }
            let reserved = builder.file_bytes(Layout::SortedLists);
            columns.shed(&|bytes| limits.admit(reserved + bytes).is_ok());
            limits.checkpoint()
        };
        let (mut builder, mut vertices) = (SnapshotBuilder::default(), Vec::new());
        reader.for_each_vertex(columns.reads(Vertex), |key, id, labels, props| {
            vertices.push(key);
            let position = builder.add_vertex(key, id, labels.iter().map(Label::as_str))?;
            columns.add(Vertex, position, props);
            check(&builder, columns)
        })?;
        if columns.reads(Edge) {
            reader.for_each_edge(|edge, label, props| {
                columns.add(Edge, builder.add_edge(edge, label)?, props);
                check(&builder, columns)
            })?;
        } else {
            reader.for_each_outgoing(&vertices, |edge, label| {
                builder.add_edge(edge, label)?;
                check(&builder, columns)
            })?;
        }
        Ok(builder)
    }

    fn read_props(&self, cache: &OverlaidSnapshot<'_>, columns: &mut ColumnsBuilder) -> Result<()> {
        let (limits, wanted) = (self.limits, [Vertex, Edge].map(|of| columns.reads(of)));
        let mut add = |element: ElementRef, props: Object<'_>| {
            if !props.is_empty() {
                columns.add(element.element_type(), cache.number(element)?, props);
            }
            if limits.count() {
                columns.shed(&|bytes| limits.admit(bytes).is_ok());
                limits.checkpoint()?;
            }
            Ok(())
        };
        if wanted[Vertex as usize] {
            let visit =
                |key, _: &str, _: &[Label], props: Object<'_>| add(ElementRef::Vertex(key), props);
            self.reader.for_each_vertex(true, visit)?;
        }
        if wanted[Edge as usize] {
            (self.reader).for_each_edge(|edge, _, props| add(ElementRef::Edge(edge), props))?;
        }
        Ok(())
    }

    /// Encodes and stores what has been collected. The columns are published first, so that no call
    /// finds the new snapshot without them. `complete` adds to a column what it still lacks.
    fn finish(
        &mut self,
        origin: Origin,
        builder: SnapshotBuilder,
        columns: &mut ColumnsBuilder,
        complete: &dyn Fn(&mut ColumnBuilder) -> Result<()>,
    ) -> BuildResult<CsrSnapshot> {
        let (limits, bytes) = (self.limits, builder.file_bytes(Layout::SortedLists));
        let fits = bytes <= self.destination.capacity() && limits.admit(bytes).is_ok();
        let layout = if fits {
            Layout::SortedLists
        } else {
            Layout::KeyOrder
        };
        let built = builder.finish(origin, layout, limits);
        let (built, numbers) = built.map_err(|error| limits.explain(error))?.into_parts();
        let header = built.header();
        // A parallel restore can show a graph's versions before its elements.
        if header.vertex_count() == 0 {
            return Err(BuildError::Empty);
        }
        if !self.destination.plan(&header) {
            return Err(BuildError::TooLarge);
        }
        for mut column in columns.take() {
            let name = column.name().clone();
            match complete(&mut column).and_then(|()| column.finish(&header, &numbers, limits)) {
                Ok(column) => self.destination.put_column(&header, &name, column, limits),
                Err(_) => columns.deferred.push(name),
            }
        }
        drop(numbers);
        Ok(self.destination.put_snapshot(built, limits)?)
    }
}
