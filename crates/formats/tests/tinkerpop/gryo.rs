//! Gryo's bytes. The expected ones were written by Kryo 2.20, and the texts printed by Java 17.

use graph_formats::tinkerpop::{Version, graphson, gryo};
use graph_formats::{Error, Position};
use serde_json::{Value, json};

use crate::graph::{Format, Graph, parse, tag};

const GRYO: Format = Format::Gryo(Version::V3);

pub fn hex(digits: &str) -> Vec<u8> {
    let pairs = digits
        .as_bytes()
        .chunks(2)
        .map(|pair| std::str::from_utf8(pair).unwrap());
    pairs
        .map(|pair| u8::from_str_radix(pair, 16).unwrap())
        .collect()
}

/// A file whose one vertex, `v`, has the property `p` with this value. The value starts at
/// [`VALUE_OFFSET`], and four objects precede it.
pub fn file_with(value: &[u8]) -> Vec<u8> {
    let head = hex("018000000301827601826c00000102018270020900");
    let terminator = hex("0f0101093a158a11709b9996");
    [&b"gio"[..], &[0; 13], &head, value, &terminator].concat()
}

const VALUE_OFFSET: u64 = 37;

fn assert_both_ways(bytes: &[u8], wire: &Value) {
    let value = graphson::decode(wire).unwrap();
    assert_eq!(gryo::decode(bytes, Version::V3).unwrap(), value, "{wire}");
    assert_eq!(
        gryo::encode(&value, &mut |w| panic!("{w}")).unwrap(),
        bytes,
        "{wire}"
    );
}

#[test]
fn values_are_the_bytes_that_kryo_writes() {
    let int = |n: i32| tag("g:Int32", n);
    for (digits, wire) in [
        ("030181".into(), json!("")),
        ("03018261".into(), json!("a")),
        ("030185c3a9e282aceda0bdedb880".into(), json!("é€😀")),
        (format!("0301{}f8", "78".repeat(62)), json!("x".repeat(63))),
        (
            format!("0301c101{}", "78".repeat(64)),
            json!("x".repeat(64)),
        ),
        (
            format!("0301bf{}", "c3a9".repeat(62)),
            json!("é".repeat(62)),
        ),
        (
            format!("0301c001{}", "c3a9".repeat(63)),
            json!("é".repeat(63)),
        ),
        ("02ffffffff0f".into(), int(i32::MIN)),
        ("09ffffffffffffffffff".into(), tag("g:Int64", i64::MIN)),
        ("09feffffffffffffffff".into(), tag("g:Int64", i64::MAX)),
        ("0501".into(), json!(true)),
        ("240103ff7f".into(), tag("gx:BigInteger", -129)),
        ("24010200".into(), tag("gx:BigInteger", 0)),
        (
            "250103ff6a08".into(),
            tag("gx:BigDecimal", parse("-0.0150")),
        ),
        ("250102019f06".into(), tag("gx:BigDecimal", parse("1e400"))),
        ("2801ffffffffffffffffff".into(), tag("g:Date", -1)),
        (
            "0c0103020200030161e2".into(),
            tag("g:List", json!([int(1), null, "ab"])),
        ),
        (
            "49010202020204".into(),
            tag("g:Set", json!([int(1), int(2)])),
        ),
        (
            "3101010202030161e2".into(),
            tag("g:Map", json!([int(1), "ab"])),
        ),
    ] {
        assert_both_ways(&hex(&digits), &wire);
    }
}

#[test]
fn references_resolve_to_earlier_objects() {
    let value = gryo::decode(
        &hex("0c01050c0101030161e2030163e40c0303040305"),
        Version::V3,
    )
    .unwrap();
    let json = graphson::encode(&value, Version::V1, &mut |_| ());
    assert_eq!(json, json!([["ab"], "cd", ["ab"], "ab", "cd"]));
}

#[test]
fn javas_other_collections_and_arrays_are_read() {
    for (digits, stored, warns) in [
        ("2f010001030161e20202", json!({"ab": 1}), false),
        ("3501", json!([]), false),
        ("1a010202", json!([1]), false),
        ("1901030161e20202", json!({"ab": 1}), false),
        ("38010202", tag("g:Set", json!([1])), false),
        ("2e01836162", json!("ab"), true),
        ("1b01030102", tag("gx:ByteBuffer", "AQI="), true),
        ("1c010300610062", json!("ab"), true),
        ("1d0102ffff", json!([-1]), true),
        ("1e010301d804", json!([-1, 300]), true),
        ("1f010201", json!([-1]), true),
        ("2001023f000000", json!([0.5]), true),
        ("2101023fe0000000000000", json!([0.5]), true),
        ("2301030202030161e2", json!([1, "ab"]), true),
    ] {
        let graph = Graph::detect(file_with(&hex(digits))).unwrap();
        assert_eq!(graph.props_of("v")["p"], stored, "{digits}");
        assert_eq!(!graph.warnings.is_empty(), warns, "{digits}");
    }
}

