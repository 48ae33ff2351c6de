//! Temporal values through the public interface. The TCK's cases run with the Cypher engine.

mod examples;
mod properties;

use graph_temporal::{Argument, Clock, Component, Function, Result, Temporal};

/// A statement at 2024-07-01T22:30Z, in a transaction that began a day before.
const CLOCK: Clock = Clock {
    transaction_micros: 1_719_786_600_000_000,
    statement_micros: 1_719_873_000_000_000,
};

fn call(name: &str, arguments: &[Argument<'_>]) -> Result<Temporal> {
    let value = Function::named(name).unwrap().call(arguments, &CLOCK)?;
    Ok(value.unwrap())
}

fn parsed(name: &str, text: &str) -> Temporal {
    call(name, &[Argument::Text(text)]).unwrap()
}

fn integer(value: &Temporal, name: &str) -> i64 {
    match value.get(name).unwrap() {
        Component::Integer(number) => number,
        Component::Text(text) => panic!("{name} is {text}"),
    }
}
