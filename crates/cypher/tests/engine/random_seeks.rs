//! Random statements that rules rewrite and indexes serve, against the plain plan.

use rand::prelude::*;
use serde_json::json;

use crate::memory::Memory;

const VALUES: [&str; 16] = [
    "0",
    "1",
    "1.0",
    "2",
    "3",
    "2.5",
    "'a'",
    "'ab'",
    "true",
    "null",
    "[1]",
    "{m: 1}",
    "date('2020-01-01')",
    "4611686018427387905",
    "2.0 ^ 62",
    "0 / 0.0",
];

fn pick<'a>(rng: &mut StdRng, choices: &[&'a str]) -> &'a str {
    choices.choose(rng).unwrap()
}

/// Nodes with one label or two, of which the first has most of the edges.
fn script(rng: &mut StdRng) -> String {
    let mut script = String::new();
    for n in 0..60 {
        let (labels, [x, y]) = (
            pick(rng, &["A", "A", "B", "A:B"]),
            [(); 2].map(|()| pick(rng, &VALUES)),
        );
        script += &format!("CREATE (n{n}:{labels} {{i: {n}, x: {x}, y: {y}}}) ");
    }
    for e in 0..400 {
        let mut ends = [
            rng.random_range(0..60) * usize::from(e % 8 == 0),
            rng.random_range(0..60) * usize::from(e % 3 > 0),
        ];
        ends.shuffle(rng);
        let (label, [x, y]) = (
            pick(rng, &["R", "R", "S"]),
            [(); 2].map(|()| pick(rng, &VALUES)),
        );
        script += &format!(
            "CREATE (n{})-[:{label} {{i: {e}, x: {x}, y: {y}}}]->(n{}) ",
            ends[0], ends[1]
        );
    }
    script
}

fn condition(rng: &mut StdRng, names: &[&str], depth: usize) -> String {
    let (name, key) = (pick(rng, names), pick(rng, &["x", "x", "y"]));
    let value = if rng.random_ratio(1, 3) {
        pick(rng, &["v", "v", "v", "1 / v"])
    } else {
        pick(rng, &VALUES)
    };
    let form = rng.random_range(0..if depth == 0 { 6 } else { 11 });
    match form {
        0..3 => format!("{name}.{key} = {value}"),
        3 => format!(
            "{name}.{key} {} {value}",
            pick(rng, &["<", ">=", "<>", "STARTS WITH"])
        ),
        4 => format!("{name}.{key} IN [{value}, {}]", pick(rng, &VALUES)),
        5 => format!("{name}{}", pick(rng, &[":A", ":B", ".x IS NOT NULL"])),
        6 => format!("NOT ({})", condition(rng, names, depth - 1)),
        _ => {
            let [a, b] = [(); 2].map(|()| condition(rng, names, depth - 1));
            format!("({a} {} {b})", if form < 9 { "AND" } else { "OR" })
        }
    }
}

fn statement(rng: &mut StdRng) -> String {
    let write = pick(
        rng,
        &[
            "",
            "",
            "",
            "",
            "MATCH (c) WHERE c.i % 2 = 1 SET c.x = c.y, c:A",
            "MATCH ()-[c]->() WHERE c.i % 5 = 1 SET c.x = c.y",
            "MATCH (c) WHERE c.i % 7 = 1 DETACH DELETE c",
            "MATCH (h {i: 0}), (c) CREATE (h)-[:R {x: c.y}]->(:A {i: -c.i - 1, x: c.x})",
        ],
    );
    let start = format!("{write} WITH count(*) AS done UNWIND [1, 'a', 2, 1.0, 0, 1] AS v");
    let node = pick(rng, &["(n:A)", "(n:A)", "(n:A|B)", "(n)"]);
    let link = pick(rng, &["-[r:R]->", "<-[r:R]-", "-[r:R]-", "-[r]-"]);
    let (on_node, on_both) = (condition(rng, &["n"], 2), condition(rng, &["n", "r"], 2));
    let order = pick(rng, &["", " DESC", " NULLS FIRST", " DESC NULLS LAST"]);
    let limit = rng.random_range(0..30);
    match rng.random_range(0..10) {
        0 => format!("{start} MATCH {node} WHERE {on_node} RETURN v, n.i"),
        1 => format!("{start} MATCH {node} WITH v, n WHERE {on_node} RETURN v, n.i"),
        2 => format!("{start} MATCH {node} MATCH (n){link}(m) WHERE {on_both} RETURN v, n.i, r.i"),
        3 | 4 => format!("{start} MATCH (h {{i: 0}}) MATCH (h){link}{node} WHERE {on_both} RETURN v, n.i, r.i"),
        5 => format!("{start} MATCH (h {{i: 0}}) MATCH (h){link}(h) WHERE {} RETURN v, r.i", condition(rng, &["r"], 1)),
        6 => format!(
            "{start} CALL (v) {{ MATCH (n:A) WHERE {on_node} OR n.i > 9 RETURN n.i AS i ORDER BY n.x{order}, i LIMIT {limit} }} RETURN v, i"
        ),
        7 => format!("MATCH (n:A) WHERE n.i > {limit} RETURN n.x ORDER BY n.x{order} LIMIT {limit}"),
        8 => {
            let (test, value) = (pick(rng, &["=", ">="]), pick(rng, &VALUES));
            format!("{start} MATCH (m){link}(n) WHERE r.x {test} {value} AND {on_both} RETURN v, n.i, r.i")
        }
        _ => format!(
            "{start} UNWIND range(0, 30) AS k MATCH (h {{i: 0}}) MERGE (h)-[r:R {{x: k % 4}}]-(n:A {{x: k % 5}})
             ON CREATE SET n.i = 100 + k ON MATCH SET {} RETURN v, k, n.i",
            pick(rng, &["n.x = k % 3", "r.x = k % 3", "n.seen = true"])
        ),
    }
}

