//! Counters that are read and then raised under `if_rev`. Each must equal its successes.

use graph_tests::ops::{self, Operation};
use graph_tests::{Failure, Session, Value, json};
use rand::prelude::*;

use super::Workload;
use super::journal::Ticket;

const COUNTERS: u64 = 8;

pub struct Counters {
    graph: String,
}

impl Counters {
    pub fn new(prefix: &str) -> Self {
        Self {
            graph: format!("{prefix}_counters"),
        }
    }
}

fn counter(number: u64) -> String {
    format!("counter {}", number % COUNTERS)
}

impl Workload for Counters {
    fn graphs(&self) -> Vec<String> {
        vec![self.graph.clone()]
    }

    fn prepare(&self, session: &mut Session) {
        let add = |number| ops::vertex(&counter(number)).with("props", json!({"n": 0}));
        session.apply_all(&self.graph, (0..COUNTERS).map(add));
    }

    fn write(&self, session: &mut Session, _: &mut StdRng, ticket: Ticket) -> Result<(), Failure> {
        let (id, sql) = (counter(ticket.0), "SELECT graph.get_element($1, $2)");
        let seen: Value = session.try_value(sql, &[&self.graph, &id])?;
        let next = seen["element"]["props"]["n"].as_i64().unwrap() + 1;
        let raise = ops::set_vertex(&id, json!({"n": next}));
        let raise = raise.with("if_rev", seen["element"]["rev"].clone());
        let batch = json!([ticket.add_receipt(), raise]);
        session.try_apply(&self.graph, &batch).map(drop)
    }

    fn refusals(&self) -> &[&str] {
        &["graph_mutation_conflict"]
    }

    fn verify(&self, session: &mut Session, graph: &str, applied: &[Ticket]) -> Vec<String> {
        let fault = |id: String| {
            let successes = applied.iter().filter(|t| counter(t.0) == id).count();
            let element = session.element(graph, &id);
            (element["props"]["n"] != successes || element["rev"] != successes + 1)
                .then(|| format!("after {successes} successes the counter is {element}"))
        };
        (0..COUNTERS).map(counter).filter_map(fault).collect()
    }
}
