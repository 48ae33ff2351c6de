//! `import` and `export`.

use std::fs;

use graph_tests::{json, public_data};

use super::{Shell, assert_failed};
use crate::files::{Files, feed, ring, success};

#[test]
fn files_in_any_order_make_one_version_and_warnings_go_to_standard_error() {
    let mut shell = Shell::new();
    shell.save("edges.csv", "source,target\n007,8\n8,9\n");
    shell.save("nodes.csv", "id,label\n007,spy\n");
    let (out, errors) = shell.run("import edges.csv nodes.csv --graph g");
    assert_eq!(out, "imported 3 vertices and 2 edges\n");
    assert!(errors.contains("gets a new id (2 times)\n"), "{errors}");
    assert_eq!(shell.db.version("g"), 1);
    assert_eq!(shell.db.element("g", "007")["labels"], json!(["spy"]));

    let piped = feed(&mut shell.command("import - -g g"), b"from,to\n9,10\n");
    assert_eq!(success(piped.unwrap()), "imported 1 vertex and 1 edge\n");
}

#[test]
fn piped_input_waits_in_a_temporary_file_that_can_be_read_twice_at_once() {
    let mut shell = Shell::new();
    // A plain column's type is found by a second reader, while the first stands at the header.
    let rows: String = (0..20_000).map(|n| format!("v{n},{n}\n")).collect();
    let mut command = shell.command("import - -g g");
    let file = format!("id,n\n{rows}");
    let piped = feed(command.env("TMPDIR", &shell.folder), file.as_bytes());
    assert_eq!(
        success(piped.unwrap()),
        "imported 20000 vertices and 0 edges\n"
    );
    assert_eq!(
        shell.db.element("g", "v19999")["props"],
        json!({"n": 19_999})
    );
    assert_eq!(fs::read_dir(&shell.folder).unwrap().count(), 0);
    let refused = feed(command.env("TMPDIR", "absent"), file.as_bytes());
    assert_failed(refused.unwrap(), "no temporary file in absent");
}

#[test]
fn a_fault_after_chunks_were_sent_names_the_file_and_line_and_leaves_nothing() {
    let mut shell = Shell::new();
    let long = "x".repeat(100_000);
    let rows: String = (0..200).map(|n| format!("v{n},a,{long}\n")).collect();
    shell.save("nodes.csv", format!("~id,~label,text\n{rows}"));
    // The server finds the first fault, and the client the second.
    for (row, problem) in [("v1,nowhere,1", "to_id \"nowhere\""), ("v1,v2,many", "")] {
        shell.save("edges.csv", format!("~from,~to,n:int\nv1,v2,1\n{row}\n"));
        let message = format!("error: invalid_file: edges.csv: line 3: {problem}");
        shell.assert_fails("import nodes.csv edges.csv -g g", &message);
    }
    shell.assert_fails(
        "import nodes.csv absent.csv -g g",
        "absent.csv: No such file",
    );
    shell.assert_fails(
        "import nodes.csv -g g --option colour=red",
        "unknown option",
    );
    assert_eq!(shell.db.json("(SELECT count(*) FROM graph.graphs)"), 0);
}

#[test]
fn on_conflict_decides_about_a_vertex_that_two_files_define() {
    let mut shell = Shell::new();
    shell.save("a.csv", "~id,~label,a:int\nv,x,1\n");
    shell.save("b.csv", "~id,~label,b:int\nv,x,2\n");
    shell.assert_fails(
        "import a.csv b.csv -g g",
        "graph_element_exists: b.csv: line 2",
    );
    for (policy, props) in [
        ("skip", json!({"a": 1})),
        ("merge", json!({"a": 1, "b": 2})),
    ] {
        shell.run(&format!(
            "import a.csv b.csv -g {policy} --on-conflict {policy}"
        ));
        assert_eq!(shell.db.element(policy, "v")["props"], props);
    }
}

#[test]
fn a_graph_with_free_labels_in_another_session_keeps_unlabelled_vertices() {
    let mut shell = Shell::new();
    shell.db.run(
        r#"SET graph.session_id = 's';
           SELECT graph.create_graph('g'), graph.configure('g', '{"labels": "free"}')"#,
    );
    shell.save("a.csv", "id,n\nv,1\n");
    shell.run("import a.csv -g g --session s");
    assert_eq!(shell.db.element("g", "v")["labels"], json!([]));
}

