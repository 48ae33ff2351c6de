//! The built-in functions: for each, the types that the checker enforces and the code that runs.

mod convert;
mod element;
mod list;
mod math;
mod string;
mod temporal;

use graph_query::aggregate;
use graph_query::function::{Function, function};
use graph_value::Value;

fn all() -> impl Iterator<Item = &'static Function> {
    let tables = [
        element::FUNCTIONS,
        list::FUNCTIONS,
        string::FUNCTIONS,
        convert::FUNCTIONS,
        math::FUNCTIONS,
        temporal::FUNCTIONS,
    ];
    tables.into_iter().flatten()
}

pub fn named(name: &str) -> Option<&'static Function> {
    all().find(|function| function.name.eq_ignore_ascii_case(name))
}

/// The known function whose name is closest to `name`.
pub fn nearest(name: &str) -> Option<&'static str> {
    let name: String = name.chars().take(64).collect();
    // Some functions stand for syntax, and cannot be called by name.
    let known = (all().map(|function| function.name))
        .filter(|name| !name.contains([' ', '$']))
        .chain(aggregate::NAMES.iter().map(|(name, _)| *name))
        .chain(graph_temporal::Function::all().map(graph_temporal::Function::name))
        .chain([
            "coalesce",
            "exists",
            "reduce",
            "shortestPath",
            "allShortestPaths",
        ]);
    known.min_by_key(|known| strsim::osa_distance(&name, &known.to_ascii_lowercase()))
}

// The accessors below give a neutral value for an argument that is absent.

fn argument(arguments: &[Value], index: usize) -> Value {
    arguments.get(index).cloned().unwrap_or_default()
}

fn text(arguments: &[Value], index: usize) -> &str {
    match arguments.get(index) {
        Some(Value::String(text)) => text,
        _ => "",
    }
}

fn items(arguments: &[Value], index: usize) -> &[Value] {
    match arguments.get(index) {
        Some(Value::List(list)) => list,
        _ => &[],
    }
}

fn float(arguments: &[Value], index: usize) -> f64 {
    arguments
        .get(index)
        .and_then(Value::as_float)
        .unwrap_or(0.0)
}
