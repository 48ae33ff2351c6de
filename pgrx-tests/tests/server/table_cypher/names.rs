//! Properties that no table has, and labels that several have.

use graph_tests::{Database, Session, json};

use super::{Gql, check, tables};

/// Only `teams` has a column `kept`.
fn jobs() -> (Database, Session) {
    tables(
        r#"CREATE TABLE teams (id int PRIMARY KEY, kept bool);
           CREATE TABLE jobs (id int PRIMARY KEY, kept_at date, facts jsonb, team_id int REFERENCES teams);
           CREATE TABLE needs (a int REFERENCES jobs, b int REFERENCES jobs, since date);
           INSERT INTO teams VALUES (1, true);
           INSERT INTO jobs VALUES (1, '2026-01-01', '{"a": 1}', 1), (2, NULL, NULL, 1);
           INSERT INTO needs VALUES (1, 2, '2026-01-01')"#,
    )
}

#[test]
fn a_statement_that_writes_is_refused_for_an_unknown_property() {
    let (_database, mut db) = jobs();
    for choice in [
        "MATCH (j:jobs) WHERE j.kept IS NULL",
        "MATCH (j) WHERE j:jobs AND j['kept'] IS NULL",
        "MATCH (j)-[:team]->() WHERE j.kept IS NULL",
        "MATCH ()-[:needs*]->(j) WHERE j.kept IS NULL",
        "MATCH (k:jobs) WITH k AS j WHERE j.kept IS NULL",
        "MATCH (k:jobs) WITH collect(k) AS all UNWIND [k IN all WHERE k.kept IS NULL] AS j",
        "CALL { MATCH (j:jobs) RETURN j } WITH j WHERE j.kept IS NULL",
        "MATCH (j:jobs) WHERE NOT EXISTS { (j)-[:needs]-({kept: true}) }",
        "MATCH (j:jobs) WITH j ORDER BY j.kept LIMIT 1",
    ] {
        let failure = db.refused(&format!("{choice} DETACH DELETE j"));
        failure
            .assert_is("SemanticError", "42601")
            .assert_mentions(r#""kept" is not a property of `jobs`"#);
        assert_eq!(failure.hint, r#"Did you mean "kept_at"?"#, "{choice}");
    }
    let failure = db.refused("MATCH ()-[r]->() WHERE r.snice IS NULL DELETE r");
    assert_eq!(failure.hint, r#"Did you mean "since"?"#);
    db.refused("MATCH (j:jobs) SET j.kept_at = j.kept");
    let all = "SELECT count(kept_at) + count(*) FROM jobs UNION ALL SELECT count(*) FROM needs";
    assert_eq!(db.column(all), json!([3, 1]));

    // A key inside a column is no property, and one possible table is enough.
    db.gql("MATCH (j:jobs) WHERE j.facts.b = 1 OR j['fa' + 'cts'].b = 1 DETACH DELETE j");
    db.gql("MATCH (n) OPTIONAL MATCH (n:jobs)-->() WITH n WHERE n.kept SET n.kept = false");
    assert_eq!(db.column("SELECT kept FROM teams"), json!([false]));

    let delete = "MATCH (j:jobs) WHERE j.kept_at IS NULL DETACH DELETE j";
    db.gql(delete);
    db.run("ALTER TABLE jobs RENAME kept_at TO saved_at");
    db.refused(delete).assert_mentions("kept_at");
    assert_eq!(db.column("SELECT id FROM jobs"), json!([1]));
}

#[test]
fn a_statement_that_reads_is_warned_of_an_unknown_property_each_time() {
    let (database, _) = jobs();
    let (mut db, notices) = database.connect_with_notices();
    let query = "MATCH (j:jobs) WHERE j.kept IS NULL RETURN count(j.kept) + count(*) AS x";
    for _ in 0..2 {
        check(&mut db, &[(query, json!([2]))]);
        assert_eq!(
            Vec::from_iter(notices.try_iter()),
            [
                r#"WARNING: "kept" is not a property of `jobs`, so it is null. Did you mean "kept_at"?"#
            ]
        );
    }
    db.gql("MATCH (n) RETURN n.kept, n.kept_at, n.facts.nothing, {a: 1}.b");
    assert_eq!(notices.try_iter().count(), 0);
}

#[test]
fn the_name_of_two_tables_is_an_error_that_lists_both() {
    let (_database, mut db) = tables(
        "CREATE TABLE u (id int PRIMARY KEY); INSERT INTO u VALUES (1);
         CREATE SCHEMA other; CREATE TABLE other.u (LIKE u INCLUDING ALL);
         SELECT graph.add_table('other.u', 'id')",
    );
    // The second time, `u` is also a type of relationships.
    for setup in [
        "SELECT",
        "CREATE TABLE v (id int PRIMARY KEY, u_id int REFERENCES u); INSERT INTO v VALUES (7, 1);
         SELECT graph.auto_discover()",
    ] {
        db.run(setup);
        for query in [
            "MATCH (x:u) RETURN x",
            "MATCH (x) WHERE NOT x:u DELETE x",
            "CREATE (:u {id: 2})",
        ] {
            db.refused(query)
                .assert_is("SemanticError", "42601")
                .assert_mentions("`public.u`, `other.u`");
        }
    }
    let query = "MATCH (v)-[r:u]->(:`public.u`) WHERE r:u RETURN v.id AS x";
    check(&mut db, &[(query, json!([7]))]);
}
