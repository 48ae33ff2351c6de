//! The columnar view, if the source lends one: its numbers, label sets, runs and columns.

use std::collections::BTreeSet;

use graph_model::source::{ColumnarView, NULL, PropertyColumn};
use graph_model::{Direction, ElementRef, ElementType, Label, LabelFilter, Node, Side};
use graph_value::{Unmetered, Value};

use super::subject::{Subject, sorted};

pub fn check(subject: &Subject<'_>) {
    let Some(view) = subject.source.lend_columnar_view().unwrap() else {
        return;
    };
    let view = &*view;
    let nodes = Vec::from_iter(subject.vertices.iter().map(|&key| view.node(key).unwrap()));
    let mut sets = Vec::new();
    view.label_sets_of(&nodes, &mut sets).unwrap();
    assert_eq!(sets.len(), nodes.len());
    for ((&key, &node), &set) in subject.vertices.iter().zip(&nodes).zip(&sets) {
        assert_eq!(view.key(node).unwrap(), key);
        let labels = view.label_sets()[set as usize].iter().map(Label::as_str);
        let expected = subject.record(key).labels.iter().map(String::as_str);
        assert_eq!(sorted(labels), sorted(expected));
    }
    let all_sets = || view.label_sets().iter().enumerate();
    let tests: [fn(usize, &[Label]) -> bool; 5] = [
        |_, _| true,
        |_, _| false,
        |_, labels| labels.iter().any(|label| label.as_str() == "A"),
        |_, labels| labels.iter().any(|label| label.as_str() == "B"),
        |position, _| position % 2 == 1,
    ];
    for test in tests {
        let accepted = Vec::from_iter(all_sets().map(|(at, labels)| test(at, labels)));
        let passing = nodes
            .iter()
            .zip(&sets)
            .filter(|(_, set)| accepted[**set as usize]);
        let passing = sorted(passing.map(|(node, _)| *node));
        let listed = view.nodes(&accepted).unwrap().into_iter().flatten();
        assert_eq!(sorted(listed), passing);
        check_adjacency(subject, view, &nodes, (&accepted, &passing));
    }
    for edge in subject
        .model
        .edges()
        .filter(|at| matches!(&at.ends, Some([a, b]) if a == b))
    {
        let own = LabelFilter::only(Some(&edge.labels[0]));
        assert!(
            [own, LabelFilter::ANY]
                .iter()
                .all(|at| view.may_have_loops(at).unwrap())
        );
    }
    let props = subject
        .model
        .0
        .iter()
        .map(|at| at.props.as_object().unwrap());
    let keys = BTreeSet::from_iter(props.flat_map(|props| props.keys().map(String::as_str)));
    for key in keys.into_iter().chain(["absent"]) {
        check_column(subject, view, ElementType::Vertex, key);
        check_column(subject, view, ElementType::Edge, key);
    }
}

