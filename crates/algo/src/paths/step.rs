//! A path as its steps, put together from the trees of a search from both ends.

use graph_model::Node;
use graph_model::source::DenseEdge;

use crate::search_tree::SearchTree;

#[derive(Debug, Clone, Copy)]
pub struct Step {
    pub node: Node,
    /// The edge from the step before.
    pub edge: Option<DenseEdge>,
}

/// Takes the tree around `start` and that around the goal, each with its visit of the node where the
/// two met.
pub(super) fn join(start: Node, halves: [(&SearchTree<Node, DenseEdge>, usize); 2]) -> Vec<Step> {
    let [to_start, to_goal] = halves.map(|(tree, visit)| tree.ancestors(visit).map(|at| at.1));
    let to_start: Vec<DenseEdge> = to_start.collect();
    let mut node = start;
    let mut steps = vec![Step { node, edge: None }];
    for edge in to_start.into_iter().rev().chain(to_goal) {
        node = edge.other_end(node);
        let edge = Some(edge);
        steps.push(Step { node, edge });
    }
    steps
}
