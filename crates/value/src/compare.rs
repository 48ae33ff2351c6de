//! Cypher's four relations between values: equality and comparison, which may give null, and
//! equivalence and order, which are total.
//!
//! A value that shares its parts can be small in memory and still take long to walk, so each walk
//! reports to a [`Meter`]. `Ord` and `Hash` do not, and are for values that are known to be small.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hash, Hasher};
use std::rc::Rc;

use rustc_hash::FxBuildHasher;

use crate::{Collection, Kinds, Meter, Text, Unmetered, Value, number};

/// How much of a string is compared or hashed in one step.
const CHUNK_BYTES: usize = 1 << 16;

type Map = Collection<(Text, Value)>;

impl Value {
    /// `=`
    pub fn equals<M: Meter>(&self, other: &Self, meter: &M) -> Result<Option<bool>, M::Error> {
        match (self, other) {
            (Self::Null, _) | (_, Self::Null) => Ok(None),
            (Self::List(a), Self::List(b)) if a.len() == b.len() => {
                all_equal(a.iter().zip(b.iter()), meter)
            }
            (Self::Map(a), Self::Map(b)) if order_keys(a, b, meter)?.is_eq() => {
                all_equal(values(a).zip(values(b)), meter)
            }
            (Self::List(_) | Self::Map(_), _) => Ok(Some(false)),
            _ => Ok(Some(!self.is_nan() && self.order(other, meter)?.is_eq())),
        }
    }

    /// For `<` and its kin. The outer `None` is null; the inner one makes every comparison false.
    pub fn compare<M: Meter>(
        &self,
        other: &Self,
        meter: &M,
    ) -> Result<Option<Option<Ordering>>, M::Error> {
        Ok(match (self, other) {
            (Self::String(_), Self::String(_)) | (Self::Bool(_), Self::Bool(_)) => {
                Some(Some(self.order(other, meter)?))
            }
            (Self::Temporal(a), Self::Temporal(b)) => a.compare(b).map(Some),
            (Self::List(a), Self::List(b)) => {
                for (a, b) in a.iter().zip(b.iter()) {
                    meter.spend_bytes(0)?;
                    match a.compare(b, meter)? {
                        Some(Some(Ordering::Equal)) => {}
                        decided => return Ok(decided),
                    }
                }
                Some(Some(a.len().cmp(&b.len())))
            }
            _ if self.kind().meets(Kinds::NUMBER) && other.kind().meets(Kinds::NUMBER) => {
                meter.spend_bytes(self.weight() + other.weight())?;
                Some(number::compare(self, other))
            }
            _ => None,
        })
    }

    /// The order of ORDER BY, whose equality is that of DISTINCT.
    #[inline]
    pub fn order<M: Meter>(&self, other: &Self, meter: &M) -> Result<Ordering, M::Error> {
        Ok(match (self, other) {
            (Self::Integer(a), Self::Integer(b)) => a.cmp(b),
            (Self::Node(a), Self::Node(b)) => a.cmp(b),
            (Self::String(a), Self::String(b)) => order_text(a, b, meter)?,
            _ => self.order_rare(other, meter)?,
        })
    }

    fn order_rare<M: Meter>(&self, other: &Self, meter: &M) -> Result<Ordering, M::Error> {
        Ok(match (self, other) {
            (Self::Bool(a), Self::Bool(b)) => a.cmp(b),
            (Self::List(a), Self::List(b)) if Rc::ptr_eq(a, b) => Ordering::Equal,
            (Self::List(a), Self::List(b)) => order_rows(a, b, meter)?,
            (Self::Map(a), Self::Map(b)) => match order_keys(a, b, meter)? {
                Ordering::Equal => order_pairs(values(a).zip(values(b)), meter)?,
                decided => decided,
            },
            (Self::Relationship(a), Self::Relationship(b)) => a.cmp(b),
            (Self::Path(a), Self::Path(b)) => {
                meter.spend_bytes(self.weight())?;
                (a.start, &a.edges).cmp(&(b.start, &b.edges))
            }
            (Self::Temporal(a), Self::Temporal(b)) => a.cmp(b),
            _ if self.kind().meets(Kinds::NUMBER) && other.kind().meets(Kinds::NUMBER) => {
                meter.spend_bytes(self.weight() + other.weight())?;
                number::compare(self, other).unwrap_or_else(|| self.is_nan().cmp(&other.is_nan()))
            }
            _ => self.kind().rank().cmp(&other.kind().rank()),
        })
    }

    #[inline]
    pub fn is_nan(&self) -> bool {
        matches!(self, Self::Float(value) if value.is_nan())
    }

