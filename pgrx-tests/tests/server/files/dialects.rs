//! Files as other tools write them.

use graph_tests::{Database, json};

use super::{Files, counts};

fn graphml(keys: &str, elements: &str) -> String {
    format!(
        "<graphml xmlns='http://graphml.graphdrawing.org/xmlns' \
         xmlns:y='http://www.yworks.com/xml/graphml'>{keys}\n\
         <graph edgedefault='directed'>{elements}</graph></graphml>"
    )
}

#[test]
fn edges_whose_ids_are_repeated_or_missing_are_all_kept() {
    let (_database, mut db) = Database::with_graph();
    let edges = ["id='0'", "id='0'", ""].map(|id| format!("<edge {id} source='a' target='b'/>"));
    let file = graphml(
        "",
        &format!("<node id='a'/><node id='b'/>{}", edges.concat()),
    );
    assert_eq!(counts(&db.import("g", file)), json!([2, 3]));
    assert_eq!(
        db.query("g", json!(["V", "a"]), json!([["out"], ["count"]])),
        json!([3])
    );
}

#[test]
fn booleans_are_read_leniently_with_their_default_and_a_bad_one_has_its_line() {
    let (_database, mut db) = Database::with_graph();
    let key = "<key id='k' for='node' attr.name='ok' attr.type='boolean'>\
               <default>true</default></key>";
    let nodes = "<node id='a'><data key='k'>False</data></node>\
                 <node id='b'><data key='k'> 1 </data></node><node id='c'/>";
    db.import("g", graphml(key, nodes));
    assert_eq!(
        db.query("g", json!(["V"]), json!([["values", "ok"]])),
        json!([false, true, true])
    );
    let bad = format!("{nodes}\n<node id='d'><data key='k'>maybe</data></node>");
    let failure = db.import_failure("bad", graphml(key, &bad));
    assert_eq!(failure.assert_is("invalid_file", "22023").detail["line"], 3);
}

#[test]
fn the_groups_and_captions_of_yed_are_kept() {
    let (_database, mut db) = Database::with_graph();
    let caption = |text| {
        format!("<data key='d'><y:ShapeNode><y:NodeLabel>{text}</y:NodeLabel></y:ShapeNode></data>")
    };
    let nodes = format!(
        "<node id='n0' yfiles.foldertype='group'>{}<graph id='n0:' edgedefault='directed'>\
         <node id='n0::n0'>{}</node></graph></node>",
        caption("Team"),
        caption("Ann")
    );
    db.import(
        "g",
        graphml(
            "<key id='d' for='node' yfiles.type='nodegraphics'/>",
            &nodes,
        ),
    );
    assert_eq!(db.element("g", "n0")["props"]["label"], "Team");
    assert_eq!(db.element("g", "n0::n0")["props"]["label"], "Ann");
}

#[test]
fn the_labels_and_undeclared_keys_of_apoc_are_kept() {
    let (_database, mut db) = Database::with_graph();
    db.import(
        "g",
        graphml(
            "",
            "<node id='v' labels=':Cat:Pet'><data key='age'>3</data></node>",
        ),
    );
    assert_eq!(db.essence("g"), [r#"["v", ["Cat", "Pet"], {"age": "3"}]"#]);
}

#[test]
fn graphson_keeps_both_values_of_a_property_and_an_edge_to_a_later_line() {
    let (_database, mut db) = Database::with_graph();
    let first = json!({"id": 1, "label": "a", "outE": {"to": [{"id": 9, "inV": 2}]},
        "properties": {"p": [{"id": 3, "value": "x"}, {"id": 4, "value": "y"}]}});
    db.import("g", format!("{first}\n{}", json!({"id": 2, "label": "b"})));
    assert_eq!(db.element("g", "1")["props"]["p"], json!(["x", "y"]));
    assert_eq!(db.element("g", "9")["to_id"], "2");
}

#[test]
fn a_spreadsheet_gives_the_same_graph_however_it_was_saved() {
    let (_database, mut db) = Database::with_graph();
    db.import("g", "id,label,name\n007,spy,Zoë\n8,cat,Tom\n");
    let saved = "People\r\n\r\nID; Label; name\r\n007; spy; Zoë\r\n\r\n8; cat; Tom\r\n";
    let with_mark = format!("\u{feff}{saved}");
    let utf16 = with_mark
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let latin1 = saved.chars().map(|at| at as u8).collect();
    for (alias, file) in [
        ("bom", with_mark.clone().into_bytes()),
        ("16", utf16),
        ("1", latin1),
    ] {
        db.import(alias, file);
        assert_eq!(db.essence(alias), db.essence("g"), "{alias}");
    }
}
