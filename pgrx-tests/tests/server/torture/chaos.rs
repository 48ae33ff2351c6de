//! What happens to the clients: cancels, ended backends, maintenance and crashes.

use std::thread;
use std::time::{Duration, Instant};

use rand::prelude::*;

use super::client::is_disconnection;
use super::journal::ACKNOWLEDGED;
use super::{Goal, Run};

const PATIENCE: Duration = Duration::from_secs(300);

/// Returns when the goal is reached or a fault is found, with the server running.
pub fn disturb(run: &Run, goal: &Goal) {
    let (mut rng, started) = (StdRng::seed_from_u64(0), Instant::now());
    let graphs = run.lanes.graphs();
    // The last stretch ends without a crash.
    for stretch in 1..=goal.restarts + 1 {
        let Some(mut session) = run.connect() else {
            return;
        };
        let share = f64::from(stretch) / f64::from(goal.restarts + 1);
        let (begun, before) = (Instant::now(), run.journal.count_of(ACKNOWLEDGED));
        let wanted = before + goal.acknowledged.div_ceil(u64::from(goal.restarts + 1));
        while started.elapsed() < goal.duration.mul_f64(share)
            || run.journal.count_of(ACKNOWLEDGED) < wanted
        {
            if begun.elapsed() > goal.duration + PATIENCE {
                run.journal.report(["the clients are stuck".to_owned()]);
            }
            if run.journal.is_over() {
                return;
            }
            thread::sleep(Duration::from_millis(rng.random_range(0..40)));
            let sql = disturbance(&mut rng, &graphs);
            let outcome = session.try_run(&sql).and_then(|()| {
                let mut chosen = run.lanes.all().filter(|_| rng.random_bool(0.2));
                chosen.try_for_each(|workload| workload.disturb(&mut session))
            });
            match outcome {
                Err(failure) if is_disconnection(&failure) => {
                    run.journal.report(["the server crashed".to_owned()]);
                }
                // Whoever waits for open writers can be part of their deadlock.
                Err(failure) if failure.sqlstate != "40P01" => {
                    run.journal.report([format!("{sql}: {}", failure.message)]);
                }
                _ => {}
            }
        }
        if stretch <= goal.restarts {
            run.cluster.crash();
            run.journal.count("restarts", 1);
        }
    }
}

fn disturbance(rng: &mut StdRng, graphs: &[String]) -> String {
    let signal = |function: &str| {
        format!(
            "SELECT {function}(pid) FROM (
                 SELECT pid FROM pg_stat_activity
                 WHERE application_name = 'client' ORDER BY random() LIMIT 1) victim"
        )
    };
    let graph = graphs.choose(rng).unwrap();
    match rng.random_range(0..200) {
        0 => "VACUUM graph.stored_elements, graph.stored_graphs, graph.stored_commit_locks".into(),
        1 => "CHECKPOINT".into(),
        2..8 => format!("SELECT graph.grant('{graph}', 'pg_monitor', 'read')"),
        8..14 => {
            let notify: bool = rng.random();
            format!("SELECT graph.configure('{graph}', '{{\"notify\": {notify}}}')")
        }
        14..50 => signal("pg_terminate_backend"),
        _ => signal("pg_cancel_backend"),
    }
}
