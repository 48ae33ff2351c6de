//! Numbers the distinct keys of rows, for grouping, DISTINCT and memos.
//!
//! Each column of a key first becomes a token: one number that is equal where the values are. For
//! nodes and for codes that is the number itself, so nothing is decoded or hashed.

use std::borrow::Cow;
use std::rc::Rc;
use std::slice;

use graph_model::source::{NULL, PropertyColumn, search_dictionary};
use graph_value::{Meter, RowSet, Value};
use rustc_hash::FxHashMap;

use super::dense_map::DenseMap;
use super::vector::{Codes, Decoder, Shared, Vector, is_identical};
use crate::Result;

/// When two keys get one number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sameness {
    /// Exactly when DISTINCT takes them for the same.
    Equivalent,
    /// Only when nothing could tell them apart. Some that are the same may get two numbers.
    Identical,
}

pub struct KeyIndex<'v> {
    sameness: Sameness,
    columns: Vec<Tokens<'v>>,
    /// For a key of one column.
    single: DenseMap,
    /// For each further column: from the number of the columns before it, and its token.
    pairs: Vec<FxHashMap<u64, u32>>,
    len: usize,
}

/// The numbers of some rows' keys, and the rows whose key came for the first time.
pub struct Numbered {
    pub numbers: Vec<u32>,
    pub new_rows: Vec<u32>,
}

impl<'v> KeyIndex<'v> {
    pub fn new(sameness: Sameness) -> Self {
        Self {
            sameness,
            columns: Vec::new(),
            single: DenseMap::default(),
            pairs: Vec::new(),
            len: 0,
        }
    }

    /// Keys are numbered from 0, in order of first appearance. Every call passes the same number of columns.
    pub fn insert(
        &mut self,
        key: &[Shared<'v>],
        len: usize,
        decoder: Decoder<'v>,
    ) -> Result<Numbered> {
        decoder.interrupts.spend(len * key.len() / 8)?;
        if self.columns.is_empty() {
            self.columns = key
                .iter()
                .map(|at| Tokens::like(at, self.sameness))
                .collect();
            self.pairs
                .resize_with(key.len().saturating_sub(1), Default::default);
        }
        let mut columns = self.columns.iter_mut().zip(key);
        let mut numbers = match columns.next() {
            Some((tokens, vector)) => tokens.of(vector, len, decoder)?.into_owned(),
            None => vec![0; len],
        };
        let mut new_rows = Vec::new();
        if self.pairs.is_empty() {
            self.single.expect(&numbers, self.len);
            for (row, number) in numbers.iter_mut().enumerate() {
                let place = self.single.place(*number);
                if *place == NULL {
                    *place = (self.len + new_rows.len()) as u32;
                    new_rows.push(row as u32);
                }
                *number = *place;
            }
        }
        for ((tokens, vector), pairs) in columns.zip(&mut self.pairs) {
            let (tokens, mut last) = (tokens.of(vector, len, decoder)?, None);
            new_rows.clear();
            for (row, (number, token)) in numbers.iter_mut().zip(&*tokens).enumerate() {
                let pair = u64::from(*number) << 32 | u64::from(*token);
                *number = match last {
                    Some((same, number)) if same == pair => number,
                    _ => {
                        let next = pairs.len() as u32;
                        *pairs.entry(pair).or_insert_with(|| {
                            new_rows.push(row as u32);
                            next
                        })
                    }
                };
                last = Some((pair, *number));
            }
        }
        self.len += new_rows.len();
        Ok(Numbered { numbers, new_rows })
    }
}

/// The values whose tokens count up from 0. The first chunk decides which those are.
enum Native<'v> {
    Nodes,
    Edges,
    Codes(Rc<dyn PropertyColumn + 'v>),
    Integers(FxHashMap<i64, u32>),
    None,
}

struct Tokens<'v> {
    sameness: Sameness,
    native: Native<'v>,
    /// The values that have been looked up by equivalence, and the token of each.
    looked_up: (RowSet, Vec<u32>),
    /// How many tokens other values have. They count down from below [`NULL`].
    others: u32,
    last: (Value, u32),
}

