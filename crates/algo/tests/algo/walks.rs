use std::collections::{BTreeMap, HashSet};

use graph_algo::Page;
use graph_algo::walk::{Strategy, Uniqueness, Walk};
use graph_jsonb::Jsonb;
use graph_model::predicate::{Predicate, parse_filter};
use graph_model::source::DenseView;
use graph_model::{Direction, ErrorKind, GraphSource, Key, LabelFilter, Result};
use rand::prelude::*;
use serde_json::json;

use crate::naive::{self, Arc};
use crate::random::{Case, cases, label_filter};

#[derive(Debug, PartialEq)]
pub struct Row {
    root: String,
    pub depth: u32,
    pub id: String,
    path: Vec<String>,
    labels: Vec<String>,
    pub capped: bool,
}

pub fn plain(direction: Direction, max_depth: u32) -> Walk {
    Walk {
        max_depth,
        direction,
        strategy: Strategy::BreadthFirst,
        uniqueness: Uniqueness::Global,
        node_labels: LabelFilter::ANY,
        filter: None,
        through: None,
        include_start: true,
        paths: true,
        page: Page::ALL,
        max_nodes: usize::MAX,
        max_frontier: usize::MAX,
    }
}

pub fn rows(walk: &Walk, view: &mut dyn DenseView, roots: &[&str]) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    let roots = roots.iter().map(|id| view.find(id));
    let roots: Vec<_> = roots.collect::<Result<_>>()?;
    walk.run(view, &roots, &mut |_, row| {
        let (ids, labels) = row.path.map(|at| (at.ids, at.edge_labels)).unzip();
        let labels = labels.iter().flatten().map(|at| at.as_str().to_owned());
        rows.push(Row {
            root: row.root_id.to_owned(),
            depth: row.depth,
            id: row.node_id.to_owned(),
            path: ids.into_iter().flatten().map(str::to_owned).collect(),
            labels: labels.collect(),
            capped: row.capped,
        });
        Ok(())
    })?;
    Ok(rows)
}

fn at_least(n: i64) -> Option<Predicate> {
    let filter = Jsonb::new(&json!({"op": "gte", "key": "n", "value": n})).unwrap();
    (n > 0).then(|| parse_filter(filter.view(), "filter", &|| Ok(())).unwrap())
}

fn n(case: &Case, vertex: Key) -> i64 {
    case.graph.records[&vertex].props["n"].as_i64().unwrap()
}

fn enterable_arcs(case: &Case, least: i64) -> Vec<Arc> {
    let mut arcs = naive::arcs(&case.graph, &case.edge_labels, case.direction);
    arcs.retain(|arc| n(case, arc.to) >= least);
    arcs
}

fn assert_real_path(case: &Case, arcs: &[Arc], row: &Row) {
    let key = |id: &String| case.graph.source.find(id).unwrap().unwrap().key();
    assert_eq!(row.labels.len(), row.depth as usize);
    assert_eq!(row.path.len(), row.labels.len() + 1);
    assert_eq!((&row.path[0], row.path.last()), (&row.root, Some(&row.id)));
    for (pair, label) in row.path.windows(2).zip(&row.labels) {
        let hop = (key(&pair[0]), key(&pair[1]), label);
        assert!(arcs.iter().any(|at| (at.from, at.to, &at.label) == hop));
    }
}

#[test]
fn breadth_first_rows_are_the_naive_distances_filtered_sorted_and_paged() {
    for mut case in cases(600) {
        let mut roots: Vec<Key> = (0..3).map(|_| case.vertex()).collect();
        let rng = &mut case.rng;
        roots.truncate(rng.random_range(1..=3));
        let [shown, entered] = [(); 2].map(|()| rng.random_range(-4..5));
        let walk = Walk {
            uniqueness: *[Uniqueness::Global, Uniqueness::PerRoot]
                .choose(rng)
                .unwrap(),
            node_labels: label_filter(rng),
            filter: at_least(shown),
            through: at_least(entered),
            include_start: rng.random(),
            page: Page {
                offset: rng.random_range(0..3),
                rows: rng.random_range(0..40),
            },
            ..plain(case.direction, rng.random_range(0..6))
        };
        let (graph, arcs) = (&case.graph, enterable_arcs(&case, entered));
        let mut expected = Vec::new();
        for &root in &roots {
            for (vertex, depth) in naive::hops(&arcs, root) {
                let labels = &graph.records[&vertex].labels;
                if (u32::from(!walk.include_start)..=walk.max_depth).contains(&(depth as u32))
                    && n(&case, vertex) >= shown
                    && (walk.node_labels.is_any()
                        || labels.iter().any(|at| walk.node_labels.accepts(at)))
                {
                    expected.push((graph.name(root), depth as u32, graph.name(vertex)));
                }
            }
        }
        expected.sort_unstable();
        expected.dedup();
        let mut seen = HashSet::new();
        expected.retain(|row| walk.uniqueness == Uniqueness::PerRoot || seen.insert(row.2));
        let ids: Vec<&str> = roots.iter().map(|&root| graph.name(root)).collect();
        let found = case.answer(|view| rows(&walk, view, &ids).unwrap());
        let brief: Vec<_> = found
            .iter()
            .map(|at| (&*at.root, at.depth, &*at.id))
            .collect();
        assert_eq!(brief, walk.page.of(expected).collect::<Vec<_>>());
        for row in &found {
            assert_real_path(&case, &arcs, row);
            assert!(!row.capped);
        }
    }
}

