//! Reads the GraphSON of TinkerPop 2, whose properties lie beside `_id`, `_outV` and the like.

use super::fields::Fields;
use crate::tinkerpop::Typed;
use crate::tinkerpop::limits::quoted;
use crate::tinkerpop::star_reader::{Entries, ListedEdge, ListedProperty, StarReader, weight};
use crate::{Result, Side};

/// What is known of a file's mode. In `EXTENDED` each value is `{"type", "value"}`.
#[derive(Default)]
pub struct Legacy {
    extended: Option<bool>,
    /// Values were taken as extended by their shape, before the file had named its mode.
    guessed: bool,
}

pub fn is_legacy(record: &Typed) -> bool {
    let has = |name| record.get(name).is_some();
    has("_outV") || (has("_id") && (has("_type") || !has("id") || !has("label")))
}

impl Legacy {
    pub fn set_mode(&mut self, extended: bool, stars: &StarReader) -> Result<()> {
        if self.guessed && !extended {
            return Err(stars.invalid(
                "the mode must come before the elements, since their values look like EXTENDED ones",
            ));
        }
        self.extended = Some(extended);
        Ok(())
    }

    pub fn vertex(&mut self, value: Typed, stars: &mut StarReader) -> Result<()> {
        let mut fields = Fields::new(value, "a vertex", stars)?;
        let id = fields.vertex_id("_id", stars)?;
        let label = fields.label("_label", stars)?;
        let outgoing = fields.array("_outE", stars)?;
        let incoming = fields.array("_inE", stars)?;
        let property = |(key, value)| {
            (
                key,
                vec![ListedProperty {
                    id: Typed::Null,
                    value,
                    meta: vec![],
                }],
            )
        };
        let properties = self
            .properties(fields, stars)?
            .into_iter()
            .map(property)
            .collect();
        stars.vertex(&id, &label, properties)?;
        for (edges, side) in [(outgoing, Side::Out), (incoming, Side::In)] {
            for edge in edges {
                self.edge(edge, Some((&id, side)), stars)?;
            }
        }
        Ok(())
    }

    /// `owner` is the vertex whose adjacency list holds the edge, if one does.
    pub fn edge(
        &mut self,
        value: Typed,
        owner: Option<(&str, Side)>,
        stars: &mut StarReader,
    ) -> Result<()> {
        let mut fields = Fields::new(value, "an edge", stars)?;
        let mut end = |name, side| match owner {
            Some((id, own)) if own == side && !fields.has(name) => Ok(id.to_owned()),
            _ => fields.vertex_id(name, stars),
        };
        let edge = ListedEdge {
            from: end("_outV", Side::Out)?,
            to: end("_inV", Side::In)?,
            id: fields.take("_id", stars)?,
            label: fields.label("_label", stars)?,
            properties: self.properties(fields, stars)?,
        };
        stars.edge(edge, owner.map(|(_, side)| side))
    }

    fn properties(&mut self, mut fields: Fields, stars: &mut StarReader) -> Result<Entries> {
        fields.discard(&["_type"]);
        let entries = fields.into_rest();
        stars.check_weight(weight(&entries))?;
        self.entries(entries, stars)
    }

    fn entries(&mut self, entries: Entries, stars: &mut StarReader) -> Result<Entries> {
        entries
            .into_iter()
            .map(|(key, value)| Ok((key, self.value(value, stars)?)))
            .collect()
    }

    fn value(&mut self, value: Typed, stars: &mut StarReader) -> Result<Typed> {
        let Some(kind) = named_type(&value).filter(|_| self.extended != Some(false)) else {
            return Ok(value);
        };
        let Some(name) = extended_type(kind) else {
            stars.warn(&format!(
                "values of the unknown type {} are stored as objects of \"type\" and \"value\"",
                quoted(kind)
            ));
            return Ok(value);
        };
        // TinkerPop 2 also gives this type to a null.
        if kind == "unknown" && value.get("value") != Some(&Typed::Null) {
            stars.warn("values of the type \"unknown\" are stored as plain JSON");
        }
        self.guessed |= self.extended.is_none();
        match (
            name,
            Fields::new(value, "a value", stars)?.take("value", stars)?,
        ) {
            (None, Typed::Array(items)) => {
                let items = items.into_iter().map(|item| self.value(item, stars));
                items.collect::<Result<_>>().map(Typed::List)
            }
            (None, Typed::Object(entries)) => self.entries(entries, stars).map(Typed::Object),
            (None, content) => Ok(content),
            (Some(name), content) => {
                Typed::from_tag(name, content).map_err(|message| stars.invalid(message))
            }
        }
    }
}

/// The type that a value names, if it has the shape of an extended one.
fn named_type(value: &Typed) -> Option<&str> {
    let (Typed::Object(fields), Typed::Text(kind)) = (value, value.get("type")?) else {
        return None;
    };
    value.get("value").filter(|_| fields.len() == 2)?;
    Some(kind)
}

/// For a known type, its tag if it is a number.
fn extended_type(kind: &str) -> Option<Option<&'static str>> {
    match kind {
        "byte" => Some(Some("gx:Byte")),
        "short" => Some(Some("gx:Int16")),
        "integer" => Some(Some("g:Int32")),
        "long" => Some(Some("g:Int64")),
        "float" => Some(Some("g:Float")),
        "double" => Some(Some("g:Double")),
        "string" | "boolean" | "list" | "map" | "unknown" => Some(None),
        _ => None,
    }
}
