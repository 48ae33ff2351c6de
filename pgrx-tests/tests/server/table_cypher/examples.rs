//! The calls that pgGraph's users write, with the rows and the shapes that they expect.

use graph_tests::{Session, Value, json};

use super::{Gql, shop};

/// The rows of a statement whose one column must be `row`.
#[track_caller]
fn rows(db: &mut Session, sql: &str) -> Value {
    let statement = db.client.prepare(sql).unwrap();
    let columns = statement
        .columns()
        .iter()
        .map(|column| (column.name(), column.type_().name()));
    assert_eq!(Vec::from_iter(columns), [("row", "jsonb")]);
    let rows = db.client.query(&statement, &[]).unwrap();
    rows.iter().map(|row| row.get::<_, Value>(0)).collect()
}

#[test]
fn a_pattern_joins_two_tables() {
    let (_database, mut db) = shop();
    let paid = r#"SELECT row FROM graph.gql( 'MATCH (o:orders)-[:placed_by]->(c:customers) WHERE o.status = $status RETURN o.id AS order_id, o.status AS status, c.name AS customer ORDER BY customer LIMIT 20', params := '{"status":"paid"}'::jsonb, hydrate := true );"#;
    assert_eq!(
        rows(&mut db, paid),
        json!([{"order_id": 1, "status": "paid", "customer": "Ada"}, {"order_id": 3, "status": "paid", "customer": "Bo"}])
    );
    let all = "SELECT row FROM graph.cypher( 'MATCH (o:orders)-[:placed_by]->(c:customers) RETURN o.id AS order_id, c.name AS customer ORDER BY customer LIMIT 20', hydrate := true );";
    assert_eq!(
        rows(&mut db, all),
        json!([{"order_id": 1, "customer": "Ada"}, {"order_id": 2, "customer": "Ada"}, {"order_id": 3, "customer": "Bo"}])
    );
    for function in ["gql_explain", "cypher_explain"] {
        let plan = db.json(&format!(
            "graph.{function}('MATCH (c:customers {{id: $id}})<--(o) SET o.status = 1 RETURN o')"
        ));
        let steps = plan
            .as_str()
            .unwrap()
            .lines()
            .map(|line| line.split(' ').next().unwrap());
        assert_eq!(
            Vec::from_iter(steps),
            [
                "IndexSeek",
                "Filter",
                "Filter",
                "Expand",
                "Eager",
                "Set",
                "Store",
                "Project",
                "Return"
            ]
        );
    }
}

#[test]
fn a_customer_is_created_changed_deleted_and_merged() {
    let (_database, mut db) = shop();
    db.run("SET graph.mutable_enabled = on; SELECT graph.build(mode := 'mutable_overlay'); SET timezone = 'UTC'");
    let stored =
        "SELECT jsonb_build_array(name, status, last_seen_at) FROM customers WHERE id = 'c-42'";
    let merge = r#"SELECT row FROM graph.gql( 'MERGE (c:customers {id: $id, name: $name}) ON CREATE SET c.status = ''new'' ON MATCH SET c.last_seen_at = $seen_at RETURN c.id AS customer_id, c.status AS status', params := '{"id":"c-42","name":"Ava","seen_at":"2026-05-31T12:00:00Z"}'::jsonb );"#;
    let seen = "2026-05-31T12:00:00+00:00";
    for (sql, returned, row) in [
        (
            r#"SELECT row FROM graph.gql( 'CREATE (c:customers {id: $id, name: $name}) RETURN c', params := '{"id":"c-42","name":"Ada"}'::jsonb );"#,
            json!({"c": {"_id": {"table": "customers", "id": "c-42"}, "_labels": ["customers"], "id": "c-42", "name": "Ada",
                         "status": null, "last_seen_at": null, "profile": null, "referrer": null}}),
            json!([["Ada", null, null]]),
        ),
        (
            r#"SELECT row FROM graph.gql( 'MATCH (c:customers {id: $id}) SET c.status = $status RETURN c.status AS status', params := '{"id":"c-42","status":"active"}'::jsonb );"#,
            json!({"status": "active"}),
            json!([["Ada", "active", null]]),
        ),
        (
            r#"SELECT row FROM graph.gql( 'MATCH (c:customers {id: $id}) REMOVE c.status RETURN c.status AS status', params := '{"id":"c-42"}'::jsonb );"#,
            json!({"status": null}),
            json!([["Ada", null, null]]),
        ),
        // The key alone decides whether there is a match.
        (
            merge,
            json!({"customer_id": "c-42", "status": null}),
            json!([["Ada", null, seen]]),
        ),
    ] {
        assert_eq!(rows(&mut db, sql), json!([returned]), "{sql}");
        assert_eq!(db.column(stored), row, "{sql}");
    }

    let bought = "SELECT product_id FROM purchases WHERE customer_id = 'c-42'";
    db.run("INSERT INTO purchases VALUES ('c-42', 'p-9'), ('c-42', 'pen')");
    let delete = r#"SELECT row FROM graph.gql( 'MATCH (a:customers {id: $from})-[r:purchased]->(b:products {id: $to}) DELETE r RETURN a.id AS customer_id, b.id AS product_id', params := '{"from":"c-42","to":"p-9"}'::jsonb );"#;
    assert_eq!(
        rows(&mut db, delete),
        json!([{"customer_id": "c-42", "product_id": "p-9"}])
    );
    assert_eq!(db.column(bought), json!(["pen"]));
    let detach = r#"SELECT row FROM graph.gql( 'MATCH (c:customers {id: $id}) DETACH DELETE c RETURN c.id AS customer_id', params := '{"id":"c-42"}'::jsonb );"#;
    assert_eq!(rows(&mut db, detach), json!([{"customer_id": "c-42"}]));
    assert_eq!(
        (db.column(bought), db.column(stored)),
        (json!([]), json!([]))
    );

    for seen in [json!(null), json!(seen)] {
        assert_eq!(
            rows(&mut db, merge),
            json!([{"customer_id": "c-42", "status": "new"}])
        );
        assert_eq!(db.column(stored), json!([["Ava", "new", seen]]));
    }
}

