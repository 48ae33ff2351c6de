//! Reads one vertex or edge of GraphSON 1.0 to 3.0, as a line or as part of a TinkerGraph.

use super::fields::Fields;
use crate::tinkerpop::Typed;
use crate::tinkerpop::limits::quoted;
use crate::tinkerpop::star_reader::{ListedEdge, ListedProperty, StarReader};
use crate::{Result, Side};

pub fn vertex(value: Typed, stars: &mut StarReader) -> Result<()> {
    let mut fields = Fields::new(value, "a vertex", stars)?;
    let id = fields.vertex_id("id", stars)?;
    let label = fields.label("label", stars)?;
    let mut properties = Vec::new();
    for (key, values) in fields.object("properties", stars)? {
        let values = listed(values, "property", &key, stars)?.into_iter();
        let values = values
            .map(|value| vertex_property(&key, value, stars))
            .collect::<Result<_>>()?;
        properties.push((key, values));
    }
    stars.vertex(&id, &label, properties)?;
    for (name, side) in [("outE", Side::Out), ("inE", Side::In)] {
        for (label, edges) in fields.object(name, stars)? {
            for edge in listed(edges, "edge label", &label, stars)? {
                incident_edge(edge, &id, &label, side, stars)?;
            }
        }
    }
    if fields
        .take("type", stars)?
        .into_text()
        .is_some_and(|kind| kind != "vertex")
    {
        stars.warn("the field \"type\" of a vertex is left out");
    }
    fields.finish(stars);
    Ok(())
}

pub fn edge(value: Typed, stars: &mut StarReader) -> Result<()> {
    stars.check_weight(value.weight())?;
    let mut fields = Fields::new(value, "an edge", stars)?;
    // Only the versions that leave out "type" wrap each property without saying so.
    let wrapped = !fields.has("type");
    let properties = fields
        .object("properties", stars)?
        .into_iter()
        .map(|(key, value)| {
            let value = unwrap_property(&key, value, wrapped);
            (key, value)
        });
    let edge = ListedEdge {
        properties: properties.collect(),
        id: fields.take("id", stars)?,
        label: fields.label("label", stars)?,
        from: fields.vertex_id("outV", stars)?,
        to: fields.vertex_id("inV", stars)?,
    };
    fields.discard(&["type", "inVLabel", "outVLabel"]);
    fields.finish(stars);
    stars.edge(edge, None)
}

fn listed(value: Typed, kind: &str, name: &str, stars: &StarReader) -> Result<Vec<Typed>> {
    let message = || format!("the {kind} {} must hold an array of objects", quoted(name));
    value.into_items().ok_or_else(|| stars.invalid(message()))
}

fn vertex_property(key: &str, value: Typed, stars: &mut StarReader) -> Result<ListedProperty> {
    let mut fields = Fields::new(value.untag("g:VertexProperty"), "a vertex property", stars)?;
    if !fields.has("value") {
        return Err(stars.invalid(format!("the property {} has no \"value\"", quoted(key))));
    }
    let property = ListedProperty {
        id: fields.take("id", stars)?,

        value: fields.take("value", stars)?,
        meta: fields.object("properties", stars)?,
    };
    fields.discard(&["label", "vertex"]);
    fields.finish(stars);
    Ok(property)
}

fn incident_edge(
    value: Typed,
    vertex: &str,
    label: &str,
    side: Side,
    stars: &mut StarReader,
) -> Result<()> {
    let mut fields = Fields::new(value, "an edge", stars)?;
    let (from, to) = match side {
        Side::Out => (vertex.to_owned(), fields.vertex_id("inV", stars)?),
        Side::In => (fields.vertex_id("outV", stars)?, vertex.to_owned()),
    };
    let id = fields.take("id", stars)?;
    let properties = fields.object("properties", stars)?;
    fields.finish(stars);
    stars.edge(
        ListedEdge {
            id,
            label: label.to_owned(),
            from,
            to,
            properties,
        },
        Some(side),
    )
}

/// The value inside a `g:Property`, or inside the untyped `{"key", "value"}` that stands for one.
fn unwrap_property(key: &str, value: Typed, wrapped: bool) -> Typed {
    let content = match &value {
        Typed::Tagged("g:Property", content) => content,
        Typed::Object(fields) if wrapped && fields.len() == 2 => &value,
        _ => return value,
    };
    match (content.get("key"), content.get("value")) {
        (Some(Typed::Text(own)), Some(inner)) if own == key => inner.clone(),
        _ => value,
    }
}
