//! The cache's files. They lie among the server's temporary files, which a restart removes and a
//! backup leaves out.
//!
//! A fault in a mapping would restart the whole cluster. So a file is written in full under
//! another name, published by a rename, and never changed.

use std::cell::Cell;
use std::cmp::Reverse;
use std::fs::{self, File, FileTimes, Metadata};
use std::hash::BuildHasher;
use std::io::{self, BufWriter, Write};
use std::ops::Deref;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use graph_columnar::{CsrSnapshot, EncodedSegment, Header, PropertyFile};
use graph_model::ElementType;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::pg::cluster_lock::ClusterLock;
use crate::pg::memory::check_for_interrupts;
use crate::pg::{backend, mapping};
use crate::settings;
use crate::store::graph::GraphKey;

/// A backend runs in the data directory.
const FOLDER: &str = "base/pgsql_tmp";
const PREFIX: &str = "pgsql_tmp_graph.";
const CSR_SUFFIX: &str = ".csr";
const COLUMN_SUFFIX: &str = ".col";
const UNFINISHED: &str = ".new";

/// Every build lists the folder, which must stay quick.
const MAX_SNAPSHOTS: usize = 1024;
const MAX_COLUMNS: usize = 4096;

/// Changes whenever a file is replaced, and also if someone writes to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fingerprint([i64; 4]);

impl Fingerprint {
    fn of(metadata: &Metadata) -> Self {
        let (inode, length) = (metadata.ino() as i64, metadata.len() as i64);
        Self([inode, length, metadata.mtime(), metadata.mtime_nsec()])
    }
}

/// A snapshot's file is named for its graph. A column's is also named for its snapshot's identity, so
/// that the columns of the next snapshot can be published before it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FileName(PathBuf);

impl FileName {
    pub fn snapshot(graph: GraphKey) -> Self {
        let database = backend::database();
        Self(format!("{FOLDER}/{PREFIX}{database}.{}{CSR_SUFFIX}", graph.0).into())
    }

    pub fn column(graph: GraphKey, snapshot: &Header, of: ElementType, key: &str) -> Self {
        let (database, identity) = (backend::database(), snapshot.identity);
        let name = FxBuildHasher.hash_one((of, key));
        let owner = format_args!("{database}.{}.{identity}", graph.0);
        Self(format!("{FOLDER}/{PREFIX}{owner}.{name:x}{COLUMN_SUFFIX}").into())
    }

    pub fn fingerprint(&self) -> Option<Fingerprint> {
        let metadata = fs::metadata(&self.0).ok().filter(Metadata::is_file)?;
        Some(Fingerprint::of(&metadata))
    }

    /// Maps the file. One that `decode` refuses is removed.
    pub fn open<T>(
        &self,
        decode: fn(Box<dyn Deref<Target = [u8]>>) -> Option<T>,
    ) -> Option<(T, Fingerprint)> {
        self.fingerprint()?;
        let file = File::open(&self.0).ok()?;
        let fingerprint = Fingerprint::of(&file.metadata().ok()?);
        let decoded = decode(Box::new(mapping::map(&file).ok()?));
        if decoded.is_none() {
            self.remove();
        }
        Some((decoded?, fingerprint))
    }

    pub fn remove(&self) {
        let _ = fs::remove_file(&self.0);
    }

    /// Updates the file's access time, for LRU eviction, unless this connection has just done so.
    pub fn note_use(&self, last: &mut Option<Instant>) {
        const BETWEEN_TOUCHES: Duration = Duration::from_millis(100);
        if last.is_none_or(|at| at.elapsed() > BETWEEN_TOUCHES) {
            let now = FileTimes::new().set_accessed(SystemTime::now());
            let _ = File::open(&self.0).and_then(|file| file.set_times(now));
            *last = Some(Instant::now());
        }
    }
}

/// Maps a graph's CSR snapshot.
pub fn open(graph: GraphKey) -> Option<(CsrSnapshot, Fingerprint)> {
    FileName::snapshot(graph).open(CsrSnapshot::open)
}

