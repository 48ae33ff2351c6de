//! Grants, row security and tenants.

use graph_tests::{Database, json};

use super::{Gql, check, shop};

#[test]
fn a_statement_needs_the_grants_of_its_sql_and_no_more() {
    let (database, mut owner) = shop();
    let role = database.new_role();
    let mut db = database.connect_as(&role);
    let mut needs = |grants: &[&str], query: &str| {
        for grant in grants {
            assert_eq!(db.refused(query).sqlstate, "42501", "{grant}: {query}");
            owner.run(&format!("GRANT {grant} TO {role}"));
        }
        db.xs(query)
    };
    let bo = "MATCH (c:customers {id: 'c2'})";
    assert_eq!(
        needs(
            &["SELECT (id) ON customers", "SELECT (name) ON customers"],
            &format!("{bo} RETURN c.name AS x")
        ),
        json!(["Bo"])
    );
    assert_eq!(
        needs(&[], &format!("{bo} RETURN [c, keys(c)] AS x")),
        json!([[{"_id": {"table": "customers", "id": "c2"}, "_labels": ["customers"], "id": "c2", "name": "Bo"}, ["id", "name"]]])
    );
    assert_eq!(
        needs(
            &["UPDATE (name) ON customers"],
            &format!("{bo} SET c.name = 'B' RETURN c.name AS x")
        ),
        json!(["B"])
    );
    assert_eq!(
        needs(
            &["SELECT ON products", "INSERT ON products"],
            "MERGE (p:products {id: 'cup'}) ON CREATE SET p.price = 2 RETURN p.price AS x"
        ),
        json!([2])
    );
    assert_eq!(
        needs(
            &["UPDATE ON products"],
            "MERGE (p:products {id: 'cup'}) ON MATCH SET p.price = 3 RETURN p.price AS x"
        ),
        json!([3])
    );
    assert_eq!(
        needs(
            &["SELECT ON purchases", "DELETE ON purchases"],
            &format!("{bo}-[r:purchased]->() DELETE r RETURN r.quantity AS x")
        ),
        json!([7])
    );
    assert_eq!(
        needs(
            &["SELECT (profile) ON customers"],
            &format!("{bo} RETURN [keys(c), c.profile] AS x")
        )[0][1],
        json!({"plan": null})
    );
}

#[test]
fn a_hidden_row_is_neither_returned_nor_walked_through_nor_written() {
    let (database, mut owner) = shop();
    let role = database.new_role();
    owner.run(&format!(
        "GRANT ALL ON customers, products, orders, purchases TO {role};
         ALTER TABLE customers ENABLE ROW LEVEL SECURITY;
         CREATE POLICY reads ON customers FOR SELECT USING (id <> 'c1');
         CREATE POLICY adds ON customers FOR INSERT WITH CHECK (name <> 'Eve');
         CREATE POLICY changes ON customers FOR UPDATE USING (id = 'c2');
         CREATE POLICY deletes ON customers FOR DELETE USING (id = 'c4')"
    ));
    let mut db = database.connect_as(&role);
    check(
        &mut db,
        &[
            (
                "MATCH (c:customers) RETURN c.id AS x ORDER BY x",
                json!(["c2", "c3"]),
            ),
            (
                "MATCH (:orders {id: 1})-[*]-(n) RETURN n.id AS x",
                json!([]),
            ),
            (
                "MATCH (:products {id: 'pen'})-[*]-(n) RETURN n.id AS x",
                json!(["c2", 3]),
            ),
            ("MATCH ()-[r]->() RETURN count(r) AS x", json!([2])),
            (
                "MATCH (n) WHERE elementId(n) = 'customers:c1' RETURN n AS x",
                json!([]),
            ),
            (
                "MATCH (c:customers) WHERE c.id < 'c3' SET c.status = 'seen' RETURN c.id AS x",
                json!(["c2"]),
            ),
            (
                "CREATE (c:customers {id: 'c4', name: 'Di'}) RETURN c.id AS x",
                json!(["c4"]),
            ),
            (
                "MATCH (c:customers {id: 'c4'}) DELETE c RETURN c.id AS x",
                json!(["c4"]),
            ),
        ],
    );
    for (query, sqlstate, part) in [
        (
            "MATCH (c:customers) SET c.status = 'again'",
            "42501",
            "from being updated",
        ),
        (
            "MATCH (c:customers {id: 'c3'}) DELETE c",
            "42501",
            "from being deleted",
        ),
        (
            "CREATE (:customers {id: 'c5', name: 'Eve'})",
            "42501",
            "row-level security",
        ),
        (
            "MERGE (:customers {id: 'c1', name: 'Al'})",
            "42501",
            "row-level security",
        ),
        (
            "MATCH (o:orders {id: 1}), (c {id: 'c3'}) CREATE (o)-[:placed_by]->(c)",
            "23505",
            "only one relationship",
        ),
    ] {
        assert_eq!(
            db.refused(query).assert_mentions(part).sqlstate,
            sqlstate,
            "{query}"
        );
    }
    assert_eq!(
        owner.column("SELECT concat(id, status) FROM customers ORDER BY id"),
        json!(["c1", "c2seen", "c3"])
    );
}