#[test]
fn nodes_relationships_and_paths_have_their_shapes() {
    let (_database, mut db) = shop();
    let (bo, pen) = (
        json!({"table": "customers", "id": "c2"}),
        json!({"table": "products", "id": "pen"}),
    );
    let nodes =
        json!([{"_id": bo, "_labels": ["customers"]}, {"_id": pen, "_labels": ["products"]}]);
    let edge = json!({"_type": "purchased", "_start": bo, "_end": pen});
    let sql = "SELECT row FROM graph.gql('MATCH p = (:customers {id: ''c2''})-[r:purchased]->(b)
               RETURN p, r, nodes(p), relationships(p), length(p)', hydrate := false)";
    assert_eq!(
        rows(&mut db, sql),
        json!([{"p": {"_path": {"nodes": nodes, "relationships": [edge]}}, "r": edge,
                "nodes(p)": nodes, "relationships(p)": [edge], "length(p)": 1}])
    );
    assert_eq!(
        db.gql("MATCH (b:products {id: 'pen'}) OPTIONAL MATCH (b)-[r]->(c) RETURN b, r, c"),
        [
            json!({"b": {"_id": pen, "_labels": ["products"], "id": "pen", "price": "1.50".parse::<Value>().unwrap()}, "r": null, "c": null})
        ]
    );
    assert_eq!(
        db.gql(
            "MATCH (o:orders {id: 0}) RETURN count(*) AS n, max(o.id) AS most, collect(o.id) AS ids"
        ),
        [json!({"n": 0, "most": null, "ids": []})]
    );
    db.run("ALTER TABLE products ADD _labels text");
    db.refused("MATCH (p:products) RETURN p")
        .assert_is("invalid_query", "22023")
        .assert_mentions("_labels");
}

#[test]
fn a_dotted_path_reads_and_writes_a_jsonb_column() {
    let (_database, mut db) = shop();
    let all = "MATCH (c:customers) WITH c ORDER BY c.id";
    for (ending, expected) in [
        ("RETURN c.profile.plan AS x", json!(["pro", null, null])),
        ("RETURN c.profile.tags AS x", json!([["a"], null, null])),
        (
            "WHERE c.profile.limits.seats > 2 RETURN c.name AS x",
            json!(["Ada"]),
        ),
        (
            "WHERE c.profile.plan IS NULL RETURN c.name AS x",
            json!(["Bo"]),
        ),
        (
            "WHERE c.profile.plan IS NOT NULL RETURN c.name AS x",
            json!(["Ada"]),
        ),
        (
            "WHERE c.profile.plan.deeper IS NULL RETURN c.name AS x",
            json!([]),
        ),
        (
            "WHERE c.referrer IS NULL RETURN c.name AS x",
            json!(["Ada", "Cy"]),
        ),
    ] {
        assert_eq!(db.xs(&format!("{all} {ending}")), expected, "{ending}");
    }
    for _ in 0..2 {
        db.gql("MATCH (c:customers) REMOVE c.profile.plan, c.profile.limits.seats SET c.profile.seen.by = c.name");
        assert_eq!(
            db.column("SELECT profile FROM customers ORDER BY id"),
            json!([{"tags": ["a"], "limits": {}, "seen": {"by": "Ada"}}, {"seen": {"by": "Bo"}}, {"seen": {"by": "Cy"}}])
        );
    }
    db.refused("MATCH (c:customers) SET c.profile.seen.by.whom = 1")
        .assert_mentions("cannot be set in a string");
}

#[test]
fn explain_and_profile_give_the_plan_of_a_write_to_tables() {
    let (_database, mut db) = shop();
    let write = "MATCH (c:customers) SET c.status = 'seen' RETURN c.id";
    let seen = "MATCH (c:customers {status: 'seen'}) RETURN count(c) AS x";
    db.run("SET graph.mutable_enabled = off");
    assert_eq!(
        db.gql(&format!("EXPLAIN {write}"))[0]["operator"],
        "LabelScan"
    );
    assert_eq!(db.xs(seen), json!([0]));
    db.run("SET graph.mutable_enabled = on");
    let plan = db.gql(&format!("PROFILE {write}"));
    assert!(plan.iter().all(|row| row["rows"] == 3), "{plan:?}");
    assert_eq!(db.xs(seen), json!([3]));
}
