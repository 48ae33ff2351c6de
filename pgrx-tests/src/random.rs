//! Random batches over a few ids, so that operations keep meeting each other.

use rand::prelude::*;
use serde_json::{Value, json};

use crate::model::Model;
use crate::ops::{self, Operation};

pub const IDS: [&str; 12] = [
    "a", "b", "c", "d", "e", "f", "g", "h", "A", "é", "\"q\\", "😀",
];
pub const LABELS: [&str; 4] = ["red", "blue", "a \"b\\,{c}", "NULL"];
pub const KEYS: [&str; 4] = ["x", "y", "long key", ""];

pub fn value(rng: &mut StdRng) -> Value {
    let spelled = [
        "1.0",
        "1",
        "-0.50",
        "123456789012345678901234567890",
        "null",
        "true",
        "[]",
    ];
    match rng.random_range(0..5) {
        0 => json!(rng.random_range(-3..4)),
        1 => json!(IDS.choose(rng)),
        2 => json!({"nested": [rng.random::<bool>(), {"deep": rng.random::<i64>()}]}),
        _ => spelled.choose(rng).unwrap().parse().unwrap(),
    }
}

pub fn props(rng: &mut StdRng) -> Value {
    (0..rng.random_range(0..4))
        .map(|_| (*KEYS.choose(rng).unwrap(), value(rng)))
        .collect()
}

/// A well-formed operation that may or may not fit the graph.
pub fn operation(rng: &mut StdRng) -> Value {
    let [id, from, to] = [(); 3].map(|()| *IDS.choose(rng).unwrap());
    let remove = |op: &str, key| json!({"op": op, "element_id": id, "keys": [key, "absent"]});
    let operation = match rng.random_range(0..20) {
        0..4 => {
            let labels = json!([LABELS.choose(rng), " ", LABELS.choose(rng)]);
            ops::vertex(id)
                .with("labels", labels)
                .with("props", props(rng))
        }
        4..12 => {
            let label = *LABELS.choose(rng).unwrap();
            ops::edge(id, from, to)
                .with("label", label)
                .with("props", props(rng))
        }
        12 | 13 => ops::set_vertex(id, props(rng)),
        14 => ops::set_edge(id, props(rng)),
        15 => remove("remove_vertex_props", KEYS.choose(rng)),
        16 => remove("remove_edge_props", KEYS.choose(rng)),
        17 | 18 => ops::delete_vertex(id),
        _ => ops::delete_edge(id),
    };
    if rng.random_bool(0.3) {
        operation.with("if_rev", rng.random_range(0..3))
    } else {
        operation
    }
}

/// A batch that is valid on `model`, except that one in four has an operation left to chance.
pub fn batch(rng: &mut StdRng, model: &Model) -> Vec<Value> {
    let (mut model, mut batch) = (model.clone(), Vec::new());
    let length = rng.random_range(0..10);
    while batch.len() < length {
        let operation = operation(rng);
        if model.apply(std::slice::from_ref(&operation)).is_ok() {
            batch.push(operation);
        }
    }
    if rng.random_bool(0.25) {
        let doubtful = match rng.random_range(0..12) {
            0 => operation(rng).with("op", "rename"),
            1 => operation(rng).with("colour", 1),
            2 => ops::vertex("z").with("labels", json!(["", "\t"])),
            _ => operation(rng),
        };
        batch.insert(rng.random_range(0..=length), doubtful);
    }
    batch
}
