//! Registering, discovering, and what DDL does to registrations.

use graph_tests::json;

use super::{database, listed, table};

const SHOP: &str = "
    CREATE TABLE customers (id int PRIMARY KEY, name text);
    CREATE TABLE products (id int PRIMARY KEY) PARTITION BY HASH (id);
    CREATE TABLE products_0 PARTITION OF products FOR VALUES WITH (MODULUS 2, REMAINDER 0);
    CREATE TABLE products_1 PARTITION OF products FOR VALUES WITH (MODULUS 2, REMAINDER 1);
    CREATE TABLE orders (id int PRIMARY KEY, customer_id int REFERENCES customers);
    CREATE TABLE contains (order_id int REFERENCES orders, product int REFERENCES products,
                           amount int, PRIMARY KEY (order_id, product));
    CREATE TABLE log (line text);
    CREATE VIEW names AS SELECT * FROM customers;
    INSERT INTO customers VALUES (1, 'Ada'); INSERT INTO products VALUES (3), (4);
    INSERT INTO orders VALUES (2, 1); INSERT INTO contains VALUES (2, 3, 1), (2, 4, 1);";
const WALK: &str = "SELECT node_id FROM graph.traverse('orders'::regclass, '2')";

#[test]
fn discovery_finds_nodes_foreign_keys_and_junctions_once_and_adds_no_trigger() {
    let (_database, mut db) = database(SHOP);
    let discover = "SELECT item_type || ':' || item_name FROM graph.auto_discover()";
    assert_eq!(
        listed(&mut db, discover),
        "table:customers skipped:log table:orders table:products junction:contains edge:customer"
    );
    assert_eq!(listed(&mut db, discover), "skipped:log");
    assert_eq!(
        table(&mut db, "SELECT * FROM graph.registered_edges()"),
        json!([
            [
                "contains", "order_id", "products", "product", "contains", true, null, null
            ],
            [
                "orders",
                "customer_id",
                "customers",
                "id",
                "customer",
                true,
                null,
                null
            ],
        ])
    );
    assert_eq!(listed(&mut db, WALK), "2 1 3 4");
    assert_eq!(
        listed(
            &mut db,
            "SELECT tgname FROM pg_trigger WHERE NOT tgisinternal"
        ),
        ""
    );
    db.run("SELECT graph.remove_edge('customer')");
    assert_eq!(listed(&mut db, WALK), "2 3 4");
    db.run("SELECT graph.remove_table('products'::regclass)");
    assert_eq!(listed(&mut db, WALK), "2");
    assert_eq!(
        table(&mut db, "SELECT * FROM graph.registered_edges()"),
        json!([])
    );
}

#[test]
fn what_cannot_be_registered_is_refused_with_its_cause() {
    let (_database, mut db) = database(SHOP);
    db.failure(WALK).assert_mentions("no table is registered");
    db.run(
        "CREATE TEMP TABLE scratch (id int PRIMARY KEY); SELECT graph.add_table('orders', 'id')",
    );
    for (call, cause) in [
        ("add_table('names', 'id')", "is a view"),
        ("add_table('scratch', 'id')", "is temporary"),
        (
            "add_table('graph.stored_graphs', 'key')",
            "belongs to the extension",
        ),
        ("add_table(1::regclass, 'id')", "no table with OID 1"),
        ("add_table('customers', 'ID')", "no column \"ID\""),
        ("add_table('customers', 'name')", "unique"),
        (
            "add_table('customers', '{}'::text[])",
            "at least one column",
        ),
        ("add_table('customers', 'id', '{nme}')", "nme"),
        (
            "add_table('customers', 'id', tenant_column => 'org')",
            "org",
        ),
        (
            "add_edge('orders', 'customer_id', 'customers', 'id', 'by')",
            "customers is not a registered",
        ),
        (
            "add_edge('orders', 'id, customer_id', 'orders', 'id', 'x')",
            "numbers of columns",
        ),
        ("add_edge('orders', 'id', 'orders', 'id', ' ')", "blank"),
        (
            "add_edge('log', 'line', 'orders', 'line', 'x', weight_column => 'line')",
            "no numbers",
        ),
        ("remove_table('customers')", "not registered"),
        ("remove_edge('x')", "no edge"),
        ("auto_discover('nowhere')", "nowhere"),
    ] {
        db.failure(&format!("SELECT graph.{call}"))
            .assert_mentions(cause);
    }
}