#[test]
fn an_export_takes_its_format_from_the_name_and_is_imported_again() {
    let mut shell = Shell::new();
    shell.db.import("g", ring(700));
    for (name, start) in [
        ("g.graphml", &b"<?xml"[..]),
        ("g.kryo", b"gio"),
        ("g.json", b"{\"id\""),
        ("g.csv", b"~id"),
        ("g.jsonl.gz", b"\x1f\x8b"),
    ] {
        shell.run(&format!("export -g g -o {name}"));
        assert!(
            fs::read(shell.folder.join(name))
                .unwrap()
                .starts_with(start),
            "{name}"
        );
        shell.run(&format!("import {name} -g {name}"));
        assert!(shell.db.essence(name) == shell.db.essence("g"), "{name}");
    }
    assert!(shell.db.contents("g.jsonl.gz") == shell.db.contents("g"));
    let (out, _) = shell.run("export -g g -f csv --option elements=edges");
    assert_eq!(out.lines().count(), 701);
}

#[test]
fn an_export_that_fails_leaves_the_old_file() {
    let shell = Shell::new();
    shell.save("old.csv", "precious");
    shell.assert_fails("export -g absent -o old.csv", "hint: Create it");
    shell.assert_fails("export -g absent -o old.docx", "--format");
    assert_eq!(fs::read(shell.folder.join("old.csv")).unwrap(), b"precious");
    assert_eq!(fs::read_dir(&shell.folder).unwrap().count(), 1);
}

#[test]
fn wordnet_is_imported_from_its_packed_files() {
    let Some(folder) = public_data::find("wordnet") else {
        return;
    };
    let mut shell = Shell::new();
    let mut command = shell.command("import edges.csv.gz vertices.csv.gz -g g");
    let out = success(command.current_dir(folder).output().unwrap());
    assert_eq!(out, "imported 117791 vertices and 378203 edges\n");
    assert_eq!(
        shell
            .db
            .json("(SELECT count(*) FROM graph.stored_elements)"),
        495_994
    );
    assert_eq!(shell.db.json("graph.changes('g', 0) -> 'resync'"), true);
}

#[test]
fn a_merge_also_joins_an_edge_that_two_files_define() {
    let mut shell = Shell::new();
    shell.save("old.csv", "~id,~label,~from,~to,w:int\na,p,,,\ne,k,a,a,1\n");
    shell.save("new.csv", "~id,~label,~from,~to,w:int\ne,k,a,a,2\n");
    shell.run("import old.csv new.csv -g g --on-conflict merge");
    assert_eq!(
        shell.db.json("ARRAY(SELECT props FROM graph.edges)"),
        json!([{"w": 2}])
    );
}

#[test]
fn no_file_is_written_under_the_name_of_another_type() {
    let mut shell = Shell::new();
    shell.db.import("g", ring(3));
    for (command, message) in [
        ("draw -o x.png", "draw writes SVG, not .png"),
        ("draw -o x.PDF.gz", "End the name in .svg"),
        ("draw -o x.dot", "draw writes SVG"),
        ("export -f dot -o x.png", "export writes no .png"),
        ("export -f csv -o x.csv.zip", "export writes no .zip"),
        ("export -f csv -o x.graphml.gz", "the name says graphml"),
    ] {
        shell.assert_fails(&format!("{command} -g g"), message);
    }
    assert_eq!(fs::read_dir(&shell.folder).unwrap().count(), 0);
    for (command, name, start) in [
        ("draw", "x.SVG", &b"<svg"[..]),
        ("draw", "picture", b"<svg"),
        ("draw", "x.svg.tmp", b"<svg"),
        ("draw", "tmp.pQ3xY7aB0c", b"<svg"),
        ("draw", "x.svg.gz", b"\x1f\x8b"),
        ("draw", "x.svgz", b"\x1f\x8b"),
        ("export", "X.CSV.GZ", b"\x1f\x8b"),
        ("export -f csv", "x.txt", b"~id"),
        ("export -f jsonl", "x.json", b"{\"element_id"),
        ("export -f gryo-1", "x.kryo", b"gio"),
    ] {
        shell.run(&format!("{command} -g g -o {name}"));
        let file = fs::read(shell.folder.join(name)).unwrap();
        assert!(file.starts_with(start), "{name}");
    }
}

#[test]
fn a_key_that_serde_json_reserves_is_imported_and_drawn_as_it_is() {
    let mut shell = Shell::new();
    let name = r#"{"$serde_json::private::Number": "7"}"#;
    let vertex = format!(r#"{{"id": "a", "properties": {{"name": [{{"value": {name}}}]}}}}"#);
    shell.save("a.json", vertex);
    shell.run("import a.json -g g");
    let stored = "SELECT props ->> 'name' FROM graph.vertices";
    assert_eq!(shell.db.value::<String>(stored, &[]), name);
    assert!(shell.run("draw -g g").0.contains("$serde_json"));
}
