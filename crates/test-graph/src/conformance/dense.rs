//! The dense view that a source lends, or that is built over it.

use std::ops::ControlFlow;

use graph_model::predicate::{Condition, Predicate, Semantics};
use graph_model::source::{DenseView, EdgeSelection, dense_view};
use graph_model::{Direction, LabelFilter, Node};

use super::edges::{label_filters, list};
use super::scans::{holds, tests};
use super::subject::{Subject, sorted};

pub fn check(subject: &Subject<'_>) {
    for labels in &label_filters() {
        let open = || {
            dense_view(
                subject.source,
                EdgeSelection {
                    labels,
                    weight: Some("w"),
                },
            )
            .unwrap()
        };
        let mut whole = open();
        let nodes = whole.nodes().unwrap();
        assert_eq!(
            sorted(nodes.iter().map(|&node| whole.key(node).unwrap())),
            subject.vertices
        );
        lists(subject, &mut *whole, &nodes, labels);
        let (mut part, keys) = (open(), subject.vertices.iter().step_by(3).rev());
        let some = Vec::from_iter(keys.map(|&key| part.node(key).unwrap()));
        lists(subject, &mut *part, &some, labels);
        vertices(subject, &mut *part, &some);
    }
    for (key, test, oracle) in tests() {
        let condition = Condition {
            semantics: Semantics::Sql,
            ..Condition::new(key, test)
        };
        let predicate = Predicate::Any(vec![Predicate::All(vec![Predicate::Condition(
            condition.clone(),
        )])]);
        let mut view =
            dense_view(subject.source, EdgeSelection::unweighted(&LabelFilter::ANY)).unwrap();
        let nodes = view.nodes().unwrap();
        view.prefetch_matches(&nodes[5..], &predicate).unwrap();
        for node in nodes {
            let expected = holds(subject.record(view.key(node).unwrap()), &condition, oracle);
            assert_eq!(
                view.matches(node, &predicate).unwrap(),
                expected,
                "{condition:?}"
            );
        }
    }
}

fn lists(subject: &Subject<'_>, view: &mut dyn DenseView, nodes: &[Node], labels: &LabelFilter) {
    for direction in [Direction::Out, Direction::In, Direction::Both] {
        let mut edges = Vec::new();
        let outcome = view.expand(nodes, direction, &mut |position, list| {
            assert_eq!(list.node, nodes[position]);
            edges.extend(
                (0..list.ends.len()).map(|index| (position, list.side as usize, list.edge(index))),
            );
            ControlFlow::Continue(())
        });
        outcome.unwrap();
        assert!(edges.is_sorted_by_key(|&(position, side, _)| (position, side)));
        let (mut weights, mut found, mut expected) = (Vec::new(), Vec::new(), Vec::new());
        view.weights(
            &Vec::from_iter(edges.iter().map(|at| at.2)),
            "w",
            &mut weights,
        )
        .unwrap();
        for ((position, side, edge), weight) in edges.into_iter().zip(weights) {
            let ends = [edge.source, edge.target]
                .map(|end| subject.name(view.key(end).unwrap()).to_owned());
            let label = view.edge_label(edge).unwrap().as_str().to_owned();
            if let Some(own) = view
                .edge_ref(edge)
                .unwrap()
                .map(|edge| subject.record(edge.key))
            {
                assert_eq!(
                    (own.ends.as_ref(), own.props["w"].as_f64()),
                    (Some(&ends), Some(weight))
                );
            }
            found.push((position, side, Some(ends), label, Some(weight as i64)));
        }
        for (position, &node) in nodes.iter().enumerate() {
            for &side in direction.sides() {
                let edges = list(subject, view.key(node).unwrap(), side, labels).into_iter();
                expected.extend(edges.map(|edge| {
                    (
                        position,
                        side as usize,
                        edge.ends.clone(),
                        edge.labels[0].clone(),
                        edge.props["w"].as_i64(),
                    )
                }));
            }
        }
        assert_eq!(sorted(found), sorted(expected));
    }
}

fn vertices(subject: &Subject<'_>, view: &mut dyn DenseView, nodes: &[Node]) {
    let (wanted, mut labelled) = (LabelFilter::one_of(["A"]), Vec::new());
    for &node in nodes {
        let key = view.key(node).unwrap();
        assert_eq!(view.node(key).unwrap(), node);
        let labels = &subject.record(key).labels;
        assert_eq!(
            view.has_label(node, &wanted).unwrap(),
            labels.iter().any(|label| label == "A")
        );
        labelled.extend((*labels == ["A"]).then_some(node));
    }
    // Tables order their nodes by table first, so these are of one label.
    let order = view.id_order(&labelled).unwrap();
    assert_eq!(
        sorted(order.iter().copied()),
        Vec::from_iter(0..labelled.len() as u32)
    );
    assert!(
        order
            .iter()
            .map(|&at| view.id(labelled[at as usize]).unwrap())
            .is_sorted()
    );
}
