//! Public graphs, against their published answers and against igraph.

use graph_tests::{Database, Value, environment, items, json, project_path, public_data};

use super::both_ways;

#[test]
fn air_routes_gives_its_known_answers() {
    let Some(operations) = public_data::air_routes() else {
        return;
    };
    let (_database, mut db) = Database::with_graph();
    db.apply_all("g", operations);
    for (depth, expected) in [(1, 98), (2, 1043), (3, 2780)] {
        let sql = format!(
            "SELECT count(*) FROM graph.traverse('g', '3', {depth}, '{{route}}',
                 include_start => false, max_rows => 10000)"
        );
        assert_eq!(both_ways(&mut db, &sql), json!([[expected]]));
    }
    for (sql, expected) in [
        (
            "SELECT max(step) FROM graph.shortest_path('g', '3', '65', edge_types => '{route}')",
            json!([3]),
        ),
        (
            "SELECT string_agg(graph.get_element('g', node_id) #>> '{element,props,code}', ' '),
                    max(total_cost)
             FROM graph.weighted_shortest_path('g', '3', '65', 'dist', '{route}')",
            json!(["AUS IAH AKL WLG", 7856]),
        ),
        (
            "SELECT * FROM graph.component_stats('g', '{route}', '{airport}')",
            json!([34, 3463, 28, 3504]),
        ),
    ] {
        assert_eq!(both_ways(&mut db, sql), json!([expected]));
    }
}

#[test]
fn wordnet_agrees_with_igraph() {
    let Some(folder) = public_data::find("wordnet") else {
        return;
    };
    let database = Database::new();
    let mut oracle = database.client(environment("GRAPH_PYTHON"));
    oracle.env("PYTHONPATH", project_path(""));
    oracle.arg(project_path("pgrx-tests/igraph_answers.py"));
    let output = oracle.arg(folder).output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let igraph: Value = serde_json::from_slice(&output.stdout).unwrap();
    let mut db = database.connect();
    db.run("SET graph.max_nodes = 1000000");

    for walk in items(&igraph["walks"]) {
        let [start, direction] = ["start", "direction"].map(|key| walk[key].as_str().unwrap());
        let sql = format!(
            "SELECT node_id, depth FROM graph.traverse('g', '{start}', 4, NULL, '{direction}',
                 hydrate => false, max_rows => 1000000)"
        );
        assert_eq!(both_ways(&mut db, &sql), walk["rows"], "{sql}");
    }
    for path in items(&igraph["paths"]) {
        let [from, to] = ["from", "to"].map(|key| path[key].as_str().unwrap());
        let sql = format!(
            "SELECT (SELECT max(step) FROM graph.shortest_path('g', '{from}', '{to}', 100)),
                    (SELECT max(total_cost) FROM graph.weighted_shortest_path('g', '{from}', '{to}'))"
        );
        assert_eq!(
            both_ways(&mut db, &sql),
            json!([[path["hops"], path["cost"]]])
        );
    }
    for (kind, strong) in [("weak", false), ("strong", true)] {
        let sql = format!(
            "SELECT min(node_id COLLATE \"C\") OVER (PARTITION BY component_id)
             FROM graph.connected_components('g', strong => {strong}) ORDER BY node_id COLLATE \"C\""
        );
        assert!(
            both_ways(&mut db, &sql) == igraph[kind],
            "{kind} components differ"
        );
    }
    let ranks = both_ways(&mut db, "SELECT * FROM graph.pagerank('g')");
    let error = |row: &Value| {
        let theirs = igraph["ranks"][row[0].as_str().unwrap()].as_f64().unwrap();
        (row[1].as_f64().unwrap() - theirs).abs()
    };
    assert_eq!(items(&ranks).len(), 117_791);
    assert!(items(&ranks).iter().map(error).sum::<f64>() < 1e-8);
}