#[test]
fn times_have_the_text_that_java_prints() {
    for (class, name, fields, text) in [
        (95, "gx:Duration", 0, "PT0S"),
        (95, "gx:Duration", -500_000_000, "PT-0.5S"),
        (
            95,
            "gx:Duration",
            -5_400_000_000_001,
            "PT-1H-30M-0.000000001S",
        ),
        (95, "gx:Duration", i64::MIN, "PT-2562047H-47M-16.854775808S"),
        (97, "gx:LocalDate", -365_243_219_162, "-999999999-01-01"),
        (97, "gx:LocalDate", 365_241_780_471, "+999999999-12-31"),
        (97, "gx:LocalDate", -719_529, "-0001-12-31"),
        (97, "gx:LocalDate", 11_016, "2000-02-29"),
        (97, "gx:LocalDate", -25_508, "1900-03-01"),
        (97, "gx:LocalDate", 2_932_897, "+10000-01-01"),
    ] {
        assert_both_ways(
            &[&[class, 1][..], &fields.to_be_bytes()].concat(),
            &tag(name, text),
        );
    }
    for (seconds, nano, text) in [
        (
            -31_557_014_167_219_200_i64,
            0_i32,
            "-1000000000-01-01T00:00:00Z",
        ),
        (
            31_556_889_864_403_199,
            999_999_999,
            "+1000000000-12-31T23:59:59.999999999Z",
        ),
        (-1, 1000, "1969-12-31T23:59:59.000001Z"),
    ] {
        let bytes = [&[96, 1][..], &seconds.to_be_bytes(), &nano.to_be_bytes()].concat();
        assert_both_ways(&bytes, &tag("gx:Instant", text));
    }
}

#[test]
fn a_tag_that_javas_class_cannot_hold_survives_with_a_warning() {
    for (name, text, native) in [
        (
            "gx:ZonedDateTime",
            "2021-10-31T02:30+02:00[Europe/Paris]",
            true,
        ),
        (
            "gx:ZonedDateTime",
            "2021-10-31T02:30+01:00[Europe/Paris]",
            false,
        ),
        ("gx:ZonedDateTime", "2021-01-01T00:00Z[UTC]", true),
        ("gx:ZonedDateTime", "2021-01-01T00:00-03:30", true),
        ("gx:Duration", "P1M2DT3H", false),
        ("gx:Duration", "PT9999999H", false),
        ("gx:LocalDate", "2021-02-29", false),
        ("gx:YearMonth", "-0005-01", true),
        ("gx:Period", "P-1M", true),
        ("gx:Char", "😀", false),
        ("gx:ByteBuffer", "not base64", false),
    ] {
        let mut graph = Graph::with_props(&json!({"p": tag(name, text)}));
        assert_eq!(graph.through(GRYO).elements(), graph.elements(), "{text}");
        assert_eq!(graph.warnings.is_empty(), native, "{text}");
    }
}

#[test]
fn a_value_that_gryo_cannot_hold_is_an_error_naming_element_and_key() {
    for value in [
        tag("g:Vertex", json!({"id": 1})),
        parse(&"9".repeat(30_000)),
    ] {
        let error = Graph::with_props(&json!({"p": value}))
            .write(GRYO)
            .unwrap_err();
        assert!(
            error.to_string().starts_with("edge \"e\", property \"p\""),
            "{error}"
        );
    }
}

#[test]
fn a_written_vertex_has_the_layout_of_a_star_graph() {
    let bytes = file_with(&hex("0254"));
    let mut graph = Graph::detect(&bytes).unwrap();
    assert_eq!(graph.props_of("v"), json!({"p": 42}));
    assert_eq!(graph.write(GRYO).unwrap(), bytes);
}

#[test]
fn an_unknown_class_is_an_error_with_its_id_and_offset() {
    // The good records take more than the reader keeps of a file.
    let good = file_with(&[0]).repeat(5000);
    for (digits, expected) in [
        ("ea0701", "unknown class id 1000"),
        ("0100612ec2", "unknown class \"a.B\""),
    ] {
        let error = Graph::detect([good.clone(), file_with(&hex(digits))].concat()).unwrap_err();
        let offset = Position::Offset(good.len() as u64 + VALUE_OFFSET);
        assert!(
            matches!(&error, Error::Invalid { at, message } if *at == offset && message == expected),
            "{error}"
        );
    }
}

#[test]
fn the_id_of_a_concurrent_map_depends_on_the_version() {
    let file = file_with(&hex("aa010100"));
    assert_eq!(
        Graph::read(Format::Gryo(Version::V1), &file)
            .unwrap()
            .props_of("v"),
        json!({"p": {}})
    );
    assert!(
        Graph::read(GRYO, &file)
            .unwrap_err()
            .to_string()
            .contains("class id 168")
    );
    assert!(matches!(
        Graph::read(Format::Gryo(Version::V2), &file),
        Err(Error::Request(_))
    ));
}

#[test]
fn text_that_starts_like_the_header_is_not_gryo() {
    assert!(gryo::sniff(&file_with(&[0])));
    assert!(!gryo::sniff(b"giorno,ora\n"));
}
