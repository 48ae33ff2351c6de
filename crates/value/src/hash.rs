//! Hashing of values. Values that [`Value::order`] finds equal hash alike, such as `1` and `1.0`.

use std::hash::{BuildHasher, Hash, Hasher};
use std::num::NonZeroU64;

use rustc_hash::{FxBuildHasher, FxHasher};

use crate::compare::CHUNK_BYTES;
use crate::{Collection, Meter, Text, Unmetered, Value};

impl Value {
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
                let digest = list.digest(|state| {
                    list.len().hash(state);
                    list.iter()
                        .try_for_each(|item| item.hash_into(state, meter))
                })?;
                digest.hash(state);
                return meter.spend_bytes(0);
            }
            Self::Map(map) => {
                let entries = map.iter().map(|(key, value)| (key, value));
                let digest = map.digest(|state| hash_entries(entries, map.len(), state, meter))?;
                digest.hash(state);
                return meter.spend_bytes(0);
            }
            Self::Node(key) => key.hash(state),
            Self::Relationship(edge) => edge.key.hash(state),
            Self::Path(path) => path.hash(state),
            Self::Temporal(value) => value.hash(state),
        }
        meter.spend_bytes(self.weight())
    }
}

impl<T> Collection<T> {
    /// The hash of the items. It is kept, since many rows may share one long list.
    fn digest<E>(
        &self,
        hash: impl FnOnce(&mut FxHasher) -> Result<(), E>,
    ) -> Result<NonZeroU64, E> {
        if let Some(digest) = self.digest.get() {
            return Ok(*digest);
        }
        let mut state = FxHasher::default();
        hash(&mut state)?;
        let digest = NonZeroU64::new(state.finish()).unwrap_or(NonZeroU64::MAX);
        Ok(*self.digest.get_or_init(|| digest))
    }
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

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Ok(()) = self.hash_into(state, &Unmetered);
    }
}
