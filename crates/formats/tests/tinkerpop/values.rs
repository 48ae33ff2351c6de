//! TinkerPop's sample of each wire type.

use graph_formats::tinkerpop::{Typed, Version, graphson, gryo};
use serde_json::{Value, json};

use crate::graph::{Format, Graph, parse, samples};

/// The values that a property can hold, and the id of each one's class in Gryo.
const DATA: [(&str, u32); 37] = [
    ("integer", 0),
    ("float", 2),
    ("byte", 4),
    ("char", 5),
    ("short", 6),
    ("long", 7),
    ("double", 8),
    ("direction", 12),
    ("uuid", 17),
    ("biginteger", 34),
    ("bigdecimal", 35),
    ("date", 38),
    ("class", 41),
    ("t", 48),
    ("duration", 93),
    ("instant", 94),
    ("localdate", 95),
    ("localdatetime", 96),
    ("localtime", 97),
    ("monthday", 98),
    ("offsetdatetime", 99),
    ("offsettime", 100),
    ("period", 101),
    ("year", 102),
    ("yearmonth", 103),
    ("zoneddatetime", 104),
    ("zoneoffset", 105),
    ("operator", 107),
    ("scope", 128),
    ("cardinality", 131),
    ("column", 132),
    ("pop", 133),
    ("barrier", 135),
    ("pick", 137),
    ("timestamp", 161),
    ("inetaddress", 162),
    ("bytebuffer", 163),
];

fn no_warning(message: &str) {
    panic!("{message}");
}

#[test]
fn every_graphson_value_decodes_and_encodes_to_the_same_json() {
    let Some(files) = samples(&["values/graphson"]) else {
        return;
    };
    assert!(files.len() > 200);
    for (name, bytes) in files {
        let version = match name.split_once("-v").unwrap().1.as_bytes()[0] {
            b'1' => Version::V1,
            b'2' => Version::V2,
            _ => Version::V3,
        };
        let json: Value = serde_json::from_slice(&bytes).unwrap();
        let value = graphson::decode(&json).unwrap();
        if json["@type"]
            .as_str()
            .is_some_and(|name| name.starts_with('g'))
        {
            assert!(
                !matches!(value, Typed::Object(_)),
                "{name} was not recognised"
            );
        }
        assert_eq!(
            graphson::encode(&value, version, &mut no_warning),
            json,
            "{name}"
        );
    }
}

#[test]
fn gryo_data_values_equal_their_graphson_and_encode_to_the_same_bytes() {
    let Some(files) = samples(&["values/graphson", "values/gryo"]) else {
        return;
    };
    for (name, class) in DATA {
        let json = serde_json::from_slice(&files[&format!("{name}-v3d0.json")]).unwrap();
        let expected = graphson::decode(&json).unwrap();
        for (suffix, version) in [("v1d0", Version::V1), ("v3d0", Version::V3)] {
            // The samples were written without their class.
            let code = (class + 2) as u8;
            let mut bytes = if code < 0x80 {
                vec![code]
            } else {
                vec![code, 1]
            };
            bytes.extend(&files[&format!("{name}-{suffix}.kryo")]);
            let value = gryo::decode(&bytes, version).unwrap();
            assert_eq!(value, expected, "{name} {suffix}");
            assert_eq!(
                gryo::encode(&value, &mut no_warning).unwrap(),
                bytes,
                "{name} {suffix}"
            );
        }
    }
}

#[test]
fn a_property_of_each_type_is_stored_plain_if_a_number_and_otherwise_keeps_its_tag() {
    let Some(files) = samples(&["values/graphson"]) else {
        return;
    };
    let numbers = [
        "byte",
        "short",
        "integer",
        "long",
        "float",
        "double",
        "biginteger",
        "bigdecimal",
    ];
    let mut checked = 0;
    for (name, bytes) in &files {
        let wire: Value = serde_json::from_slice(bytes).unwrap();
        let Some(kind) = name.strip_suffix("-v3d0.json") else {
            continue;
        };
        if graph_formats::tinkerpop::tag(&wire).is_none() {
            continue;
        }
        let line = json!({"id": "v", "properties": {"p": [{"value": wire}]}});
        let mut graph = Graph::detect(line.to_string()).unwrap();
        let stored = if numbers.contains(&kind) {
            &wire["@value"]
        } else {
            &wire
        };
        assert_eq!(graph.props_of("v"), json!({"p": stored}), "{name}");

        let warned = !graph.warnings.is_empty();
        let written = graph.write(Format::GraphSon(Version::V3)).unwrap();
        let written = parse(std::str::from_utf8(&written).unwrap());
        assert_eq!(
            written["properties"]["p"][0]["value"] != wire,
            warned,
            "{name}"
        );
        checked += 1;
    }
    assert!(checked > 50);
}
