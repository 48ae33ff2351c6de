//! The options of an import. One set serves all of its files, whatever their formats.

use encoding_rs::Encoding;
use serde_json::Value;

use super::detect::Syntax;
use crate::graphml::LabelKeys;
use crate::options::Options;
use crate::{Format, Result, csv};

const EDGE_MEMORY: usize = 192 << 20;

/// What a destination does with an element whose id it already has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OnConflict {
    Error,
    Skip,
    Merge,
}

const ON_CONFLICT: [(&str, OnConflict); 3] = [
    ("error", OnConflict::Error),
    ("skip", OnConflict::Skip),
    ("merge", OnConflict::Merge),
];

pub struct ImportOptions {
    /// The policy for ids that exist. The destination applies it.
    pub on_conflict: OnConflict,
    pub(super) syntax: Option<Syntax>,
    pub(super) encoding: Option<&'static Encoding>,
    pub(super) vertex_label: Option<String>,
    pub(super) edge_label: Option<String>,
    pub(super) keep_unlabelled: Option<bool>,
    pub(super) label_keys: LabelKeys,
    pub(super) csv: csv::ReadOptions,
    pub(super) edge_memory: usize,
}

impl ImportOptions {
    /// `options` is an object or null.
    pub fn new(format: Option<Format>, options: &Value) -> Result<Self> {
        let mut options = Options::new(options)?;
        let on_conflict = options.choice("on_conflict", &ON_CONFLICT)?;
        let expected = "the name of an encoding, such as \"utf-8\" or \"latin1\"";
        let parsed = Self {
            on_conflict: on_conflict.unwrap_or(OnConflict::Error),
            syntax: format.map(Syntax::try_from).transpose()?,
            encoding: options.get("encoding", expected, |name| encoding(name.as_str()?))?,
            vertex_label: options.text("vertex_label")?,
            edge_label: options.text("edge_label")?,
            keep_unlabelled: options.get("keep_unlabelled", "true or false", Value::as_bool)?,
            label_keys: LabelKeys::new(&mut options)?,
            csv: csv::ReadOptions::new(&mut options)?,
            edge_memory: EDGE_MEMORY,
        };
        options.finish("import")?;
        Ok(parsed)
    }

    /// For input that the caller has already decoded to UTF-8: what it declares no longer holds.
    pub fn already_utf8(mut self) -> Self {
        self.encoding = Some(encoding_rs::UTF_8);
        self
    }

    /// For a graph whose vertices need no label: `keep_unlabelled` is on unless it was given.
    pub fn for_free_labels(mut self) -> Self {
        self.keep_unlabelled.get_or_insert(true);
        self
    }

    /// Lowers the memory for edges that wait for their vertices (192 MB). Past it, a file is read twice.
    pub fn with_edge_memory(mut self, bytes: usize) -> Self {
        self.edge_memory = bytes.min(EDGE_MEMORY);
        self
    }
}

/// Also takes the spellings of Python and PostgreSQL: `latin-1`, `utf_8`, `WIN1252`.
fn encoding(name: &str) -> Option<&'static Encoding> {
    let name = name.to_ascii_lowercase();
    let spellings = [
        name.replace('_', "-"),
        name.replace(['-', '_'], ""),
        name.replace("win", "windows-"),
        name,
    ];
    let known = |name: &String| Encoding::for_label_no_replacement(name.as_bytes());
    spellings.iter().find_map(known)
}
