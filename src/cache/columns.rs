//! The columns of one CSR snapshot that this connection has mapped.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::{Duration, Instant};

use graph_columnar::{Header, PropertyFile, PropertyFiles};
use graph_model::ElementType;

use super::files::{FileName, Fingerprint};
use crate::store::graph::GraphKey;

const MAX_MAPPED: usize = 256;

pub struct MappedColumns {
    graph: GraphKey,
    snapshot: Header,
    columns: RefCell<Vec<MappedColumn>>,
    checked_at: Cell<Instant>,
    /// Whether this connection has tried to replace the snapshot because its overlay is large.
    pub has_tried_merge: Cell<bool>,
}

struct MappedColumn {
    name: FileName,
    fingerprint: Fingerprint,
    file: Rc<PropertyFile>,
    touched: Option<Instant>,
}

impl MappedColumn {
    fn is_current(&self) -> bool {
        self.name.fingerprint() == Some(self.fingerprint)
    }
}

impl MappedColumns {
    pub fn new(graph: GraphKey, snapshot: Header) -> Self {
        Self {
            graph,
            snapshot,
            columns: RefCell::default(),
            checked_at: Cell::new(Instant::now()),
            has_tried_merge: Cell::new(false),
        }
    }

    /// Unmaps and removes the columns that reads have found to be damaged.
    pub fn remove_damaged(&self) {
        let mut columns = self.columns.borrow_mut();
        for column in columns.extract_if(.., |column| column.file.is_damaged()) {
            column.name.remove();
        }
    }

    /// Unmaps files that are gone, so that their space is freed, unless that has just been done.
    pub fn release_evicted(&self) {
        const BETWEEN_CHECKS: Duration = Duration::from_secs(1);
        if self.checked_at.get().elapsed() > BETWEEN_CHECKS {
            self.columns.borrow_mut().retain(MappedColumn::is_current);
            self.checked_at.set(Instant::now());
        }
    }

    fn map(&self, of: ElementType, key: &str) -> Option<MappedColumn> {
        let name = FileName::column(self.graph, &self.snapshot, of, key);
        let (file, fingerprint) = name.open(PropertyFile::open)?;
        file.name().is(of, key).then(|| MappedColumn {
            name,
            fingerprint,
            file: Rc::new(file),
            touched: None,
        })
    }
}

impl PropertyFiles for MappedColumns {
    fn open(&self, of: ElementType, key: &str) -> Option<Rc<PropertyFile>> {
        let mut columns = self.columns.borrow_mut();
        let known = columns.iter().position(|at| at.file.name().is(of, key));
        let known = known.map(|at| columns.remove(at));
        let mut column = (known.filter(MappedColumn::is_current)).or_else(|| self.map(of, key))?;
        column.name.note_use(&mut column.touched);
        if columns.len() == MAX_MAPPED {
            columns.remove(0);
        }
        let file = Rc::clone(&column.file);
        columns.push(column);
        Some(file)
    }
}
