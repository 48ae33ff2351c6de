//! CREATE, SET, REMOVE, DELETE and MERGE as changes of rows.

use graph_tests::{Session, Value, json};

use super::{Gql, check, shop};

fn contents(db: &mut Session) -> Vec<Value> {
    let table = |name| db.column(&format!("SELECT t::text FROM {name} t ORDER BY 1"));
    ["customers", "products", "orders", "purchases"]
        .map(table)
        .into()
}

#[test]
fn a_result_shows_what_defaults_and_triggers_made_of_a_row() {
    let (_database, mut db) = shop();
    db.run(
        "CREATE FUNCTION shout() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.name = upper(NEW.name); RETURN NEW; END';
         CREATE TRIGGER shout BEFORE INSERT OR UPDATE ON customers FOR EACH ROW EXECUTE FUNCTION shout()",
    );
    check(
        &mut db,
        &[
            (
                "UNWIND [1, 2] AS i CREATE (o:orders) RETURN [o.id, o.status, elementId(o)] AS x",
                json!([[100, "open", "orders:100"], [101, "open", "orders:101"]]),
            ),
            (
                "MATCH (c:customers {id: 'c3'}) SET c.name = 'Di' RETURN c.name AS x",
                json!(["DI"]),
            ),
            (
                "MATCH (c {id: 'c3'}), (p {id: 'pen'}) CREATE (c)-[r:purchased]->(p) RETURN r.quantity AS x",
                json!([1]),
            ),
            (
                "CREATE (o:orders {customer_id: 'c3'}) WITH o MATCH (o)-[:placed_by]->(c) RETURN c.name AS x",
                json!(["DI"]),
            ),
            (
                "CREATE (o:orders {id: 7})-[r:placed_by]->(:customers {id: 'c7', name: 'e'}) WITH r MATCH (:customers {name: 'E'})<-[s]-() RETURN r = s AS x",
                json!([true]),
            ),
            (
                "MATCH (o:orders {id: 3})-[r]->() DELETE r SET o.customer_id = 'c1' WITH o MATCH (o)-->(c) RETURN c.id AS x",
                json!(["c1"]),
            ),
            (
                "CREATE (o:orders {id: 8}) RETURN o.id AS x UNION ALL MATCH (o:orders {id: 7}) DETACH DELETE o RETURN o.id AS x",
                json!([8, 7]),
            ),
        ],
    );
    db.refused("CREATE (o:orders) CREATE (:products {id: toString(o.id)})")
        .assert_mentions("not known until");
    assert_eq!(
        db.xs("MATCH (p:products {id: 'p-9'}) DETACH DELETE p RETURN [p.price, p] AS x"),
        json!([[4, {"_id": {"table": "products", "id": "p-9"}, "_labels": ["products"], "id": "p-9", "price": 4}]])
    );
}

