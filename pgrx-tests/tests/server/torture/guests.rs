//! A role whose grant comes and goes. Whatever its snapshot, it writes and reads only while it has it.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use graph_tests::{Failure, Session, Value, json};
use rand::prelude::*;

use super::Workload;
use super::journal::Ticket;

pub struct Guests {
    /// Also the name of the role, and of the schema of its functions.
    graph: String,
    /// Rises before and after each change of the grant.
    phase: AtomicU64,
}

impl Guests {
    pub fn new(prefix: &str) -> Self {
        Self {
            graph: format!("{prefix}_guests"),
            phase: AtomicU64::new(0),
        }
    }

    /// Runs `call` under a snapshot that may be older than a change of the grant. With its result
    /// comes whether the role had the grant, unless that was changing.
    fn observe<T>(
        &self,
        session: &mut Session,
        call: impl FnOnce(&mut Session) -> T,
    ) -> Result<(T, Option<bool>), Failure> {
        session.try_run("SELECT pg_sleep(0.005)")?;
        let (before, result) = (self.phase.load(SeqCst), call(session));
        let is_settled = before == self.phase.load(SeqCst) && before % 2 == 0;
        Ok((result, is_settled.then_some(before % 4 == 0)))
    }
}

impl Workload for Guests {
    fn graphs(&self) -> Vec<String> {
        vec![self.graph.clone()]
    }

    fn prepare(&self, session: &mut Session) {
        let name = &self.graph;
        session.run(&format!(
            "CREATE ROLE {name}; CREATE SCHEMA {name}; GRANT USAGE ON SCHEMA graph TO {name};
             CREATE FUNCTION {name}.write(batch jsonb) RETURNS jsonb SECURITY DEFINER
                 RETURN graph.apply_mutations('{name}', batch);
             CREATE FUNCTION {name}.can_see() RETURNS boolean SECURITY DEFINER
                 RETURN EXISTS (SELECT FROM graph.graphs WHERE alias = '{name}');
             ALTER FUNCTION {name}.write OWNER TO {name};
             ALTER FUNCTION {name}.can_see OWNER TO {name};
             SELECT graph.grant('{name}', '{name}', 'write')"
        ));
    }

    fn disturb(&self, session: &mut Session) -> Result<(), Failure> {
        let name = &self.graph;
        // A change that failed has left the phase odd, and is made again.
        let phase = self.phase.fetch_or(1, SeqCst);
        session.try_run(&match phase % 4 {
            0 | 1 => format!("SELECT graph.revoke('{name}', '{name}', 'read')"),
            _ => format!("SELECT graph.grant('{name}', '{name}', 'write')"),
        })?;
        self.phase.fetch_add(1, SeqCst);
        Ok(())
    }

    fn write(&self, session: &mut Session, _: &mut StdRng, ticket: Ticket) -> Result<(), Failure> {
        let (sql, batch) = (
            format!("SELECT {}.write($1)", self.graph),
            json!([ticket.add_receipt()]),
        );
        let fault = |message: &str| Failure {
            sqlstate: "no error".to_owned(),
            message: message.to_owned(),
            detail: Value::Null,
            hint: String::new(),
        };
        match self.observe(session, |session| {
            session.try_value::<Value>(&sql, &[&batch])
        })? {
            (Ok(_), Some(false)) => Err(fault("a revoked role wrote")),
            (Err(failure), Some(true)) if failure.name() == "permission_denied" => {
                Err(fault("a role with a grant was refused"))
            }
            (outcome, _) => outcome.map(drop),
        }
    }

    fn refusals(&self) -> &[&str] {
        &["permission_denied"]
    }

    fn inspect(&self, session: &mut Session, _: &mut StdRng) -> Result<Vec<String>, Failure> {
        let sql = format!("SELECT {}.can_see()", self.graph);
        let (sees, may) = self.observe(session, |session| session.try_value::<bool>(&sql, &[]))?;
        let is_wrong = may == Some(!sees?);
        Ok(Vec::from_iter(is_wrong.then(|| {
            format!("the view disagrees with the grant: {may:?}")
        })))
    }
}
