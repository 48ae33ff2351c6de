//! The public sample files, against the counts and facts that their authors give.

use std::path::{Path, PathBuf};

use graph_formats::{Format, ImportOptions, Input, MemoryGraph, import};
use serde_json::{Value, json};

use crate::imported::{assert_invalid, read};

fn data_folder() -> Option<PathBuf> {
    graph_test_data::find(".")
}

fn load(folder: &Path, names: &[&str]) -> MemoryGraph {
    let paths: Vec<_> = names.iter().map(|name| folder.join(name)).collect();
    let inputs: Vec<_> = paths.iter().map(|path| path as &dyn Input).collect();
    let mut graph = MemoryGraph::default();
    import(
        &inputs,
        &ImportOptions::new(None, &Value::Null).unwrap(),
        &mut graph,
    )
    .unwrap();
    graph
}

/// The elements in an order of their own.
fn canonical(graph: &MemoryGraph) -> Vec<String> {
    let (vertices, edges) = graph.elements();
    let vertices = vertices.iter().map(|v| json!([v.id, v.labels, v.props]));
    let edges = edges
        .iter()
        .map(|e| json!([e.id, e.label, e.from, e.to, e.props]));
    let mut all: Vec<_> = vertices.chain(edges).map(|e| e.to_string()).collect();
    all.sort();
    all
}

#[test]
fn every_graphml_and_csv_sample_has_its_known_counts() {
    let Some(data) = data_folder() else { return };
    let samples: [(&[&str], _); 10] = [
        (
            &["air-routes/edges.csv", "air-routes/nodes.csv"],
            (3749, 57_645),
        ),
        (
            &["wordnet/vertices.csv.gz", "wordnet/edges.csv.gz"],
            (117_791, 378_203),
        ),
        (&["air-routes/small.graphml"], (47, 1390)),
        (&["tinkerpop/graphml/grateful-dead.xml"], (808, 8049)),
        (&["tinkerpop/graphml/tinkerpop-modern.xml"], (6, 6)),
        (&["tinkerpop/graphml/tinkerpop-classic.xml"], (6, 6)),
        (
            &["tinkerpop/graphml/tinkerpop-classic-normalized.xml"],
            (6, 6),
        ),
        (&["tinkerpop/graphml/tinkerpop-no-edge-labels.xml"], (2, 1)),
        (&["tinkerpop/graphml/graph-no-edge-ids.xml"], (2, 1)),
        (&["tinkerpop/graphml/graph-types.xml"], (1, 0)),
    ];
    for (names, counts) in samples {
        let graph = load(&data, names);
        let (vertices, edges) = graph.elements();
        assert_eq!((vertices.len(), edges.len()), counts, "{names:?}");
    }
}

#[test]
fn air_routes_has_its_known_routes_from_frankfurt() {
    let Some(data) = data_folder() else { return };
    let graph = load(&data, &["air-routes/nodes.csv", "air-routes/edges.csv"]);
    let routes = graph
        .elements()
        .1
        .iter()
        .filter(|e| e.from == "52" && e.label == "route");
    let miles: Vec<_> = routes.map(|e| e.props["dist"].as_i64().unwrap()).collect();
    assert_eq!((miles.len(), miles.iter().max()), (310, Some(&7141)));
}

#[test]
fn graphml_types_are_read_and_bad_ones_refused_with_their_line() {
    let Some(data) = data_folder() else { return };
    let file = |name| std::fs::read_to_string(data.join("tinkerpop/graphml").join(name)).unwrap();
    let expected = json!({"d": 123.45, "s": "some-string", "i": 29, "b": true, "l": 10_000_000,
        "f": 123.54, "n": "junk", "label": "default"});
    assert_eq!(read(file("graph-types.xml")).vertices()[0][2], expected);
    let bad = file("graph-types-bad.xml");
    let index = bad.lines().position(|line| line.contains("not-parseable"));
    assert_invalid(&bad, index.unwrap() as u64 + 1, "not-parseable");
}

#[test]
fn all_formats_of_one_graph_give_equal_elements() {
    let Some(data) = data_folder() else { return };
    let data = data.join("tinkerpop");
    for (graphml, others) in [
        (
            "tinkerpop-modern.xml",
            [
                "graphson/tinkerpop-modern-v1.json",
                "graphson/tinkerpop-modern-v3.json",
                "gryo/tinkerpop-modern-v1.kryo",
            ],
        ),
        (
            "tinkerpop-classic.xml",
            [
                "graphml/tinkerpop-classic-normalized.xml",
                "graphson/tinkerpop-classic-legacy.json",
                "gryo/tinkerpop-classic-v3.kryo",
            ],
        ),
        (
            "grateful-dead.xml",
            [
                "graphson/grateful-dead-v1.json",
                "graphson/grateful-dead-v3.json",
                "gryo/grateful-dead-v3.kryo",
            ],
        ),
    ] {
        let expected = canonical(&load(&data.join("graphml"), &[graphml]));
        for other in others {
            let found = canonical(&load(&data, &[other]));
            assert_eq!(found.len(), expected.len(), "{other}");
            for (found, expected) in found.iter().zip(&expected) {
                assert_eq!(found, expected, "{other}");
            }
        }
    }
}

#[test]
fn samples_survive_each_of_our_writers() {
    let Some(data) = data_folder() else { return };
    for name in [
        "air-routes/small.graphml",
        "tinkerpop/graphson/tinkerpop-crew-v3.json",
    ] {
        let mut graph = load(&data, &[name]);
        for format in [Format::GraphMl, Format::Csv, Format::Jsonl] {
            let again = read(graph.to_file(format, &Value::Null).unwrap());
            assert!(
                again.graph.elements() == graph.elements(),
                "{name} as {format}"
            );
        }
    }
}
