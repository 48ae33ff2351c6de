//! The labels and props of the base source's elements, read when they are first needed and then kept.
//!
//! When several vertices of a scan's page have been asked for, the rest are fetched at once.

use std::rc::Rc;

use graph_model::{ElementRef, Key, Label, Props};
use rustc_hash::FxHashMap;

const MAX_BYTES: usize = 64 << 20;
const ENTRY_BYTES: usize = 96;
/// The rest of a page is fetched once one in this many of its vertices, and a few, have been read.
const READ_AHEAD_RATIO: usize = 4;

#[derive(Default)]
pub struct PropertyCache {
    props: FxHashMap<Key, Props>,
    labels: FxHashMap<Key, Rc<[Label]>>,
    /// Neighbouring elements mostly have the same labels, and then share them.
    last_labels: Rc<[Label]>,
    bytes: usize,
    capacity: usize,
    /// The last page of a scan, and how many of its labels and of its props were read singly.
    page: Vec<Key>,
    misses: [usize; 2],
}

impl PropertyCache {
    pub fn new(memory_limit: usize) -> Self {
        Self {
            capacity: MAX_BYTES.min(memory_limit / 8),
            ..Self::default()
        }
    }

    pub fn clear(&mut self) {
        self.props.clear();
        self.labels.clear();
        self.bytes = 0;
    }

    pub fn note_page(&mut self, page: &[Key]) {
        page.clone_into(&mut self.page);
        self.misses = [0; 2];
    }

    /// Counts a single read of labels or props. Returns the rest of the page if that is now to be
    /// fetched.
    pub fn note_miss(&mut self, missed: Key, of_props: bool) -> Option<Vec<ElementRef>> {
        let position = self.page.binary_search(&missed).ok()?;
        let misses = self.misses.get_mut(usize::from(of_props))?;
        *misses += 1;
        if *misses <= READ_AHEAD_RATIO || *misses * READ_AHEAD_RATIO < position {
            return None;
        }
        *misses = 0;
        let rest = self.page.iter().skip(position + 1);
        Some(rest.copied().map(ElementRef::Vertex).collect())
    }

    /// The most bytes that it keeps.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    #[inline]
    pub fn labels(&self, key: Key) -> Option<&Rc<[Label]>> {
        self.labels.get(&key)
    }

    #[inline]
    pub fn props(&self, key: Key) -> Option<&Props> {
        self.props.get(&key)
    }

    fn make_room(&mut self, bytes: usize) {
        self.bytes += bytes + ENTRY_BYTES;
        if self.bytes > self.capacity {
            self.clear();
            self.bytes = bytes;
        }
    }

    pub fn keep_labels(&mut self, key: Key, labels: Vec<Label>) -> Rc<[Label]> {
        if *self.last_labels != *labels {
            self.make_room(
                labels
                    .iter()
                    .map(|label| ENTRY_BYTES + label.as_str().len())
                    .sum(),
            );
            self.last_labels = labels.into();
        }
        self.make_room(0);
        self.labels.insert(key, self.last_labels.clone());
        self.last_labels.clone()
    }

    pub fn keep_props(&mut self, key: Key, props: Props) {
        self.make_room(props.as_jsonb().as_bytes().len());
        self.props.insert(key, props);
    }
}
