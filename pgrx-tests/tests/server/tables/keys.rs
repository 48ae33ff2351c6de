//! The kinds of keys and edges that tables have.

use graph_tests::{icu_collation, json};

use super::{both_ways, database, listed, table};

#[test]
fn an_empty_edge_table_a_null_key_and_a_dangling_key_give_no_edge() {
    let (_database, mut db) = database(
        "CREATE TABLE n (id int UNIQUE, parent int);
         CREATE TABLE e (a int, b int);
         INSERT INTO n VALUES (1, NULL), (2, NULL), (3, 99), (4, 99), (NULL, 1);
         SELECT graph.add_table('n', 'id'), graph.add_edge('e', 'a', 'n', 'b', 'link'),
                graph.add_edge('n', 'parent', 'n', 'id', 'parent')",
    );
    let stats = "SELECT * FROM graph.component_stats()";
    assert_eq!(both_ways(&mut db, stats), json!([[4, 1, 4, 4]]));
    db.run("INSERT INTO e VALUES (1, NULL), (NULL, 2)");
    assert_eq!(both_ways(&mut db, stats), json!([[4, 1, 4, 4]]));
    db.run("INSERT INTO n VALUES (99, NULL)");
    assert_eq!(both_ways(&mut db, stats), json!([[3, 3, 2, 5]]));
}

