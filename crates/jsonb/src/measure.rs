//! Checks a value's size and depth, stopping as soon as either is too great.

use crate::Json;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Excess {
    Size,
    Depth,
}

impl Json<'_> {
    /// The length of the value as JSON text without spaces. A scalar has depth 0, `[]` depth 1.
    pub fn measure(self, max_bytes: usize, max_depth: usize) -> Result<usize, Excess> {
        let mut left = max_bytes;
        consume_bytes(self, &mut left, max_depth)?;
        Ok(max_bytes - left)
    }
}

fn consume_bytes(value: Json<'_>, left: &mut usize, depth: usize) -> Result<(), Excess> {
    let own = match value {
        Json::Null | Json::Bool(true) => 4,
        Json::Bool(false) => 5,
        Json::Number(number) => number.text_len(),
        Json::String(text) => quoted_len(text),
        Json::Array(array) => 1 + array.len().max(1),
        Json::Object(object) => 1 + (2 * object.len()).max(1),
    };
    *left = left.checked_sub(own).ok_or(Excess::Size)?;
    let deeper = depth.checked_sub(1).ok_or(Excess::Depth);
    match value {
        Json::Array(array) => {
            let depth = deeper?;
            array
                .iter()
                .try_for_each(|item| consume_bytes(item, left, depth))
        }
        Json::Object(object) => {
            let depth = deeper?;
            object.iter().try_for_each(|(key, item)| {
                consume_bytes(Json::String(key), left, depth)?;
                consume_bytes(item, left, depth)
            })
        }
        _ => Ok(()),
    }
}

fn quoted_len(text: &str) -> usize {
    let escapes = text.bytes().map(|byte| match byte {
        b'"' | b'\\' | b'\x08' | b'\x0c' | b'\n' | b'\r' | b'\t' => 1,
        0..0x20 => 5,
        _ => 0,
    });
    2 + text.len() + escapes.sum::<usize>()
}
