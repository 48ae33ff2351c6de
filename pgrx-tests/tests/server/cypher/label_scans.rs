//! Scans of one label without the cache.

use graph_tests::{Database, Session, Value, json};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::scale::counting_reads;
use super::{Cypher, free_graph};

/// Compares a label's scans, in their order, with the table.
#[track_caller]
fn assert_scans(db: &mut Session, label: &str) {
    let mut stored = |condition: &str| -> Value {
        let sql = format!(
            "SELECT coalesce(jsonb_agg(element_id ORDER BY key), '[]') FROM graph.stored_elements
             WHERE CASE WHEN source IS NULL THEN $1 = ANY (label::text[]) END AND {condition}"
        );
        db.value(&sql, &[&label])
    };
    let (all, some) = (stored("true"), stored("(props -> 'n')::int > 5"));
    let first = Value::from_iter(all.as_array().unwrap().iter().take(3).cloned());
    for (rest, expected) in [
        ("", all),
        ("WHERE v.n > 5", some),
        ("WITH v LIMIT 3", first),
    ] {
        let query = format!("MATCH (v:`{label}`) {rest} RETURN collect(elementId(v)) AS x");
        assert!(db.x(&query) == expected, "{query}");
    }
}

#[test]
fn a_scan_gives_a_labels_vertices_in_order_in_each_snapshot() {
    let (database, mut db) = free_graph();
    let long = [
        "é".repeat(256),
        "\"".repeat(512),
        "x".repeat(496),
        "y".repeat(512),
    ];
    let short = ["A", "B", "AB", ",", "a\",", "\",\"", "\\", "+", "{\"A\"}"].map(String::from);
    let labels = [&short[..], &long].concat();
    let mut rng = StdRng::seed_from_u64(1);
    let mut change = |db: &mut Session| {
        for _ in 0..40 {
            let count = rng.random_range(0..4);
            let chosen = labels.choose_multiple(&mut rng, count);
            let set: String = chosen.map(|label| format!(":`{label}`")).collect();
            let (label, n) = (labels.choose(&mut rng).unwrap(), rng.random_range(0..10));
            db.cypher(&match rng.random_range(0..6) {
                0 => format!("MATCH (v {{n: {n}}}) SET v:`{label}`"),
                1 => format!("MATCH (v:`{label}` {{n: {n}}}) REMOVE v:`{label}`"),
                2 => format!("MATCH (v:`{label}` {{n: {n}}}) DETACH DELETE v"),
                _ => {
                    format!("UNWIND range(0, {n} * 9) AS i CREATE ({set} {{n: i % 10}})-[:A]->(:B)")
                }
            });
        }
    };
    let check = |db: &mut Session| labels.iter().for_each(|label| assert_scans(db, label));
    let mut old = database.connect();
    db.run("SET graph.cache = off");
    change(&mut db);
    old.run("BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT 1");
    change(&mut db);
    db.run("BEGIN; SAVEPOINT s");
    change(&mut db);
    check(&mut db);
    db.run("ROLLBACK");
    db.run("VACUUM graph.stored_elements");
    check(&mut db);
    check(&mut old);
    db.assert_sound("g");
    // The server's own entries for the same rows must be those that the writer made.
    old.run("COMMIT");
    db.run(
        "CREATE EXTENSION amcheck;
         SELECT bt_index_check(indexrelid, heapallindexed => true)
         FROM pg_index WHERE indrelid = 'graph.stored_elements'::regclass;
         REINDEX TABLE graph.stored_elements",
    );
    check(&mut db);
}

#[test]
fn a_scan_reads_about_as_much_as_its_label_has() {
    let (_database, mut db) = free_graph();
    db.run("SET graph.cache = off");
    db.cypher(
        "UNWIND range(1, 40000) AS i CREATE (v:Common {n: i})
         FOREACH (_ IN CASE WHEN i % 1000 = 0 THEN [1] END | SET v:Rare CREATE (:Rare {n: i}))",
    );
    for (query, answer, most) in [
        ("MATCH (v:Rare) RETURN count(*) AS x", 80, 2000),
        (
            "MATCH (v:Rare) WHERE v.n > 39000 RETURN count(*) AS x",
            2,
            500,
        ),
        ("MATCH (v:Absent) RETURN count(*) AS x", 0, 20),
        ("MATCH (v:Common) RETURN v.n AS x LIMIT 1", 1, 500),
    ] {
        // The first run also takes the statistics, and a new period may make one more do so.
        let runs = [(); 3].map(|()| counting_reads(&mut db, query, json!({})));
        assert_eq!(runs[0].0, json!([{"x": answer}]));
        let reads = runs.map(|(_, reads)| reads);
        assert!(
            reads[0] < 4000 && reads[1].min(reads[2]) < most,
            "{query}: {reads:?}"
        );
    }
}

#[test]
fn a_graph_with_thousands_of_label_sets_is_scanned_too() {
    let (_database, mut db) = free_graph();
    db.run("SET graph.cache = off");
    for sets in [0..1000, 1000..1100] {
        let nodes = sets.map(|n| format!("(:A{}:B{n} {{n: {}}})", n % 2, n % 10));
        db.cypher(&format!("CREATE {}", Vec::from_iter(nodes).join(", ")));
        for label in ["A1", "B7", "C"] {
            assert_scans(&mut db, label);
        }
    }
}

#[test]
fn serializable_writers_that_each_fill_the_label_that_the_other_found_empty_conflict() {
    for more in ["", ":Other"] {
        let (database, mut db) = free_graph();
        db.cypher("UNWIND range(1, 3000) AS i CREATE (:Common), (:Common:Other)");
        let mut sessions = [(db, "A", "Z"), (database.connect(), "Z", "A")];
        for (db, read, _) in &mut sessions {
            db.run("BEGIN ISOLATION LEVEL SERIALIZABLE");
            assert_eq!(db.x(&format!("MATCH (v:{read}) RETURN count(*) AS x")), 0);
        }
        let outcomes = sessions.map(|(mut db, _, written)| {
            let write = db.try_cypher(&format!("CREATE (:{written}{more})"), &json!({}));
            write
                .and_then(|_| db.try_run("COMMIT"))
                .map_err(|failure| failure.sqlstate)
        });
        assert_eq!(outcomes, [Ok(()), Err("40001".into())]);
    }
}

#[test]
fn the_first_catalog_scans_the_whole_graph_until_it_is_updated() {
    let database = Database::from_template("template0");
    let (mut db, mut old) = (database.connect(), database.connect());
    db.run("CREATE EXTENSION graph VERSION '0.1.0'; SELECT graph.create_graph('g')");
    db.cypher("UNWIND range(1, 9000) AS i CREATE (:Common)");
    db.cypher("UNWIND range(1, 9) AS n CREATE (:Rare {n: n})");
    let reads = |db: &mut Session| {
        assert_scans(db, "Rare");
        counting_reads(db, "MATCH (v:Rare) RETURN v.n", json!({})).1
    };
    db.run("SET graph.cache = off");
    assert!(reads(&mut db) > 9000);
    old.run("SET graph.cache = off; BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    db.cypher("MATCH (v:Rare {n: 7}) DELETE v");
    db.run("ALTER EXTENSION graph UPDATE");
    assert!(reads(&mut db) < 2000);
    assert_scans(&mut old, "Rare");
    assert_eq!(old.x("MATCH (v:Rare) RETURN count(*) AS x"), 9);
}
