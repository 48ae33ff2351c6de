//! The cache's files. They lie among the server's temporary files, which a restart removes and a
//! backup leaves out.
//!
//! A fault in a mapping would restart the whole cluster. So a file is written in full under
//! another name, published by a rename, and never changed.

use std::cell::Cell;
use std::fs::{self, File, FileTimes, Metadata};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use graph_columnar::{CsrSnapshot, EncodedSnapshot};

use crate::pg::cluster_lock::ClusterLock;
use crate::pg::memory::check_for_interrupts;
use crate::pg::{backend, mapping};
use crate::settings;
use crate::store::graph::GraphKey;

/// A backend runs in the data directory.
const FOLDER: &str = "base/pgsql_tmp";
const PREFIX: &str = "pgsql_tmp_graph.";
const CSR_SUFFIX: &str = ".csr";
const UNFINISHED: &str = ".new";

/// Every build lists the folder, which must stay quick.
const MAX_FILES: usize = 1024;

/// Changes whenever a file is replaced, and also if someone writes to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fingerprint([i64; 4]);

impl Fingerprint {
    fn of(metadata: &Metadata) -> Self {
        let (inode, length) = (metadata.ino() as i64, metadata.len() as i64);
        Self([inode, length, metadata.mtime(), metadata.mtime_nsec()])
    }
}

fn path(graph: GraphKey) -> PathBuf {
    let database = backend::database();
    format!("{FOLDER}/{PREFIX}{database}.{}{CSR_SUFFIX}", graph.0).into()
}

pub fn fingerprint(graph: GraphKey) -> Option<Fingerprint> {
    let metadata = fs::metadata(path(graph)).ok().filter(Metadata::is_file)?;
    Some(Fingerprint::of(&metadata))
}

/// Maps a graph's CSR snapshot. A file that is no CSR snapshot is removed.
pub fn open(graph: GraphKey) -> Option<(CsrSnapshot, Fingerprint)> {
    fingerprint(graph)?;
    let file = File::open(path(graph)).ok()?;
    let fingerprint = Fingerprint::of(&file.metadata().ok()?);
    let csr = CsrSnapshot::open(Box::new(mapping::map(&file).ok()?));
    if csr.is_none() {
        remove(graph);
    }
    Some((csr?, fingerprint))
}

pub fn remove(graph: GraphKey) {
    let _ = fs::remove_file(path(graph));
}

/// Updates the file's access time, for LRU eviction, unless this connection has just done so.
pub fn note_use(graph: GraphKey, last: &mut Option<Instant>) {
    const BETWEEN_TOUCHES: Duration = Duration::from_millis(100);
    if last.is_none_or(|at| at.elapsed() > BETWEEN_TOUCHES) {
        touch(graph);
        *last = Some(Instant::now());
    }
}

fn touch(graph: GraphKey) {
    let now = FileTimes::new().set_accessed(SystemTime::now());
    let _ = File::open(path(graph)).and_then(|file| file.set_times(now));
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

    /// Evicts enough for a CSR snapshot, which is no larger than the whole cache, and publishes it.
    pub fn publish(&self, graph: GraphKey, built: &EncodedSnapshot) -> io::Result<()> {
        let _ = fs::create_dir(FOLDER);
        for abandoned in list(UNFINISHED) {
            let _ = fs::remove_file(abandoned.path);
        }
        let (path, bytes) = (path(graph), built.header().file_bytes() as u64);
        let room = settings::cache_bytes().saturating_sub(bytes);
        evict(room, MAX_FILES - 1, Some(&path));
        let process = std::process::id();
        let unfinished = Unfinished(format!("{FOLDER}/{PREFIX}{process}{UNFINISHED}").into());
        let mut file = BufWriter::new(File::create_new(&unfinished.0)?);
        built.write(&mut file, &check_for_interrupts)?;
        file.flush()?;
        fs::rename(&unfinished.0, path)?;
        touch(graph);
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
    path: PathBuf,
    pub bytes: u64,
    pub built_at: SystemTime,
    pub used_at: SystemTime,
}

impl CacheFile {
    /// The graph, if it is one of this database.
    pub fn graph(&self) -> Option<GraphKey> {
        let (database, graph) = self.owner()?;
        (database == backend::database()).then_some(graph)
    }

    fn owner(&self) -> Option<(u32, GraphKey)> {
        let name = self.path.file_stem()?.to_str()?.strip_prefix(PREFIX)?;
        let (database, graph) = name.split_once('.')?;
        Some((database.parse().ok()?, GraphKey(graph.parse().ok()?)))
    }
}

/// The CSR snapshots of all databases.
pub fn cache_files() -> Vec<CacheFile> {
    list(CSR_SUFFIX)
}

fn list(suffix: &str) -> Vec<CacheFile> {
    let describe = |entry: fs::DirEntry| {
        let name = entry.file_name();
        name.to_str()?.strip_prefix(PREFIX)?.strip_suffix(suffix)?;
        let metadata = entry.metadata().ok()?;
        Some(CacheFile {
            path: entry.path(),
            bytes: metadata.len(),
            built_at: metadata.modified().ok()?,
            used_at: metadata.accessed().ok()?,
        })
    };
    let entries = fs::read_dir(FOLDER).into_iter().flatten().flatten();
    entries.filter_map(describe).collect()
}

/// Keeps the CSR snapshots that were used last, as far as they fit. One that is about to be `replaced`
/// does not count. Those of dropped databases go, since DROP DATABASE calls no extension.
fn evict(mut bytes: u64, mut count: usize, replaced: Option<&Path>) {
    let mut cache_files = cache_files();
    cache_files.retain(|csr| Some(&*csr.path) != replaced);
    cache_files.sort_by_key(|csr| std::cmp::Reverse(csr.used_at));
    for csr in cache_files {
        let is_in_use = (csr.owner()).is_some_and(|(at, _)| backend::database_exists(at));
        if is_in_use && csr.bytes <= bytes && count > 0 {
            (bytes, count) = (bytes - csr.bytes, count - 1);
        } else {
            let _ = fs::remove_file(csr.path);
        }
    }
}

/// Evicts what no longer fits after `graph.cache_size` has changed.
pub fn apply_size_setting() {
    thread_local!(static APPLIED: Cell<Option<u64>> = const { Cell::new(None) });
    let bytes = settings::cache_bytes();
    if APPLIED.replace(Some(bytes)) != Some(bytes) {
        evict(bytes, MAX_FILES, None);
    }
}
