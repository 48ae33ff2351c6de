use graph_formats::Format;
use serde_json::{Value, json};

use crate::imported::{assert_invalid, assert_limit, read, try_read};

/// `keys` is on line 2 and `body` starts on line 4.
fn document(keys: &str, body: &str) -> String {
    format!("<graphml>\n{keys}\n<graph edgedefault='directed'>\n{body}\n</graph></graphml>\n")
}

#[test]
fn edges_with_repeated_or_missing_ids_are_all_kept() {
    let imported = read(document(
        "",
        "<node id='a'/><edge id='0' source='a' target='a'/>\
         <edge id='0' source='a' target='a'/><edge source='a' target='a'/>",
    ));
    let edge = |id: Value| json!([id, "edge", "a", "a", {}]);
    let expected = json!([edge("0".into()), edge(Value::Null), edge(Value::Null)]);
    assert_eq!(imported.edges(), expected);
    imported.assert_warns("gets a new id (2 times)");
}

#[test]
fn booleans_take_their_default_and_refuse_other_words() {
    let key =
        "<key id='k' for='node' attr.name='ok' attr.type='boolean'><default>true</default></key>";
    let nodes = "<node id='a'><data key='k'>False</data></node>\n\
                 <node id='b'><data key='k'> 1 </data></node>\n<node id='c'/>";
    assert_eq!(
        read(document(key, nodes)).values("ok"),
        json!([false, true, true])
    );
    let nodes = format!("{nodes}\n<node id='d'><data key='k'>maybe</data></node>");
    assert_invalid(document(key, &nodes), 7, "\"maybe\"");
}

#[test]
fn an_empty_number_is_reported_and_not_defaulted() {
    let key = "<key id='n' attr.type='int'><default>5</default></key>";
    let imported = read(document(
        key,
        "<node id='a'><data key='n'/></node><node id='b'/>",
    ));
    assert_eq!(imported.values("n"), json!([null, 5]));
    imported.assert_warns("empty value of \"n\"");
}

#[test]
fn yed_groups_give_every_node_with_its_caption() {
    let imported = read(document(
        "<key id='g' for='node' yfiles.type='nodegraphics'/><key id='h' for='edge' yfiles.type='edgegraphics'/>",
        "<node id='n0' yfiles.foldertype='group'><data key='g'><y:ProxyAutoBoundsNode>\
           <y:Realizers active='0'><y:GroupNode><y:NodeLabel>Team</y:NodeLabel></y:GroupNode>\
           <y:GroupNode><y:NodeLabel>Folder 1</y:NodeLabel></y:GroupNode></y:Realizers>\
         </y:ProxyAutoBoundsNode></data>\
         <graph id='n0:'><node id='n0::n0'><data key='g'><y:ShapeNode><y:Geometry x='1'/>\
           <y:NodeLabel>R &amp; D<y:LabelModel><y:Smart/></y:LabelModel>\n</y:NodeLabel>\
         </y:ShapeNode></data></node></graph></node>\
         <edge id='e' source='n0::n0' target='n0'><data key='h'><y:PolyLineEdge>\
           <y:EdgeLabel>in</y:EdgeLabel></y:PolyLineEdge></data></edge>",
    ));
    let expected =
        json!([["n0::n0", ["vertex"], {"label": "R & D"}], ["n0", ["vertex"], {"label": "Team"}]]);
    assert_eq!(imported.vertices(), expected);
    assert_eq!(imported.edges()[0][4], json!({"label": "in"}));
    imported.assert_warns("nested graph");
    imported.assert_warns("markup");
}

#[test]
fn apoc_gives_labels_lists_and_undeclared_keys() {
    let imported = read(document(
        "<key id='n' for='node' attr.type='long' attr.list='long'/><key id='n' for='edge' attr.type='long'/>",
        "<node id='v' labels=':Cat:Pet'><data key='labels'>:Cat:Pet</data>\
           <data key='age'>3</data><data key='n'>[1,2]</data></node>\
         <edge id='e' source='v' target='v' label='LIKES'><data key='label'>LIKES</data><data key='n'>1</data></edge>",
    ));
    assert_eq!(
        imported.vertices(),
        json!([["v", ["Cat", "Pet"], {"age": "3", "n": [1, 2]}]])
    );
    assert_eq!(
        imported.edges(),
        json!([["e", "LIKES", "v", "v", {"n": 1}]])
    );
    assert_eq!(
        imported.warnings,
        ["the key \"age\" is not declared and is read as text"]
    );
}

#[test]
fn a_gephi_label_is_a_property_unless_an_option_names_it() {
    let file = document(
        "<key attr.name='label' attr.type='string' for='node' id='label'/>",
        "<node id='a'><data key='label'>Ann</data></node>",
    );
    assert_eq!(
        read(&file).vertices(),
        json!([["a", ["vertex"], {"label": "Ann"}]])
    );
    let labelled = try_read(&file, json!({"vertex_label_key": "label"})).unwrap();
    assert_eq!(labelled.vertices(), json!([["a", ["Ann"], {}]]));
}

#[test]
fn networkx_may_declare_one_name_with_two_types() {
    let imported = read(document(
        "<key id='d0' for='node' attr.name='x' attr.type='long'/><key id='d1' for='node' attr.name='x' attr.type='string'/>",
        "<node id='a'><data key='d0'>1</data></node><node id='b'><data key='d1'> 1<![CDATA[<&>]]></data></node>",
    ));
    assert_eq!(imported.values("x"), json!([1, " 1<&>"]));
}

