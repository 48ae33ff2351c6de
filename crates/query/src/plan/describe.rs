//! Puts a plan's estimates, its measurements and its text together.

use graph_model::GraphSource;
use rustc_hash::FxHashMap;

use super::Planner;
use super::cardinality::CardinalityEstimator;
use super::explain::Printer;
use super::expr_text::ExprText;
use super::plan_row::{Measured, PlanRow};
use super::steps::{OperatorId, Pipeline, Plan};
use crate::Result;
use crate::interrupt::InterruptCheck;

/// Lists operators with their estimates, and with what was `measured` if they have run.
pub struct Describer<'a> {
    pub text: ExprText<'a>,
    pub measured: Option<&'a FxHashMap<OperatorId, Measured>>,
    pub source: &'a dyn GraphSource,
    pub interrupts: &'a InterruptCheck<'a>,
}

impl Describer<'_> {
    /// `replaced` has the rows to show in the place of some pipelines.
    pub fn plan(
        &self,
        plan: &Plan,
        replaced: FxHashMap<OperatorId, Vec<PlanRow>>,
    ) -> Result<Vec<PlanRow>> {
        let estimates = CardinalityEstimator::run(self.planner(), plan)?;
        Ok(Printer::new(self.text, &estimates, self.measured).plan(plan, replaced))
    }

    /// A pipeline that is given this many rows.
    pub(crate) fn pipeline(
        &self,
        pipeline: &Pipeline,
        depth: usize,
        rows: f64,
    ) -> Result<Vec<PlanRow>> {
        let estimates = CardinalityEstimator::run_pipeline(self.planner(), pipeline, rows)?;
        Ok(Printer::new(self.text, &estimates, self.measured).alone(pipeline, depth))
    }

    pub(crate) fn measurement(&self, id: OperatorId) -> Option<Measured> {
        Some(self.measured?.get(&id).copied().unwrap_or_default())
    }

    fn planner(&self) -> Planner<'_> {
        Planner::new(self.text.program, self.source, true, self.interrupts)
    }
}
