//! The names of the file formats.

use std::fmt;
use std::str::FromStr;

use crate::Error;
use crate::message::quote;

/// A version of GraphSON or Gryo. Gryo has no version 2.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Version {
    V1,
    V2,
    V3,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    GraphMl,
    GraphSon1,
    GraphSon2,
    GraphSon3,
    Gryo1,
    Gryo3,
    Csv,
    Jsonl,
    Dot,
    Mermaid,
}

impl Format {
    pub const ALL: [Self; 10] = [
        Self::GraphMl,
        Self::GraphSon1,
        Self::GraphSon2,
        Self::GraphSon3,
        Self::Gryo1,
        Self::Gryo3,
        Self::Csv,
        Self::Jsonl,
        Self::Dot,
        Self::Mermaid,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::GraphMl => "graphml",
            Self::GraphSon1 => "graphson-1",
            Self::GraphSon2 => "graphson-2",
            Self::GraphSon3 => "graphson-3",
            Self::Gryo1 => "gryo-1",
            Self::Gryo3 => "gryo-3",
            Self::Csv => "csv",
            Self::Jsonl => "jsonl",
            Self::Dot => "dot",
            Self::Mermaid => "mermaid",
        }
    }

    /// Whether an export yields blocks of bytes and not lines of UTF-8.
    pub fn is_binary(self) -> bool {
        matches!(self, Self::Gryo1 | Self::Gryo3)
    }

    /// The version of a TinkerPop format.
    pub fn version(self) -> Option<Version> {
        match self {
            Self::GraphSon1 | Self::Gryo1 => Some(Version::V1),
            Self::GraphSon2 => Some(Version::V2),
            Self::GraphSon3 | Self::Gryo3 => Some(Version::V3),
            Self::GraphMl | Self::Csv | Self::Jsonl | Self::Dot | Self::Mermaid => None,
        }
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = Self::ALL
            .into_iter()
            .find(|format| format.name().eq_ignore_ascii_case(name));
        known.ok_or_else(|| {
            let names = Self::ALL.map(Self::name).join(", ");
            Error::Request(format!(
                "unknown format {}; the formats are {names}",
                quote(name)
            ))
        })
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
