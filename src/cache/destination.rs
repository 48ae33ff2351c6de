//! Where a build puts its files: in the shared cache, or else in the memory of the call that needs them.

use std::io;
use std::rc::Rc;

use graph_columnar::{ColumnName, CsrSnapshot, EncodedSegment, Header, PropertyFile};
use graph_model::Checkpoint;

use super::files::{self, BuildLock, FileName};
use crate::settings;
use crate::store::graph::GraphKey;

pub struct Destination<'a> {
    graph: GraphKey,
    /// With this, files are published.
    lock: Option<&'a BuildLock>,
    /// How much more may be kept in private memory.
    private_room: usize,
    /// The size of the columns that have been published.
    published_bytes: usize,
    pub has_private_files: bool,
    pub columns: Vec<Rc<PropertyFile>>,
}

impl<'a> Destination<'a> {
    pub fn shared(graph: GraphKey, lock: &'a BuildLock) -> Self {
        Self {
            private_room: 0,
            ..Self::for_call(graph, Some(lock))
        }
    }

    /// What cannot be published may take half of the call's memory.
    pub fn for_call(graph: GraphKey, lock: Option<&'a BuildLock>) -> Self {
        Self {
            graph,
            lock,
            private_room: settings::query_memory_bytes() / 2,
            published_bytes: 0,
            has_private_files: false,
            columns: Vec::new(),
        }
    }

    pub fn is_shared(&self) -> bool {
        self.lock.is_some()
    }

    /// The size of the largest CSR snapshot that it can take.
    pub fn capacity(&self) -> usize {
        let shared = self.lock.map_or(0, |_| settings::cache_bytes() as usize);
        shared.max(self.private_room)
    }

    /// Counts columns that are in the shared cache already, and are not to be evicted for new ones.
    pub fn reserve(&mut self, bytes: usize) {
        self.published_bytes += bytes;
    }

    /// Decides where a new CSR snapshot and its columns go. Tells whether there is room anywhere.
    pub fn plan(&mut self, snapshot: &Header) -> bool {
        let bytes = snapshot.file_bytes();
        (self.lock).take_if(|_| bytes as u64 > settings::cache_bytes());
        self.is_shared() || self.take_private_room(bytes)
    }

    fn take_private_room(&mut self, bytes: usize) -> bool {
        let left = self.private_room.checked_sub(bytes);
        self.private_room = left.unwrap_or(self.private_room);
        self.has_private_files |= left.is_some();
        left.is_some()
    }

    /// For a snapshot that has been [planned](Self::plan).
    pub fn put_snapshot(
        &mut self,
        built: EncodedSegment,
        limits: &dyn Checkpoint,
    ) -> io::Result<CsrSnapshot> {
        let unreadable = || io::Error::other("it cannot be read back");
        if let Some(lock) = self.lock {
            let published = lock.publish_snapshot(self.graph, &built);
            match published.and_then(|()| files::open(self.graph).ok_or_else(unreadable)) {
                Ok((csr, _)) => return Ok(csr),
                Err(_) if self.take_private_room(built.header().file_bytes()) => self.lock = None,
                Err(error) => return Err(error),
            }
        }
        let bytes = built.into_bytes(limits).map_err(io::Error::other)?;
        CsrSnapshot::open(Box::new(bytes)).ok_or_else(unreadable)
    }

    /// A column that there is no room for is dropped.
    pub fn put_column(
        &mut self,
        snapshot: &Header,
        name: &ColumnName,
        built: EncodedSegment,
        limits: &dyn Checkpoint,
    ) {
        let bytes = built.header().file_bytes();
        let needed = (snapshot.file_bytes() + self.published_bytes + bytes) as u64;
        let file = FileName::column(self.graph, snapshot, name.of, &name.key);
        let column = if let Some(lock) = self.lock.filter(|_| needed <= settings::cache_bytes())
            && (lock.publish_column((self.graph, snapshot), &file, &built)).is_ok()
        {
            self.published_bytes += bytes;
            file.open(PropertyFile::open).map(|(column, _)| column)
        } else if self.take_private_room(bytes) {
            (built.into_bytes(limits).ok()).and_then(|bytes| PropertyFile::open(Box::new(bytes)))
        } else {
            None
        };
        self.columns.extend(column.map(Rc::new));
    }
}
