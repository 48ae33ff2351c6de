//! Lists of texts in the form in which a snapshot holds them.

use graph_model::{Error, ErrorKind, Result};
use rustc_hash::FxHashMap;

use crate::layout::Section;
use crate::segment::Sections;

pub(super) struct TextList {
    starts: Vec<u32>,
    text: String,
}

impl Default for TextList {
    fn default() -> Self {
        Self {
            starts: vec![0],
            text: String::new(),
        }
    }
}

impl TextList {
    pub fn push(&mut self, text: &str) -> Result<()> {
        self.text.push_str(text);
        let end = u32::try_from(self.text.len()).map_err(|_| too_many("bytes of ids or labels"))?;
        self.starts.push(end);
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn text_bytes(&self) -> usize {
        self.text.len()
    }

    pub fn get(&self, index: usize) -> &str {
        &self.text[self.starts[index] as usize..self.starts[index + 1] as usize]
    }

    pub fn store(self, sections: &mut Sections, starts: Section, text: Section) {
        sections.set(starts, self.starts);
        sections.set(text, self.text.into_bytes());
    }
}

/// Numbers each distinct text.
#[derive(Default)]
pub(super) struct Dictionary {
    pub texts: TextList,
    numbers: FxHashMap<Box<str>, u32>,
    last: Option<u32>,
}

impl Dictionary {
    pub fn number(&mut self, text: &str) -> Result<u32> {
        let repeated = self.last.filter(|at| self.texts.get(*at as usize) == text);
        if let Some(number) = repeated.or_else(|| self.numbers.get(text).copied()) {
            return Ok(*self.last.insert(number));
        }
        let number = self.numbers.len() as u32;
        self.texts.push(text)?;
        self.numbers.insert(text.into(), number);
        Ok(number)
    }
}

pub(super) fn too_many(what: &str) -> Error {
    ErrorKind::LimitExceeded
        .error(format!("the graph has too many {what} to be cached"))
        .with_hint("Queries on it use index scans.")
}
