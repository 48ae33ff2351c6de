//! Turns one CSV row into an element.
//!
//! Under a header with ids and endpoints, a row that leaves both endpoints empty is a vertex,
//! except in a plain edge list. An empty cell is no property; `""` is an empty string.

use std::borrow::Cow;

use serde_json::Value;

use super::ReadOptions;
use super::cell::{split_list, unescape_formula};
use super::header::{Column, Contents, Dialect, Header, Property, Role};
use super::record::{Cell, Record};
use crate::kind::Kind;
use crate::limits::{self, exceeded};
use crate::message::{invalid, quote};
use crate::{Edge, Element, Position, Props, Result, Sink, Vertex};

/// The header and the options that say how to read a row.
pub struct Schema<'a> {
    pub header: Header,
    pub contents: Contents,
    pub options: &'a ReadOptions,
}

impl Schema<'_> {
    pub fn is_vertex(&self, record: &Record) -> bool {
        if self.contents != Contents::Mixed {
            return self.contents == Contents::Vertices;
        }
        let mut cells = self.header.columns.iter().zip(record.cells());
        cells.all(|(column, cell)| {
            !matches!(column.role, Some(Role::From | Role::To))
                || cell.text.is_empty()
                || (!cell.quoted && cell.is_blank())
        })
    }

    pub fn element(&self, record: &Record, line: u64, sink: &mut dyn Sink) -> Result<Element> {
        let [mut id, mut from, mut to, mut label] = [const { String::new() }; 4];
        let (mut labels, mut props) = (Vec::new(), Props::new());
        let mut items = 0;
        for (column, mut cell) in self.header.columns.iter().zip(record.cells()) {
            if self.header.padded && !cell.quoted {
                cell.text = cell.text.trim();
            }
            if self.header.dialect == Dialect::Gremlin && self.options.escape_formulas {
                cell.text = unescape_formula(cell.text);
            }
            if column.role == Some(Role::Labels) || column.property.as_ref().is_some_and(is_nested)
            {
                items += cell.text.bytes().filter(|b| b";:,[".contains(b)).count();
                if items > limits::VALUES {
                    let at = Position::Line(line);
                    return Err(exceeded(at, "the row", limits::VALUES, "values"));
                }
            }
            match column.role {
                Some(Role::Id) => id = prefixed(column, name(cell, sink)),
                Some(Role::From) => from = prefixed(column, name(cell, sink)),
                Some(Role::To) => to = prefixed(column, name(cell, sink)),
                Some(Role::Type) => label = name(cell, sink).to_owned(),
                Some(Role::Labels) => labels.push(Cell {
                    text: name(cell, sink),
                    ..cell
                }),
                None if column.property.is_none() && !cell.is_blank() => {
                    sink.warn("a column without a name is left out");
                }
                Some(Role::Ignored) | None => {}
            }
            if let Some(property) = &column.property
                && let Some(value) = self.value(property, cell, line, sink)?
            {
                props.insert(property.key.clone(), value);
            }
        }
        if self.is_vertex(record) {
            if !label.is_empty() {
                sink.warn("the edge type of a row without endpoints is left out");
            }
            return Ok(Element::Vertex(Vertex {
                id,
                labels: self.labels(&labels),
                props,
                metadata: None,
            }));
        }
        match labels.first().map(|cell| cell.text) {
            Some(text) if label.is_empty() => label = text.to_owned(),
            Some("") | None => {}
            Some(_) => sink.warn("the labels of an edge that has a type are left out"),
        }
        Ok(Element::Edge(Edge {
            id: Some(id).filter(|id| !id.is_empty()),
            label,
            from,
            to,
            props,
            metadata: None,
        }))
    }

    fn labels(&self, cells: &[Cell]) -> Vec<String> {
        let mut labels = Vec::new();
        for cell in cells {
            if self.header.dialect == Dialect::Apoc {
                labels.extend(cell.text.split(':').map(str::to_owned));
            } else if cell.quoted && self.header.dialect == Dialect::Gremlin {
                labels.extend(split_list(cell.text, &[';', '\\']));
            } else {
                let items = split_list(cell.text, &[';', '\\']);
                labels.extend(items.map(|label| label.trim().to_owned()));
            }
        }
        labels
    }

    fn value(
        &self,
        property: &Property,
        cell: Cell,
        line: u64,
        sink: &mut dyn Sink,
    ) -> Result<Option<Value>> {
        // Programs that quote every cell write "" for no value, and give no types.
        let is_absent = match property.kind {
            _ if property.is_converted => cell.is_blank(),
            Some(Kind::String) if !property.is_list && self.header.dialect != Dialect::Plain => {
                cell.text.is_empty() && !cell.quoted
            }
            Some(Kind::String) | None => cell.text.is_empty(),
            Some(_) => cell.is_blank(),
        };
        if is_absent {
            return Ok(None);
        }
        let value = if property.is_list {
            let items = split_list(cell.text, &[';']).map(|item| {
                sink.check_interrupts()?;
                self.parse(property, &item, line, sink)
            });
            items.collect::<Result<Value>>()
        } else {
            self.parse(property, cell.text, line, sink)
        };
        value.map(Some)
    }

    fn parse(
        &self,
        property: &Property,
        text: &str,
        line: u64,
        sink: &mut dyn Sink,
    ) -> Result<Value> {
        let (kind, key) = (property.kind.unwrap_or(Kind::String), &property.key);
        if !matches!(kind, Kind::Float | Kind::Number) {
            return kind.parse(text, key, line, sink);
        }
        let (has_comma, has_point) = (text.contains(','), text.contains('.'));
        let remedy = match self.options.decimal_comma {
            false if has_comma => "if its comma is a decimal comma, set",
            true if has_point => "if its point is a decimal point, drop",
            _ => return kind.parse(&self.with_decimal_point(text), key, line, sink),
        };
        let (key, text) = (quote(key), quote(text));
        let message =
            format!("{key} must be a number, not {text}; {remedy} the option \"decimal_comma\"");
        Err(invalid(line, message))
    }

    /// With a decimal comma, a point is a thousands separator, which no number may have.
    pub fn with_decimal_point<'t>(&self, text: &'t str) -> Cow<'t, str> {
        if !self.options.decimal_comma {
            return text.into();
        }
        let swapped = text.chars().map(|c| match c {
            ',' => '.',
            '.' => ',',
            _ => c,
        });
        swapped.collect()
    }
}

fn is_nested(property: &Property) -> bool {
    property.is_list || property.kind == Some(Kind::Json)
}

/// An id or label. Spaces around it are padding, unless quotes protect them.
fn name<'c>(cell: Cell<'c>, sink: &mut dyn Sink) -> &'c str {
    let trimmed = cell.text.trim();
    if cell.quoted || trimmed.len() == cell.text.len() {
        return cell.text;
    }
    sink.warn("spaces around an id or label are left out; quote the cell to keep them");
    trimmed
}

fn prefixed(column: &Column, id: &str) -> String {
    if column.id_prefix.is_empty() || id.is_empty() {
        id.to_owned()
    } else {
        [&column.id_prefix, id].concat()
    }
}
