//! Files that are mapped into memory.

use std::fs::File;
use std::io;

use memmap2::Mmap;

/// Maps a cache file read-only.
pub fn map(file: &File) -> io::Result<Mmap> {
    // SAFETY: a cache file lies in the data directory, is complete before it gets its name, and is
    // never written or shortened afterwards. Removing or replacing it leaves a mapping as it is.
    unsafe { Mmap::map(file) }
}
