//! Keys and constraints that look like ordinary ones, and promise less.

use graph_tests::{Session, json, skip};

use super::{both_ways, database, listed, table};

const DISCOVER: &str =
    "SELECT item_name, details FROM graph.auto_discover() WHERE item_type = 'skipped'";

fn has_version_18(db: &mut Session) -> bool {
    let has = db.json("current_setting('server_version_num')::int >= 180000") == true;
    if !has {
        skip("PostgreSQL 18");
    }
    has
}

#[test]
fn a_foreign_key_that_only_partitions_have_is_reported_once() {
    let (_database, mut db) = database(
        "CREATE TABLE u (id int PRIMARY KEY);
         CREATE TABLE t (id int PRIMARY KEY, a int REFERENCES u, b int) PARTITION BY HASH (id);
         CREATE TABLE t0 PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER 0);
         CREATE TABLE t1 PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER 1);
         ALTER TABLE t0 ADD FOREIGN KEY (b) REFERENCES u; ALTER TABLE t1 ADD FOREIGN KEY (b) REFERENCES u",
    );
    let why = "(b) refers to u by a foreign key of the partition t0, not of the whole table";
    assert_eq!(table(&mut db, DISCOVER), json!([["t", why]]));
    assert_eq!(
        listed(&mut db, "SELECT label FROM graph.registered_edges()"),
        "a"
    );
    db.run("SELECT graph.add_edge('t', 'b', 'u', 'id', 'b')");
    assert_eq!(table(&mut db, DISCOVER), json!([]));
}

#[test]
fn a_period_foreign_key_is_skipped_with_a_notice() {
    let (database, mut db) = database("SELECT");
    if !has_version_18(&mut db) {
        return;
    }
    db.run(
        "CREATE TABLE prices (id int4range, valid daterange, PRIMARY KEY (id, valid WITHOUT OVERLAPS));
         CREATE TABLE sales (id int PRIMARY KEY, price int4range, valid daterange,
                             FOREIGN KEY (price, PERIOD valid) REFERENCES prices (id, PERIOD valid))",
    );
    let (mut db, notices) = database.connect_with_notices();
    let why = "(price, valid) refers to prices by a PERIOD foreign key, which matches no one row";
    assert_eq!(table(&mut db, DISCOVER), json!([["sales", why]]));
    assert_eq!(
        Vec::from_iter(notices.try_iter()),
        [format!("NOTICE: skipped in public.sales: {why}")]
    );
    assert_eq!(
        listed(&mut db, "SELECT label FROM graph.registered_edges()"),
        ""
    );
}

/// `n` has a row with an id and one without, and `e` a row that is an edge and one that is not.
#[track_caller]
fn assert_nulls_are_left_out(db: &mut Session) {
    db.run("SELECT graph.add_table('n', 'id'), graph.add_edge('e', 'a', 'n', 'b', 'to')");
    let stats = "SELECT total_active_nodes FROM graph.component_stats()";
    assert_eq!(both_ways(db, stats), json!([[1]]));
    let count = "SELECT row -> 'x' FROM graph.cypher('MATCH (n) OPTIONAL MATCH (n)-[r]->() RETURN [count(n), count(r)] AS x')";
    assert_eq!(listed(db, count), "[1, 1]");
}

const WITH_NULLS: &str = "
    CREATE TABLE n (id int UNIQUE); CREATE TABLE e (a int, b int);
    INSERT INTO n VALUES (1); INSERT INTO e VALUES (1, 1);";

#[test]
fn not_null_is_not_trusted_until_it_is_validated() {
    let (_database, mut db) = database(WITH_NULLS);
    if !has_version_18(&mut db) {
        return;
    }
    db.run(
        "INSERT INTO n VALUES (NULL); INSERT INTO e VALUES (1, NULL);
         ALTER TABLE n ADD NOT NULL id NOT VALID; ALTER TABLE e ADD NOT NULL b NOT VALID",
    );
    assert_eq!(
        table(&mut db, DISCOVER),
        json!([
            ["e", "it has no primary key"],
            ["n", "it has no primary key"]
        ])
    );
    assert_nulls_are_left_out(&mut db);
}

#[test]
fn not_null_is_not_trusted_unless_each_child_has_it() {
    let (_database, mut db) = database(WITH_NULLS);
    db.run(
        "CREATE TABLE n2 () INHERITS (n); CREATE TABLE e2 () INHERITS (e);
         INSERT INTO n2 VALUES (NULL); INSERT INTO e2 VALUES (1, NULL);
         ALTER TABLE ONLY n ALTER id SET NOT NULL; ALTER TABLE ONLY e ALTER b SET NOT NULL",
    );
    assert_nulls_are_left_out(&mut db);
}
