use graph_formats::Format;
use serde_json::{Value, json};

use crate::imported::{assert_invalid, assert_limit, exact, read, try_read};

#[test]
fn gremlin_headers_give_types_lists_and_labels() {
    let file = "~id,~label,n:Int,x:double,ok:Bool,tags:string(set)[],a\\:b:string,raw\n\
                007,a;b,-12,3,TRUE,p;q\\;r,\"\",12\n\
                8,a,,,,,,\n";
    let expected = r#"[
        ["007", ["a", "b"], {"n": -12, "x": 3.0, "ok": true, "tags": ["p", "q;r"], "a:b": "", "raw": "12"}],
        ["8", ["a"], {}]]"#;
    let imported = read(file);
    assert_eq!(imported.vertices(), exact(expected));
    assert_eq!(imported.warnings, [""; 0]);
}

#[test]
fn numbers_keep_their_value_in_every_spelling() {
    let file = "~id,x:double,n:long\na,1.0E7,+5\nb,.5,007\nc,-1.25e-3,12.0\n\
                d,1e999,123456789012345678901234567890\ne,-INF,-0\nf,12.345E1,1\n";
    let imported = read(file);
    let floats = r#"[10000000.0, 0.5, -0.00125, 1e999, {"@type": "g:Double", "@value": "-Infinity"}, 123.45]"#;
    assert_eq!(imported.values("x"), exact(floats));
    let integers = "[5, 7, 12, 123456789012345678901234567890, 0, 1]";
    assert_eq!(imported.values("n"), exact(integers));
    for cell in ["1.5", "1e3", ".", "-", "1_000", "0x10"] {
        assert_invalid(format!("~id,n:int\na,{cell}\n"), 2, "must be an integer");
    }
    for cell in ["1e", "e5", "1.2.3", "--1", "1e+-2"] {
        assert_invalid(format!("~id,x:float\na,{cell}\n"), 2, "must be a number");
    }
}

#[test]
fn neo4j_headers_keep_id_spaces_apart() {
    let nodes =
        read("movieId:ID(Movie),year:int,skip:IGNORE,seen:date,:LABEL\n1,1999,x,2020-01-02,A;B\n");
    let props = json!({"movieId": "1", "year": 1999, "seen": "2020-01-02"});
    assert_eq!(nodes.vertices(), json!([["Movie:1", ["A", "B"], props]]));
    nodes.assert_warns("prefix \"Movie:\"");
    nodes.assert_warns("\"seen:date\" is kept as text");

    let edges = read(":START_ID(Actor),role,:END_ID(Movie),:TYPE\n1,Neo,1,ACTED_IN\n");
    let expected = json!([[null, "ACTED_IN", "Actor:1", "Movie:1", {"role": "Neo"}]]);
    assert_eq!((edges.vertices(), edges.edges()), (json!([]), expected));
}

#[test]
fn an_apoc_export_holds_both_vertices_and_edges() {
    let imported = read(
        "\"_id\",\"_labels\",\"name\",\"_start\",\"_end\",\"_type\"\n\
         \"0\",\":Cat:Pet\",\"Tom\",,,\n,,,\"0\",\"0\",\"LIKES\"\n",
    );
    assert_eq!(
        imported.vertices(),
        json!([["0", ["Cat", "Pet"], {"name": "Tom"}]])
    );
    assert_eq!(imported.edges(), json!([[null, "LIKES", "0", "0", {}]]));
}

#[test]
fn a_plain_column_has_one_type_for_all_its_rows() {
    let imported = read("id,zip,w,ok,n\n007,12345,1,true,n/a\n8,01234,2.50,FALSE,3\n");
    assert_eq!(imported.vertices()[0][0], "007");
    assert_eq!(imported.values("zip"), json!(["12345", "01234"]));
    assert_eq!(imported.values("w"), exact("[1, 2.50]"));
    assert_eq!(imported.values("ok"), json!([true, false]));
    imported.assert_warns("\"w\" is read as numbers");
    imported.assert_warns("\"01234\" on line 3");
    imported.assert_warns("\"n/a\" on line 2");

    let untyped = try_read("id,w\na,1\n", json!({"infer_types": false})).unwrap();
    assert_eq!(untyped.values("w"), json!(["1"]));
}

