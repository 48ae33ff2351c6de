//! Keys that overlap, cascade, repeat or are missing: no write may touch more than it names.

use graph_tests::json;

use super::{Gql, tables};

const CASCADE: &str = "
    CREATE TABLE cu (id int PRIMARY KEY);
    CREATE TABLE od (id int PRIMARY KEY, cu int REFERENCES cu ON DELETE CASCADE);
    INSERT INTO cu VALUES (1); INSERT INTO od VALUES (1, NULL)";

#[test]
fn a_foreign_key_changes_without_another_that_shares_a_column() {
    let (_database, mut db) = tables(
        "CREATE TABLE org (id int PRIMARY KEY);
         CREATE TABLE proj (org int, no int, PRIMARY KEY (org, no)); CREATE TABLE usr (LIKE proj INCLUDING ALL);
         CREATE TABLE task (id int PRIMARY KEY, org int, proj int, owner int);
         INSERT INTO org VALUES (1); INSERT INTO proj VALUES (1, 1), (2, 1); INSERT INTO usr VALUES (1, 7), (2, 7);
         INSERT INTO task VALUES (1, 1, 1, 7), (2, 1, 1, NULL)",
    );
    db.run(
        "SELECT graph.add_edge('task', 'org, proj', 'proj', 'org, no', 'in_proj'),
                graph.add_edge('task', 'org, owner', 'usr', 'org, no', 'owned_by')",
    );
    let tasks = "SELECT t::text FROM task t ORDER BY id";
    db.gql("MATCH (:task {id: 1})-[r:owned_by]->() DELETE r");
    let own = |org| {
        format!("MATCH (t:task {{id: 2}}), (u:usr {{org: {org}}}) CREATE (t)-[:owned_by]->(u)")
    };
    db.refused(&own(2)).assert_mentions("needs another");
    db.gql(&own(1));
    assert_eq!(db.column(tasks), json!(["(1,1,1,)", "(2,1,1,7)"]));

    db.gql("MATCH (t:task {id: 1})-[r]->(), (u:usr {org: 2}) DELETE r CREATE (t)-[:owned_by]->(u)");
    db.run("SELECT graph.add_edge('task', 'org', 'org', 'id', 'in_org')");
    db.refused("MATCH (:task {id: 2})-[r:in_org]->() DELETE r")
        .assert_mentions("also holds");
    db.gql("MATCH (:task {id: 2})-[r]->() DELETE r");
    assert_eq!(db.column(tasks), json!(["(1,2,,7)", "(2,,,)"]));
}

#[test]
fn a_delete_does_not_cascade_to_a_row_that_another_has_just_added() {
    for delete in ["DELETE", "DETACH DELETE"] {
        let (database, mut db) = tables(CASCADE);
        db.run("BEGIN; INSERT INTO od VALUES (2, 1)");
        let query = format!("MATCH (c:cu) {delete} c");
        let waiting = database.start_blocked(database.connect(), move |db| db.refused(&query));
        db.run("COMMIT");
        assert_eq!(waiting.join().unwrap().1.sqlstate, "23503");
        assert_eq!(db.column("SELECT id FROM od ORDER BY id"), json!([1, 2]));
    }
}

#[test]
fn a_delete_does_not_cascade_to_a_row_that_the_statement_has_written() {
    let (_database, mut db) = tables(CASCADE);
    for query in [
        "MATCH (o:od), (c:cu) SET o.cu = 1 DELETE c",
        "MATCH (c:cu) CREATE (:od {id: 9, cu: 1}) DELETE c",
    ] {
        assert_eq!(db.refused(query).sqlstate, "23503", "{query}");
    }
    db.gql("MATCH (c:cu) CREATE (:od {id: 9}) DELETE c");
    assert_eq!(db.column("SELECT id FROM od ORDER BY id"), json!([1, 9]));
}

#[test]
fn a_junction_row_without_a_key_is_deleted_or_the_statement_fails() {
    let (database, mut owner) = tables(
        "CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE f (a int, b int, n int);
         INSERT INTO p VALUES (1); INSERT INTO f VALUES (1, 1, 0)",
    );
    let role = database.new_role();
    owner.run(&format!(
        "SELECT graph.add_edge('f', 'a', 'p', 'b', 'forth'), graph.add_edge('f', 'b', 'p', 'a', 'back');
         GRANT SELECT, DELETE ON p, f TO {role}"
    ));
    let delete = "MATCH ()-[r]->() DELETE r";
    owner.run("BEGIN; UPDATE f SET n = 1");
    let waiting = database.start_blocked(database.connect_as(&role), |db| db.refused(delete));
    owner.run("COMMIT");
    let (mut db, failure) = waiting.join().unwrap();
    assert_eq!(failure.sqlstate, "40001");
    db.gql(delete);
    assert_eq!(db.column("SELECT n FROM f"), json!([]));
}

#[test]
fn an_id_that_two_rows_have_is_an_error() {
    let (_database, mut db) =
        tables("CREATE TABLE pa (id int PRIMARY KEY, v int); INSERT INTO pa VALUES (1, 1)");
    db.run("CREATE TABLE ch () INHERITS (pa); INSERT INTO ch VALUES (2, 2)");
    assert_eq!(
        db.xs("MATCH (n:pa) RETURN n.v AS x ORDER BY x"),
        json!([1, 2])
    );
    db.run("INSERT INTO ch VALUES (1, 3)");
    for query in [
        "MATCH (n:pa) RETURN n.v",
        "MATCH (n:pa {v: 1}) RETURN n",
        "MATCH (n:pa {v: 1}) DELETE n",
    ] {
        db.refused(query).assert_mentions("two rows");
    }
}
