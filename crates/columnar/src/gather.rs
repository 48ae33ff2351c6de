//! A property as the columnar view hands it out: codes from its column, and exceptions from rows.

use std::ops::{ControlFlow, Range};
use std::rc::Rc;

use graph_jsonb::Json;
use graph_model::source::{FieldSet, NULL, PropertyColumn};
use graph_model::{ElementRef, ElementType, GraphSource, Props, Result};
use graph_value::Value;

use crate::cost::{CostCounter, Metered};
use crate::overlaid::OverlaidSnapshot;
use crate::property::{ColumnName, Kind, OpenColumn, PropertyFile, Stored};
use crate::snapshot::mismatch;

/// The rows behind a cache.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    pub cache: &'a OverlaidSnapshot<'a>,
    pub store: &'a dyn GraphSource,
    pub cost: &'a CostCounter,
}

pub(crate) struct CachedColumn<'a> {
    rows: Rows<'a>,
    pub name: ColumnName,
    file: Option<(&'a PropertyFile, OpenColumn<'a>)>,
}

/// An element whose row is read, and its position in the batch.
type Wanted = (ElementRef, u32, usize);

impl<'a> CachedColumn<'a> {
    pub fn new(rows: Rows<'a>, of: ElementType, key: &str) -> Rc<Self> {
        let file = rows.cache.property(of, key);
        Rc::new(Self {
            rows,
            name: ColumnName::new(of, key),
            file: file.and_then(|file| Some((file, file.read().ok()?))),
        })
    }

    fn column(&self) -> Result<&OpenColumn<'a>> {
        self.file.as_ref().map(|(_, at)| at).ok_or_else(mismatch)
    }

    /// Replaces the codes that the column cannot give.
    fn add_exceptions(
        &self,
        elements: &[u32],
        codes: &mut [u32],
        exceptions: &mut Vec<Value>,
    ) -> Result<()> {
        let (Rows { cache, store, .. }, ColumnName { of, key }) = (self.rows, &self.name);
        let (meter, first) = (Metered::new(store), self.dictionary_len());
        let mut code_of = |json: Option<Json<'_>>| {
            let Some(json) = json.filter(|json| !json.is_null()) else {
                return Ok(NULL);
            };
            exceptions.push(Value::from_json(json, &meter)?);
            Ok(first + exceptions.len() as u32 - 1)
        };
        let (dirty, kept) = (cache.overlay.dirty(*of), cache.overlay.rows.borrow());
        let mut wanted = Vec::new();
        for (position, (&element, code)) in elements.iter().zip(&mut *codes).enumerate() {
            if dirty.contains(element) {
                if let Some(props) = kept.props(*of, element) {
                    *code = code_of(props.get(key))?;
                    continue;
                }
            } else if let Some((_, column)) = &self.file {
                match column.classify(*code) {
                    Stored::Code(_) | Stored::Missing => continue,
                    Stored::Null => {
                        *code = NULL;
                        continue;
                    }
                    Stored::Exception => {}
                }
            } else if element == NULL {
                continue;
            }
            let handle = match of {
                ElementType::Vertex => ElementRef::Vertex(cache.key(element)?),
                ElementType::Edge => ElementRef::Edge(cache.edge_ref(element)?),
            };
            wanted.push((handle, element, position));
        }
        drop(kept);
        self.read_rows(wanted, codes, &mut code_of)
    }

    /// Reads each row once, in key order.
    fn read_rows(
        &self,
        mut wanted: Vec<Wanted>,
        codes: &mut [u32],
        code_of: &mut dyn FnMut(Option<Json<'_>>) -> Result<u32>,
    ) -> Result<()> {
        let (Rows { cache, store, cost }, ColumnName { of, key }) = (self.rows, &self.name);
        if wanted.is_empty() {
            return Ok(());
        }
        wanted.sort_unstable_by_key(|(handle, ..)| handle.key());
        let mut groups = wanted.chunk_by(|a, b| a.1 == b.1);
        let handles = Vec::from_iter(groups.clone().map(|group| group[0].0));
        let (mut outcome, mut dirty, labels, props) = (Ok(()), 0, false, true);
        let mut take = |props: Option<&Props>| {
            let group = groups.next().ok_or_else(mismatch)?;
            let code = code_of(props.and_then(|props| props.get(key)))?;
            group.iter().for_each(|&(.., at)| codes[at] = code);
            if let Some(props) = props.filter(|_| !cache.is_clean(*of, group[0].1)) {
                (cache.overlay.rows.borrow_mut()).keep(*of, group[0].1, props);
                dirty += 1;
            }
            Ok(())
        };
        store.fetch(&handles, FieldSet { labels, props }, &mut |fetched| {
            outcome = take(fetched.props.as_deref());
            match outcome {
                Ok(()) => ControlFlow::Continue(()),
                Err(_) => ControlFlow::Break(()),
            }
        })?;
        cost.count_dirty_rows(*of, dirty);
        if self.file.is_none() {
            cost.count_missing(*of, key, handles.len() - dirty);
        }
        outcome
    }

    /// The words of the codes, if each is a value of the dictionary with this kind.
    fn words<T>(
        &self,
        codes: &[u32],
        kind: Kind,
        cast: impl Fn(u64) -> T,
    ) -> Result<Option<Vec<T>>> {
        let Some((file, column)) = &self.file else {
            return Ok(codes.is_empty().then(Vec::new));
        };
        let (mut values, is_uniform) = (
            Vec::with_capacity(codes.len()),
            file.facts.kind == Some(kind),
        );
        for &code in codes {
            if code as usize >= column.words.len() || !(is_uniform || column.kind(code)? == kind) {
                return Ok(None);
            }
            values.push(cast(column.words.get(code as usize)?));
        }
        Ok(Some(values))
    }
}