#[test]
fn a_table_as_people_save_it_gives_the_same_graph() {
    let clean = read("source,target,note\n007,b,\"x, y\"\nb,c,z\n");
    assert_eq!(
        clean.edges()[0],
        json!([null, "edge", "007", "b", {"note": "x, y"}])
    );
    for file in [
        "source;target;note\r\n007;b;x, y\r\nb;c;z",
        "source\ttarget\tnote\r007\tb\tx, y\rb\tc\tz\r",
        "From|To|note\n007|b|x, y\nb|c|z\n",
        " Source , TARGET , note \n 007 , b , \"x, y\" \nb, c, z\n",
        "\n,,\nsource,target,note\n\n007,b,\"x, y\"\n,,\n  \nb,c,z\n\n",
        "\"Links\" of March, 2024\n\nsource,target,note\n007,b,\"x, y\"\nb,c,z\n",
        "sep=;\nsource;target;note\n007;b;x, y\nb;c;z\n",
        "source,target,note,,\n007,b,\"x, y\",,\nb,c,z\n",
        "source,target,note\n007,b,\"x, y\"\nsource,target,note\nb,c,z\n",
    ] {
        assert_eq!(
            read(file).graph.elements(),
            clean.graph.elements(),
            "{file}"
        );
    }
}

#[test]
fn what_is_left_out_of_a_table_is_reported() {
    let imported = read("Staff\n,id,name\n0, a ,Ann\n");
    assert_eq!(
        imported.vertices(),
        json!([["a", ["vertex"], {"name": "Ann"}]])
    );
    imported.assert_warns("above the header on line 2");
    imported.assert_warns("column without a name");
    imported.assert_warns("spaces around an id");
}

#[test]
fn a_row_without_endpoints_below_an_edge_is_reported() {
    let imported = read("~id,~from,~to\na,,\ne,a,a\nTotal,,\n");
    assert_eq!(imported.graph.elements().0.len(), 2);
    let once = "a row without endpoints below an edge is read as a vertex";
    assert_eq!(imported.warnings[0], once);
}

#[test]
fn a_broken_table_is_refused_with_its_line() {
    assert_invalid("id,a\n1,\"two\nlines\"\n2,\"open\n3,x\n", 4, "never closed");
    assert_invalid("id,a\r\n1,x\r\n2,x,y\r\n", 3, "2 cells, but this row has 3");
    assert_invalid("id,a\r1,x\r2\r", 3, "2 cells, but this row has 1");
    assert_invalid("id,a\n1,\"x\"y\n", 2, "closing quote");
    assert_invalid("id,a,a\n", 1, "\"a\" repeats");
    assert_invalid("~id,~from\n", 1, "only one of");
    assert_invalid("~id,a:intt\n", 1, "unknown type");
    assert_invalid("source,target\na,\n", 2, "target is empty");
    assert_invalid("name,country\nAnn,us\nBudi,id\nCy,fr\n", 1, "no header");
}

#[test]
fn a_file_without_a_header_takes_its_columns_from_an_option() {
    assert_invalid("1 2\n2 3\n", 1, "\"columns\"");
    let imported = try_read("1 2 5\n2 3 6\n", json!({"columns": ["from", "to", "w"]})).unwrap();
    let expected = json!([[null, "edge", "1", "2", {"w": 5}], [null, "edge", "2", "3", {"w": 6}]]);
    assert_eq!(imported.edges(), expected);
}

#[test]
fn a_decimal_comma_is_never_guessed() {
    let (typed, plain) = ("id;x:double\na;1,5\n", "id;x\na;1,5\n");
    assert_invalid(typed, 2, "decimal_comma");
    read(plain).assert_warns("kept as text");
    for file in [typed, plain] {
        let imported = try_read(file, json!({"decimal_comma": true})).unwrap();
        assert_eq!(imported.values("x"), json!([1.5]));
    }
    assert!(try_read("id;x:double\na;1.234\n", json!({"decimal_comma": true})).is_err());
}

#[test]
fn rows_are_bounded_in_cells_and_list_items() {
    assert_limit(format!("id\na{}", ",".repeat(70_000)), 65_536);
    assert_limit(
        format!("~id,a:int[]\nv,{}", "1;".repeat(1_000_001)),
        1_000_000,
    );
}

