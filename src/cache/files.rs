//! The cache's files. They lie among the server's temporary files, which a restart removes and a
//! backup leaves out.
//!
//! A fault in a mapping would restart the whole cluster. So an image is written in full under
//! another name, published by a rename, and never changed.

use std::cell::Cell;
use std::fs::{self, File, FileTimes, Metadata};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use graph_traversal::cache::{Built, Image};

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
pub fn open(graph: GraphKey) -> Option<(Image, Fingerprint)> {
    fingerprint(graph)?;
    let file = File::open(path(graph)).ok()?;
    let fingerprint = Fingerprint::of(&file.metadata().ok()?);
    let image = Image::open(Box::new(mapping::map(&file).ok()?));
    if image.is_none() {
        remove(graph);
    }
    Some((image?, fingerprint))
}

pub fn remove(graph: GraphKey) {
    let _ = fs::remove_file(path(graph));
}

/// Notes a use, for eviction, unless this connection has just done so.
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

/// The right to build, which one backend has at a time. It ends with its process at the latest.
pub struct BuildLock {
    _ledger: File,
}

impl BuildLock {
    /// `None` while another backend has it.
    pub fn try_take() -> io::Result<Option<Self>> {
        let ledger = open_ledger()?;
        match ledger.try_lock() {
            Ok(()) => Ok(Some(Self { _ledger: ledger })),
            Err(fs::TryLockError::WouldBlock) => Ok(None),
            Err(fs::TryLockError::Error(error)) => Err(error),
        }
    }

    pub fn take() -> io::Result<Self> {
        loop {
            if let Some(lock) = Self::try_take()? {
                return Ok(lock);
            }
            check_for_interrupts();
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    /// Makes room for an image, which is no larger than the whole cache, and publishes it.
    pub fn publish(&self, graph: GraphKey, built: &Built) -> io::Result<()> {
        for abandoned in list(UNFINISHED) {
            let _ = fs::remove_file(abandoned.path);
        }
        let (path, bytes) = (path(graph), built.header().image_bytes() as u64);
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
        let key = self.path.file_stem()?.to_str()?.rsplit_once('.')?.1;
        Some(GraphKey(key.parse().ok()?)).filter(|graph| path(*graph) == self.path)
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
/// does not count.
fn evict(mut bytes: u64, mut count: usize, replaced: Option<&Path>) {
    let mut images = images();
    images.retain(|image| Some(&*image.path) != replaced);
    images.sort_by_key(|image| std::cmp::Reverse(image.used_at));
    for image in images {
        if image.bytes <= bytes && count > 0 {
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
