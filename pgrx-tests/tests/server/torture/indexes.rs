//! Writers fight over a few unique keys and unique edges, while an index comes and goes.

use graph_tests::ops::{self, Operation};
use graph_tests::{Failure, Session, Value, items, json};
use rand::prelude::*;

use super::Workload;
use super::journal::Ticket;

const MEMBERS: u32 = 12;

pub struct Indexed {
    graph: String,
    /// An index is declared in a transaction of its own, which only the one-batch lane is sure to
    /// keep free of deadlocks.
    declares: bool,
}

impl Indexed {
    pub fn new(prefix: &str) -> Self {
        Self {
            graph: format!("{prefix}_indexed"),
            declares: prefix == "one",
        }
    }
}

fn member(rng: &mut StdRng) -> String {
    format!("m{}", rng.random_range(0..MEMBERS))
}

fn operations(rng: &mut StdRng) -> Vec<Value> {
    let (id, edge) = (member(rng), format!("e{}", rng.random_range(0..40)));
    let (seat, rank) = (
        json!({"seat": rng.random_range(0..60)}),
        json!({"rank": rng.random_range(0..5)}),
    );
    match rng.random_range(0..10) {
        0 => vec![
            ops::delete_vertex(&id),
            ops::vertex(&id).with("props", seat),
        ],
        1..4 => vec![ops::set_vertex(&id, seat)],
        4..8 => vec![ops::edge(&edge, &id, &member(rng)).with("props", rank)],
        8 => vec![ops::set_edge(&edge, rank)],
        _ => vec![ops::delete_edge(&edge)],
    }
}

impl Workload for Indexed {
    fn graphs(&self) -> Vec<String> {
        vec![self.graph.clone()]
    }

    fn prepare(&self, session: &mut Session) {
        let graph = &self.graph;
        session.apply_all(
            graph,
            (0..MEMBERS).map(|number| ops::vertex(&format!("m{number}"))),
        );
        session.run(&format!(
            r#"SELECT graph.create_vertex_index('{graph}', 'node', 'seat', 'seat', true),
                      graph.create_edge_index('{graph}', 'link', 'rank', 'rank DESC'),
                      graph.configure('{graph}', '{{"unique_edges": ["link"]}}')"#
        ));
    }

    fn write(
        &self,
        session: &mut Session,
        rng: &mut StdRng,
        ticket: Ticket,
    ) -> Result<(), Failure> {
        if self.declares && rng.random_bool(0.02) {
            let sql = "SELECT (CASE WHEN EXISTS (SELECT FROM graph.indexes WHERE (alias, index_name) = ($1, 'passing'))
                           THEN graph.drop_index($1, 'passing')
                           ELSE graph.create_edge_index($1, 'link', 'passing', 'rank') END)::text,
                       graph.apply_mutations($1, $2)";
            return session
                .try_value::<String>(sql, &[&self.graph, &json!([ticket.add_receipt()])])
                .map(drop);
        }
        let mut batch = vec![ticket.add_receipt()];
        for _ in 0..rng.random_range(1..3) {
            batch.extend(operations(rng));
        }
        session.try_apply(&self.graph, &batch.into()).map(drop)
    }

    fn refusals(&self) -> &[&str] {
        &["unique_violation", "not_found", "graph_element_exists"]
    }

    fn inspect(&self, session: &mut Session, rng: &mut StdRng) -> Result<Vec<String>, Failure> {
        let sql = "SELECT jsonb_build_array(
            graph.count_edges($1, 'link', $2, 'in') -> 'count',
            graph.scan_edges($1, 'link', 'rank', $2, 'in', 1000) -> 'count',
            (SELECT count(*) FROM graph.edges WHERE alias = $1 AND to_id = $2 AND label = 'link'))";
        let counts: Value = session.try_value(sql, &[&self.graph, &member(rng)])?;
        let agree = items(&counts).iter().all(|count| *count == counts[0]);
        Ok(Vec::from_iter(
            (!agree).then(|| format!("counter, index and view give {counts}")),
        ))
    }

    fn verify(&self, session: &mut Session, graph: &str, _: &[Ticket]) -> Vec<String> {
        let repeats = session.rows(&format!(
            "SELECT props ->> 'seat' AS key FROM graph.vertices WHERE alias = '{graph}' AND props ? 'seat'
             GROUP BY 1 HAVING count(*) > 1
             UNION ALL
             SELECT from_id || to_id FROM graph.edges WHERE alias = '{graph}' AND label = 'link'
             GROUP BY 1 HAVING count(*) > 1"
        ));
        items(&repeats)
            .iter()
            .map(|key| format!("{key} is there twice"))
            .collect()
    }
}
