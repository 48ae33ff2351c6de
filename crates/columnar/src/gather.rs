//! A property as the columnar view hands it out: codes from its column, and exceptions from rows.

use std::ops::{ControlFlow, Range};
use std::rc::Rc;

use graph_jsonb::Json;
use graph_model::source::{FieldSet, NULL, PropertyColumn, search_dictionary};
use graph_model::{ElementRef, ElementType, GraphSource, Props, Result};
use graph_value::Value;

use crate::cost::CostCounter;
use crate::meter::Metered;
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

    /// The code that stands for exactly this JSON, if there is one. Most properties of a changed row
    /// have not changed, and with their codes they take the fast paths.
    fn find(&self, json: Option<Json<'_>>) -> Result<Option<u32>> {
        let Some(json) = json.filter(|json| !json.is_null()) else {
            return Ok(Some(NULL));
        };
        if matches!(json, Json::Array(_)) {
            return Ok(None);
        }
        let value = Value::from_json(json, &Metered::new(self.rows.store))?;
        let Some(code) = (value.depth() == 0)
            .then(|| search_dictionary(self, &value))
            .transpose()?
            .flatten()
        else {
            return Ok(None);
        };
        // Equivalent values may still be told apart, as 1 and 1.0 are.
        let is_same = match (&value, &self.value(code)?) {
            (Value::Float(a), Value::Float(b)) => a.to_bits() == b.to_bits(),
            (Value::Decimal(a), Value::Decimal(b)) => a.text == b.text,
            (Value::Temporal(a), Value::Temporal(b)) => a.to_string() == b.to_string(),
            (a, b) => std::mem::discriminant(a) == std::mem::discriminant(b),
        };
        Ok(is_same.then_some(code))
    }

    /// Replaces the codes that the column cannot give, which are among those at some positions.
    fn add_exceptions(
        &self,
        (elements, positions): (&[u32], &[usize]),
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
        let (dirty, mut kept) = (cache.overlay.dirty(*of), cache.overlay.rows.borrow_mut());
        let mut wanted = Vec::new();
        for &position in positions {
            let (element, code) = (elements[position], &mut codes[position]);
            if dirty.contains(element) {
                if let Some(row) = kept.row_mut(*of, element) {
                    let known = self
                        .file
                        .as_ref()
                        .map(|(file, _)| row.code(file.serial, |props| self.find(props.get(key))));
                    *code = match known.transpose()?.flatten() {
                        Some(code) => code,
                        None => code_of(row.props.get(key))?,
                    };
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
            if !file.facts.has_special_codes {
                if dirty.is_empty() {
                    return Ok(());
                }
                let changed = dirty.positions_in(elements);
                return self.add_exceptions((elements, &changed), codes, exceptions);
            }
        }
        let all = Vec::from_iter(0..elements.len());
        self.add_exceptions((elements, &all), codes, exceptions)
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
