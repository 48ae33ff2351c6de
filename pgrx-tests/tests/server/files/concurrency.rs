//! An import beside other writers, and beside other writes of its own transaction.

use graph_tests::ops::*;
use graph_tests::{Database, Failure, Session, Value, items, json};
use rand::prelude::*;

use super::{Files, counts, ring};

const FILE: &str = "~id,~label,~from,~to,b:int\nu,x,,,2\nv,x,,,2\ne,l,u,v,2";

/// Imports `file` while `db` has written `operations` and not yet committed, which it then does.
fn import_behind(
    (database, db): (&Database, &mut Session),
    operations: Value,
    (file, policy): (&'static str, &'static str),
    isolation: &'static str,
) -> Result<Value, Failure> {
    db.run("BEGIN");
    db.apply("g", operations);
    let importer = database.start_blocked(database.connect(), move |other| {
        other.run(&format!(
            "SET default_transaction_isolation = '{isolation}'"
        ));
        other.try_import("g", file.as_bytes(), json!({"on_conflict": policy}))
    });
    db.run("COMMIT");
    let outcome = importer.join().unwrap().1;
    db.assert_sound("g");
    outcome
}

fn rival() -> Value {
    json!([vertex("v").with("props", json!({"a": 1}))])
}

#[test]
fn on_conflict_also_decides_about_an_id_that_another_writer_adds_meanwhile() {
    for (policy, written, props) in [
        ("skip", json!([1, 1]), json!({"a": 1})),
        ("merge", json!([2, 1]), json!({"a": 1, "b": 2})),
    ] {
        let (database, mut db) = Database::with_graph();
        let outcome = import_behind(
            (&database, &mut db),
            rival(),
            (FILE, policy),
            "read committed",
        );
        assert_eq!(counts(&outcome.unwrap()), written);
        assert_eq!(db.element("g", "v")["props"], props);
        assert_eq!(db.element("g", "e")["to_id"], "v");
        let changes = db.json("graph.changes('g', 1) -> 'changes'");
        assert_eq!(items(&changes).len(), 2 + usize::from(policy == "merge"));
    }
}

#[test]
fn such_an_id_is_otherwise_refused_with_its_line_or_as_a_serialization_failure() {
    let (database, mut db) = Database::with_graph();
    let outcome = import_behind(
        (&database, &mut db),
        rival(),
        (FILE, "error"),
        "read committed",
    );
    let failure = outcome.unwrap_err();
    failure.assert_is("graph_element_exists", "23505");
    assert_eq!(failure.detail["line"], 3);

    let (database, mut db) = Database::with_graph();
    let outcome = import_behind(
        (&database, &mut db),
        rival(),
        (FILE, "skip"),
        "repeatable read",
    );
    assert_eq!(outcome.unwrap_err().sqlstate, "40001");
}

#[test]
fn an_edge_list_takes_a_vertex_that_is_added_meanwhile_and_replaces_one_that_is_deleted() {
    let (database, mut db) = Database::with_graph();
    for (operations, file) in [
        (rival(), "source,target\nu,v"),
        (json!([delete_vertex("v")]), "source,target\nu,v"),
    ] {
        let outcome = import_behind(
            (&database, &mut db),
            operations,
            (file, "error"),
            "read committed",
        );
        assert_eq!(counts(&outcome.unwrap()), json!([1, 1]));
    }
}

#[test]
fn an_element_that_is_deleted_before_it_can_be_merged_is_added() {
    let (database, mut db) = Database::with_graph();
    db.apply("g", rival());
    let deletion = json!([delete_vertex("v")]);
    import_behind(
        (&database, &mut db),
        deletion,
        (FILE, "merge"),
        "read committed",
    )
    .unwrap();
    let element = db.element("g", "v");
    assert_eq!(
        json!([element["props"], element["rev"]]),
        json!([{"b": 2}, 1])
    );
}

#[test]
fn an_end_that_an_open_import_has_used_cannot_be_deleted_from_under_it() {
    let (database, mut db) = Database::with_graph();
    db.apply("g", json!([vertex("hub")]));
    db.run("BEGIN");
    let rows: String = (0..9000).map(|n| format!("hub,v{n}\n")).collect();
    db.import("g", format!("source,target\n{rows}"));
    let deleter = database.start_blocked(database.connect(), |other| {
        other.apply("g", json!([delete_vertex("hub")]))
    });
    db.run("COMMIT");
    assert_eq!(items(&deleter.join().unwrap().1["changes"]).len(), 9001);
    db.assert_sound("g");
}

#[test]
fn a_later_import_of_the_transaction_does_not_rely_on_a_vertex_that_has_gone() {
    let database = Database::new();
    let mut db = database.connect();
    for removal in [
        r#"SELECT graph.apply_mutations('g', '[{"op": "delete_vertex", "element_id": "v1"}]')"#,
        "SELECT graph.cypher('MATCH (v {n: 1}) DETACH DELETE v', alias => 'g')",
        "ROLLBACK TO before",
        "SELECT graph.drop_graph('g')",
        "DROP EXTENSION graph; CREATE EXTENSION graph",
    ] {
        db.run("BEGIN; DROP EXTENSION graph; CREATE EXTENSION graph");
        db.run("SELECT graph.create_graph('g'); SAVEPOINT before");
        db.import("g", ring(3));
        db.run(removal);
        db.import_failure("g", "~from,~to,~label\nv1,v1,loop")
            .assert_mentions("\"v1\" names no vertex");
        db.run("ROLLBACK");
    }
}

#[test]
fn overlapping_imports_that_skip_add_each_element_once_and_never_fail() {
    const SIZE: usize = 600;
    let (database, mut db) = Database::with_graph();
    let import = |seed: u64| {
        let (mut db, mut rng) = (database.connect(), StdRng::seed_from_u64(seed));
        let mut added = 0;
        for start in (0..SIZE).step_by(20) {
            let mut window = Vec::from_iter(start..SIZE.min(start + 40));
            window.shuffle(&mut rng);
            let row = |n: &usize| format!("v{n},node,,\ne{n},link,v{n},v{}\n", n - n % 20);
            let rows: String = window.iter().map(row).collect();
            let file = format!("~id,~label,~from,~to\n{rows}");
            let result = db.try_import("g", file.as_bytes(), json!({"on_conflict": "skip"}));
            let counts = counts(&result.unwrap());
            added += items(&counts).iter().filter_map(Value::as_u64).sum::<u64>();
        }
        added
    };
    let added: u64 = std::thread::scope(|scope| {
        let clients = [1, 2, 3, 4].map(|seed| scope.spawn(move || import(seed)));
        clients.map(|client| client.join().unwrap()).iter().sum()
    });
    assert_eq!(added, 2 * SIZE as u64);
    assert_eq!(db.contents("g").len(), 2 * SIZE);
    db.assert_sound("g");
}
