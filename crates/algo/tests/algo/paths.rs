use graph_algo::paths::{Step, dijkstra, shortest_path};
use graph_model::source::DenseView;
use graph_model::{Direction, Key, LabelFilter};
use rand::prelude::*;
use serde_json::{Value, json};

use crate::memory::Memory;
use crate::naive::{self, Arc};
use crate::random::cases;

type Hop = (Key, Option<Key>);

fn keys(view: &dyn DenseView, step: Step) -> Hop {
    let edge = step
        .edge
        .map(|edge| view.edge_ref(edge).unwrap().unwrap().key);
    (view.key(step.node).unwrap(), edge)
}

/// The arcs of a simple path between two vertices.
fn follow<'a>(arcs: &'a [Arc], path: &[Hop], ends: (Key, Key)) -> Vec<&'a Arc> {
    assert_eq!((path[0], path[path.len() - 1].0), ((ends.0, None), ends.1));
    let distinct: std::collections::HashSet<Key> = path.iter().map(|hop| hop.0).collect();
    assert_eq!(distinct.len(), path.len());
    let arc = |pair: &[Hop]| {
        let wanted = (pair[0].0, pair[1]);
        arcs.iter()
            .find(|arc| (arc.from, (arc.to, Some(arc.edge))) == wanted)
    };
    path.windows(2).map(|pair| arc(pair).unwrap()).collect()
}

#[test]
fn the_shortest_path_is_real_and_as_short_as_any() {
    for mut case in cases(1000) {
        let (from, to, limit) = (case.vertex(), case.vertex(), case.rng.random_range(0..7));
        let ids = (case.graph.name(from), case.graph.name(to));
        let path: Vec<Hop> = case.answer(|view| {
            let ends = view.find_ends(ids).unwrap();
            let steps = shortest_path(view, ends, case.direction, limit).unwrap();
            steps.into_iter().map(|at| keys(view, at)).collect()
        });
        let arcs = naive::arcs(&case.graph, &case.edge_labels, case.direction);
        match naive::hops(&arcs, from).get(&to) {
            Some(&hops) if hops <= f64::from(limit) => {
                assert_eq!(follow(&arcs, &path, (from, to)).len(), hops as usize);
            }
            _ => assert_eq!(path, []),
        }
    }
}

#[test]
fn the_weighted_path_is_real_and_as_cheap_as_any() {
    for mut case in cases(1500) {
        let (from, to) = (case.vertex(), case.vertex());
        let ids = (case.graph.name(from), case.graph.name(to));
        let (path, costs): (Vec<Hop>, Vec<f64>) = case.answer(|view| {
            let ends = view.find_ends(ids).unwrap();
            let steps = dijkstra(view, ends, case.direction, "w").unwrap();
            let steps = steps.into_iter();
            steps.map(|at| (keys(view, at.step), at.cost)).unzip()
        });
        let arcs = naive::arcs(&case.graph, &case.edge_labels, case.direction);
        let least = naive::distances(&arcs, from, |arc| arc.weight);
        assert_eq!(costs.last(), least.get(&to));
        if !path.is_empty() {
            for (arc, pair) in follow(&arcs, &path, (from, to))
                .iter()
                .zip(costs.windows(2))
            {
                assert_eq!(pair[0] + arc.weight, pair[1]);
            }
        }
    }
}

#[test]
fn an_unfit_weight_is_an_error_that_names_the_edge() {
    let rows = [
        ("{}", "weight \"w\" of edge \"e5\" is missing"),
        (r#"{"w": -0.5}"#, "edge \"e5\" is negative"),
        (r#"{"w": "3"}"#, "edge \"e5\" is a string"),
        (r#"{"w": null}"#, "edge \"e5\" is null"),
        (r#"{"w": 1e400}"#, "edge \"e5\" is too large"),
        (r#"{"w": 1e308}"#, "the cost of the path is too large"),
    ];
    for (props, expected) in rows {
        let mut graph = Memory::default();
        let [a, b, c] = [(1, "a"), (2, "b"), (3, "c")]
            .map(|(key, id)| graph.add_vertex(key, id, &["v"], json!({})));
        graph.add_edge(4, (a, b), "to", json!({"w": 1e308}));
        graph.add_edge(5, (b, c), "to", props.parse::<Value>().unwrap());
        let job = |view: &mut dyn DenseView| {
            let ends = view.find_ends(("a", "c")).unwrap();
            let path = dijkstra(view, ends, Direction::Out, "w");
            path.unwrap_err().to_string()
        };
        let cache = &graph.image(&["w"]);
        let error = graph.cached(cache, &LabelFilter::ANY, job);
        assert!(error.contains(expected), "{error}");
        assert_eq!(graph.scanned(&LabelFilter::ANY, job), error);
    }
}
