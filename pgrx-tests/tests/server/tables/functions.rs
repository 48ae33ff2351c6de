//! Each function's columns and rows, in the calls that pgGraph's users write.

use graph_tests::{Database, Session, json};

use super::{both_ways, database, listed, table};

/// u1 - u2 - u3 - u9 are friends in a row, u1 and u3 work at c1, and u5 knows no one.
fn people() -> (Database, Session) {
    database(
        r#"CREATE TABLE companies (id text PRIMARY KEY, name text);
           CREATE TABLE users (
               id text PRIMARY KEY, name text, age int, status text, created_at timestamptz,
               company text REFERENCES companies, profile jsonb);
           CREATE TABLE friends (a text REFERENCES users, b text REFERENCES users);
           CREATE TABLE places (id text PRIMARY KEY);
           CREATE TABLE roads (a text REFERENCES places, b text REFERENCES places, km numeric);
           INSERT INTO companies VALUES ('c1', 'Acme');
           INSERT INTO users VALUES
               ('u1', 'Alice', 30, 'active', '2020-01-01Z', 'c1', '{"plan": "pro"}'),
               ('u2', 'Bob', 45, 'trial', NULL, NULL, '{"plan": null}'),
               ('u3', 'Carol', 52, 'trial', '2021-06-01Z', 'c1', '{"seats": 3}'),
               ('u5', 'Eve', 20, 'gone', NULL, NULL, NULL),
               ('u9', 'Malice', NULL, 'gone', '2022-01-01Z', NULL, '{"seats": "3"}');
           INSERT INTO friends VALUES ('u1', 'u2'), ('u2', 'u3'), ('u3', 'u9');
           INSERT INTO places VALUES ('a'), ('b'), ('c'), ('d');
           INSERT INTO roads VALUES ('a', 'd', 10), ('a', 'b', 2), ('b', 'c', 0), ('c', 'd', 4.0);
           SELECT graph.add_table('users', 'id'), graph.add_table('companies', 'id'),
                  graph.add_table('places', 'id');
           SELECT graph.add_edge('friends', 'a', 'users', 'b', 'friend'),
                  graph.add_edge('users', 'company', 'companies', 'id', 'works_at', false),
                  graph.add_edge('roads', 'a', 'places', 'b', 'road', false, 'km')"#,
    )
}

/// Checks a call's columns, and gives what `shown` makes of each row.
#[track_caller]
fn call(db: &mut Session, call: &str, columns: &str, shown: &str) -> String {
    let statement = db
        .client
        .prepare(&format!("SELECT * FROM graph.{call}"))
        .unwrap();
    let names = Vec::from_iter(statement.columns().iter().map(|column| column.name()));
    assert_eq!(names, Vec::from_iter(columns.split_whitespace()), "{call}");
    both_ways(db, &format!("SELECT * FROM graph.{call}"));
    listed(
        db,
        &format!("SELECT concat_ws(':', {shown}) FROM graph.{call}"),
    )
}

const FOUND: &str = "node_table node_id match_type score verified node node_table_name";
const WALKED: &str = "root_table root_id node_table node_id depth path edge_path node root_table_name node_table_name";
const STEPS: &str = "step node_table node_table_name node_id edge_label";

#[test]
fn search_and_find_give_verified_rows_by_table_and_id() {
    let (_database, mut db) = people();
    let arguments = "property_key := 'name', property_value := 'alice',
        table_filter := 'public.users'::regclass, mode := 'contains', case_sensitive := false,
        max_rows := 100, row_offset := 0, tenant := NULL";
    let shown = "node_table::regclass, node_id, match_type, score, verified, node_table_name";
    assert_eq!(
        call(
            &mut db,
            &format!("search({arguments}, hydrate := true)"),
            FOUND,
            &format!("{shown}, node ->> 'age'")
        ),
        "users:u1:contains:1:t:users:30 users:u9:contains:1:t:users"
    );
    assert_eq!(
        call(
            &mut db,
            &format!("search_nodes({arguments})"),
            &FOUND.replace(" node ", " "),
            "node_id"
        ),
        "u1 u9"
    );
    let find = "find('name', 'Alice', table_name := 'public.users'::regclass, mode := 'exact', max_rows := 20)";
    assert_eq!(
        call(
            &mut db,
            find,
            &format!("{FOUND} rank"),
            "rank, node ->> 'name'"
        ),
        "1:Alice"
    );
    let all = "SELECT rank || node_id FROM graph.find('name', 'a', max_rows => 2, row_offset => 1)";
    assert_eq!(listed(&mut db, all), "2u1 3u3");
}

