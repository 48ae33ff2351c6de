//! One column of a chunk. Its form is whatever is cheapest, and may differ from chunk to chunk: an
//! operator has fast loops for the forms that it knows, and can read any form as values.

use std::borrow::Cow;
use std::rc::Rc;

use graph_model::source::{ColumnarView, NULL, PropertyColumn};
use graph_value::{Kinds, Meter, Value};

use crate::Result;
use crate::interrupt::InterruptCheck;

pub type Shared<'v> = Rc<Vector<'v>>;

#[derive(Clone)]
pub enum Vector<'v> {
    /// The same in every row.
    Constant(Value),
    Nodes(Vec<u32>),
    Edges(Vec<u32>),
    Truths(Vec<Option<bool>>),
    Integers(Vec<i64>),
    Floats(Vec<f64>),
    Codes(Codes<'v>),
    Values(Vec<Value>),
}

/// Property values that are not decoded, as [`PropertyColumn::gather`] gives them.
#[derive(Clone)]
pub struct Codes<'v> {
    pub column: Rc<dyn PropertyColumn + 'v>,
    /// The length of the column's dictionary.
    pub known: u32,
    pub codes: Vec<u32>,
    pub exceptions: Rc<Vec<Value>>,
}

/// Numbers of one type. The rows that are null are listed, and hold any number.
pub struct Numbers<'a, T: Clone> {
    pub values: Cow<'a, [T]>,
    pub nulls: Vec<u32>,
}

/// Turns numbers and codes into values, and back.
#[derive(Clone, Copy)]
pub struct Decoder<'v> {
    pub view: &'v dyn ColumnarView,
    pub interrupts: &'v InterruptCheck<'v>,
}

fn pick<T: Clone>(items: &[T], rows: &[u32]) -> Vec<T> {
    rows.iter()
        .map(|row| items[*row as usize].clone())
        .collect()
}

fn pick_or<T: Clone>(items: &[T], rows: &[u32], null: &T) -> Vec<T> {
    let item = |row: &u32| items.get(*row as usize).unwrap_or(null).clone();
    rows.iter().map(item).collect()
}

/// Whether two values are surely indistinguishable. It never walks a value.
pub fn is_identical(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Null, Value::Null) => true,
        (Value::Bool(a), Value::Bool(b)) => a == b,
        (Value::Integer(a), Value::Integer(b)) => a == b,
        (Value::Float(a), Value::Float(b)) => a.to_bits() == b.to_bits(),
        (Value::Node(a), Value::Node(b)) => a == b,
        (Value::Relationship(a), Value::Relationship(b)) => a == b,
        (Value::Decimal(a), Value::Decimal(b)) => Rc::ptr_eq(a, b),
        (Value::String(a), Value::String(b)) => Rc::ptr_eq(a, b) || (a.len() <= 64 && a == b),
        (Value::List(a), Value::List(b)) => Rc::ptr_eq(a, b),
        (Value::Map(a), Value::Map(b)) => Rc::ptr_eq(a, b),
        (Value::Path(a), Value::Path(b)) => Rc::ptr_eq(a, b),
        (Value::Temporal(a), Value::Temporal(b)) => Rc::ptr_eq(a, b),
        _ => false,
    }
}

