//! Takes the fields of a JSON request, with errors that name the field.
//!
//! A field that is null counts as absent, since that is how most clients send an unset value.

use graph_jsonb::{Array, Json, Object};

use crate::{Error, ErrorKind, Result, quoted};

#[derive(Debug, Clone, Copy)]
pub struct Fields<'a> {
    object: Object<'a>,
    kind: ErrorKind,
}

impl<'a> Fields<'a> {
    /// Fails unless `value` is an object. `what` names it in the error.
    pub fn new(value: Json<'a>, what: &str) -> Result<Self> {
        Self::with_errors(value, what, ErrorKind::InvalidRequest)
    }

    pub fn with_errors(value: Json<'a>, what: &str, kind: ErrorKind) -> Result<Self> {
        match value {
            Json::Object(object) => Ok(Self { object, kind }),
            _ => Err(kind.error(format!("{what} must be an object, not {}", value.kind()))),
        }
    }

    /// Refuses every field whose name is in none of the lists.
    pub fn allow(&self, lists: &[&[&str]]) -> Result<()> {
        let known = |key: &str| lists.iter().any(|list| list.contains(&key));
        match self.object.iter().find(|(key, _)| !known(key)) {
            None => Ok(()),
            Some((key, _)) => Err(self
                .kind
                .error(format!("unknown field {}", quoted(key)))
                .with_hint(format!(
                    "The fields here are {}.",
                    lists.concat().join(", ")
                ))),
        }
    }

    pub fn get(&self, name: &str) -> Option<Json<'a>> {
        self.object.get(name).filter(|value| !value.is_null())
    }

    /// Whether the field is present, even as null.
    pub fn has(&self, name: &str) -> bool {
        self.object.get(name).is_some()
    }

    /// Takes a field that must be present: `fields.required("label", Fields::string)`.
    pub fn required<T>(
        &self,
        name: &str,
        take: impl FnOnce(&Self, &str) -> Result<Option<T>>,
    ) -> Result<T> {
        take(self, name)?.ok_or_else(|| self.kind.error(format!("field \"{name}\" is required")))
    }

    pub fn any(&self, name: &str) -> Result<Option<Json<'a>>> {
        Ok(self.get(name))
    }

    pub fn string(&self, name: &str) -> Result<Option<&'a str>> {
        self.typed(name, "a string", Json::as_str)
    }

    pub fn boolean(&self, name: &str) -> Result<Option<bool>> {
        self.typed(name, "true or false", Json::as_bool)
    }

    pub fn integer(&self, name: &str) -> Result<Option<i64>> {
        self.typed(name, "a whole number that fits in 64 bits", Json::as_i64)
    }

    pub fn object(&self, name: &str) -> Result<Option<Object<'a>>> {
        self.typed(name, "an object", Json::as_object)
    }

    pub fn array(&self, name: &str) -> Result<Option<Array<'a>>> {
        self.typed(name, "an array", Json::as_array)
    }

    pub fn strings(&self, name: &str) -> Result<Option<Vec<&'a str>>> {
        self.typed(name, "an array of strings", |value| {
            value.as_array()?.iter().map(Json::as_str).collect()
        })
    }

    fn typed<T>(
        &self,
        name: &str,
        expected: &str,
        convert: impl FnOnce(Json<'a>) -> Option<T>,
    ) -> Result<Option<T>> {
        let wrong = || -> Error {
            self.kind
                .error(format!("field \"{name}\" must be {expected}"))
        };
        self.get(name)
            .map(|value| convert(value).ok_or_else(wrong))
            .transpose()
    }
}
