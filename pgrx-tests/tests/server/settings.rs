//! Settings that were made before the library was loaded, and what else a call leaves as it was.

use graph_tests::ops::*;
use graph_tests::{Cluster, Database, Session, json};

#[test]
fn settings_stand_when_the_first_call_is_inside_a_parallel_query() {
    let (database, mut db) = Database::with_graph();
    db.run(
        "SELECT graph.create_graph('g', session_id => 'mine');
         CREATE TABLE numbers AS SELECT generate_series(1, 10) n;",
    );
    db.run(
        r#"SELECT graph.apply_mutations('g', '[{"op": "add_vertex", "labels": ["a"]}]', 'mine')"#,
    );
    // A restricted function runs in the leader, and a safe one in the workers.
    for safety in ["RESTRICTED", "SAFE"] {
        db.run(&format!(
            "CREATE OR REPLACE FUNCTION probe(int) RETURNS bigint LANGUAGE plpgsql STABLE
             PARALLEL {safety} AS 'BEGIN RETURN graph.version(''g''); END'"
        ));
        let mut fresh = database.connect();
        fresh.run(
            "SET graph.session_id = 'mine'; SET graph.max_operations = 7;
             SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;
             SET min_parallel_table_scan_size = 0; SET parallel_leader_participation = off",
        );
        let query = "SELECT sum(probe(n))::bigint FROM numbers";
        let plan = fresh
            .client
            .query(&format!("EXPLAIN {query}"), &[])
            .unwrap();
        assert!(
            plan.iter()
                .any(|line| line.get::<_, &str>(0).contains("Gather"))
        );
        assert_eq!(fresh.value::<i64>(query, &[]), 10, "{safety}");
        assert_eq!(fresh.version("g"), 1);
        assert_eq!(fresh.json("current_setting('graph.max_operations')"), "7");
    }
}

/// A setting's value after the first call, for a client that asks for another when it connects.
fn after_asking(cluster: &Cluster, role: &str, setting: &str, value: &str) -> String {
    let option = format!("-c graph.{setting}={value}");
    let mut config = cluster.configuration("postgres", role);
    let mut db = Session::new(config.options(&option).connect(postgres::NoTls).unwrap());
    db.run("BEGIN; SELECT graph.bucket('any'); ROLLBACK; RESET ALL");
    db.value("SELECT current_setting('graph.' || $1)", &[&setting])
}

#[test]
fn a_limit_that_the_client_may_not_set_stays_as_it_was_configured() {
    let cluster = Cluster::private(&["graph.max_query_memory = 5MB", "graph.cache_size = 3MB"]);
    cluster.script("stop", &[]);
    let server = format!(
        "-c listen_addresses= -p 5432 -k {} -c graph.max_element_bytes=9kB",
        cluster.folder.display()
    );
    cluster.script(
        "run",
        &["pg_ctl", "start", "-sw", "-Ddata", "-llog", "-o", &server],
    );
    let mut db = cluster.connect("postgres", "postgres");
    db.run(
        "CREATE EXTENSION graph; GRANT USAGE ON SCHEMA graph TO PUBLIC;
         CREATE ROLE limited LOGIN; CREATE ROLE other LOGIN; CREATE ROLE trusted LOGIN;
         ALTER DATABASE postgres SET graph.max_operations = 3;
         ALTER ROLE limited SET graph.max_operations = 2;
         ALTER ROLE limited IN DATABASE template1 SET graph.max_operations = 4;
         GRANT SET ON PARAMETER graph.max_operations TO trusted",
    );
    for (role, setting, asked, expected) in [
        ("limited", "max_operations", "5000", "2"),
        ("other", "max_operations", "5000", "3"),
        ("other", "max_operations", "many", "3"),
        ("trusted", "max_operations", "5000", "5000"),
        ("trusted", "max_operations", "100", "100"),
        ("other", "max_query_memory", "2GB", "5MB"),
        ("other", "cache_size", "2GB", "3MB"),
        ("other", "max_element_bytes", "2MB", "9kB"),
        ("other", "max_mutation_bytes", "1GB", "16MB"),
    ] {
        let found = after_asking(&cluster, role, setting, asked);
        assert_eq!(found, expected, "{role} asks for {setting} = {asked}");
    }
}

#[test]
fn lastval_is_the_users_own_after_every_kind_of_write() {
    let (_database, mut db) = Database::with_graph();
    assert_eq!(db.failure("SELECT lastval()").sqlstate, "55000");
    db.run(
        "CREATE TABLE t (id serial); SELECT setval('t_id_seq', 700); INSERT INTO t DEFAULT VALUES",
    );
    for call in [
        "create_graph('other')",
        "create_edge_index('g', 'link', 'i', 'n')",
        &format!(
            "apply_mutations('g', '{}')",
            json!([vertex("a"), edge("e", "a", "a")])
        ),
        "cypher('CREATE (:N)', alias => 'g')",
        r"import_text('g', E'source,target\nb,c')",
    ] {
        db.run(&format!("SELECT graph.{call}"));
        assert_eq!(db.json("lastval()"), 701, "{call}");
    }
}

#[test]
fn keys_never_repeat_beside_nextval_or_after_a_crash() {
    let cluster = Cluster::private(&[]);
    let mut db = cluster.connect("postgres", "postgres");
    db.run(
        "CREATE EXTENSION graph; SELECT graph.create_graph('g');
         CREATE TABLE drawn (key bigint DEFAULT nextval('graph.element_keys')); CHECKPOINT",
    );
    // The sequence's last change before the crash is of either kind.
    for steps in [5, 4, 1] {
        for step in 0..steps {
            match step % 2 {
                0 => db.run(
                    "SELECT graph.cypher('UNWIND range(1, 40) AS i CREATE (:N)', alias => 'g')",
                ),
                _ => db.run("INSERT INTO drawn DEFAULT VALUES"),
            }
        }
        cluster.crash();
        db = cluster.connect("postgres", "postgres");
    }
    db.assert_sound("g");
    let keys = "SELECT key FROM drawn UNION SELECT key FROM graph.stored_elements";
    assert_eq!(
        db.json(&format!("(SELECT count(*) FROM ({keys}) k)")),
        6 * 40 + 4
    );
}
