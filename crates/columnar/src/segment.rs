//! One file of the cache, as it is written and as it is read.

use std::cell::Cell;
use std::hash::BuildHasher;
use std::io::{self, Write};
use std::ops::Deref;

use bytemuck::{Pod, cast_slice};
use graph_model::{Checkpoint, Result};
use rustc_hash::FxBuildHasher;

use crate::column::{Column, Texts, damage};
use crate::layout::{
    ALIGNMENT, BLOCK_BYTES, FileKind, HEADER_BYTES, Header, Origin, Place, SECTIONS,
};

/// How many bytes are summed or written between two checkpoints.
const STEP_BYTES: usize = 1 << 20;

trait SectionBytes {
    fn bytes(&self) -> &[u8];
}

impl<T: Pod> SectionBytes for Vec<T> {
    fn bytes(&self) -> &[u8] {
        cast_slice(self)
    }
}

/// The sections of a file that is being made. One that is not set is empty.
#[derive(Default)]
pub(crate) struct Sections([Option<Box<dyn SectionBytes>>; SECTIONS]);

impl Sections {
    pub fn set<T: Pod>(&mut self, section: impl Into<usize>, items: Vec<T>) {
        self.0[section.into()] = Some(Box::new(items));
    }

    fn bytes(&self) -> [&[u8]; SECTIONS] {
        (self.0.each_ref()).map(|section| section.as_ref().map_or(&[][..], |at| at.bytes()))
    }

    pub fn into_snapshot(
        self,
        origin: Origin,
        key_radix: (i64, u32),
        limits: &dyn Checkpoint,
    ) -> Result<EncodedSegment> {
        let checksums = self.checksums(limits)?;
        let header = Header {
            origin,
            identity: FxBuildHasher.hash_one((origin, &checksums)),
            kind: FileKind::Snapshot,
            key_radix,
            lengths: self.bytes().map(<[u8]>::len),
        };
        Ok(self.with(header, checksums))
    }

    pub fn into_property(self, of: &Header, limits: &dyn Checkpoint) -> Result<EncodedSegment> {
        let checksums = self.checksums(limits)?;
        let header = Header {
            kind: FileKind::Property,
            lengths: self.bytes().map(<[u8]>::len),
            ..*of
        };
        Ok(self.with(header, checksums))
    }

    fn with(self, header: Header, checksums: Vec<u32>) -> EncodedSegment {
        EncodedSegment {
            header,
            checksums,
            sections: self,
        }
    }

    fn checksums(&self, limits: &dyn Checkpoint) -> Result<Vec<u32>> {
        let blocks = self.bytes().into_iter();
        let blocks = blocks.flat_map(|bytes| bytes.chunks(BLOCK_BYTES));
        blocks
            .map(|block| limits.checkpoint().map(|()| crc32fast::hash(block)))
            .collect()
    }
}

/// A file that is ready to be written.
pub struct EncodedSegment {
    header: Header,
    checksums: Vec<u32>,
    sections: Sections,
}

impl EncodedSegment {
    pub fn header(&self) -> Header {
        self.header
    }

    /// Calls `pause` after at most a megabyte of work.
    pub fn write(&self, out: &mut dyn Write, pause: &dyn Fn()) -> io::Result<()> {
        out.write_all(&self.header.encode())?;
        let checksums = [cast_slice(&self.checksums)];
        for bytes in checksums.into_iter().chain(self.sections.bytes()) {
            for piece in bytes.chunks(STEP_BYTES) {
                pause();
                out.write_all(piece)?;
            }
            let padding = bytes.len().next_multiple_of(ALIGNMENT) - bytes.len();
            out.write_all(&[0; ALIGNMENT][..padding])?;
        }
        Ok(())
    }

    /// The file's bytes, for a cache in private memory.
    pub fn into_bytes(self, limits: &dyn Checkpoint) -> Result<Vec<u8>> {
        limits.admit(self.header.file_bytes())?;
        let mut bytes = Vec::with_capacity(self.header.file_bytes());
        // Writing to memory cannot fail. A checkpoint that does is repeated below.
        let _ = self.write(&mut bytes, &|| drop(limits.checkpoint()));
        limits.checkpoint().map(|()| bytes)
    }
}

/// A file's bytes, with what is known so far of their integrity.
pub(crate) struct Segment {
    bytes: Box<dyn Deref<Target = [u8]>>,
    pub header: Header,
    places: [Place; SECTIONS + 1],
    /// For each block.
    verified: Vec<Cell<bool>>,
    pub damaged: Cell<bool>,
}

impl Segment {
    /// Checks the header and the length; `None` if they are wrong. The rest is checked as it is
    /// read. The bytes start on an eight-byte boundary.
    pub fn open(bytes: Box<dyn Deref<Target = [u8]>>, kind: FileKind) -> Option<Self> {
        let header = Header::decode(&bytes, kind).filter(|at| at.file_bytes() == bytes.len())?;
        let places = header.places();
        Some(Self {
            bytes,
            header,
            places,
            verified: vec![Cell::new(false); places[SECTIONS].block],
            damaged: Cell::new(false),
        })
    }

    /// Checks every block now.
    pub fn verify(&self, checkpoint: &dyn Fn() -> Result<()>) -> Result<()> {
        for section in 0..SECTIONS {
            let column = self.column::<u8>(section)?;
            // Separate flags, since the bounds of the items are not checked here.
            let verified = &vec![Cell::new(false); column.verified.len()];
            let column = Column { verified, ..column };
            for start in (0..column.len()).step_by(STEP_BYTES) {
                checkpoint()?;
                column.slice(start..column.len().min(start + STEP_BYTES))?;
            }
        }
        Ok(())
    }

    #[inline]
    pub fn column<T: Pod>(&self, section: impl Into<usize>) -> Result<Column<'_, T>> {
        let (section, bytes): (usize, &[u8]) = (section.into(), &self.bytes);
        let (place, next) = (self.places[section], self.places[section + 1]);
        let checksum = |block: usize| HEADER_BYTES + block * size_of::<u32>();
        let items = bytes.get(place.byte..place.byte + self.header.lengths[section]);
        Ok(Column {
            items: self.cast(items)?,
            checksums: self.cast(bytes.get(checksum(place.block)..checksum(next.block)))?,
            verified: &self.verified[place.block..next.block],
            bound: None,
            damaged: &self.damaged,
        })
    }

    pub fn texts(&self, starts: impl Into<usize>, text: impl Into<usize>) -> Result<Texts<'_>> {
        let (starts, text) = (self.column(starts)?, self.column(text)?);
        Ok(Texts { starts, text })
    }

    /// A column whose items are all below `bound`.
    #[inline]
    pub fn bounded(&self, section: impl Into<usize>, bound: usize) -> Result<Column<'_, u32>> {
        let bound = Some(bound);
        Ok(Column {
            bound,
            ..self.column(section)?
        })
    }

    #[inline]
    fn cast<'a, T: Pod>(&self, bytes: Option<&'a [u8]>) -> Result<&'a [T]> {
        bytes
            .and_then(|bytes| bytemuck::try_cast_slice(bytes).ok())
            .ok_or_else(|| damage(&self.damaged))
    }
}
