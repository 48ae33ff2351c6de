//! Functions of nodes, relationships and paths.

use graph_query::function::{AS_STORED, Function, FunctionContext, function};
use graph_value::{Kinds as K, Meter, Value};

use super::arguments::{argument, items};
use crate::Result;

pub const FUNCTIONS: &[Function] = &[
    function("id", &[K::ELEMENT], K::STRING, id),
    function("elementId", &[K::ELEMENT], K::STRING, id),
    function("element_id", &[K::ELEMENT], K::STRING, id),
    function("labels", &[K::NODE], K::LIST, |context, args| match args {
        [Value::Node(key)] => Ok(context
            .node_labels(*key)?
            .iter()
            .map(|label| label.as_str().into())
            .collect()),
        _ => Ok(Value::Null),
    }),
    function(
        "type",
        &[K::RELATIONSHIP],
        K::STRING,
        |context, args| match args {
            [Value::Relationship(edge)] => context.edge_type(*edge),
            _ => Ok(Value::Null),
        },
    ),
    function("properties", &[K::KEYED], K::MAP, |context, args| {
        context.properties(&argument(args, 0))
    }),
    function("keys", &[K::KEYED], K::LIST, |context, args| match context
        .properties(&argument(args, 0))?
    {
        Value::Map(map) => Ok(map
            .iter()
            .map(|(key, _)| Value::String(key.clone()))
            .collect()),
        _ => Ok(Value::Null),
    }),
    function("startNode", &[K::RELATIONSHIP], K::NODE, |_, args| {
        Ok(argument(args, 0)
            .edges()
            .next()
            .map_or(Value::Null, |edge| Value::Node(edge.source)))
    }),
    function("endNode", &[K::RELATIONSHIP], K::NODE, |_, args| {
        Ok(argument(args, 0)
            .edges()
            .next()
            .map_or(Value::Null, |edge| Value::Node(edge.target)))
    }),
    function("nodes", &[K::PATH], K::LIST, |_, args| match args {
        [Value::Path(path)] => Ok(path.nodes().map(Value::Node).collect()),
        _ => Ok(Value::Null),
    }),
    function("relationships", &[K::PATH], K::LIST, |_, args| match args {
        [Value::Path(path)] => Ok(path
            .edges
            .iter()
            .copied()
            .map(Value::Relationship)
            .collect()),
        _ => Ok(Value::Null),
    }),
    function("length", &[K::PATH], K::INTEGER, length),
    function("path_length", &[K::PATH], K::INTEGER, length),
    function("all_different", &[K::LIST], K::BOOLEAN, |context, args| {
        distinct_count(context, args).map(|count| Value::Bool(count == items(args, 0).len()))
    }),
    function("same", &[K::LIST], K::BOOLEAN, |context, args| {
        distinct_count(context, args).map(|count| Value::Bool(count <= 1))
    }),
    function(
        "$all",
        &[K::ELEMENT, K::ANY],
        K::BOOLEAN,
        |context, args| has_labels(context, args, false),
    ),
    function(
        "$any",
        &[K::ELEMENT, K::ANY],
        K::BOOLEAN,
        |context, args| has_labels(context, args, true),
    ),
    AS_STORED,
];

fn id(context: &dyn FunctionContext, args: &[Value]) -> Result<Value> {
    match argument(args, 0).as_element() {
        Some(element) => Ok(context.element_id(element)?.as_str().into()),
        None => Ok(Value::Null),
    }
}

fn length(_: &dyn FunctionContext, args: &[Value]) -> Result<Value> {
    match args {
        [Value::Path(path)] => Ok(path.edges.len().into()),
        _ => Ok(Value::Null),
    }
}

fn distinct_count(context: &dyn FunctionContext, args: &[Value]) -> Result<usize> {
    let mut elements = rustc_hash::FxHashSet::default();
    for item in items(args, 0) {
        context.interrupts().tick()?;
        elements.insert(item.as_element().ok_or_else(|| item.mismatch(K::ELEMENT))?);
    }
    Ok(elements.len())
}

fn has_labels(context: &dyn FunctionContext, args: &[Value], any: bool) -> Result<Value> {
    let (Some(element), names) = (argument(args, 0).as_element(), argument(args, 1)) else {
        return Ok(Value::Null);
    };
    let (labels, names) = (context.labels(element)?, names.strings()?);
    context.interrupts().spend(names.len())?;
    for name in names {
        context.interrupts().spend(1 + labels.len())?;
        if labels.iter().any(|label| label.as_str() == name) == any {
            return Ok(Value::Bool(any));
        }
    }
    Ok(Value::Bool(!any))
}
