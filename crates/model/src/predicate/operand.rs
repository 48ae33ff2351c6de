//! The constants of a predicate, each as JSON for SQL and as a sort key for stored graphs.

use std::rc::Rc;

use graph_jsonb::{Array, Json, Jsonb, ToJsonb, With};
use graph_value::{SortKey, sort};

use crate::error::Result;

#[derive(Debug, Clone)]
pub struct Operand {
    json: Jsonb,
    key: SortKey,
}

impl Operand {
    pub fn new(value: &(impl ToJsonb + ?Sized)) -> Result<Self> {
        let json = Jsonb::new(value)?;
        let key = SortKey::of(Some(json.view()));
        Ok(Self { json, key })
    }

    pub fn json(&self) -> Json<'_> {
        self.json.view()
    }

    pub fn key(&self) -> &SortKey {
        &self.key
    }
}

/// The right side of `IN`. It may have millions of values, so a clone shares them.
#[derive(Debug, Clone)]
pub struct ValueSet(Rc<(Jsonb, Vec<SortKey>)>);

impl ValueSet {
    /// The items of a JSON array.
    pub fn new(array: Jsonb, checkpoint: &dyn Fn() -> Result<()>) -> Result<Self> {
        let key = |value| checkpoint().map(|()| SortKey::of(Some(value)));
        let keys = items(&array).map(key).collect::<Result<_>>()?;
        Ok(Self(Rc::new((array, sort::distinct(keys, checkpoint)?))))
    }

    pub fn of_array(array: Array<'_>, checkpoint: &dyn Fn() -> Result<()>) -> Result<Self> {
        Self::new(Jsonb::new(&Json::Array(array))?, checkpoint)
    }

    /// For a list that is short enough to need no checkpoint.
    pub fn of<'a>(values: impl ExactSizeIterator<Item = Json<'a>> + Clone) -> Result<Self> {
        let array = Jsonb::new(&With(|out| out.array(values.clone())))?;
        Self::new(array, &|| Ok(()))
    }

    /// The values as they were written.
    pub fn values(&self) -> impl Iterator<Item = Json<'_>> {
        items(&self.0.0)
    }

    /// The values' keys in order, each once.
    pub fn keys(&self) -> &[SortKey] {
        &self.0.1
    }

    pub fn contains(&self, key: &SortKey) -> bool {
        self.keys().binary_search(key).is_ok()
    }
}

fn items(array: &Jsonb) -> impl Iterator<Item = Json<'_>> {
    let array = array.view().as_array();
    array.into_iter().flat_map(|array| array.iter())
}