impl PropertyColumn for CachedColumn<'_> {
    fn dictionary_len(&self) -> u32 {
        (self.file.as_ref()).map_or(0, |(_, column)| column.words.len() as u32)
    }

    fn is_strictly_ordered(&self) -> bool {
        (self.file.as_ref()).is_none_or(|(file, _)| file.facts.is_strictly_ordered)
    }

    fn gather(
        &self,
        elements: &[u32],
        codes: &mut Vec<u32>,
        exceptions: &mut Vec<Value>,
    ) -> Result<()> {
        let start = codes.len();
        codes.resize(start + elements.len(), NULL);
        let codes = &mut codes[start..];
        if let Some((file, column)) = &self.file {
            for (code, &element) in codes.iter_mut().zip(elements) {
                *code = column.code(element)?;
            }
            let dirty = self.rows.cache.overlay.dirty(self.name.of);
            let is_clean = dirty.is_empty() || !elements.iter().any(|&at| dirty.contains(at));
            if is_clean && !file.facts.has_special_codes {
                return Ok(());
            }
        }
        self.add_exceptions(elements, codes, exceptions)
    }

    fn value(&self, code: u32) -> Result<Value> {
        self.column()?.value(code)
    }

    fn text_codes(&self) -> Range<u32> {
        (self.file.as_ref()).map_or(0..0, |(file, _)| file.facts.text_codes.clone())
    }

    fn text(&self, code: u32) -> Result<&[u8]> {
        self.column()?.bytes(code)
    }

    fn integers(&self, codes: &[u32]) -> Result<Option<Vec<i64>>> {
        self.words(codes, Kind::Integer, |word| word as i64)
    }

    fn floats(&self, codes: &[u32]) -> Result<Option<Vec<f64>>> {
        if let Some(floats) = self.words(codes, Kind::Float, f64::from_bits)? {
            return Ok(Some(floats));
        }
        // NaN, the infinities and negative zero are stored as the tags that their rows have.
        let mut floats = Vec::new();
        for &code in codes {
            match (code < self.dictionary_len()).then(|| self.value(code)) {
                Some(Ok(Value::Float(float))) => floats.push(float),
                Some(Err(error)) => return Err(error),
                _ => return Ok(None),
            }
        }
        Ok(Some(floats))
    }
}
