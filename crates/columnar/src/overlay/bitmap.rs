//! A set of node or edge numbers, one bit each.

#[derive(Debug, Clone, Default)]
pub(crate) struct Bitmap {
    words: Vec<u64>,
    len: usize,
}

impl Bitmap {
    #[inline(always)]
    pub fn contains(&self, number: u32) -> bool {
        let word = self.words.get(number as usize / 64);
        word.is_some_and(|word| word >> (number % 64) & 1 == 1)
    }

    /// Whether the set has changed.
    pub fn set(&mut self, number: u32, is_member: bool) -> bool {
        if self.contains(number) == is_member {
            return false;
        }
        let index = number as usize / 64;
        if index >= self.words.len() {
            self.words.resize(index + 1, 0);
        }
        self.words[index] ^= 1 << (number % 64);
        self.len = if is_member {
            self.len + 1
        } else {
            self.len - 1
        };
        true
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The positions of those of some numbers that it has. The loop has no branch to mispredict.
    pub fn positions_in(&self, numbers: &[u32]) -> Vec<usize> {
        let (mut positions, mut count) = (vec![0; numbers.len()], 0);
        let Some(last) = self.words.len().checked_sub(1) else {
            return Vec::new();
        };
        for (position, number) in numbers.iter().enumerate() {
            let index = *number as usize / 64;
            let bit = self.words[index.min(last)] >> (number % 64) & u64::from(index <= last);
            positions[count] = position;
            count += bit as usize;
        }
        positions.truncate(count);
        positions
    }

    /// In rising order.
    pub fn iter(&self) -> impl Iterator<Item = u32> {
        let used = (0_u32..).zip(&self.words).filter(|(_, word)| **word != 0);
        let candidates = used.flat_map(|(index, _)| index * 64..=index * 64 + 63);
        candidates.filter(|number| self.contains(*number))
    }
}
