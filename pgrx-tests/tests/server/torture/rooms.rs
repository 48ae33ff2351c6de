//! Random batches that fight over the few ids of small graphs.
//!
//! Replayed on the naive model in the order of their commits, they must all succeed, with the
//! answers that the clients got, and leave the same graph.

use std::collections::{BTreeSet, HashMap};
use std::sync::Mutex;

use graph_tests::model::{Model, timeless};
use graph_tests::{Failure, Session, Value, items, json, random};
use rand::prelude::*;

use super::Workload;
use super::journal::Ticket;

const ROOMS: usize = 6;

pub struct Rooms {
    graphs: Vec<String>,
    sent: Mutex<HashMap<Ticket, Sent>>,
}

/// Kept as text, which is a tenth of the size.
struct Sent {
    operations: String,
    /// `None` if no answer came.
    changes: Option<String>,
}

impl Rooms {
    pub fn new(prefix: &str) -> Self {
        Self {
            graphs: (0..ROOMS).map(|n| format!("{prefix}_room_{n}")).collect(),
            sent: Mutex::default(),
        }
    }
}

fn read(session: &mut Session, graph: &str) -> Result<Model, Failure> {
    let sql = "SELECT graph.get_elements($1, $2) -> 'elements'";
    let elements: Value = session.try_value(sql, &[&graph, &&random::IDS[..]])?;
    Ok(Model {
        elements: items(&elements).iter().map(timeless).collect(),
    })
}

/// A batch that is valid on `model`. It never deletes what it has added: that writes nothing and
/// so locks nothing, and another client may hold the id by the time it commits.
fn batch(rng: &mut StdRng, mut model: Model) -> Vec<Value> {
    let (mut batch, length) = (Vec::new(), rng.random_range(1..6));
    let is_add = |operation: &&Value| operation["op"].as_str().unwrap().starts_with("add");
    while batch.len() < length {
        let (operation, mut next) = (random::operation(rng), model.clone());
        if next.apply(std::slice::from_ref(&operation)).is_err() {
            continue;
        }
        let mut added = batch.iter().filter(is_add);
        if added.all(|add| next.get(&add["element_id"]).is_some()) {
            batch.push(operation);
            model = next;
        }
    }
    batch
}

/// Without receipts, and in no order: a cascade follows the order of insertion, not of commits.
fn unordered(records: &[Value]) -> String {
    let is_receipt = |id: &Value| Ticket::from_receipt(id.as_str().unwrap()).is_some();
    let records = records.iter().filter(|one| !is_receipt(&one["element_id"]));
    let texts: BTreeSet<String> = records.map(Value::to_string).collect();
    texts.into_iter().collect()
}

impl Workload for Rooms {
    fn graphs(&self) -> Vec<String> {
        self.graphs.clone()
    }

    fn write(
        &self,
        session: &mut Session,
        rng: &mut StdRng,
        ticket: Ticket,
    ) -> Result<(), Failure> {
        let graph = self.graphs.choose(rng).unwrap();
        let mut batch = batch(rng, read(session, graph)?);
        let operations = json!(batch).to_string();
        batch.insert(rng.random_range(0..=batch.len()), ticket.add_receipt());
        let outcome = session.try_apply(graph, &json!(batch));
        let answer = outcome.as_ref().ok();
        let sent = Sent {
            operations,
            changes: answer.map(|answer| unordered(items(&answer["changes"]))),
        };
        self.sent.lock().unwrap().insert(ticket, sent);
        outcome.map(drop)
    }

    fn refusals(&self) -> &[&str] {
        &[
            "graph_mutation_conflict",
            "graph_element_exists",
            "not_found",
        ]
    }

    fn inspect(&self, session: &mut Session, rng: &mut StdRng) -> Result<Vec<String>, Failure> {
        let graph = self.graphs.choose(rng).unwrap();
        let mut edges = read(session, graph)?.elements;
        edges.retain(|element| element["type"] == "edge");
        let sql = "SELECT graph.list_neighbors($1, $2) -> 'edges'";
        let adjacent: Value = session.try_value(sql, &[graph, &&random::IDS[..]])?;
        let adjacent: Vec<Value> = items(&adjacent).iter().map(timeless).collect();
        let (by_id, adjacent) = (unordered(&edges), unordered(&adjacent));
        let fault = format!("{graph} has the edges {by_id} by id, and {adjacent} at its vertices");
        Ok(Vec::from_iter((by_id != adjacent).then_some(fault)))
    }

    fn verify(&self, session: &mut Session, graph: &str, applied: &[Ticket]) -> Vec<String> {
        let (sent, mut model) = (self.sent.lock().unwrap(), Model::default());
        for ticket in applied {
            let Sent {
                operations,
                changes,
            } = &sent[ticket];
            let outcome = model.apply(items(&operations.parse().unwrap()));
            let expected = outcome.map(|answer| unordered(items(&answer["changes"])));
            let agrees = |expected| changes.as_ref().is_none_or(|got| got == expected);
            if !expected.as_ref().is_ok_and(agrees) {
                return vec![format!(
                    "{operations} gave {changes:?}, but in the order of commits {expected:?}"
                )];
            }
        }
        let stored = unordered(&read(session, graph).unwrap().elements);
        let replayed = unordered(&model.elements);
        let fault = format!("it holds {stored}, but its batches add up to {replayed}");
        Vec::from_iter((stored != replayed).then_some(fault))
    }
}
