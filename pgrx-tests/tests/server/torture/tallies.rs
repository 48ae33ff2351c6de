//! Tallies that Cypher merges and raises. Neighbouring tickets race for one, new tally.

use std::collections::BTreeMap;

use graph_tests::{Failure, Session, Value, json};
use rand::prelude::*;

use super::Workload;
use super::journal::Ticket;

const TICKETS_PER_TALLY: u64 = 32;

pub struct Tallies {
    graph: String,
}

impl Tallies {
    pub fn new(prefix: &str) -> Self {
        Self {
            graph: format!("{prefix}_tallies"),
        }
    }
}

impl Workload for Tallies {
    fn graphs(&self) -> Vec<String> {
        vec![self.graph.clone()]
    }

    fn prepare(&self, session: &mut Session) {
        let index = "CREATE INDEX FOR (t:Tally) ON (t.k)";
        session.run(&format!(
            "SELECT graph.cypher('{index}', alias => '{}')",
            self.graph
        ));
    }

    fn write(&self, session: &mut Session, _: &mut StdRng, ticket: Ticket) -> Result<(), Failure> {
        let raise = "MERGE (t:Tally {k: $k}) SET t.n = coalesce(t.n, 0) + 1 CREATE (t)-[:MARK]->(t) RETURN 1";
        let k = json!({"k": ticket.0 / TICKETS_PER_TALLY});
        ticket.run_cypher(session, &self.graph, raise, &k)
    }

    fn verify(&self, session: &mut Session, graph: &str, applied: &[Ticket]) -> Vec<String> {
        let mut successes: BTreeMap<u64, u64> = BTreeMap::new();
        for ticket in applied {
            *successes.entry(ticket.0 / TICKETS_PER_TALLY).or_default() += 1;
        }
        let expected: Value = successes.iter().map(|(k, n)| json!([k, n, n])).collect();
        let list = "MATCH (t:Tally) WITH t ORDER BY t.k RETURN collect([t.k, t.n, COUNT { (t)-->() }]) AS x";
        let found: Value = session.value(
            "SELECT row -> 'x' FROM graph.cypher($1, alias => $2)",
            &[&list, &graph],
        );
        Vec::from_iter(
            (found != expected).then(|| format!("the tallies are {found}, not {expected}")),
        )
    }
}
