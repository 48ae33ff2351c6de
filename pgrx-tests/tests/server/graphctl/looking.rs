//! `list`, `watch`, `draw` and the help.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use graph_tests::ops::*;
use graph_tests::{Value, json};

use super::Shell;
use crate::files::{Files, feed, ring, success};

#[test]
fn each_command_has_examples_and_a_wrong_one_fails() {
    let shell = Shell::new();
    for command in ["import", "export", "list", "watch", "draw"] {
        let (help, _) = shell.run(&format!("{command} --help"));
        assert!(
            help.contains(&format!("Examples:\n  graphctl {command}")),
            "{help}"
        );
    }
    shell.assert_fails("improt", "'import'");
    shell.assert_fails("list -d postgres", "CREATE EXTENSION graph");
}

#[test]
fn list_shows_what_the_role_may_read() {
    let mut shell = Shell::new();
    shell.db.import("g", ring(3));
    shell
        .db
        .run(r"SELECT graph.create_graph(E'a\033b', session_id => 's')");
    let table = "SESSION_ID  ALIAS     VERSION  VERTICES  EDGES  OWNER     NAME\n\
                 default     g         1        3         3      postgres\n\
                 s           a\\u{1b}b  0        0         0      postgres\n";
    assert_eq!(shell.run("list --counts").0, table);
    let line: Value = shell.run("list --json --session s").0.parse().unwrap();
    assert_eq!(line["alias"], "a\u{1b}b");
    let mut stranger = shell.command("list --json");
    stranger.env("PGUSER", shell.database.new_role());
    assert_eq!(success(stranger.output().unwrap()), "");
}

struct Killed(Child);

impl Drop for Killed {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

#[test]
fn watch_prints_each_change_once_across_a_lost_connection() {
    let mut shell = Shell::new();
    shell.db.import("g", "id\nbefore");
    shell.db.apply("g", json!([vertex("a")]));
    let mut command = shell.command("watch -g g --since 1");
    command.stdout(Stdio::piped()).stderr(Stdio::null());
    let mut watcher = Killed(command.spawn().unwrap());
    let (sender, lines) = mpsc::channel();
    let out = BufReader::new(watcher.0.stdout.take().unwrap());
    std::thread::spawn(move || out.lines().try_for_each(|line| sender.send(line.unwrap())));
    let next = || -> Value {
        lines
            .recv_timeout(Duration::from_secs(120))
            .unwrap()
            .parse()
            .unwrap()
    };
    let brief = |line: Value| json!([line["version"], line["op"], line["element_id"]]);

    assert_eq!(brief(next()), json!([2, "upsert", "a"]));
    shell.db.run(
        "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity
         WHERE datname = current_database() AND application_name = 'graphctl'",
    );
    shell
        .db
        .apply("g", json!([vertex("b"), delete_vertex("a")]));
    assert_eq!(brief(next()), json!([3, "upsert", "b"]));
    assert_eq!(brief(next()), json!([3, "delete", "a"]));
    shell.db.run("SELECT graph.reset_feed('g')");
    assert_eq!(next()["resync"], true);
    shell.db.run("SELECT graph.drop_graph('g')");
    assert_eq!(watcher.0.wait().unwrap().code(), Some(1));
}

#[test]
fn draw_shows_a_graph_or_a_neighbourhood_with_text_as_text() {
    let mut shell = Shell::new();
    shell.db.import("g", ring(10));
    let name = json!({"name": "<script>&\u{1}"});
    let odd = vertex("odd")
        .with("labels", json!(["</title>"]))
        .with("props", name);
    let edges = [edge("spur", "odd", "v0"), edge("loop", "odd", "odd")];
    shell.db.apply_all("g", [odd].into_iter().chain(edges));
    let size = |svg: &str| ["vertex", "edge"].map(|at| svg.matches(&format!("\"{at}\"")).count());

    let (whole, _) = shell.run("draw -g g");
    assert_eq!(size(&whole), [11, 12]);
    assert!(whole.contains("&lt;script&gt;&amp;") && !whole.contains("NaN"));
    let fills = whole.lines().filter(|line| line.contains("\"vertex\""));
    let fills = fills.map(|line| line.split("fill=").nth(1).unwrap().split(' ').next());
    assert_eq!(fills.collect::<std::collections::HashSet<_>>().len(), 2);
    feed(
        Command::new("xmllint").args(["--noout", "-"]),
        whole.as_bytes(),
    )
    .map(success);

    assert_eq!(
        size(&shell.run("draw -g g --vertex v5 --depth 2").0),
        [5, 4]
    );
    let (part, warning) = shell.run("draw -g g --limit 3");
    assert!(size(&part) == [3, 2] && warning.contains("only 3 vertices"));
    shell.assert_fails("draw -g g --vertex absent", "not_found");
    shell.assert_fails("draw -g absent", "does not exist");
}

#[test]
fn no_command_runs_a_namesake_from_the_search_path() {
    let mut shell = Shell::new();
    shell.db.run(graph_tests::NAMESAKES);
    shell.save("v.csv", "id,name\na,Ann\n");
    assert!(shell.run("import v.csv -g g").0.contains("1 vertex"));
    let (listed, _) = shell.run("list --counts --json --session default");
    assert_eq!(listed.parse::<Value>().unwrap()["vertices"], 1);
    assert!(shell.run("export -g g").0.contains("Ann"));
    assert!(shell.run("draw -g g").0.contains("Ann"));
    let mut watch = shell.command("watch -g g --since 0");
    let mut watch = Killed(watch.stdout(Stdio::piped()).spawn().unwrap());
    shell.db.apply("g", json!([vertex("b")]));
    let lines = BufReader::new(watch.0.stdout.take().unwrap()).lines();
    let changes = lines
        .take(2)
        .map(|line| line.unwrap().parse::<Value>().unwrap());
    assert_eq!(graph_tests::ids(&changes.collect()), ["a", "b"]);
}
