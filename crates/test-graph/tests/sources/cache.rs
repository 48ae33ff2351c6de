//! The columnar cache under random changes, against the model.

use graph_columnar::{CachedSource, Layout};
use graph_model::source::Connection;
use graph_model::{
    Checkpoint, Direction, ElementRef, ElementType, ErrorKind, GraphSource, Key, Label,
    LabelFilter, Side,
};
use graph_test_graph::conformance::check;
use graph_test_graph::{CacheFiles, MemoryCache, MemoryGraph, Model, Record};
use rand::prelude::*;
use serde_json::{Value, json};

/// A model whose records keep their keys as it changes.
#[derive(Clone)]
struct History {
    model: Model,
    keys: Vec<i64>,
    edge_labels: usize,
}

fn mixed_value(rng: &mut StdRng) -> Value {
    let tag = |name: &str, value: &str| json!({"@type": name, "@value": value});
    let number = |text: &str| serde_json::from_str::<Value>(text).unwrap();
    match rng.random_range(0..12) {
        0 => rng.random_range(-3..4).into(),
        1 => (f64::from(rng.random_range(-6..7)) / 2.0).into(),
        2 => number(
            [
                "1.50",
                "1.0",
                "1.00",
                "0.1",
                "1000000000000000000000000000000",
                &"9".repeat(5000),
            ]
            .choose(rng)
            .unwrap(),
        ),
        3 => tag("g:Double", ["NaN", "-0.0", "Infinity"].choose(rng).unwrap()),
        4 => tag(
            "gx:LocalDate",
            ["2020-01-02", "1999-12-31"].choose(rng).unwrap(),
        ),
        5 => json!(["", "a", "long prefix 1", "long prefix 0", "é"].choose(rng)),
        6 => "long".repeat(2000).into(),
        7 => json!([rng.random_range(0..2), "a"]),
        8 => json!({"k": rng.random_range(0..2)}),
        9 => rng.random::<bool>().into(),
        10 => json!([i64::MIN, i64::MAX].choose(rng)),
        _ => Value::Null,
    }
}

impl History {
    fn new(seed: u64, edge_labels: usize, rng: &mut StdRng) -> Self {
        let mut model = Model::random(seed, false);
        for record in &mut model.0 {
            record.props["mixed"] = mixed_value(rng);
            let stem = "abcdefghijklmnopq"[..rng.random_range(0..17)].to_owned();
            record.props["text"] = (stem + ["", "a", "z"].choose(rng).unwrap()).into();
            record.props["float"] = (f64::from(rng.random_range(-90..90)) / 8.0).into();
            if record.ends.is_some() && edge_labels > 2 && rng.random() {
                record.labels = vec![format!("l{}", rng.random_range(2..edge_labels))];
            }
        }
        let last = model.vertices().count() - 1;
        for position in [0, last] {
            model.0[position].props["rare"] = json!(0.25 * position as f64 + 0.1);
        }
        let keys = (0..model.0.len() as i64).map(|at| 1 + at * at).collect();
        Self {
            model,
            keys,
            edge_labels,
        }
    }

    fn graph(&self) -> MemoryGraph {
        let records = || self.model.0.iter().zip(&self.keys);
        let key = |name: &String| Key(*records().find(|(at, _)| at.name == *name).unwrap().1);
        let mut graph = MemoryGraph::default();
        for (record, &own) in records() {
            let element = match &record.ends {
                None => ElementRef::Vertex(Key(own)),
                Some([from, to]) => ElementRef::Edge(Side::Out.edge(Key(own), key(from), key(to))),
            };
            graph.put(element, &record.name, &record.labels, record.stored_props());
        }
        graph
    }

    fn add(&mut self, labels: Vec<String>, ends: Option<[String; 2]>, rng: &mut StdRng) {
        let key = rng.random_range(1 << 20..1_i64 << 40) * [1, 1 << 10].choose(rng).unwrap();
        let name = format!("new{key}");
        let props = json!({"name": name, "w": 1, "mixed": mixed_value(rng)});
        let position = ends.as_ref().map_or(0, |_| self.keys.len());
        let record = Record {
            name,
            labels,
            ends,
            props,
        };
        self.model.0.insert(position, record);
        self.keys.insert(position, key);
    }

