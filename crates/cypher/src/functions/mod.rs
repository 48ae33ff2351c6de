//! The built-in functions: for each, the types that the checker enforces and the code that runs.
//!
//! A function's body sees only arguments of the types that it declares. Null for a parameter
//! that does not list it makes the result null without a call.

pub mod aggregate;
pub mod convert;
pub mod element;
pub mod list;
mod math;
mod statistics;
mod string;
pub mod temporal;

use crate::Result;
use crate::pulse::Meter;
use crate::run::Run;
use crate::value::{Kinds, Value};

type Body = fn(&Run<'_>, &[Value]) -> Result<Value>;

#[derive(Debug)]
pub struct Function {
    pub name: &'static str,
    pub parameters: &'static [Kinds],
    pub required: usize,
    pub returns: Kinds,
    /// Whether two calls with the same arguments can differ.
    pub volatile: bool,
    body: Body,
}

const fn function(
    name: &'static str,
    parameters: &'static [Kinds],
    returns: Kinds,
    body: Body,
) -> Function {
    Function {
        name,
        parameters,
        required: parameters.len(),
        returns,
        volatile: false,
        body,
    }
}

impl Function {
    const fn requiring(self, required: usize) -> Self {
        Self { required, ..self }
    }

    const fn volatile(self) -> Self {
        Self {
            volatile: true,
            ..self
        }
    }

    fn all() -> impl Iterator<Item = &'static Self> {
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

    pub fn named(name: &str) -> Option<&'static Self> {
        Self::all().find(|function| function.name.eq_ignore_ascii_case(name))
    }

    pub fn reads_all_properties(&self) -> bool {
        matches!(self.name, "properties" | "keys")
    }

    pub fn call(&self, run: &Run<'_>, arguments: &[Value]) -> Result<Value> {
        for (argument, wanted) in arguments.iter().zip(self.parameters) {
            // A function that walks a list or a map counts that work itself.
            if argument.depth() == 0 {
                run.pulse.spend_bytes(argument.weight())?;
            }
            match argument {
                _ if argument.kind().meets(*wanted) => {}
                Value::Null => return Ok(Value::Null),
                _ => return Err(argument.mismatch(*wanted)),
            }
        }
        (self.body)(run, arguments)
    }
}

/// The known function whose name is closest to `name`.
pub fn nearest(name: &str) -> Option<&'static str> {
    let name: String = name.chars().take(64).collect();
    // Some functions stand for syntax, and cannot be called by name.
    let known = (Function::all().map(|function| function.name))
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
