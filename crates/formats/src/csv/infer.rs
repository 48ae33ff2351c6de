//! Finds the type of a plain CSV column from all of its cells.
//!
//! One type serves the whole column, so postal codes are not numbers in some rows and text in
//! others. A cell counts as a number only if it is written as JSON writes one: `007` is text.

use serde_json::Number;

use crate::kind::Kind;
use crate::message::quote;

const ENOUGH_TEXT: usize = 100;

#[derive(Default)]
pub struct TypeInference {
    numbers: bool,
    booleans: bool,
    /// Cells such as `1,5` or `12%`: the number that is meant depends on the writer's habits.
    formatted: bool,
    /// The line and text of the first cell that is neither a number nor a boolean.
    text: Option<(u64, String)>,
    texts: usize,
}

impl TypeInference {
    pub fn add(&mut self, cell: &str, line: u64) {
        let cell = cell.trim();
        if cell.is_empty() {
        } else if is_number(cell) {
            self.numbers = true;
        } else if cell.eq_ignore_ascii_case("true") || cell.eq_ignore_ascii_case("false") {
            self.booleans = true;
        } else {
            self.texts += 1;
            if self.text.is_none() {
                self.formatted = is_formatted_number(cell);
                self.text = Some((line, quote(cell)));
            }
        }
    }

    /// Whether the column is text, and further cells would not even give a useful warning.
    pub fn is_final(&self) -> bool {
        self.texts >= ENOUGH_TEXT || (self.texts > 0 && self.numbers)
    }

    /// The kind of the column `key`, and what to tell the user about it.
    pub fn inferred_kind(&self, key: &str) -> (Kind, Option<String>) {
        let key = quote(key);
        let read_as = |what| {
            format!("the column {key} is read as {what}; add :string to its name to keep it text")
        };
        match &self.text {
            Some((line, cell)) if self.numbers || self.formatted => {
                let warning = format!(
                    "the column {key} is kept as text, because {cell} on line {line} is not a plain number"
                );
                (Kind::String, Some(warning))
            }
            None if self.numbers && !self.booleans => (Kind::Number, Some(read_as("numbers"))),
            None if self.booleans && !self.numbers => (Kind::Boolean, Some(read_as("booleans"))),
            _ => (Kind::String, None),
        }
    }
}

/// An exponent past three digits is more likely a code, such as `12e4567`, than a quantity.
fn is_number(cell: &str) -> bool {
    if cell.bytes().all(|byte| byte.is_ascii_digit()) {
        return cell.len() == 1 || !cell.starts_with('0');
    }
    let exponent = cell.split(['e', 'E']).nth(1).unwrap_or_default();
    exponent.trim_start_matches(['+', '-']).len() <= 3 && cell.parse::<Number>().is_ok()
}

fn is_formatted_number(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['-', '+', '−', '$', '€', '£', '(']);
    let is_part = |c: char| c.is_numeric() || c.is_whitespace() || ",.．'’%$€£)".contains(c);
    digits.contains(char::is_numeric) && digits.chars().all(is_part)
}