    fn change(&mut self, rng: &mut StdRng) {
        let vertex_labels = |rng: &mut StdRng| {
            let labels = ["A", "B", "D"].into_iter().filter(|_| rng.random());
            Vec::from_iter(labels.map(str::to_owned))
        };
        let vertices = Vec::from_iter(self.model.vertices().map(|at| at.name.clone()));
        let any = rng.random_range(0..self.keys.len());
        let record = &mut self.model.0[any];
        match rng.random_range(0..10) {
            0 => self.add(vertex_labels(rng), None, rng),
            1 if record.ends.is_none() => record.labels = vertex_labels(rng),
            1 | 2 => record.props["mixed"] = mixed_value(rng),
            3 if !["v0", "v1"].contains(&&*record.name) => {
                let name = record.name.clone();
                let stays = |at: &Record| {
                    at.name != name && !at.ends.iter().flatten().any(|end| *end == name)
                };
                let mut records = self.model.0.iter();
                self.keys.retain(|_| stays(records.next().unwrap()));
                self.model.0.retain(stays);
            }
            _ => {
                // The hub gains enough edges for several levels of its patch.
                let mut end = |share| match rng.random_bool(share) {
                    true => "v0".to_owned(),
                    false => vertices.choose(rng).unwrap().clone(),
                };
                let ends = [end(0.7), end(0.2)];
                let label = match rng.random_range(0..self.edge_labels + 1) {
                    0 => "x".to_owned(),
                    1 => "y".to_owned(),
                    number => format!("l{number}"),
                };
                self.add(vec![label], Some(ends), rng);
            }
        }
    }

    /// Makes some changes, and lets the cache catch up.
    fn advance(
        &mut self,
        cache: &mut MemoryCache,
        changes: usize,
        rng: &mut StdRng,
    ) -> MemoryGraph {
        (0..changes).for_each(|_| self.change(rng));
        let graph = self.graph();
        cache.catch_up(&graph);
        graph
    }

    fn check(&self, cache: &MemoryCache, graph: &MemoryGraph) {
        cache.with_source(graph, |source| {
            assert!(source.lend_columnar_view().unwrap().is_some());
            check(source, &self.model);
        });
    }
}

#[test]
fn the_cache_conforms_amid_changes_rollbacks_late_columns_and_merges() {
    for (seed, edge_labels) in [(0, 2), (1, 5), (2, 40)] {
        let rng = &mut StdRng::seed_from_u64(seed);
        let mut history = History::new(seed, edge_labels, rng);
        let first = (history.clone(), history.graph());
        let mut cache = MemoryCache::new(&first.1, Some(&["n", "w", "rare", "text", "float"]));
        let start = cache.overlay.savepoint();
        history.check(&cache, &first.1);

        let graph = history.advance(&mut cache, 200, rng);
        history.check(&cache, &graph);
        let (savepoint, mut undone) = (cache.overlay.savepoint(), history.clone());
        let later = undone.advance(&mut cache, 400, rng);
        cache.add_columns(&later, &["mixed", "s"]);
        undone.check(&cache, &later);
        cache.roll_back(savepoint, &graph);
        let graph = history.advance(&mut cache, 100, rng);
        history.check(&cache, &graph);

        let merged = MemoryCache::open(&graph, cache.merged(&graph)).unwrap();
        assert_eq!(merged.columns.len(), 14);
        history.check(&merged, &graph);

        // The late columns serve the snapshot's own version too.
        cache.roll_back(start, &first.1);
        first.0.check(&cache, &first.1);
    }
}

#[test]
fn a_snapshot_without_sorted_lists_conforms_and_lends_no_columnar_view() {
    let rng = &mut StdRng::seed_from_u64(3);
    let mut history = History::new(3, 5, rng);
    let graph = history.graph();
    let files = CacheFiles::new(&graph, None, Layout::KeyOrder);
    let mut cache = MemoryCache::open(&graph, files).unwrap();
    let graph = history.advance(&mut cache, 100, rng);
    cache.with_source(&graph, |source| {
        assert!(source.lend_columnar_view().unwrap().is_none());
        check(source, &history.model);
    });
}

