//! Reads Kryo's objects as values.
//!
//! A reference to an earlier object is resolved by reading that object's bytes again. A few bytes
//! can stand for a vast value that way, so such reading draws on an allowance that only new bytes
//! refill. An object that contains itself meets the limit on depth.

use std::io::BufRead;

use base64::prelude::{BASE64_STANDARD, Engine};
use num_bigint::BigInt;

use super::class::{self, MAX_BIG_NUMBER_BYTES};
use super::encode::stand_in_for;
use super::input::Input;
use super::time;
use crate::tinkerpop::limits::{
    MAX_DEPTH, MAX_RECORD_BYTES, VALUE_BYTES, fit, quoted, too_deep, too_large,
};
use crate::tinkerpop::number::Decimal;
use crate::tinkerpop::{Typed, Version};
use crate::{Error, InterruptCheck, Position, Result};

/// What references may expand to at the start of a record, and what each new value adds to that.
const ALLOWANCE_BYTES: usize = 64 << 20;
const ALLOWANCE_PER_VALUE: usize = 256;
/// Around a value lie the record, its map of edges and that edge's map of properties.
const MAX_OBJECT_DEPTH: usize = MAX_DEPTH + 3;

/// Reads one object with its class, which must take up all of `bytes`.
pub fn decode(mut bytes: &[u8], version: Version) -> Result<Typed> {
    let mut decoder = Decoder::new(&mut bytes, Some(version), &|| Ok(()));
    let value = decoder.any()?;
    if !decoder.input.is_at_end()? {
        return Err(decoder.input.invalid("bytes follow the value"));
    }
    Ok(value)
}

pub struct Decoder<'a> {
    pub input: Input<'a>,
    /// Conversions made since the caller last emptied this.
    pub warnings: std::collections::BTreeSet<&'static str>,
    pub check_interrupts: InterruptCheck<'a>,
    version: Option<Version>,
    /// The class and the cursor of each object in the record, in the order that references count.
    objects: Vec<(u32, usize)>,
    rereading: bool,
    depth: usize,
    frame_levels: usize,
    allowance: usize,
    bytes_left: usize,
}

impl<'a> Decoder<'a> {
    pub fn new(
        stream: &'a mut dyn BufRead,
        version: Option<Version>,
        check_interrupts: InterruptCheck<'a>,
    ) -> Self {
        Self {
            input: Input::new(stream),
            warnings: Default::default(),
            check_interrupts,
            version,
            objects: Vec::new(),
            rereading: false,
            depth: 0,
            frame_levels: 0,
            allowance: ALLOWANCE_BYTES,
            bytes_left: MAX_RECORD_BYTES,
        }
    }

    /// Starts the references afresh, with the `StarGraph` as the first object.
    pub fn start_record(&mut self) {
        self.input.discard_consumed();
        self.objects.clear();
        self.objects.push((class::STAR_GRAPH, self.input.cursor));
        self.allowance = self.allowance.min(ALLOWANCE_BYTES);
        self.bytes_left = MAX_RECORD_BYTES;
    }

    /// The record's map from the id of an edge or a vertex property to its properties.
    pub fn properties_by_id(&mut self) -> Result<Typed> {
        self.frame_levels = 2;
        let map = self.object(class::HASH_MAP);
        self.frame_levels = 0;
        map
    }

    /// An object preceded by its class.
    pub fn any(&mut self) -> Result<Typed> {
        let at = self.input.at();
        match self.input.varint()? {
            0 => self.charge(VALUE_BYTES).map(|()| Typed::Null),
            1 => {
                self.input.varint()?;
                let name = quoted(&self.input.string()?);
                Err(Error::Invalid {
                    at,
                    message: format!("unknown class {name}"),
                })
            }
            code if self.is_known(code - class::ID_BASE) => self.object(code - class::ID_BASE),
            code => Err(unknown_class(code - class::ID_BASE, at)),
        }
    }

