//! Takes a record's JSON object apart by name, so that whatever is left over can be reported.

use crate::Result;
use crate::tinkerpop::Typed;
use crate::tinkerpop::limits::quoted;
use crate::tinkerpop::star_reader::{Entries, StarReader};

pub struct Fields {
    entries: Entries,
    /// What the object is, as a message names it: "a vertex".
    what: &'static str,
}

impl Fields {
    pub fn new(value: Typed, what: &'static str, stars: &StarReader) -> Result<Self> {
        match value.into_entries() {
            Some(entries) => Ok(Self { entries, what }),
            None => Err(stars.invalid(format!("{what} must be a JSON object"))),
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.entries.iter().any(|(key, _)| key == name)
    }

    /// Removes a member. One that is absent reads as null.
    pub fn take(&mut self, name: &str, stars: &StarReader) -> Result<Typed> {
        let Some(index) = self.entries.iter().position(|(key, _)| key == name) else {
            return Ok(Typed::Null);
        };
        let (_, value) = self.entries.remove(index);
        if self.has(name) {
            return Err(stars.invalid(format!("{} has \"{name}\" twice", self.what)));
        }
        Ok(value)
    }

    /// Removes members that repeat what the file says elsewhere.
    pub fn discard(&mut self, names: &[&str]) {
        self.entries
            .retain(|(key, _)| !names.contains(&key.as_str()));
    }

    pub fn vertex_id(&mut self, name: &str, stars: &StarReader) -> Result<String> {
        let id = self.take(name, stars)?;
        stars.vertex_id(id, format_args!("the \"{name}\" of {}", self.what))
    }

    /// A label, several joined by `::`, or an empty string for none.
    pub fn label(&mut self, name: &str, stars: &StarReader) -> Result<String> {
        let label = match self.take(name, stars)? {
            Typed::Null => Some(String::new()),
            Typed::Text(label) => Some(label),
            other => other.into_items().and_then(|items| {
                let labels: Option<Vec<_>> = items.into_iter().map(Typed::into_text).collect();
                Some(labels?.join("::"))
            }),
        };
        label.ok_or_else(|| self.wrong(name, "a string", stars))
    }

    pub fn object(&mut self, name: &str, stars: &StarReader) -> Result<Entries> {
        match self.take(name, stars)? {
            Typed::Null => Ok(Vec::new()),
            value => value
                .into_entries()
                .ok_or_else(|| self.wrong(name, "an object", stars)),
        }
    }

    pub fn array(&mut self, name: &str, stars: &StarReader) -> Result<Vec<Typed>> {
        match self.take(name, stars)? {
            Typed::Null => Ok(Vec::new()),
            value => value
                .into_items()
                .ok_or_else(|| self.wrong(name, "an array", stars)),
        }
    }

    pub fn into_rest(self) -> Entries {
        self.entries
    }

    /// Warns of each member that was not taken.
    pub fn finish(self, stars: &mut StarReader) {
        for (key, _) in self.entries {
            stars.warn(&format!(
                "the field {} of {} is left out",
                quoted(&key),
                self.what
            ));
        }
    }

    fn wrong(&self, name: &str, wanted: &str, stars: &StarReader) -> crate::Error {
        stars.invalid(format!("the \"{name}\" of {} must be {wanted}", self.what))
    }
}
