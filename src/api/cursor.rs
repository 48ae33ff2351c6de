//! Cursors: a place in a listing, and a checksum that ties it to that listing of that graph.
//!
//! The checksum catches mistakes. It need not resist forgery: any place is one the caller may read.

use graph_model::{ErrorKind, Result, quoted};

use crate::store::graph::Graph;

/// One listing of one graph.
pub struct Scope(crc32fast::Hasher);

impl Scope {
    /// `listing` has every argument that gives a place its meaning.
    pub fn new(graph: &Graph, listing: &[&str]) -> Self {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(&graph.key.0.to_be_bytes());
        for part in listing {
            hasher.update(part.as_bytes());
            hasher.update(&[0]);
        }
        Self(hasher)
    }

    fn checksum(&self, place: &[u8]) -> [u8; 4] {
        let mut hasher = self.0.clone();
        hasher.update(place);
        hasher.finalize().to_be_bytes()
    }

    pub fn encode(&self, place: &[u8]) -> String {
        hex::encode([place, &self.checksum(place)].concat())
    }

    /// The place in a cursor, as `read` understands its bytes.
    pub fn decode<T>(&self, cursor: &str, read: impl FnOnce(&[u8]) -> Option<T>) -> Result<T> {
        let bytes = hex::decode(cursor).unwrap_or_default();
        let place = bytes
            .split_last_chunk()
            .filter(|(place, sum)| self.checksum(place) == **sum);
        place.and_then(|(place, _)| read(place)).ok_or_else(|| {
            ErrorKind::InvalidCursor.error(format!(
                "cursor {} does not belong to this listing",
                quoted(cursor)
            ))
        })
    }

    pub fn encode_numbers<const N: usize>(&self, numbers: [i64; N]) -> String {
        self.encode(numbers.map(i64::to_be_bytes).as_flattened())
    }

    pub fn decode_numbers<const N: usize>(&self, cursor: &str) -> Result<[i64; N]> {
        self.decode(cursor, |place| {
            let words: [[u8; 8]; N] = place.as_chunks().0.try_into().ok()?;
            Some(words.map(i64::from_be_bytes))
        })
    }
}
