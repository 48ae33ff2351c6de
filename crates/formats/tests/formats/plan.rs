use std::cell::Cell;
use std::io::{self, Read};

use graph_formats::{
    Destination, Edge, Error, ImportOptions, Input, Origin, Result, Summary, Vertex, import,
};
use serde_json::{Value, json};

use crate::imported::{assert_invalid, assert_limit, read, try_read};

/// Writes down each delivery, and cancels after `patience` ticks.
#[derive(Default)]
struct Log {
    entries: Vec<String>,
    patience: Option<u32>,
}

impl Log {
    fn add(&mut self, what: String, origin: Origin) -> Result<()> {
        (self.entries).push(format!("{what} in {} {}", origin.file, origin.at));
        Ok(())
    }
}

impl Destination for Log {
    fn vertex(&mut self, vertex: Vertex, origin: Origin) -> Result<()> {
        self.add(format!("vertex {}", vertex.id), origin)
    }

    fn implied_vertex(&mut self, vertex: Vertex, origin: Origin) -> Result<()> {
        self.add(format!("implied {}", vertex.id), origin)
    }

    fn edge(&mut self, edge: Edge, origin: Origin) -> Result<()> {
        let id = edge.id.unwrap_or("new".into());
        self.add(format!("edge {id} {}>{}", edge.from, edge.to), origin)
    }

    fn check_interrupts(&mut self) -> Result<()> {
        self.patience = self.patience.map(|left| left.saturating_sub(1));
        match self.patience {
            Some(0) => Err(Error::Host("cancelled".into())),
            _ => Ok(()),
        }
    }
}

fn defaults() -> ImportOptions {
    ImportOptions::new(None, &Value::Null).unwrap()
}

fn plan(files: &[&str], options: &ImportOptions) -> (Vec<String>, Summary) {
    let files: Vec<_> = files.iter().map(|file| file.as_bytes()).collect();
    let inputs: Vec<_> = files.iter().map(|file| file as &dyn Input).collect();
    let mut log = Log::default();
    let summary = import(&inputs, options, &mut log).unwrap();
    (log.entries, summary)
}

const EDGES_FIRST: &str = "<graphml><graph edgedefault='undirected'>\n\
    <edge id='b' source='a' target='b'/>\n<edge id='e' source='a' target='stored'/>\n\
    <node id='a'/>\n<node id='b'/></graph></graphml>";

#[test]
fn vertices_come_first_whatever_the_order_of_files_and_lines() {
    let files = ["~id,~from,~to\nc,a,c\ne,c,a\nd,,\n", EDGES_FIRST, "id\nc\n"];
    let (entries, summary) = plan(&files, &defaults());
    let expected = [
        "vertex d in 0 line 4",
        "vertex a in 1 line 4",
        "vertex b in 1 line 5",
        "vertex c in 2 line 2",
        "edge new a>c in 0 line 2",
        "edge e c>a in 0 line 3",
        "edge new a>b in 1 line 2",
        "edge new a>stored in 1 line 3",
    ];
    assert_eq!(entries, expected);
    assert_eq!(
        (summary.vertices, summary.implied_vertices, summary.edges),
        (4, 0, 4)
    );
}

#[test]
fn an_edge_list_implies_only_the_vertices_that_no_file_defines() {
    let files = [
        "id,source,target\n3,1,2\n9,2,3\n",
        "from,to\n1,4\n",
        "id\n2\n",
    ];
    let expected = [
        "vertex 2 in 2 line 2",
        "implied 1 in 0 line 2",
        "implied 3 in 0 line 3",
        "implied 4 in 1 line 2",
        "edge new 1>4 in 1 line 2",
        "edge new 1>2 in 0 line 2",
        "edge 9 2>3 in 0 line 3",
    ];
    assert_eq!(plan(&files, &defaults()).0, expected);
}

#[test]
fn edges_that_outgrow_their_memory_give_the_same_import() {
    let files = [
        EDGES_FIRST,
        "id,source,target,w\n3,1,2,5\n9,2,3,6\n",
        r#"{"from_id":"a","to_id":"1"}"#,
    ];
    let held = plan(&files, &defaults());
    for bytes in (0..800).step_by(50) {
        assert_eq!(plan(&files, &defaults().with_edge_memory(bytes)), held);
    }
}

