//! Borrowed views of a document.
//!
//! The bytes come from PostgreSQL or from [`Builder`](crate::Builder), never from a user, so they
//! are well formed. Damaged storage fails a bounds check rather than giving a wrong value.

use std::cmp::Ordering;

use crate::Numeric;
use crate::layout::{self, HAS_OFFSET, SIZE_MASK, TYPE_MASK, WORD};

#[derive(Debug, Clone, Copy)]
pub enum Json<'a> {
    Null,
    Bool(bool),
    Number(Numeric<'a>),
    String(&'a str),
    Array(Array<'a>),
    Object(Object<'a>),
}

impl<'a> Json<'a> {
    /// Views a whole document: the bytes of a `jsonb` datum after its length header.
    pub fn document(bytes: &'a [u8]) -> Self {
        let container = Container(bytes);
        if container.word(0) & layout::HEADER_OBJECT != 0 {
            Self::Object(Object(container))
        } else if container.word(0) & layout::HEADER_SCALAR != 0 {
            container.child(0, 0).0
        } else {
            Self::Array(Array(container))
        }
    }

    pub fn as_str(self) -> Option<&'a str> {
        match self {
            Self::String(text) => Some(text),
            _ => None,
        }
    }

    pub fn as_bool(self) -> Option<bool> {
        match self {
            Self::Bool(value) => Some(value),
            _ => None,
        }
    }

    /// The value of a whole number that fits, however it is spelled: `3` or `3.0`.
    pub fn as_i64(self) -> Option<i64> {
        match self {
            Self::Number(number) => number.as_i64(),
            _ => None,
        }
    }

    pub fn as_array(self) -> Option<Array<'a>> {
        match self {
            Self::Array(array) => Some(array),
            _ => None,
        }
    }

    pub fn as_object(self) -> Option<Object<'a>> {
        match self {
            Self::Object(object) => Some(object),
            _ => None,
        }
    }

    pub fn is_null(self) -> bool {
        matches!(self, Self::Null)
    }

    /// The kind of value, as a phrase for an error message.
    pub fn kind(self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Bool(_) => "a boolean",
            Self::Number(_) => "a number",
            Self::String(_) => "a string",
            Self::Array(_) => "an array",
            Self::Object(_) => "an object",
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Array<'a>(pub(crate) Container<'a>);

impl<'a> Array<'a> {
    pub fn len(self) -> usize {
        self.0.count()
    }

    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    pub fn get(self, index: usize) -> Option<Json<'a>> {
        (index < self.len()).then(|| self.0.child(index, self.0.offset(index)).0)
    }

    pub fn iter(self) -> impl ExactSizeIterator<Item = Json<'a>> + Clone {
        self.0.children(0..self.len())
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Object<'a>(pub(crate) Container<'a>);

impl<'a> Object<'a> {
    pub const EMPTY: Object<'static> = Object(Container(&layout::HEADER_OBJECT.to_ne_bytes()));

    pub fn len(self) -> usize {
        self.0.count()
    }

    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    pub fn get(self, key: &str) -> Option<Json<'a>> {
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = low + (high - low) / 2;
            let start = self.0.offset(middle);
            let candidate = &self.0.data()[start..self.0.end(middle, start)];
            match layout::key_order(candidate, key.as_bytes()) {
                Ordering::Less => low = middle + 1,
                Ordering::Greater => high = middle,
                Ordering::Equal => {
                    let value = middle + self.len();
                    return Some(self.0.child(value, self.0.offset(value)).0);
                }
            }
        }
        None
    }

    /// The pairs in stored order: shorter keys first.
    pub fn iter(self) -> impl ExactSizeIterator<Item = (&'a str, Json<'a>)> + Clone {
        let count = self.len();
        let keys = self.0.children(0..count);
        keys.map(|key| key.as_str().unwrap_or_default())
            .zip(self.0.children(count..2 * count))
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Container<'a>(pub(crate) &'a [u8]);

impl<'a> Container<'a> {
    fn word(self, index: usize) -> u32 {
        let bytes = &self.0[index * WORD..][..WORD];
        u32::from_ne_bytes([bytes[0], bytes[1], bytes[2], bytes[3]])
    }

    fn count(self) -> usize {
        (self.word(0) & SIZE_MASK) as usize
    }

    fn data(self) -> &'a [u8] {
        let per_child = 1 + usize::from(self.word(0) & layout::HEADER_OBJECT != 0);
        &self.0[WORD * (1 + per_child * self.count())..]
    }

    /// Where entry `index` starts in the data.
    fn offset(self, index: usize) -> usize {
        let mut offset = 0;
        for earlier in (0..index).rev() {
            let entry = self.word(1 + earlier);
            offset += (entry & SIZE_MASK) as usize;
            if entry & HAS_OFFSET != 0 {
                break;
            }
        }
        offset
    }

    fn end(self, index: usize, start: usize) -> usize {
        let entry = self.word(1 + index);
        let size = (entry & SIZE_MASK) as usize;
        if entry & HAS_OFFSET == 0 {
            start + size
        } else {
            size
        }
    }

    /// The child that starts at `start`, and where the next one starts.
    fn child(self, index: usize, start: usize) -> (Json<'a>, usize) {
        let end = self.end(index, start);
        let aligned = || &self.data()[start.next_multiple_of(WORD)..end];
        let value = match self.word(1 + index) & TYPE_MASK {
            layout::STRING => match str::from_utf8(&self.data()[start..end]) {
                Ok(text) => Json::String(text),
                Err(error) => unreachable!("damaged jsonb string: {error}"),
            },
            layout::NUMERIC => Json::Number(Numeric::from_datum(aligned())),
            layout::FALSE => Json::Bool(false),
            layout::TRUE => Json::Bool(true),
            layout::CONTAINER => Json::document(aligned()),
            _ => Json::Null,
        };
        (value, end)
    }

    fn children(
        self,
        range: std::ops::Range<usize>,
    ) -> impl ExactSizeIterator<Item = Json<'a>> + Clone {
        let mut start = self.offset(range.start);
        range.map(move |index| {
            let (value, end) = self.child(index, start);
            start = end;
            value
        })
    }
}
