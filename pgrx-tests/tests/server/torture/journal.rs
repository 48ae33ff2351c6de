//! What the clients were told, and what has gone wrong.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use graph_tests::{Failure, Session, Value, json, ops};

pub const ACKNOWLEDGED: &str = "acknowledged";

/// The number of one attempt to write.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Ticket(pub u64);

impl Ticket {
    /// The id of the vertex that shows that the write took effect.
    pub fn receipt(self) -> String {
        format!("receipt {}", self.0)
    }

    pub fn add_receipt(self) -> Value {
        ops::vertex(&self.receipt())
    }

    /// Runs a Cypher statement that gives one row. Cypher cannot choose an id, so the receipt is a
    /// second batch of the same SQL statement.
    pub fn run_cypher(
        self,
        session: &mut Session,
        graph: &str,
        query: &str,
        params: &Value,
    ) -> Result<(), Failure> {
        let sql = "SELECT graph.apply_mutations($1, $2) FROM graph.cypher($3, $4, alias => $1)";
        let receipt = json!([self.add_receipt()]);
        session
            .try_value::<Value>(sql, &[&graph, &receipt, &query, params])
            .map(drop)
    }

    pub fn from_receipt(id: &str) -> Option<Self> {
        id.strip_prefix("receipt ")?.parse().ok().map(Self)
    }
}

/// A ticket that is in neither list was refused or rolled back.
#[derive(Default)]
pub struct Outcomes {
    pub acknowledged: Vec<Ticket>,
    /// The writes of each transaction whose connection was lost while it was committing.
    pub in_doubt: Vec<Vec<Ticket>>,
}

#[derive(Default)]
pub struct Journal {
    pub outcomes: Mutex<Outcomes>,
    tickets: AtomicU64,
    counts: Mutex<BTreeMap<String, u64>>,
    faults: Mutex<Vec<String>>,
    is_over: AtomicBool,
}

impl Journal {
    pub fn next_ticket(&self) -> Ticket {
        Ticket(self.tickets.fetch_add(1, Relaxed))
    }

    pub fn acknowledge(&self, tickets: &[Ticket]) {
        self.count(ACKNOWLEDGED, tickets.len());
        self.outcomes.lock().unwrap().acknowledged.extend(tickets);
    }

    pub fn doubt(&self, tickets: &[Ticket]) {
        self.count("in doubt", tickets.len());
        let mut outcomes = self.outcomes.lock().unwrap();
        outcomes.in_doubt.push(tickets.to_vec());
    }

    pub fn count(&self, event: &str, times: usize) {
        let mut counts = self.counts.lock().unwrap();
        *counts.entry(event.to_owned()).or_default() += times as u64;
    }

    pub fn count_of(&self, event: &str) -> u64 {
        self.counts.lock().unwrap().get(event).map_or(0, |n| *n)
    }

    pub fn counts(&self) -> String {
        format!("{:#?}", self.counts.lock().unwrap())
    }

    /// The first fault ends the run.
    pub fn report(&self, faults: impl IntoIterator<Item = String>) {
        for fault in faults {
            self.faults.lock().unwrap().push(fault);
            self.end();
        }
    }

    pub fn assert_no_faults(&self) {
        let faults = self.faults.lock().unwrap();
        let shown = faults[..faults.len().min(30)].join("\n");
        assert!(faults.is_empty(), "{} faults:\n{shown}", faults.len());
    }

    pub fn end(&self) {
        self.is_over.store(true, Relaxed);
    }

    pub fn is_over(&self) -> bool {
        self.is_over.load(Relaxed)
    }

    /// Keeps the other threads from running for ever after one has panicked.
    pub fn end_on_drop(&self) -> impl Drop {
        struct Ending<'a>(&'a Journal);
        impl Drop for Ending<'_> {
            fn drop(&mut self) {
                self.0.end();
            }
        }
        Ending(self)
    }
}