#[test]
fn a_file_is_opened_again_only_when_its_edges_do_not_fit() {
    struct Counted(Cell<u32>);
    impl Input for Counted {
        fn open(&self) -> io::Result<Box<dyn Read + '_>> {
            self.0.set(self.0.get() + 1);
            Ok(Box::new(EDGES_FIRST.as_bytes()))
        }
    }
    for (options, opened) in [(defaults(), 1), (defaults().with_edge_memory(1), 2)] {
        let input = Counted(Cell::new(0));
        import(&[&input], &options, &mut Log::default()).unwrap();
        assert_eq!(input.0.get(), opened);
    }
}

#[test]
fn a_graphson_edge_may_point_to_a_later_line_and_a_property_may_have_two_values() {
    let imported = read(
        r#"{"id":1,"label":"p","outE":{"k":[{"id":9,"inV":2}]},"properties":{"n":[{"id":0,"value":"x"},{"id":1,"value":"y"}]}}
           {"id":2,"label":"p","inE":{"k":[{"id":9,"outV":1}]}}"#,
    );
    assert_eq!(imported.values("n"), json!([["x", "y"], null]));
    assert_eq!(imported.edges(), json!([["9", "k", "1", "2", {}]]));
}

#[test]
fn a_vertex_may_recur_in_another_file_but_not_in_its_own() {
    assert_invalid("id\na\nb\na\n", 4, "vertex \"a\" is defined twice");
    assert_eq!(plan(&["id\na\n", "id\na\n"], &defaults()).1.vertices, 2);
    let (first, second) = ("id\na\n".as_bytes(), "id\na\na\n".as_bytes());
    let error = import(&[&first, &second], &defaults(), &mut Log::default()).unwrap_err();
    assert_eq!(
        (error.file, error.to_string().split(':').next()),
        (1, Some("line 3"))
    );
}

#[test]
fn what_postgresql_cannot_store_is_refused_with_line_and_key() {
    assert_invalid("id,note\na,x\nb,x\0y\n", 3, "\"note\" holds a NUL");
    assert_invalid(
        r#"{"element_id":"a","props":{"k":[{"\u0000":1}]}}"#,
        1,
        "\"k\" holds a NUL",
    );
    assert_invalid("from,to\na,b\0\n", 2, "NUL");
    assert_eq!(
        read(format!("id\n{}", "é".repeat(256)))
            .graph
            .elements()
            .0
            .len(),
        1
    );
    assert_limit(format!("id\n{}x", "é".repeat(256)), 512);
}

#[test]
fn labels_are_defaulted_and_cleaned() {
    let file = "~id,~label,~from,~to\na,x;;y;x,,\nb, ,,\ne,,a,b\n";
    let imported = read(file);
    assert_eq!(
        imported.vertices(),
        json!([["a", ["x", "y"], {}], ["b", ["vertex"], {}]])
    );
    imported.assert_warns("the label \"edge\"");
    let named = try_read(file, json!({"vertex_label": "v", "edge_label": "l"})).unwrap();
    assert_eq!(
        (&named.vertices()[1][1], &named.edges()[0][1]),
        (&json!(["v"]), &json!("l"))
    );
    let bare = try_read(file, json!({"keep_unlabelled": true})).unwrap();
    assert_eq!(bare.vertices()[1][1], json!([]));
}

#[test]
fn warnings_are_counted_and_bounded() {
    let line = |i| format!("{{\"element_id\":{i},\"labels\":[\"v\"],\"a\":1,\"f{i}\":1}}\n");
    let warnings = read((0..1000).map(line).collect::<String>()).warnings;
    assert_eq!(warnings.len(), 101);
    assert!(warnings[0].ends_with("\"a\" is left out (1000 times)"));
    assert_eq!(warnings[100], "and 901 more warnings");
}

#[test]
fn endless_input_without_elements_can_be_cancelled() {
    struct Endless(&'static str);
    impl Input for Endless {
        fn open(&self) -> io::Result<Box<dyn Read + '_>> {
            Ok(Box::new(self.0.as_bytes().chain(io::repeat(b'\n'))))
        }
    }
    for start in [
        "id",
        "from,to,w",
        "<graphml>",
        r#"{"element_id":"a"}"#,
        r#"{"vertices":["#,
    ] {
        let mut log = Log {
            patience: Some(60),
            ..Log::default()
        };
        let error = import(&[&Endless(start)], &defaults(), &mut log).unwrap_err();
        assert!(matches!(error.error, Error::Host(_)), "{start}: {error}");
    }
}