    /// An object of a class that the layout fixes, or a null.
    pub fn object(&mut self, id: u32) -> Result<Typed> {
        self.charge(VALUE_BYTES)?;
        if !class::has_marker(id) {
            return self.content(id);
        }
        match self.input.varint()? {
            0 => Ok(Typed::Null),
            1 => {
                if !self.rereading {
                    self.objects.push((id, self.input.cursor));
                }
                self.content(id)
            }
            marker => self.reread(id, marker as usize - 2),
        }
    }

    fn reread(&mut self, id: u32, index: usize) -> Result<Typed> {
        let Some(&(_, start)) = self.objects.get(index).filter(|object| object.0 == id) else {
            let message = format!("reference {index} is not to an earlier object of class id {id}");
            return Err(self.input.invalid(message));
        };
        let resume = std::mem::replace(&mut self.input.cursor, start);
        let nested = std::mem::replace(&mut self.rereading, true);
        let value = self.content(id)?;
        self.input.cursor = resume;
        self.rereading = nested;
        Ok(value)
    }

    fn charge(&mut self, bytes: usize) -> Result<()> {
        if self.rereading {
            return self.charge_for_copy(bytes);
        }
        self.allowance = self.allowance.saturating_add(ALLOWANCE_PER_VALUE);
        self.charge_memory(bytes)
    }

    fn charge_memory(&mut self, bytes: usize) -> Result<()> {
        self.bytes_left = self
            .bytes_left
            .checked_sub(bytes)
            .ok_or_else(|| too_large(self.input.at()))?;
        Ok(())
    }

    /// Charges memory for a copy of what the file holds once. No input is read for it, so this also
    /// checks for interrupts.
    pub fn charge_for_copy(&mut self, bytes: usize) -> Result<()> {
        (self.check_interrupts)()?;
        self.charge_memory(bytes)?;
        let at = self.input.at();
        self.allowance = self
            .allowance
            .checked_sub(bytes)
            .ok_or_else(|| Error::Limit {
                at,
                message: format!("references expand to more than {ALLOWANCE_BYTES} bytes"),
                limit: ALLOWANCE_BYTES as u64,
            })?;
        Ok(())
    }

    fn is_known(&self, id: u32) -> bool {
        is_scalar(id) || self.is_collection(id)
    }

    fn is_collection(&self, id: u32) -> bool {
        match id {
            class::CONCURRENT_MAP_V1 => self.version != Some(Version::V3),
            class::CONCURRENT_MAP_V3 => self.version != Some(Version::V1),
            class::ARRAY_LIST | class::LINKED_LIST | class::ARRAYS_AS_LIST => true,
            class::HASH_SET | class::LINKED_HASH_SET | class::TREE_SET => true,
            class::HASH_MAP | class::LINKED_HASH_MAP | class::TREE_MAP => true,
            class::SYNCHRONIZED_MAP | class::SINGLETON_MAP | class::SINGLETON_LIST => true,
            class::EMPTY_LIST..=class::SINGLETON_SET => true,
            class::SHORT_ARRAY..=class::OBJECT_ARRAY => true,
            _ => false,
        }
    }

    fn content(&mut self, id: u32) -> Result<Typed> {
        if is_scalar(id) {
            let start = self.input.cursor;
            let value = self.scalar(id)?;
            self.charge(self.input.cursor - start)?;
            return Ok(value);
        }
        if self.depth == MAX_OBJECT_DEPTH {
            return Err(too_deep(self.input.at()));
        }
        self.depth += 1;
        let value = self.collection(id)?;
        self.depth -= 1;
        Ok(value)
    }

