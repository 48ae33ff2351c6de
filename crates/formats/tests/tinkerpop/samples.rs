//! TinkerPop's own graph files.

use std::collections::BTreeMap;

use graph_formats::tinkerpop::Version;
use serde_json::{Value, json};

use crate::graph::{FORMATS, Format, Graph, parse, samples};

const COUNTS: [(&str, usize, usize, usize); 5] = [
    ("modern", 7, 6, 6),
    ("crew", 6, 6, 14),
    ("classic", 2, 6, 6),
    ("sink", 2, 3, 3),
    ("grateful", 3, 808, 8049),
];

#[test]
fn every_sample_has_its_known_counts_and_equals_the_other_formats_of_its_graph() {
    let Some(files) = samples(&["graphson", "gryo"]) else {
        return;
    };
    assert_eq!(files.len(), COUNTS.iter().map(|row| row.1).sum::<usize>());
    for (graph, formats, vertices, edges) in COUNTS {
        let files: Vec<_> = files
            .iter()
            .filter(|(name, _)| name.contains(graph))
            .collect();
        assert_eq!(files.len(), formats, "{graph}");
        let first = Graph::detect(files[0].1).unwrap().elements();
        assert_eq!((first.0.len(), first.1.len()), (vertices, edges), "{graph}");
        for (name, bytes) in files {
            let read = Graph::detect(bytes).unwrap();
            assert!(read.elements() == first, "{name}");
            // Only the classic graph has floats, which become plain numbers.
            assert_eq!(
                read.warnings.len(),
                usize::from(graph == "classic"),
                "{name}"
            );
        }
    }
}

#[test]
fn floats_keep_their_shortest_digits_and_their_point() {
    let Some(files) = samples(&["graphson"]) else {
        return;
    };
    let graph = Graph::detect(&files["tinkerpop-classic-legacy.json"]).unwrap();
    let weights: BTreeMap<_, _> = graph
        .edges
        .iter()
        .map(|e| (e.id.as_deref().unwrap(), e.props["weight"].to_string()))
        .collect();
    assert_eq!(
        [&weights["8"], &weights["9"], &weights["12"]],
        ["1.0", "0.4", "0.2"]
    );
    assert_eq!(graph.props_of("1"), json!({"name": "marko", "age": 29}));
}

#[test]
fn the_crew_keeps_its_meta_properties_through_every_format() {
    let Some(files) = samples(&["gryo"]) else {
        return;
    };
    let mut crew = Graph::detect(&files["tinkerpop-crew-v3.kryo"]).unwrap();
    let expected = json!({
        "name": "marko",
        "location": ["san diego", "santa cruz", "brussels", "santa fe"],
        "@meta": {"location": {"cardinality": "list", "properties": [
            {"startTime": 1997, "endTime": 2001},
            {"startTime": 2001, "endTime": 2004},
            {"startTime": 2004, "endTime": 2005},
            {"startTime": 2005},
        ]}},
    });
    assert_eq!(crew.props_of("1"), expected);
    for format in FORMATS {
        assert_eq!(
            crew.through(format).elements(),
            crew.elements(),
            "{format:?}"
        );
    }
    assert!(crew.warnings.is_empty());
}

/// A line with ids as text, without the ids of properties, and with its edges in order.
fn normalised(mut line: Value) -> Value {
    let text = |id: &mut Value| {
        let bare = id.get("@value").unwrap_or(id);
        *id = bare.to_string().trim_matches('"').into();
    };
    text(&mut line["id"]);
    for (field, far_end) in [("inE", "outV"), ("outE", "inV"), ("properties", "")] {
        let groups = line.get_mut(field).and_then(Value::as_object_mut);
        for group in groups.into_iter().flat_map(|groups| groups.values_mut()) {
            let group = group.as_array_mut().unwrap();
            for member in group.iter_mut() {
                if field == "properties" {
                    member["id"] = Value::Null;
                } else {
                    text(&mut member["id"]);
                    text(&mut member[far_end]);
                }
            }
            group.sort_by_key(|member| member["id"].to_string());
        }
    }
    line
}

#[test]
fn exported_lines_are_those_that_tinkerpop_writes() {
    let Some(files) = samples(&["graphson"]) else {
        return;
    };
    let lines = |file: &[u8]| -> Vec<Value> {
        std::str::from_utf8(file)
            .unwrap()
            .lines()
            .map(parse)
            .map(normalised)
            .collect()
    };
    for (suffix, version) in [
        ("v1", Version::V1),
        ("typed-v2", Version::V2),
        ("v3", Version::V3),
    ] {
        for graph in ["modern", "crew"] {
            let original = &files[&format!("tinkerpop-{graph}-{suffix}.json")];
            let written = Graph::detect(original)
                .unwrap()
                .write(Format::GraphSon(version))
                .unwrap();
            assert_eq!(lines(&written), lines(original), "{graph} {suffix}");
        }
    }
}

#[test]
fn a_tinkergraph_object_and_wrapped_lines_give_the_same_graph_as_lines() {
    let Some(files) = samples(&["graphson", "values/graphson"]) else {
        return;
    };
    let crew = Graph::detect(&files["tinkerpop-crew-v3.json"])
        .unwrap()
        .elements();
    let mut layouts: Vec<Vec<u8>> = Vec::new();
    for (name, bytes) in &files {
        if name.starts_with("tinkergraph") && name.ends_with("json") {
            layouts.push(bytes.clone());
            // Sorted keys put the edges before the vertices.
            layouts.push(
                serde_json::from_slice::<Value>(bytes)
                    .unwrap()
                    .to_string()
                    .into(),
            );
        } else if name.starts_with("tinkerpop-crew") && name.ends_with("json") {
            let lines: Vec<_> = std::str::from_utf8(bytes)
                .unwrap()
                .lines()
                .map(parse)
                .collect();
            layouts.push(format!("{:#}", json!({"vertices": lines})).into());
            layouts.push(format!("{:#}", json!(lines)).into());
        }
    }
    assert_eq!(layouts.len(), 18);
    for layout in layouts {
        let graph = Graph::detect(layout).unwrap();
        assert_eq!(graph.elements(), crew);
        assert_eq!(graph.warnings, [].into());
    }
}
