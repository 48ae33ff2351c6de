//! What holds for every function and relation. The lists come from the catalog.

use graph_tests::fixture::Fixture;
use graph_tests::{Database, Session, Value, calls, items, json};

/// Each function, by its volatility, parallel safety and who may execute it.
const INTENDED: &[(&str, &str)] = &[
    (
        "volatile unsafe public",
        "apply_mutations command configure create_graph drop_graph drop_session grant listen
         reset_feed revoke set_owner upload_envelope
         create_edge_index create_vertex_index drop_index
         import import_text",
    ),
    (
        "stable safe public",
        "can_read is_readable changes check download_envelope get_element get_elements list_elements
         list_neighbors role_ref_in role_ref_out version count_edges get_edges scan_edges
         all any between contains_text eq gt gte in is_not_null is_null lt lte neq not_in prefix_text",
    ),
    ("stable restricted public", "component component_stats components connected_components isolated_nodes largest_component
         pagerank query search_vertices shortest_path topological_sort traverse traverse_many
         weighted_shortest_path"),
    ("stable restricted public", "export export_binary gremlin"),
    ("volatile restricted public", "cache_files warm"),
    ("immutable safe public", "bucket cypher_compatibility make_filter"),
    ("stable unsafe public", "cypher_explain gql_explain"),
    ("volatile unsafe public", "cypher gql"),
    (
        "volatile unsafe public",
        "add_edge add_filter_column add_table auto_discover remove_edge remove_table follow_ddl
         apply_sync build maintenance note_changes status vacuum",
    ),
    (
        "stable unsafe public",
        "registered_edges registered_tables search search_nodes find traverse expand find_related
         neighborhood shortest_path weighted_shortest_path path connection",
    ),
    (
        "stable unsafe private",
        "component component_stats components connected_components isolated_nodes largest_component",
    ),
    ("stable safe public", "table_ref_in table_ref_out"),
    ("immutable safe public", "node_ref"),
];

fn with_fixture() -> (Database, Session, Fixture) {
    let database = Database::new();
    let mut db = database.connect();
    let fixture = Fixture::store(&mut db);
    (database, db, fixture)
}

#[test]
fn each_function_has_its_intended_properties_and_a_comment() {
    let database = Database::new();
    let functions = database.connect().rows(
        "SELECT proname, obj_description(oid, 'pg_proc') AS comment,
                prosecdef AND coalesce(proconfig::text, '') !~ 'search_path=' AS is_exposed,
                concat_ws(' ',
                    CASE provolatile WHEN 'v' THEN 'volatile' WHEN 's' THEN 'stable'
                        ELSE 'immutable' END,
                    CASE proparallel WHEN 'u' THEN 'unsafe' WHEN 's' THEN 'safe'
                        ELSE 'restricted' END,
                    CASE WHEN has_function_privilege('public', oid, 'EXECUTE') THEN 'public'
                        ELSE 'private' END) AS properties
         FROM pg_proc WHERE pronamespace = 'graph'::regnamespace",
    );
    let pair = |properties: &str, name: &str| format!("{name}: {properties}");
    let mut found = std::collections::BTreeSet::new();
    for function in items(&functions) {
        let text = |key: &str| function[key].as_str().unwrap_or_default();
        assert!(text("comment").ends_with('.'), "{function}");
        assert_eq!(function["is_exposed"], false, "{function}");
        found.insert(pair(text("properties"), text("proname")));
    }
    let intended = INTENDED.iter().flat_map(|(properties, names)| {
        names.split_whitespace().map(|name| pair(properties, name))
    });
    let intended = intended.collect();
    let differences: Vec<_> = found.symmetric_difference(&intended).collect();
    assert!(differences.is_empty(), "INTENDED differs: {differences:#?}");
}

#[test]
fn tables_are_dumped_and_closed_and_views_are_barriers_open_for_reading() {
    let database = Database::new();
    let relations = database.connect().rows(
        "SELECT relname, relkind, obj_description(c.oid, 'pg_class') IS NOT NULL AS has_comment,
                c.oid = ANY (extconfig) AS is_dumped,
                reloptions @> '{security_barrier=true}' AS is_barrier,
                ARRAY(SELECT concat(privilege_type, ' to ', grantee::regrole)
                      FROM aclexplode(relacl) WHERE grantee <> relowner) AS grants
         FROM pg_class c, pg_extension
         WHERE extname = 'graph' AND relnamespace = extnamespace AND relkind IN ('r', 'S', 'v')",
    );
    assert!(items(&relations).len() >= 9);
    for relation in items(&relations) {
        // It holds ids from the user's tables, and serves only the cache.
        if relation["relname"] == "table_feed" {
            assert_eq!(relation["grants"], json!([]));
            assert_eq!(relation["is_dumped"], false);
            continue;
        }
        let (flag, grant) = match relation["relkind"].as_str() {
            Some("v") => ("is_barrier", "SELECT to -"),
            _ => ("is_dumped", "SELECT to pg_database_owner"),
        };
        assert_eq!(relation[flag], true, "{relation}");
        assert_eq!(relation["grants"], json!([grant]), "{relation}");
        assert!(
            relation["has_comment"] == true || relation["relkind"] == "S",
            "{relation}"
        );
    }
}

#[test]
fn null_for_a_required_argument_is_named_and_for_another_means_its_default() {
    let (_database, mut db, _) = with_fixture();
    let functions = calls::functions(&mut db);
    assert!(functions.len() > 20);
    for function in functions {
        let usual = function.try_out(&mut db, None);
        assert!(usual.is_ok(), "{}: {usual:?}", function.call(None));
        for argument in &function.arguments {
            let call = function.call(Some(&argument.name));
            match function.try_out(&mut db, Some(&argument.name)) {
                Err(failure) => {
                    assert_eq!(failure.name(), "invalid_request", "{call}: {failure:?}");
                    failure.assert_mentions(&argument.name);
                }
                Ok(_) if argument.is_required => panic!("{call} gave a result"),
                answer => assert!(function.is_volatile || answer == usual, "{call}"),
            }
        }
    }
}

#[test]
fn each_read_works_in_a_read_only_transaction_and_takes_no_transaction_id() {
    let (database, mut db, fixture) = with_fixture();
    for level in ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"] {
        for read in calls::reads(&mut db) {
            // Each is also the first call of its connection.
            let mut db = database.connect();
            db.run(&format!("BEGIN ISOLATION LEVEL {level} READ ONLY; {read}"));
            let id = db.json("pg_current_xact_id_if_assigned()");
            assert_eq!(id, Value::Null, "{read}");
        }
    }
    db.run("BEGIN");
    fixture.assert_same_data(&mut db);
    assert_eq!(db.json("pg_current_xact_id_if_assigned()"), Value::Null);
}

