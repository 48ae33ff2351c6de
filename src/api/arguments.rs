//! Takes a call's arguments one after another, for the functions that have many.
//!
//! NULL stands for an argument's default.

use std::borrow::Cow;

use graph_algo::Page;
use graph_jsonb::Json;
use graph_model::predicate::{Predicate, parse_filter};
use graph_model::{Direction, ErrorKind, GraphName, LabelFilter, Result};

use crate::pg::call::Call;
use crate::pg::datum::Field;
use crate::settings;

pub struct Arguments<'c> {
    call: &'c Call,
    next: usize,
}

impl<'c> Arguments<'c> {
    /// Starts after the alias.
    pub fn new(call: &'c Call) -> Self {
        Self { call, next: 1 }
    }

    /// For a function without an alias.
    pub fn from_first(call: &'c Call) -> Self {
        Self { call, next: 0 }
    }

    fn position(&mut self) -> usize {
        self.next += 1;
        self.next - 1
    }

    pub fn optional(&mut self) -> Option<Field<'c>> {
        self.call.optional(self.position())
    }

    pub fn required(&mut self, name: &str) -> Result<Field<'c>> {
        self.call.required(self.position(), name)
    }

    pub fn texts(&mut self, name: &str) -> Result<Vec<String>> {
        self.call.required_texts(self.position(), name)
    }

    pub fn optional_texts(&mut self, name: &str) -> Result<Option<Vec<String>>> {
        let position = self.position();
        let given = self.call.optional(position);
        given
            .map(|_| self.call.required_texts(position, name))
            .transpose()
    }

    pub fn text(&mut self) -> Option<Cow<'c, str>> {
        self.optional().map(Field::text)
    }

    pub fn text_or(&mut self, default: &'static str) -> Cow<'c, str> {
        self.optional().map_or(default.into(), Field::text)
    }

    pub fn flag_or(&mut self, default: bool) -> bool {
        self.optional().map_or(default, Field::boolean)
    }

    /// A whole number of at least `least`.
    pub fn count_or(&mut self, name: &str, least: usize, default: usize) -> Result<usize> {
        let Some(given) = self.optional().map(Field::int) else {
            return Ok(default);
        };
        let count = usize::try_from(given).ok().filter(|count| *count >= least);
        count.ok_or_else(|| {
            ErrorKind::InvalidRequest.error(format!("{name} must be at least {least}, not {given}"))
        })
    }

    pub fn max_depth_or(&mut self, default: usize) -> Result<u32> {
        let depth = self.count_or("max_depth", 0, default)?;
        Ok(depth.try_into().unwrap_or(u32::MAX))
    }

    /// `max_rows` and `row_offset`.
    pub fn page_or(&mut self, rows: usize) -> Result<Page> {
        Ok(Page {
            rows: self.count_or("max_rows", 0, rows)?,
            offset: self.count_or("row_offset", 0, 0)?,
        })
    }

    pub fn direction(&mut self) -> Result<Direction> {
        Direction::parse(&self.text_or("out"))
    }

    /// NULL accepts every label, and an empty array none.
    pub fn labels(&mut self, name: &str) -> Result<LabelFilter> {
        let labels = self.optional_texts(name)?;
        Ok(labels.map_or(LabelFilter::ANY, |all| {
            LabelFilter::one_of(all.iter().map(String::as_str))
        }))
    }

    pub fn filter(&mut self, name: &str) -> Result<Option<Predicate>> {
        let budget = settings::budget();
        let parse = |field: Field<'_>| {
            parse_filter(Json::document(&field.jsonb()), name, &|| {
                budget.checkpoint()
            })
        };
        self.optional().map(parse).transpose()
    }

    /// The alias, with the `session_id` that comes last.
    pub fn graph_name(mut self) -> Result<GraphName> {
        super::graph_name(self.call, self.position())
    }
}

/// A jsonb argument as a tree, which takes many times the memory: hence the limit on its size.
pub fn small_json(document: &[u8], name: &str) -> Result<serde_json::Value> {
    const MAX_BYTES: usize = 4 << 20;
    let value = Json::document(document);
    graph_model::limits::check_depth(value, name)?;
    if value.measure(MAX_BYTES, usize::MAX).is_err() {
        return Err(ErrorKind::LimitExceeded
            .error(format!(
                "argument \"{name}\" is larger than {MAX_BYTES} bytes"
            ))
            .with("limit", MAX_BYTES));
    }
    // Its reader makes up to two more trees of it before the next checkpoint.
    settings::budget().admit(3 * value.value_bytes())?;
    Ok(value.to_value())
}
