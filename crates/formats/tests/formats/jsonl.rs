use graph_formats::Format;
use serde_json::{Value, json};

use crate::imported::{assert_invalid, assert_limit, read};

#[test]
fn a_full_element_is_written_back_as_it_was_read() {
    let file = concat!(
        r#"{"element_id":"a","type":"vertex","labels":["x","y"],"#,
        r#""props":{"big":123456789012345678901234567890,"f":1.0,"none":null},"rev":3,"#,
        r#""created_at":"2026-06-06T10:00:00.000000+00:00","#,
        r#""updated_at":"2026-06-07T10:00:00.000000+00:00","user_id":"ann"}"#,
        "\n",
        r#"{"element_id":"e","type":"edge","label":"l","from_id":"a","to_id":"a","props":{},"#,
        r#""rev":1,"created_at":"c","updated_at":"u","user_id":""}"#,
        "\n",
    );
    let mut imported = read(file);
    assert_eq!(imported.warnings, [""; 0]);
    assert_eq!(imported.export(Format::Jsonl, Value::Null), file);
}

#[test]
fn short_lines_are_accepted_and_what_they_lose_is_reported() {
    let imported =
        read("{\"from_id\":1,\"to_id\":1}\r\n\r\n{\"element_id\":1,\"rev\":2,\"colour\":\"red\"}");
    assert_eq!(imported.vertices(), json!([["1", ["vertex"], {}]]));
    assert_eq!(imported.edges(), json!([[null, "edge", "1", "1", {}]]));
    imported.assert_warns("\"colour\" is left out");
    imported.assert_warns("all four");
}

#[test]
fn a_broken_line_is_refused_with_its_number() {
    for (line, part) in [
        (r#"{"element_id":"b""#, "invalid JSON"),
        (r#"{"element_id":"b"} {}"#, "text follows"),
        ("[]", "must be a JSON object"),
        (r#"{"type":"vertex"}"#, "\"element_id\" is missing"),
        (r#"{"element_id":"b","labels":"x"}"#, "array of strings"),
        (r#"{"element_id":"b","props":[]}"#, "must be an object"),
    ] {
        assert_invalid(format!("{{\"element_id\":\"a\"}}\n\n{line}\n"), 3, part);
    }
}

#[test]
fn properties_are_bounded_in_depth_and_number() {
    let with = |value: String| format!(r#"{{"element_id":"a","props":{{"x":{value}}}}}"#);
    let nested = |levels| with("[".repeat(levels) + &"]".repeat(levels));
    assert!(read(nested(199)).values("x")[0].is_array());
    assert_limit(nested(200), 200);
    assert_limit(nested(100_000), 200);
    assert_limit(with(format!("[{}0]", "0,".repeat(1_000_000))), 1_000_000);
    let brackets = "[".repeat(300);
    assert_eq!(
        read(with(format!("\"\\\"{brackets}\""))).values("x")[0],
        format!("\"{brackets}")
    );
}