/// Maps the columns that a graph's CSR snapshot has among some files.
pub fn open_columns<'a>(
    files: &'a [CacheFile],
    graph: GraphKey,
    snapshot: &'a Header,
) -> impl Iterator<Item = (PropertyFile, &'a FileName)> {
    let is_its = move |file: &&CacheFile| {
        file.graph() == Some(graph) && file.column_of == Some(snapshot.identity)
    };
    let open = |file: &'a CacheFile| Some((file.name.open(PropertyFile::open)?.0, &file.name));
    let columns = files.iter().filter(is_its).filter_map(open);
    columns.filter(|(column, _)| column.belongs_to(snapshot))
}

/// Removes a graph's CSR snapshot and its columns.
pub fn remove(graph: GraphKey) {
    let snapshot = FileName::snapshot(graph);
    // To drop many graphs that have no cache must not list the folder for each.
    if snapshot.fingerprint().is_some() {
        snapshot.remove();
        remove_columns(graph, None);
    }
}

/// Spares the columns of the snapshot whose identity is `kept`.
fn remove_columns(graph: GraphKey, kept: Option<u64>) {
    for file in cache_files() {
        if file.graph() == Some(graph) && file.column_of.is_some() && file.column_of != kept {
            file.name.remove();
        }
    }
}

/// The file in which all backends accumulate each graph's scan cost.
pub fn open_cost_file() -> io::Result<File> {
    let mut options = File::options();
    options.read(true).write(true).create(true).truncate(false);
    let path = format!("{FOLDER}/{PREFIX}ledger");
    options.open(&path).or_else(|_| {
        let _ = fs::create_dir(FOLDER);
        options.open(&path)
    })
}

/// The cluster-wide lock that allows one cache build at a time.
pub struct BuildLock {
    _lock: ClusterLock,
}

impl BuildLock {
    /// `None` while another backend has it.
    pub fn try_take() -> Option<Self> {
        ClusterLock::try_take().map(|_lock| Self { _lock })
    }

    pub fn take() -> Self {
        let _lock = ClusterLock::take();
        Self { _lock }
    }

    /// Publishes a CSR snapshot, which is no larger than the whole cache, and removes the columns of the
    /// one before it.
    pub fn publish_snapshot(&self, graph: GraphKey, built: &EncodedSegment) -> io::Result<()> {
        let header = built.header();
        self.publish(&FileName::snapshot(graph), built, (graph, &header), 0)?;
        remove_columns(graph, Some(header.identity));
        Ok(())
    }

    /// Publishes a column, which together with its snapshot is no larger than the whole cache.
    pub fn publish_column(
        &self,
        (graph, snapshot): (GraphKey, &Header),
        name: &FileName,
        built: &EncodedSegment,
    ) -> io::Result<()> {
        self.publish(name, built, (graph, snapshot), built.header().file_bytes())
    }

    /// Evicts enough for a snapshot and `more_bytes`, and writes a file.
    fn publish(
        &self,
        name: &FileName,
        built: &EncodedSegment,
        (graph, snapshot): (GraphKey, &Header),
        more_bytes: usize,
    ) -> io::Result<()> {
        let _ = fs::create_dir(FOLDER);
        for abandoned in entries().filter(|(name, _)| name.ends_with(UNFINISHED)) {
            let _ = fs::remove_file(abandoned.1.path());
        }
        let needed = (snapshot.file_bytes() + more_bytes) as u64;
        let mut files = cache_files();
        files.retain(|at| at.graph() != Some(graph) || at.column_of == Some(snapshot.identity));
        let room = settings::cache_bytes().saturating_sub(needed);
        evict(files, room, [MAX_SNAPSHOTS - 1, MAX_COLUMNS - 1]);
        let process = std::process::id();
        let unfinished = Unfinished(format!("{FOLDER}/{PREFIX}{process}{UNFINISHED}").into());
        let mut file = BufWriter::new(File::create_new(&unfinished.0)?);
        built.write(&mut file, &check_for_interrupts)?;
        file.flush()?;
        fs::rename(&unfinished.0, &name.0)?;
        name.note_use(&mut None);
        Ok(())
    }
}