    fn collection(&mut self, id: u32) -> Result<Typed> {
        if matches!(id, class::TREE_MAP | class::TREE_SET) {
            // The comparator: the items that follow are already in its order.
            self.any()?;
        }
        let count = match id {
            class::ARRAYS_AS_LIST => return self.object(class::ARRAY_LIST),
            class::SYNCHRONIZED_MAP => return self.object(class::LINKED_HASH_MAP),
            class::SHORT_ARRAY..=class::OBJECT_ARRAY => return self.array(id),
            class::EMPTY_LIST | class::EMPTY_MAP | class::EMPTY_SET => 0,
            class::SINGLETON_LIST | class::SINGLETON_MAP | class::SINGLETON_SET => 1,
            _ => self.input.varint()?,
        };
        match id {
            class::ARRAY_LIST | class::LINKED_LIST | class::EMPTY_LIST | class::SINGLETON_LIST => {
                self.items(count).map(Typed::List)
            }
            class::HASH_SET
            | class::LINKED_HASH_SET
            | class::TREE_SET
            | class::EMPTY_SET
            | class::SINGLETON_SET => self.items(count).map(Typed::Set),
            _ => self.map(count),
        }
    }

    fn items(&mut self, count: u32) -> Result<Vec<Typed>> {
        let mut items = Vec::new();
        for _ in 0..count {
            items.push(self.any()?);
        }
        fit(&mut items);
        Ok(items)
    }

    fn map(&mut self, count: u32) -> Result<Typed> {
        let mut pairs = Vec::new();
        for _ in 0..count {
            pairs.push((self.any()?, self.any()?));
        }
        fit(&mut pairs);
        Ok(stand_in_for(&pairs)
            .filter(|_| !self.in_frame())
            .unwrap_or(Typed::Map(pairs)))
    }

    /// Whether the current map is one of the record's own, rather than a property's value.
    fn in_frame(&self) -> bool {
        self.depth <= self.frame_levels
    }

    fn array(&mut self, id: u32) -> Result<Typed> {
        self.warnings.insert("Java arrays are stored as lists");
        let item_class = match id {
            class::SHORT_ARRAY => Some(class::SHORT),
            class::INT_ARRAY => Some(class::INT),
            class::LONG_ARRAY => Some(class::LONG),
            class::FLOAT_ARRAY => Some(class::FLOAT),
            class::DOUBLE_ARRAY => Some(class::DOUBLE),
            class::STRING_ARRAY => Some(class::STRING),
            _ => None,
        };
        let mut items = Vec::new();
        for _ in 0..self.input.array_length()? {
            items.push(match item_class {
                Some(item_class) => self.object(item_class)?,
                None => self.any()?,
            });
        }
        fit(&mut items);
        Ok(Typed::List(items))
    }

    fn scalar(&mut self, id: u32) -> Result<Typed> {
        let input = &mut self.input;
        Ok(match id {
            class::STRING => Typed::Text(input.string()?),
            class::BOOLEAN => Typed::Bool(input.boolean()?),
            class::BYTE => Typed::Byte(i8::from_be_bytes(input.fixed()?)),
            class::SHORT => Typed::Short(i16::from_be_bytes(input.fixed()?)),
            class::INT => Typed::Int(input.signed_varint()?),
            class::LONG => Typed::Long(input.signed_varlong()?),
            class::FLOAT => Typed::Float(f32::from_be_bytes(input.fixed()?)),
            class::DOUBLE => Typed::Double(f64::from_be_bytes(input.fixed()?)),
            class::BIG_INTEGER => Typed::BigInteger(big_number(input, false)?),
            class::BIG_DECIMAL => Typed::BigDecimal(big_number(input, true)?),
            class::URI | class::STRING_BUFFER | class::STRING_BUILDER => {
                self.warnings
                    .insert("URIs and string builders are stored as strings");
                Typed::Text(input.string()?)
            }
            class::CHAR_ARRAY => {
                self.warnings
                    .insert("arrays of characters are stored as strings");
                let mut units = Vec::new();
                for _ in 0..input.array_length()? {
                    units.push(u16::from_be_bytes(input.fixed()?));
                }
                Typed::Text(input.utf16(&units)?)
            }
            class::BYTE_ARRAY => {
                self.warnings
                    .insert("arrays of bytes are stored as gx:ByteBuffer");
                let length = input.array_length()?;
                let text = BASE64_STANDARD.encode(input.bytes(length)?);
                Typed::tag("gx:ByteBuffer", Typed::Text(text))
            }
            _ => self.tagged(id)?,
        })
    }

