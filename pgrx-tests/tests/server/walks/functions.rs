//! Each function's rows and errors, on a small graph.

use graph_tests::ops::*;
use graph_tests::{Database, Session, json};

use super::{both_ways, try_table};

/// a → b → d → e and a → c → d, a rail from a to d, and z alone.
fn towns() -> (Database, Session) {
    let (database, mut db) = Database::with_graph();
    let town = |(id, size): (&str, i32)| {
        let label = if size > 5 { "city" } else { "village" };
        let props = json!({"size": size});
        vertex(id)
            .with("labels", json!([label]))
            .with("props", props)
    };
    let sizes = [("e", 9), ("d", 8), ("c", 7), ("b", 1), ("a", 2), ("z", 3)];
    db.apply_all("g", sizes.map(town));
    let way = |(id, label, weight): (&str, &str, f64)| {
        edge(id, &id[..1], &id[1..])
            .with("label", label)
            .with("props", json!({"weight": weight, "toll": 1}))
    };
    let ways = [
        ("ab", "road", 1.0),
        ("ac", "road", 1.0),
        ("bd", "road", 5.0),
        ("cd", "road", 1.5),
        ("de", "road", 0.0),
        ("ad", "rail", 9.0),
    ];
    db.apply_all("g", ways.map(way));
    (database, db)
}

#[test]
fn traverse_gives_paths_and_elements_by_depth_and_id() {
    let (_database, mut db) = towns();
    let e = db.element("g", "e");
    let rows = both_ways(&mut db, "SELECT * FROM graph.traverse('g', 'a')");
    let last = json!(["a", "e", 2, ["a", "d", "e"], ["rail", "road"], e, false]);
    assert_eq!(rows[4], last);
    let bare = "SELECT * FROM graph.traverse('g', 'e', 0, hydrate => false, paths => false)";
    let expected = json!([["e", "e", 0, null, null, null, false]]);
    assert_eq!(both_ways(&mut db, bare), expected);
}

#[test]
fn each_argument_of_traverse_has_its_effect() {
    let (_database, mut db) = towns();
    for (arguments, expected) in [
        ("'a'", "a0 b1 c1 d1 e2"),
        ("'a', max_depth => 1", "a0 b1 c1 d1"),
        ("'a', edge_types => '{road}'", "a0 b1 c1 d2 e3"),
        ("'a', edge_types => '{}'", "a0"),
        ("'d', direction => 'IN'", "d0 a1 b1 c1"),
        ("'e', direction => 'any'", "e0 d1 a2 b2 c2"),
        ("'a', node_labels => '{city}'", "c1 d1 e2"),
        ("'a', filter => graph.gt('size', 8)", "e2"),
        ("'a', through => graph.neq('size', 8)", "a0 b1 c1"),
        ("'a', strategy => 'DFS'", "a0 b1 c1 d2 e3"),
        ("'a', include_start => false", "b1 c1 d1 e2"),
        ("'a', max_rows => 2, row_offset => 3", "d1 e2"),
        ("'a', max_nodes => 3", "a0! b1! c1!"),
        ("'a', max_nodes => 5, max_frontier => 3", "a0 b1 c1 d1 e2"),
        ("'a', max_frontier => 1", "a0! b1!"),
    ] {
        let sql = format!(
            "SELECT string_agg(node_id || depth || CASE WHEN capped THEN '!' ELSE '' END, ' ')
             FROM graph.traverse('g', {arguments})"
        );
        assert_eq!(both_ways(&mut db, &sql), json!([[expected]]), "{arguments}");
    }
    db.run("SET graph.max_nodes = 2");
    let sql = "SELECT count(*), bool_and(capped) FROM graph.traverse('g', 'a')";
    assert_eq!(both_ways(&mut db, sql), json!([[2, true]]));
}

#[test]
fn several_roots_share_vertices_or_each_list_their_own() {
    let (_database, mut db) = towns();
    for (uniqueness, expected) in [
        ("node_global", "bb bd be cc"),
        ("node_per_root", "bb bd be cc cd ce"),
    ] {
        let sql = format!(
            "SELECT string_agg(root_id || node_id, ' ')
             FROM graph.traverse_many('g', '{{c,b,c}}', uniqueness => '{uniqueness}')"
        );
        assert_eq!(both_ways(&mut db, &sql), json!([[expected]]));
    }
}

