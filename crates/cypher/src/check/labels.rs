//! Lowers label expressions: to conditions for MATCH and WHERE, and to lists of labels for writes.

use graph_model::Label;
use graph_query::error::Span;
use graph_query::logical::{self, Expr, ExprKind, NewLabels};
use graph_value::Kinds;
use rustc_hash::FxHashSet;

use super::Checker;
use crate::parse::ast::{self, LabelExpr, Logic};
use crate::{Result, functions};

impl<'a> Checker<'a> {
    pub(super) fn label_test(&mut self, subject: &Expr, labels: &'a LabelExpr) -> Result<ExprKind> {
        let mut term = |term| Ok(Expr::new(self.label_test(subject, term)?, subject.span));
        Ok(match labels {
            LabelExpr::Computed { names, any } => {
                computed_test(subject, self.label_names(names)?, *any)?
            }
            LabelExpr::Not(inner) if labels.is_computed() => ExprKind::Not(term(inner)?),
            LabelExpr::And(terms) if labels.is_computed() => {
                ExprKind::Logic(Logic::And, terms.iter().map(term).collect::<Result<_>>()?)
            }
            LabelExpr::Or(terms) if labels.is_computed() => {
                ExprKind::Logic(Logic::Or, terms.iter().map(term).collect::<Result<_>>()?)
            }
            _ => ExprKind::HasLabels(subject.clone(), lower(labels)),
        })
    }

    /// Records the labels and the keys that an element of a pattern names.
    pub(super) fn record_labels_and_keys(&mut self, element: &ast::ElementPattern) {
        self.record_keys(element.properties.as_ref());
        let mut pending: Vec<&LabelExpr> = element.labels.iter().collect();
        while let Some(labels) = pending.pop() {
            match labels {
                LabelExpr::Label(name) => self.labels.push((name.clone(), element.span)),
                LabelExpr::Not(inner) => pending.push(inner),
                LabelExpr::And(terms) | LabelExpr::Or(terms) => pending.extend(terms),
                LabelExpr::Any | LabelExpr::Computed { .. } => {}
            }
        }
    }

    fn label_names(&mut self, names: &'a ast::Expr) -> Result<Expr> {
        self.expr(names)?.expect(Kinds::STRING.or(Kinds::LIST))
    }

    /// The labels that `:A:B` or `:A&B` writes, without duplicates.
    pub(super) fn new_labels(
        &mut self,
        labels: Option<&'a LabelExpr>,
        span: Span,
    ) -> Result<NewLabels> {
        let terms = match labels {
            Some(LabelExpr::And(terms)) => terms.as_slice(),
            Some(single) => std::slice::from_ref(single),
            None => &[],
        };
        let (mut listed, mut seen) = (NewLabels::default(), FxHashSet::default());
        for term in terms {
            match term {
                LabelExpr::Label(name) if seen.insert(name) => listed.named.push(Label::new(name)?),
                LabelExpr::Label(_) => {}
                LabelExpr::Computed { names, any: false } => {
                    listed.computed.push(self.label_names(names)?)
                }
                _ => {
                    return Err(
                        span.syntax("labels to write can only be joined with \":\" or \"&\"")
                    );
                }
            }
        }
        Ok(listed)
    }
}

/// The condition for `$all(names)` or, with `any`, `$any(names)`.
pub fn computed_test(subject: &Expr, names: Expr, any: bool) -> Result<ExprKind> {
    let name = if any { "$any" } else { "$all" };
    let function = functions::named(name).ok_or_else(|| names.span.unsupported(name))?;
    Ok(ExprKind::Call(function, vec![subject.clone(), names]))
}

/// The test of a label expression that has no computed part.
fn lower(labels: &LabelExpr) -> logical::LabelExpr {
    use logical::LabelExpr as L;
    match labels {
        LabelExpr::Label(name) => L::Label(name.clone()),
        LabelExpr::Any => L::Any,
        LabelExpr::Not(inner) => L::Not(lower(inner).into()),
        LabelExpr::And(terms) => L::And(terms.iter().map(lower).collect()),
        LabelExpr::Or(terms) => L::Or(terms.iter().map(lower).collect()),
        LabelExpr::Computed { .. } => L::Or(Vec::new()),
    }
}
