//! The cache's files. They lie among the server's temporary files, which a restart removes and a
//! backup leaves out.
//!
//! A fault in a mapping would restart the whole cluster. So a snapshot is written in full under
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
const IMAGE: &str = ".csr";
const UNFINISHED: &str = ".new";

/// Every build lists the folder, which must stay quick.
const MAX_IMAGES: usize = 1024;

/// Changes whenever a file is replaced, and also if someone writes to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fingerprint([i64; 4]);

impl Fingerprint {
    fn of(facts: &Metadata) -> Self {
        let (inode, length) = (facts.ino() as i64, facts.len() as i64);
        Self([inode, length, facts.mtime(), facts.mtime_nsec()])
    }
}

fn path(graph: GraphKey) -> PathBuf {
    let database = backend::database();
    format!("{FOLDER}/{PREFIX}{database}.{}{IMAGE}", graph.0).into()
}

pub fn fingerprint(graph: GraphKey) -> Option<Fingerprint> {
    let facts = fs::metadata(path(graph)).ok().filter(Metadata::is_file)?;
    Some(Fingerprint::of(&facts))
}

/// Maps a graph's image. A file that is no image is removed.
pub fn open(graph: GraphKey) -> Option<(CsrSnapshot, Fingerprint)> {
    fingerprint(graph)?;
    let file = File::open(path(graph)).ok()?;
    let fingerprint = Fingerprint::of(&file.metadata().ok()?);
    let image = CsrSnapshot::open(Box::new(mapping::map(&file).ok()?));
    if image.is_none() {
        remove(graph);
    }
    Some((image?, fingerprint))
}

pub fn remove(graph: GraphKey) {
    let _ = fs::remove_file(path(graph));
}

/// Metadata a use, for eviction, unless this connection has just done so.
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

/// The one small file that all backends write to.
pub fn open_ledger() -> io::Result<File> {
    let mut options = File::options();
    options.read(true).write(true).create(true).truncate(false);
    let path = format!("{FOLDER}/{PREFIX}ledger");
    options.open(&path).or_else(|_| {
        let _ = fs::create_dir(FOLDER);
        options.open(&path)
    })
}

/// The right to build, which one backend has at a time.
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

    /// Makes room for a snapshot, which is no larger than the whole cache, and publishes it.
    pub fn publish(&self, graph: GraphKey, built: &EncodedSnapshot) -> io::Result<()> {
        let _ = fs::create_dir(FOLDER);
        for abandoned in list(UNFINISHED) {
            let _ = fs::remove_file(abandoned.path);
        }
        let (path, bytes) = (path(graph), built.header().file_bytes() as u64);
        let room = settings::cache_bytes().saturating_sub(bytes);
        evict(room, MAX_IMAGES - 1, Some(&path));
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

pub struct Listed {
    path: PathBuf,
    pub bytes: u64,
    pub built_at: SystemTime,
    pub used_at: SystemTime,
}

impl Listed {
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

/// The images of all databases.
pub fn images() -> Vec<Listed> {
    list(IMAGE)
}

fn list(suffix: &str) -> Vec<Listed> {
    let describe = |entry: fs::DirEntry| {
        let name = entry.file_name();
        name.to_str()?.strip_prefix(PREFIX)?.strip_suffix(suffix)?;
        let facts = entry.metadata().ok()?;
        Some(Listed {
            path: entry.path(),
            bytes: facts.len(),
            built_at: facts.modified().ok()?,
            used_at: facts.accessed().ok()?,
        })
    };
    let entries = fs::read_dir(FOLDER).into_iter().flatten().flatten();
    entries.filter_map(describe).collect()
}

/// Keeps the images that were used last, as far as they fit. One that is about to be `replaced`
/// does not count. Those of dropped databases go, since DROP DATABASE calls no extension.
fn evict(mut bytes: u64, mut count: usize, replaced: Option<&Path>) {
    let mut images = images();
    images.retain(|image| Some(&*image.path) != replaced);
    images.sort_by_key(|image| std::cmp::Reverse(image.used_at));
    for image in images {
        let is_in_use = (image.owner()).is_some_and(|(at, _)| backend::database_exists(at));
        if is_in_use && image.bytes <= bytes && count > 0 {
            (bytes, count) = (bytes - image.bytes, count - 1);
        } else {
            let _ = fs::remove_file(image.path);
        }
    }
}

/// Evicts what no longer fits after `graph.cache_size` has changed.
pub fn follow_size_setting() {
    thread_local!(static FOLLOWED: Cell<Option<u64>> = const { Cell::new(None) });
    let bytes = settings::cache_bytes();
    if FOLLOWED.replace(Some(bytes)) != Some(bytes) {
        evict(bytes, MAX_IMAGES, None);
    }
}