#[test]
fn a_column_gives_each_value_as_its_row_spells_it() {
    let graph = History::new(4, 2, &mut StdRng::seed_from_u64(4)).graph();
    let elements = Vec::from_iter(graph.elements.values().map(|(at, _)| *at));
    let read = |source: &dyn GraphSource| {
        let mut values = Vec::new();
        let visit = &mut |position, value: Option<graph_jsonb::Json<'_>>| {
            values.push((position, value.map(|at| at.to_value().to_string())));
        };
        source.fetch_column(&elements, "mixed", visit).unwrap();
        values
    };
    MemoryCache::new(&graph, None).with_source(&graph, |source| {
        let cached = read(source);
        assert!(graph.fetches.get() < elements.len() / 5);
        assert_eq!(cached, read(&graph));
    });
}

#[test]
fn the_summary_has_the_exact_counts() {
    let history = History::new(5, 5, &mut StdRng::seed_from_u64(5));
    let (model, graph) = (&history.model, history.graph());
    let summary = MemoryCache::new(&graph, None).with_source(&graph, |source| {
        for label in [None, Some("A"), Some("x"), Some("unused")] {
            let counts = |source: &dyn GraphSource| {
                let at = source.statistics();
                (
                    at.vertex_count(label).unwrap(),
                    at.mean_degree(label).unwrap(),
                )
            };
            assert_eq!(counts(source), counts(&graph));
        }
        source.statistics().summary().unwrap().unwrap()
    });
    let has_set = |name: &String, set: u32| {
        let labels = summary.label_sets[set as usize].0.iter().map(Label::as_str);
        labels.eq(&model.get(name).unwrap().labels)
    };
    for (set, (_, count)) in (0..).zip(&summary.label_sets) {
        let vertices = model.vertices().filter(|at| has_set(&at.name, set));
        assert_eq!(vertices.count() as u64, *count);
    }
    let total: u64 = summary.connections.iter().map(|at| at.edges).sum();
    assert_eq!(total, model.edges().count() as u64);
    for &connection in &summary.connections {
        let label = summary.edge_labels[connection.label as usize].as_str();
        let edges = model.edges().filter(|edge| edge.labels[0] == label);
        let ends = edges.flat_map(|edge| &edge.ends);
        let ends = ends.filter(|ends| (0..2).all(|at| has_set(&ends[at], connection.ends[at])));
        let ends = Vec::from_iter(ends);
        let pairs = |side: usize| {
            let sharing = |a: &&[String; 2]| ends.iter().filter(|b| a[side] == b[side]).count();
            ends.iter().map(sharing).sum::<usize>() as f64
        };
        let expected = Connection {
            edges: ends.len() as u64,
            squared_degrees: [0, 1].map(pairs),
            ..connection
        };
        assert_eq!(connection, expected);
    }
}

fn gather_all(source: &dyn GraphSource, key: &str) -> graph_model::Result<String> {
    let missing = || ErrorKind::DataCorrupted.error("no view");
    let view = source.lend_columnar_view()?.ok_or_else(missing)?;
    let accepted = vec![true; view.label_sets().len()];
    let nodes = Vec::from_iter(view.nodes(&accepted)?.into_iter().flatten());
    let column = view.column(ElementType::Vertex, key)?;
    let (mut codes, mut exceptions, mut runs) = (Vec::new(), Vec::new(), Vec::new());
    column.gather(&nodes, &mut codes, &mut exceptions)?;
    let value = |code: u32| match code.checked_sub(column.dictionary_len()) {
        None => column.value(code),
        Some(at) => Ok(exceptions.get(at as usize).cloned().unwrap_or_default()),
    };
    let values = codes.into_iter().map(value);
    let values = values.collect::<graph_model::Result<Vec<_>>>()?;
    let adjacency = view.adjacency(&LabelFilter::ANY, Direction::Both, &accepted)?;
    adjacency.runs(&nodes, &mut runs)?;
    Ok(format!("{values:?} {runs:?}"))
}