impl Codes<'_> {
    pub fn has_column(&self, column: &Rc<dyn PropertyColumn + '_>) -> bool {
        std::ptr::addr_eq(Rc::as_ptr(&self.column), Rc::as_ptr(column))
    }

    #[inline]
    pub fn decode(&self, code: u32) -> Result<Value> {
        Ok(match code.checked_sub(self.known) {
            None => self.column.value(code)?,
            Some(at) => (self.exceptions.get(at as usize).cloned()).unwrap_or_default(),
        })
    }

    /// Other codes of the same column and exceptions.
    pub fn with(&self, codes: Vec<u32>) -> Self {
        Self {
            column: self.column.clone(),
            known: self.known,
            codes,
            exceptions: self.exceptions.clone(),
        }
    }

    /// `read` gives the numbers of codes in the dictionary, and `exception` that of a value.
    fn numbers<T: Copy>(
        &self,
        read: impl Fn(&[u32]) -> graph_model::Result<Option<Vec<T>>>,
        exception: impl Fn(&Value) -> Option<T>,
    ) -> Result<Option<Numbers<'static, T>>> {
        let numbers = |values: Vec<T>, nulls| Numbers {
            values: values.into(),
            nulls,
        };
        if self.codes.iter().fold(0, |most, code| most.max(*code)) < self.known {
            return Ok(read(&self.codes)?.map(|values| numbers(values, Vec::new())));
        }
        let Some(&filler) = self.codes.iter().find(|code| **code < self.known) else {
            return Ok(None);
        };
        let filled = |&code: &u32| if code < self.known { code } else { filler };
        let Some(mut values) = read(&Vec::from_iter(self.codes.iter().map(filled)))? else {
            return Ok(None);
        };
        let mut nulls = Vec::new();
        for (row, &code) in (0..).zip(&self.codes) {
            if code == NULL {
                nulls.push(row);
            } else if code >= self.known {
                let Some(number) = exception(&self.decode(code)?) else {
                    return Ok(None);
                };
                values[row as usize] = number;
            }
        }
        Ok(Some(numbers(values, nulls)))
    }
}

impl<'v> Vector<'v> {
    pub const NULL: Self = Self::Constant(Value::Null);

    pub fn as_constant(&self) -> Option<&Value> {
        match self {
            Self::Constant(value) => Some(value),
            _ => None,
        }
    }

