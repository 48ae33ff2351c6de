//! PageRank by power iteration.
//!
//! Scores add up to 1. Each parallel edge and loop counts, and a vertex without outgoing edges
//! gives its score to all vertices alike.

use graph_model::source::DenseView;
use graph_model::{Direction, ErrorKind, Node, Result};
use graph_value::sort;

use crate::subgraph::{Csr, Subgraph};

/// A bound on the sum of all the scores' errors.
const TOLERANCE: f64 = 1e-9;
const MAX_ROUNDS: i32 = 100_000;

/// The chance of following an edge rather than jumping: at least 0 and less than 1.
#[derive(Debug, Clone, Copy)]
pub struct Damping(f64);

impl Damping {
    pub fn new(value: f64) -> Result<Self> {
        if (0.0..1.0).contains(&value) {
            return Ok(Self(value));
        }
        Err(ErrorKind::InvalidRequest
            .error(format!(
                "damping must be at least 0 and less than 1, not {value}"
            ))
            .with_hint("The usual damping is 0.85."))
    }
}

/// Every node with its score, the highest first and equal ones in id order. Their ids are loaded.
pub fn pagerank(view: &mut dyn DenseView, damping: Damping) -> Result<Vec<(Node, f64)>> {
    let subgraph = Subgraph::new(view.nodes()?);
    let sources = subgraph.csr(view, Direction::In)?;
    let scores = iterate(view, &sources, damping.0)?;
    drop(sources);
    let by_id = view.id_order(&subgraph.nodes)?;
    view.checkpoint()?;
    // No score is negative, so their bits order as they do.
    let bits = by_id.iter().map(|&at| !scores[at as usize].to_bits());
    let mut ranked: Vec<(u64, u32)> = bits.zip(0..).collect();
    sort::sort_by(&mut ranked, &|| view.checkpoint(), Ord::cmp)?;
    let in_order = ranked.iter().map(|&(_, at)| by_id[at as usize] as usize);
    Ok(in_order
        .map(|vertex| (subgraph.nodes[vertex], scores[vertex]))
        .collect())
}

fn iterate(view: &dyn DenseView, sources: &Csr, damping: f64) -> Result<Vec<f64>> {
    let count = sources.len() as f64;
    let degrees = sources.occurrences(view)?;
    view.checkpoint()?;
    let mut scores = vec![1.0 / count; sources.len()];
    let mut contributions = vec![0.0; sources.len()];
    for round in 1..=MAX_ROUNDS {
        view.checkpoint()?;
        let mut dangling = 0.0;
        for ((contribution, &score), &degree) in contributions.iter_mut().zip(&scores).zip(&degrees)
        {
            *contribution = score / f64::from(degree.max(1));
            dangling += if degree == 0 { score } else { 0.0 };
        }
        let base = (1.0 - damping + damping * dangling) / count;
        let mut change = 0.0;
        for (vertex, score) in scores.iter_mut().enumerate() {
            if vertex % 1024 == 0 {
                view.checkpoint()?;
            }
            let list = sources.of(vertex).iter();
            let next = base + damping * list.map(|&at| contributions[at as usize]).sum::<f64>();
            change += (next - std::mem::replace(score, next)).abs();
        }
        // Both bound the error. The second holds even where rounding keeps the scores moving.
        let error = (change * damping / (1.0 - damping)).min(2.0 * damping.powi(round));
        if error < TOLERANCE {
            return Ok(scores);
        }
    }
    Err(ErrorKind::LimitExceeded
        .error(format!("PageRank has not settled in {MAX_ROUNDS} rounds"))
        .with("limit", MAX_ROUNDS)
        .with_hint("Use a smaller damping."))
}
