//! Checks calls of functions: the name, the number of arguments and their types.

use std::ops::RangeInclusive;

use graph_query::aggregate::Aggregator;
use graph_query::error::Span;
use graph_query::logical::{Expr, ExprKind, VOLATILE};
use graph_value::Kinds;

use super::Checker;
use super::scope::{Type, Typed};
use crate::functions::{aggregator_named, nearest};
use crate::parse::ast;
use crate::{Result, functions};

pub fn check_arity(
    name: &str,
    arity: RangeInclusive<usize>,
    given: usize,
    span: Span,
) -> Result<()> {
    if arity.contains(&given) {
        return Ok(());
    }
    let wanted = match arity.into_inner() {
        (1, 1) => "1 argument".to_owned(),
        (least, usize::MAX) => format!("{least} or more arguments"),
        (least, most) if least == most => format!("{least} arguments"),
        (least, most) => format!("{least} to {most} arguments"),
    };
    Err(span.syntax(format!("{name}() takes {wanted}, not {given}")))
}

impl<'a> Checker<'a> {
    pub(super) fn call(
        &mut self,
        source: &'a ast::Expr,
        name: &str,
        distinct: bool,
        arguments: &'a [ast::Expr],
    ) -> Result<Typed> {
        let span = source.span;
        if let Some(aggregator) = aggregator_named(name) {
            let count = 1 + usize::from(matches!(aggregator, Aggregator::Percentile { .. }));
            if *source.kind != ast::ExprKind::CountAll {
                check_arity(name, count..=count, arguments.len(), span)?;
            }
            return self.aggregate(source, aggregator, distinct, arguments);
        }
        let (kind, kinds) = if let Some(function) = functions::named(name) {
            let arity = function.required..=function.parameters.len();
            check_arity(function.name, arity, arguments.len(), span)?;
            if function.reads_all_properties() {
                self.keys.add_all();
            }
            self.reads.extend(function.volatile.then_some(VOLATILE));
            let pairs = arguments.iter().zip(function.parameters);
            let arguments = pairs.map(|(source, kinds)| {
                let argument = self.expr(source)?.expect(*kinds)?;
                if function.is_length() && matches!(*source.kind, ast::ExprKind::Variable(_)) {
                    self.record_length_read(&argument);
                }
                Ok(argument)
            });
            (
                ExprKind::Call(function, arguments.collect::<Result<_>>()?),
                function.returns,
            )
        } else if let Some(function) = graph_temporal::Function::named(name) {
            check_arity(function.name(), function.arity(), arguments.len(), span)?;
            self.reads
                .extend(function.is_volatile().then_some(VOLATILE));
            (
                ExprKind::Temporal(function, self.values(arguments)?),
                Kinds::TEMPORAL,
            )
        } else if name == "coalesce" {
            check_arity(name, 1..=usize::MAX, arguments.len(), span)?;
            (ExprKind::Coalesce(self.values(arguments)?), Kinds::ANY)
        } else if let ("exists", [argument]) = (name, arguments) {
            (self.exists(argument)?, Kinds::BOOLEAN)
        } else if name == "point" || name.starts_with("point.") || name.starts_with("apoc.") {
            return Err(span.unsupported(&format!("the function `{name}`")));
        } else {
            let suggestion = nearest(name).unwrap_or_default();
            let error = span.syntax(format!(
                "unknown function `{name}`; the nearest is `{suggestion}`"
            ));
            return Err(error.with_hint(format!("Did you mean {suggestion}()?")));
        };
        if distinct {
            return Err(span.syntax("only an aggregating function takes DISTINCT"));
        }
        let expr = Expr::new(kind, span);
        Ok(Typed {
            expr,
            ty: Type::of(kinds),
        })
    }

    fn values(&mut self, sources: &'a [ast::Expr]) -> Result<Vec<Expr>> {
        sources.iter().map(|source| self.value(source)).collect()
    }

    fn exists(&mut self, argument: &'a ast::Expr) -> Result<ExprKind> {
        Ok(match &*argument.kind {
            ast::ExprKind::Pattern(_) => ExprKind::Coalesce(vec![self.predicate(argument)?]),
            ast::ExprKind::Property(..) | ast::ExprKind::Index(..) => {
                ExprKind::IsNull(self.value(argument)?, true)
            }
            _ => {
                return Err(argument
                    .span
                    .syntax("exists() takes a property or a pattern"));
            }
        })
    }
}
