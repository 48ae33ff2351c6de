//! Under one snapshot, the cache must give the answers that index scans give.

use graph_tests::{Failure, Session, Value};
use rand::prelude::*;

use super::Workload;

pub struct Walks {
    graphs: Vec<String>,
}

impl Walks {
    /// Walks the graphs that another workload writes.
    pub fn over(writer: &dyn Workload) -> Self {
        Self {
            graphs: writer.graphs(),
        }
    }
}

impl Workload for Walks {
    fn graphs(&self) -> Vec<String> {
        Vec::new()
    }

    fn inspect(&self, session: &mut Session, rng: &mut StdRng) -> Result<Vec<String>, Failure> {
        let graph = self.graphs.choose(rng).unwrap();
        // Small graphs get no cache by themselves, and each restart deletes those that there are.
        if rng.random_bool(0.3) {
            session.try_run(&format!("SELECT graph.warm('{graph}')"))?;
        }
        let sql = "SELECT jsonb_build_array(
            ARRAY(SELECT stats FROM graph.component_stats($1, strong => true) stats),
            ARRAY(SELECT walk FROM graph.traverse_many($1, ARRAY(
                SELECT element_id FROM graph.vertices WHERE alias = $1 AND element_id = ANY ($2)
                ORDER BY 1), hydrate => false) walk),
            ARRAY(SELECT row FROM graph.cypher(
                'MATCH (a)-[r]-(b) OPTIONAL MATCH (b)-->()
                 RETURN id(a), labels(b), type(r), [key IN keys(b) | b[key]], count(*)',
                alias => $1) row ORDER BY 1),
            ARRAY(SELECT row FROM graph.cypher(
                'MATCH (a)-[r]->(b)--(c) RETURN id(r), a.x, r.x, b.y, count(DISTINCT c), count(*)',
                alias => $1) row ORDER BY 1))";
        let ids = &graph_tests::random::IDS[..];
        let cached: Value = session.try_value(sql, &[graph, &ids])?;
        session.try_run("SET LOCAL graph.cache = off")?;
        let scanned: Value = session.try_value(sql, &[graph, &ids])?;
        let fault = format!("{graph} gives {cached} with its cache, and {scanned} without");
        Ok(Vec::from_iter((cached != scanned).then_some(fault)))
    }
}
