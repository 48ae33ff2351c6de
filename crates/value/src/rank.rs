//! Where each kind of value stands among the others, in queries and in stored sort keys.
//!
//! There is one order of values, in two forms: [`Value::order`] for ORDER BY, and
//! [`SortKey`](crate::SortKey) for indexes. Cypher defines the first, and the bytes of the second
//! are on disk, so neither can change. They agree except in these cases:
//!
//! 1. Values of different kinds, also as items of lists, are ranked by the table below. A missing
//!    property is null to a query, and has a sort key below that of null.
//! 2. A query orders maps by size, then by keys, then by values. A sort key orders them entry by
//!    entry, with the entries in jsonb's order of keys.
//! 3. A float of magnitude 2^53 to 2^63 stands for its exact value in a query, and for its shortest
//!    digits in a sort key. [`StoredForm`](crate::StoredForm) allows for both.
//! 4. A temporal tag whose `@value` is a JSON number with a decimal point can be a temporal value in
//!    one form and a map in the other: see `tag::NumberText`.

use crate::Value;

pub struct Rank {
    /// The position in ORDER BY.
    pub query: u8,
    /// The first byte of a sort key. Never zero, which ends a string, a list or a map.
    pub stored: u8,
}

const fn rank(query: u8, stored: u8) -> Rank {
    Rank { query, stored }
}

pub const MAP: Rank = rank(0, 0x70);
pub const LIST: Rank = rank(3, 0x60);
pub const TEMPORAL: Rank = rank(5, 0x50);
pub const STRING: Rank = rank(6, 0x40);
pub const BOOLEAN: Rank = rank(7, 0x20);
pub const NUMBER: Rank = rank(8, 0x30);
pub const NULL: Rank = rank(9, 0x10);
pub const MISSING: Rank = rank(NULL.query, 0x08);

/// The kinds that a stored value other than null can be of.
pub const STORED_VALUES: [Rank; 6] = [MAP, LIST, TEMPORAL, STRING, BOOLEAN, NUMBER];

/// The position of a value's kind in ORDER BY. Elements and paths are never stored, so they have
/// only this rank.
#[inline]
pub fn in_query(value: &Value) -> u8 {
    match value {
        Value::Map(_) => MAP.query,
        Value::Node(_) => 1,
        Value::Relationship(_) => 2,
        Value::List(_) => LIST.query,
        Value::Path(_) => 4,
        Value::Temporal(_) => TEMPORAL.query,
        Value::String(_) => STRING.query,
        Value::Bool(_) => BOOLEAN.query,
        Value::Integer(_) | Value::Float(_) | Value::Decimal(_) => NUMBER.query,
        Value::Null => NULL.query,
    }
}