#[test]
fn undirected_edges_and_what_has_no_place_are_reported() {
    let imported = read(
        "<g:graphml xmlns:g='x'><g:graph edgedefault='undirected'><g:data key='name'>G</g:data>\
         <g:edge source='a' target='b' sourceport='p'/><g:edge source='b' target='a' directed='true'/>\
         <g:node id='a'><g:port name='p'/></g:node><g:node id='b'/>\
         <g:hyperedge><g:endpoint node='a'/></g:hyperedge></g:graph></g:graphml>",
    );
    assert_eq!(imported.graph.elements().1.len(), 2);
    let once = "an undirected edge is stored once, from its source to its target";
    assert!(imported.warnings.iter().any(|warning| warning == once));
    for part in [
        "\"data\" in <graph>",
        "\"sourceport\"",
        "\"port\"",
        "\"hyperedge\"",
    ] {
        imported.assert_warns(part);
    }
}

#[test]
fn entities_of_a_dtd_are_never_expanded() {
    let dtd = "<!DOCTYPE graphml [<!ENTITY a 'aaaa'><!ENTITY x SYSTEM 'absent.txt'>]>";
    let with = |body| format!("{dtd}{}", document("", body));
    assert_eq!(read(with("<node id='&#97;&lt;'/>")).vertices()[0][0], "a<");
    assert_invalid(
        with("<node id='n'><data key='k'>&x;</data></node>"),
        4,
        "no DTD is read",
    );
    assert_invalid(with("<node id='&a;'/>"), 4, "invalid XML");
}

#[test]
fn broken_xml_is_refused_with_its_line() {
    assert_invalid("<graphml>\n<graph>\n<node id='a'/>", 3, "ends before");
    assert_invalid(document("", "<node id='a'>\n</edge>"), 5, "invalid XML");
    assert_invalid(document("", "<node id='a' id='b'/>"), 4, "invalid XML");
    assert_invalid(document("", "<node/>"), 4, "no attribute \"id\"");
    assert_invalid(document("", "<edge source='a'/>"), 4, "\"target\"");
    let twice = "<node id='a'><data key='k'>1</data><data key='k'>2</data></node>";
    assert_invalid(document("", twice), 4, "two values of \"k\"");
    assert_invalid(document("", "") + "<graphml/>", 6, "follows");
    assert_invalid("<gexf/>", 1, "\"gexf\"");
}

#[test]
fn nesting_is_bounded() {
    let nested = |levels: usize| {
        let open: String = (0..levels)
            .map(|i| format!("<node id='{i}'><graph>"))
            .collect();
        document("", &(open + &"</graph></node>".repeat(levels)))
    };
    assert_eq!(read(nested(99)).graph.elements().0.len(), 99);
    assert_limit(nested(100), 200);
    let markup = format!("<node id='a'><data key='k'>{}", "<a>".repeat(50_000));
    assert_limit(document("", &markup), 200);
}

#[test]
fn text_that_xml_cannot_hold_round_trips_and_is_never_written_raw() {
    let props = json!({"s": "\u{1}\r]]>&\u{ffff}", "t": "\r\n]]>&<"});
    let mut original =
        read(json!({"element_id": "a", "labels": ["x", "y"], "props": props}).to_string());
    let file = original.export(Format::GraphMl, Value::Null);
    assert!(
        !file.contains(['\u{1}', '\r', '\u{ffff}'])
            && !file.contains("]]>")
            && !file.contains("&#1;")
    );
    assert!(file.contains(">x::y<"));
    assert_eq!(read(file).vertices(), original.vertices());
}

#[test]
fn a_name_that_graphml_cannot_hold_is_an_error_with_element_and_key() {
    for (key, shown) in [("k\u{1}", r#""k\u{1}""#), ("labelV", "\"labelV\"")] {
        let mut imported = read(json!({"element_id": "a", "props": {key: 1}}).to_string());
        let error = imported
            .graph
            .to_file(Format::GraphMl, &Value::Null)
            .unwrap_err();
        let expected = format!("vertex \"a\": the key {shown}");
        assert!(error.to_string().starts_with(&expected), "{error}");
    }
    let mut dangling = read(r#"{"element_id": "e", "from_id": "a", "to_id": "\u0001"}"#);
    let error = dangling.graph.to_file(Format::GraphMl, &Value::Null);
    assert!(
        error
            .unwrap_err()
            .to_string()
            .starts_with("edge \"e\": the id")
    );
    let mut clashing = read(r#"{"element_id": "a", "props": {"labelV": 1}}"#);
    let options = json!({"vertex_label_key": "kind"});
    let file = clashing.export(Format::GraphMl, options.clone());
    assert_eq!(
        try_read(file, options).unwrap().vertices(),
        clashing.vertices()
    );
}

#[test]
fn meta_properties_get_a_key_name_that_the_schema_allows() {
    let mut original = read(r#"{"element_id":"a","props":{"@meta":{"x":{"cardinality":"list"}}}}"#);
    let file = original.export(Format::GraphMl, Value::Null);
    assert!(!file.contains('@'));
    assert_eq!(read(file).vertices(), original.vertices());
}
