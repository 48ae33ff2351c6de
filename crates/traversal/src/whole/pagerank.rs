//! PageRank by power iteration.
//!
//! Scores add up to 1. Each parallel edge and loop counts, and a vertex without outgoing edges
//! gives its score to all vertices alike.

use graph_model::{Direction, ErrorKind, Result};

use super::members::{Lists, Members};
use crate::sort;
use crate::topology::{Node, Topology};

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
pub fn pagerank(topology: &mut dyn Topology, damping: Damping) -> Result<Vec<(Node, f64)>> {
    let members = Members::new(topology.nodes()?);
    let sources = members.lists(topology, Direction::In)?;
    let scores = iterate(topology, &sources, damping.0)?;
    drop(sources);
    let by_id = topology.id_order(&members.nodes)?;
    topology.checkpoint()?;
    // No score is negative, so their bits order as they do.
    let bits = by_id.iter().map(|&at| !scores[at as usize].to_bits());
    let mut ranked: Vec<(u64, u32)> = bits.zip(0..).collect();
    sort::sort_by(&mut ranked, &|| topology.checkpoint(), Ord::cmp)?;
    let members_in_order = ranked.iter().map(|&(_, at)| by_id[at as usize] as usize);
    Ok(members_in_order
        .map(|member| (members.nodes[member], scores[member]))
        .collect())
}

fn iterate(topology: &dyn Topology, sources: &Lists, damping: f64) -> Result<Vec<f64>> {
    let count = sources.len() as f64;
    let degrees = sources.mentions(topology)?;
    topology.checkpoint()?;
    let mut scores = vec![1.0 / count; sources.len()];
    let mut shares = vec![0.0; sources.len()];
    for round in 1..=MAX_ROUNDS {
        topology.checkpoint()?;
        let mut stranded = 0.0;
        for ((share, &score), &degree) in shares.iter_mut().zip(&scores).zip(&degrees) {
            *share = score / f64::from(degree.max(1));
            stranded += if degree == 0 { score } else { 0.0 };
        }
        let base = (1.0 - damping + damping * stranded) / count;
        let mut change = 0.0;
        for (member, score) in scores.iter_mut().enumerate() {
            if member % 1024 == 0 {
                topology.checkpoint()?;
            }
            let list = sources.of(member).iter();
            let next = base + damping * list.map(|&at| shares[at as usize]).sum::<f64>();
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
