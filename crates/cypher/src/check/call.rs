//! Subqueries, as clauses and inside expressions, and calls of procedures.

use std::rc::Rc;

use graph_query::error::Span;
use graph_query::logical::{
    Branch, ClauseKind, Expr, ExprKind, Procedure, Projection, Query, VOLATILE,
};
use graph_query::procedure::Signature;
use graph_value::{Kinds, Meter};

use super::scope::{Type, Typed, Visibility};
use super::{Checker, Column, QueryPosition};
use crate::parse::ast::{self, Imports, Name, SubqueryKind};
use crate::{Class, Result, builtin};

impl<'a> Checker<'a> {
    /// Opens the scope of one branch of a CALL subquery.
    pub(super) fn import(&mut self, imports: &Imports, source: &[ast::Clause]) -> Result<()> {
        let span = source.first().map(|clause| clause.span).unwrap_or_default();
        let names = match (imports, source.first().map(|clause| &clause.kind)) {
            (Imports::Listed(names), _) => names.clone(),
            (Imports::All, _) | (Imports::LeadingWith, Some(ast::ClauseKind::With(_))) => {
                let wanted = match source.first().map(|clause| &clause.kind) {
                    Some(ast::ClauseKind::With(with)) if *imports != Imports::All && !with.star => {
                        let variable = |item: &ast::Item| match &*item.expr.kind {
                            ast::ExprKind::Variable(name) => Some(name.clone()),
                            _ => None,
                        };
                        with.items.iter().filter_map(variable).collect()
                    }
                    _ => self.names(true),
                };
                wanted.into_iter().map(|text| Name { text, span }).collect()
            }
            (Imports::LeadingWith, _) => Vec::new(),
        };
        let mut variables = Vec::new();
        for name in names {
            self.interrupts.tick()?;
            variables.push((self.variable(&name.text, name.span)?, name.text));
        }
        self.push_scope(Visibility::Isolated);
        for (variable, name) in variables {
            self.bind(&name, variable);
        }
        // Variables in parentheses stay visible past a WITH; those of a leading WITH do not.
        if *imports != Imports::LeadingWith {
            self.push_scope(Visibility::Inherited);
        }
        Ok(())
    }

    pub(super) fn subquery_call(
        &mut self,
        imports: &'a Imports,
        query: &'a ast::Query,
        optional: bool,
        span: Span,
    ) -> Result<(ClauseKind, Vec<Column>)> {
        let (query, mut columns) = self.query(query, QueryPosition::Call(imports))?;
        for column in &mut columns {
            let text = column.name.clone();
            column.slot = self.declare(&Name { text, span }, column.ty)?;
        }
        let outputs = columns.iter().map(|column| column.slot).collect();
        Ok((
            ClauseKind::Call {
                query,
                outputs,
                optional,
            },
            columns,
        ))
    }

    /// Registers the query that `build` makes as a subquery of an expression.
    fn register_subquery(
        &mut self,
        kind: SubqueryKind,
        span: Span,
        build: impl FnOnce(&mut Self) -> Result<(Query, Kinds)>,
    ) -> Result<Typed> {
        let (first, logged, updates) = (self.next_slot(), self.reads.len(), self.updates);
        let aggregation = std::mem::take(&mut self.aggregation);
        let (query, items) = build(self)?;
        self.aggregation = aggregation;
        if self.updates > updates {
            return Err(span.syntax("a subquery inside an expression cannot write"));
        }
        let mut reads = self.reads.split_off(logged);
        reads.retain(|&slot| slot < first || slot == VOLATILE);
        reads.sort_unstable();
        reads.dedup();
        self.reads.extend(&reads);
        let index = self.subqueries.len();
        self.subqueries.push((kind, query));
        let ty = match kind {
            SubqueryKind::Exists => Type::of(Kinds::BOOLEAN),
            SubqueryKind::Count => Type::of(Kinds::INTEGER),
            SubqueryKind::Collect => Type::list_of(items),
        };
        let expr = Expr::new(ExprKind::Subquery { index, reads }, span);
        Ok(Typed { expr, ty })
    }

    pub(super) fn subquery(
        &mut self,
        kind: SubqueryKind,
        query: &'a ast::Query,
        span: Span,
    ) -> Result<Typed> {
        self.register_subquery(kind, span, |checker| {
            let (query, columns) = checker.query(query, QueryPosition::Expression)?;
            match (kind, &columns[..]) {
                (SubqueryKind::Collect, [only]) => Ok((query, only.ty.kinds)),
                (SubqueryKind::Collect, _) => {
                    Err(span.syntax("COLLECT { } must return exactly one column"))
                }
                _ => Ok((query, Kinds::ANY)),
            }
        })
    }

