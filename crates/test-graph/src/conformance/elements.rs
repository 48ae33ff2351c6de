//! Single and batched reads of an element's id, labels and props.

use std::ops::ControlFlow;

use graph_model::source::FieldSet;
use graph_model::{ElementRef, Label, Shape};
use serde_json::Value;

use super::subject::{Subject, sorted};

fn assert_labels(subject: &Subject<'_>, element: ElementRef, labels: &[Label]) {
    let expected = subject
        .record(element.key())
        .labels
        .iter()
        .map(String::as_str);
    assert_eq!(sorted(labels.iter().map(Label::as_str)), sorted(expected));
}

pub fn check(subject: &Subject<'_>) {
    single_reads(subject);
    let vertices = Vec::from_iter(subject.vertices.iter().copied().map(ElementRef::Vertex));
    for step in [1, 2, 40] {
        for all in [&vertices, &subject.elements] {
            batched_reads(subject, &Vec::from_iter(all.iter().copied().step_by(step)));
            batched_reads(
                subject,
                &Vec::from_iter(all.iter().copied().step_by(step).rev()),
            );
        }
        let (keys, mut ids) = (
            Vec::from_iter(subject.vertices.iter().copied().step_by(step)),
            Vec::new(),
        );
        subject
            .source
            .fetch_ids(&keys, &mut |id| ids.push(id.to_owned()))
            .unwrap();
        let id = |key| {
            subject
                .source
                .id(ElementRef::Vertex(key))
                .unwrap()
                .as_str()
                .to_owned()
        };
        assert_eq!(ids, Vec::from_iter(keys.into_iter().map(id)));
    }
}

fn single_reads(subject: &Subject<'_>) {
    let source = subject.source;
    assert_eq!(source.find("nobody").unwrap(), None);
    if subject.model.get("gone").is_none() {
        assert_eq!(source.find("gone").unwrap(), None);
    }
    for &at in &subject.elements {
        let (record, id) = (subject.record(at.key()), source.id(at).unwrap());
        assert_eq!(source.find(id.as_str()).unwrap(), Some(at));
        assert_labels(subject, at, &source.labels(at).unwrap());
        assert_eq!(
            Value::from(source.props(at).unwrap().to_map()),
            record.props
        );
        let whole = source.element(at).unwrap();
        assert_eq!((whole.id, whole.props), (id, source.props(at).unwrap()));
        assert_labels(subject, at, whole.shape.labels());
        match (at, whole.shape, &record.ends) {
            (ElementRef::Vertex(_), Shape::Vertex { .. }, None) => {}
            (ElementRef::Edge(edge), Shape::Edge { from_id, to_id, .. }, Some(ends)) => {
                let keys = [edge.source, edge.target];
                assert_eq!(*ends, keys.map(|key| subject.name(key)));
                assert_eq!(
                    [from_id, to_id],
                    keys.map(|key| source.id(ElementRef::Vertex(key)).unwrap())
                );
            }
            other => panic!("{} has the wrong type: {other:?}", record.name),
        }
    }
}

fn batched_reads(subject: &Subject<'_>, elements: &[ElementRef]) {
    let source = subject.source;
    for (labels, props, most) in [(true, true, usize::MAX), (true, false, 3), (false, true, 1)] {
        let mut count = 0;
        let outcome = source.fetch(elements, FieldSet { labels, props }, &mut |fetched| {
            let (at, record) = (elements[count], subject.record(fetched.key));
            assert_eq!((fetched.key, fetched.labels.is_some()), (at.key(), labels));
            fetched
                .labels
                .inspect(|labels| assert_labels(subject, at, labels));
            let found = fetched.props.map(|props| Value::from(props.to_map()));
            assert_eq!(found.as_ref(), props.then_some(&record.props));
            count += 1;
            if count < most {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        outcome.unwrap();
        assert_eq!(count, most.min(elements.len()));
    }
    let mut column = Vec::new();
    let outcome = source.fetch_column(elements, "n", &mut |position, value| {
        column.push((position, value.map(|value| value.to_value())));
    });
    outcome.unwrap();
    let expected = elements
        .iter()
        .map(|at| subject.record(at.key()).props.get("n").cloned());
    assert_eq!(column, Vec::from_iter(expected.enumerate()));
    assert_eq!(
        source.hydrate(elements, true).unwrap().len(),
        elements.len()
    );
}
