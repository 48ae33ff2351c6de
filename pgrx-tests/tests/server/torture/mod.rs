//! Many clients write while statements are cancelled, backends are ended and the server crashes.
//! Afterwards the graphs must hold exactly what the clients were told.
//!
//! A feature joins the run by implementing [`Workload`] in a module, and adding it to [`workloads`].

mod audit;
mod balancer;
mod chaos;
mod client;
mod counters;
mod guests;
mod indexes;
mod journal;
mod rooms;
mod tables;
mod tallies;
mod walks;

use std::thread;
use std::time::{Duration, Instant};

use graph_tests::{Cluster, Failure, Session};
use rand::prelude::*;

use journal::{Journal, Ticket};

const CLIENTS: u64 = 16;
const DATABASE: &str = "postgres";

fn workloads(prefix: &str) -> Vec<Box<dyn Workload>> {
    vec![
        Box::new(balancer::Balancer::new(prefix)),
        Box::new(counters::Counters::new(prefix)),
        Box::new(guests::Guests::new(prefix)),
        Box::new(indexes::Indexed::new(prefix)),
        Box::new(rooms::Rooms::new(prefix)),
        Box::new(tables::Tables::new(prefix)),
        Box::new(tallies::Tallies::new(prefix)),
        Box::new(walks::Walks::over(&rooms::Rooms::new(prefix))),
    ]
}

/// One kind of work. The run supplies transactions, savepoints, failures and the checks that hold
/// for every graph: receipts, `graph.check`, and a follower of the feed.
trait Workload: Sync {
    /// The graphs that it writes, which the run creates. A workload that only reads has none.
    fn graphs(&self) -> Vec<String>;

    /// Runs once, when the graphs of all workloads exist.
    fn prepare(&self, _: &mut Session) {}

    /// Runs now and then on a superuser's connection, outside any client's transaction.
    fn disturb(&self, _: &mut Session) -> Result<(), Failure> {
        Ok(())
    }

    /// Makes one atomic write, which also adds the vertex [`Ticket::receipt`] to one of its graphs.
    /// It may read first.
    fn write(&self, _: &mut Session, _: &mut StdRng, _: Ticket) -> Result<(), Failure> {
        Ok(())
    }

    /// The names of the errors with which a write may lose a race.
    fn refusals(&self) -> &[&str] {
        &[]
    }

    /// Reads under one snapshot while others write, and describes whatever is wrong.
    fn inspect(&self, _: &mut Session, _: &mut StdRng) -> Result<Vec<String>, Failure> {
        Ok(Vec::new())
    }

    /// Describes whatever is wrong with one of its graphs, given the writes that took effect
    /// there, in the order of their commits.
    fn verify(&self, _: &mut Session, _graph: &str, _applied: &[Ticket]) -> Vec<String> {
        Vec::new()
    }
}

/// Transactions of several batches can deadlock, and any neighbour may be the victim. So those of
/// one batch, which must never meet a deadlock, have graphs of their own.
struct Lanes {
    one_batch: Vec<Box<dyn Workload>>,
    several_batches: Vec<Box<dyn Workload>>,
}

impl Lanes {
    fn all(&self) -> impl Iterator<Item = &dyn Workload> {
        let all = self.one_batch.iter().chain(&self.several_batches);
        all.map(AsRef::as_ref)
    }

    fn graphs(&self) -> Vec<String> {
        self.all().flat_map(Workload::graphs).collect()
    }
}

/// What the threads of a run share.
struct Run {
    cluster: Cluster,
    lanes: Lanes,
    journal: Journal,
}

impl Run {
    /// Waits for the server to be up. `None` once the run is over.
    fn connect(&self) -> Option<Session> {
        while !self.journal.is_over() {
            match self.cluster.try_connect(DATABASE, "postgres") {
                Ok(session) => return Some(session),
                Err(_) => thread::sleep(Duration::from_millis(50)),
            }
        }
        None
    }
}

/// A run lasts until all of these are reached, so a slow machine takes longer but tests no less.
struct Goal {
    duration: Duration,
    restarts: u32,
    acknowledged: u64,
}

fn torture(goal: &Goal) {
    let run = Run {
        cluster: Cluster::private(&[
            "deadlock_timeout = 20ms",
            "autovacuum_naptime = 1s",
            "log_error_verbosity = terse",
            "log_min_error_statement = panic",
        ]),
        lanes: Lanes {
            one_batch: workloads("one"),
            several_batches: workloads("several"),
        },
        journal: Journal::default(),
    };
    let mut session = run.cluster.connect(DATABASE, "postgres");
    session.run("CREATE EXTENSION graph");
    for graph in run.lanes.graphs() {
        session.run(&format!("SELECT graph.create_graph('{graph}')"));
    }
    for workload in run.lanes.all() {
        workload.prepare(&mut session);
    }

    let started = Instant::now();
    let mirrors = thread::scope(|scope| {
        let run = &run;
        let _ending = run.journal.end_on_drop();
        for seed in 0..CLIENTS {
            scope.spawn(move || client::work(run, seed));
        }
        let follower = scope.spawn(|| audit::follow(run));
        chaos::disturb(run, goal);
        run.journal.end();
        follower.join().unwrap()
    });
    let seconds = started.elapsed().as_secs();
    audit::audit(&run, mirrors);
    println!("after {seconds} s: {}", run.journal.counts());
    run.journal.assert_no_faults();
    for event in [
        "cancelled",
        "terminated",
        "rolled back to a savepoint",
        "permission_denied",
    ] {
        assert!(
            run.journal.count_of(event) > 0,
            "it never happened: {event}"
        );
    }
}

#[test]
fn nothing_is_lost_in_a_short_run() {
    torture(&Goal {
        duration: Duration::from_secs(12),
        restarts: 4,
        acknowledged: 4_000,
    });
}

#[test]
#[ignore = "run it with make torture"]
fn nothing_is_lost_in_ten_minutes() {
    torture(&Goal {
        duration: Duration::from_secs(600),
        restarts: 30,
        acknowledged: 100_000,
    });
}
