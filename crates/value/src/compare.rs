//! The four relations between values: equality (`=`) and comparison (`<`), which may give null, and
//! order (ORDER BY) and equivalence (DISTINCT), which are total. Two values are equivalent if
//! neither is ordered before the other.
//!
//! A value that shares its parts can be small in memory and still take long to walk, so each walk
//! reports to a [`Meter`]. `Ord` and `Eq` do not, and are for values that are known to be small.

use std::cmp::Ordering;
use std::rc::Rc;

use crate::{Collection, Comparison, Kinds, Meter, Text, Unmetered, Value, number, rank};

/// How much of a string is compared or hashed in one step.
pub(crate) const CHUNK_BYTES: usize = 1 << 16;

type Map = Collection<(Text, Value)>;

impl Value {
    /// The `=` operator. `None` is null. NaN equals nothing, not even itself.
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

    /// The order for `<`, `<=`, `>` and `>=`. `None` is null, as for values of different kinds.
    /// `Some(None)` makes all four false, as for NaN.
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
            _ if self.kind().intersects(Kinds::NUMBER)
                && other.kind().intersects(Kinds::NUMBER) =>
            {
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
            _ => self.order_general(other, meter)?,
        })
    }

    fn order_general<M: Meter>(&self, other: &Self, meter: &M) -> Result<Ordering, M::Error> {
        Ok(match (self, other) {
            (Self::Bool(a), Self::Bool(b)) => a.cmp(b),
            (Self::List(a), Self::List(b)) if Rc::ptr_eq(a, b) => Ordering::Equal,
            (Self::List(a), Self::List(b)) => order_rows(a, b, meter)?,
            (Self::Map(a), Self::Map(b)) if Rc::ptr_eq(a, b) => Ordering::Equal,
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
            _ if self.kind().intersects(Kinds::NUMBER)
                && other.kind().intersects(Kinds::NUMBER) =>
            {
                meter.spend_bytes(self.weight() + other.weight())?;
                number::compare(self, other).unwrap_or_else(|| self.is_nan().cmp(&other.is_nan()))
            }
            _ => rank::in_query(self).cmp(&rank::in_query(other)),
        })
    }

    #[inline]
    pub fn is_nan(&self) -> bool {
        matches!(self, Self::Float(value) if value.is_nan())
    }
}

impl Comparison {
    /// The operator that says the same with its operands swapped.
    #[must_use]
    pub fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            Self::Equal | Self::NotEqual => self,
        }
    }

    /// The truth of `left` and `right` under this operator. `None` is null.
    #[inline]
    pub fn evaluate<M: Meter>(
        self,
        left: &Value,
        right: &Value,
        meter: &M,
    ) -> Result<Option<bool>, M::Error> {
        let holds = match self {
            Self::Equal => return left.equals(right, meter),
            Self::NotEqual => return Ok(left.equals(right, meter)?.map(|equal| !equal)),
            Self::Less => Ordering::is_lt,
            Self::LessOrEqual => Ordering::is_le,
            Self::Greater => Ordering::is_gt,
            Self::GreaterOrEqual => Ordering::is_ge,
        };
        Ok(left
            .compare(right, meter)?
            .map(|order| order.is_some_and(holds)))
    }
}

fn values(map: &Map) -> impl Iterator<Item = &Value> {
    map.iter().map(|(_, value)| value)
}

fn all_equal<'a, M: Meter>(
    pairs: impl Iterator<Item = (&'a Value, &'a Value)>,
    meter: &M,
) -> Result<Option<bool>, M::Error> {
    let mut truth = Some(true);
    for (a, b) in pairs {
        meter.spend_bytes(0)?;
        match a.equals(b, meter)? {
            Some(false) => return Ok(Some(false)),
            Some(true) => {}
            None => truth = None,
        }
    }
    Ok(truth)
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

/// Orders two maps by their number of keys, and then key by key.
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
