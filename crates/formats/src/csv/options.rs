//! The options for reading CSV, and the delimiter, which writing shares.

use serde_json::Value;

use crate::options::Options;
use crate::{Result, limits};

pub struct ReadOptions {
    pub(super) delimiter: Option<u8>,
    pub(super) columns: Option<Vec<String>>,
    pub(super) infer_types: bool,
    pub(super) decimal_comma: bool,
    pub(super) escape_formulas: bool,
}

impl ReadOptions {
    pub fn new(options: &mut Options) -> Result<Self> {
        let names = |names: &Value| {
            let names = names.as_array().filter(|all| all.len() <= limits::KEYS)?;
            let name = |name: &Value| name.as_str().map(str::to_owned);
            names.iter().map(name).collect()
        };
        Ok(Self {
            delimiter: delimiter_option(options)?,
            columns: options.get("columns", "an array of column names", names)?,
            infer_types: options.flag("infer_types", true)?,
            decimal_comma: options.flag("decimal_comma", false)?,
            escape_formulas: options.flag("escape_formulas", true)?,
        })
    }
}

pub fn delimiter_option(options: &mut Options) -> Result<Option<u8>> {
    let expected = "one of , ; | : ^ a space or \"tab\"";
    options.get("delimiter", expected, |value| {
        match value.as_str()?.as_bytes() {
            b"tab" | b"\\t" | b"\t" => Some(b'\t'),
            [byte] if b",;|:^ ".contains(byte) => Some(*byte),
            _ => None,
        }
    })
}