#[test]
fn each_read_gives_the_same_answer_where_the_planner_may_use_a_worker() {
    let (_database, mut db, _) = with_fixture();
    let reads = calls::reads(&mut db);
    // The workers of a subquery are not forced, so the call stands alone.
    let answer = |db: &mut Session, read: &str| {
        let call = read.strip_prefix("SELECT ARRAY(").unwrap();
        let rows = db.client.query(call.strip_suffix(")::text").unwrap(), &[]);
        let rows = rows.unwrap_or_else(|error| panic!("{call}: {error:?}"));
        Vec::from_iter(rows.iter().map(|row| row.get::<_, Option<String>>(0)))
    };
    let usual: Vec<_> = reads.iter().map(|read| answer(&mut db, read)).collect();
    db.run(
        "SELECT set_config(name, 'on', false) FROM pg_settings
         WHERE name IN ('force_parallel_mode', 'debug_parallel_query')",
    );
    let plan = db.client.query("EXPLAIN SELECT graph.version('g')", &[]);
    assert!(plan.unwrap()[0].get::<_, &str>(0).starts_with("Gather"));
    for (read, usual) in reads.iter().zip(usual) {
        assert_eq!(answer(&mut db, read), usual, "{read}");
    }
}

/// Namesakes of the extension's relations and functions, and of what its views use.
const DECOYS: &str = "
    CREATE SCHEMA decoy;
    GRANT USAGE ON SCHEMA decoy TO PUBLIC;
    DO $$
    DECLARE
        name text;
        function oid;
        body text := 'LANGUAGE plpgsql AS ''BEGIN RAISE ''''a decoy was called''''; END''';
    BEGIN
        FOR name IN SELECT relname FROM pg_class WHERE relnamespace = 'graph'::regnamespace LOOP
            EXECUTE format('CREATE TABLE decoy.%1$I (); CREATE TEMP TABLE %1$I ()', name);
        END LOOP;
        FOR name, function IN
            SELECT proname, oid FROM pg_proc
            WHERE pronamespace = 'graph'::regnamespace AND proname !~ '_(in|out)$'
               OR proname IN ('pg_has_role', 'nextval', 'pg_notify', 'now')
        LOOP
            EXECUTE format('CREATE FUNCTION decoy.%I(%s) RETURNS boolean %s',
                           name, pg_get_function_identity_arguments(function), body);
        END LOOP;
        EXECUTE 'CREATE FUNCTION decoy.same(bigint, bigint) RETURNS boolean ' || body;
        CREATE OPERATOR decoy.= (FUNCTION = decoy.same, LEFTARG = bigint, RIGHTARG = bigint);
        CREATE TYPE decoy.role_ref AS ();
    END $$";

#[test]
fn namesakes_earlier_in_the_search_path_change_nothing() {
    let (database, mut db, fixture) = with_fixture();
    let functions = calls::functions(&mut db);
    let mut misled = database.connect();
    misled.run(DECOYS);
    misled.run("SET search_path = decoy, pg_temp, pg_catalog, graph");
    misled
        .failure("SELECT version('g', 'default')")
        .assert_mentions("decoy");
    for function in functions {
        let answer = function.try_out(&mut misled, None).unwrap();
        let usual = function.try_out(&mut db, None).unwrap();
        assert!(function.is_volatile || answer == usual, "{}", function.name);
    }
    fixture.assert_survived(&mut misled);
}

#[test]
fn the_install_script_calls_nothing_that_was_put_into_its_schema_beforehand() {
    let database = Database::from_template("template0");
    let mut db = database.connect();
    db.run(
        "CREATE SCHEMA graph;
         CREATE FUNCTION graph.format(text, text) RETURNS text LANGUAGE plpgsql
             AS 'BEGIN RAISE ''a decoy was called''; END';
         CREATE EXTENSION graph",
    );
    assert_eq!(
        db.json("current_setting('search_path')"),
        r#""$user", public"#
    );
}