#[test]
fn paths_name_their_edges_and_add_up_their_weights() {
    let (_database, mut db) = towns();
    let [a, d] = ["a", "d"].map(|id| db.element("g", id));
    for (call, expected) in [
        (
            "shortest_path('g', 'a', 'd')",
            json!([[0, "a", null, null, a], [1, "d", "ad", "rail", d]]),
        ),
        (
            "shortest_path('g', 'e', 'd', direction => 'both', hydrate => false)",
            json!([[0, "e", null, null, null], [1, "d", "de", "road", null]]),
        ),
        (
            "shortest_path('g', 'a', 'a', 0)",
            json!([[0, "a", null, null, a]]),
        ),
        ("shortest_path('g', 'a', 'e', 2, '{road}')", json!([])),
        ("weighted_shortest_path('g', 'a', 'z')", json!([])),
        (
            "weighted_shortest_path('g', 'a', 'd')",
            json!([
                [0, "a", null, null, null, 0, 2.5],
                [1, "c", "ac", "road", 1, 1, 2.5],
                [2, "d", "cd", "road", 1.5, 2.5, 2.5]
            ]),
        ),
        (
            "weighted_shortest_path('g', 'd', 'a', 'toll', direction => 'in')",
            json!([
                [0, "d", null, null, null, 0, 1],
                [1, "a", "ad", "rail", 1, 1, 1]
            ]),
        ),
    ] {
        let sql = format!("SELECT * FROM graph.{call}");
        assert_eq!(both_ways(&mut db, &sql), expected, "{call}");
    }
}

#[test]
fn whole_graph_functions_give_their_rows() {
    let (_database, mut db) = towns();
    let z = db.element("g", "z");
    for (call, expected) in [
        ("component_stats('g')", json!([[2, 5, 1, 6]])),
        (
            "component_stats('g', strong => true)",
            json!([[6, 1, 6, 6]]),
        ),
        ("component_stats('g', '{rail}')", json!([[5, 2, 4, 6]])),
        (
            "component_stats('g', node_labels => '{}')",
            json!([[0, 0, 0, 0]]),
        ),
        ("components('g')", json!([[1, 5, 1], [2, 1, 2]])),
        ("components('g', 1, 1)", json!([[2, 1, 2]])),
        (
            "connected_components('g', node_labels => '{village}')",
            json!([["a", 1, 2], ["b", 1, 2], ["z", 2, 1]]),
        ),
        ("component('g', 2)", json!([[2, "z", z]])),
        ("component('g', 3)", json!([])),
        ("isolated_nodes('g')", json!([[2, "z", z]])),
        (
            "largest_component('g', 2, 1, false)",
            json!([[1, "b", null], [1, "c", null]]),
        ),
        (
            "topological_sort('g')",
            json!([[0, "a"], [1, "b"], [2, "c"], [3, "d"], [4, "e"], [5, "z"]]),
        ),
    ] {
        let sql = format!("SELECT * FROM graph.{call}");
        assert_eq!(both_ways(&mut db, &sql), expected, "{call}");
    }
    let ranks = "SELECT string_agg(node_id, ''), round(sum(score)::numeric, 9)::float8
                 FROM graph.pagerank('g')";
    assert_eq!(both_ways(&mut db, ranks), json!([["edbcaz", 1]]));
}

#[test]
fn an_empty_graph_has_no_components_ranks_or_cache() {
    let (_database, mut db) = Database::with_graph();
    let stats = try_table(&mut db, "SELECT * FROM graph.component_stats('g')");
    assert_eq!(stats, Ok(json!([[0, 0, 0, 0]])));
    for function in ["pagerank", "topological_sort", "largest_component"] {
        assert_eq!(
            db.rows(&format!("SELECT * FROM graph.{function}('g')")),
            json!([])
        );
    }
    let refusal = json!({"cached": false, "reason": "the graph is empty"});
    assert_eq!(db.json("graph.warm('g')"), refusal);
}

