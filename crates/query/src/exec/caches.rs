//! What the steps of one execution keep from row to row.

use std::collections::BTreeSet;
use std::rc::Rc;

use graph_model::{EdgeRef, Key, Side};
use graph_value::{Collection, RowSet, Text, Value};
use rustc_hash::{FxHashMap, FxHashSet};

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
    pub written_in_order: FxHashMap<Text, OrderedWrites>,
    /// By the id of an expansion.
    pub neighbour_tables: FxHashMap<usize, NeighbourTable>,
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

/// The vertices that the statement wrote, under the sort keys of all values that they have had for
/// one property.
#[derive(Default)]
pub struct OrderedWrites {
    pub entries: BTreeSet<(Vec<u8>, Key)>,
    /// Those with a value that has no sort key.
    pub unordered: BTreeSet<Key>,
    /// How many entries of the log of writes it holds.
    pub seen: usize,
}

/// The edges on one side of a vertex, past a key.
pub type EdgeList = (Key, Side, Key);

/// The edges that one expansion has read at hubs, by the values that it tests for equality.
#[derive(Default)]
pub struct NeighbourTable {
    /// For each long list, the key up to which its edges are in the table.
    pub lists: FxHashMap<EdgeList, Key>,
    /// By the hashes of the far vertex's values and of the edge's, now or earlier.
    pub buckets: FxHashMap<(EdgeList, [u64; 2]), Vec<EdgeRef>>,
    pub elements: FxHashMap<Key, HashedElement>,
    /// How many entries it holds of the logs of writes to vertices and to edges.
    pub seen: [usize; 2],
    /// Set once a value was met that its hash would not find.
    pub is_unusable: bool,
    /// The pairs of bound vertices that have many edges between them.
    pub parallel: FxHashSet<[Key; 2]>,
}

pub struct HashedElement {
    /// `None` if it cannot match.
    pub hash: Option<u64>,
    /// The edges whose buckets depend on it.
    pub edges: Vec<(EdgeList, EdgeRef)>,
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