#[test]
fn a_relationship_is_a_foreign_key_or_a_junction_row() {
    let (_database, mut db) = shop();
    db.run("DELETE FROM orders WHERE id = 4; ALTER TABLE orders ALTER customer_id SET NOT NULL");
    let orders = "SELECT id || customer_id FROM orders ORDER BY id";
    db.gql("CREATE (o:orders {id: 5}) WITH o MATCH (c:customers {id: 'c3'}) CREATE (o)-[:placed_by]->(c)");
    db.gql("CREATE (:orders {id: 6})-[:placed_by]->(c:customers {id: 'c4', name: 'Di'})-[:purchased {quantity: 3}]->(:products {id: 'cup'})");
    db.gql("MATCH (o:orders)-[r]->(old {id: 'c3'}), (c:customers {id: 'c2'}) DELETE r, old CREATE (o)-[:placed_by]->(c)");
    assert_eq!(
        db.column(orders),
        json!(["1c1", "2c1", "3c2", "5c2", "6c4"])
    );

    db.gql("CREATE (a:customers {id: 'x', name: 'X'})-[:referred_by]->(b:customers {id: 'y', name: 'Y'})-[:referred_by]->(a),
                   (s:customers {id: 'z', name: 'Z'})-[:referred_by]->(s)");
    db.gql("MATCH ({id: 'c2'})-[r:referred_by]->() DELETE r");
    let referrers = "SELECT id || referrer FROM customers WHERE referrer IS NOT NULL ORDER BY id";
    assert_eq!(db.column(referrers), json!(["xy", "yx", "zz"]));
    db.gql("MATCH (c:customers) WHERE c.id >= 'c4' OPTIONAL MATCH (c)<-[:placed_by]-(o) DETACH DELETE c, o");
    assert_eq!(
        db.column("SELECT id FROM customers ORDER BY id"),
        json!(["c1", "c2"])
    );

    let bought = "SELECT customer_id || product_id || quantity FROM purchases ORDER BY 1";
    db.run("INSERT INTO purchases VALUES ('c2', 'pen', 7)");
    db.gql("MATCH ({id: 'c2'})-[r:purchased]->() WITH r LIMIT 1 SET r.quantity = r.quantity + 1");
    db.gql("UNWIND ['pen', 'cup', 'cup'] AS id MATCH (c {id: 'c1'}), (p:products {id: id})
            MERGE (c)-[r:purchased]->(p) ON CREATE SET r.quantity = 1 ON MATCH SET r.quantity = r.quantity + 10");
    assert_eq!(
        db.column(bought),
        json!(["c1cup11", "c1p-91", "c1pen12", "c2pen7", "c2pen8"])
    );
}

#[test]
fn many_rows_are_written_by_one_statement() {
    let (_database, mut db) = shop();
    let rows = Vec::from_iter(
        (0..6000).map(|i| json!({"id": format!("n{}", i % 5000), "name": format!("name {i}")})),
    );
    let merge = "UNWIND $rows AS row MERGE (c:customers {id: row.id}) SET c += row CREATE (:orders)-[:placed_by]->(c)";
    db.gql_with(merge, json!({"rows": rows}));
    let summary = "SELECT ARRAY[count(*), count(DISTINCT c.id), max(substr(name, 6)::int), min(substr(name, 6)::int)]
                   FROM orders o JOIN customers c ON c.id = customer_id WHERE c.id LIKE 'n%'";
    assert_eq!(db.column(summary), json!([[6000, 5000, 5999, 1000]]));
    db.gql("MATCH (c:customers)<-[:placed_by]-(o) WHERE c.id STARTS WITH 'n' DETACH DELETE c, o");
    assert_eq!(db.column("SELECT count(*) FROM customers"), json!([3]));

    db.gql("MATCH (c:customers {id: 'c2'}) SET c = {name: 'B', status: 'new'}");
    db.gql("MATCH (c:customers {id: 'c3'}) DELETE c CREATE (:customers {id: 'c3', name: 'C', profile: [{a: 1}], last_seen_at: datetime('2020-01-31T10:00+01:00')})");
    db.run("SET timezone = 'UTC'");
    assert_eq!(
        db.column(
            "SELECT jsonb_strip_nulls(to_jsonb(c)) FROM customers c WHERE id > 'c1' ORDER BY id"
        ),
        json!([{"id": "c2", "name": "B", "status": "new", "referrer": "c1"},
               {"id": "c3", "name": "C", "profile": [{"a": 1}], "last_seen_at": "2020-01-31T09:00:00+00:00"}])
    );
}

#[test]
fn a_write_that_the_tables_cannot_hold_is_refused_whole() {
    let (_database, mut db) = shop();
    db.run("ALTER TABLE products ADD code varchar(3)");
    let before = contents(&mut db);
    for (query, sqlstate, part) in [
        (
            "CREATE (:products {id: 'a'}), (:products {id: 'pen'})",
            "23505",
            "products_pkey",
        ),
        (
            "MATCH (p:products) SET p.price = p.price - 2",
            "23514",
            "products_price_check",
        ),
        ("CREATE (:customers {id: 'c9'})", "23502", "name"),
        (
            "CREATE (:orders {customer_id: 'nobody'})",
            "23503",
            "orders_customer_id_fkey",
        ),
        ("MATCH (p:products) SET p.price = 'cheap'", "22P02", "cheap"),
        (
            "MATCH (p:products) SET p.code = 'long'",
            "22001",
            "too long",
        ),
        (
            "MATCH (p:products) SET p.colour = 'red'",
            "22023",
            "\"colour\" is not a registered column",
        ),
        (
            "MATCH ()-[r:placed_by]->() SET r.since = 1",
            "22023",
            "\"since\" is not a property",
        ),
        (
            "MATCH (p:products) SET p.id = p.id + '!'",
            "22023",
            "\"id\" is the key",
        ),
        ("MATCH (p:products) SET p:orders", "22023", "cannot change"),
        ("CREATE (n {id: 1})", "22023", "exactly one label"),
        (
            "CREATE (:$('parts'))",
            "22023",
            "no node table is registered as \"parts\"",
        ),
        (
            "MATCH (p:products), (c {id: 'c1'}) CREATE (p)-[:placed_by]->(c)",
            "22023",
            "no registered edge",
        ),
        (
            "MATCH (o:orders {id: 1}), (c {id: 'c3'}) MERGE (o)-[:placed_by]->(c)",
            "23505",
            "only one relationship",
        ),
        (
            "MATCH (o:orders {id: 4}), (c:customers) CREATE (o)-[:placed_by]->(c)",
            "23505",
            "only one relationship",
        ),
        (
            "MATCH (c {id: 'c3'}) CREATE (:orders {customer_id: 'c1'})-[:placed_by]->(c)",
            "22023",
            "needs another",
        ),
        (
            "MATCH (p:products) DELETE p",
            "23503",
            "while it has relationships",
        ),
        (
            "MATCH (c {id: 'c2'}) DETACH DELETE c",
            "23503",
            "\"orders:3\" refers to it by a foreign key",
        ),
        (
            "MATCH (o:orders) SET o.status = 'x' RETURN 1 / (o.id - 4)",
            "22003",
            "division by zero",
        ),
    ] {
        let failure = db.refused(query);
        assert_eq!(failure.assert_mentions(part).sqlstate, sqlstate, "{query}");
        assert_eq!(contents(&mut db), before, "{query}");
    }
    db.run("SET graph.mutable_enabled = off");
    db.refused("CREATE (:orders)")
        .assert_mentions("graph.mutable_enabled");
    db.run("RESET graph.mutable_enabled; BEGIN READ ONLY");
    assert_eq!(db.refused("MERGE (:orders {id: 9})").sqlstate, "25006");
}

#[test]
fn a_write_is_seen_at_once_and_follows_its_transaction() {
    let (_database, mut db) = shop();
    db.run("SELECT graph.build(); BEGIN");
    let reach = "SELECT node_id FROM graph.traverse('customers'::regclass, 'c3', max_depth => 1) ORDER BY 1";
    let both = "SELECT b.row -> 'x' FROM graph.gql('MATCH (c {id: \"c3\"}) CREATE (:orders {id: 8})-[:placed_by]->(c) RETURN 8 AS id') a,
                graph.gql('MATCH (:orders {id: $id})-->(c) RETURN c.name AS x', a.row) b";
    assert_eq!(db.column(both), json!(["Cy"]));
    assert_eq!(db.column(reach), json!(["8", "c3"]));
    db.run("ROLLBACK");
    assert_eq!(db.xs("MATCH (o:orders {id: 8}) RETURN o AS x"), json!([]));
}
