//! Collects one property's values, and encodes them as a column.

use graph_jsonb::{Json, Jsonb};
use graph_model::limits::MAX_DEPTH;
use graph_model::source::NULL;
use graph_model::{Checkpoint, ElementType, Result};
use graph_value::{Value, sort};

use super::file::{ColumnName, Facts, Kind, LENGTH_BITS, Part, weight_of};
use super::values::{Dictionary, STEP, Values};
use crate::layout::Header;
use crate::segment::{EncodedSegment, Sections};
use crate::slots::{self, SlotLayout};

/// A longer value is an exception.
const MAX_VALUE_BYTES: usize = 4096;
/// Codes are dense if that takes at most this many for each element with the property.
const MAX_SLOTS_PER_VALUE: usize = 32;

pub(crate) const JSON_NULL: u32 = NULL - 1;
pub(crate) const EXCEPTION: u32 = NULL - 2;

pub struct ColumnBuilder {
    name: ColumnName,
    /// Elements, each with its value's number, [`JSON_NULL`] or [`EXCEPTION`].
    pub(crate) entries: Vec<(u32, u32)>,
    values: Values,
}

impl ColumnBuilder {
    pub fn new(name: ColumnName) -> Self {
        Self {
            name,
            entries: Vec::new(),
            values: Values::default(),
        }
    }

    pub fn name(&self) -> &ColumnName {
        &self.name
    }

    /// About how much more memory it takes to grow, or to [`finish`](Self::finish).
    pub fn bytes(&self) -> usize {
        size_of_val(&self.entries[..]) + self.values.working_bytes()
    }

    pub fn add(&mut self, element: u32, value: Json<'_>) {
        let number = self.number(value);
        self.entries.push((element, number));
    }

    fn number(&mut self, value: Json<'_>) -> u32 {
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
        self.values.add(kind, word, &[])
    }

    pub(crate) fn number_bytes(&mut self, kind: Kind, bytes: &[u8]) -> u32 {
        if bytes.len() > MAX_VALUE_BYTES {
            return EXCEPTION;
        }
        self.values.add(kind, 0, bytes)
    }

    /// `renumber` gives the number in the snapshot of an element that was added.
    pub fn finish(
        mut self,
        snapshot: &Header,
        renumber: &dyn Fn(ElementType, u32) -> u32,
        limits: &dyn Checkpoint,
    ) -> Result<EncodedSegment> {
        limits.admit(self.bytes())?;
        let (dictionary, mut sections) = (self.values.sort(limits)?, Sections::default());
        let mut facts = self.store_dictionary(&dictionary, &mut sections, limits)?;
        drop(self.values);
        let count = dictionary.numbers.len() as u32;
        for piece in self.entries.chunks_mut(STEP) {
            limits.checkpoint()?;
            for (element, number) in piece {
                facts.has_special_codes |= *number >= EXCEPTION;
                *element = renumber(self.name.of, *element);
                *number = 1 + match *number {
                    JSON_NULL => count,
                    EXCEPTION => count + 1,
                    _ => dictionary.codes[*number as usize],
                };
            }
        }
        facts.slots = store_codes(self.entries, &mut sections, limits)?;
        sections.set(Part::Facts, facts.encode(self.name.of));
        sections.set(Part::Key, self.name.key.as_bytes().to_vec());
        sections.into_property(snapshot, limits)
    }

    fn store_dictionary(
        &self,
        dictionary: &Dictionary,
        sections: &mut Sections,
        limits: &dyn Checkpoint,
    ) -> Result<Facts> {
        let (values, count) = (&self.values, dictionary.numbers.len());
        let first_kind = values.kinds.first().copied();
        let kind = first_kind.filter(|kind| values.kinds.iter().all(|own| own == kind));
        let stores_weights = !matches!(kind, Some(Kind::Integer | Kind::Float | Kind::Text));
        let (mut words, mut bytes) = (Vec::with_capacity(count), Vec::<u8>::new());
        let (mut kinds, mut weights, mut has_weights) = (Vec::new(), Vec::new(), false);
        for piece in dictionary.numbers.chunks(STEP) {
            limits.checkpoint()?;
            for &number in piece {
                let own_kind = kind.unwrap_or_else(|| values.kinds[number as usize]);
                let (word, own_bytes) = (values.words[number as usize], values.bytes(number));
                words.push(match own_kind {
                    Kind::Integer | Kind::Float => word,
                    _ => (bytes.len() as u64) << LENGTH_BITS | own_bytes.len() as u64,
                });
                bytes.extend(own_bytes);
                kinds.extend(kind.is_none().then_some(own_kind as u8));
                if self.name.of == ElementType::Edge {
                    let weight = weight_of(own_kind, word, own_bytes);
                    has_weights |= !weight.is_nan();
                    weights.extend(stores_weights.then_some(weight));
                }
            }
        }
        if has_weights {
            sections.set(Part::Weights, weights);
        }
        sections.set(Part::Kinds, kinds);
        sections.set(Part::Words, words);
        sections.set(Part::Bytes, bytes);
        Ok(Facts {
            slots: SlotLayout::default(),
            text_codes: dictionary.text_codes.clone(),
            kind,
            is_strictly_ordered: dictionary.is_strictly_ordered,
            has_special_codes: false,
            has_weights,
        })
    }
}

/// Takes elements, each with what its slot holds.
fn store_codes(
    mut entries: Vec<(u32, u32)>,
    sections: &mut Sections,
    limits: &dyn Checkpoint,
) -> Result<SlotLayout> {
    let elements = entries.iter().map(|(element, _)| *element);
    let bounds = elements.clone().min().zip(elements.max());
    let layout = slots::lay_out(
        bounds,
        entries.len(),
        MAX_SLOTS_PER_VALUE * entries.len(),
        0,
    );
    if let [first, count, NULL] = layout {
        limits.admit(size_of::<u32>() * count as usize)?;
        let mut codes = vec![0; count as usize];
        for piece in entries.chunks(STEP) {
            limits.checkpoint()?;
            for &(element, code) in piece {
                codes[(element - first) as usize] = code;
            }
        }
        sections.set(Part::Codes, codes);
    } else {
        sort::sort_by(&mut entries, &|| limits.checkpoint(), Ord::cmp)?;
        let (elements, codes) = entries.into_iter().unzip();
        sections.set::<u32>(Part::Elements, elements);
        sections.set::<u32>(Part::Codes, codes);
    }
    Ok(layout)
}