#[test]
fn composite_uuid_and_integer_ids_are_read_in_any_spelling_and_written_in_one() {
    let (_database, mut db) = database(
        r#"CREATE DOMAIN code AS varchar(4);
           CREATE TABLE shops (id uuid PRIMARY KEY);
           CREATE TABLE items (shelf smallint, code code, shop uuid REFERENCES shops, PRIMARY KEY (shelf, code));
           CREATE TABLE lines (id bigint PRIMARY KEY, c text, s int, FOREIGN KEY (c, s) REFERENCES items (code, shelf));
           INSERT INTO shops VALUES ('a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11');
           INSERT INTO items VALUES (-1, E'"\n\\é', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11');
           INSERT INTO lines VALUES (7, E'"\n\\é', -1);
           SELECT graph.auto_discover()"#,
    );
    let (shop, item) = (
        "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11",
        r#"["-1", "\"\n\\é"]"#,
    );
    let walk = |table: &str, id: &str| {
        format!(
            "SELECT node_id FROM graph.traverse('{table}'::regclass, $id${id}$id$) WHERE node IS NOT NULL"
        )
    };
    assert_eq!(
        both_ways(&mut db, &walk("lines", "007")),
        json!([["7"], [item], [shop]])
    );
    assert_eq!(
        both_ways(&mut db, &walk("shops", &shop.to_uppercase())),
        json!([[shop], [item], ["7"]])
    );
    db.run(r#"INSERT INTO lines VALUES (8, E'"\n\\é', -1); UPDATE items SET shop = NULL"#);
    assert_eq!(
        both_ways(&mut db, &walk("items", r#"[-1,"\"\n\\é"]"#)),
        json!([[item], ["7"], ["8"]])
    );
    for (table, id) in [
        ("lines", "seven"),
        ("shops", "7"),
        ("items", "[-1]"),
        ("items", "-1"),
        ("items", r#"[70000, "a"]"#),
        ("items", r#"[-1, "\"\n\\é and more"]"#),
    ] {
        db.failure(&walk(table, id)).assert_is("not_found", "PT404");
    }
}

#[test]
fn a_key_may_refer_to_another_column_than_the_id_or_be_equal_in_another_spelling() {
    let (_database, mut db) = database(
        "CREATE TABLE users (id int PRIMARY KEY, mail text UNIQUE);
         CREATE TABLE posts (id int PRIMARY KEY, author text);
         INSERT INTO users VALUES (1, 'a@'), (2, 'b@');
         INSERT INTO posts VALUES (10, 'a@'), (20, 'b@');
         SELECT graph.add_table('users', 'id'), graph.add_table('posts', 'id'),
                graph.add_edge('posts', 'author', 'users', 'mail', 'by')",
    );
    let near = "SELECT node_id FROM graph.expand('users', '1', 1)";
    assert_eq!(both_ways(&mut db, near), json!([["10"]]));
    db.run("UPDATE users SET mail = NULL WHERE id = 2; UPDATE users SET mail = 'b@' WHERE id = 1");
    assert_eq!(table(&mut db, near), json!([["20"]]));

    db.run(
        "CREATE EXTENSION citext;
         CREATE TABLE tags (name citext PRIMARY KEY);
         CREATE TABLE prices (amount numeric PRIMARY KEY);
         CREATE TABLE tagged (tag citext REFERENCES tags, amount numeric REFERENCES prices);
         INSERT INTO tags VALUES ('Cheap'); INSERT INTO prices VALUES (1.50);
         INSERT INTO tagged VALUES ('CHEAP', 1.5), ('cheap', 1.500);
         SELECT graph.auto_discover(); SET search_path = ''",
    );
    let walk = "SELECT node_id FROM graph.traverse('public.tags'::regclass, 'cHeAp')";
    assert_eq!(listed(&mut db, walk), "Cheap 1.50");
    let report = db.json("graph.build()");
    assert!(
        report["reason"]
            .as_str()
            .unwrap()
            .contains("column name of public.tags"),
        "{report}"
    );
}

#[test]
fn a_row_can_give_its_edge_a_label() {
    let (_database, mut db) = database(
        "CREATE TYPE kind AS ENUM ('likes', 'hates');
         CREATE TABLE n (id int PRIMARY KEY);
         CREATE TABLE e (a int, b int, kind kind);
         INSERT INTO n VALUES (1), (2), (3), (4);
         INSERT INTO e VALUES (1, 2, 'likes'), (1, 3, 'hates'), (1, 4, NULL);
         SELECT graph.add_table('n', 'id'), graph.add_edge('e', 'a', 'n', 'b', 'knows', label_column => 'kind')",
    );
    let near = |types| {
        format!(
            "SELECT node_id, edge_path ->> 0 FROM graph.expand('n', '1', edge_types => {types})"
        )
    };
    assert_eq!(
        both_ways(&mut db, &near("NULL")),
        json!([["2", "likes"], ["3", "hates"], ["4", "knows"]])
    );
    db.run("UPDATE e SET kind = 'hates' WHERE b = 2");
    assert_eq!(
        both_ways(&mut db, &near("'{likes,knows}'")),
        json!([["4", "knows"]])
    );
    db.run("SELECT graph.vacuum()");
    db.run("ALTER TYPE kind RENAME VALUE 'hates' TO 'avoids'");
    assert_eq!(
        table(&mut db, &near("'{avoids}'")),
        json!([["2", "avoids"], ["3", "avoids"]])
    );
}

#[test]
fn a_name_with_quotes_spaces_or_sql_is_only_a_name() {
    let (_database, mut db) = database(
        r#"CREATE SCHEMA "my ""schema";
           CREATE TABLE "my ""schema"."n; DROP TABLE e; --" (
               "a, b" int PRIMARY KEY, "n" text, "select" text, "$1 %s 'x'" text);
           CREATE TABLE "my ""schema".e (
               "k" int REFERENCES "my ""schema"."n; DROP TABLE e; --",
               "E"" OR true" int REFERENCES "my ""schema"."n; DROP TABLE e; --");
           INSERT INTO "my ""schema"."n; DROP TABLE e; --" VALUES (1, 'n', 't', 'one'), (2, 'n', 't', 'two');
           INSERT INTO "my ""schema".e VALUES (1, 2);
           SELECT graph.add_table('"my ""schema"."n; DROP TABLE e; --"', 'a, b', tenant_column => 'select');
           SELECT graph.auto_discover('my "schema')"#,
    );
    let related = "SELECT node FROM graph.find_related('$1 %s ''x''', 'ONE', tenant => 't',
                       where_node => graph.eq('$1 %s ''x''', 'two'))";
    let node = json!({"a, b": 2, "n": "n", "select": "t", "$1 %s 'x'": "two"});
    assert_eq!(both_ways(&mut db, related), json!([[node]]));
    for index in graph_tests::items(&db.json("graph.status() -> 'missing_indexes'")) {
        db.run(index["create_index"].as_str().unwrap());
    }
    db.run(r#"DELETE FROM "my ""schema".e"#);
    assert_eq!(both_ways(&mut db, related), json!([]));
}

#[test]
fn enums_domains_and_collations_work_as_keys_and_in_filters() {
    let loose = icu_collation("loose", "locale = 'und-u-ks-level2', deterministic = false");
    let (_database, mut db) = database(&format!(
        r#"CREATE TYPE state AS ENUM ('new', 'done'); CREATE DOMAIN stage AS state; {loose}
           CREATE TABLE stages (status stage PRIMARY KEY, code text COLLATE "C" UNIQUE);
           CREATE TABLE tasks (id smallint PRIMARY KEY, status text, name text COLLATE loose, org uuid,
                               code text COLLATE "POSIX" REFERENCES stages (code));
           CREATE TABLE old_tasks () INHERITS (tasks);
           INSERT INTO stages VALUES ('new', 'n');
           INSERT INTO tasks VALUES (1, 'paid', 'Wash', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', 'n');
           INSERT INTO old_tasks TABLE tasks;
           SELECT graph.add_table('tasks', 'id', tenant_column => 'org'); SELECT graph.auto_discover()"#,
    ));
    for (status, expected) in [("paid", "1"), ("new", "new")] {
        let walk = format!(
            "SELECT node_id FROM graph.traverse('stages'::regclass, 'new', filter => graph.eq('status', '{status}'))"
        );
        assert_eq!(listed(&mut db, &walk), expected);
    }
    let search = "SELECT node_id FROM graph.search('name', 'AS', tenant => 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11')";
    assert_eq!(listed(&mut db, search), "1");
    for start in ["'stages'::regclass, 'paid'", "'tasks'::regclass, '70000'"] {
        db.failure(&format!("SELECT graph.traverse({start})"))
            .assert_is("not_found", "PT404");
    }
}