impl<'v> Tokens<'v> {
    fn like(vector: &Vector<'v>, sameness: Sameness) -> Self {
        let native = match vector {
            Vector::Nodes(_) | Vector::Constant(Value::Node(_) | Value::Null) => Native::Nodes,
            Vector::Edges(_) => Native::Edges,
            Vector::Integers(_) | Vector::Constant(Value::Integer(_)) => {
                Native::Integers(FxHashMap::default())
            }
            Vector::Codes(Codes { column, .. })
                if sameness == Sameness::Identical || column.is_strictly_ordered() =>
            {
                Native::Codes(column.clone())
            }
            _ => Native::None,
        };
        Self {
            sameness,
            native,
            looked_up: Default::default(),
            others: 0,
            last: (Value::Null, NULL),
        }
    }

    fn of<'a>(
        &mut self,
        vector: &'a Vector<'v>,
        len: usize,
        decoder: Decoder<'v>,
    ) -> Result<Cow<'a, [u32]>> {
        match (&mut self.native, vector) {
            (Native::Nodes, Vector::Nodes(numbers)) | (Native::Edges, Vector::Edges(numbers)) => {
                Ok(numbers.into())
            }
            (Native::Codes(column), Vector::Codes(codes)) if codes.has_column(column) => {
                let mut tokens = Cow::from(&codes.codes);
                if !codes.exceptions.is_empty() {
                    for token in tokens.to_mut() {
                        if *token >= codes.known {
                            *token = self.of_value(&codes.decode(*token)?, decoder)?;
                        }
                    }
                }
                Ok(tokens)
            }
            (Native::Integers(known), Vector::Integers(numbers)) => {
                Ok(numbers.iter().map(|at| intern(known, *at)).collect())
            }
            (_, Vector::Constant(value)) => Ok(vec![self.of_value(value, decoder)?; len].into()),
            _ => {
                let values = vector.values(len, decoder)?;
                values.iter().map(|at| self.of_value(at, decoder)).collect()
            }
        }
    }

    fn of_value(&mut self, value: &Value, decoder: Decoder<'v>) -> Result<u32> {
        if is_identical(value, &self.last.0) {
            return Ok(self.last.1);
        }
        let token = match (&mut self.native, value) {
            (_, Value::Null) => return Ok(NULL),
            (Native::Nodes, Value::Node(key)) => decoder.view.node(*key)?,
            (Native::Edges, Value::Relationship(edge)) => decoder.view.edge(*edge)?,
            (Native::Integers(known), Value::Integer(number)) => intern(known, *number),
            _ if self.sameness == Sameness::Identical => self.next_other(),
            _ => self.look_up(value, decoder)?,
        };
        self.last = (value.clone(), token);
        Ok(token)
    }

    fn next_other(&mut self) -> u32 {
        self.others += 1;
        NULL - self.others
    }

    /// A value of another form may still be equivalent to a native one.
    fn look_up(&mut self, value: &Value, decoder: Decoder<'v>) -> Result<u32> {
        let (position, is_new) =
            (self.looked_up.0).insert(slice::from_ref(value), decoder.interrupts)?;
        if is_new {
            let native = match &mut self.native {
                Native::Codes(column) => search_dictionary(&**column, value)?,
                Native::Integers(known) => equal_integer(value).map(|at| intern(known, at)),
                _ => None,
            };
            let token = native.unwrap_or_else(|| self.next_other());
            self.looked_up.1.push(token);
        }
        Ok(self.looked_up.1[position])
    }
}

#[inline]
fn intern(known: &mut FxHashMap<i64, u32>, number: i64) -> u32 {
    let next = known.len() as u32;
    *known.entry(number).or_insert(next)
}

fn equal_integer(value: &Value) -> Option<i64> {
    let nearest = match value {
        Value::Decimal(number) => number.as_integer()?,
        other => other.as_float()? as i64,
    };
    (*value == Value::Integer(nearest)).then_some(nearest)
}
