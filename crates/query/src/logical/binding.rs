//! What checking a logical plan against the columns of tables finds out.

use std::rc::Rc;

use graph_temporal::Kind;
use rustc_hash::FxHashMap;

use super::Expr;
use crate::error::Span;

/// What a statement means for one state of the schema.
#[derive(Default)]
pub struct Binding {
    pub warnings: Vec<String>,
    /// The temporal types of those operands of arithmetic that come from temporal columns, by their
    /// span.
    pub temporal_operands: FxHashMap<(u32, u32), Rc<[Kind]>>,
}

impl Binding {
    pub fn has_temporal_operands(&self) -> bool {
        !self.temporal_operands.is_empty()
    }

    /// The types of the columns that an operand can come from.
    pub fn temporal_kinds(&self, operand: &Expr) -> &[Kind] {
        let Span { start, end } = operand.span;
        let kinds = self.temporal_operands.get(&(start, end));
        kinds.map_or(&[], |kinds| kinds)
    }
}
