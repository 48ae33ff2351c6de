//! What people write every day and the TCK does not cover, on one small graph.

use graph_tests::{Database, Session, Value, json};

use super::{Cypher, free_graph};

/// Ann knows Bob and Cy, who both know Di. Ann and Bob work at Acme. Eve knows nobody.
fn people() -> (Database, Session) {
    let (database, mut session) = free_graph();
    session.cypher(
        "CREATE (ann:Person:Admin {name: 'Ann', age: 40}), (bob:Person {name: 'Bob', age: 30}),
                (cy:Person {name: 'Cy', age: 30}), (di:Person {name: 'Di'}), (:Person {name: 'Eve', age: 20}),
                (acme:Firm {name: 'Acme'}), (ann)-[:AT]->(acme), (bob)-[:AT]->(acme),
                (ann)-[:KNOWS {since: 1}]->(bob)-[:KNOWS {since: 2}]->(di),
                (ann)-[:KNOWS {since: 3}]->(cy)-[:KNOWS {since: 4}]->(di)",
    );
    (database, session)
}

/// Runs each query on the graph as it was at first, and compares its column `x`, in order.
#[track_caller]
fn check(cases: &[(&str, Value)]) {
    let (_database, mut session) = people();
    let mut faults = Vec::new();
    for (query, expected) in cases {
        session.run("BEGIN");
        let rows = session.try_cypher(query, &json!({"map": {"age": null, "city": "Oslo"}}));
        let actual = rows.map(|rows| {
            rows.into_iter()
                .map(|mut row| row["x"].take())
                .collect::<Value>()
        });
        if actual.as_ref() != Ok(expected) {
            faults.push(format!("{query}\n  expected {expected}\n  got {actual:?}"));
        }
        session.run("ROLLBACK");
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn subqueries_run_for_each_row() {
    check(&[
        (
            "MATCH (p:Person) RETURN COUNT { (p)-[:KNOWS]->() } AS x ORDER BY p.name",
            json!([2, 1, 1, 0, 0]),
        ),
        (
            "MATCH (p:Person) WHERE NOT EXISTS { (p)--() } RETURN p.name AS x",
            json!(["Eve"]),
        ),
        (
            "MATCH (p:Admin) RETURN COLLECT { MATCH (p)-[:KNOWS]->(f) RETURN f.name ORDER BY f.name DESC } AS x",
            json!([["Cy", "Bob"]]),
        ),
        (
            "MATCH (p:Person) CALL { WITH p MATCH (p)-[:KNOWS]->(f) RETURN f ORDER BY f.name LIMIT 1 } RETURN p.name + f.name AS x ORDER BY x",
            json!(["AnnBob", "BobDi", "CyDi"]),
        ),
        (
            "MATCH (p:Person) CALL (p) { MATCH (p)-[:AT]->(f) RETURN count(f) AS x } RETURN x ORDER BY p.name",
            json!([1, 1, 0, 0, 0]),
        ),
        (
            "CALL { MATCH (n:Firm) RETURN n UNION MATCH (n:Admin) RETURN n } RETURN n.name AS x ORDER BY x",
            json!(["Acme", "Ann"]),
        ),
        (
            "UNWIND [1, 2] AS i CALL { MATCH (p:Admin) SET p.age = p.age + 1 RETURN p.age AS x } RETURN x",
            json!([41, 42]),
        ),
        (
            "UNWIND [1, 2] AS i CALL { WITH i UNWIND range(1, i) AS j CREATE (:T) } MATCH (t:T) RETURN count(*) AS x",
            json!([6]),
        ),
    ]);
}

#[test]
fn shortest_paths_respect_their_conditions() {
    check(&[
        (
            "MATCH p = allShortestPaths((:Admin)-[*]-({name: 'Di'})) RETURN nodes(p)[1].name AS x ORDER BY x",
            json!(["Bob", "Cy"]),
        ),
        (
            "MATCH p = shortestPath((:Admin)-[*]-({name: 'Bob'})) WHERE all(r IN relationships(p) WHERE r.since > 1) RETURN length(p) AS x",
            json!([3]),
        ),
        (
            "MATCH p = shortestPath((:Admin)-[*]-({name: 'Bob'})) WHERE length(p) > 1 RETURN length(p) AS x",
            json!([2]),
        ),
        (
            "MATCH (a:Admin), (e {name: 'Eve'}) OPTIONAL MATCH p = shortestPath((a)-[*]-(e)) RETURN p AS x",
            json!([null]),
        ),
        (
            "MATCH (a:Admin), (d {name: 'Di'}) RETURN length(shortestPath((a)-[:KNOWS*..5]->(d))) AS x",
            json!([2]),
        ),
    ]);
}

#[test]
fn maps_lists_and_labels_have_their_short_forms() {
    check(&[
        (
            "MATCH (p:Admin) WITH p, 1 AS n RETURN p {.name, .city, n, twice: p.age * 2} AS x",
            json!([{"name": "Ann", "city": null, "n": 1, "twice": 80}]),
        ),
        (
            "MATCH (p:Admin) RETURN p {.*, age: 1} AS x",
            json!([{"name": "Ann", "age": 1}]),
        ),
        (
            "MATCH (p:Admin)-[:KNOWS]->(f) WITH p, count(f) AS friends RETURN p {.name, friends} AS x",
            json!([{"name": "Ann", "friends": 2}]),
        ),
        (
            "OPTIONAL MATCH (p:Ghost) RETURN p {.name} AS x",
            json!([null]),
        ),
        (
            "RETURN reduce(s = '', w IN ['a', 'b'] | s + w) AS x",
            json!(["ab"]),
        ),
        (
            "MATCH (p) WHERE p.name =~ '(?i)a.*[EN]' RETURN p.name AS x ORDER BY x",
            json!(["Acme", "Ann"]),
        ),
        (
            "RETURN ['ab' =~ 'a', 'ab' =~ 'a|ab', null =~ 'a'] AS x",
            json!([[false, true, null]]),
        ),
        (
            "MATCH (n:(Person&!Admin)|Firm) RETURN count(n) AS x",
            json!([5]),
        ),
        (
            "MATCH (:Admin)-[:!KNOWS]->(n:%) RETURN n.name AS x",
            json!(["Acme"]),
        ),
        (
            "/* a\ncomment */ RETURN '//' AS x; // another",
            json!(["//"]),
        ),
    ]);
}

#[test]
fn updates_have_their_short_forms() {
    check(&[
        (
            "MATCH (p:Admin) SET p += $map RETURN properties(p) AS x",
            json!([{"name": "Ann", "city": "Oslo"}]),
        ),
        (
            "MATCH p = (:Admin)-[:KNOWS*2]->() FOREACH (n IN nodes(p) | SET n:Seen) WITH DISTINCT 1 AS one MATCH (n:Seen) RETURN count(n) AS x",
            json!([4]),
        ),
        (
            "MATCH (p:Person) FOREACH (_ IN CASE WHEN p.age = 30 THEN [1] ELSE [] END | MERGE (t:Thirty) MERGE (p)-[:IS]->(t)) WITH count(*) AS n MATCH (t:Thirty) RETURN COUNT { (t)--() } AS x",
            json!([2]),
        ),
    ]);
}

#[test]
fn gql_forms_mean_what_cypher_s_do() {
    check(&[
        ("INSERT (n:T {k: 1}) RETURN n.k AS x", json!([1])),
        (
            "FOR i IN [1, 2, 3, 4] LET x = i * i FILTER x > 1 RETURN x ORDER BY x OFFSET 1 LIMIT 1",
            json!([9]),
        ),
        (
            "MATCH (p:Person) RETURN max(p.age) AS top NEXT MATCH (p {age: top}) RETURN p.name AS x",
            json!(["Ann"]),
        ),
        (
            "MATCH (p:Person WHERE p.age > 35)-[r:KNOWS WHERE r.since > 1]->(f) RETURN f.name AS x",
            json!(["Cy"]),
        ),
        (
            "MATCH (:Admin)-[:KNOWS]->{1,2}(f) RETURN f.name AS x ORDER BY x",
            json!(["Bob", "Cy", "Di", "Di"]),
        ),
        (
            "MATCH (:Admin) ((a)-[r:KNOWS]->(b) WHERE r.since < 3){2} () RETURN [n IN b | n.name] AS x",
            json!([["Bob", "Di"]]),
        ),
    ]);
}

#[test]
fn a_unique_constraint_refuses_a_duplicate() {
    let (_database, mut session) = people();
    let declare = "CREATE CONSTRAINT by_name IF NOT EXISTS FOR (p:Person) REQUIRE p.name IS UNIQUE";
    session.cypher(declare);
    session.cypher(declare);
    for query in [
        "CREATE (:Person {name: 'Ann'})",
        "MATCH (f:Firm) SET f:Person, f.name = 'Bob'",
    ] {
        assert_eq!(
            session.try_cypher(query, &json!({})).unwrap_err().sqlstate,
            "23505",
            "{query}"
        );
    }
    session.cypher("DROP CONSTRAINT by_name");
    session.cypher("CREATE (:Person {name: 'Ann'})");
    assert_eq!(
        session.x("MATCH (p:Person {name: 'Ann'}) RETURN count(p) AS x"),
        2
    );
}

#[test]
fn a_mistake_is_placed_and_named() {
    let (_database, mut session) = free_graph();
    for (query, parts) in [
        (
            "MATCH (n)\nRETURN n.",
            &["SyntaxError: ", "line 2", "column 10", "expected"][..],
        ),
        ("RETURN toUpperr('a')", &["SyntaxError: ", "toUpper"]),
        (
            "LOAD CSV FROM 'x' AS line RETURN line",
            &["SyntaxError: ", "LOAD CSV"],
        ),
    ] {
        let failure = session.try_cypher(query, &json!({})).unwrap_err();
        assert_eq!(failure.sqlstate, "42601");
        let text = format!("{} {}", failure.message, failure.hint);
        assert!(parts.iter().all(|part| text.contains(part)), "{text}");
    }
}

#[test]
fn constraints_without_names_are_told_apart_by_their_properties() {
    let (_database, mut session) = free_graph();
    for keys in ["(n.org, n.id)", "n.org_id", "n.org_id"] {
        session.cypher(&format!(
            "CREATE CONSTRAINT IF NOT EXISTS FOR (n:P) REQUIRE {keys} IS UNIQUE"
        ));
    }
    assert_eq!(session.json("(SELECT count(*) FROM graph.indexes)"), 2);
    for query in [
        "CREATE (:P {org_id: 1}), (:P {org_id: 1})",
        "CREATE CONSTRAINT FOR (n:P) REQUIRE n.org_id IS UNIQUE",
    ] {
        assert_eq!(
            session.try_cypher(query, &json!({})).unwrap_err().sqlstate,
            "23505"
        );
    }
}