#[test]
fn traverse_has_three_forms() {
    let (database, mut db) = people();
    let full = "traverse(seed_table := 'public.users'::regclass, seed_id := 'u1', max_depth := 2,
        edge_types := ARRAY['friend'], direction := 'any', node_tables := ARRAY['public.users'::regclass],
        filter := NULL, tenant := NULL, strategy := 'bfs', uniqueness := 'node_global',
        include_start := true, hydrate := true, max_rows := 1000, row_offset := 0,
        max_nodes := current_setting('graph.max_nodes')::int,
        max_frontier := current_setting('graph.max_frontier')::int)";
    // The settings exist in time for the first call of a connection.
    let rows = database
        .connect()
        .rows(&format!("SELECT path, edge_path FROM graph.{full}"));
    let place = |id| json!({"table": "users", "id": id});
    assert_eq!(
        rows[2],
        json!({"path": [place("u1"), place("u2"), place("u3")], "edge_path": ["friend", "friend"]})
    );
    let shown = "root_table::regclass, root_id, node_table_name, node_id, depth, node ->> 'name'";
    assert_eq!(
        call(&mut db, full, WALKED, shown),
        "users:u1:users:u1:0:Alice users:u1:users:u2:1:Bob users:u1:users:u3:2:Carol"
    );
    for seeds in [
        "ARRAY['public.users'::regclass, 'public.users'::regclass], ARRAY['u2'::text, 'u1'::text]",
        "ARRAY[graph.node_ref('public.users'::regclass, 'u1'),
               graph.node_ref('public.users'::regclass, 'u2')]::graph.node_ref[]",
    ] {
        let walk = |more| format!("traverse({seeds}, max_depth := 1, hydrate := false{more})");
        let shown = "root_id, node_id, depth, node";
        assert_eq!(
            call(&mut db, &walk(""), WALKED, shown),
            "u1:u1:0 u1:c1:1 u1:u2:1 u2:u3:1"
        );
        assert_eq!(
            call(
                &mut db,
                &walk(", uniqueness := 'node_per_root', row_offset := 2, max_rows := 3"),
                WALKED,
                shown
            ),
            "u1:u2:1 u2:u2:0 u2:u1:1"
        );
    }
}

#[test]
fn any_follows_edges_as_registered_and_both_ignores_direction() {
    let (_database, mut db) = people();
    for (table, id, direction, expected) in [
        ("users", "u3", "any", "c1 u2 u9"),
        ("users", "u3", "OUT", "c1 u2 u9"),
        ("users", "u3", "in", "u2 u9"),
        ("companies", "c1", "any", ""),
        ("companies", "c1", "in", "u1 u3"),
        ("companies", "c1", "both", "u1 u3"),
    ] {
        let walk = format!(
            "traverse('{table}'::regclass, '{id}', 1, direction => '{direction}', include_start => false)"
        );
        assert_eq!(call(&mut db, &walk, WALKED, "node_id"), expected, "{walk}");
    }
}

