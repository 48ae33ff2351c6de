//! Shortest paths, searched from both ends at once.
//!
//! Which of several equal paths is found depends only on the order of the lists.

mod cheapest;
mod fewest;

use crate::topology::{Link, Node};

pub use cheapest::{WeightedStep, cheapest};
pub use fewest::fewest_edges;

#[derive(Debug, Clone, Copy)]
pub struct Step {
    pub node: Node,
    /// The edge from the step before.
    pub link: Option<Link>,
}

/// Joins the two halves of a path. Each lists its edges from where they meet outwards.
fn join(
    start: Node,
    to_start: impl Iterator<Item = Link>,
    to_goal: impl Iterator<Item = Link>,
) -> Vec<Step> {
    let mut links: Vec<Link> = to_start.collect();
    links.reverse();
    let mut node = start;
    let mut steps = vec![Step { node, link: None }];
    for link in links.into_iter().chain(to_goal) {
        node = link.other_end(node);
        let link = Some(link);
        steps.push(Step { node, link });
    }
    steps
}

/// One end's tree: each entry's parent and the edge from it. The first entry is the end itself.
struct Arrivals(Vec<(u32, Link)>);

impl Arrivals {
    fn new() -> Self {
        Self(vec![(0, Link::default())])
    }

    fn way_back(&self, mut entry: usize) -> impl Iterator<Item = Link> {
        std::iter::from_fn(move || {
            let &(parent, link) = self.0.get(entry).filter(|_| entry != 0)?;
            entry = parent as usize;
            Some(link)
        })
    }
}