    fn tagged(&mut self, id: u32) -> Result<Typed> {
        let input = &mut self.input;
        let at = input.at();
        let (name, constants) = class::tag_of(id).ok_or_else(|| unknown_class(id, at))?;
        let text = match id {
            class::DATE | class::TIMESTAMP => {
                return Ok(Typed::tag(
                    name,
                    Typed::Number((input.varlong()? as i64).into()),
                ));
            }
            class::CHAR => {
                char::from_u32(u16::from_be_bytes(input.fixed()?).into()).map(String::from)
            }
            class::UUID => Some(uuid_text(u128::from_be_bytes(input.fixed()?))),
            class::CLASS | class::INET_ADDRESS => Some(input.string()?),
            class::BYTE_BUFFER => match usize::try_from(input.int()?) {
                Ok(length) => Some(BASE64_STANDARD.encode(input.bytes(length)?)),
                Err(_) => None,
            },
            class::OFFSET_DATE_TIME => self.time_with_offset(class::LOCAL_DATE_TIME)?,
            class::OFFSET_TIME => self.time_with_offset(class::LOCAL_TIME)?,
            class::DURATION..=class::ZONE_OFFSET => time::read(id, &mut self.input)?,
            _ => {
                let index = (input.varint()? as usize).checked_sub(1);
                index
                    .and_then(|index| constants.get(index))
                    .map(|name| (*name).to_owned())
            }
        };
        let message = || format!("the bytes are not a valid {name}");
        let text = text.ok_or_else(|| Error::Invalid {
            at,
            message: message(),
        })?;
        Ok(Typed::tag(name, Typed::Text(text)))
    }

    /// The text of a time that is written as two objects: one of the class `local`, and its offset.
    fn time_with_offset(&mut self, local: u32) -> Result<Option<String>> {
        let text = |value: Typed| match value {
            Typed::Tagged(_, content) => content.into_text(),
            _ => None,
        };
        let local = text(self.object(local)?);
        let offset = text(self.object(class::ZONE_OFFSET)?);
        Ok(local.zip(offset).map(|(local, offset)| local + &offset))
    }
}

fn is_scalar(id: u32) -> bool {
    matches!(
        id,
        class::INT
            ..=class::DOUBLE
                | class::BYTE_ARRAY
                | class::CHAR_ARRAY
                | class::BIG_INTEGER
                | class::BIG_DECIMAL
                | class::STRING_BUFFER
                | class::STRING_BUILDER
                | class::URI
    ) || class::tag_of(id).is_some()
}

fn unknown_class(id: u32, at: Position) -> Error {
    Error::Invalid {
        at,
        message: format!("unknown class id {id}"),
    }
}

fn uuid_text(bits: u128) -> String {
    let mut text = format!("{bits:032x}");
    for index in [20, 16, 12, 8] {
        text.insert(index, '-');
    }
    text
}

fn big_number(input: &mut Input, scaled: bool) -> Result<serde_json::Number> {
    let length = input.array_length()?;
    if length > MAX_BIG_NUMBER_BYTES {
        return Err(Error::Limit {
            at: input.at(),
            message: format!("a number takes {length} bytes; the limit is {MAX_BIG_NUMBER_BYTES}"),
            limit: MAX_BIG_NUMBER_BYTES as u64,
        });
    }
    let digits = BigInt::from_signed_bytes_be(input.bytes(length)?).to_string();
    let scale = if scaled {
        input.signed_varint()?.into()
    } else {
        0
    };
    Decimal { digits, scale }
        .to_number()
        .ok_or_else(|| input.invalid("a number is not valid"))
}
