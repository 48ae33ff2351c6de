use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use graph_formats::{Error, Format, ImportOptions, MemoryGraph, export, import};
use serde_json::{Value, json};

use crate::imported::{assert_invalid, assert_limit, read, try_read};

const FILES: [&str; 4] = [
    "id,name\na,Zoë €\n",
    "<graphml><graph><node id='a'><data key='name'>Zoë €</data></node></graph></graphml>",
    r#"{"element_id":"a","props":{"name":"Zoë €"}}"#,
    r#"{"id":"a","label":"vertex","properties":{"name":[{"id":0,"value":"Zoë €"}]}}"#,
];

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn windows_1252(text: &str) -> Vec<u8> {
    let byte = |c| if c == '€' { 0x80 } else { c as u8 };
    text.chars().map(byte).collect()
}

#[test]
fn every_text_format_is_found_under_every_marked_encoding_and_gzip() {
    for file in FILES {
        let marked = format!("\u{feff}{file}");
        let (start, end) = file.as_bytes().split_at(9);
        for bytes in [
            file.into(),
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            gzip(&utf16(&marked, u16::to_be_bytes)),
            [gzip(start), gzip(end)].concat(),
        ] {
            let imported = read(bytes);
            assert_eq!(imported.values("name"), json!(["Zoë €"]), "{file}");
            assert!(!imported.warnings.concat().contains("encoding"));
        }
    }
}

#[test]
fn an_unmarked_encoding_is_reported_unless_it_is_named() {
    for file in FILES {
        for (bytes, assumed, name) in [
            (windows_1252(file), "windows-1252", "Latin-1"),
            (utf16(file, u16::to_le_bytes), "UTF-16LE", "utf_16le"),
        ] {
            let guessed = read(&bytes);
            assert_eq!(guessed.values("name"), json!(["Zoë €"]));
            guessed.assert_warns(assumed);
            let named = try_read(&bytes, json!({"encoding": name})).unwrap();
            assert_eq!(named.vertices(), guessed.vertices());
            assert!(!named.warnings.concat().contains(assumed));
        }
    }
}

#[test]
fn an_xml_declaration_holds_unless_the_text_is_already_decoded() {
    let file = format!("<?xml version='1.0' encoding='windows-1251'?>{}", FILES[1]);
    assert_eq!(read(windows_1252(&file)).values("name"), json!(["Zoл Ђ"]));
    let options = ImportOptions::new(None, &Value::Null)
        .unwrap()
        .already_utf8();
    let mut graph = MemoryGraph::default();
    import(&[&file.as_bytes()], &options, &mut graph).unwrap();
    assert_eq!(graph.elements().0[0].props["name"], "Zoë €");
}

#[test]
fn characters_and_line_ends_survive_block_boundaries() {
    for padding in 65_515..65_540 {
        let file = format!("~id,name\r\na,{}😀é\r\nb,\r\n", "x".repeat(padding));
        let name = read(&file).values("name");
        assert!(name[0].as_str().unwrap().ends_with("x😀é"));
        assert_invalid(file + "b,\r\n", 4, "twice");
    }
}

#[test]
fn damaged_utf8_is_refused_with_its_line() {
    assert_invalid(b"id\nZo\xc3\xab\nb\xff\n", 3, "not valid UTF-8");
    assert_invalid(b"id\nb\xff\nZo\xc3\xab\n", 2, "not valid UTF-8");
    let far = [
        &b"<graphml><!--\xc3\xab"[..],
        &[b'\n'; 200_000],
        b"\xff--></graphml>",
    ];
    assert_invalid(far.concat(), 200_001, "not valid UTF-8");
}

#[test]
fn damaged_gzip_is_refused_in_every_format() {
    for file in FILES {
        let packed = gzip((file.to_owned() + &"\n".repeat(200_000)).as_bytes());
        let mut wrong_checksum = packed.clone();
        wrong_checksum[packed.len() - 6] ^= 1;
        for bytes in [&packed[..packed.len() - 10], &wrong_checksum] {
            let error = try_read(bytes, Value::Null).unwrap_err();
            assert!(matches!(&error, Error::Invalid { message, .. } if message.contains("gzip")));
        }
    }
}

#[test]
fn no_token_of_a_gzip_bomb_grows_without_limit() {
    let bomb = |start: &str, filler: &str| {
        let member = gzip(filler.repeat((1 << 20) / filler.len()).as_bytes());
        [gzip(start.as_bytes()), member.repeat(4096)].concat()
    };
    let data = "<graphml><graph><node id='a'><data key='k'>";
    let pieces = "x".repeat(1000) + "&amp;";
    for (start, filler) in [
        ("~id\n\"", "x\n"),
        ("{\"element_id\":\"", "x"),
        ("<graphml><!--", "x"),
        ("<graphml a='", "x"),
        (data, "x"),
        (data, &pieces),
    ] {
        assert_limit(bomb(start, filler), 16 << 20);
    }
}

#[test]
fn a_file_that_is_no_graph_is_named_for_what_it_is() {
    assert_invalid("", 1, "empty");
    assert_invalid(b"\xff\xfe\0\0i\0\0\0", 1, "UTF-32");
    let error = try_read(b"PK\x03\x04rest", Value::Null).unwrap_err();
    assert!(error.to_string().contains("workbook"));
}

#[test]
fn format_names_ignore_case() {
    for format in Format::ALL {
        assert_eq!(
            format.name().to_uppercase().parse::<Format>().unwrap(),
            format
        );
    }
    let error = "gexf".parse::<Format>().unwrap_err().to_string();
    assert!(error.contains("\"gexf\"") && error.contains("graphson-3"));
    assert!(ImportOptions::new(Some(Format::Dot), &Value::Null).is_err());
}

#[test]
fn unknown_and_mistyped_options_are_errors() {
    for format in Format::ALL {
        let error = export(format, &json!({"colour": 1})).err().unwrap();
        assert!(error.to_string().contains("unknown option \"colour\""));
    }
    for options in [
        json!({"delimeter": ";"}),
        json!({"delimiter": "\""}),
        json!({"encoding": "x"}),
        json!([]),
    ] {
        let result = ImportOptions::new(None, &options);
        assert!(matches!(result, Err(Error::Request(_))), "{options}");
    }
    assert!(ImportOptions::new(None, &json!({"on_conflict": "skip", "encoding": null})).is_ok());
}

#[test]
fn json_of_another_shape_is_refused_as_what_it_is() {
    assert_invalid(format!("[\n{}]", FILES[2]), 1, "array of elements");
    let node_link = r#"{"directed": true, "graph": {}, "nodes": [{"id": 1}], "links": []}"#;
    assert_invalid(node_link, 1, "not GraphSON");
    assert_invalid(format!("// notes\n{}", FILES[2]), 1, "read as CSV");
}
