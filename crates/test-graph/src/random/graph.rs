//! Graphs with several labels, loops, parallel edges, a hub, and missing and mixed properties.

use rand::prelude::*;

use super::pick;

pub(super) const TEXTS: &[&str] = &["''", "'a'", "'ab'", "'abc'", "'b'", "'ba'", "'é'"];
/// Sums of these are exact, whatever their order.
pub(super) const FLOATS: &[&str] = &["-1.5", "0.0", "0.25", "1.0", "2.0", "2.5"];
pub(super) const MIXED: &[&str] = &[
    "1",
    "1.0",
    "2",
    "2.5",
    "-3",
    "'1'",
    "'ab'",
    "true",
    "false",
    "[1]",
    "[1, 'a']",
    "0.0 / 0.0",
    "date('2020-01-01')",
    "date('2021-06-01')",
    "localtime('12:00')",
    "duration('P1D')",
];
const LABELS: &[&str] = &[":A", ":A", ":A", ":B", ":B", ":C", ":A:B", ":C:A", ":D", ""];
pub(super) const TYPES: &[&str] = &["R", "R", "R", "S", "S", "T"];

/// `i` is unique. `n` holds integers, `f` floats, `s` strings, `d` dates, and `m` anything.
fn properties(rng: &mut StdRng, number: usize) -> String {
    let mut entries = vec![format!("i: {number}")];
    for key in ["n", "f", "s", "d", "m"] {
        if rng.random_ratio(5, 6) {
            entries.push(format!("{key}: {}", value(rng, key)));
        }
    }
    format!("{{{}}}", entries.join(", "))
}

pub(super) fn value(rng: &mut StdRng, key: &str) -> String {
    match key {
        "i" => rng.random_range(0..30).to_string(),
        "n" => rng.random_range(-1..5).to_string(),
        "f" => pick(rng, FLOATS).to_owned(),
        "s" => pick(rng, TEXTS).to_owned(),
        "d" => format!("date('2020-0{}-01')", rng.random_range(1..6)),
        _ => pick(rng, MIXED).to_owned(),
    }
}

/// A statement that creates a graph of this many vertices.
pub fn random_graph(rng: &mut StdRng, vertices: usize) -> String {
    let has_one_label_each = rng.random_bool(0.5);
    let labels = &LABELS[..if has_one_label_each { 6 } else { LABELS.len() }];
    let vertex = |number| {
        format!(
            "(v{number}{} {})",
            pick(rng, labels),
            properties(rng, number)
        )
    };
    let mut parts = Vec::from_iter((0..vertices).map(vertex));
    let (mut ends, rare_types) = ([0; 2], pick(rng, &[0, 0, 12]));
    for number in 0..vertices * rng.random_range(2..5) {
        let mut end = || rng.random_range(0..vertices) >> pick(rng, &[0, 0, 0, 2]);
        let [a, b] = [end(), end()];
        ends = pick(
            rng,
            &[
                [a, b],
                [a, b],
                [a, b],
                [a, b],
                [a, b],
                [a, a],
                ends,
                [ends[1], ends[0]],
            ],
        );
        let kind = match rare_types > 0 && rng.random_ratio(1, 4) {
            true => format!("U{}", rng.random_range(0..rare_types)),
            false => pick(rng, TYPES).to_owned(),
        };
        parts.push(format!(
            "(v{})-[:{kind} {}]->(v{})",
            ends[0],
            properties(rng, number),
            ends[1]
        ));
    }
    format!("CREATE {}", parts.join(", "))
}

/// A statement that changes a little of such a graph. Its effect depends on no order of rows. `fresh` is
/// a number that no vertex has had.
pub fn random_change(rng: &mut StdRng, vertices: usize, fresh: usize) -> String {
    let [a, b] = [(); 2].map(|()| rng.random_range(0..vertices));
    let (key, kind) = (pick(rng, &["n", "f", "s", "d", "m"]), pick(rng, TYPES));
    let (new, props) = (value(rng, key), properties(rng, fresh));
    let label = pick(rng, &["A", "B", "C", "E"]);
    match rng.random_range(0..10) {
        0 => format!("MATCH (a {{i: {a}}}) CREATE (a)<-[:{kind} {{n: 1}}]-(:{label} {props})"),
        1 | 2 => format!("MATCH (a {{i: {a}}}), (b {{i: {b}}}) CREATE (a)-[:{kind} {props}]->(b)"),
        3 => format!("MATCH (a {{i: {a}}}) SET a.{key} = {new}"),
        4 => format!("MATCH ({{i: {a}}})-[r]-(b) SET r.{key} = {new}, b.{key} = {new}"),
        5 => format!("MATCH (a {{i: {a}}}) REMOVE a.{key} SET a:{label}"),
        6 => format!("MATCH (a {{i: {a}}}) REMOVE a:{label}"),
        7 => format!("MATCH ({{i: {a}}})-[r:{kind}]->() DELETE r"),
        8 => format!("MATCH (a {{i: {a}}}) SET a.n = {}, a.s = 'new {b}'", 10 + b),
        _ => format!("MATCH (a {{i: {a}}}) DETACH DELETE a"),
    }
}
