//! The property keys of a graph and their types, for formats that declare them at the top.
//!
//! The keys have the limits of our readers, so that what is written can be read back.

use std::collections::BTreeMap;

use crate::kind::Kind;
use crate::message::quote;
use crate::{Error, Result, limits};

/// GraphML has a set for vertices and one for edges, and escaping makes a key up to six times as long.
const MAX_KEYS: usize = limits::KEYS / 2 - 1;
const MAX_BYTES: usize = limits::RECORD_BYTES / 16;

#[derive(Default)]
pub struct PropertyKeys {
    /// Each key's kind, and its number in the order of first appearance.
    kinds: BTreeMap<String, (Kind, usize)>,
    bytes: usize,
}

impl PropertyKeys {
    pub fn note(&mut self, key: &str, kind: Kind) -> Result<()> {
        if let Some((known, _)) = self.kinds.get_mut(key) {
            *known = known.merge(kind);
            return Ok(());
        }
        self.bytes += key.len();
        if self.kinds.len() == MAX_KEYS || self.bytes > MAX_BYTES {
            return Err(Error::Request(format!(
                "this format holds {MAX_KEYS} distinct property keys of {MAX_BYTES} bytes in all; \
                 export the graph as jsonl"
            )));
        }
        self.kinds.insert(key.to_owned(), (kind, self.kinds.len()));
        Ok(())
    }

    pub fn get(&self, key: &str) -> Result<(Kind, usize)> {
        self.kinds.get(key).copied().ok_or_else(|| {
            let key = quote(key);
            Error::Request(format!("the property {key} appeared during the export"))
        })
    }

    /// Each key with its kind and number, sorted by key.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Kind, usize)> {
        let kinds = self.kinds.iter();
        kinds.map(|(key, (kind, number))| (key.as_str(), *kind, *number))
    }
}
