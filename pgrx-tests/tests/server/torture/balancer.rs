//! Cypher updates that contend for a few vertices, and choose others when they run again.

use graph_tests::{Failure, Session, Value, json};
use rand::prelude::*;

use super::Workload;
use super::journal::Ticket;

const WORKERS: u64 = 5;

pub struct Balancer {
    graph: String,
}

impl Balancer {
    pub fn new(prefix: &str) -> Self {
        Self {
            graph: format!("{prefix}_balancer"),
        }
    }

    fn cypher(&self, session: &mut Session, query: &str) -> Value {
        let sql = "SELECT row -> 'x' FROM graph.cypher($1, alias => $2)";
        session.value(sql, &[&query, &self.graph])
    }
}

/// How many of the least loaded workers the write gives a job.
fn jobs(ticket: Ticket) -> u64 {
    [1, 1, 2, WORKERS][ticket.0 as usize % 4]
}

impl Workload for Balancer {
    fn graphs(&self) -> Vec<String> {
        vec![self.graph.clone()]
    }

    fn prepare(&self, session: &mut Session) {
        session.run(&format!(
            "SELECT graph.create_vertex_index('{}', 'W', 'pool', 'pool')",
            self.graph
        ));
        let create = format!(
            "UNWIND range(1, {WORKERS}) AS i CREATE (:W {{pool: 1, load: 0}}) RETURN count(*) AS x"
        );
        self.cypher(session, &create);
    }

    fn write(&self, session: &mut Session, _: &mut StdRng, ticket: Ticket) -> Result<(), Failure> {
        let assign = "MATCH (w:W {pool: 1}) WITH w ORDER BY w.load LIMIT $jobs
                      SET w.load = w.load + 1 RETURN count(*)";
        ticket.run_cypher(session, &self.graph, assign, &json!({"jobs": jobs(ticket)}))
    }

    fn verify(&self, session: &mut Session, _: &str, applied: &[Ticket]) -> Vec<String> {
        let expected: u64 = applied.iter().copied().map(jobs).sum();
        let found = self.cypher(session, "MATCH (w:W) RETURN sum(w.load) AS x");
        Vec::from_iter((found != expected).then(|| format!("the load is {found}, not {expected}")))
    }
}
