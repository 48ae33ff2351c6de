//! The built-in functions: for each, the types that the checker enforces and the code that runs.

mod aggregate;
mod arguments;
mod convert;
mod element;
mod list;
mod math;
mod string;
mod temporal;

use graph_query::function::Function;

pub use aggregate::aggregator_named;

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

/// The scalar function with this name, in any case.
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
