//! Builds a document in one pass.
//!
//! The first failure is remembered and reported at the end, so that writers need no error paths.

use std::cell::Cell;

use crate::layout::{self, HAS_OFFSET, MAX_BYTES, OFFSET_STRIDE, SIZE_MASK, WORD};
use crate::{Array, Json, Object, numeric};

/// The work between two checkpoints, in bytes written. Each entry counts as a few more.
const CHECKPOINT_BYTES: usize = 1 << 16;
const ENTRY_BYTES: usize = 16;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum BuildError {
    #[error("the value is larger than the {MAX_BYTES} bytes that jsonb can hold")]
    TooLarge,
    #[error("a string holds the character U+0000, which PostgreSQL cannot store")]
    NulCharacter,
    #[error("a number is outside the range that jsonb can hold")]
    NumberOutOfRange,
}

/// An owned document: the bytes of a `jsonb` datum after its length header.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Jsonb(Vec<u8>);

impl Jsonb {
    pub fn new(value: &(impl ToJsonb + ?Sized)) -> Result<Self, BuildError> {
        Self::build(value, &|| true)
    }

    /// Calls `checkpoint` as the document grows, and stops with its error.
    pub fn with_checkpoints<E: From<BuildError>>(
        value: &(impl ToJsonb + ?Sized),
        checkpoint: &dyn Fn() -> Result<(), E>,
    ) -> Result<Self, E> {
        let stop = Cell::new(None);
        let should_continue = || checkpoint().map_err(|error| stop.set(Some(error))).is_ok();
        Self::build(value, &should_continue)
            .map_err(|failure| stop.take().unwrap_or_else(|| failure.into()))
    }

    fn build(
        value: &(impl ToJsonb + ?Sized),
        should_continue: &dyn Fn() -> bool,
    ) -> Result<Self, BuildError> {
        let mut out = Builder {
            bytes: Vec::with_capacity(64),
            failure: None,
            should_continue,
            next_checkpoint: CHECKPOINT_BYTES,
        };
        // Reserves the one-element array that wraps a scalar. It is removed if the value is a
        // container.
        out.bytes.extend([0; 2 * WORD]);
        let Entry(kind) = value.write(&mut out);
        if kind == layout::CONTAINER {
            out.bytes.drain(..2 * WORD);
        } else {
            let length = (out.bytes.len() - 2 * WORD) as u32 & SIZE_MASK;
            out.set_word(0, layout::HEADER_ARRAY | layout::HEADER_SCALAR | 1);
            out.set_word(WORD, kind | HAS_OFFSET | length);
        }
        match out.failure {
            Some(failure) => Err(failure),
            None if out.bytes.len() > MAX_BYTES => Err(BuildError::TooLarge),
            None => Ok(Self(out.bytes)),
        }
    }

    /// Copies a document that PostgreSQL stored.
    pub fn from_document(bytes: &[u8]) -> Self {
        Self(bytes.to_vec())
    }

    pub fn view(&self) -> Json<'_> {
        Json::document(&self.0)
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

impl From<Object<'_>> for Jsonb {
    fn from(object: Object<'_>) -> Self {
        Self::from_document(object.0.0)
    }
}

/// Proof that exactly one value was written.
#[must_use]
pub struct Entry(u32);

pub trait ToJsonb {
    fn write(&self, out: &mut Builder) -> Entry;
}

/// A value that a closure writes.
pub struct With<F: Fn(&mut Builder) -> Entry>(pub F);

pub struct Builder<'a> {
    bytes: Vec<u8>,
    failure: Option<BuildError>,
    should_continue: &'a dyn Fn() -> bool,
    /// The length at which `should_continue` is asked next.
    next_checkpoint: usize,
}