#[test]
fn filters_choose_rows_by_their_columns_own_types() {
    let (_database, mut db) = people();
    for (filter, expected) in [
        (
            r#"graph.all(ARRAY[graph.in('status', '["active", "trial"]'::jsonb), graph.is_not_null('created_at')])"#,
            "u1 u3",
        ),
        (
            "graph.any(ARRAY[graph.eq('age', 45), graph.eq('name', 'Acme')])",
            "c1 u2",
        ),
        ("graph.neq('age', 45)", "u1 u3"),
        ("graph.eq('age', '45')", "u2"),
        ("graph.eq('age', 'old')", ""),
        ("graph.eq('name', 45)", ""),
        ("graph.not_in('status', ARRAY['trial'])", "u1 u9"),
        ("graph.not_in('age', '[]'::jsonb)", "u1 u2 u3"),
        ("graph.between('age', 29.5, 45)", "u1 u2"),
        ("graph.lt('created_at', '2021-06-01 03:00+02')", "u1 u3"),
        (
            "graph.gte('created_at', '2021-06-01Z'::timestamptz)",
            "u3 u9",
        ),
        ("graph.is_null('age')", "u9"),
        ("graph.is_null('profile.plan')", "u2"),
        ("graph.is_not_null('profile.plan')", "u1"),
        ("graph.gte('profile.seats', 3)", "u3"),
        ("graph.neq('profile.seats', 3)", "u9"),
        (r#"graph.eq('profile', '{"plan": "pro"}'::jsonb)"#, "u1"),
        ("graph.contains_text('name', 'lice')", "u1 u9"),
        ("graph.contains_text('name', '%')", ""),
        ("graph.prefix_text('profile.plan', 'p')", "u1"),
    ] {
        let walk = format!(
            "traverse(seed_table := 'public.users'::regclass, seed_id := 'u1', filter := {filter})"
        );
        assert_eq!(
            call(&mut db, &walk, WALKED, "node_id"),
            expected,
            "{filter}"
        );
    }
}

#[test]
fn the_workflows_add_ranks_readable_paths_and_counts() {
    let (_database, mut db) = people();
    let expanded = format!("{WALKED} rank readable_path truncated");
    let expand = |more| {
        format!("expand('public.users'::regclass, 'u1', max_depth := 2,
        target_table := 'public.users'::regclass, where_node := graph.gt('age', 40), include_start := false{more})")
    };
    assert_eq!(
        call(
            &mut db,
            &expand(""),
            &expanded,
            "rank, readable_path, truncated"
        ),
        "1:users:u1 -[friend]-> users:u2:f 2:users:u1 -[friend]-> users:u2 -[friend]-> users:u3:f"
    );
    assert_eq!(
        call(
            &mut db,
            &expand(", max_rows := 1"),
            &expanded,
            "node_id, truncated"
        ),
        "u2:t"
    );
    assert_eq!(
        call(
            &mut db,
            &expand(", row_offset := 1"),
            &expanded,
            "rank, truncated"
        ),
        "2:f"
    );

    let columns = format!("{expanded} score candidate_count filtered_count");
    let related = |more| {
        format!("find_related(property_key := 'name', property_value := 'Alice',
        source_table := 'public.users'::regclass, max_depth := 2, target_table := 'public.users'::regclass,
        where_node := graph.gte('age', 40), include_counts := true{more})")
    };
    let shown = "rank, root_id, node_id, candidate_count, filtered_count, truncated";
    assert_eq!(
        call(&mut db, &related(""), &columns, shown),
        "1:u1:u2:3:2:f 2:u1:u3:3:2:f"
    );
    assert_eq!(
        call(&mut db, &related(", candidate_limit := 2"), &columns, shown),
        "1:u1:u2:2:1:t"
    );

    let near = "neighborhood('name', 'Alice', source_table := 'public.users'::regclass,
        max_depth := 4, sample_k := 5, node_limit := 10000)";
    let columns = "depth node_table node_table_name node_count sample_nodes truncated";
    assert_eq!(
        call(
            &mut db,
            near,
            columns,
            "depth, node_table_name, node_count, sample_nodes #>> '{0,id}', truncated"
        ),
        "1:companies:1:c1:f 1:users:2:u2:f"
    );
    let near = "neighborhood('name', 'Bob', sample_k := 1, node_limit := 3)";
    assert_eq!(
        call(
            &mut db,
            near,
            columns,
            "depth, node_count, jsonb_array_length(sample_nodes), truncated"
        ),
        "1:2:1:t 2:1:1:t"
    );
}

#[test]
fn paths_give_a_row_for_each_step() {
    let (_database, mut db) = people();
    let ends = "'public.users'::regclass, 'u1', 'public.users'::regclass";
    assert_eq!(
        call(
            &mut db,
            &format!("shortest_path({ends}, 'u9', max_depth := 20, hydrate := true)"),
            "step node_table node_id edge_label node node_table_name",
            "step, edge_label, node ->> 'name'"
        ),
        "0:Alice 1:friend:Bob 2:friend:Carol 3:friend:Malice"
    );
    for none in ["'u9', 2", "'u5'"] {
        assert_eq!(
            table(
                &mut db,
                &format!("SELECT * FROM graph.shortest_path({ends}, {none})")
            ),
            json!([])
        );
    }
    let columns = format!("{STEPS} readable_path node");
    assert_eq!(
        call(
            &mut db,
            &format!("path({ends}, 'u2', max_depth := 20)"),
            &columns,
            "step, readable_path"
        ),
        "0:users:u1 -[friend]-> users:u2 1:users:u1 -[friend]-> users:u2"
    );
    let connection =
        "connection(source_key := 'name', source_value := 'Alice', target_key := 'name',
        target_value := 'Bob', source_table := 'public.users'::regclass,
        target_table := 'public.users'::regclass, source_k := 3, target_k := 3, max_depth := 6)";
    let columns =
        format!("source_table_name source_id target_table_name target_id hop_count {columns}");
    assert_eq!(
        call(
            &mut db,
            connection,
            &columns,
            "source_id, target_id, hop_count, node_id"
        ),
        "u1:u2:1:u1 u1:u2:1:u2"
    );

    let weighted =
        "weighted_shortest_path('public.places'::regclass, 'a', 'public.places'::regclass, 'd')";
    let columns = format!("{STEPS} edge_weight step_cost total_cost");
    assert_eq!(
        call(
            &mut db,
            weighted,
            &columns,
            "node_id, edge_label, edge_weight, step_cost, total_cost"
        ),
        "a:0:6 b:road:2:2:6 c:road:0:2:6 d:road:4:6:6"
    );
    for (km, problem) in [
        ("NULL", "missing"),
        ("-1", "negative"),
        ("1.5", "not a whole number"),
    ] {
        db.run(&format!("UPDATE roads SET km = {km} WHERE b = 'b'"));
        for refresh in ["", "SELECT graph.vacuum();"] {
            db.failure(&format!("{refresh} SELECT graph.{weighted}"))
                .assert_is("invalid_request", "22023")
                .assert_mentions(&format!(
                    r#"from "places" "a" to "places" "b" is {problem}"#
                ));
        }
    }
}

