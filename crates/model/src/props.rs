//! An element's properties: a JSON object, kept in the form in which it is stored.

use std::collections::HashSet;

use graph_jsonb::{Builder, Entry, Json, Jsonb, Object, ToJsonb, With};

use crate::Result;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Props(Jsonb);

impl Props {
    pub fn from_stored(document: &[u8]) -> Self {
        Self(Jsonb::from_document(document))
    }

    pub fn from_map(map: &serde_json::Map<String, serde_json::Value>) -> Result<Self> {
        Ok(Self(Jsonb::new(map)?))
    }

    pub fn to_map(&self) -> serde_json::Map<String, serde_json::Value> {
        let pairs = self.object().iter();
        pairs
            .map(|(key, value)| (key.to_owned(), value.to_value()))
            .collect()
    }

    pub fn object(&self) -> Object<'_> {
        self.0.view().as_object().unwrap_or(Object::EMPTY)
    }

    pub fn get(&self, key: &str) -> Option<Json<'_>> {
        self.object().get(key)
    }

    pub fn as_jsonb(&self) -> &Jsonb {
        &self.0
    }

    /// These props with the keys of `update` added or replaced.
    pub fn merged(&self, update: &Props) -> Result<Self> {
        Self::from_pairs(self.object().iter().chain(update.object().iter()))
    }

    pub fn without(&self, keys: &[String]) -> Result<Self> {
        let removed: HashSet<&str> = keys.iter().map(String::as_str).collect();
        Self::from_pairs(
            self.object()
                .iter()
                .filter(|(key, _)| !removed.contains(key)),
        )
    }

    /// If a key occurs more than once, its last value wins.
    pub fn from_pairs<'a>(
        pairs: impl Iterator<Item = (&'a str, Json<'a>)> + Clone,
    ) -> Result<Self> {
        let object = With(|out| out.object(&mut pairs.clone().collect::<Vec<_>>()));
        Ok(Self(Jsonb::new(&object)?))
    }
}

impl Default for Props {
    fn default() -> Self {
        Object::EMPTY.into()
    }
}

impl From<Object<'_>> for Props {
    fn from(object: Object<'_>) -> Self {
        Self(object.into())
    }
}

impl ToJsonb for Props {
    fn write(&self, out: &mut Builder) -> Entry {
        self.0.write(out)
    }
}
