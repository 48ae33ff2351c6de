use std::collections::BTreeMap;

use graph_columnar::CachedSource;
use graph_model::source::Index;
use graph_model::{GraphSource, Label};
use graph_query::interrupt::InterruptCheck;
use graph_query::pending::PendingSource;
use graph_test_graph::conformance::check;
use graph_test_graph::{MemoryCache, MemoryGraph, Model, Record};
use graph_value::{Text, Unmetered, Value};

fn indexed(mut graph: MemoryGraph) -> MemoryGraph {
    graph.indexes.push(Index {
        name: "by_n".into(),
        label: "A".into(),
        keys: vec!["n".into()],
        unique: false,
    });
    graph
}

#[test]
fn a_graph_in_memory_conforms() {
    for seed in 0..3 {
        let model = Model::random(seed, false);
        assert!(check(&indexed(model.in_memory()), &model) > 0);
    }
}

#[test]
#[should_panic(expected = "assertion `left == right` failed")]
fn a_source_with_one_wrong_label_does_not_conform() {
    let mut model = Model::random(0, false);
    let graph = model.in_memory();
    model.0[50].labels.push("D".into());
    check(&graph, &model);
}

#[test]
fn the_cache_conforms_with_a_snapshot_and_without() {
    for seed in 0..2 {
        let model = Model::random(seed, false);
        let graph = indexed(model.in_memory());
        MemoryCache::new(&graph, None).with_source(&graph, |source| check(source, &model));
        check(&CachedSource::new(&graph, None), &model);
    }
}

fn values(record: &Record) -> BTreeMap<Text, Value> {
    let props = record.stored_props();
    let entries = Value::entries_from_json(props.object().iter(), &Unmetered);
    entries.unwrap().into_iter().collect()
}

#[test]
fn pending_writes_conform_with_batches_and_without() {
    for (seed, batch_rows) in [(0, None), (1, Some(7))] {
        let mut model = Model::random(seed, false);
        // To write a null is to remove the property.
        for record in &mut model.0 {
            record
                .props
                .as_object_mut()
                .unwrap()
                .retain(|_, value| !value.is_null());
        }
        let earlier = model.earlier();
        let mut graph = indexed(earlier.in_memory());
        graph.batch_rows = batch_rows;
        let interrupts = InterruptCheck::new(&graph);
        let source = PendingSource::new(&graph, &interrupts, 1 << 20);
        check(&source, &earlier);
        let (mut writes, mut keys) = (source.writes.borrow_mut(), BTreeMap::new());
        let stored = |record: &Record| graph.find(&record.name).unwrap();
        for record in earlier
            .0
            .iter()
            .filter(|record| model.get(&record.name).is_none())
        {
            writes.delete(stored(record).unwrap(), false);
        }
        for record in &model.0 {
            let labels = Vec::from_iter(record.labels.iter().map(|at| Label::from_stored(at)));
            let ends = record
                .ends
                .as_ref()
                .map(|[from, to]| (keys[from], keys[to]));
            let element =
                stored(record).unwrap_or_else(|| writes.create(ends, &labels, values(record)));
            keys.insert(&record.name, element.key());
            if earlier.get(&record.name).is_some_and(|old| old != record) {
                writes.edit(element, |pending| {
                    (pending.cleared, pending.set) = (true, values(record))
                });
                if ends.is_none() {
                    writes.relabel(element, labels);
                }
            }
        }
        drop(writes);
        assert!(check(&source, &model) > 0);
    }
}
