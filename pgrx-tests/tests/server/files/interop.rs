//! Other programs read what we write, and we read what they do.

use std::process::Command;

use graph_tests::ops::*;
use graph_tests::{Database, Session, Value, environment, json, project_path, skip};

use super::export::store_awkward_values;
use super::{Files, counts, feed, success};

fn python(database: &Database, task: &str, input: &[u8]) -> Option<String> {
    let mut command = database.client(environment("GRAPH_PYTHON"));
    command.arg(project_path("pgrx-tests/interop.py")).arg(task);
    feed(&mut command, input).map(success)
}

fn with_people() -> (Database, Session) {
    let (database, mut db) = Database::with_graph();
    db.import(
        "g",
        "~id,~label,~from,~to,name:string,age:int,ok:bool,weight:double\n\
         a,person,,,A & <B>,31,true,\nb,person,,,Zoë,27,false,\nc,cat,,,Tom,3,true,\n\
         ab,knows,a,b,,,,0.5\nbc,feeds,b,c,,,,2\n",
    );
    (database, db)
}

/// Whether `xmllint` accepts our GraphML, and the same with `source` misspelt as `typo`.
fn lint(arguments: &[&str], typo: &str) -> Option<[bool; 2]> {
    let (_database, mut db) = Database::with_graph();
    store_awkward_values(&mut db);
    let mut xmllint = Command::new("xmllint");
    xmllint
        .args(["--nonet", "--noout"])
        .args(arguments)
        .arg("-");
    let file = String::from_utf8(db.export("g", "graphml")).unwrap();
    let mut accepts = |file: &str| Some(feed(&mut xmllint, file.as_bytes())?.status.success());
    Some([accepts(&file)?, accepts(&file.replace(" source=", typo))?])
}

#[test]
fn our_graphml_is_well_formed_whatever_its_text() {
    assert!(lint(&[], " <=").is_none_or(|accepted| accepted == [true, false]));
}

/// TinkerPop's copy of the schema cannot serve: it takes most of its rules from the network.
#[test]
fn our_graphml_is_valid_by_the_schema() {
    let Ok(schema) = std::env::var("GRAPHML_XSD") else {
        return skip("a complete GraphML schema in GRAPHML_XSD");
    };
    let accepted = lint(&["--schema", &schema], " origin=");
    assert!(accepted.is_none_or(|accepted| accepted == [true, false]));
}

#[test]
fn networkx_and_igraph_load_our_graphml_with_its_types() {
    let (database, mut db) = with_people();
    let expected = json!({
        "vertices": [["a", "person", "A & <B>", 31, true], ["b", "person", "Zoë", 27, false],
                     ["c", "cat", "Tom", 3, true]],
        "edges": [["a", "b", "knows", 0.5], ["b", "c", "feeds", 2.0]],
    });
    for library in ["networkx", "igraph"] {
        if let Some(loaded) = python(&database, library, &db.export("g", "graphml")) {
            assert_eq!(loaded.parse::<Value>().unwrap(), expected, "{library}");
        }
    }
}

#[test]
fn a_multigraph_of_networkx_is_imported() {
    let (database, mut db) = Database::with_graph();
    if let Some(file) = python(&database, "multigraph", b"") {
        assert_eq!(counts(&db.import("g", file)), json!([3, 3]));
        let weights = db.query("g", json!(["E"]), json!([["values", "weight"]]));
        assert_eq!(weights, json!([1.5, 2.5, 3.5]));
    }
}

#[test]
fn gremlinpython_writes_requests_and_reads_the_answers() {
    let (database, _db) = with_people();
    let expected = json!({
        "count": [3],
        "names": ["Tom", "Zoë"],
        "vertices": ["v[b] person"],
        "edges": ["e[ab][a-knows->b] knows"],
        "paths": [["v[a] person", "v[b] person", "v[c] cat"]],
        "groups": [{"cat": 1, "person": 2}],
        "weights": [2.0],
        "none": [],
        "unsupported": 499,
    });
    for version in ["graphson-2", "graphson-3"] {
        if let Some(answers) = python(&database, version, b"") {
            assert_eq!(answers.parse::<Value>().unwrap(), expected, "{version}");
        }
    }
}

#[test]
fn graphviz_renders_our_dot_and_shows_text_as_text() {
    let (_database, mut db) = with_people();
    let name = json!({"name": r#""]; x -> y [label="\N"#});
    db.apply("g", json!([vertex("\"\\").with("props", name)]));
    let Some(output) = feed(Command::new("dot").arg("-Tsvg"), &db.export("g", "dot")) else {
        return;
    };
    let picture = success(output);
    let count = |class: &str| picture.matches(&format!("class=\"{class}\"")).count();
    assert_eq!((count("node"), count("edge")), (4, 2));
    assert!(
        picture.contains("A &amp; &lt;B&gt;") && picture.contains(r"\N"),
        "{picture}"
    );
}
