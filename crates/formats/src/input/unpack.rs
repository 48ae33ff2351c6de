//! The bytes of a file, with gzip undone, one bounded block at a time.
//!
//! Interrupts are checked for each block, compressed or not, so any file can be cancelled.

use std::io::{self, Cursor, Read};

use flate2::read::MultiGzDecoder;

use crate::{Error, InterruptCheck, Position, Result};

pub const BLOCK_BYTES: usize = 64 << 10;
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

pub struct Decompressed<'a> {
    bytes: Box<dyn Read + 'a>,
    offset: u64,
    check_interrupts: InterruptCheck<'a>,
}

impl<'a> Decompressed<'a> {
    pub fn new(mut file: Box<dyn Read + 'a>, check_interrupts: InterruptCheck<'a>) -> Result<Self> {
        let mut magic = Vec::new();
        file.by_ref().take(2).read_to_end(&mut magic)?;
        let is_gzip = magic == GZIP_MAGIC;
        let file = Cursor::new(magic).chain(InterruptibleRead {
            file,
            check_interrupts,
        });
        let bytes: Box<dyn Read> = if is_gzip {
            Box::new(MultiGzDecoder::new(file))
        } else {
            Box::new(file)
        };
        Ok(Self {
            bytes,
            offset: 0,
            check_interrupts,
        })
    }

    /// Appends a block to `buffer`. False when that block ends the file.
    pub fn read_block(&mut self, buffer: &mut Vec<u8>) -> Result<bool> {
        (self.check_interrupts)()?;
        let before = buffer.len();
        buffer.reserve(BLOCK_BYTES);
        let mut block = self.bytes.by_ref().take(BLOCK_BYTES as u64);
        let read = block.read_to_end(buffer);
        self.offset += (buffer.len() - before) as u64;
        match read.map_err(io::Error::downcast::<Error>) {
            Ok(length) => Ok(length == BLOCK_BYTES),
            Err(Ok(from_below)) => Err(from_below),
            Err(Err(gzip)) => Err(Error::Invalid {
                at: Position::Offset(self.offset),
                message: format!("the gzip data is damaged or cut short: {gzip}"),
            }),
        }
    }
}

/// Checks for interrupts at each read. It wraps its errors in [`Error`], which tells them from
/// those of the gzip decoder above it.
struct InterruptibleRead<'a> {
    file: Box<dyn Read + 'a>,
    check_interrupts: InterruptCheck<'a>,
}

impl Read for InterruptibleRead<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (self.check_interrupts)().map_err(io::Error::other)?;
        self.file.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::Interrupted => error,
            _ => io::Error::other(Error::Io(error)),
        })
    }
}
