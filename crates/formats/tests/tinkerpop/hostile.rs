//! Cut, damaged and malicious files give errors, never a panic or a run on the memory.

use graph_formats::tinkerpop::{Version, graphson};
use graph_formats::{Element, Error, Position, Result, Sink};
use serde_json::{Value, json};

use crate::graph::{FORMATS, Format, Graph, Random};
use crate::gryo::{file_with, hex};
use crate::round_trip::random_graph;

fn nested(levels: usize) -> Value {
    (0..levels).fold(json!(1), |inner, _| Value::Array(vec![inner]))
}

fn assert_limit(result: Result<Graph>, part: &str) {
    let error = result.map(drop).unwrap_err();
    assert!(
        matches!(&error, Error::Limit { message, .. } if message.contains(part)),
        "{error}"
    );
}

#[test]
fn a_record_cut_at_any_byte_is_refused() {
    let props = json!({"a": [1.5, "é😀", {"b": null}], "n": 7});
    for format in FORMATS {
        let file = Graph::with_props(&props).write(format).unwrap();
        for length in 1..file.trim_ascii_end().len() {
            let result = Graph::read(format, &file[..length]);
            assert!(
                matches!(result, Err(Error::Invalid { .. })),
                "{format:?} at {length}"
            );
        }
    }
}

#[test]
fn a_damaged_file_is_refused_or_gives_a_graph_that_can_be_written() {
    let (mut accepted, mut refused) = (0, 0);
    for seed in 0..300 {
        let mut random = Random(seed);
        let format = random.pick(&FORMATS);
        let file = random_graph(&mut random, true).write(format).unwrap();
        for _ in 0..10 {
            let mut file = file.clone();
            let at = random.below(file.len());
            file[at] = [random.bits() as u8, file[random.below(file.len())]][random.below(2)];
            match Graph::read(format, &file) {
                Ok(mut graph) => {
                    graph.edges.retain(|edge| edge.id.is_some());
                    graph.write(Format::GraphSon(Version::V3)).unwrap();
                    accepted += 1;
                }
                Err(Error::Invalid { .. } | Error::Limit { .. }) => refused += 1,
                Err(other) => panic!("seed {seed}: {other}"),
            }
        }
    }
    assert!(
        accepted > 100 && refused > 100,
        "{accepted} accepted, {refused} refused"
    );
}

#[test]
fn properties_may_nest_200_levels_and_no_more() {
    for format in FORMATS {
        let mut deepest = Graph::with_props(&json!({"p": nested(199)}));
        assert!(
            deepest.through(format).elements() == deepest.elements(),
            "{format:?}"
        );
        let file = Graph::with_props(&json!({"p": nested(200)}))
            .write(format)
            .unwrap();
        assert_limit(Graph::read(format, &file), "deeper than 200");
        let result = Graph::with_props(&json!({"p": nested(201)})).write(format);
        assert!(matches!(result, Err(Error::Request(_))));
    }
}

#[test]
fn endless_nesting_stops_at_the_limit() {
    for opening in ["[", r#"{"graph":"#, r#"{"@value":"#, r#"{"vertices":["#] {
        assert_limit(Graph::detect(opening.repeat(100_000)), "deeper than 200");
    }
    let line = json!({"id": 1, "properties": {"p": [{"value": nested(410)}]}});
    assert_limit(Graph::detect(line.to_string()), "deeper than 200");
    for opening in ["0c0101", "0d010100", "2f01", "230102"] {
        assert_limit(
            Graph::detect(file_with(&hex(opening).repeat(100_000))),
            "deeper than 200",
        );
    }
}

#[test]
fn a_list_that_contains_itself_stops_at_the_limit() {
    assert_limit(
        Graph::detect(file_with(&hex("0c01010c06"))),
        "deeper than 200",
    );
}

#[test]
fn references_that_double_at_each_level_stop_at_the_limit() {
    let mut value = hex("0c013d0c0100");
    for previous in 5..65 {
        value.extend([0x0c, 1, 2, 0x0c, previous + 2, 0x0c, previous + 2]);
    }
    assert_limit(Graph::detect(file_with(&value)), "references expand");
}

#[test]
fn a_length_is_not_believed_before_its_bytes_arrive() {
    for start in [
        "0c01ffffffff07",
        "0d01ffffffff07",
        "1b01ffffffff07",
        "0301ffffffff0f",
        "a501017fffffff",
    ] {
        let mut file = file_with(&hex(start));
        file.truncate(file.len() - 12);
        let error = Graph::detect(file).unwrap_err();
        assert!(
            error.to_string().contains("the file ends"),
            "{start}: {error}"
        );
    }
    assert_limit(
        Graph::detect(file_with(&hex("2401ffffff07"))),
        "a number takes",
    );
}

#[test]
fn a_vast_scale_is_kept_as_an_exponent() {
    let graph = Graph::detect(file_with(&hex("25010207feffffff0f"))).unwrap();
    assert_eq!(graph.props_of("v")["p"].to_string(), "7e-2147483647");
}

#[test]
fn a_reference_to_nothing_or_to_another_class_is_refused() {
    for value in ["0363", "0302", "0c03"] {
        let error = Graph::detect(file_with(&hex(value))).unwrap_err();
        assert!(
            error.to_string().contains("not to an earlier object"),
            "{value}: {error}"
        );
    }
}

#[test]
fn an_element_of_a_million_small_objects_is_refused_before_it_becomes_json() {
    let value = format!("[{}0]", r#"{"a":0},"#.repeat(600_000));
    for record in [
        r#"{"id":1,"properties":{"p":[{"value":VALUE}]}}"#,
        r#"{"id":1,"outE":{"k":[{"inV":1,"properties":{"p":VALUE}}]}}"#,
        r#"{"_id":1,"p":VALUE}"#,
    ] {
        let file = record.replace("VALUE", &value);
        assert_limit(Graph::detect(file), "one element takes");
    }
    assert_limit(Graph::detect(format!(r#"{{"id":{value}}}"#)), "an id has");
}

#[test]
fn a_vertex_with_a_million_edges_is_read() {
    struct Count(usize);
    impl Sink for Count {
        fn element(&mut self, _: Element, _: Position) -> Result<()> {
            self.0 += 1;
            Ok(())
        }

        fn warn(&mut self, _: &str) {}
    }
    let weight = r#"{"weight":{"@type":"g:Double","@value":0.5}}"#;
    let edge = |n| format!(r#"{{"id":"{n:036}","inV":"{n:036}","properties":{weight}}}"#);
    let edges: Vec<_> = (0..1_000_000).map(edge).collect();
    let file = format!(r#"{{"id":"hub","outE":{{"k":[{}]}}}}"#, edges.join(","));
    let mut count = Count(0);
    graphson::read(&mut file.as_bytes(), None, &mut count).unwrap();
    assert_eq!(count.0, 1_000_001);
}
