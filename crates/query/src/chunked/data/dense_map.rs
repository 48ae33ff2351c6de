//! A map from numbers to numbers that is an array where its keys lie close together.

use graph_model::source::NULL;
use rustc_hash::FxHashMap;

/// The array may have this many places for each look-up that it has served or is about to.
const PLACES_PER_LOOKUP: usize = 32;
/// Past this size, it must also be this full.
const FREE_PLACES: usize = 1 << 22;
const PLACES_PER_ENTRY: usize = 8;

/// A key that was never set has the value [`NULL`].
#[derive(Default)]
pub struct DenseMap {
    /// The key of the array's first place.
    first: u32,
    array: Vec<u32>,
    /// The keys outside the array.
    hashed: FxHashMap<u32, u32>,
    lookups: usize,
}

impl DenseMap {
    #[inline]
    pub fn place(&mut self, key: u32) -> &mut u32 {
        match self.array.get_mut(key.wrapping_sub(self.first) as usize) {
            Some(place) => place,
            None => self.hashed.entry(key).or_insert(NULL),
        }
    }

    /// Widens the array to hold these keys, if that is worth its cost. The map has `entries` so far.
    pub fn expect(&mut self, keys: &[u32], entries: usize) {
        self.lookups += keys.len();
        // Adding one turns `NULL` into zero, which leaves it out of the maximum.
        let (mut start, mut end) = keys.iter().fold((NULL, 0), |(start, end), &key| {
            (start.min(key), end.max(key.wrapping_add(1)))
        });
        let (own_start, own_end) = (self.first, self.first + self.array.len() as u32);
        if end == 0 || (own_start <= start && end <= own_end) {
            return;
        }
        if !self.array.is_empty() {
            // The slack keeps the cost of growing linear.
            let slack = self.array.len() as u32 / 2;
            start = match start < own_start {
                true => start.min(own_start.saturating_sub(slack)),
                false => own_start,
            };
            end = match end > own_end {
                true => end.max(own_end.saturating_add(slack)),
                false => own_end,
            };
        }
        let size = (end - start) as usize;
        if size > PLACES_PER_LOOKUP * self.lookups
            || size > FREE_PLACES.max(PLACES_PER_ENTRY * entries)
        {
            return;
        }
        let mut array = vec![NULL; size];
        if !self.array.is_empty() {
            array[(own_start - start) as usize..][..self.array.len()].copy_from_slice(&self.array);
        }
        self.hashed.retain(|key, value| {
            let place = array.get_mut(key.wrapping_sub(start) as usize);
            place.map(|place| *place = *value).is_none()
        });
        (self.first, self.array) = (start, array);
    }
}
