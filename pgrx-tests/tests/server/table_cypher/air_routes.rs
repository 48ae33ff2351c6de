//! Air-routes as tables and as a stored graph: one set of queries, the same answers.

use graph_tests::{Database, Value, json, public_data};

use super::Gql;

const TABLES: &str = "
    CREATE TABLE airport AS
        SELECT element_id::int AS id, p.* FROM graph.vertices,
            jsonb_to_record(props) p (code text, city text, country text, runways int, lat float8)
        WHERE labels = '{airport}';
    CREATE TABLE country AS
        SELECT element_id::int AS id, props ->> 'code' AS code, props ->> 'desc' AS desc
        FROM graph.vertices WHERE labels = '{country}';
    CREATE TABLE route AS
        SELECT from_id::int AS a, to_id::int AS b, (props -> 'dist')::int AS dist FROM graph.edges WHERE label = 'route';
    CREATE TABLE contains AS
        SELECT from_id::int AS country, to_id::int AS airport FROM graph.edges
        WHERE label = 'contains' AND from_id::int IN (SELECT id FROM country);
    ALTER TABLE airport ADD PRIMARY KEY (id), ADD UNIQUE (code);
    ALTER TABLE country ADD PRIMARY KEY (id);
    ALTER TABLE route ADD FOREIGN KEY (a) REFERENCES airport;
    ALTER TABLE contains ADD PRIMARY KEY (country, airport), ADD FOREIGN KEY (country) REFERENCES country;
    CREATE INDEX ON route (a); CREATE INDEX ON route (b); CREATE INDEX ON contains (airport); ANALYZE;
    SELECT graph.add_table('airport', 'id'), graph.add_table('country', 'id');
    SELECT graph.add_edge('route', 'a', 'airport', 'b', 'route'), graph.add_edge('contains', 'country', 'airport', 'airport', 'contains')";

#[test]
fn tables_and_a_stored_graph_give_the_same_answers() {
    let Some(operations) = public_data::air_routes() else {
        return;
    };
    let (_database, mut db) = Database::with_graph();
    db.apply_all("g", operations);
    db.run(TABLES);
    let (fra, aus, wlg) = (
        "(a:airport {code: 'FRA'})",
        "(a:airport {code: 'AUS'})",
        "(b:airport {code: 'WLG'})",
    );
    for (query, known) in [
        ("MATCH (:airport)-[r:route]->() RETURN count(r) AS x".to_owned(), Some(json!([50637]))),
        (format!("MATCH {fra}-[r:route]->() WHERE 1000 <= r.dist <= 2000 RETURN count(*) AS x"), Some(json!([58]))),
        (format!("MATCH {fra}-[r:route]->(b) RETURN [b.code, r.dist] AS x ORDER BY r.dist DESC LIMIT 1"), Some(json!([["EZE", 7141]]))),
        (format!("MATCH {aus}-[:route*1..3]->(b) WHERE b <> a RETURN count(DISTINCT b) AS x"), Some(json!([2780]))),
        (format!("MATCH p = shortestPath({aus}-[:route*]->{wlg}) RETURN length(p) AS x"), Some(json!([3]))),
        (format!("MATCH p = ALL SHORTEST {aus}-[:route]->+{wlg} RETURN min(reduce(d = 0, r IN relationships(p) | d + r.dist)) AS x"), Some(json!([7856]))),
        ("MATCH (a:airport) WHERE NOT (a)-[:route]-() RETURN count(*) AS x".to_owned(), Some(json!([28]))),
        ("MATCH (c:country) OPTIONAL MATCH (c)-[:contains]->(a) WHERE a.runways > 3 RETURN [c.desc, count(a), max(a.lat)] AS x, c.desc ORDER BY x".to_owned(), None),
        (format!("MATCH {aus}-[:route]->(b)-[:route]->(c)-[:route]->(a) WHERE b.country <> c.country RETURN b.code + c.code AS x ORDER BY x"), None),
        (format!("MATCH {aus}-[r:route WHERE r.dist < 200]->{{1,4}}(b) RETURN [b.city, size(r)] AS x ORDER BY x"), None),
        ("MATCH (a:airport) WHERE a.city STARTS WITH 'San ' AND a.lat > 10 RETURN a {.code, out: COUNT { (a)-[:route]->() }} AS x ORDER BY a.code".to_owned(), None),
        ("MATCH (c:country) CALL (c) { MATCH (c)-[:contains]->(a)-[r:route]->() RETURN a.code AS code, sum(r.dist) AS d ORDER BY d DESC, code LIMIT 1 }
          RETURN [c.code, code, d] AS x ORDER BY x".to_owned(), None),
    ] {
        let stored: Value = db.value("SELECT jsonb_agg(row -> 'x') FROM graph.cypher($1, alias => 'g')", &[&query]);
        assert_eq!(db.xs(&query), stored, "{query}");
        match known {
            Some(known) => assert_eq!(stored, known, "{query}"),
            None => assert!(stored.as_array().unwrap().len() > 10, "{query}"),
        }
    }
}
