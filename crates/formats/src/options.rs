//! Reads a JSON object of options. A null is the default; a name that nobody asks for is an error.

use serde_json::Value;

use crate::message::quote;
use crate::{Error, Props, Result};

pub struct Options<'a> {
    given: Option<&'a Props>,
    known: Vec<&'static str>,
}

impl<'a> Options<'a> {
    pub fn new(options: &'a Value) -> Result<Self> {
        if !options.is_null() && !options.is_object() {
            return Err(Error::Request("options must be a JSON object".into()));
        }
        Ok(Self {
            given: options.as_object(),
            known: Vec::new(),
        })
    }

    /// The option `name`, if `convert` accepts it; `expected` says what it accepts.
    pub fn get<T>(
        &mut self,
        name: &'static str,
        expected: &str,
        convert: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<Option<T>> {
        self.known.push(name);
        let given = self.given.and_then(|given| given.get(name));
        let Some(value) = given.filter(|value| !value.is_null()) else {
            return Ok(None);
        };
        let wrong = || Error::Request(format!("option \"{name}\" must be {expected}"));
        convert(value).map(Some).ok_or_else(wrong)
    }

    pub fn text(&mut self, name: &'static str) -> Result<Option<String>> {
        self.get(name, "a string that is not blank", |value| {
            let text = value.as_str().filter(|text| !text.trim().is_empty());
            text.map(str::to_owned)
        })
    }

    pub fn flag(&mut self, name: &'static str, default: bool) -> Result<bool> {
        let given = self.get(name, "true or false", Value::as_bool)?;
        Ok(given.unwrap_or(default))
    }

    /// One of `choices`, named in any letter case.
    pub fn choice<T: Copy>(
        &mut self,
        name: &'static str,
        choices: &[(&str, T)],
    ) -> Result<Option<T>> {
        let names: Vec<_> = choices.iter().map(|(name, _)| quote(name)).collect();
        self.get(name, &format!("one of {}", names.join(", ")), |value| {
            let given = value.as_str()?;
            let mut choices = choices.iter();
            let found = choices.find(|(name, _)| name.eq_ignore_ascii_case(given));
            found.map(|(_, choice)| *choice)
        })
    }

    /// Refuses any option that was not asked for. `subject` is what the options are for.
    pub fn finish(self, subject: &str) -> Result<()> {
        let mut names = self.given.into_iter().flat_map(Props::keys);
        let Some(unknown) = names.find(|name| !self.known.contains(&name.as_str())) else {
            return Ok(());
        };
        let known = if self.known.is_empty() {
            "no options".to_owned()
        } else {
            self.known.join(", ")
        };
        Err(Error::Request(format!(
            "unknown option {}; {subject} takes {known}",
            quote(unknown)
        )))
    }
}
