//! Remembers which ids an import has used, in 16 bytes each however long they are.
//!
//! An id is known by 96 bits of a hash under a random key, so no file can be made to collide, and
//! the chance that two of 100 million ids do is below one in 10^13.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::hash::{BuildHasher, BuildHasherDefault, Hash, Hasher, RandomState};
use std::io;

use siphasher::sip128::SipHasher13;

use crate::Result;

/// The number of hash tables. They grow one at a time, so there is no long pause and never a second
/// copy of all ids.
const SHARDS: usize = 256;

/// The kind of element that has an id, and the file that defined it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Owner(u32);

impl Owner {
    pub const IMPLIED_VERTEX: Self = Self(0);

    pub fn vertex_of(file: usize) -> Self {
        Self(u32::try_from(2 * file + 2).unwrap_or(u32::MAX - 1))
    }

    pub fn edge_of(file: usize) -> Self {
        Self(Self::vertex_of(file).0 + 1)
    }

    pub fn is_edge(self) -> bool {
        self.0 % 2 == 1
    }
}

#[derive(PartialEq, Eq)]
struct Fingerprint([u32; 3]);

impl Hash for Fingerprint {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let [high, low, _] = self.0;
        state.write_u64(u64::from(high) << 32 | u64::from(low));
    }
}

/// Passes a fingerprint through, since it is a hash already.
#[derive(Default)]
struct IdentityHasher(u64);

impl Hasher for IdentityHasher {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0 = (bytes.iter()).fold(self.0, |hash, byte| hash << 8 | u64::from(*byte));
    }

    fn write_u64(&mut self, hash: u64) {
        self.0 = hash;
    }
}

type Shard = HashMap<Fingerprint, Owner, BuildHasherDefault<IdentityHasher>>;

pub struct Ids {
    hasher: SipHasher13,
    shards: Box<[Shard; SHARDS]>,
}

impl Ids {
    pub fn new() -> Self {
        let random = RandomState::new();
        Self {
            hasher: SipHasher13::new_with_keys(random.hash_one(0), random.hash_one(1)),
            shards: Box::new(std::array::from_fn(|_| Shard::default())),
        }
    }

    /// Gives `id` to `owner` if it is free, and otherwise returns the owner that it has.
    pub fn register(&mut self, id: &str, owner: Owner) -> Result<Option<&mut Owner>> {
        let hash = self.hasher.hash(id.as_bytes());
        let fingerprint = Fingerprint([(hash.h1 >> 32) as u32, hash.h1 as u32, hash.h2 as u32]);
        let shard = &mut self.shards[(hash.h2 >> 32) as usize % SHARDS];
        let out_of_memory = |_| io::Error::from(io::ErrorKind::OutOfMemory);
        shard.try_reserve(1).map_err(out_of_memory)?;
        Ok(match shard.entry(fingerprint) {
            Entry::Occupied(taken) => Some(taken.into_mut()),
            Entry::Vacant(free) => {
                free.insert(owner);
                None
            }
        })
    }
}
