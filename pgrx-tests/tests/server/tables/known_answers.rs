//! Air-routes as two tables, against its published answers.

use graph_tests::{Value, json, public_data};

use super::{both_ways, database};

#[test]
fn air_routes_gives_its_known_answers_live_and_built() {
    let Some(operations) = public_data::air_routes() else {
        return;
    };
    let (_database, mut db) = database(
        "CREATE TABLE airports (id int PRIMARY KEY, code text);
         CREATE TABLE routes (origin int REFERENCES airports, destination int REFERENCES airports, dist int);
         SELECT graph.add_table('airports', 'id'),
                graph.add_edge('routes', 'origin', 'airports', 'destination', 'route', false, 'dist')",
    );
    let load = "
        WITH given AS (SELECT jsonb_array_elements($1) o), first AS (
            INSERT INTO airports SELECT (o ->> 'element_id')::int, o #>> '{props,code}'
            FROM given WHERE o -> 'labels' ? 'airport')
        INSERT INTO routes SELECT (o ->> 'from_id')::int, (o ->> 'to_id')::int, (o #>> '{props,dist}')::int
        FROM given WHERE o ->> 'label' = 'route'";
    db.client
        .execute(load, &[&Value::from(operations)])
        .unwrap();
    db.run("CREATE INDEX ON routes (origin); CREATE INDEX ON routes (destination); ANALYZE");
    for (depth, expected) in [(1, 98), (2, 1043), (3, 2780)] {
        let sql = format!(
            "SELECT count(*) FROM graph.expand('airports', '3', {depth}, max_rows => 10000)"
        );
        assert_eq!(both_ways(&mut db, &sql), json!([[expected]]));
    }
    for (sql, expected) in [
        (
            "SELECT max(hop_count) FROM graph.connection('code', 'AUS', 'code', 'WLG')",
            json!([3]),
        ),
        (
            "SELECT string_agg(code, ' ' ORDER BY step), max(total_cost)
             FROM graph.weighted_shortest_path('airports'::regclass, '3', 'airports', '65')
             JOIN airports ON id = node_id::int",
            json!(["AUS IAH AKL WLG", 7856]),
        ),
        (
            "SELECT * FROM graph.component_stats()",
            json!([34, 3463, 28, 3504]),
        ),
    ] {
        assert_eq!(both_ways(&mut db, sql), json!([expected]));
    }
}
