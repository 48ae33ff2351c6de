//! The public sample files, against the counts that their authors give.

use std::collections::HashMap;
use std::fs;

use graph_tests::{Database, json, public_data};

use super::{Files, LOSSLESS, counts};

/// A part of a file's name, its counts, and whether all such files hold the very same graph.
const KNOWN: &[(&str, [u64; 2], bool)] = &[
    ("modern", [6, 6], true),
    ("crew", [6, 14], true),
    ("grateful-dead", [808, 8049], true),
    ("classic", [6, 6], false),
    ("sink", [3, 3], true),
    ("no-edge", [2, 1], false),
    ("graph-types.", [1, 0], false),
];

#[test]
fn every_tinkerpop_file_has_its_counts_and_all_formats_of_a_graph_agree() {
    let Some(folder) = public_data::find("tinkerpop") else {
        return;
    };
    let database = Database::new();
    let (mut db, mut first, mut imported) = (database.connect(), HashMap::new(), 0);
    let folders = ["gryo", "graphson", "graphml"].map(|name| fs::read_dir(folder.join(name)));
    for entry in folders
        .into_iter()
        .flat_map(Result::unwrap)
        .map(Result::unwrap)
    {
        let name = entry.file_name().into_string().unwrap();
        let file = fs::read(entry.path()).unwrap();
        if name == "graph-types-bad.xml" {
            let failure = db.import_failure(&name, &file);
            let line = failure.assert_is("invalid_file", "22023").detail["line"].as_u64();
            let text = String::from_utf8(file).unwrap();
            assert!(
                text.lines()
                    .nth(line.unwrap() as usize - 1)
                    .unwrap()
                    .contains('<')
            );
        } else if !name.ends_with(".xsd") {
            let (graph, size, is_one) = KNOWN.iter().find(|at| name.contains(at.0)).expect(&name);
            assert_eq!(counts(&db.import(&name, file)), json!(size), "{name}");
            let elements = db.essence(&name);
            let expected = first.entry(graph).or_insert_with(|| elements.clone());
            let difference = elements.iter().zip(expected).find(|(a, b)| a != b);
            assert!(!is_one || difference.is_none(), "{name}: {difference:?}");
            imported += 1;
        }
    }
    assert!(imported >= 27);
}

#[test]
fn the_crew_keeps_its_meta_properties_through_every_format() {
    let Some(path) = public_data::find("tinkerpop/gryo/tinkerpop-crew-v3.kryo") else {
        return;
    };
    let (_database, mut db) = Database::with_graph();
    db.import("g", fs::read(path).unwrap());
    for format in LOSSLESS {
        let file = db.export("g", format);
        db.import(format, file);
        assert_eq!(db.essence(format), db.essence("g"), "{format}");
        let marko = &db.element(format, "1")["props"];
        assert_eq!(marko["location"][0], "san diego");
        assert_eq!(
            marko["@meta"]["location"]["properties"][0]["startTime"],
            1997
        );
    }
}

#[test]
fn air_routes_imported_file_by_file_has_its_known_answers() {
    let Some(folder) = public_data::find("air-routes") else {
        return;
    };
    let (_database, mut db) = Database::with_graph();
    for (alias, name, size) in [
        ("g", "nodes.csv", [3749, 0]),
        ("g", "edges.csv", [0, 57_645]),
        ("small", "small.graphml", [47, 1390]),
    ] {
        let result = db.import(alias, fs::read(folder.join(name)).unwrap());
        assert_eq!(counts(&result), json!(size));
    }
    let miles = "(SELECT max(total_cost)
                  FROM graph.weighted_shortest_path('g', '3', '65', 'dist', '{route}'))";
    assert_eq!(db.json(miles), 7856);
}
