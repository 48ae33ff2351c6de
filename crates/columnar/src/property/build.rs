//! Collects one property's values, and encodes them as a column.

use std::cmp::Ordering;

use graph_jsonb::{Json, Jsonb};
use graph_model::limits::MAX_DEPTH;
use graph_model::source::NULL;
use graph_model::{Checkpoint, ElementType, Result};
use graph_value::{Unmetered, Value, sort};
use rustc_hash::FxHashMap;

use super::file::{ColumnName, Facts, Kind, LENGTH_BITS, Part, weight_of};
use crate::cost::Metered;
use crate::layout::Header;
use crate::segment::{EncodedSegment, Sections};
use crate::slots;

/// A longer value is an exception.
const MAX_VALUE_BYTES: usize = 4096;
/// Codes are dense if that takes at most this many for each element with the property.
const MAX_SLOTS_PER_VALUE: usize = 32;
/// About how much memory a distinct value takes beside its bytes, here and while it is sorted.
const BYTES_PER_DISTINCT: usize = 80;
/// How many items are handled between two checkpoints.
const STEP: usize = 1 << 14;

pub(crate) const JSON_NULL: u32 = NULL - 1;
pub(crate) const EXCEPTION: u32 = NULL - 2;

pub struct ColumnBuilder {
    name: ColumnName,
    /// Elements, each with its value's number, [`JSON_NULL`] or [`EXCEPTION`].
    pub(crate) entries: Vec<(u32, u32)>,
    /// For integers and for floats, the number of each distinct one by its bits.
    numbers: [FxHashMap<u64, u32>; 2],
    /// The same for texts and for jsonb documents.
    documents: [FxHashMap<Box<[u8]>, u32>; 2],
    distinct: u32,
    document_bytes: usize,
}

/// A distinct value while the dictionary is sorted.
#[derive(Clone, Copy)]
struct Item<'a> {
    kind: Kind,
    /// A number's bits, a text's first bytes, or the position of a document's decoded value.
    word: u64,
    bytes: &'a [u8],
    number: u32,
}

impl ColumnBuilder {
    pub fn new(name: ColumnName) -> Self {
        Self {
            name,
            entries: Vec::new(),
            numbers: Default::default(),
            documents: Default::default(),
            distinct: 0,
            document_bytes: 0,
        }
    }

    pub fn name(&self) -> &ColumnName {
        &self.name
    }

    /// About how much more memory it takes to grow, or to [`finish`](Self::finish).
    pub fn bytes(&self) -> usize {
        let distinct = self.distinct as usize * BYTES_PER_DISTINCT;
        size_of_val(&self.entries[..]) + distinct + self.document_bytes
    }

    pub fn add(&mut self, element: u32, value: Json<'_>) {
        let number = self.number(value);
        self.entries.push((element, number));
    }

    pub(crate) fn number(&mut self, value: Json<'_>) -> u32 {
        match value {
            Json::Null => return JSON_NULL,
            Json::String(text) => return self.number_bytes(Kind::Text, text.as_bytes()),
            Json::Number(number) if let (0, Some(whole)) = (number.scale(), number.as_i64()) => {
                return self.number_word(Kind::Integer, whole as u64);
            }
            _ if value.measure(MAX_VALUE_BYTES, MAX_DEPTH).is_err() => return EXCEPTION,
            Json::Number(number) if let Value::Float(float) = Value::from(number) => {
                return self.number_word(Kind::Float, float.to_bits());
            }
            _ => {}
        }
        Jsonb::new(&value).map_or(EXCEPTION, |document| {
            self.number_bytes(Kind::Jsonb, document.as_bytes())
        })
    }

    pub(crate) fn number_word(&mut self, kind: Kind, word: u64) -> u32 {
        let numbers = &mut self.numbers[usize::from(kind == Kind::Float)];
        *numbers.entry(word).or_insert_with(|| {
            self.distinct += 1;
            self.distinct - 1
        })
    }

    pub(crate) fn number_bytes(&mut self, kind: Kind, bytes: &[u8]) -> u32 {
        if bytes.len() > MAX_VALUE_BYTES {
            return EXCEPTION;
        }
        let documents = &mut self.documents[usize::from(kind == Kind::Jsonb)];
        if let Some(&number) = documents.get(bytes) {
            return number;
        }
        documents.insert(bytes.into(), self.distinct);
        // A document is decoded for the sort, and is then several times as large.
        self.document_bytes += bytes.len() * if kind == Kind::Jsonb { 3 } else { 1 };
        self.distinct += 1;
        self.distinct - 1
    }

    /// `renumber` gives the number in the snapshot of an element that was added.
    pub fn finish(
        mut self,
        snapshot: &Header,
        renumber: &dyn Fn(ElementType, u32) -> u32,
        limits: &dyn Checkpoint,
    ) -> Result<EncodedSegment> {
        limits.admit(self.bytes())?;
        let (mut entries, mut sections) = (std::mem::take(&mut self.entries), Sections::default());
        let (mut facts, codes) = self.store_dictionary(&mut sections, limits)?;
        for piece in entries.chunks_mut(STEP) {
            limits.checkpoint()?;
            for (element, number) in piece {
                facts.has_special_codes |= *number >= EXCEPTION;
                *element = renumber(self.name.of, *element);
                *number = 1 + match *number {
                    JSON_NULL => self.distinct,
                    EXCEPTION => self.distinct + 1,
                    _ => codes[*number as usize],
                };
            }
        }
        sort::sort_by(&mut entries, &|| limits.checkpoint(), |a, b| a.0.cmp(&b.0))?;
        let (elements, mut codes): (Vec<u32>, Vec<u32>) = entries.into_iter().unzip();
        let mut listed = Vec::new();
        facts.slots = slots::lay_out(&elements, MAX_SLOTS_PER_VALUE * codes.len(), &mut listed);
        if let [first, count, NULL] = facts.slots {
            limits.admit(size_of::<u32>() * count as usize)?;
            let mut dense = vec![0; count as usize];
            for (element, code) in elements.into_iter().zip(codes) {
                dense[(element - first) as usize] = code;
            }
            codes = dense;
        }
        sections.set(Part::Elements, listed);
        sections.set(Part::Codes, codes);
        sections.set(Part::Facts, facts.encode(self.name.of));
        sections.set(Part::Key, self.name.key.as_bytes().to_vec());
        sections.into_property(snapshot, limits)
    }

