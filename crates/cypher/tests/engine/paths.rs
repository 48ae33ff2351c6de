//! Modes, selectors and reachability on random graphs, against a plain listing of walks.

use std::collections::{BTreeMap, BTreeSet};

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use serde_json::json;

use crate::memory::Memory;

const NODES: usize = 5;
const EDGES: usize = 7;

/// The nodes and the edges of a walk, by number.
type Walk = (Vec<usize>, Vec<usize>);

struct Case {
    graph: Memory,
    edges: Vec<(usize, usize)>,
    arrow: &'static str,
    min: usize,
    max: usize,
}

fn cases() -> impl Iterator<Item = Case> {
    (0..150).map(|seed| {
        let mut random = StdRng::seed_from_u64(seed);
        let mut node = || random.random_range(0..NODES);
        let edges: Vec<_> = (0..EDGES).map(|_| (node(), node())).collect();
        let nodes = (0..NODES).map(|i| format!("(n{i}:N {{i: {i}}})"));
        let links = edges
            .iter()
            .enumerate()
            .map(|(i, (a, b))| format!("(n{a})-[:T {{i: {i}}}]->(n{b})"));
        let mut graph = Memory::default();
        graph.rows(&format!(
            "CREATE {}",
            nodes.chain(links).collect::<Vec<_>>().join(", ")
        ));
        let min = random.random_range(0..3);
        let arrow = if seed % 2 == 0 { "->" } else { "-" };
        Case {
            graph,
            edges,
            arrow,
            min,
            max: random.random_range(min.max(1)..5),
        }
    })
}

fn distinct(items: &[usize]) -> bool {
    items.iter().collect::<BTreeSet<_>>().len() == items.len()
}

impl Case {
    fn walks(&self, mode: &str) -> Vec<Walk> {
        let mut all: Vec<Walk> = (0..NODES).map(|node| (vec![node], Vec::new())).collect();
        let mut next = 0;
        while let Some((nodes, edges)) = all
            .get(next)
            .cloned()
            .filter(|(_, edges)| edges.len() < self.max)
        {
            let at = nodes[edges.len()];
            for (edge, &(a, b)) in self.edges.iter().enumerate() {
                if a == at || (b == at && self.arrow == "-") {
                    all.push((
                        [&nodes[..], &[a + b - at]].concat(),
                        [&edges[..], &[edge]].concat(),
                    ));
                }
            }
            next += 1;
        }
        all.retain(|(nodes, edges)| {
            edges.len() >= self.min
                && match mode {
                    "WALK" => true,
                    "TRAIL" => distinct(edges),
                    "ACYCLIC" => distinct(nodes),
                    _ => {
                        distinct(edges) && distinct(&nodes[1..]) && distinct(&nodes[..edges.len()])
                    }
                }
        });
        all
    }

    /// Runs `matching`, which binds `p`, from its left end, from its right end and between both.
    fn check(&mut self, matching: &str, shown: &str, mut expected: Vec<String>) {
        expected.sort();
        for bound in ["", "MATCH (b)", "MATCH (a), (b)"] {
            let text = format!("{bound} {matching} RETURN {shown} AS x");
            assert_eq!(
                self.graph.sorted(&text),
                expected,
                "{text} on {:?}",
                self.edges
            );
        }
    }

    fn pattern(&self) -> String {
        format!("(a)-[:T]{}{{{},{}}}(b)", self.arrow, self.min, self.max)
    }
}

const WHOLE: &str = "[[n IN nodes(p) | n.i], [r IN relationships(p) | r.i]]";
const OUTLINE: &str = "[a.i, b.i, length(p)]";
const MODES: [&str; 4] = ["WALK", "TRAIL", "SIMPLE", "ACYCLIC"];

fn whole(walks: &[Walk]) -> Vec<String> {
    walks
        .iter()
        .map(|(nodes, edges)| json!({"x": [nodes, edges]}).to_string())
        .collect()
}

fn outlines(walks: &[Walk]) -> Vec<String> {
    let outline = |(nodes, edges): &Walk| {
        json!({"x": [nodes[0], nodes[edges.len()], edges.len()]}).to_string()
    };
    walks.iter().map(outline).collect()
}