#[test]
fn bad_input_gets_a_named_error_with_and_without_the_cache() {
    let (_database, mut db) = towns();
    db.apply(
        "g",
        json!([
            set_edge("ab", json!({"toll": "free"})),
            edge("ea", "e", "a").with("props", json!({"weight": -1})),
        ]),
    );
    let not_found = [
        ("traverse('g', 'nowhere')", "\"nowhere\""),
        ("traverse('g', 'ab')", "is an edge"),
        ("traverse_many('g', '{a,nowhere}')", "\"nowhere\""),
        ("shortest_path('g', 'a', 'nowhere')", "\"nowhere\""),
    ];
    let invalid = [
        ("traverse(NULL, 'a')", "\"alias\""),
        ("traverse('g', NULL)", "\"start_id\""),
        ("traverse_many('g', '{a,NULL}')", "\"start_ids\""),
        ("traverse('g', 'a', -1)", "max_depth"),
        (
            "traverse('g', 'a', edge_types => '{NULL}')",
            "\"edge_types\"",
        ),
        ("traverse('g', 'a', direction => 'up')", "\"up\""),
        ("traverse('g', 'a', strategy => 'weighted')", "\"weighted\""),
        ("traverse('g', 'a', uniqueness => 'edge')", "\"edge\""),
        ("traverse('g', 'a', filter => '{\"size\": 3}')", "filter"),
        ("traverse('g', 'a', through => '[]')", "through"),
        ("traverse('g', 'a', max_rows => -1)", "max_rows"),
        ("traverse('g', 'a', row_offset => -1)", "row_offset"),
        ("traverse('g', 'a', max_nodes => 0)", "max_nodes"),
        (
            "weighted_shortest_path('g', 'a', 'e', 'toll')",
            "\"ab\" is a string",
        ),
        (
            "weighted_shortest_path('g', 'a', 'e', 'km')",
            "\"ab\" is missing",
        ),
        (
            "weighted_shortest_path('g', 'e', 'b')",
            "\"ea\" is negative",
        ),
        (
            "topological_sort('g')",
            r#"cycle: "a" -> "d" -> "e" -> "a""#,
        ),
        ("pagerank('g', damping => 1)", "damping"),
        ("pagerank('g', damping => 'NaN')", "damping"),
        ("component('g', NULL)", "\"component_id\""),
        (
            "search_vertices('g', 'k', 'v', mode => 'regex')",
            "\"regex\"",
        ),
    ];
    for setting in [
        "SET graph.cache = off",
        "RESET graph.cache; SELECT graph.warm('g')",
    ] {
        db.run(setting);
        for (calls, name, sqlstate) in [
            (&not_found[..], "not_found", "PT404"),
            (&invalid[..], "invalid_request", "22023"),
        ] {
            for (call, mention) in calls {
                let failure = db.failure(&format!("SELECT * FROM graph.{call}"));
                failure.assert_is(name, sqlstate).assert_mentions(mention);
            }
        }
    }
}

#[test]
fn an_unknown_alias_that_names_a_table_gets_a_hint_to_cast_it() {
    let (_database, mut db) = Database::with_graph();
    db.run("CREATE TABLE users ()");
    for (alias, is_table) in [("users", true), ("public.users", true), ("other", false)] {
        let failure = db.failure(&format!("SELECT graph.traverse('{alias}', 'a')"));
        failure.assert_is("invalid_graph_envelope", "22023");
        assert_eq!(failure.hint.contains("::regclass"), is_table, "{failure:?}");
    }
}

#[test]
fn a_role_without_read_sees_neither_a_graph_nor_its_cache() {
    let (database, mut db) = towns();
    db.run("SELECT graph.warm('g')");
    let role = database.new_role();
    let mut stranger = database.connect_as(&role);
    let calls = [
        "traverse('g', 'a')",
        "shortest_path('g', 'a', 'b')",
        "search_vertices('g', 'size', '1')",
        "pagerank('g')",
        "components('g')",
        "warm('g')",
    ];
    for call in calls {
        let failure = stranger.failure(&format!("SELECT graph.{call}"));
        failure.assert_is("permission_denied", "42501");
    }
    assert_eq!(stranger.rows("TABLE graph.caches"), json!([]));
    db.run(&format!("SELECT graph.grant('g', '{role}', 'read')"));
    stranger.run("BEGIN READ ONLY");
    for call in calls {
        stranger.run(&format!("SELECT graph.{call}"));
    }
    assert_eq!(
        stranger.rows("SELECT alias FROM graph.caches"),
        json!([{"alias": "g"}])
    );
    assert_eq!(
        stranger.json("pg_current_xact_id_if_assigned()"),
        json!(null)
    );
}

#[test]
fn a_thousand_edge_labels_are_told_apart() {
    let (_database, mut db) = Database::with_graph();
    db.apply_all("g", (0..=1000).map(|at| vertex(&format!("v{at}"))));
    let spoke =
        |at| edge(&format!("e{at}"), "v0", &format!("v{at}")).with("label", format!("l{at}"));
    db.apply_all("g", (1..=1000).map(spoke));
    let sql = "SELECT node_id, edge_path
               FROM graph.traverse('g', 'v0', 1, '{l1,l257,l1000}', include_start => false)";
    let expected = json!([["v1", ["l1"]], ["v1000", ["l1000"]], ["v257", ["l257"]]]);
    assert_eq!(both_ways(&mut db, sql), expected);
}
