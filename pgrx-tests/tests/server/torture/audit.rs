//! The checks that hold for every workload.

use std::collections::HashSet;
use std::thread;
use std::time::Duration;

use graph_tests::mirror::Mirror;
use graph_tests::{Session, Value, ids, items};

use super::client::is_disconnection;
use super::journal::{Outcomes, Ticket};
use super::{DATABASE, Run};

/// Follows the feed of every graph for as long as the run lasts.
pub fn follow(run: &Run) -> Vec<Mirror> {
    let _ending = run.journal.end_on_drop();
    let graphs = run.lanes.graphs();
    let mut mirrors: Vec<Mirror> = graphs.iter().map(|graph| Mirror::new(graph)).collect();
    while let Some(mut session) = run.connect() {
        while !run.journal.is_over() {
            let poll = |mirror: &mut Mirror| mirror.poll(&mut session, 200);
            match mirrors.iter_mut().try_for_each(poll) {
                Ok(()) => thread::sleep(Duration::from_millis(50)),
                Err(failure) if is_disconnection(&failure) => break,
                Err(failure) => run
                    .journal
                    .report([format!("the follower got {}", failure.message)]),
            }
        }
    }
    mirrors
}

/// `mirrors` are in the order of the run's graphs.
pub fn audit(run: &Run, mirrors: Vec<Mirror>) {
    // A backend whose client has gone may still be committing.
    run.cluster.script("stop", &["fast"]);
    run.cluster.start();
    let mut session = run.cluster.connect(DATABASE, "postgres");
    let (mut mirrors, mut present) = (mirrors.into_iter(), HashSet::new());
    for workload in run.lanes.all() {
        for (graph, mut mirror) in workload.graphs().into_iter().zip(&mut mirrors) {
            let problems = session.rows(&format!("SELECT * FROM graph.check('{graph}')"));
            let problems = items(&problems).iter();
            let mut faults: Vec<_> = problems.map(|row| format!("graph.check: {row}")).collect();

            let contents = session.contents(&graph);
            if mirror.poll(&mut session, 1_000).is_err() || mirror.elements != contents {
                faults.push("the follower holds another graph".to_owned());
            }
            if mirror.resyncs > 0 {
                faults.push("the feed could not serve the follower".to_owned());
            }

            let receipts = contents.keys().filter_map(|id| Ticket::from_receipt(id));
            let receipts: HashSet<Ticket> = receipts.collect();
            let applied = receipts_in_feed(&mut session, &graph);
            if applied.len() != receipts.len() || !applied.iter().all(|t| receipts.contains(t)) {
                faults.push("the feed does not have each write once".to_owned());
            }
            if faults.is_empty() {
                faults = workload.verify(&mut session, &graph, &applied);
            }
            present.extend(receipts);
            let name_graph = |fault| format!("{graph}: {fault}");
            run.journal.report(faults.into_iter().map(name_graph));
        }
    }
    run.journal.count("found afterwards", present.len());
    let outcomes = run.journal.outcomes.lock().unwrap();
    run.journal.report(compare(&outcomes, present));
}

fn receipts_in_feed(session: &mut Session, graph: &str) -> Vec<Ticket> {
    let (mut tickets, mut since) = (Vec::new(), 0_i64);
    loop {
        let page: Value = session.value("SELECT graph.changes($1, $2)", &[&graph, &since]);
        let changed = ids(&page["changes"]).into_iter();
        tickets.extend(changed.filter_map(Ticket::from_receipt));
        since = page["version"].as_i64().unwrap();
        if page["more"] == false {
            return tickets;
        }
    }
}

fn compare(outcomes: &Outcomes, mut present: HashSet<Ticket>) -> Vec<String> {
    let mut faults = Vec::new();
    for ticket in &outcomes.acknowledged {
        if !present.remove(ticket) {
            faults.push(format!("{ticket:?} was acknowledged and is lost"));
        }
    }
    for tickets in &outcomes.in_doubt {
        let found = tickets.iter().filter(|ticket| present.remove(ticket));
        if ![0, tickets.len()].contains(&found.count()) {
            faults.push(format!("only part of the transaction {tickets:?} is there"));
        }
    }
    let refused = |ticket| format!("{ticket:?} was refused or rolled back and is there");
    faults.extend(present.into_iter().map(refused));
    faults
}

#[test]
fn lost_partial_and_refused_writes_are_told_apart() {
    let outcomes = Outcomes {
        acknowledged: vec![Ticket(1)],
        in_doubt: vec![vec![Ticket(2), Ticket(3)]],
    };
    let faults = |present: &[u64]| compare(&outcomes, present.iter().map(|n| Ticket(*n)).collect());
    assert!(faults(&[1]).is_empty() && faults(&[1, 2, 3]).is_empty());
    assert!(faults(&[]).concat().contains("is lost"));
    assert!(faults(&[1, 3]).concat().contains("only part"));
    assert!(faults(&[1, 4]).concat().contains("was refused"));
}
