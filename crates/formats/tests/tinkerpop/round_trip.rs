//! Random graphs come back unchanged from every format.

use graph_formats::tinkerpop::Version;
use serde_json::{Value, json};

use crate::graph::{FORMATS, Format, Graph, Random, edge, parse, tag, vertex};

const WORDS: &[&str] = &[
    "",
    "a",
    "@type",
    "@value",
    "@meta",
    "@class",
    "cardinality",
    "list",
    "properties",
    "value",
    "key",
    "id",
    "g:Int32",
    "java.util.ArrayList",
    "é€😀",
    "\"\\\n\u{1}",
    "007",
];

fn text(random: &mut Random) -> String {
    let times = random.pick(&[1, 1, 1, 1, 70]);
    random.pick(WORDS).repeat(times)
}

fn float(random: &mut Random) -> Value {
    match f64::from_bits(random.bits()) {
        x if !x.is_finite() => tag("g:Double", "NaN"),
        x if x.fract() == 0.0 => parse(&format!("{x}.0")),
        x => parse(&x.to_string()),
    }
}

fn tagged(random: &mut Random) -> Value {
    let year = 1000 + random.below(9000);
    let date = format!(
        "{year}-{:02}-{:02}",
        1 + random.below(12),
        1 + random.below(28)
    );
    let time = format!(
        "{:02}:{:02}:{:02}",
        random.below(24),
        random.below(60),
        1 + random.below(59)
    );
    let choices = [
        tag(
            "g:Double",
            random.pick(&["NaN", "Infinity", "-Infinity", "-0.0"]),
        ),
        tag(
            "g:UUID",
            format!("{:08x}-0000-4000-8000-00000000000f", random.bits() as u32),
        ),
        tag("g:Date", random.bits() as i64),
        tag("gx:LocalDate", date.as_str()),
        tag("gx:Instant", format!("{date}T{time}.120Z")),
        tag("gx:OffsetDateTime", format!("{date}T{time}-09:30")),
        tag("gx:OffsetTime", format!("{time}Z")),
        tag(
            "gx:ZonedDateTime",
            format!("{date}T{time}+02:00[GMT+02:00]"),
        ),
        tag("gx:Duration", format!("PT{}H0.25S", 1 + random.below(999))),
        tag("gx:ByteBuffer", "AQI="),
    ];
    random.pick(&choices)
}

fn value(random: &mut Random, depth: usize, with_sets: bool) -> Value {
    let inner = |random: &mut Random| value(random, depth - 1, with_sets);
    match random.below(if depth == 0 { 7 } else { 11 }) {
        0 => random.pick(&[json!(null), json!(true), json!(false)]),
        1 | 2 => text(random).into(),
        3 => (random.bits() as i64 >> random.below(64)).into(),
        4 => float(random),
        5 => parse(&format!(
            "-1{}{}",
            random.bits(),
            random.pick(&["", ".50", "0000000000"])
        )),
        6 => tagged(random),
        7 if with_sets => tag("g:Set", vec![inner(random)]),
        8 if with_sets => tag("g:Map", vec![json!(random.below(9)), inner(random)]),
        7..=9 => (0..random.below(4)).map(|_| inner(random)).collect(),
        _ => object(random, depth - 1, with_sets),
    }
}

fn object(random: &mut Random, depth: usize, with_sets: bool) -> Value {
    let members = (0..random.below(4)).map(|_| (text(random), value(random, depth, with_sets)));
    Value::Object(members.collect())
}

pub fn random_graph(random: &mut Random, with_sets: bool) -> Graph {
    let mut graph = Graph::default();
    let ids: Vec<_> = (0..1 + random.below(5))
        .map(|i| format!("{i}{}", text(random)))
        .collect();
    for id in &ids {
        let mut props = object(random, 3, with_sets);
        if random.below(3) == 0 {
            props["multi"] = json!([value(random, 2, with_sets), value(random, 2, with_sets)]);
            let details = json!([object(random, 1, with_sets), {"since": 1}]);
            props["@meta"] = json!({"multi": {"cardinality": "list", "properties": details}});
        }
        let labels = random.pick(&[&["a"][..], &["b", "é"], &["vertex"]]);
        graph.vertices.push(vertex(id, labels, &props));
    }
    for index in 0..random.below(12) {
        let (from, to) = (random.pick(&ids), random.pick(&ids));
        let mut edge = edge(
            &format!("e{index}"),
            &from,
            &to,
            &object(random, 2, with_sets),
        );
        edge.label = random.pick(&["knows", "a::b", "@type", "@class"]).into();
        graph.edges.push(edge);
    }
    graph
}

#[test]
fn a_random_graph_comes_back_unchanged() {
    for seed in 0..400 {
        for format in FORMATS {
            // GraphSON 2.0 has neither sets nor keys other than strings.
            let with_sets = format != Format::GraphSon(Version::V2);
            let mut graph = random_graph(&mut Random(seed), with_sets);
            let again = graph.through(format);
            assert_eq!(
                again.elements(),
                graph.elements(),
                "seed {seed}, {format:?}"
            );
            assert_eq!(again.warnings, [].into(), "seed {seed}, {format:?}");
        }
    }
}

#[test]
fn an_empty_graph_is_an_empty_file() {
    for format in FORMATS {
        assert_eq!(Graph::default().write(format).unwrap(), b"");
        assert_eq!(Graph::read(format, b"").unwrap().vertices, []);
    }
}
