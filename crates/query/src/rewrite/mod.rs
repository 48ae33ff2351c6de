//! Rules that turn a logical plan into one with the same answer that is easier to plan well.
//!
//! A rule depends on no graph. It may remove an error of the statement, but never adds one.

mod double_negation;
mod filter_push_down;
mod membership;
mod or_to_in;

use graph_value::Meter;

use crate::Result;
use crate::interrupt::InterruptCheck;
use crate::logical::{ClauseKind, Expr, ExprKind, LogicalPlan, Query, Slot};

/// Returns whether any rule applied.
pub fn rewrite(program: &mut LogicalPlan, interrupts: &InterruptCheck) -> Result<bool> {
    let mut rewriter = Rewriter {
        interrupts,
        writes: program.writes,
        calls_procedures: program.calls_procedures,
        has_changed: false,
    };
    rewriter.query(&mut program.query)?;
    for (_, query) in &mut program.subqueries {
        rewriter.query(query)?;
    }
    Ok(rewriter.has_changed)
}

struct Rewriter<'a> {
    interrupts: &'a InterruptCheck<'a>,
    writes: bool,
    calls_procedures: bool,
    has_changed: bool,
}

impl Rewriter<'_> {
    fn query(&mut self, query: &mut Query) -> Result<()> {
        for branch in &mut query.branches {
            for clause in &mut branch.clauses {
                self.clause(&mut clause.kind)?;
            }
            // A procedure may have effects, so it must get every row.
            if !self.calls_procedures {
                let clauses = &mut branch.clauses;
                self.has_changed |= filter_push_down::apply(clauses, self.writes, self.interrupts)?;
            }
        }
        Ok(())
    }

    fn clause(&mut self, clause: &mut ClauseKind) -> Result<()> {
        let condition = match clause {
            ClauseKind::Match { patterns, .. } => {
                for pattern in patterns {
                    let mut nodes = pattern.nodes.clone();
                    nodes.retain(|node| *node >= pattern.slots.start);
                    nodes.sort_unstable();
                    for predicate in std::mem::take(&mut pattern.predicates) {
                        match self.simplified(&predicate, &nodes)? {
                            Some(simpler) => simpler.split_into(&mut pattern.predicates),
                            None => pattern.predicates.push(predicate),
                        }
                    }
                }
                None
            }
            ClauseKind::Call { query, .. } => return self.query(query),
            ClauseKind::Filter(condition) => Some(condition),
            ClauseKind::Project(projection) => projection.filter.as_mut(),
            _ => None,
        };
        if let Some(condition) = condition
            && let Some(simpler) = self.simplified(condition, &[])?
        {
            *condition = simpler;
        }
        Ok(())
    }

    /// Applies the rules to a condition and to the operands of its ANDs and ORs. `nodes` are the
    /// sorted slots that are sure to hold a node. `None` if no rule applies.
    fn simplified(&mut self, condition: &Expr, nodes: &[Slot]) -> Result<Option<Expr>> {
        self.interrupts.tick()?;
        let mut result = double_negation::apply(condition);
        let current = result.as_ref().unwrap_or(condition);
        if let ExprKind::Logic(op, operands) = &*current.kind {
            let (mut operands, mut has_changed) = (operands.clone(), false);
            for operand in &mut operands {
                if let Some(simpler) = self.simplified(operand, nodes)? {
                    (*operand, has_changed) = (simpler, true);
                }
            }
            if has_changed {
                result = Some(Expr::new(ExprKind::Logic(*op, operands), current.span));
            }
        }
        let current = result.as_ref().unwrap_or(condition);
        let last = or_to_in::apply(current).or_else(|| membership::apply(current, nodes));
        let result = last.or(result);
        self.has_changed |= result.is_some();
        Ok(result)
    }
}
