//! Sets of types, for what an expression may give and what an operation accepts.

use std::fmt;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Kinds(u16);

/// Each type's name in error messages, from the lowest bit to the highest.
const NAMES: [&str; 11] = [
    "a map",
    "a node",
    "a relationship",
    "a list",
    "a path",
    "a temporal value",
    "a string",
    "a boolean",
    "an integer",
    "a float",
    "null",
];

impl Kinds {
    pub const NONE: Self = Self(0);
    pub const MAP: Self = Self(1);
    pub const NODE: Self = Self(1 << 1);
    pub const RELATIONSHIP: Self = Self(1 << 2);
    pub const LIST: Self = Self(1 << 3);
    pub const PATH: Self = Self(1 << 4);
    pub const TEMPORAL: Self = Self(1 << 5);
    pub const STRING: Self = Self(1 << 6);
    pub const BOOLEAN: Self = Self(1 << 7);
    pub const INTEGER: Self = Self(1 << 8);
    pub const FLOAT: Self = Self(1 << 9);
    pub const NULL: Self = Self(1 << 10);
    pub const ANY: Self = Self((1 << 11) - 1);
    pub const NUMBER: Self = Self::INTEGER.or(Self::FLOAT);
    pub const ELEMENT: Self = Self::NODE.or(Self::RELATIONSHIP);
    /// The types that have properties or keys.
    pub const KEYED: Self = Self::ELEMENT.or(Self::MAP);

    #[must_use]
    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Whether the two sets have a type in common.
    #[inline]
    pub fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl fmt::Display for Kinds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let members = NAMES
            .iter()
            .enumerate()
            .filter(|(bit, _)| self.0 >> bit & 1 == 1);
        let names: Vec<&str> = members.map(|(_, name)| *name).collect();
        match names.split_last() {
            Some((last, [])) => f.write_str(last),
            Some((last, others)) => write!(f, "{} or {last}", others.join(", ")),
            None => f.write_str("nothing"),
        }
    }
}
