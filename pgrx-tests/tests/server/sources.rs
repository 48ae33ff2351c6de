//! The suite that every graph source must pass, run inside the server on index scans, on the cache
//! and on tables.

use graph_test_graph::{Model, Record};
use graph_tests::{Database, Session, Value, json};

const DECLARATIONS: &str = "
    CREATE FUNCTION check_stored(text, int8, text DEFAULT NULL, OUT seeks int8, OUT is_cached bool)
        LANGUAGE c AS '$libdir/graph', 'graph_check_stored_source';
    CREATE FUNCTION check_tables(int8, OUT seeks int8, OUT is_cached bool)
        LANGUAGE c AS '$libdir/graph', 'graph_check_table_source'";

/// A batch cannot add a vertex without a label, so such a one gets the label `none` for a while.
fn add(record: &Record) -> Value {
    let Record {
        name,
        labels,
        ends,
        props,
    } = record;
    let labels = if labels.is_empty() {
        &vec!["none".to_owned()]
    } else {
        labels
    };
    match ends {
        None => json!({"op": "add_vertex", "element_id": name, "labels": labels, "props": props}),
        Some([from, to]) => {
            json!({"op": "add_edge", "element_id": name, "label": labels[0], "from_id": from, "to_id": to, "props": props})
        }
    }
}

fn change(db: &mut Session, old: &Record, new: Option<&Record>) {
    let pattern = if old.ends.is_some() {
        "()-[x]->()"
    } else {
        "(x)"
    };
    let change = match new {
        None => "DETACH DELETE x".to_owned(),
        Some(new) if new.ends.is_some() => format!("SET x.w = {}", new.props["w"]),
        Some(new) => {
            let labels = new.labels.iter().map(|label| format!(", x:{label}"));
            format!(
                "REMOVE x:B, x.n SET x.name = x.name{}",
                String::from_iter(labels)
            )
        }
    };
    let query = format!("MATCH {pattern} WHERE id(x) = '{}' {change}", old.name);
    db.run(&format!("SELECT graph.cypher($${query}$$, alias => 'g')"));
    if let Some(new) = new.filter(|new| new.ends.is_none()) {
        db.apply(
            "g",
            json!([graph_tests::ops::set_vertex(&new.name, new.props.clone())]),
        );
    }
}

#[track_caller]
fn assert_conforms(db: &mut Session, call: &str, is_cached: bool) {
    let outcome = db.json(call);
    assert_eq!(outcome["is_cached"], is_cached);
    assert!(outcome["seeks"].as_i64() > Some(20), "{outcome}");
}

#[test]
fn index_scans_and_the_cache_conform() {
    let (model, database) = (Model::random(1, false), Database::new());
    let (earlier, mut db) = (model.earlier(), database.connect());
    db.run(DECLARATIONS);
    db.run(r#"SELECT graph.create_graph('g'), graph.configure('g', '{"labels": "free"}')"#);
    db.apply_all("g", earlier.0.iter().map(add));
    for keys in ["n", "s, a.n"] {
        db.run(&format!(
            "SELECT graph.cypher('CREATE INDEX FOR (a:A) ON (a.{keys})', alias => 'g')"
        ));
    }
    db.run("SELECT graph.warm('g'); BEGIN");
    for old in earlier
        .0
        .iter()
        .filter(|old| model.get(&old.name) != Some(old))
    {
        change(&mut db, old, model.get(&old.name));
    }
    db.apply_all(
        "g",
        model
            .0
            .iter()
            .filter(|new| earlier.get(&new.name).is_none())
            .map(add),
    );
    db.run("SELECT graph.cypher('MATCH (x:none) REMOVE x:none', alias => 'g')");
    // Own writes over the old snapshot, then the feed over it, then a new snapshot, then no cache.
    for (statement, is_cached) in [
        ("", true),
        ("COMMIT", true),
        ("SELECT graph.warm('g')", true),
        ("SET graph.cache = off", false),
    ] {
        db.run(statement);
        assert_conforms(&mut db, "check_stored('g', 1)", is_cached);
    }
    db.failure("SELECT check_stored('g', 2)")
        .assert_mentions("full scans");
}

#[test]
fn tables_conform() {
    let (model, database) = (Model::random(2, true), Database::new());
    let mut db = database.connect();
    db.run(DECLARATIONS);
    let label = |name: &String| &model.get(name).unwrap().labels[0];
    let load = |db: &mut Session, table: &str, rows: Vec<Value>| {
        let rows = Value::from(rows);
        db.run(&format!(
            "INSERT INTO {table} SELECT * FROM jsonb_populate_recordset(NULL::{table}, '{rows}')"
        ));
    };
    for node in ["A", "B", "C"] {
        db.run(&format!(
            r#"CREATE TABLE "{node}" (name text PRIMARY KEY, n int, s text COLLATE "C");
               SELECT graph.add_table('"{node}"', 'name')"#
        ));
        let rows = model.vertices().filter(|vertex| vertex.labels == [node]);
        load(
            &mut db,
            &format!(r#""{node}""#),
            rows.map(|vertex| vertex.props.clone()).collect(),
        );
    }
    for (from, to) in ["A", "B", "C"]
        .into_iter()
        .flat_map(|from| ["A", "B", "C"].map(|to| (from, to)))
    {
        let table = format!("edges_{from}{to}");
        db.run(&format!(
            r#"CREATE TABLE {table} (name text PRIMARY KEY, a text REFERENCES "{from}", b text REFERENCES "{to}", label text, w int);
               SELECT graph.add_edge('{table}', 'a', '"{to}"', 'b', 'x', false, 'w', 'label')"#
        ));
        let row = |edge: &Record| {
            let [a, b] = edge
                .ends
                .as_ref()
                .filter(|[a, b]| label(a) == from && label(b) == to)?;
            Some(
                json!({"name": edge.name, "a": a, "b": b, "label": edge.labels[0], "w": edge.props["w"]}),
            )
        };
        load(&mut db, &table, model.edges().filter_map(row).collect());
    }
    assert_conforms(&mut db, "check_tables(2)", false);
}