#[test]
fn a_dirty_row_is_read_once_for_each_change() {
    let rng = &mut StdRng::seed_from_u64(6);
    let mut history = History::new(6, 2, rng);
    let mut cache = MemoryCache::new(&history.graph(), None);
    let mut rows_read_after = |positions: &[usize]| {
        for &position in positions {
            history.model.0[position].props["n"] = rng.random::<u32>().into();
        }
        let graph = history.advance(&mut cache, 0, rng);
        cache.with_source(&graph, |source| {
            gather_all(source, "n").unwrap();
            source.scan_cost().rows[0]
        })
    };
    // Once for the labels and once for the props.
    let reads = [&[][..], &[1, 2, 3], &[], &[2]].map(&mut rows_read_after);
    assert_eq!(reads, [0, 6, 0, 2]);
}

#[test]
fn a_flipped_bit_fails_the_view_or_changes_no_answer() {
    let graph = History::new(7, 5, &mut StdRng::seed_from_u64(7)).graph();
    let files = || CacheFiles::new(&graph, Some(&["n"]), Layout::SortedLists);
    let (sound, mut noticed) = (files(), [0; 2]);
    let answer = |cache: &MemoryCache| cache.with_source(&graph, |source| gather_all(source, "n"));
    let expected = answer(&MemoryCache::open(&graph, files()).unwrap()).unwrap();
    let vertex_column = (0..2).max_by_key(|&at| sound.columns[at].len()).unwrap();
    for (file, stride) in [(0, 61), (1, 5)] {
        let length = [&sound.snapshot, &sound.columns[vertex_column]][file].len();
        for at in (0..length).step_by(stride) {
            let (mut snapshot, mut columns) = (sound.snapshot.clone(), sound.columns.clone());
            [&mut snapshot, &mut columns[vertex_column]][file][at] ^= 1 << (at % 8);
            let Some(cache) = MemoryCache::open(&graph, CacheFiles { snapshot, columns }) else {
                continue;
            };
            match answer(&cache) {
                Ok(found) => assert_eq!(found, expected),
                Err(_) => {
                    let is_column = cache.columns.iter().any(|at| at.is_damaged());
                    assert_eq!(
                        [cache.snapshot.is_damaged(), is_column],
                        [file == 0, file == 1]
                    );
                    noticed[file] += 1;
                }
            }
        }
    }
    assert!(noticed[0] > 50 && noticed[1] > 50, "{noticed:?}");
}

#[test]
fn a_thousand_edge_labels_cost_no_thousand_offset_arrays() {
    let mut graph = MemoryGraph::default();
    let vertex = |at: i64| Key(1 + at % 5000);
    for at in 0..5000 {
        graph.put(
            ElementRef::Vertex(vertex(at)),
            &format!("v{at}"),
            &["A"],
            Default::default(),
        );
    }
    for at in 0..5000 {
        let edge = Side::Out.edge(Key(10_000 + at), vertex(at), vertex(at * 7));
        let label = format!("l{}", at % 1000);
        graph.put(
            ElementRef::Edge(edge),
            &format!("e{at}"),
            &[label],
            Default::default(),
        );
    }
    let bytes = CacheFiles::new(&graph, None, Layout::SortedLists)
        .snapshot
        .len();
    assert!(bytes < 5000 * 150, "{bytes}");
}

#[test]
fn a_watcher_that_fails_stops_every_later_checkpoint() {
    let graph = Model::random(0, false).in_memory();
    let watcher = |_: &_| Err(ErrorKind::LimitExceeded.error("stopped"));
    let source = CachedSource::new(&graph, None).restartable(&watcher);
    source.checkpoint().unwrap();
    for _ in 0..2000 {
        source.props(ElementRef::Vertex(Key(1))).unwrap();
    }
    assert!(source.checkpoint().is_err() && source.checkpoint().is_err());
}
