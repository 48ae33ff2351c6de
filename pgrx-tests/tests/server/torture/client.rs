//! One client: random transactions, and a record of how each ended.

use graph_tests::{Failure, Session};
use rand::prelude::*;

use super::journal::Ticket;
use super::{Run, Workload};

const READ_COMMITTED: &str = "READ COMMITTED";
const LEVELS: [&str; 3] = [READ_COMMITTED, "REPEATABLE READ", "SERIALIZABLE"];

pub fn work(run: &Run, seed: u64) {
    let _ending = run.journal.end_on_drop();
    let mut rng = StdRng::seed_from_u64(seed);
    while let Some(mut session) = run.connect() {
        let mut is_usable = session.try_run("SET application_name = client").is_ok();
        while is_usable && !run.journal.is_over() {
            let mut transaction = Transaction {
                run,
                session: &mut session,
                level: LEVELS.choose(&mut rng).unwrap(),
                has_one_batch: rng.random_bool(0.6),
                rng: &mut rng,
                written: Vec::new(),
            };
            is_usable = transaction.run().is_ok() || session.try_run("ROLLBACK").is_ok();
        }
    }
}

/// Whether the failure is the end of the connection, which says nothing of the statement's fate.
pub fn is_disconnection(failure: &Failure) -> bool {
    matches!(failure.sqlstate.as_str(), "" | "57P01" | "57P02")
}

struct Transaction<'a> {
    run: &'a Run,
    session: &'a mut Session,
    rng: &'a mut StdRng,
    level: &'static str,
    has_one_batch: bool,
    /// The writes that a commit would keep.
    written: Vec<Ticket>,
}

impl<'a> Transaction<'a> {
    fn run(&mut self) -> Result<(), Failure> {
        if self.rng.random_bool(0.05) {
            return self.inspect();
        }
        if self.has_one_batch && self.level == READ_COMMITTED && self.rng.random() {
            let outcome = self.write();
            return self.record_commit(outcome);
        }
        self.control(&format!("BEGIN ISOLATION LEVEL {}", self.level))?;
        if self.has_one_batch {
            self.write()?;
        } else {
            for _ in 0..self.rng.random_range(2..5) {
                if self.rng.random() {
                    self.write()?;
                } else {
                    self.write_in_savepoint()?;
                }
            }
        }
        if self.rng.random_bool(0.05) {
            self.run.journal.count("rolled back", self.written.len());
            return self.control("ROLLBACK");
        }
        // A bare COMMIT of a failed transaction would roll it back without an error.
        let outcome = self.control("SELECT; COMMIT");
        self.record_commit(outcome)
    }

    /// It fails only if the whole transaction must end.
    fn write_in_savepoint(&mut self) -> Result<(), Failure> {
        let kept = self.written.len();
        self.control("SAVEPOINT s")?;
        let is_written = self.write().is_ok();
        if is_written && self.rng.random_bool(0.3) {
            self.write_in_savepoint()?;
        }
        if !is_written || self.rng.random_bool(0.3) {
            self.control("ROLLBACK TO s")?;
            let undone = self.written.drain(kept..).count();
            self.run.journal.count("rolled back to a savepoint", undone);
        }
        self.control("RELEASE s")
    }

    fn write(&mut self) -> Result<(), Failure> {
        let writers = self.lane().iter().filter(|one| !one.graphs().is_empty());
        let workload = writers.choose(self.rng).unwrap();
        let ticket = self.run.journal.next_ticket();
        self.written.push(ticket);
        let outcome = workload.write(self.session, self.rng, ticket);
        outcome.inspect_err(|failure| self.judge(failure, workload.refusals()))
    }

    fn inspect(&mut self) -> Result<(), Failure> {
        self.level = "REPEATABLE READ";
        self.control("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")?;
        let workload = self.lane().choose(self.rng).unwrap();
        let faults = workload.inspect(self.session, self.rng);
        let faults = faults.inspect_err(|failure| self.judge(failure, &[]))?;
        self.run.journal.report(faults);
        self.control("COMMIT")
    }

    fn lane(&self) -> &'a [Box<dyn Workload>] {
        if self.has_one_batch {
            &self.run.lanes.one_batch
        } else {
            &self.run.lanes.several_batches
        }
    }

    fn control(&mut self, sql: &str) -> Result<(), Failure> {
        let outcome = self.session.try_run(sql);
        outcome.inspect_err(|failure| self.judge(failure, &[]))
    }

    fn record_commit(&self, outcome: Result<(), Failure>) -> Result<(), Failure> {
        match &outcome {
            Ok(()) => self.run.journal.acknowledge(&self.written),
            Err(failure) if is_disconnection(failure) => self.run.journal.doubt(&self.written),
            Err(_) => {}
        }
        outcome
    }

    /// Counts a failure, and reports it unless this transaction has to reckon with it.
    fn judge(&self, failure: &Failure, refusals: &[&str]) {
        let event = match failure.sqlstate.as_str() {
            "57014" => "cancelled",
            "57P01" => "terminated",
            _ if is_disconnection(failure) => "disconnected",
            "40001" if self.level != READ_COMMITTED => "serialization failures",
            "40P01" if !self.has_one_batch => "deadlocks among several batches",
            _ if refusals.contains(&failure.name()) => failure.name(),
            sqlstate => {
                let (level, message) = (self.level, &failure.message);
                let fault = format!("a client at {level} got {sqlstate}: {message}");
                return self.run.journal.report([fault]);
            }
        };
        self.run.journal.count(event, 1);
    }
}