fn descend(arcs: &[Arc], at: Key, depth: u32, limit: u32, depths: &mut BTreeMap<Key, u32>) {
    depths.insert(at, depth);
    for arc in arcs.iter().filter(|arc| arc.from == at && depth < limit) {
        if !depths.contains_key(&arc.to) {
            descend(arcs, arc.to, depth + 1, limit, depths);
        }
    }
}

#[test]
fn depth_first_follows_recursion_and_misses_nothing_within_the_depth() {
    for mut case in cases(600) {
        let (root, entered) = (case.vertex(), case.rng.random_range(-4..4));
        let walk = Walk {
            strategy: Strategy::DepthFirst,
            through: at_least(entered),
            ..plain(case.direction, case.rng.random_range(0..9))
        };
        let arcs = enterable_arcs(&case, entered);
        let mut depths = naive::hops(&arcs, root)
            .into_iter()
            .map(|(vertex, depth)| (vertex, depth as u32))
            .filter(|at| at.1 <= walk.max_depth)
            .collect::<BTreeMap<_, _>>();
        let mut recursed = BTreeMap::new();
        descend(&arcs, root, 0, walk.max_depth, &mut recursed);
        depths.extend(recursed);
        let mut expected: Vec<_> = depths
            .iter()
            .map(|(k, d)| (*d, case.graph.name(*k)))
            .collect();
        expected.sort_unstable();
        let found = case.answer(|at| rows(&walk, at, &[case.graph.name(root)]).unwrap());
        let brief: Vec<_> = found.iter().map(|row| (row.depth, &*row.id)).collect();
        assert_eq!(brief, expected);
        for row in &found {
            assert_real_path(&case, &arcs, row);
        }
    }
}

#[test]
fn capped_is_true_exactly_when_a_limit_left_a_vertex_out() {
    for mut case in cases(800) {
        let (root, rng) = (case.vertex(), &mut case.rng);
        let mut walk = Walk {
            strategy: *[Strategy::BreadthFirst, Strategy::DepthFirst]
                .choose(rng)
                .unwrap(),
            through: at_least(rng.random_range(-4..4)),
            ..plain(case.direction, rng.random_range(1..6))
        };
        let limits = (rng.random_range(1..15), rng.random_range(1..8));
        let root = [case.graph.name(root)];
        let whole = case.answer(|view| rows(&walk, view, &root).unwrap());
        (walk.max_nodes, walk.max_frontier) = limits;
        let part = case.answer(|view| rows(&walk, view, &root).unwrap());
        assert!(part.len() <= walk.max_nodes);
        for row in &part {
            assert_eq!(row.capped, part.len() < whole.len());
            assert!(whole.iter().any(|at| at.path == row.path));
            let width = part.iter().filter(|at| at.depth == row.depth).count();
            assert!(walk.strategy == Strategy::DepthFirst || width <= walk.max_frontier);
        }
    }
}

#[test]
fn a_root_that_is_no_vertex_is_not_found() {
    let case = cases(20)
        .find(|at| !at.graph.all_edges().is_empty())
        .unwrap();
    for id in ["nobody", case.graph.name(case.graph.all_edges()[0].key)] {
        let walk = plain(Direction::Out, 1);
        let error = case.answer(|at| rows(&walk, at, &[id]).unwrap_err().kind());
        assert_eq!(error, ErrorKind::NotFound);
    }
}
