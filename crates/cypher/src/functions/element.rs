//! Functions of nodes, relationships and paths.

use super::{Function, argument, function, items, text};
use crate::Result;
use crate::run::Run;
use crate::value::{Kinds as K, Value};

pub const FUNCTIONS: &[Function] = &[
    function("id", &[K::ELEMENT], K::STRING, id),
    function("elementId", &[K::ELEMENT], K::STRING, id),
    function("element_id", &[K::ELEMENT], K::STRING, id),
    function("labels", &[K::NODE], K::LIST, |run, args| match args {
        [Value::Node(key)] => Ok(run
            .view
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
        |run, args| match args {
            [Value::Relationship(edge)] => run.view.edge_type(*edge),
            _ => Ok(Value::Null),
        },
    ),
    function("properties", &[K::KEYED], K::MAP, |run, args| {
        run.properties(&argument(args, 0))
    }),
    function("keys", &[K::KEYED], K::LIST, |run, args| {
        match run.properties(&argument(args, 0))? {
            Value::Map(map) => Ok(map
                .iter()
                .map(|(key, _)| Value::String(key.clone()))
                .collect()),
            _ => Ok(Value::Null),
        }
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
    function("all_different", &[K::LIST], K::BOOLEAN, |run, args| {
        distinct_count(run, args).map(|count| Value::Bool(count == items(args, 0).len()))
    }),
    function("same", &[K::LIST], K::BOOLEAN, |run, args| {
        distinct_count(run, args).map(|count| Value::Bool(count <= 1))
    }),
    function("$all", &[K::ELEMENT, K::ANY], K::BOOLEAN, |run, args| {
        has_labels(run, args, false)
    }),
    function("$any", &[K::ELEMENT, K::ANY], K::BOOLEAN, |run, args| {
        has_labels(run, args, true)
    }),
    function(
        "$stored",
        &[K::STRING, K::STRING, K::ANY],
        K::ANY,
        |run, args| {
            run.view
                .as_stored(text(args, 0), text(args, 1), argument(args, 2))
        },
    ),
];

fn id(run: &Run<'_>, args: &[Value]) -> Result<Value> {
    match argument(args, 0).as_element() {
        Some(element) => {
            run.require_stored(element, None)?;
            Ok(run.view.id(element)?.as_str().into())
        }
        None => Ok(Value::Null),
    }
}

fn length(_: &Run<'_>, args: &[Value]) -> Result<Value> {
    match args {
        [Value::Path(path)] => Ok(path.edges.len().into()),
        _ => Ok(Value::Null),
    }
}

fn distinct_count(run: &Run<'_>, args: &[Value]) -> Result<usize> {
    let mut elements = rustc_hash::FxHashSet::default();
    for item in items(args, 0) {
        run.pulse.tick()?;
        elements.insert(item.as_element().ok_or_else(|| item.mismatch(K::ELEMENT))?);
    }
    Ok(elements.len())
}

/// What the operand of `$( )` names.
pub fn label_names(value: &Value) -> Result<Vec<&str>> {
    value
        .items()
        .iter()
        .map(|item| match item {
            Value::String(name) => Ok(&**name),
            other => Err(other.mismatch(K::STRING)),
        })
        .collect()
}

fn has_labels(run: &Run<'_>, args: &[Value], any: bool) -> Result<Value> {
    let (Some(element), names) = (argument(args, 0).as_element(), argument(args, 1)) else {
        return Ok(Value::Null);
    };
    let (labels, names) = (run.view.labels(element)?, label_names(&names)?);
    run.pulse.spend(names.len())?;
    for name in names {
        run.pulse.spend(1 + labels.len())?;
        if labels.iter().any(|label| label.as_str() == name) == any {
            return Ok(Value::Bool(any));
        }
    }
    Ok(Value::Bool(!any))
}
