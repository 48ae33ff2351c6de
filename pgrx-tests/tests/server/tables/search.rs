//! What each search mode matches, and the indexes that serve it.

use super::{database, listed};

#[test]
fn each_mode_takes_the_text_literally() {
    let (_database, mut db) = database(
        r#"CREATE TABLE notes (id int PRIMARY KEY, body text, n int, extra jsonb, secret text);
           INSERT INTO notes VALUES (1, '100% Wool', 12, '{"a": {"b": "Deep"}}'), (2, '100 wools', 120, NULL),
               (3, 'a_b\c', NULL, NULL), (10, 'wool, 100', 3, NULL), (11, NULL, NULL, NULL), (12, 'axb', 0, NULL);
           SELECT graph.add_table('notes', 'id', '{body,n,extra.a}')"#,
    );
    for (arguments, expected) in [
        ("'body', 'WOOL'", "1 10 2"),
        ("'body', 'Wool', case_sensitive => true", "1"),
        ("'body', '%'", "1"),
        ("'body', 'a_b'", "3"),
        (r"'body', '\'", "3"),
        ("'body', ''", "1 10 12 2 3"),
        ("'body', '100 ', mode => 'PREFIX'", "2"),
        ("'body', 'AXB', mode => 'exact'", "12"),
        ("'body', 'a%', mode => 'exact'", ""),
        ("'body', 'wool (100', mode => 'token'", "1 10"),
        ("'body', '.*', mode => 'token'", ""),
        ("'n', '12', mode => 'exact'", "1"),
        ("'extra.a.b', 'deep', mode => 'exact'", "1"),
        ("'body', 'wool', max_rows => 1, row_offset => 1", "10"),
    ] {
        let sql = format!("SELECT node_id FROM graph.search({arguments})");
        assert_eq!(listed(&mut db, &sql), expected, "{arguments}");
    }
    db.failure("SELECT graph.search('secret', 'x')")
        .assert_mentions("secret");
    db.run("SELECT graph.add_filter_column('notes', 'secret'); SELECT graph.search('secret', 'x')");
}

#[test]
fn expression_and_trigram_indexes_serve_searches_and_hops_use_the_tables_indexes() {
    let (_database, mut db) = database(
        "CREATE TABLE users (id int PRIMARY KEY, name varchar(50), boss int REFERENCES users);
         INSERT INTO users SELECT i, 'Name ' || md5(i::text), nullif(i / 2, 0) FROM generate_series(1, 30000) i;
         CREATE INDEX users_name_lower_idx ON public.users (lower(name::text));
         CREATE EXTENSION IF NOT EXISTS pg_trgm;
         CREATE INDEX users_name_lower_trgm_idx ON public.users USING gin (lower(name::text) gin_trgm_ops);
         SELECT graph.auto_discover()",
    );
    let missing = db.json("graph.status() -> 'missing_indexes'");
    assert_eq!(
        missing[0]["create_index"],
        "CREATE INDEX ON public.users (boss)"
    );
    db.run(missing[0]["create_index"].as_str().unwrap());
    assert_eq!(
        db.json("graph.status() -> 'missing_indexes'"),
        graph_tests::json!([])
    );
    db.run("ANALYZE users");
    let scans = |relation| format!("pg_stat_get_xact_numscans('{relation}'::regclass)");
    for (call, index) in [
        (
            "search('name', 'NAME ' || md5('77'), mode => 'exact')",
            "users_name_lower_idx",
        ),
        (
            "search('name', substr(md5('77'), 5, 12))",
            "users_name_lower_trgm_idx",
        ),
        (
            "search('name', md5('77'), mode => 'token')",
            "users_name_lower_trgm_idx",
        ),
        (
            "traverse('users'::regclass, '154', 2, max_rows => 1, include_start => false, row_offset => 2)",
            "users_boss_idx",
        ),
    ] {
        db.run("BEGIN");
        let before = [db.json(&scans("users")), db.json(&scans(index))];
        assert_eq!(
            listed(&mut db, &format!("SELECT node_id FROM graph.{call}")),
            "77"
        );
        assert_eq!(db.json(&scans("users")), before[0], "{call}");
        assert_ne!(db.json(&scans(index)), before[1], "{call}");
        db.run("COMMIT");
    }
}
