//! The eight operations, read from JSON.

use graph_jsonb::{Excess, Json};

use crate::ElementType::{self, Edge, Vertex};
use crate::limits::{self, Limits, MAX_DEPTH};
use crate::{
    ElementId, Error, ErrorKind, Fields, Label, Labels, Props, Result, Rev, Shape, Timestamp,
    quoted,
};

#[derive(Debug, Clone)]
pub struct Operation {
    pub id: ElementId,
    pub action: Action,
    pub precondition: Precondition,
}

#[derive(Debug, Clone)]
pub enum Action {
    Add(Shape, Props),
    SetProps(ElementType, Props),
    RemoveProps(ElementType, Vec<String>),
    Delete(ElementType),
    /// Replaces all props, and a vertex's labels if they are given. Only Cypher asks for this.
    Replace(ElementType, Option<Labels>, Props),
    /// Deletes a vertex, and is a conflict if it still has an edge. Only Cypher asks for this.
    DeleteDetached,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Precondition {
    pub rev: Option<Rev>,
    pub created_at: Option<Timestamp>,
}

const SHARED_FIELDS: &[&str] = &["op", "element_id", "if_rev", "if_created_at"];

/// Reads a whole batch, and generates the ids that it leaves out.
pub fn parse(operations: Json<'_>, limits: &Limits) -> Result<Vec<Operation>> {
    let Some(operations) = operations.as_array() else {
        let message = format!("operations must be an array, not {}", operations.kind());
        return Err(ErrorKind::InvalidRequest.error(message));
    };
    if operations.len() > limits.operations {
        let (count, limit) = (operations.len(), limits.operations);
        return Err(ErrorKind::MutationTooLarge
            .error(format!(
                "the batch has {count} operations; graph.max_operations is {limit}"
            ))
            .with("limit", limit));
    }
    // The array's brackets and commas count toward the limit.
    let mut bytes_left = limits.mutation_bytes.saturating_sub(1 + operations.len());
    let parse_next = |(index, operation): (usize, Json<'_>)| {
        // Props are nested one level inside the operation, which must not count against their
        // depth.
        bytes_left -= match operation.measure(bytes_left, MAX_DEPTH + 1) {
            Ok(bytes) => bytes,
            Err(Excess::Size) => return Err(too_many_bytes(limits)),
            Err(Excess::Depth) => return Err(limits::too_deep("props").at_operation(index)),
        };
        parse_operation(operation).map_err(|error| error.at_operation(index))
    };
    operations.iter().enumerate().map(parse_next).collect()
}

fn too_many_bytes(limits: &Limits) -> Error {
    let limit = limits.mutation_bytes;
    ErrorKind::MutationTooLarge
        .error(format!(
            "the batch is larger than graph.max_mutation_bytes, {limit} bytes"
        ))
        .with("limit", limit)
}

fn parse_operation(operation: Json<'_>) -> Result<Operation> {
    let fields = Fields::new(operation, "an operation")?;
    let given_id = fields
        .string("element_id")?
        .map(|id| ElementId::new(id, "element_id"));
    let given_id = given_id.transpose()?;
    let name_element = |error: Error| match &given_id {
        Some(id) => error.with("element_id", id.as_str()),
        None => error,
    };
    let action = parse_action(&fields).map_err(name_element)?;
    let precondition = parse_precondition(&fields).map_err(name_element)?;
    let id = match (given_id, &action) {
        (Some(id), _) => id,
        (None, Action::Add(..)) => ElementId::generate(),
        (None, _) => required_id(&fields, "element_id")?,
    };
    Ok(Operation {
        id,
        action,
        precondition,
    })
}

fn parse_action(fields: &Fields<'_>) -> Result<Action> {
    let allow = |own: &[&str]| fields.allow(&[SHARED_FIELDS, own]);
    let initial_props = || {
        Ok::<_, Error>(
            fields
                .object("props")?
                .map_or_else(Props::default, Props::from),
        )
    };
    let set = |kind| {
        allow(&["props"])?;
        Ok(Action::SetProps(
            kind,
            fields.required("props", Fields::object)?.into(),
        ))
    };
    let remove = |kind| {
        allow(&["keys"])?;
        let keys = fields.required("keys", Fields::strings)?;
        Ok(Action::RemoveProps(
            kind,
            keys.into_iter().map(str::to_owned).collect(),
        ))
    };
    match fields.required("op", Fields::string)? {
        "add_vertex" => {
            allow(&["labels", "props"])?;
            let labels = Labels::new(fields.strings("labels")?.unwrap_or_default())?;
            Ok(Action::Add(Shape::Vertex { labels }, initial_props()?))
        }
        "add_edge" => {
            allow(&["label", "from_id", "to_id", "props"])?;
            let shape = Shape::Edge {
                label: Label::new(fields.required("label", Fields::string)?)?,
                from_id: required_id(fields, "from_id")?,
                to_id: required_id(fields, "to_id")?,
            };
            Ok(Action::Add(shape, initial_props()?))
        }
        "set_vertex_props" => set(Vertex),
        "set_edge_props" => set(Edge),
        "remove_vertex_props" => remove(Vertex),
        "remove_edge_props" => remove(Edge),
        "delete_vertex" => allow(&[]).map(|()| Action::Delete(Vertex)),
        "delete_edge" => allow(&[]).map(|()| Action::Delete(Edge)),
        unknown => Err(ErrorKind::InvalidRequest
            .error(format!("unknown op {}", quoted(unknown)))
            .with_hint(
                "The ops are add_vertex, add_edge, set_vertex_props, set_edge_props, \
                 remove_vertex_props, remove_edge_props, delete_vertex and delete_edge.",
            )),
    }
}

fn required_id(fields: &Fields<'_>, name: &str) -> Result<ElementId> {
    ElementId::new(fields.required(name, Fields::string)?, name)
}

fn parse_precondition(fields: &Fields<'_>) -> Result<Precondition> {
    let rev = fields.integer("if_rev")?.map(Rev);
    if rev.is_some_and(|rev| rev < Rev::ABSENT) {
        return Err(ErrorKind::InvalidRequest.error("field \"if_rev\" must not be negative"));
    }
    let created_at = fields.string("if_created_at")?;
    let created_at = created_at.map(|text| Timestamp::parse(text, "if_created_at"));
    Ok(Precondition {
        rev,
        created_at: created_at.transpose()?,
    })
}
