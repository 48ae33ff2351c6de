//! What the steps of one execution keep from row to row.

use std::rc::Rc;

use graph_model::{EdgeRef, Key};
use graph_value::{Collection, RowSet, Text, Value};
use rustc_hash::FxHashMap;

use crate::plan::steps::Lookup;
use crate::regex::Regex;

pub type List = Rc<Collection<Value>>;

/// Compiled regular expressions, and hashed lists for IN.
#[derive(Default)]
pub struct OperatorCache {
    pub patterns: FxHashMap<Text, Regex>,
    /// The long lists that IN has searched, with their items as a set from the second time on.
    pub lists: Vec<(List, Option<RowSet>)>,
}

pub type Keys = Rc<[Text]>;
/// Vertices under the hash of their values for some keys, sorted.
pub type HashTable = Vec<(u64, Key)>;

#[derive(Default)]
pub struct LookupCache {
    /// By label and keys, for lookups that the source cannot seek. `None` after the first one, which
    /// is cheaper as a scan.
    pub base: FxHashMap<(Option<Text>, Keys), Option<HashTable>>,
    pub written: FxHashMap<Keys, WrittenVertices>,
    /// By the address of a lookup, the vertices under each hash of values that its last batch wanted.
    pub prefetched: FxHashMap<*const Lookup, FxHashMap<u64, Vec<Key>>>,
}

/// The vertices that the statement wrote, under the hashes of all values that they have had.
#[derive(Default)]
pub struct WrittenVertices {
    pub by_hash: FxHashMap<u64, Vec<Key>>,
    /// How many entries of the log of writes it holds.
    pub seen: usize,
}

/// For each step between bound vertices, what it knows of the last vertex at either end.
pub type NeighbourCache = FxHashMap<usize, [EndpointEdges; 2]>;

/// A vertex that stays the same from row to row has its edges sorted by neighbour, once the rows
/// have read as many edges as it may have.
#[derive(Default)]
pub struct EndpointEdges {
    pub vertex: Option<(Key, u64)>,
    pub spent: usize,
    /// The value of `spent` at which the edges are next read in order to sort them.
    pub threshold: usize,
    pub sorted: Option<Vec<(Key, EdgeRef)>>,
}

/// For each hash join, the version of the pending writes that its table was built at, and the table.
pub type HashJoinCache = FxHashMap<usize, (u64, Rc<JoinTable>)>;

#[derive(Default)]
pub struct JoinTable {
    pub keys: RowSet,
    /// For each key, its rows one after the other.
    pub rows: Vec<Vec<Value>>,
    /// The rows whose key failed, which may go with any other.
    pub unkeyed: Vec<Value>,
    pub has_temporal: bool,
}
