//! Cypher on stored graphs, through `graph.cypher`.

mod aggregates;
mod chunked;
mod concurrency;
mod differential;
mod everyday;
mod kept_definitions;
mod label_scans;
mod large_values;
mod matcher;
mod optimizer;
mod patterns;
mod progress;
mod regex;
mod scale;
mod semantics;
mod statistics;
mod tck;

use graph_tests::{Database, Failure, Session, Value, json};

/// A database with an empty graph `g` in which Cypher may use labels freely.
fn free_graph() -> (Database, Session) {
    let (database, mut session) = Database::with_graph();
    session.run(r#"SELECT graph.configure('g', '{"labels": "free"}')"#);
    (database, session)
}

/// Statements on the graph `g`.
trait Cypher {
    fn try_cypher(&mut self, query: &str, params: &Value) -> Result<Vec<Value>, Failure>;

    #[track_caller]
    fn cypher_with(&mut self, query: &str, params: Value) -> Value {
        match self.try_cypher(query, &params) {
            Ok(rows) => rows.into(),
            Err(failure) => panic!("{query:.300}: {failure:?}"),
        }
    }

    #[track_caller]
    fn cypher(&mut self, query: &str) -> Value {
        self.cypher_with(query, json!({}))
    }

    /// The column `x` of the only row.
    #[track_caller]
    fn x(&mut self, query: &str) -> Value {
        let mut rows = self.cypher(query);
        assert_eq!(rows.as_array().unwrap().len(), 1, "{query}: {rows}");
        rows[0]["x"].take()
    }
}

impl Cypher for Session {
    fn try_cypher(&mut self, query: &str, params: &Value) -> Result<Vec<Value>, Failure> {
        let sql = "SELECT * FROM graph.cypher($1, $2, alias => 'g')";
        let rows = self.client.query(sql, &[&query, params])?;
        Ok(rows.iter().map(|row| row.get(0)).collect())
    }
}
