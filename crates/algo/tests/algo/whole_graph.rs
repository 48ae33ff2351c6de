use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use graph_algo::Page;
use graph_algo::{Components, Connectivity, Damping, pagerank, topological_sort};
use graph_model::{Direction, GraphSource, Key};

use crate::naive;
use crate::random::{cases, label_filter};

#[test]
fn components_are_the_sets_that_reach_each_other_numbered_by_size_and_age() {
    let kinds = [
        (Connectivity::Weak, Direction::Both),
        (Connectivity::Strong, Direction::Out),
    ];
    for (mut case, &(connection, direction)) in cases(400).zip(kinds.iter().cycle()) {
        let (labels, graph) = (label_filter(&mut case.rng), &case.graph);
        let mut vertices = graph.all_vertices();
        vertices.retain(|key| {
            labels.is_any()
                || graph.records[key]
                    .labels
                    .iter()
                    .any(|at| labels.accepts(at))
        });
        let mut arcs = naive::arcs(graph, &case.edge_labels, direction);
        arcs.retain(|arc| vertices.contains(&arc.from) && vertices.contains(&arc.to));
        let reach: BTreeMap<_, _> = vertices
            .iter()
            .map(|&v| (v, naive::hops(&arcs, v)))
            .collect();
        let group = |v: &Key| -> Vec<Key> {
            let reached = reach[v].keys().copied();
            reached.filter(|w| reach[w].contains_key(v)).collect()
        };
        let groups = vertices.iter().map(group);
        let groups: BTreeSet<_> = groups.map(|at| (Reverse(at.len()), at)).collect();
        let mut expected = Vec::new();
        for (number, (size, group)) in (1..).zip(&groups) {
            expected.extend(
                group
                    .iter()
                    .map(|&v| (graph.name(v).to_owned(), number, size.0)),
            );
        }
        expected.sort();
        let alone = expected.iter().filter(|row| row.2 == 1).count();
        let found = case.answer(|view| {
            let found = Components::find(view, &labels, connection).unwrap();
            let rows = found.vertices(view, &|_| true, Page::ALL).unwrap();
            let row = |(node, number)| {
                let id = view.id(node).unwrap().to_owned();
                (id, number, found.size(number) as usize)
            };
            let rows: Vec<_> = rows.into_iter().map(row).collect();
            (rows, found.isolated_count())
        });
        assert_eq!(found, (expected, alone));
    }
}

#[test]
fn topological_sort_takes_the_least_free_id_or_lists_a_real_cycle() {
    let mut outcomes = [0, 0];
    for case in cases(600) {
        let graph = &case.graph;
        let arcs = naive::arcs(graph, &case.edge_labels, Direction::Out);
        let (mut left, mut expected) = (graph.all_vertices(), Vec::new());
        left.sort_by_key(|&key| graph.name(key));
        while let Some(free) = left
            .iter()
            .position(|v| !arcs.iter().any(|a| a.to == *v && left.contains(&a.from)))
        {
            expected.push(left.remove(free));
        }
        let found = case.answer(|view| match topological_sort(view) {
            Ok(nodes) => Ok(nodes.iter().map(|&at| view.key(at).unwrap()).collect()),
            Err(error) => Err(error.detail()["cycle"].as_array().unwrap().clone()),
        });
        outcomes[usize::from(left.is_empty())] += 1;
        if left.is_empty() {
            assert_eq!(found, Ok(expected));
            continue;
        }
        let key = |id: &serde_json::Value| {
            graph
                .source
                .find(id.as_str().unwrap())
                .unwrap()
                .unwrap()
                .key()
        };
        let cycle: Vec<Key> = found.unwrap_err().iter().map(key).collect();
        assert!(!cycle.is_empty());
        for (&from, &to) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
            assert!(arcs.iter().any(|arc| (arc.from, arc.to) == (from, to)));
        }
    }
    assert!(outcomes.iter().all(|&count| count > 20), "{outcomes:?}");
}

#[test]
fn pagerank_solves_its_equation_and_is_sorted() {
    for (case, &damping) in cases(200).zip([0.85, 0.0, 0.5, 0.99].iter().cycle()) {
        let ranked: Vec<(Key, f64)> = case.answer(|view| {
            let ranked = pagerank(view, Damping::new(damping).unwrap()).unwrap();
            let keyed = |(node, score)| (view.key(node).unwrap(), score);
            ranked.into_iter().map(keyed).collect()
        });
        assert!(ranked.is_sorted_by_key(|&(key, score)| (-score, case.graph.name(key))));
        assert_eq!(ranked.len(), case.graph.all_vertices().len());
        let arcs = naive::arcs(&case.graph, &case.edge_labels, Direction::Out);
        let count = ranked.len() as f64;
        for &(vertex, score) in &ranked {
            let gift = |&(giver, score): &(Key, f64)| {
                let out: Vec<_> = arcs.iter().filter(|arc| arc.from == giver).collect();
                match out.len() {
                    0 => score / count,
                    n => score * out.iter().filter(|a| a.to == vertex).count() as f64 / n as f64,
                }
            };
            let due = (1.0 - damping) / count + damping * ranked.iter().map(gift).sum::<f64>();
            assert!((score - due).abs() < 1e-8, "{score} is not {due}");
        }
    }
}

#[test]
fn damping_outside_its_range_is_refused() {
    for damping in [-0.1, 1.0, f64::NAN, f64::INFINITY] {
        assert!(Damping::new(damping).is_err());
    }
}
