//! The file of one property: a code for each element, and a dictionary in the order of ORDER BY.

use std::ops::{Deref, Range};
use std::sync::atomic::{AtomicU32, Ordering};

use graph_jsonb::{Json, Jsonb};
use graph_model::source::{NULL, as_weight};
use graph_model::{ElementType, Error, Result};
use graph_value::{Encoded, PropertyEncoder, Unmetered, Value};

use crate::column::{Column, damage};
use crate::layout::{FileKind, Header};
use crate::segment::Segment;
use crate::slots::{SlotLayout, Slots};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct ColumnName {
    pub of: ElementType,
    pub key: Box<str>,
}

impl ColumnName {
    pub fn new(of: ElementType, key: &str) -> Self {
        let key = key.into();
        Self { of, key }
    }

    pub fn is(&self, of: ElementType, key: &str) -> bool {
        self.of == of && *self.key == *key
    }
}

#[derive(Clone, Copy)]
pub(super) enum Part {
    /// The words of [`Facts`].
    Facts,
    Key,
    /// The elements of the sparse form.
    Elements,
    /// For each slot, one more than its code, or 0 for a missing property. The two codes after the
    /// dictionary's stand for a JSON null and for an exception.
    Codes,
    Kinds,
    /// A number's bits, or where a value's bytes start above their length.
    Words,
    Bytes,
    /// Each value as a weight, or NaN. Empty where the word tells that.
    Weights,
}

impl From<Part> for usize {
    fn from(part: Part) -> Self {
        part as Self
    }
}

/// How many bits of a word hold the length of a value's bytes.
pub(super) const LENGTH_BITS: u32 = 16;

/// Where the bytes lie that a word points to.
#[inline]
pub(super) fn byte_range(word: u64) -> Range<usize> {
    let (start, length) = (word >> LENGTH_BITS, word % (1 << LENGTH_BITS));
    start as usize..(start + length) as usize
}

/// How a value of the dictionary is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Kind {
    Integer,
    /// A float that JSON has a number for.
    Float,
    Text,
    Jsonb,
}

impl Kind {
    fn decode(number: u32) -> Option<Self> {
        let kinds = [Self::Integer, Self::Float, Self::Text, Self::Jsonb];
        kinds.get(number as usize).copied()
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Facts {
    pub slots: SlotLayout,
    pub text_codes: Range<u32>,
    /// The kind of every value, if they have one.
    pub kind: Option<Kind>,
    pub is_strictly_ordered: bool,
    /// Whether any slot holds a JSON null or an exception.
    pub has_special_codes: bool,
    /// Whether it is of edges, and any value is fit to be a weight.
    pub has_weights: bool,
}

impl Facts {
    pub(super) fn encode(&self, of: ElementType) -> Vec<u32> {
        let mut words = vec![
            of as u32,
            self.text_codes.start,
            self.text_codes.end,
            self.kind.map_or(NULL, |kind| kind as u32),
            self.is_strictly_ordered.into(),
            self.has_special_codes.into(),
            self.has_weights.into(),
        ];
        words.extend(self.slots);
        words
    }

    fn decode(words: &[u32]) -> Option<(ElementType, Self)> {
        let words: [u32; 10] = words.try_into().ok()?;
        let [of, start, end, kind, strict, special, weights, slots @ ..] = words;
        let facts = Self {
            slots,
            text_codes: start..end,
            kind: Kind::decode(kind),
            is_strictly_ordered: strict == 1,
            has_special_codes: special == 1,
            has_weights: weights == 1,
        };
        let types = [ElementType::Vertex, ElementType::Edge];
        Some((*types.get(of as usize)?, facts))
    }
}

pub struct PropertyFile {
    segment: Segment,
    name: ColumnName,
    pub(crate) facts: Facts,
    /// Tells it from the other files that this process has opened.
    pub(crate) serial: u32,
}

impl PropertyFile {
    /// As [`CsrSnapshot::open`](crate::CsrSnapshot::open).
    pub fn open(bytes: Box<dyn Deref<Target = [u8]>>) -> Option<Self> {
        static OPENED: AtomicU32 = AtomicU32::new(0);
        let segment = Segment::open(bytes, FileKind::Property)?;
        let (of, facts) = Facts::decode(segment.column(Part::Facts).ok()?.all().ok()?)?;
        let key = str::from_utf8(segment.column(Part::Key).ok()?.all().ok()?).ok()?;
        let name = ColumnName::new(of, key);
        Some(Self {
            segment,
            name,
            facts,
            serial: OPENED.fetch_add(1, Ordering::Relaxed),
        })
    }

    pub fn name(&self) -> &ColumnName {
        &self.name
    }

    pub fn file_bytes(&self) -> usize {
        self.segment.header.file_bytes()
    }

    pub fn belongs_to(&self, snapshot: &Header) -> bool {
        let own = &self.segment.header;
        (own.origin, own.identity) == (snapshot.origin, snapshot.identity)
    }

    /// Whether it is of edges, and any value is fit to be a weight.
    pub fn has_weights(&self) -> bool {
        self.facts.has_weights
    }

    /// Whether a read has failed through the file's fault.
    pub fn is_damaged(&self) -> bool {
        self.segment.damaged.get()
    }

    /// Checks every block now.
    pub fn verify(&self, checkpoint: &dyn Fn() -> Result<()>) -> Result<()> {
        self.segment.verify(checkpoint)
    }

    #[inline]
    pub(crate) fn read(&self) -> Result<OpenColumn<'_>> {
        let file = &self.segment;
        let words = file.column(Part::Words)?;
        Ok(OpenColumn {
            kind: self.facts.kind,
            slots: Slots::open(self.facts.slots, &file.column(Part::Elements)?)?,
            codes: file.bounded(Part::Codes, words.len() + 3)?,
            kinds: file.column(Part::Kinds)?,
            words,
            bytes: file.column(Part::Bytes)?,
            weights: file.column(Part::Weights)?,
        })
    }
}

/// What a column holds for an element.
#[derive(Clone, Copy)]
pub(crate) enum Stored {
    Missing,
    Null,
    Exception,
    Code(u32),
}

pub(crate) struct OpenColumn<'a> {
    kind: Option<Kind>,
    pub slots: Slots<'a>,
    codes: Column<'a, u32>,
    kinds: Column<'a, u8>,
    pub words: Column<'a, u64>,
    bytes: Column<'a, u8>,
    weights: Column<'a, f64>,
}

