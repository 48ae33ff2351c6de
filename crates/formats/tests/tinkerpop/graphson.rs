//! What GraphSON's layouts and types become, and what is written for a graph.

use std::io::{BufReader, Read};

use graph_formats::tinkerpop::{self, Version, graphson};
use graph_formats::{Error, Position};
use serde_json::{Value, json};

use crate::graph::{FORMATS, Format, Graph, edge, parse, tag, vertex};

/// The stored form of one property's value, with the graph that was read.
fn stored(wire: &str) -> (Value, Graph) {
    let line = format!(r#"{{"id": 1, "properties": {{"p": [{{"value": {wire}}}]}}}}"#);
    let graph = Graph::detect(line).unwrap();
    (graph.props_of("1")["p"].clone(), graph)
}

fn written(value: Value, version: Version) -> (Value, Graph) {
    let mut graph = Graph::with_props(&json!({"p": value}));
    let file = graph.write(Format::GraphSon(version)).unwrap();
    let line: Value = serde_json::from_slice(&file).unwrap();
    (line["properties"]["p"][0]["value"].clone(), graph)
}

#[test]
fn two_values_of_one_property_are_kept_and_an_edge_may_lead_to_a_later_line() {
    let graph = Graph::detect(
        r#"{"id":"a","label":"x::y","outE":{"knows":[{"id":"e","inV":"b"}]},"properties":{"n":[{"id":1,"value":"p"},{"id":2,"value":"q"}]}}
           {"id":"b"}"#,
    )
    .unwrap();
    let props = json!({"n": ["p", "q"], "@meta": {"n": {"cardinality": "list"}}});
    assert_eq!(
        graph.vertices,
        [
            vertex("a", &["x", "y"], &props),
            vertex("b", &["vertex"], &json!({}))
        ]
    );
    assert_eq!(graph.edges, [edge("e", "a", "b", &json!({}))]);
}

#[test]
fn an_edge_arrives_once_whichever_of_its_ends_list_it() {
    let graph = Graph::detect(
        r#"{"id":"a","outE":{"knows":[{"id":"out","inV":"b"},{"id":"both","inV":"b"},{"inV":"b"},{"inV":"b"}]}}
           {"id":"b","inE":{"knows":[{"id":"in","outV":"a"},{"id":"both","outV":"a"},{"outV":"a"},{"outV":"a"},{"outV":"a"}]}}"#,
    )
    .unwrap();
    let ids: Vec<_> = graph
        .elements()
        .1
        .into_iter()
        .map(|e| e.id.unwrap_or_default())
        .collect();
    assert_eq!(ids, ["", "", "", "both", "in", "out"]);
    assert!(graph.edges.iter().all(|e| e.from == "a" && e.to == "b"));
}

#[test]
fn whatever_is_left_out_gives_a_warning() {
    for (file, part) in [
        (r#"{"id":1,"colour":"red"}"#, "\"colour\" of a vertex"),
        (r#"{"id":1,"type":"person"}"#, "\"type\" of a vertex"),
        (r#"{"name":"g","vertices":[]}"#, "\"name\" of the graph"),
        (
            r#"{"id":1,"outE":{"k":[{"inV":1,"weight":2}]}}"#,
            "\"weight\" of an edge",
        ),
        (
            r#"{"id":1,"properties":{"p":[{"id":"mine","value":2}]}}"#,
            "ids of vertex properties",
        ),
        (
            r#"{"id":1,"outE":{"k":[{"id":2,"inV":1}]},"inE":{"k":[{"id":2,"outV":1,"properties":{"w":1}}]}}"#,
            "different properties",
        ),
    ] {
        assert!(Graph::detect(file).unwrap().warned(part), "{file}");
    }
}

#[test]
fn numbers_are_stored_plain_unless_json_lacks_them() {
    let double = |text: &str| format!(r#"{{"@type":"g:Double","@value":{text}}}"#);
    for (wire, expected) in [
        (double("1"), parse("1.0")),
        (double("1.0E20"), parse("100000000000000000000.0")),
        ("1.0E20".into(), parse("100000000000000000000.0")),
        ("1e400".into(), parse("1e400")),
        ("1.50".into(), parse("1.50")),
        (
            "123456789012345678901234567890".into(),
            parse("123456789012345678901234567890"),
        ),
        (r#"{"@value":"-12","@type":"g:Int64"}"#.into(), json!(-12)),
        (
            r#"{"@type":"g:Float","@value":0.123456789012}"#.into(),
            parse("0.123456789012"),
        ),
        (double("\"NaN\""), tag("g:Double", "NaN")),
        ("-Infinity".into(), tag("g:Double", "-Infinity")),
        (double("-0.0"), tag("g:Double", "-0.0")),
    ] {
        assert_eq!(stored(&wire).0, expected, "{wire}");
    }
}

#[test]
fn a_number_is_written_as_the_first_type_that_holds_it_exactly() {
    for (digits, name) in [
        ("2147483647", "g:Int32"),
        ("2147483648", "g:Int64"),
        ("9223372036854775808", "gx:BigInteger"),
        ("2.0", "g:Double"),
        ("2.50", "gx:BigDecimal"),
        ("0.12345678901234567890123", "gx:BigDecimal"),
        ("1e400", "gx:BigDecimal"),
    ] {
        assert_eq!(
            written(parse(digits), Version::V2).0,
            tag(name, parse(digits))
        );
        assert_eq!(written(parse(digits), Version::V1).0, parse(digits));
    }
}

#[test]
fn a_map_keeps_its_tag_only_if_an_object_cannot_hold_it() {
    let uuid = "41d2e28a-20a4-4ab0-b379-d810dede3786";
    let map = |items: Value| tag("g:Map", items);
    assert_eq!(
        stored(&map(json!(["a", tag("g:List", json!([]))])).to_string()).0,
        json!({"a": []})
    );
    assert_eq!(
        stored(&map(json!([tag("g:Int32", 1), "a"])).to_string()).0,
        map(json!([1, "a"]))
    );
    assert_eq!(
        stored(r#"{"a": 1, "a": 2}"#).0,
        map(json!(["a", 1, "a", 2]))
    );
    let lookalike = map(json!(["@type", "g:UUID", "@value", uuid]));
    assert_eq!(stored(&lookalike.to_string()).0, lookalike);
}

#[test]
fn only_two_keys_and_a_known_type_make_a_tag() {
    assert_eq!(
        tinkerpop::tag(&tag("g:Date", 5)),
        Some(("g:Date", &json!(5)))
    );
    assert_eq!(tinkerpop::tag(&tag("g:Nothing", 5)), None);
    assert_eq!(
        tinkerpop::tag(&json!({"@type": "g:Date", "@value": 5, "x": 1})),
        None
    );
}

#[test]
fn a_users_own_type_meta_and_arrays_survive_every_format() {
    for props in [
        json!({"@type": "Person", "@value": "x", "ld": tag("xsd:date", "2020-01-01")}),
        json!({"@type": "g:Date", "@value": 5}),
        json!({"bad": tag("g:UUID", 5), "@class": "mine", "pair": ["java.lang.Long", 1]}),
        json!({"@meta": {"source": "crm"}, "tags": ["a", "b"], "one": ["a"], "none": []}),
        json!({"@meta": {"tags": {"cardinality": "list"}}, "tags": ["a"]}),
        json!({"@meta": {"@meta": {"cardinality": "single", "value": 5}}}),
        json!({"vertices": [1], "edges": [2], "_id": 3, "mode": "EXTENDED", "null": null}),
    ] {
        for format in FORMATS {
            let mut graph = Graph::with_props(&props);
            assert_eq!(
                graph.through(format).elements(),
                graph.elements(),
                "{format:?}"
            );
        }
    }
    let list = tag("g:List", json!(["a", "b"]));
    assert_eq!(written(json!(["a", "b"]), Version::V3).0, list);
}

#[test]
fn a_property_named_meta_does_not_disturb_the_multi_properties_beside_it() {
    for properties in [
        json!({"@meta": [{"value": "mine"}], "n": [{"value": 1}, {"value": 2}]}),
        json!({"@meta": [{"value": 1}, {"value": 2, "properties": {"a": 1}}]}),
        json!({"@meta": [{"value": {"n": {"cardinality": "list"}}}], "n": [{"value": [1, 2]}]}),
    ] {
        let line = json!({"id": "v", "properties": properties}).to_string();
        let file = Graph::detect(line)
            .unwrap()
            .write(Format::GraphSon(Version::V1))
            .unwrap();
        let mut again = serde_json::from_slice::<Value>(&file).unwrap()["properties"].take();
        for values in again.as_object_mut().unwrap().values_mut() {
            for value in values.as_array_mut().unwrap() {
                value.as_object_mut().unwrap().remove("id");
            }
        }
        assert_eq!(again, properties);
    }
}

#[test]
fn what_a_version_lacks_is_written_with_a_warning() {
    for (value, version, wire, part) in [
        (
            tag("g:Set", json!(["a"])),
            Version::V2,
            json!(["a"]),
            "no sets",
        ),
        (
            tag("g:Map", json!([1, "a"])),
            Version::V2,
            json!({"1": "a"}),
            "keys of a map",
        ),
        (tag("g:Date", 5), Version::V1, tag("g:Date", 5), "no g:Date"),
    ] {
        let (found, graph) = written(value, version);
        assert_eq!(found, wire);
        assert!(graph.warned(part), "{part}");
    }
    for (labels, part) in [(&["a::b"][..], "several labels"), (&[], "without a label")] {
        let mut graph = Graph {
            vertices: vec![vertex("v", labels, &json!({}))],
            ..Graph::default()
        };
        graph.write(Format::GraphSon(Version::V3)).unwrap();
        assert!(graph.warned(part), "{part}");
    }
}

#[test]
fn the_java_classes_of_typed_version_1_become_tags() {
    let graph = Graph::detect(
        r#"{"@class":"org.apache.tinkerpop.gremlin.tinkergraph.structure.TinkerGraph",
            "vertices":["java.util.ArrayList",[
              {"@class":"java.util.HashMap","id":["java.lang.Long",7],"properties":{"@class":"java.util.HashMap",
               "p":["java.util.ArrayList",[{"@class":"java.util.HashMap","value":["java.util.ArrayList",[
                 ["java.util.Date",5], ["java.time.LocalDate","2016-01-01"], ["java.lang.Float",1],
                 ["java.util.HashSet",["a"]], ["java.util.ArrayList",["java.lang.Long",1]],
                 ["java.net.URI","a:b"]]]}]]}}]]}"#,
    )
    .unwrap();
    let expected = json!([
        tag("g:Date", 5),
        tag("gx:LocalDate", "2016-01-01"),
        1.0,
        tag("g:Set", json!(["a"])),
        ["java.lang.Long", 1],
        "a:b",
    ]);
    assert_eq!(graph.props_of("7")["p"], expected);
    assert!(graph.warned("java.net.URI"));
}

#[test]
fn legacy_values_are_unwrapped_only_in_the_extended_mode() {
    let value = json!({"type": "list", "value": [{"type": "double", "value": 2}]});
    let vertices = json!([{"_id": 1, "_type": "vertex", "id": "own", "p": value}]);
    let read = |file: String| Graph::detect(file).map(|graph| graph.props_of("1"));
    let first = |mode| {
        read(format!(
            r#"{{"graph":{{"mode":"{mode}","vertices":{vertices}}}}}"#
        ))
    };
    let last = |mode| read(format!(r#"{{"vertices":{vertices},"mode":"{mode}"}}"#));
    assert_eq!(first("NORMAL").unwrap(), json!({"id": "own", "p": value}));
    assert_eq!(first("EXTENDED").unwrap(), json!({"id": "own", "p": [2.0]}));
    assert_eq!(last("EXTENDED").unwrap(), json!({"id": "own", "p": [2.0]}));
    assert!(
        last("NORMAL")
            .unwrap_err()
            .to_string()
            .contains("mode must come before")
    );
}

#[test]
fn a_legacy_value_of_an_unknown_type_is_kept_with_a_warning() {
    let read = |mode: &str, kind: &str| {
        let vertices = json!([{"_id": 1, "p": {"type": kind, "value": "x"}}]);
        Graph::detect(format!(r#"{{"mode":"{mode}","vertices":{vertices}}}"#)).unwrap()
    };
    let graph = read("EXTENDED", "point");
    assert_eq!(graph.props_of("1")["p"]["value"], "x");
    assert!(graph.warned("unknown type \"point\""));
    let graph = read("EXTENDED", "unknown");
    assert_eq!(graph.props_of("1")["p"], "x");
    assert!(graph.warned("type \"unknown\""));
    assert!(read("EXTENDED", "string").warnings.is_empty());
    assert!(read("NORMAL", "point").warnings.is_empty());
}

#[test]
fn legacy_adjacency_lines_give_their_edges() {
    let graph = Graph::detect(
        r#"{"_id":1,"_outE":[{"_id":9,"_label":"knows","_inV":2,"w":1}]}
           {"_id":2,"_inE":[{"_id":9,"_label":"knows","_outV":1,"w":1}]}"#,
    );
    assert_eq!(
        graph.unwrap().edges,
        [edge("9", "1", "2", &json!({"w": 1}))]
    );
}

#[test]
fn ids_of_any_type_become_text() {
    let uuid = "41d2e28a-20a4-4ab0-b379-d810dede3786";
    for (id, text) in [
        (json!("007"), "007"),
        (tag("g:Int64", i64::MAX), "9223372036854775807"),
        (tag("g:UUID", uuid), uuid),
        (
            tag(
                "janusgraph:RelationIdentifier",
                json!({"relationId": "4r6-39s"}),
            ),
            "4r6-39s",
        ),
        (json!({"a": tag("g:Int32", 1), "b": 2}), r#"{"a":1,"b":2}"#),
    ] {
        assert_eq!(
            Graph::detect(json!({"id": id}).to_string())
                .unwrap()
                .vertices[0]
                .id,
            text
        );
    }
}

#[test]
fn escapes_are_read_as_any_json_parser_reads_them() {
    let text = r#""\"\\\/\b\f\n\r\t\u00e9\ud83d\ude00é""#;
    assert_eq!(stored(text).0, parse(text));
}

#[test]
fn a_broken_file_is_refused_with_its_line_and_the_cause() {
    for (second_line, part) in [
        (r#"{"id":2,}"#, "expected '\"'"),
        (r#"{"id":2"#, "end of the file"),
        (r#"{"id":02}"#, "\"02\" is not a JSON value"),
        (r#"{"id":"\ud83d"}"#, "surrogate"),
        (r#"{"id":"\x"}"#, "unknown escape"),
        (r#"{"label":"x"}"#, "\"id\" of a vertex is missing"),
        (r#"{"id":2,"id":3}"#, "twice"),
        (r#"{"id":2,"label":5}"#, "must be a string"),
        (
            r#"{"id":2,"properties":{"p":5}}"#,
            "\"p\" must hold an array",
        ),
        (r#"{"id":2,"properties":{"p":[{}]}}"#, "has no \"value\""),
        (
            r#"{"id":2,"outE":{"k":[{"id":3}]}}"#,
            "\"inV\" of an edge is missing",
        ),
        (
            r#"{"id":{"@type":"g:Int32","@value":2147483648}}"#,
            "not a valid g:Int32",
        ),
        (
            r#"{"id":{"@type":"g:Double","@value":1e400}}"#,
            "not a valid g:Double",
        ),
        (
            r#"{"id":{"@type":"g:Map","@value":[1]}}"#,
            "key without a value",
        ),
        (r#"{"vertices":[5]}"#, "must be a JSON object"),
        ("5", "expected '{'"),
    ] {
        let error = Graph::detect(format!("{{\"id\":1}}\r\n{second_line}")).unwrap_err();
        assert!(
            matches!(&error, Error::Invalid { at: Position::Line(2), message } if message.contains(part)),
            "{second_line}: {error}"
        );
    }
}

#[test]
fn a_wrapped_file_is_passed_on_while_it_is_read() {
    struct Failing;
    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            Err(std::io::Error::other("unplugged"))
        }
    }
    let head = &br#"{"@type":"tinker:graph","@value":{"vertices":[{"id":1},{"id":2},"#[..];
    let mut graph = Graph::default();
    let result = graphson::read(
        &mut BufReader::with_capacity(3, head.chain(Failing)),
        None,
        &mut graph,
    );
    assert!(matches!(result, Err(Error::Io(_))));
    assert_eq!(graph.vertices.len(), 2);
}
