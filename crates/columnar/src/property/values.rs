//! The values of one column as they are collected, and their sorting into a dictionary.
//!
//! A small table of recent values catches most repeats as they come. The sort removes the rest.

use std::hash::BuildHasher;
use std::ops::Range;

use graph_jsonb::Json;
use graph_model::source::NULL;
use graph_model::{Checkpoint, Result};
use graph_value::{Unmetered, Value, sort};
use rustc_hash::FxBuildHasher;

use super::file::{Kind, LENGTH_BITS, byte_range};
use crate::meter::Metered;

const MAX_RECENT: usize = 1 << 16;
/// How many of a value's bytes a sort key holds.
const KEY_BYTES: u8 = 7;
/// How many items are handled between two checkpoints.
pub(super) const STEP: usize = 1 << 14;

#[derive(Default)]
pub(super) struct Values {
    pub kinds: Vec<Kind>,
    /// As in a column's file.
    pub words: Vec<u64>,
    bytes: Vec<u8>,
    document_bytes: usize,
    /// By hash, the number of a value or [`NULL`].
    recent: Vec<u32>,
}

pub(super) struct Dictionary {
    /// For each code, the number of a value that has it.
    pub numbers: Vec<u32>,
    /// The code of each value.
    pub codes: Vec<u32>,
    pub text_codes: Range<u32>,
    pub is_strictly_ordered: bool,
}

impl Values {
    /// About how much more memory it takes to grow, or to be sorted and stored.
    pub fn working_bytes(&self) -> usize {
        const PER_VALUE: usize = 32;
        /// A decoded document is several times as large.
        const PER_DOCUMENT_BYTE: usize = 3;
        PER_VALUE * self.words.len() + self.bytes.len() + PER_DOCUMENT_BYTE * self.document_bytes
    }

    /// Empty for a number.
    pub fn bytes(&self, number: u32) -> &[u8] {
        match self.kinds[number as usize] {
            Kind::Integer | Kind::Float => &[],
            Kind::Text | Kind::Jsonb => &self.bytes[byte_range(self.words[number as usize])],
        }
    }

    /// Takes a number's bits, or the bytes of any other value. Equal values may get several numbers.
    #[inline]
    pub fn add(&mut self, kind: Kind, bits: u64, bytes: &[u8]) -> u32 {
        if self.recent.len() < MAX_RECENT && 4 * self.words.len() >= self.recent.len() {
            self.recent = vec![NULL; (4 * self.recent.len()).max(64)];
        }
        let slot = FxBuildHasher.hash_one((bits, bytes)) as usize & (self.recent.len() - 1);
        let (known, is_number) = (
            self.recent[slot],
            matches!(kind, Kind::Integer | Kind::Float),
        );
        if self.kinds.get(known as usize) == Some(&kind)
            && match is_number {
                true => self.words[known as usize] == bits,
                false => self.bytes(known) == bytes,
            }
        {
            return known;
        }
        let place = (self.bytes.len() as u64) << LENGTH_BITS | bytes.len() as u64;
        self.recent[slot] = self.words.len() as u32;
        self.words.push(if is_number { bits } else { place });
        self.kinds.push(kind);
        self.bytes.extend(bytes);
        self.document_bytes += if kind == Kind::Jsonb { bytes.len() } else { 0 };
        self.recent[slot]
    }

    pub fn sort(&self, limits: &dyn Checkpoint) -> Result<Dictionary> {
        // For each value, the one that stands for all that are equal to it.
        let mut representatives = vec![NULL; self.words.len()];
        let mut distinct = |kind| self.distinct(kind, &mut representatives, limits);
        let (texts, documents) = (distinct(Kind::Text)?, distinct(Kind::Jsonb)?);
        let (integers, floats) = (distinct(Kind::Integer)?, distinct(Kind::Float)?);
        let is_ordered = documents.is_empty() && (integers.is_empty() || floats.is_empty());
        let mut numbers = [documents, integers, floats].concat();
        let (mut first_text, mut is_strictly_ordered) = (0, true);
        if !is_ordered {
            let values = self.by_value(&numbers, limits)?;
            let any_text = Value::String("".into());
            first_text = values.partition_point(|(value, _)| *value < any_text);
            for (index, (value, number)) in values.iter().enumerate() {
                limits.checkpoint()?;
                is_strictly_ordered &= index == 0 || values[index - 1].0 < *value;
                numbers[index] = *number;
            }
        }
        let text_codes = first_text as u32..(first_text + texts.len()) as u32;
        numbers.splice(first_text..first_text, texts);
        let mut codes = vec![0; representatives.len()];
        for (first, piece) in (0..).step_by(STEP).zip(numbers.chunks(STEP)) {
            limits.checkpoint()?;
            for (code, &number) in (first..).zip(piece) {
                codes[number as usize] = code;
            }
        }
        for piece in representatives.chunks_mut(STEP) {
            limits.checkpoint()?;
            piece.iter_mut().for_each(|at| *at = codes[*at as usize]);
        }
        Ok(Dictionary {
            numbers,
            codes: representatives,
            text_codes,
            is_strictly_ordered,
        })
    }

