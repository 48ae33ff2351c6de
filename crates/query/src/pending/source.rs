//! The state of a [`PendingSource`], and its cached reads of the source underneath.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;

use graph_model::source::{FieldSet, Rules};
use graph_model::{ElementRef, GraphSource, Key, Label, Props};
use graph_value::Meter;

use super::property_cache::PropertyCache;
use super::writes::{PendingWrites, is_provisional};
use crate::Result;
use crate::interrupt::InterruptCheck;

/// The graph as a running statement sees it: `base`, under the statement's own writes.
pub struct PendingSource<'a> {
    pub(crate) base: &'a dyn GraphSource,
    pub(crate) rules: Rules,
    pub(crate) batch_size: usize,
    pub interrupts: &'a InterruptCheck<'a>,
    pub writes: RefCell<PendingWrites>,
    /// The new vertices and the written ones in key order, each as of a version of `writes`.
    pub(super) sorted_writes: [RefCell<(u64, Rc<[Key]>)>; 2],
    pub(super) property_cache: RefCell<PropertyCache>,
}

impl<'a> PendingSource<'a> {
    pub fn new(
        base: &'a dyn GraphSource,
        interrupts: &'a InterruptCheck<'a>,
        memory_limit: usize,
    ) -> Self {
        Self {
            base,
            rules: base.schema().rules(),
            batch_size: base.statistics().batch_size().max(1),
            interrupts,
            writes: RefCell::default(),
            sorted_writes: Default::default(),
            property_cache: RefCell::new(PropertyCache::new(memory_limit)),
        }
    }

    /// Whether the base does not have the element yet.
    pub fn is_new(&self, key: Key) -> bool {
        is_provisional(key) && self.writes.borrow().get(key).is_some()
    }

    pub fn is_deleted(&self, key: Key) -> bool {
        (self.writes.borrow().get(key)).is_some_and(|pending| pending.deleted)
    }

    /// Once the base shows the writes, drops all of them but the marks of what was deleted.
    pub(crate) fn clear_writes(&self) {
        self.writes.borrow_mut().keep_deleted();
        self.property_cache.borrow_mut().clear();
    }

    /// An element's labels without a copy. It also answers for one that the statement has deleted.
    pub(crate) fn shared_labels(&self, element: ElementRef) -> Result<Rc<[Label]>> {
        let (key, writes) = (element.key(), self.writes.borrow());
        if let Some(labels) = writes.get(key).and_then(|pending| pending.labels.clone()) {
            return Ok(labels);
        }
        let mut cache = self.property_cache.borrow_mut();
        if let Some(labels) = cache.labels(key) {
            return Ok(labels.clone());
        }
        self.read_ahead(&mut cache, key, false)?;
        Ok(cache.keep_labels(key, self.base.labels(element)?))
    }

    /// Reads an element's props as the base has them.
    pub(crate) fn with_base_props<T>(
        &self,
        element: ElementRef,
        read: impl FnOnce(&Props) -> T,
    ) -> Result<T> {
        if self.is_new(element.key()) {
            return Ok(read(&Props::default()));
        }
        let mut cache = self.property_cache.borrow_mut();
        if let Some(props) = cache.props(element.key()) {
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

    fn read_ahead(&self, cache: &mut PropertyCache, missed: Key, props: bool) -> Result<()> {
        let Some(rest) = cache.note_miss(missed, props) else {
            return Ok(());
        };
        let (mut room, labels) = (cache.capacity() / 4, true);
        self.base
            .fetch(&rest, FieldSet { labels, props }, &mut |fetched| {
                cache.keep_labels(fetched.key, fetched.labels.unwrap_or_default());
                if let Some(props) = fetched.props {
                    room = room.saturating_sub(props.as_jsonb().as_bytes().len());
                    cache.keep_props(fetched.key, props.into_owned());
                }
                if room > 0 {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            })?;
        self.interrupts.spend(rest.len())
    }
}