    /// Equivalent values hash alike.
    pub fn hash_into<M: Meter>(&self, state: &mut impl Hasher, meter: &M) -> Result<(), M::Error> {
        match self {
            Self::Null => state.write_u8(0),
            Self::Bool(value) => value.hash(state),
            Self::Integer(value) => value.hash(state),
            Self::Decimal(number) if let Some(whole) = number.as_integer() => whole.hash(state),
            Self::Float(_) | Self::Decimal(_) => match self.as_float() {
                Some(value) if value.fract() == 0.0 && value.abs() <= i64::MAX as f64 => {
                    (value as i64).hash(state);
                }
                Some(value) if !value.is_nan() => value.to_bits().hash(state),
                _ => state.write_u8(1),
            },
            Self::String(text) => return hash_text(text, state, meter),
            Self::List(list) => {
                list.len().hash(state);
                return list
                    .iter()
                    .try_for_each(|item| item.hash_into(state, meter));
            }
            Self::Map(map) => {
                let entries = map.iter().map(|(key, value)| (key, value));
                return hash_entries(entries, map.len(), state, meter);
            }
            Self::Node(key) => key.hash(state),
            Self::Relationship(edge) => edge.key.hash(state),
            Self::Path(path) => path.hash(state),
            Self::Temporal(value) => value.hash(state),
        }
        meter.spend_bytes(self.weight())
    }
}

fn values(map: &Map) -> impl Iterator<Item = &Value> {
    map.iter().map(|(_, value)| value)
}

fn all_equal<'a, M: Meter>(
    pairs: impl Iterator<Item = (&'a Value, &'a Value)>,
    meter: &M,
) -> Result<Option<bool>, M::Error> {
    let mut verdict = Some(true);
    for (a, b) in pairs {
        meter.spend_bytes(0)?;
        match a.equals(b, meter)? {
            Some(false) => return Ok(Some(false)),
            Some(true) => {}
            None => verdict = None,
        }
    }
    Ok(verdict)
}

fn order_pairs<'a, M: Meter>(
    pairs: impl Iterator<Item = (&'a Value, &'a Value)>,
    meter: &M,
) -> Result<Ordering, M::Error> {
    for (a, b) in pairs {
        meter.spend_bytes(0)?;
        match a.order(b, meter)? {
            Ordering::Equal => {}
            decided => return Ok(decided),
        }
    }
    Ok(Ordering::Equal)
}

#[inline]
pub fn order_rows<M: Meter>(a: &[Value], b: &[Value], meter: &M) -> Result<Ordering, M::Error> {
    Ok(order_pairs(a.iter().zip(b), meter)?.then(a.len().cmp(&b.len())))
}

/// By the number of keys, and then key by key.
fn order_keys<M: Meter>(a: &Map, b: &Map, meter: &M) -> Result<Ordering, M::Error> {
    let mut order = a.len().cmp(&b.len());
    for ((a, _), (b, _)) in a.iter().zip(b.iter()) {
        if order.is_ne() {
            break;
        }
        order = order_text(a, b, meter)?;
    }
    Ok(order)
}

#[inline]
fn order_text<M: Meter>(a: &Text, b: &Text, meter: &M) -> Result<Ordering, M::Error> {
    if Rc::ptr_eq(a, b) {
        return meter.spend_bytes(0).map(|()| Ordering::Equal);
    }
    let (mut a, mut b) = (a.as_bytes(), b.as_bytes());
    while let (Some(left), Some(right)) = (
        a.split_at_checked(CHUNK_BYTES),
        b.split_at_checked(CHUNK_BYTES),
    ) && left.0 == right.0
    {
        meter.spend_bytes(CHUNK_BYTES)?;
        (a, b) = (left.1, right.1);
    }
    meter.spend_bytes(a.len().min(b.len()))?;
    Ok(a.cmp(b))
}

fn hash_text<M: Meter>(text: &str, state: &mut impl Hasher, meter: &M) -> Result<(), M::Error> {
    for chunk in text.as_bytes().chunks(CHUNK_BYTES) {
        state.write(chunk);
        meter.spend_bytes(chunk.len())?;
    }
    // No string holds this byte, so it marks the end.
    state.write_u8(0xFF);
    meter.spend_bytes(0)
}

pub fn hash_entries<'a, M: Meter>(
    mut entries: impl Iterator<Item = (&'a Text, &'a Value)>,
    count: usize,
    state: &mut impl Hasher,
    meter: &M,
) -> Result<(), M::Error> {
    count.hash(state);
    entries.try_for_each(|(key, value)| {
        hash_text(key, state, meter)?;
        value.hash_into(state, meter)
    })
}

#[inline]
pub fn hash_row<M: Meter>(row: &[Value], meter: &M) -> Result<u64, M::Error> {
    let mut state = FxBuildHasher.build_hasher();
    row.iter()
        .try_for_each(|value| value.hash_into(&mut state, meter))?;
    Ok(state.finish())
}

impl Ord for Value {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let Ok(order) = self.order(other, &Unmetered);
        order
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Ok(()) = self.hash_into(state, &Unmetered);
    }
}