    /// One of each set of equal values of a kind: numbers as they rise, and the rest in the order of their
    /// bytes. Those are sorted seven at a time, and further ones only among values that tie.
    fn distinct(
        &self,
        kind: Kind,
        representatives: &mut [u32],
        limits: &dyn Checkpoint,
    ) -> Result<Vec<u32>> {
        let of_kind = (0..).zip(&self.kinds).filter(|(_, own)| **own == kind);
        let mut items = Vec::from_iter(of_kind.map(|(number, _)| (0, number)));
        let (checkpoint, mut unsorted) = (&|| limits.checkpoint(), vec![(0..items.len(), 0)]);
        while let Some((range, depth)) = unsorted.pop() {
            let (mut start, group) = (range.start, &mut items[range]);
            for piece in group.chunks_mut(STEP) {
                checkpoint()?;
                for (key, number) in piece {
                    *key = self.sort_key(kind, *number, depth);
                }
            }
            if !group.is_sorted_by_key(|(key, _)| *key) {
                sort::sort_by(group, checkpoint, |a, b| a.0.cmp(&b.0))?;
            }
            for (count, tie) in group.chunk_by(|a, b| a.0 == b.0).enumerate() {
                if count % STEP == STEP - 1 {
                    checkpoint()?;
                }
                let (key, first) = tie[0];
                let goes_on = matches!(kind, Kind::Text | Kind::Jsonb) && key as u8 > KEY_BYTES;
                if goes_on && tie.len() > 1 {
                    unsorted.push((start..start + tie.len(), depth + usize::from(KEY_BYTES)));
                } else {
                    (tie.iter()).for_each(|(_, number)| representatives[*number as usize] = first);
                }
                start += tie.len();
            }
        }
        let mut distinct = Vec::new();
        for piece in items.chunks(STEP) {
            checkpoint()?;
            let numbers = piece.iter().map(|(_, number)| *number);
            distinct.extend(numbers.filter(|&at| representatives[at as usize] == at));
        }
        Ok(distinct)
    }

    #[inline]
    fn sort_key(&self, kind: Kind, number: u32, depth: usize) -> u64 {
        const SIGN: u64 = 1 << 63;
        let word = self.words[number as usize];
        match kind {
            Kind::Float if word & SIGN != 0 => !word,
            Kind::Integer | Kind::Float => word ^ SIGN,
            // The next bytes, and then how many there are, counted to one more than fit.
            Kind::Text | Kind::Jsonb => {
                let (rest, mut key) = (&self.bytes[byte_range(word)][depth..], [0; 8]);
                let length = rest.len().min(key.len());
                key[..length].copy_from_slice(&rest[..length]);
                key[usize::from(KEY_BYTES)] = length as u8;
                u64::from_be_bytes(key)
            }
        }
    }

    /// Decodes and sorts values that are no texts.
    fn by_value(&self, numbers: &[u32], limits: &dyn Checkpoint) -> Result<Vec<(Value, u32)>> {
        let mut values = Vec::with_capacity(numbers.len());
        for &number in numbers {
            limits.checkpoint()?;
            let word = self.words[number as usize];
            let Ok(value) = match self.kinds[number as usize] {
                Kind::Integer => Ok(Value::Integer(word as i64)),
                Kind::Float => Ok(Value::Float(f64::from_bits(word))),
                _ => Value::from_json(Json::document(self.bytes(number)), &Unmetered),
            };
            values.push((value, number));
        }
        let meter = &Metered::new(limits);
        sort::merge_sort(
            values,
            |(value, _)| value.weight(),
            |a, b| a.0.cmp(&b.0),
            |a, b| a.0.order(&b.0, meter),
            meter,
        )
    }
}