#[test]
fn components_are_numbered_from_the_largest() {
    let (_database, mut db) = people();
    let columns = "num_components largest_component num_isolated_nodes total_active_nodes";
    assert_eq!(
        call(
            &mut db,
            "component_stats()",
            columns,
            &columns.replace(' ', ",")
        ),
        "3:5:1:10"
    );
    let columns = "component_id component_size rank";
    assert_eq!(
        call(
            &mut db,
            "components(max_rows := 20)",
            columns,
            "component_size, rank"
        ),
        "5:1 4:2 1:3"
    );
    for (members, expected) in [
        (
            "largest_component(max_rows := 100, hydrate := false)",
            "1:c1 1:u1 1:u2 1:u3 1:u9",
        ),
        (
            "component(2, max_rows := 2, row_offset := 1, hydrate := true)",
            "2:b:b 2:c:c",
        ),
        ("component(123, max_rows := 100, hydrate := true)", ""),
        ("isolated_nodes(max_rows := 100)", "3:u5:u5"),
    ] {
        let columns = "component_id node_table node_id node";
        assert_eq!(
            call(
                &mut db,
                members,
                columns,
                "component_id, node_id, node ->> 'id'"
            ),
            expected
        );
    }
}

#[test]
fn bad_arguments_are_named() {
    let (_database, mut db) = people();
    for (call, name, mention) in [
        (
            "traverse('users'::regclass, 'nobody')",
            "not_found",
            "nobody",
        ),
        (
            "traverse('friends'::regclass, 'u1')",
            "not_found",
            "friends",
        ),
        (
            "traverse('users'::regclass, 'u1', edge_types => '{frend}')",
            "invalid_request",
            "frend",
        ),
        (
            "traverse('users'::regclass, 'u1', strategy => 'weighted')",
            "invalid_request",
            "weighted",
        ),
        (
            "traverse('users'::regclass, 'u1', filter => graph.eq('agee', 1))",
            "invalid_request",
            "agee",
        ),
        (
            "traverse('{users}'::regclass[], '{u1,u2}'::text[])",
            "invalid_request",
            "seed_ids",
        ),
        (
            "traverse('{NULL}'::graph.node_ref[])",
            "invalid_request",
            "seeds",
        ),
        (
            "traverse(ARRAY[('users', NULL)::graph.node_ref])",
            "invalid_request",
            "seeds",
        ),
        ("search('age', '3', 'companies')", "invalid_request", "age"),
        (
            "search('name', 'a', mode => 'fuzzy')",
            "invalid_request",
            "fuzzy",
        ),
        ("build('fast')", "invalid_request", "fast"),
    ] {
        let failure = db.failure(&format!("SELECT graph.{call}"));
        assert_eq!(failure.assert_mentions(mention).name(), name, "{call}");
    }
}

#[test]
fn untyped_arguments_still_mean_a_stored_graph() {
    let (_database, mut db) = people();
    db.run("SELECT graph.import_text('users', E'source,target\\na,b')");
    for call in [
        "traverse('users', 'a', '1')",
        "traverse('users', 'a', NULL, NULL, 'out', NULL, NULL)",
        "shortest_path('users', 'a', 'b', 3)",
        "largest_component('users', '5')",
    ] {
        assert_eq!(
            listed(&mut db, &format!("SELECT node_id FROM graph.{call}")),
            "a b"
        );
    }
}
