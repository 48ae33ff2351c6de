//! The lists of edges, in pages and in batches.

use graph_model::{EdgeRef, Key, LabelFilter, Side};

use super::subject::{Subject, drain, sorted};
use crate::model::Record;

pub fn label_filters() -> [LabelFilter; 4] {
    let listed: [&[&str]; 3] = [&["x"], &["y", "unused"], &[]];
    let [a, b, c] = listed.map(|labels| LabelFilter::one_of(labels.iter().copied()));
    [LabelFilter::ANY, a, b, c]
}

/// The model's edges on one side of a vertex.
pub fn list<'a>(
    subject: &Subject<'a>,
    vertex: Key,
    side: Side,
    labels: &LabelFilter,
) -> Vec<&'a Record> {
    let is_at = |ends: &[String; 2]| ends[side as usize] == subject.name(vertex);
    let edges = subject
        .model
        .edges()
        .filter(|edge| labels.accepts(&edge.labels[0]));
    edges
        .filter(|edge| edge.ends.as_ref().is_some_and(is_at))
        .collect()
}

pub fn check(subject: &Subject<'_>) {
    let source = subject.source;
    assert_eq!(
        sorted(drain(source.scan_edges(Some(1)))),
        sorted(drain(source.scan_edges(None)))
    );
    for (labels, size) in label_filters().iter().zip([1, 2, 5, 100]) {
        for side in [Side::Out, Side::In] {
            let (vertices, mut all) = (
                Vec::from_iter(subject.vertices.iter().copied().step_by(size.min(3))),
                Vec::new(),
            );
            for &vertex in &vertices {
                let edges = pages(subject, (vertex, side, labels), size);
                assert!(edges.is_sorted_by(|a, b| a.key < b.key));
                let expected = list(subject, vertex, side, labels)
                    .into_iter()
                    .map(|edge| &*edge.name);
                assert_eq!(
                    sorted(edges.iter().map(|edge| subject.name(edge.key))),
                    sorted(expected)
                );
                all.extend(edges);
            }
            let mut expanded = Vec::new();
            source
                .expand(&vertices, side, labels, &mut |edge| expanded.push(edge))
                .unwrap();
            assert_eq!(expanded, all);
        }
    }
}

fn pages(
    subject: &Subject<'_>,
    (vertex, side, labels): (Key, Side, &LabelFilter),
    size: usize,
) -> Vec<EdgeRef> {
    let mut edges: Vec<EdgeRef> = Vec::new();
    loop {
        let after = edges.last().map_or(Key::START, |edge| edge.key);
        let page = subject
            .source
            .incident(vertex, side, labels, after, size)
            .unwrap();
        assert!(page.len() <= size);
        edges.extend(&page);
        if page.len() < size {
            return edges;
        }
    }
}
