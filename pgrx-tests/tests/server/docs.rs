//! The examples of the README and the manual.
//!
//! A page's `sql` blocks run in order, in one psql session on a new database. A `text` block that
//! follows one is its output, where `...` stands for anything. A block that starts with
//! `-- error: NAME` must fail with NAME in its message. Other blocks are not run.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use graph_tests::ops::*;
use graph_tests::{Database, environment, json, project_path};

const SEPARATOR: &str = "-- end of example --";

struct Example {
    sql: String,
    output: Option<String>,
}

fn examples(page: &str) -> Vec<Example> {
    let parts: Vec<&str> = page.split("```").collect();
    let example = |index: usize| {
        let follows = parts
            .get(index + 1)
            .is_some_and(|between| between.trim().is_empty());
        let output = parts
            .get(index + 2)
            .filter(|_| follows)
            .and_then(|block| block.strip_prefix("text\n"));
        Some(Example {
            sql: parts[index].strip_prefix("sql\n")?.to_owned(),
            output: output.map(str::to_owned),
        })
    };
    (1..parts.len()).step_by(2).filter_map(example).collect()
}

fn matches(pattern: &str, text: &str) -> bool {
    match pattern.split_once("...") {
        None => pattern == text,
        Some((start, rest)) => text.strip_prefix(start).is_some_and(|text| {
            (0..=text.len()).any(|at| text.is_char_boundary(at) && matches(rest, &text[at..]))
        }),
    }
}

/// Runs a page as `role`, or else as a superuser, and gives the number of its examples.
fn run_page(page: &Path, database: &Database, role: Option<&str>) -> usize {
    let examples = examples(&fs::read_to_string(page).unwrap());
    let script: String = examples
        .iter()
        .map(|example| format!("{}\\echo {SEPARATOR}\n", example.sql))
        .collect();
    let mut psql = database.client("sh");
    psql.args([
        "-c",
        r#"printf %s "$1" | "$GRAPH_BINDIR/psql" -X -q -A -t 2>&1"#,
        "sh",
        &script,
    ]);
    let printed = psql
        .env("PGUSER", role.unwrap_or("postgres"))
        .output()
        .unwrap()
        .stdout;
    let printed = String::from_utf8(printed).unwrap();
    let outputs: Vec<&str> = printed.split(SEPARATOR).collect();
    assert_eq!(
        outputs.len(),
        examples.len() + 1,
        "{}: {printed}",
        page.display()
    );
    for (example, output) in examples.iter().zip(outputs) {
        let context = format!("{}:\n{}\nprinted:{output}", page.display(), example.sql);
        match example
            .sql
            .strip_prefix("-- error: ")
            .and_then(|rest| rest.lines().next())
        {
            Some(name) => assert!(
                output.contains("ERROR:") && output.contains(name),
                "{context}"
            ),
            None => assert!(
                !output.contains("ERROR:") && !output.contains("error:"),
                "{context}"
            ),
        }
        if let Some(expected) = &example.output {
            assert!(matches(expected.trim(), output.trim()), "{context}");
        }
    }
    examples.len()
}

#[test]
fn every_example_of_the_manual_runs() {
    let pages = fs::read_dir(project_path("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let pages: Vec<PathBuf> = pages
        .filter(|page| page.extension().is_some_and(|end| end == "md"))
        .collect();
    let count: usize = pages
        .iter()
        .map(|page| run_page(page, &Database::new(), None))
        .sum();
    assert!(count > pages.len());
}

#[test]
fn the_readme_runs_as_a_role_with_only_the_documented_grant() {
    let database = Database::new();
    assert!(
        run_page(
            &project_path("README.md"),
            &database,
            Some(&database.new_role())
        ) > 0
    );
}

#[test]
fn the_client_loop_of_the_manual_follows_a_graph() {
    let program = project_path("examples/follow.py");
    let manual = fs::read_to_string(project_path("docs/sync.md")).unwrap();
    assert!(
        manual.contains(&fs::read_to_string(&program).unwrap()),
        "the manual's copy is out of date"
    );

    let (database, mut db) = Database::with_graph();
    db.apply("g", json!([vertex("a")]));
    let mut python = database.client(environment("GRAPH_PYTHON"));
    let mut client = python
        .arg(program)
        .arg("g")
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(client.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let mut heard = vec![lines.next()];
    db.apply("g", json!([vertex("b"), edge("e", "a", "b")]));
    heard.push(lines.next());
    db.run(
        "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity
            WHERE datname = current_database() AND pid <> pg_backend_pid()",
    );
    db.apply("g", json!([delete_vertex("a")]));
    heard.push(lines.next());
    db.run(&format!(
        "SELECT graph.drop_graph('g'), graph.create_graph('g'), graph.apply_mutations('g', '[{}]')",
        vertex("z")
    ));
    heard.push(lines.next());
    client.kill().unwrap();
    client.wait().unwrap();
    let expected = ["1 ['a']", "2 ['a', 'b', 'e']", "3 ['b']", "1 ['z']"];
    assert_eq!(heard, expected.map(|line| Some(line.to_owned())));
}

#[test]
fn the_first_query_of_the_readme_counts_each_task_of_a_diamond_once() {
    let readme = fs::read_to_string(project_path("README.md")).unwrap();
    let example = examples(&readme).remove(0).sql;
    let query = &example[example.find("SELECT row").unwrap()..];
    let database = Database::new();
    let mut db = database.connect();
    db.run(
        "SELECT graph.create_graph('plan');
         SELECT graph.cypher('CREATE (top:task {days: 1})-[:needs]->(:task {days: 10})
             -[:needs]->(:task {days: 1000})<-[:needs]-(:task {days: 100})<-[:needs]-(top)',
             alias => 'plan')",
    );
    let query = query.trim_end().trim_end_matches(';');
    let most = format!("(SELECT max((row -> 'waits')::int) FROM ({query}) r)");
    assert_eq!(db.json(&most), 1110);
}

#[test]
fn the_manual_gives_the_default_limits_of_traverse_before_its_first_example() {
    let database = Database::new();
    let mut db = database.connect();
    db.run(
        "SELECT graph.import_text('chain', 'source,target' || string_agg(E'\\n' || i || ',' || i + 1, '')),
                graph.import_text('star', 'source,target' || string_agg(E'\\n0,' || i + 1, ''))
         FROM generate_series(0, 1100) i",
    );
    let depth = db.json("(SELECT max(depth) FROM graph.traverse('chain', '0'))");
    let rows = db.json("(SELECT to_char(count(*), 'FM9,999') FROM graph.traverse('star', '0'))");
    let limits = format!("{depth} hops and {} rows", rows.as_str().unwrap());
    for page in ["docs/walks.md", "docs/tables-queries.md"] {
        let text = fs::read_to_string(project_path(page)).unwrap();
        let opening = &text[..text.find("FROM graph.traverse(").unwrap()];
        assert!(opening.contains(&limits), "{page} lacks {limits}");
    }
}