#[test]
fn a_tenant_reads_and_writes_only_its_own_rows() {
    let database = Database::new();
    let mut db = database.connect();
    db.run(
        "CREATE TABLE users (tenant int, id int, boss int, PRIMARY KEY (tenant, id), FOREIGN KEY (tenant, boss) REFERENCES users);
         CREATE TABLE notes (id int PRIMARY KEY, tenant text, next int REFERENCES notes);
         INSERT INTO users VALUES (1, 1, NULL), (1, 2, 1), (2, 1, NULL);
         INSERT INTO notes VALUES (3, '1', NULL), (2, '2', 3), (1, '1', 2);
         SELECT graph.add_table('users', id_columns => '{tenant, id}', tenant_column => 'tenant');
         SELECT graph.add_table('notes', 'id', tenant_column => 'tenant');
         SELECT graph.add_edge('users', 'tenant, boss', 'users', 'tenant, id', 'boss');
         SELECT graph.add_edge('notes', 'next', 'notes', 'id', 'next')",
    );
    let pairs = "MATCH (a)-[:next*]-(b) RETURN count(*) AS x";
    assert_eq!(db.xs(pairs), json!([6]));
    db.run("SET graph.enforce_tenant_scope = on; SET graph.tenant_setting = 'app.tenant'");
    db.refused(pairs).assert_mentions("no tenant");
    db.run("SET app.tenant = '1'");
    check(
        &mut db,
        &[
            (pairs, json!([0])),
            ("MATCH (n) RETURN count(*) AS x", json!([4])),
            (
                "MATCH (n) WHERE elementId(n) IN ['notes:1', 'notes:2'] RETURN n.id AS x",
                json!([1]),
            ),
            (
                "CREATE (n:notes {id: 4}) RETURN n.tenant AS x",
                json!(["1"]),
            ),
            (
                "UNWIND [2, 3] AS id MERGE (u:users {id: id}) RETURN u.tenant AS x",
                json!([1, 1]),
            ),
            (
                "MERGE (u:users {id: 2, boss: 9}) RETURN u.boss AS x",
                json!([1]),
            ),
            (
                "MATCH (a:users {id: 2})-[r]->(b), (c:users {id: 3}) DELETE r CREATE (c)-[:boss]->(b) RETURN [a.boss, c.boss] AS x",
                json!([[null, 1]]),
            ),
        ],
    );
    db.refused("CREATE (:notes {id: 5, tenant: '2'})")
        .assert_is("permission_denied", "42501");
    db.refused("MERGE (u:users {tenant: 2, id: 1}) SET u.boss = 2")
        .assert_mentions("another tenant");
    db.refused("MATCH (n:notes) SET n.tenant = '2'")
        .assert_mentions("cannot change");
    assert_eq!(db.refused("MERGE (:notes {id: 2})").sqlstate, "23505");
    db.run("RESET app.tenant; RESET graph.enforce_tenant_scope");
    db.refused("MATCH (a:users {tenant: 2}), (b:users {tenant: 1, id: 1}) CREATE (a)-[:boss]->(b)")
        .assert_mentions("needs another");
    assert_eq!(
        db.column("SELECT u::text FROM users u ORDER BY 1"),
        json!(["(1,1,)", "(1,2,)", "(1,3,1)", "(2,1,)"])
    );
}
