//! The labels and props of the snapshot's elements, read when they are first needed and then kept.
//!
//! When several vertices of a scan's page have been asked for, the rest are fetched at once.

use std::rc::Rc;

use graph_model::{ElementRef, Key, Label, Props};
use graph_value::Meter;
use rustc_hash::FxHashMap;

use super::View;
use crate::Result;

const MAX_BYTES: usize = 64 << 20;
const ENTRY_BYTES: usize = 96;
/// The rest of a page is fetched once one in this many of its vertices, and a few, have been read.
const PRELOAD_SHARE: usize = 4;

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

    fn make_room(&mut self, bytes: usize) {
        self.bytes += bytes + ENTRY_BYTES;
        if self.bytes > self.capacity {
            self.clear();
            self.bytes = bytes;
        }
    }

    fn keep_labels(&mut self, key: Key, labels: Vec<Label>) -> Rc<[Label]> {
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

    fn keep_props(&mut self, key: Key, props: Props) {
        self.make_room(props.as_jsonb().as_bytes().len());
        self.props.insert(key, props);
    }
}

impl View<'_> {
    pub(super) fn stored_labels(&self, element: ElementRef) -> Result<Rc<[Label]>> {
        let mut cache = self.property_cache.borrow_mut();
        if let Some(labels) = cache.labels.get(&element.key()) {
            return Ok(labels.clone());
        }
        self.read_ahead(&mut cache, element.key(), false)?;
        Ok(cache.keep_labels(element.key(), self.base.labels(element)?))
    }

    /// Reads an element's props as the snapshot has them.
    pub(super) fn stored<T>(
        &self,
        element: ElementRef,
        read: impl FnOnce(&Props) -> T,
    ) -> Result<T> {
        if self.is_new(element.key()) {
            return Ok(read(&Props::default()));
        }
        let mut cache = self.property_cache.borrow_mut();
        if let Some(props) = cache.props.get(&element.key()) {
            return Ok(read(props));
        }
        self.read_ahead(&mut cache, element.key(), true)?;
        let props = self.base.props(element)?;
        self.interrupts
            .spend(props.as_jsonb().as_bytes().len() / 64)?;
        let result = read(&props);
        cache.keep_props(element.key(), props);
        Ok(result)
    }

    fn read_ahead(&self, cache: &mut PropertyCache, missed: Key, with_props: bool) -> Result<()> {
        let Ok(position) = cache.page.binary_search(&missed) else {
            return Ok(());
        };
        let [labels, props] = &mut cache.misses;
        let misses = if with_props { props } else { labels };
        *misses += 1;
        if *misses <= PRELOAD_SHARE || *misses * PRELOAD_SHARE < position {
            return Ok(());
        }
        *misses = 0;
        let (rest, mut room) = (
            cache.page.split_at(position + 1).1.to_vec(),
            cache.capacity / 4,
        );
        self.graph
            .preload(&rest, with_props, &mut |key, labels, props| {
                cache.keep_labels(key, labels);
                if let Some(props) = props {
                    room = room.saturating_sub(props.as_jsonb().as_bytes().len());
                    cache.keep_props(key, props);
                }
                room > 0
            })?;
        self.interrupts.spend(rest.len())
    }
}