#[test]
fn seeks_and_rewrites_change_no_answer_and_add_no_error() {
    let mut rng = StdRng::seed_from_u64(3);
    let mut plans = String::new();
    for _ in 0..60 {
        let script = script(&mut rng);
        let (mut planned, mut plain) = (Memory::default(), Memory::default());
        planned.rows(&script);
        plain.rows(&script);
        for index in [
            "(n:A) ON (n.x)",
            "(n:A) ON (n.y, n.x)",
            "(n:B) ON (n.x)",
            "()-[r:R]-() ON (r.x, r.y)",
        ] {
            if rng.random_ratio(3, 4) {
                planned.rows(&format!("CREATE INDEX FOR {index}"));
            }
        }
        planned.batch_rows = rng.random_ratio(1, 4).then_some(5);
        plain.unoptimized = true;
        for _ in 0..8 {
            let text = statement(&mut rng);
            let Ok(expected) = plain.run(&text, &json!({})) else {
                continue;
            };
            let mut expected = Vec::from_iter(expected.iter().map(ToString::to_string));
            expected.sort();
            let plan = planned.explain(&text).unwrap();
            assert!(planned.sorted(&text) == expected, "{text}\n{plan}");
            plans += &plan;
        }
    }
    for operator in [
        "UnionSeek",
        "IndexOrder",
        "EdgeIndexScan",
        "at a hub",
        "IndexRange",
    ] {
        assert!(plans.contains(operator), "{operator}");
    }
}

#[test]
fn reachability_with_a_lower_bound_finds_the_ends_of_the_trails() {
    let mut rng = StdRng::seed_from_u64(4);
    for _ in 0..150 {
        let mut script = Vec::from_iter((0..7).map(|n| format!("CREATE (n{n}:V {{i: {n}}})")));
        for _ in 0..rng.random_range(3..10) {
            let [from, to, w] = [(); 3].map(|()| rng.random_range(0..7));
            script.push(format!("CREATE (n{from})-[:R {{w: {w}}}]->(n{to})"));
        }
        let mut graph = Memory::default();
        graph.rows(&script.join(" "));
        let min = rng.random_range(2..6);
        let max = rng
            .random_ratio(3, 4)
            .then(|| (min + rng.random_range(0..3)).max(3).to_string());
        let (filter, arrow) = (
            pick(&mut rng, &["", " WHERE r.w > 0"]),
            pick(&mut rng, &["-", "->"]),
        );
        let link = format!(
            "(a)-[r*{min}..{}{filter}]{arrow}(b)",
            max.unwrap_or_default()
        );
        for start in ["", "MATCH (a), (b)"] {
            let text = format!("{start} MATCH {link} RETURN DISTINCT a.i, b.i");
            graph.unoptimized = true;
            let expected = graph.sorted(&text);
            graph.unoptimized = false;
            assert!(
                !graph.explain(&text).unwrap().contains("VarLengthExpand"),
                "{text}"
            );
            assert_eq!(graph.sorted(&text), expected, "{script:?}\n{text}");
        }
    }
}
