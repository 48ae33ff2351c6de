//! One inconsistency that `graph.check` reports.

use graph_model::ElementId;

pub struct Problem<'a> {
    pub kind: &'static str,
    pub element_id: Option<&'a ElementId>,
    pub detail: String,
}

pub type Report<'r> = &'r mut dyn FnMut(Problem<'_>);
