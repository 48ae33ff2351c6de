//! Plain SQL writes to built tables. Under one snapshot, the cache must give the live answers.

use graph_tests::{Failure, Session, Value, json};
use rand::prelude::*;

use super::Workload;
use super::journal::Ticket;

const NODES: u32 = 400;

pub struct Tables {
    /// Of the edges' table, and of the graph that holds the receipts.
    name: String,
}

impl Tables {
    pub fn new(prefix: &str) -> Self {
        Self {
            name: format!("{prefix}_links"),
        }
    }
}

impl Workload for Tables {
    fn graphs(&self) -> Vec<String> {
        vec![self.name.clone()]
    }

    fn prepare(&self, session: &mut Session) {
        let links = &self.name;
        session.run(&format!(
            "CREATE TABLE {links}_nodes (id int PRIMARY KEY);
             INSERT INTO {links}_nodes SELECT generate_series(0, {NODES});
             CREATE TABLE {links} (ticket bigint PRIMARY KEY, a int, b int);
             CREATE INDEX ON {links} (a); CREATE INDEX ON {links} (b);
             SELECT graph.add_table('{links}_nodes', 'id');
             SELECT graph.add_edge('{links}', 'a', '{links}_nodes', 'b', 'link', false);
             SELECT graph.build()"
        ));
    }

    fn write(
        &self,
        session: &mut Session,
        rng: &mut StdRng,
        ticket: Ticket,
    ) -> Result<(), Failure> {
        // The new edge takes the place of those from its source, so the graph stays sparse.
        let (links, [a, b]) = (&self.name, [(); 2].map(|()| rng.random_range(0..NODES)));
        let sql = format!(
            "WITH old AS (SELECT ticket FROM {links} WHERE a = {a} FOR UPDATE SKIP LOCKED),
                  cut AS (UPDATE {links} SET a = NULL WHERE ticket IN (TABLE old)),
                  new AS (INSERT INTO {links} VALUES ({}, {a}, {b}))
             SELECT graph.apply_mutations('{links}', $1)",
            ticket.0
        );
        session
            .try_value::<Value>(&sql, &[&json!([ticket.add_receipt()])])
            .map(drop)
    }

    fn inspect(&self, session: &mut Session, rng: &mut StdRng) -> Result<Vec<String>, Failure> {
        // Each restart deletes the cache.
        session.try_run("SELECT graph.apply_sync()")?;
        let (links, start) = (&self.name, rng.random_range(0..NODES));
        let sql = format!(
            "SELECT jsonb_build_array(
                ARRAY(SELECT component_size FROM graph.components(1000)),
                ARRAY(SELECT path FROM graph.traverse('{links}_nodes'::regclass, '{start}', direction => 'both')))"
        );
        let cached: Value = session.try_value(&sql, &[])?;
        session.try_run("SET LOCAL graph.cache = off")?;
        let live: Value = session.try_value(&sql, &[])?;
        let fault = format!("{links} gives {cached} with its cache, and {live} without");
        Ok(Vec::from_iter((cached != live).then_some(fault)))
    }

    fn verify(&self, session: &mut Session, graph: &str, applied: &[Ticket]) -> Vec<String> {
        let mut expected = Vec::from_iter(applied.iter().map(|ticket| ticket.0 as i64));
        expected.sort_unstable();
        let found: Vec<i64> = session.value(
            &format!("SELECT ARRAY(SELECT ticket FROM {graph} ORDER BY 1)"),
            &[],
        );
        Vec::from_iter(
            (found != expected).then(|| format!("{graph} has other rows than were written")),
        )
    }
}