    pub fn gather(&self, rows: &[u32]) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(value.clone()),
            Self::Nodes(nodes) => Self::Nodes(pick(nodes, rows)),
            Self::Edges(edges) => Self::Edges(pick(edges, rows)),
            Self::Truths(truths) => Self::Truths(pick(truths, rows)),
            Self::Integers(numbers) => Self::Integers(pick(numbers, rows)),
            Self::Floats(numbers) => Self::Floats(pick(numbers, rows)),
            Self::Codes(codes) => Self::Codes(codes.with(pick(&codes.codes, rows))),
            Self::Values(values) if let [only] = &values[..] => Self::Constant(only.clone()),
            Self::Values(values) => Self::Values(pick(values, rows)),
        }
    }

    /// As [`gather`](Self::gather), with null where a row is [`NULL`].
    pub fn gather_or_null(&self, rows: &[u32], len: usize, decoder: Decoder<'v>) -> Result<Self> {
        Ok(match self {
            Self::Nodes(nodes) => Self::Nodes(pick_or(nodes, rows, &NULL)),
            Self::Edges(edges) => Self::Edges(pick_or(edges, rows, &NULL)),
            Self::Codes(codes) => Self::Codes(codes.with(pick_or(&codes.codes, rows, &NULL))),
            _ => Self::Values(pick_or(&self.values(len, decoder)?, rows, &Value::Null)),
        })
    }

    /// The most compact form of some values.
    pub fn of(values: Vec<Value>, decoder: Decoder<'v>) -> Result<Self> {
        let all = |kinds: Kinds| values.iter().all(|value| value.kind().intersects(kinds));
        let (len, first) = (values.len(), values.iter().find(|value| !value.is_null()));
        Ok(match first {
            None => Self::NULL,
            Some(Value::Node(_)) if all(Kinds::NODE.or(Kinds::NULL)) => {
                Self::Nodes(Self::Values(values).nodes(len, decoder)?.into_owned())
            }
            Some(Value::Bool(_)) if all(Kinds::BOOLEAN.or(Kinds::NULL)) => {
                Self::Truths(Self::Values(values).truths(len, decoder)?.into_owned())
            }
            Some(Value::Integer(_)) if all(Kinds::INTEGER) => {
                Self::Integers(values.iter().filter_map(as_integer).collect())
            }
            _ => Self::Values(values),
        })
    }

    #[inline]
    pub fn value(&self, row: usize, decoder: Decoder<'v>) -> Result<Value> {
        Ok(match self {
            Self::Constant(value) => value.clone(),
            Self::Nodes(numbers) | Self::Edges(numbers) if numbers[row] == NULL => Value::Null,
            Self::Nodes(nodes) => Value::Node(decoder.view.key(nodes[row])?),
            Self::Edges(edges) => Value::Relationship(decoder.view.edge_ref(edges[row])?),
            Self::Truths(truths) => truths[row].into(),
            Self::Integers(numbers) => Value::Integer(numbers[row]),
            Self::Floats(numbers) => Value::Float(numbers[row]),
            Self::Codes(codes) => codes.decode(codes.codes[row])?,
            Self::Values(values) => values[row].clone(),
        })
    }

    /// Rows that lie close together and have one code share their value.
    pub fn values(&self, len: usize, decoder: Decoder<'v>) -> Result<Cow<'_, [Value]>> {
        const RECENT: usize = 256;
        if let Self::Values(values) = self {
            return Ok(values.into());
        }
        decoder.interrupts.reserve(len * size_of::<Value>())?;
        let (mut values, mut recent) = (Vec::<Value>::with_capacity(len), [0_u32; RECENT]);
        for row in 0..len {
            if let Self::Codes(Codes { codes, .. }) = self {
                let place = &mut recent[codes[row] as usize % RECENT];
                let earlier = std::mem::replace(place, row as u32) as usize;
                if earlier < row && codes[earlier] == codes[row] {
                    values.push(values[earlier].clone());
                    continue;
                }
            }
            decoder.interrupts.tick()?;
            values.push(self.value(row, decoder)?);
        }
        Ok(values.into())
    }

    /// Fails unless each value is a node or null.
    pub fn nodes(&self, len: usize, decoder: Decoder<'v>) -> Result<Cow<'_, [u32]>> {
        let node = |value: &Value| match value {
            Value::Node(key) => Ok(decoder.view.node(*key)?),
            Value::Null => Ok(NULL),
            other => Err(other.mismatch(Kinds::NODE).into()),
        };
        match self {
            Self::Nodes(nodes) => Ok(nodes.into()),
            Self::Constant(value) => Ok(vec![node(value)?; len].into()),
            _ => self.values(len, decoder)?.iter().map(node).collect(),
        }
    }

    /// Fails unless each value is a relationship or null.
    pub fn edges(&self, len: usize, decoder: Decoder<'v>) -> Result<Cow<'_, [u32]>> {
        let edge = |value: &Value| match value {
            Value::Relationship(edge) => Ok(decoder.view.edge(*edge)?),
            Value::Null => Ok(NULL),
            other => Err(other.mismatch(Kinds::RELATIONSHIP).into()),
        };
        match self {
            Self::Edges(edges) => Ok(edges.into()),
            _ => self.values(len, decoder)?.iter().map(edge).collect(),
        }
    }

    /// Fails unless each value is a boolean or null.
    pub fn truths(&self, len: usize, decoder: Decoder<'v>) -> Result<Cow<'_, [Option<bool>]>> {
        let truth = |value: &Value| match value {
            Value::Bool(truth) => Ok(Some(*truth)),
            Value::Null => Ok(None),
            other => Err(other.mismatch(Kinds::BOOLEAN).into()),
        };
        match self {
            Self::Truths(truths) => Ok(truths.into()),
            Self::Constant(value) => Ok(vec![truth(value)?; len].into()),
            _ => self.values(len, decoder)?.iter().map(truth).collect(),
        }
    }

    /// Whether each row is null. `None` if it is plain that none is.
    pub fn nulls(&self, len: usize) -> Option<Vec<bool>> {
        match self {
            Self::Constant(value) => value.is_null().then(|| vec![true; len]),
            Self::Integers(_) | Self::Floats(_) => None,
            Self::Nodes(numbers)
            | Self::Edges(numbers)
            | Self::Codes(Codes { codes: numbers, .. }) => {
                let nulls = || numbers.iter().map(|number| *number == NULL).collect();
                numbers.contains(&NULL).then(nulls)
            }
            Self::Truths(truths) => Some(truths.iter().map(Option::is_none).collect()),
            Self::Values(values) => Some(values.iter().map(Value::is_null).collect()),
        }
    }

    /// `None` unless it is cheap to see that each value is an integer or null.
    pub fn integers(&self, len: usize) -> Result<Option<Numbers<'_, i64>>> {
        let values = match self {
            Self::Integers(numbers) => numbers.into(),
            Self::Constant(Value::Integer(number)) => vec![*number; len].into(),
            Self::Codes(codes) => return codes.numbers(|at| codes.column.integers(at), as_integer),
            _ => return Ok(None),
        };
        let nulls = Vec::new();
        Ok(Some(Numbers { values, nulls }))
    }

    /// The same for floats.
    pub fn floats(&self, len: usize) -> Result<Option<Numbers<'_, f64>>> {
        let as_float = |value: &Value| match value {
            Value::Float(number) => Some(*number),
            _ => None,
        };
        let values = match self {
            Self::Floats(numbers) => numbers.into(),
            Self::Constant(Value::Float(number)) => vec![*number; len].into(),
            Self::Codes(codes) => return codes.numbers(|at| codes.column.floats(at), as_float),
            _ => return Ok(None),
        };
        let nulls = Vec::new();
        Ok(Some(Numbers { values, nulls }))
    }

    /// Appends `added` rows to the `len` that it has. Two forms that differ become values.
    pub fn append(
        &mut self,
        len: usize,
        other: &Self,
        added: usize,
        decoder: Decoder<'v>,
    ) -> Result<()> {
        match (&mut *self, other) {
            _ if added == 0 => {}
            (_, Self::Codes(more)) if len == 0 => {
                let mut codes = more.with(Vec::new());
                codes.exceptions = Rc::default();
                codes.append(more);
                *self = Self::Codes(codes);
            }
            _ if len == 0 => *self = other.clone(),
            (Self::Constant(a), Self::Constant(b)) if is_identical(a, b) => {}
            (Self::Nodes(own), Self::Nodes(more)) | (Self::Edges(own), Self::Edges(more)) => {
                own.extend(more);
            }
            (Self::Nodes(own) | Self::Edges(own), Self::Constant(Value::Null))
            | (Self::Codes(Codes { codes: own, .. }), Self::Constant(Value::Null)) => {
                own.resize(len + added, NULL);
            }
            (Self::Constant(Value::Null), Self::Nodes(more)) => {
                *self = Self::Nodes([&vec![NULL; len][..], more].concat());
            }
            (Self::Truths(own), Self::Truths(more)) => own.extend(more),
            (Self::Integers(own), Self::Integers(more)) => own.extend(more),
            (Self::Floats(own), Self::Floats(more)) => own.extend(more),
            (Self::Codes(own), Self::Codes(more)) if own.has_column(&more.column) => {
                own.append(more)
            }
            (Self::Values(own), _) => own.extend_from_slice(&other.values(added, decoder)?),
            _ => {
                *self = Self::Values(self.values(len, decoder)?.into_owned());
                self.append(len, other, added, decoder)?;
            }
        }
        Ok(())
    }
}

impl Codes<'_> {
    /// Copies only those exceptions that a row of `more` has.
    fn append(&mut self, more: &Self) {
        let start = self.codes.len();
        self.codes.extend(&more.codes);
        if more.exceptions.is_empty() {
            return;
        }
        let exceptions = Rc::make_mut(&mut self.exceptions);
        for code in &mut self.codes[start..] {
            if (self.known..NULL).contains(code) {
                exceptions.push(more.exceptions[(*code - self.known) as usize].clone());
                *code = self.known + exceptions.len() as u32 - 1;
            }
        }
    }
}

fn as_integer(value: &Value) -> Option<i64> {
    match value {
        Value::Integer(number) => Some(*number),
        _ => None,
    }
}