const FORMULAS: &str = r#"{"element_id":"=1","labels":["@x"],"props":{"+k":"-2+3","n":-2,"q":"'=a","t":"a;=b"}}
{"element_id":"e","label":"l","from_id":"=1","to_id":"=1","props":{"w":0.5}}"#;

#[test]
fn no_written_cell_is_a_formula_and_the_reader_restores_it() {
    let mut original = read(FORMULAS);
    let file = original.export(Format::Csv, Value::Null);
    let expected = "~id,~label,~from,~to,'+k:string,n:long,q:string,t:string,w:double\n\
                    '=1,'@x,,,'-2+3,-2,''=a,\"a;=b\",\n\
                    e,l,'=1,'=1,,,,,0.5\n";
    assert_eq!(file, expected);
    assert_eq!(read(file).graph.elements(), original.graph.elements());
}

#[test]
fn vertices_or_edges_can_be_written_alone() {
    let mut graph = read(FORMULAS);
    let options = json!({"elements": "edges", "delimiter": "tab", "escape_formulas": false});
    let edges = graph.export(Format::Csv, options);
    assert_eq!(
        edges,
        "~id\t~label\t~from\t~to\tw:double\ne\tl\t=1\t=1\t0.5\n"
    );
    let vertices = read(graph.export(Format::Csv, json!({"elements": "VERTICES"})));
    assert_eq!(
        (vertices.vertices(), vertices.edges()),
        (graph.vertices(), json!([]))
    );
}

#[test]
fn an_empty_cell_in_quotes_is_an_empty_string_but_no_date() {
    let imported = read("~id,~label,name:string,born:date\n\"a\",\"x\",\"\",\"\"\n");
    assert_eq!(imported.vertices(), json!([["a", ["x"], {"name": ""}]]));
}

#[test]
fn a_key_with_a_colon_does_not_make_a_plain_header_neo4js() {
    let edges = read("source,target,osm:id\na,b,1\n").edges();
    assert_eq!(edges, json!([[null, "edge", "a", "b", {"osm:id": 1}]]));
    let vertices = read("id,label,osm:id\na,x,7\n").vertices();
    assert_eq!(vertices, json!([["a", ["x"], {"osm:id": 7}]]));
    for header in ["no:ID,id", "no:id,name", ":id,id"] {
        assert_eq!(read(format!("{header}\n7,a\n")).vertices()[0][0], "7");
    }
}

#[test]
fn an_apoc_export_may_have_types() {
    let imported = read(
        "_id:id,_labels:label,born:long,_start:id,_end:id,_type:label\n0,:Cat:Pet,1964,,,\n,,,0,0,LIKES\n",
    );
    assert_eq!(
        imported.vertices(),
        json!([["0", ["Cat", "Pet"], {"born": 1964}]])
    );
    assert_eq!(imported.edges(), json!([[null, "LIKES", "0", "0", {}]]));
}

#[test]
fn files_that_were_joined_keep_their_headers_out_of_the_data() {
    for header in ["id,age", "\"id\",\"age\""] {
        let imported = read(format!(
            "\u{feff}{header}\r\na,1\r\n\u{feff}{header}\r\nb,2\r\n"
        ));
        assert_eq!(imported.values("age"), json!([1, 2]));
        imported.assert_warns("repeats the header");
    }
    for mark in ["", "\u{feff}"] {
        let file = format!("id,name,city\na,Ann,Oslo\n{mark}id,city,name\nb,Rome,Bob\n");
        assert_invalid(file, 3, "the header in another order");
    }
}

#[test]
fn given_columns_leave_out_comments_and_a_header() {
    let read = |file: &str| try_read(file, json!({"columns": ["source", "target"]})).unwrap();
    let expected = json!([[null, "edge", "#a", "b", {}]]);
    for (file, warning) in [
        ("source,target\n#a,b\n", "repeats the header"),
        (
            "# Directed graph\r\n#\r\n# From\tTo\r\n#a\tb\r\n",
            "on line 4",
        ),
        ("sep=^\n#a^b\n", "new id"),
    ] {
        assert_eq!(read(file).edges(), expected, "{file}");
        read(file).assert_warns(warning);
    }
}
