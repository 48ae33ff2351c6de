//! The bytes of an input file: gzip is unpacked, and text is decoded to UTF-8.

mod decode;
mod reader;
mod unpack;

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

pub use decode::Decoder;
pub use reader::Reader;
pub use unpack::Decompressed;

/// A file that gives the same bytes each time it is opened.
pub trait Input {
    /// What warnings and errors call the file, if it has a name.
    fn name(&self) -> Option<String> {
        None
    }

    fn open(&self) -> io::Result<Box<dyn Read + '_>>;
}

impl Input for &[u8] {
    fn open(&self) -> io::Result<Box<dyn Read + '_>> {
        Ok(Box::new(*self))
    }
}

impl Input for PathBuf {
    fn name(&self) -> Option<String> {
        Some(self.display().to_string())
    }

    fn open(&self) -> io::Result<Box<dyn Read + '_>> {
        // A pipe would be found empty the second time, and its edges lost.
        if !self.metadata()?.is_file() {
            return Err(io::Error::other("not a regular file"));
        }
        Ok(Box::new(File::open(self)?))
    }
}
