//! A set of nodes: one bit each, and cleared in time that follows its contents.

/// A vertex's number in one [`DenseView`](crate::source::DenseView).
pub type Node = u32;

#[derive(Debug, Clone, Default)]
pub struct NodeSet {
    words: Vec<u64>,
    /// The words that are not zero.
    used: Vec<u32>,
}

impl NodeSet {
    #[inline]
    pub fn contains(&self, node: Node) -> bool {
        let word = self.words.get(node as usize / 64);
        word.is_some_and(|word| word >> (node % 64) & 1 == 1)
    }

    /// Whether the node is new.
    #[inline]
    pub fn insert(&mut self, node: Node) -> bool {
        if self.contains(node) {
            return false;
        }
        let index = node as usize / 64;
        if index >= self.words.len() {
            self.words.resize(index + 1, 0);
        }
        if self.words[index] == 0 {
            self.used.push(node / 64);
        }
        self.words[index] |= 1 << (node % 64);
        true
    }

    pub fn is_empty(&self) -> bool {
        self.used.is_empty()
    }

    /// In no order.
    pub fn iter(&self) -> impl Iterator<Item = Node> {
        let candidates = self.used.iter().flat_map(|word| word * 64..=word * 64 + 63);
        candidates.filter(|node| self.contains(*node))
    }

    /// The bitmap itself: node `n` is bit `n % 64` of word `n / 64`.
    pub fn into_words(self) -> Vec<u64> {
        self.words
    }

    pub fn clear(&mut self) {
        for index in self.used.drain(..) {
            self.words[index as usize] = 0;
        }
    }
}