/// Removes its file, also when the statement is cancelled.
struct Unfinished(PathBuf);

impl Drop for Unfinished {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

pub struct CacheFile {
    name: FileName,
    /// The database and the graph.
    owner: (u32, GraphKey),
    /// For a column, the identity of its snapshot.
    pub column_of: Option<u64>,
    pub bytes: u64,
    pub built_at: SystemTime,
    pub used_at: SystemTime,
}

impl CacheFile {
    /// The graph, if it is one of this database.
    pub fn graph(&self) -> Option<GraphKey> {
        let (database, graph) = self.owner;
        (database == backend::database()).then_some(graph)
    }
}

/// The folder's entries that are the cache's, each after the rest of its name.
fn entries() -> impl Iterator<Item = (String, fs::DirEntry)> {
    let entries = fs::read_dir(FOLDER).into_iter().flatten().flatten();
    entries.filter_map(|entry| {
        check_for_interrupts();
        let name = entry.file_name().to_str()?.strip_prefix(PREFIX)?.to_owned();
        Some((name, entry))
    })
}

/// The CSR snapshots and columns of all databases.
pub fn cache_files() -> Vec<CacheFile> {
    let describe = |(name, entry): (String, fs::DirEntry)| {
        let stem = (name.strip_suffix(CSR_SUFFIX)).or_else(|| name.strip_suffix(COLUMN_SUFFIX))?;
        let (mut parts, metadata) = (stem.split('.'), entry.metadata().ok()?);
        let database = parts.next()?.parse().ok()?;
        Some(CacheFile {
            name: FileName(entry.path()),
            owner: (database, GraphKey(parts.next()?.parse().ok()?)),
            column_of: parts.next().map(str::parse).transpose().ok()?,
            bytes: metadata.len(),
            built_at: metadata.modified().ok()?,
            used_at: metadata.accessed().ok()?,
        })
    };
    entries().filter_map(describe).collect()
}

/// Keeps the files that were used last, as far as they fit in `bytes` and in the `counts` of snapshots
/// and of columns. A column never outlasts its snapshot. The files of dropped databases go, since DROP
/// DATABASE calls no extension.
fn evict(mut files: Vec<CacheFile>, mut bytes: u64, mut counts: [usize; 2]) {
    let mut last_uses = FxHashMap::default();
    for file in &files {
        let last = last_uses.entry(file.owner).or_insert(file.used_at);
        *last = file.used_at.max(*last);
    }
    files.sort_by_key(|file| {
        let is_snapshot = file.column_of.is_none();
        let graph_used_at = last_uses.get(&file.owner).filter(|_| is_snapshot);
        Reverse((*graph_used_at.unwrap_or(&file.used_at), is_snapshot))
    });
    let mut evicted = FxHashSet::default();
    for file in files {
        let count = &mut counts[usize::from(file.column_of.is_some())];
        let is_in_use = backend::database_exists(file.owner.0) && !evicted.contains(&file.owner);
        if is_in_use && file.bytes <= bytes && *count > 0 {
            (bytes, *count) = (bytes - file.bytes, *count - 1);
        } else {
            file.name.remove();
            evicted.extend(file.column_of.is_none().then_some(file.owner));
        }
    }
}

/// Evicts what no longer fits after `graph.cache_size` has changed.
pub fn apply_size_setting() {
    thread_local!(static APPLIED: Cell<Option<u64>> = const { Cell::new(None) });
    let bytes = settings::cache_bytes();
    if APPLIED.replace(Some(bytes)) != Some(bytes) {
        evict(cache_files(), bytes, [MAX_SNAPSHOTS, MAX_COLUMNS]);
    }
}