impl<'a> OpenColumn<'a> {
    /// [`NULL`] for a missing property.
    #[inline(always)]
    pub fn code(&self, element: u32) -> Result<u32> {
        match self.slots.find(element) {
            Some(slot) => Ok(self.codes.get(slot)?.wrapping_sub(1)),
            None => Ok(NULL),
        }
    }

    #[inline]
    pub fn classify(&self, code: u32) -> Stored {
        match code.checked_sub(self.words.len() as u32) {
            None => Stored::Code(code),
            Some(0) => Stored::Null,
            Some(1) => Stored::Exception,
            Some(_) => Stored::Missing,
        }
    }

    #[inline]
    pub fn kind(&self, code: u32) -> Result<Kind> {
        match self.kind {
            Some(kind) => Ok(kind),
            None => {
                Kind::decode(self.kinds.get(code as usize)?.into()).ok_or_else(|| self.damage())
            }
        }
    }

    /// The bytes of a text or of a jsonb document.
    #[inline]
    pub fn bytes(&self, code: u32) -> Result<&'a [u8]> {
        self.bytes.slice(byte_range(self.words.get(code as usize)?))
    }

    fn text(&self, code: u32) -> Result<&'a str> {
        str::from_utf8(self.bytes(code)?).map_err(|_| self.damage())
    }

    #[inline]
    pub fn value(&self, code: u32) -> Result<Value> {
        Ok(match self.kind(code)? {
            Kind::Integer => Value::Integer(self.words.get(code as usize)? as i64),
            Kind::Float => Value::Float(f64::from_bits(self.words.get(code as usize)?)),
            Kind::Text => Value::String(self.text(code)?.into()),
            Kind::Jsonb => {
                let Ok(value) = Value::from_json(Json::document(self.bytes(code)?), &Unmetered);
                value
            }
        })
    }

    /// Lends a value of the dictionary exactly as its row has it.
    pub fn with_json<T>(&self, code: u32, read: impl FnOnce(Json<'_>) -> T) -> Result<T> {
        Ok(match self.kind(code)? {
            Kind::Text => read(Json::String(self.text(code)?)),
            Kind::Jsonb => read(Json::document(self.bytes(code)?)),
            Kind::Integer | Kind::Float => {
                read(Jsonb::new(&Encoded(&self.value(code)?, &PropertyEncoder))?.view())
            }
        })
    }

    /// NaN if the column holds no fit weight for the edge.
    #[inline]
    pub fn weight(&self, edge: u32) -> Result<f64> {
        let Stored::Code(code) = self.classify(self.code(edge)?) else {
            return Ok(f64::NAN);
        };
        let weight = match self.kind {
            Some(Kind::Integer) => self.words.get(code as usize)? as i64 as f64,
            Some(Kind::Float) => f64::from_bits(self.words.get(code as usize)?),
            _ if self.weights.is_empty() => f64::NAN,
            _ => self.weights.get(code as usize)?,
        };
        Ok(if weight >= 0.0 { weight } else { f64::NAN })
    }

    fn damage(&self) -> Error {
        damage(self.words.damaged)
    }
}

/// A value of a dictionary as a weight, or NaN.
pub(super) fn weight_of(kind: Kind, word: u64, bytes: &[u8]) -> f64 {
    let weight = match kind {
        Kind::Integer => Some(word as i64 as f64),
        Kind::Float => Some(f64::from_bits(word)),
        Kind::Text => None,
        Kind::Jsonb => as_weight(Some(Json::document(bytes))),
    };
    weight.filter(|weight| *weight >= 0.0).unwrap_or(f64::NAN)
}