/// The walks come shortest first.
fn shortest(walks: Vec<Walk>, count: usize, groups: bool) -> Vec<Walk> {
    let mut by_ends: BTreeMap<_, Vec<Walk>> = BTreeMap::new();
    for walk in walks {
        by_ends
            .entry((walk.0[0], walk.0[walk.1.len()]))
            .or_default()
            .push(walk);
    }
    let select = |walks: Vec<Walk>| {
        let runs = walks.chunk_by(|a, b| groups && a.1.len() == b.1.len());
        runs.take(count).flatten().cloned().collect::<Vec<_>>()
    };
    by_ends.into_values().flat_map(select).collect()
}

#[test]
fn each_mode_gives_the_walks_that_it_allows() {
    for mut case in cases() {
        for mode in MODES {
            case.check(
                &format!("MATCH p = {mode} {}", case.pattern()),
                WHOLE,
                whole(&case.walks(mode)),
            );
        }
    }
}

#[test]
fn selectors_keep_the_shortest_between_each_pair() {
    for mut case in cases() {
        for (mode, count) in MODES.into_iter().flat_map(|mode| [(mode, 1), (mode, 2)]) {
            let (walks, pattern) = (case.walks(mode), case.pattern());
            let all = whole(&shortest(walks.clone(), count, true));
            case.check(
                &format!("MATCH p = SHORTEST {count} {mode} GROUPS {pattern}"),
                WHOLE,
                all.clone(),
            );
            // With a second leg, the paths are listed and not searched for.
            let longer = pattern.replace("(b)", "()-[:Absent]->{0,1}(b)");
            case.check(
                &format!("MATCH p = SHORTEST {count} {mode} GROUPS {longer}"),
                WHOLE,
                all,
            );
            case.check(
                &format!("MATCH p = SHORTEST {count} {mode} {pattern}"),
                OUTLINE,
                outlines(&shortest(walks, count, false)),
            );
        }
    }
}

#[test]
fn where_takes_part_in_the_search_of_shortest_path() {
    type Holds = fn(&Walk) -> bool;
    let conditions: [(&str, Holds); 3] = [
        ("all(r IN relationships(p) WHERE r.i <> 2)", |walk| {
            !walk.1.contains(&2)
        }),
        ("none(n IN nodes(p) WHERE n.i = 1)", |walk| {
            !walk.0.contains(&1)
        }),
        ("any(n IN nodes(p) WHERE n.i = 3)", |walk| {
            walk.0.contains(&3)
        }),
    ];
    for mut case in cases() {
        for (condition, holds) in conditions {
            let mut walks = case.walks("TRAIL");
            walks.retain(|walk| {
                holds(walk) && (walk.1.is_empty() || walk.0.first() != walk.0.last())
            });
            let tail = format!(
                "((a)-[*{}..{}]{}(b)) WHERE {condition}",
                case.min, case.max, case.arrow
            );
            case.check(
                &format!("MATCH p = allShortestPaths{tail}"),
                WHOLE,
                whole(&shortest(walks.clone(), 1, true)),
            );
            case.check(
                &format!("MATCH p = shortestPath{tail}"),
                OUTLINE,
                outlines(&shortest(walks, 1, false)),
            );
        }
    }
}

#[test]
fn reachability_finds_the_ends_of_all_trails() {
    for mut case in cases() {
        let ends = |(nodes, edges): Walk| json!({"x": [nodes[0], nodes[edges.len()]]}).to_string();
        let expected: BTreeSet<String> = case.walks("TRAIL").into_iter().map(ends).collect();
        case.check(
            &format!("MATCH {}", case.pattern()),
            "DISTINCT [a.i, b.i]",
            expected.into_iter().collect(),
        );
    }
}

#[test]
fn a_quantified_path_repeats_its_hops_and_its_condition() {
    for mut case in cases() {
        (case.min, case.max) = (2, 4);
        let mut walks = case.walks("TRAIL");
        walks.retain(|(nodes, edges)| {
            edges.len() % 2 == 0
                && (0..edges.len())
                    .step_by(2)
                    .all(|at| nodes[at] <= nodes[at + 2])
        });
        let alternate = |items: &[usize], from| {
            items
                .iter()
                .copied()
                .skip(from)
                .step_by(2)
                .collect::<Vec<_>>()
        };
        let groups = |(nodes, edges): &Walk| {
            json!({"x": [alternate(nodes, 2), alternate(edges, 1)]}).to_string()
        };
        let arrow = case.arrow;
        let matching =
            format!("MATCH (a) ((u)-[]{arrow}()-[s]{arrow}(w) WHERE u.i <= w.i){{1,2}} (b)");
        case.check(
            &matching,
            "[[n IN w | n.i], [r IN s | r.i]]",
            walks.iter().map(groups).collect(),
        );
    }
}