#[test]
fn registrations_follow_renames_in_every_connection_and_go_with_a_rollback() {
    let (database, mut db) = database(&format!("{SHOP} SELECT graph.auto_discover()"));
    db.run("SELECT graph.add_table('customers', 'id', '{name}')");
    let mut other = database.connect();
    assert_eq!(listed(&mut other, WALK), "2 1 3 4");
    db.run(
        "ALTER TABLE customers RENAME id TO swap; ALTER TABLE customers RENAME name TO id;
         ALTER TABLE customers RENAME TO clients;
         CREATE TABLE customers (id int PRIMARY KEY);
         ALTER TABLE products RENAME id TO sku; ALTER TABLE contains RENAME product TO sku;
         CREATE SCHEMA old; ALTER TABLE contains SET SCHEMA old; ALTER SCHEMA old RENAME TO older",
    );
    db.run(
        "BEGIN; ALTER TABLE orders RENAME customer_id TO c; SELECT graph.remove_edge('contains')",
    );
    assert_eq!(listed(&mut db, WALK), "2 1");
    db.run("ROLLBACK");
    for db in [&mut db, &mut other] {
        assert_eq!(listed(db, WALK), "2 1 3 4");
        assert_eq!(
            listed(db, "SELECT node_table_name FROM graph.search('id', 'ada')"),
            "clients"
        );
    }
}

#[test]
fn a_dropped_table_or_column_is_named_until_it_is_removed_or_registered_again() {
    let (_database, mut db) = database(&format!(
        "{SHOP} SELECT graph.auto_discover(); SELECT graph.build()"
    ));
    db.run("ALTER TABLE orders DROP customer_id; INSERT INTO orders VALUES (5)");
    db.failure(WALK)
        .assert_is("not_found", "PT404")
        .assert_mentions("customer_id");
    assert!(
        db.json("graph.status()")["problem"]
            .as_str()
            .unwrap()
            .contains("customer_id")
    );
    db.run("SELECT graph.remove_edge('customer')");
    assert_eq!(listed(&mut db, WALK), "2 3 4");

    db.run("ALTER TABLE products RENAME TO goods; DROP TABLE goods CASCADE");
    db.failure(WALK)
        .assert_is("not_found", "PT404")
        .assert_mentions("public.goods");
    db.run("CREATE TABLE goods (id int PRIMARY KEY); INSERT INTO goods VALUES (4)");
    db.failure(WALK).assert_mentions("public.goods");
    db.run("SELECT graph.add_table('goods', 'id')");
    assert_eq!(listed(&mut db, WALK), "2 4");

    db.run("DROP TABLE contains; SELECT graph.remove_table('contains')");
    assert_eq!(listed(&mut db, WALK), "2");
    db.run("DROP EXTENSION graph CASCADE; INSERT INTO orders VALUES (6); DROP TABLE orders");
}

#[test]
fn ddl_waits_for_no_ddl_on_an_unrelated_table_and_needs_no_right_on_the_catalog() {
    let (database, mut db) = database(&format!(
        "{SHOP} SELECT graph.auto_discover(); SELECT graph.build()"
    ));
    let mut other = database.connect();
    db.run("BEGIN; ALTER TABLE customers RENAME id TO number");
    other.run("SET lock_timeout = '10s'; ALTER TABLE products RENAME id TO sku");
    // This one shares a registration with the first, and both renames must reach it.
    let waiting = database.start_blocked(other, |db| {
        db.run("ALTER TABLE orders RENAME customer_id TO buyer")
    });
    db.run("COMMIT");
    assert_eq!(listed(&mut waiting.join().unwrap().0, WALK), "2 1 3 4");

    let role = database.new_role();
    db.run(&format!(
        "GRANT ALL ON orders TO {role}; REVOKE SELECT ON pg_proc, pg_depend, pg_trigger FROM PUBLIC"
    ));
    database
        .connect_as(&role)
        .run("CREATE TEMP TABLE t (i int); DROP TABLE t; INSERT INTO orders VALUES (7)");
}