fn check_adjacency(
    subject: &Subject<'_>,
    view: &dyn ColumnarView,
    nodes: &[Node],
    (accepted, passing): (&[bool], &[Node]),
) {
    let all_labels = BTreeSet::from_iter(subject.model.edges().map(|edge| &*edge.labels[0]));
    let filters = [
        LabelFilter::ANY,
        LabelFilter::one_of(["x"]),
        LabelFilter::one_of(["x", "y", "unused"]),
        LabelFilter::one_of(["unused"]),
        LabelFilter::one_of(all_labels.into_iter().skip(1)),
    ];
    let edges = subject
        .elements
        .iter()
        .filter_map(|element| match *element {
            ElementRef::Vertex(_) => None,
            ElementRef::Edge(edge) => {
                let number = view.edge(edge).unwrap();
                assert_eq!(view.edge_ref(number).unwrap(), edge);
                let [source, target] =
                    [edge.source, edge.target].map(|end| view.node(end).unwrap());
                Some((number, source, target, &subject.record(edge.key).labels[0]))
            }
        });
    let edges = Vec::from_iter(edges);
    for labels in &filters {
        for direction in [Direction::Out, Direction::In, Direction::Both] {
            let mut expected = BTreeSet::new();
            for &(edge, source, target, _) in edges.iter().filter(|at| labels.accepts(at.3)) {
                let ends = direction
                    .sides()
                    .iter()
                    .map(|side: &Side| side.orient(source, target));
                let ends = ends.filter(|(_, far)| passing.binary_search(far).is_ok());
                expected.extend(ends.map(|(near, far)| (near, far, edge)));
            }
            let adjacency = view.adjacency(labels, direction, accepted).unwrap();
            let (mut found, mut rest) = (Vec::new(), nodes);
            while !rest.is_empty() {
                let mut runs = Vec::new();
                let taken = adjacency.runs(rest, &mut runs).unwrap();
                assert!(taken > 0 && runs.is_sorted_by_key(|run| run.row));
                for run in runs {
                    assert!(!run.ends.is_empty() && run.ends.is_sorted());
                    let near = rest[..taken][run.row as usize];
                    found.extend((0..run.ends.len()).map(|at| (near, run.ends[at], run.edge(at))));
                }
                rest = &rest[taken..];
            }
            let context = format!("{labels:?} {direction:?} {accepted:?}");
            assert_eq!(sorted(found), sorted(expected.iter().copied()), "{context}");
            let mut degrees = vec![7];
            adjacency.degrees(nodes, &mut degrees).unwrap();
            let degree = |&node: &Node| expected.range((node, 0, 0)..(node + 1, 0, 0)).count();
            let expected = Vec::from_iter(nodes.iter().map(|node| degree(node) as u32));
            assert_eq!(degrees[1..], expected, "{context}");
        }
    }
}

fn check_column(subject: &Subject<'_>, view: &dyn ColumnarView, of: ElementType, key: &str) {
    let column = view.column(of, key).unwrap();
    let dictionary = check_dictionary(&*column);
    let elements = subject.elements.iter().filter(|at| at.element_type() == of);
    let (mut numbers, mut expected) = (vec![NULL], vec![Value::Null]);
    for element in elements.clone().rev().chain(elements.take(3)) {
        numbers.push(match *element {
            ElementRef::Vertex(vertex) => view.node(vertex).unwrap(),
            ElementRef::Edge(edge) => view.edge(edge).unwrap(),
        });
        let props = subject.record(element.key()).stored_props();
        let value = props.get(key).map(|at| Value::from_json(at, &Unmetered));
        expected.push(value.map_or(Value::Null, Result::unwrap));
    }
    // The second time, the rows of dirty elements are known.
    for _ in 0..2 {
        let (mut codes, mut exceptions) = (vec![NULL], vec![Value::Bool(true)]);
        column
            .gather(&numbers, &mut codes, &mut exceptions)
            .unwrap();
        assert_eq!(codes.len(), 1 + numbers.len());
        for (&code, expected) in codes[1..].iter().zip(&expected) {
            let mut values = dictionary.iter().chain(&exceptions);
            let found = values.nth(code as usize).unwrap_or(&Value::Null);
            assert_eq!(format!("{found:?}"), format!("{expected:?}"), "{key}");
            assert_eq!(code == NULL, matches!(expected, Value::Null));
            if code as usize >= dictionary.len() {
                assert_eq!(column.integers(&[code]).unwrap(), None);
                assert_eq!(column.floats(&[code]).unwrap(), None);
            }
        }
    }
}

fn check_dictionary(column: &dyn PropertyColumn) -> Vec<Value> {
    let values = Vec::from_iter((0..column.dictionary_len()).map(|at| column.value(at).unwrap()));
    assert!(values.is_sorted());
    let is_strict = values.is_sorted_by(|a, b| a < b);
    assert_eq!(column.is_strictly_ordered(), is_strict);
    for (code, value) in (0..).zip(&values) {
        let (mut text, mut integer, mut float) = (None, None, None);
        match value {
            Value::String(own) => text = Some(own.as_bytes()),
            Value::Integer(own) => integer = Some(vec![*own]),
            Value::Float(own) => float = Some(own.to_bits()),
            _ => {}
        }
        let is_text = column.text_codes().contains(&code);
        assert_eq!(is_text.then(|| column.text(code).unwrap()), text);
        assert_eq!(column.integers(&[code]).unwrap(), integer);
        let floats = column.floats(&[code]).unwrap();
        assert_eq!(floats.map(|floats| floats[0].to_bits()), float);
    }
    values
}
