//! What a caller asks of a walk.

use graph_model::predicate::Predicate;
use graph_model::{Direction, ErrorKind, LabelFilter, Result, quoted};

use crate::page::Page;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    BreadthFirst,
    DepthFirst,
}

impl Strategy {
    pub fn parse(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "bfs" => Ok(Self::BreadthFirst),
            "dfs" => Ok(Self::DepthFirst),
            _ => Err(ErrorKind::InvalidRequest
                .error(format!("unknown strategy {}", quoted(text)))
                .with_hint(
                    "The strategies are bfs and dfs. For weights, use graph.weighted_shortest_path.",
                )),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Uniqueness {
    /// A vertex has one row, under the first root that reaches it.
    Global,
    PerRoot,
}

impl Uniqueness {
    pub fn parse(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "node_global" => Ok(Self::Global),
            "node_per_root" => Ok(Self::PerRoot),
            _ => Err(ErrorKind::InvalidRequest
                .error(format!("unknown uniqueness {}", quoted(text)))
                .with_hint("The choices are node_global and node_per_root.")),
        }
    }
}

#[derive(Debug)]
pub struct Walk {
    pub max_depth: u32,
    pub direction: Direction,
    pub strategy: Strategy,
    pub uniqueness: Uniqueness,
    /// With `filter`, chooses the rows.
    pub node_labels: LabelFilter,
    pub filter: Option<Predicate>,
    /// Chooses the vertices that may be entered. A root is not entered.
    pub through: Option<Predicate>,
    pub include_start: bool,
    pub paths: bool,
    pub page: Page,
    /// The most vertices that one root's walk visits, the root included.
    pub max_nodes: usize,
    /// The most vertices at one depth; depth first, the most edges on one path.
    pub max_frontier: usize,
}