    /// The distinct values in no order, and the decoded values of those that are documents.
    fn items(&self, limits: &dyn Checkpoint) -> Result<(Vec<Item<'_>>, Vec<Value>)> {
        let (mut items, mut decoded) = (Vec::with_capacity(self.distinct as usize), Vec::new());
        let mut push = |kind, word, bytes, number| {
            items.push(Item {
                kind,
                word,
                bytes,
                number,
            });
            limits.checkpoint()
        };
        for (kind, numbers) in [Kind::Integer, Kind::Float].into_iter().zip(&self.numbers) {
            for (&word, &number) in numbers {
                push(kind, word, &[][..], number)?;
            }
        }
        for (text, &number) in &self.documents[0] {
            let prefix = std::array::from_fn(|at| text.get(at).copied().unwrap_or(0));
            push(Kind::Text, u64::from_be_bytes(prefix), text, number)?;
        }
        for (document, &number) in &self.documents[1] {
            push(Kind::Jsonb, decoded.len() as u64, document, number)?;
            let Ok(value) = Value::from_json(Json::document(document), &Unmetered);
            decoded.push(value);
        }
        Ok((items, decoded))
    }

    /// Returns the code of each value's number.
    fn store_dictionary(
        &self,
        sections: &mut Sections,
        limits: &dyn Checkpoint,
    ) -> Result<(Facts, Vec<u32>)> {
        let (mut items, decoded) = self.items(limits)?;
        // Between a text and a value of another kind, only the kinds decide.
        let any_text = Value::String("".into());
        let value = |item: &Item<'_>| match item.kind {
            Kind::Integer => Value::Integer(item.word as i64),
            Kind::Float => Value::Float(f64::from_bits(item.word)),
            Kind::Text => any_text.clone(),
            Kind::Jsonb => decoded[item.word as usize].clone(),
        };
        let order = |a: &Item<'_>, b: &Item<'_>| match (a.kind, b.kind) {
            (Kind::Integer, Kind::Integer) => (a.word as i64).cmp(&(b.word as i64)),
            (Kind::Float, Kind::Float) => f64::from_bits(a.word).total_cmp(&f64::from_bits(b.word)),
            (Kind::Text, Kind::Text) => (a.word, a.bytes).cmp(&(b.word, b.bytes)),
            (Kind::Jsonb, Kind::Jsonb) => decoded[a.word as usize].cmp(&decoded[b.word as usize]),
            _ => value(a).cmp(&value(b)),
        };
        // Numbers alone compare quickly. Other values may be long, and are sorted in smaller pieces.
        if self.document_bytes == 0 {
            sort::sort_by(&mut items, &|| limits.checkpoint(), order)?;
        } else {
            let (weight, meter) = (
                |item: &Item<'_>| 32 + item.bytes.len(),
                Metered::new(limits),
            );
            items = sort::merge_sort(items, weight, order, |a, b| Ok(order(a, b)), &meter)?;
        }
        let first_kind = items.first().map(|item| item.kind);
        let kind = first_kind.filter(|kind| items.iter().all(|item| item.kind == *kind));
        let first_text = items.iter().position(|item| item.kind == Kind::Text);
        let first_text = first_text.unwrap_or(0) as u32;
        let mut facts = Facts {
            slots: [0; 3],
            text_codes: first_text..first_text + self.documents[0].len() as u32,
            kind,
            is_strictly_ordered: true,
            has_special_codes: false,
            has_weights: false,
        };
        let mut codes = vec![0; items.len()];
        let (mut words, mut bytes, mut weights) = (Vec::new(), Vec::<u8>::new(), Vec::new());
        for (code, item) in items.iter().enumerate() {
            limits.checkpoint()?;
            codes[item.number as usize] = code as u32;
            facts.is_strictly_ordered &=
                code == 0 || order(&items[code - 1], item) == Ordering::Less;
            words.push(match item.kind {
                Kind::Integer | Kind::Float => item.word,
                _ => (bytes.len() as u64) << LENGTH_BITS | item.bytes.len() as u64,
            });
            bytes.extend(item.bytes);
            if self.name.of == ElementType::Edge {
                weights.push(weight_of(item.kind, item.word, item.bytes));
            }
        }
        facts.has_weights = weights.iter().any(|weight| !weight.is_nan());
        if facts.has_weights && !matches!(kind, Some(Kind::Integer | Kind::Float)) {
            sections.set(Part::Weights, weights);
        }
        if kind.is_none() {
            let kinds = items.iter().map(|item| item.kind as u8);
            sections.set(Part::Kinds, kinds.collect());
        }
        sections.set(Part::Words, words);
        sections.set(Part::Bytes, bytes);
        Ok((facts, codes))
    }
}
