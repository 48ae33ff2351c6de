//! Statements that write to the same rows at once.

use graph_tests::json;

use super::{Gql, shop};

#[test]
fn no_update_is_lost() {
    let (database, mut db) = shop();
    database.race(4, |db, _| {
        for _ in 0..25 {
            db.gql("MATCH (p:products {id: 'p-9'})<-[r:purchased]-() SET p.price = p.price + 1, r.quantity = r.quantity + 1");
            db.gql("MATCH (c:customers {id: 'c1'}) SET c.profile.limits.seats = c.profile.limits.seats + 1");
            db.run("UPDATE products SET price = price + 1 WHERE id = 'p-9'");
        }
    });
    let totals = "MATCH (p:products {id: 'p-9'})<-[r]-(c) RETURN [p.price, r.quantity, c.profile.limits.seats] AS x";
    assert_eq!(db.xs(totals), json!([[204, 101, 105]]));
}

#[test]
fn merges_converge_on_one_row_with_or_without_a_unique_index() {
    let (database, mut db) = shop();
    database.race(8, |db, _| {
        for round in 0..5 {
            for query in [
                "MERGE (p:products {id: 'new' + $round}) ON CREATE SET p.price = 1 ON MATCH SET p.price = p.price + 1",
                "MERGE (:orders {status: 'new' + $round})",
                "MATCH (c {id: 'c3'}), (p:products {id: 'new' + $round}) MERGE (c)-[:purchased]->(p)",
            ] {
                db.gql_with(query, json!({"round": round}));
            }
        }
    });
    assert_eq!(
        db.column("SELECT price FROM products WHERE id LIKE 'new%'"),
        json!([8, 8, 8, 8, 8])
    );
    assert_eq!(
        db.column("SELECT count(*) FROM orders WHERE status LIKE 'new%'"),
        json!([5])
    );
    assert_eq!(
        db.column("SELECT count(*) FROM purchases WHERE customer_id = 'c3'"),
        json!([5])
    );
    assert_eq!(
        db.xs("MERGE (p:products {id: randomUUID()}) RETURN count(p) AS x"),
        json!([1])
    );
}

#[test]
fn a_statement_that_waited_looks_again_or_fails_above_read_committed() {
    for (first, second, expected) in [
        (
            "INSERT INTO products VALUES ('cup', 3)",
            "MERGE (p:products {id: 'cup'}) RETURN p.price AS x",
            json!([3]),
        ),
        (
            "SELECT graph.gql('MERGE (:orders {status: \"new\"})')",
            "MERGE (o:orders {status: 'new'}) RETURN o.id AS x",
            json!([100]),
        ),
        (
            "UPDATE orders SET status = 'paid' WHERE id = 2",
            "MATCH (o:orders {status: 'open'}) DETACH DELETE o RETURN o.id AS x",
            json!([]),
        ),
        (
            "DELETE FROM orders WHERE id = 2",
            "MATCH (o:orders) WHERE o.id < 3 SET o.status = 'x' RETURN o.id AS x",
            json!([1]),
        ),
        (
            "UPDATE purchases SET quantity = 10",
            "MATCH ({id: 'c2'})-[r:purchased]->() SET r.quantity = r.quantity + 1 RETURN r.quantity AS x",
            json!([11]),
        ),
    ] {
        for level in ["READ COMMITTED", "REPEATABLE READ"] {
            let (database, mut db) = shop();
            db.run(&format!("BEGIN; {first}"));
            let mut other = database.connect();
            other.run(&format!("BEGIN ISOLATION LEVEL {level}"));
            let waiting = database.start_blocked(other, |db| db.try_gql(second, &json!({})));
            db.run("COMMIT");
            match (level, waiting.join().unwrap().1) {
                ("READ COMMITTED", Ok(rows)) => assert_eq!(
                    rows.iter()
                        .map(|row| row["x"].clone())
                        .collect::<graph_tests::Value>(),
                    expected
                ),
                ("REPEATABLE READ", Err(failure)) => {
                    assert_eq!(failure.sqlstate, "40001", "{second}")
                }
                (_, outcome) => panic!("{level}, {second}: {outcome:?}"),
            }
        }
    }
}