impl Builder<'_> {
    pub fn null(&mut self) -> Entry {
        Entry(layout::NULL)
    }

    pub fn string(&mut self, text: &str) -> Entry {
        if text.as_bytes().contains(&0) {
            return self.fail(BuildError::NulCharacter);
        }
        self.copy(text.as_bytes(), layout::STRING)
    }

    /// A number in JSON's syntax.
    pub fn number(&mut self, text: &str) -> Entry {
        self.numeric(|bytes| numeric::append_text(bytes, text))
    }

    pub fn array<T: ToJsonb>(&mut self, items: impl ExactSizeIterator<Item = T>) -> Entry {
        let Some(mut open) = self.open(layout::HEADER_ARRAY, items.len(), items.len()) else {
            return self.fail(BuildError::TooLarge);
        };
        for item in items {
            self.push(&mut open, &item);
            if self.failure.is_some() {
                break;
            }
        }
        Entry(layout::CONTAINER)
    }

    /// An object of pairs in any order. If a key occurs more than once, its last value wins.
    pub fn object<K: AsRef<str>, V: ToJsonb>(&mut self, pairs: &mut [(K, V)]) -> Entry {
        pairs.sort_by(|a, b| layout::key_order(a.0.as_ref().as_bytes(), b.0.as_ref().as_bytes()));
        let kept = || {
            let runs = pairs.chunk_by(|a, b| a.0.as_ref() == b.0.as_ref());
            runs.filter_map(<[_]>::last)
        };
        let count = kept().count();
        let Some(mut open) = self.open(layout::HEADER_OBJECT, count, 2 * count) else {
            return self.fail(BuildError::TooLarge);
        };
        for (key, _) in kept() {
            self.push(&mut open, key.as_ref());
        }
        for (_, value) in kept() {
            self.push(&mut open, value);
        }
        Entry(layout::CONTAINER)
    }

    fn fail(&mut self, failure: BuildError) -> Entry {
        self.failure.get_or_insert(failure);
        self.null()
    }

    fn has_room(&self, bytes: usize) -> bool {
        self.bytes.len().saturating_add(bytes) <= MAX_BYTES
    }

    fn copy(&mut self, bytes: &[u8], kind: u32) -> Entry {
        if !self.has_room(bytes.len()) {
            return self.fail(BuildError::TooLarge);
        }
        if kind == layout::CONTAINER {
            self.align();
        }
        self.bytes.reserve(bytes.len());
        let mut rest = bytes;
        while let Some((chunk, more)) = rest.split_at_checked(CHECKPOINT_BYTES) {
            self.bytes.extend_from_slice(chunk);
            self.checkpoint();
            rest = if self.failure.is_none() { more } else { &[] };
        }
        self.bytes.extend_from_slice(rest);
        Entry(kind)
    }

    fn numeric(&mut self, append: impl FnOnce(&mut Vec<u8>) -> Option<()>) -> Entry {
        self.align();
        match append(&mut self.bytes) {
            None => self.fail(BuildError::NumberOutOfRange),
            Some(()) if !self.has_room(0) => self.fail(BuildError::TooLarge),
            Some(()) => Entry(layout::NUMERIC),
        }
    }

    fn align(&mut self) {
        self.bytes
            .resize(self.bytes.len().next_multiple_of(WORD), 0);
    }

    fn set_word(&mut self, at: usize, word: u32) {
        self.bytes[at..at + WORD].copy_from_slice(&word.to_ne_bytes());
    }

    fn open(&mut self, flag: u32, count: usize, entries: usize) -> Option<OpenContainer> {
        let room = entries.checked_add(1)?.checked_mul(WORD)?;
        if !self.has_room(room) {
            return None;
        }
        self.align();
        let header = self.bytes.len();
        self.bytes.resize(header + room, 0);
        self.set_word(header, flag | count as u32);
        Some(OpenContainer {
            entries: header + WORD,
            data: header + room,
            written: 0,
        })
    }

    fn push(&mut self, open: &mut OpenContainer, value: &(impl ToJsonb + ?Sized)) {
        if self.failure.is_some() {
            return;
        }
        let start = self.bytes.len();
        let Entry(kind) = value.write(self);
        let size = if open.written.is_multiple_of(OFFSET_STRIDE) {
            HAS_OFFSET | (self.bytes.len() - open.data) as u32
        } else {
            (self.bytes.len() - start) as u32
        };
        self.set_word(open.entries + WORD * open.written, kind | size);
        open.written += 1;
        self.next_checkpoint = self.next_checkpoint.saturating_sub(ENTRY_BYTES);
        if self.bytes.len() >= self.next_checkpoint {
            self.checkpoint();
        }
    }

    #[cold]
    fn checkpoint(&mut self) {
        self.next_checkpoint = self.bytes.len() + CHECKPOINT_BYTES;
        if self.failure.is_none() && !(self.should_continue)() {
            // Any failure stops the writing. The caller reports the checkpoint's own error.
            self.failure = Some(BuildError::TooLarge);
        }
    }
}

struct OpenContainer {
    entries: usize,
    data: usize,
    written: usize,
}

/// A value that writes an object with fixed keys: `object! { "rev" => rev, "props" => props }`.
///
/// The values are borrowed, and evaluated when the object is written.
#[macro_export]
macro_rules! object {
    ($($key:literal => $value:expr),+ $(,)?) => {
        $crate::With(|out: &mut $crate::Builder| {
            out.object(&mut [$(($key, &$value as &dyn $crate::ToJsonb)),+])
        })
    };
}

impl<F: Fn(&mut Builder) -> Entry> ToJsonb for With<F> {
    fn write(&self, out: &mut Builder) -> Entry {
        (self.0)(out)
    }
}

impl ToJsonb for Json<'_> {
    fn write(&self, out: &mut Builder) -> Entry {
        match self {
            Json::Null => out.null(),
            Json::Bool(value) => value.write(out),
            Json::Number(number) => out.numeric(|bytes| {
                number.append_to(bytes);
                Some(())
            }),
            Json::String(text) => out.copy(text.as_bytes(), layout::STRING),
            Json::Array(Array(container)) | Json::Object(Object(container)) => {
                out.copy(container.0, layout::CONTAINER)
            }
        }
    }
}

impl ToJsonb for Jsonb {
    fn write(&self, out: &mut Builder) -> Entry {
        self.view().write(out)
    }
}

impl ToJsonb for bool {
    fn write(&self, _: &mut Builder) -> Entry {
        Entry(if *self { layout::TRUE } else { layout::FALSE })
    }
}

impl ToJsonb for i64 {
    fn write(&self, out: &mut Builder) -> Entry {
        out.numeric(|bytes| numeric::append_integer(bytes, *self < 0, self.unsigned_abs()))
    }
}

impl ToJsonb for u64 {
    fn write(&self, out: &mut Builder) -> Entry {
        out.numeric(|bytes| numeric::append_integer(bytes, false, *self))
    }
}

impl ToJsonb for str {
    fn write(&self, out: &mut Builder) -> Entry {
        out.string(self)
    }
}

impl ToJsonb for String {
    fn write(&self, out: &mut Builder) -> Entry {
        out.string(self)
    }
}

impl<T: ToJsonb> ToJsonb for Option<T> {
    fn write(&self, out: &mut Builder) -> Entry {
        match self {
            Some(value) => value.write(out),
            None => out.null(),
        }
    }
}

impl<T: ToJsonb> ToJsonb for Vec<T> {
    fn write(&self, out: &mut Builder) -> Entry {
        out.array(self.iter())
    }
}

impl<T: ToJsonb + ?Sized> ToJsonb for &T {
    fn write(&self, out: &mut Builder) -> Entry {
        (**self).write(out)
    }
}