    /// Checks a pattern inside an expression as a subquery. With `Collect`, it collects `map`, or
    /// the matched path if there is no `map`.
    pub(super) fn pattern_subquery(
        &mut self,
        kind: SubqueryKind,
        source: &'a ast::Match,
        map: Option<&'a ast::Expr>,
        span: Span,
    ) -> Result<Typed> {
        self.register_subquery(kind, span, |checker| {
            let (mut clauses, mut outputs, mut items) = (Vec::new(), Vec::new(), Kinds::ANY);
            checker.push_scope(Visibility::Inherited);
            let first = checker.next_slot();
            let (matching, path) = checker.match_with_path(source)?;
            checker.push(matching, first, checker.updates, &mut clauses);
            if kind == SubqueryKind::Collect {
                let first = checker.next_slot();
                let value = map.map_or(Ok(path), |map| checker.expr(map))?;
                checker.record_reads(&value.expr);
                let slot = checker.new_slot(None);
                (outputs, items) = (vec![slot], value.ty.kinds);
                let projection = Projection {
                    items: vec![(slot, value.expr)],
                    ..Projection::default()
                };
                checker.push(
                    ClauseKind::Project(projection),
                    first,
                    checker.updates,
                    &mut clauses,
                );
            }
            let declared = checker
                .pop_scope()
                .into_iter()
                .min_by_key(|(_, variable)| variable.expr.span.start);
            if let (None, Some((name, variable))) = (map, declared) {
                let error = variable
                    .expr
                    .span
                    .syntax(format!("variable `{name}` is not defined"));
                return Err(error.with_hint(
                    "A pattern in an expression declares no variable; EXISTS { } does.",
                ));
            }
            let branches = vec![Branch { clauses, outputs }];
            Ok((
                Query {
                    branches,
                    combination: Default::default(),
                },
                items,
            ))
        })
    }

    /// Checks a CALL of a procedure. Returns result columns only if the call is the whole
    /// statement.
    pub(super) fn procedure(
        &mut self,
        call: &'a ast::ProcedureCall,
        standalone: bool,
        span: Span,
    ) -> Result<(ClauseKind, Vec<Column>)> {
        self.calls_procedures = true;
        self.reads.push(VOLATILE);
        let name: Vec<&str> = call.name.iter().map(|part| &**part).collect();
        let given = call
            .arguments
            .as_ref()
            .map(|sources| sources.iter().map(|source| self.expr(source)).collect());
        let given: Option<Vec<Typed>> = given.transpose()?;
        let kinds: Option<Vec<Kinds>> = given
            .as_ref()
            .map(|given| given.iter().map(|argument| argument.ty.kinds).collect());
        let found = builtin::signature(self.procedures, &name, kinds.as_deref());
        let signature = found.map_err(|error| error.at(span))?.ok_or_else(|| {
            (Class::Procedure.error(format!("there is no procedure `{}`", name.join("."))))
                .with_hint("A procedure is a SQL function, named with its schema.")
                .at(span)
        })?;
        if builtin::is_builtin(&signature) {
            self.keys.add_all();
        }
        let arguments =
            self.procedure_arguments(&name.join("."), given, &signature, standalone, span)?;
        if !standalone
            && (call.yields_all || (call.yields.is_empty() && !signature.columns.is_empty()))
        {
            return Err(span.syntax("a call inside a query must name its columns with YIELD"));
        }
        let mut wanted = call.yields.clone();
        if wanted.is_empty() {
            let names = signature.columns.iter().map(|(name, _)| Name {
                text: name.as_str().into(),
                span,
            });
            wanted.extend(names.map(|name| (name.clone(), name)));
        }
        let (mut yields, mut columns) = (Vec::new(), Vec::new());
        for (column, variable) in wanted {
            let mut known = signature.columns.iter().enumerate();
            let Some((position, (_, kinds))) = known.find(|(_, (name, _))| **name == *column.text)
            else {
                return Err(column
                    .span
                    .syntax(format!("the procedure has no column `{}`", column.text)));
            };
            let ty = Type::of(*kinds);
            let slot = self.declare(&variable, ty)?;
            yields.push((position, slot));
            columns.extend(standalone.then_some(Column {
                name: variable.text,
                slot,
                ty,
            }));
        }
        let (positions, slots) = yields.into_iter().unzip();
        let procedure = Procedure {
            signature,
            arguments,
            columns: positions,
            slots,
            optional: call.optional,
            span,
        };
        Ok((ClauseKind::Procedure(Rc::new(procedure)), columns))
    }

    fn procedure_arguments(
        &mut self,
        name: &str,
        given: Option<Vec<Typed>>,
        signature: &Signature,
        standalone: bool,
        span: Span,
    ) -> Result<Vec<Expr>> {
        let Some(arguments) = given else {
            if !standalone && signature.required > 0 {
                return Err(span.syntax("a call inside a query must list its arguments"));
            }
            let required = signature.parameters.iter().take(signature.required);
            return Ok(required
                .map(|(name, _)| self.parameter(&name.as_str().into(), span))
                .collect());
        };
        let arity = signature.required..=signature.parameters.len();
        super::function::check_arity(name, arity, arguments.len(), span)?;
        let pairs = arguments.into_iter().zip(&signature.parameters);
        pairs
            .map(|(argument, (_, kinds))| argument.expect(*kinds))
            .collect()
    }
}
