//! Reads of rows that are too wide for a batch of them to fit in memory.

use graph_tests::json;

use super::{Gql, tables};

#[test]
fn a_read_needs_less_memory_than_a_batch_of_its_rows() {
    let (_database, mut db) = tables(
        "CREATE TABLE folders (id int PRIMARY KEY);
         CREATE TABLE docs (id int PRIMARY KEY, body text, folder int REFERENCES folders);
         CREATE TABLE links (folder int NOT NULL REFERENCES folders, doc int NOT NULL REFERENCES docs,
                             note text, PRIMARY KEY (folder, doc));
         INSERT INTO folders VALUES (1);
         INSERT INTO docs SELECT i, repeat('x', 100000 + i), 1 FROM generate_series(1, 500) i;
         INSERT INTO links SELECT 1, id, body FROM docs",
    );
    let total = db.json("(SELECT sum(length(body)) FROM docs)");
    db.run("SET graph.max_query_memory = '16MB'");
    for query in [
        "MATCH (d:docs) RETURN sum(size(d.body)) AS x",
        "MATCH (d:docs) WHERE size(d.body) > 5 RETURN sum(size(d.body)) AS x",
        "MATCH (:folders)<--(d:docs) RETURN sum(size(d.body)) AS x",
        "MATCH ()-[l]->() RETURN sum(size(l.note)) AS x",
        "UNWIND range(1, 500) AS i MATCH (d:docs {id: i}) RETURN sum(size(d.body)) AS x",
        "MATCH (d:docs) WITH d, d.body AS body MATCH (d)-->(:folders) RETURN sum(size(body)) AS x",
    ] {
        assert_eq!(db.xs(query), json!([total]), "{query}");
    }
    for (column, path) in [("d.body", "{x}"), ("d", "{x,body}")] {
        let rows = format!("graph.cypher('MATCH (d:docs) RETURN {column} AS x') found");
        let sum = db.json(&format!(
            "(SELECT sum(length(found #>> '{path}')) FROM {rows})"
        ));
        assert_eq!(sum, total, "{column}");
    }
}
