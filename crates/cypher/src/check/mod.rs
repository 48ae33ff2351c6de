//! Lowers a syntax tree to a logical plan. It resolves variables to slots, infers types, and raises
//! every error that needs no data.

mod call;
mod expr;
mod function;
mod labels;
mod pattern;
mod pattern_builder;
mod projection;
mod repeat;
mod scope;
mod update;
mod variables;

use graph_model::source::PropertyKeys;
use graph_query::error::Span;
use graph_query::interrupt::InterruptCheck;
use graph_query::logical::{
    Branch, Clause, ClauseKind, LogicalPlan, Query, Slot, SlotInfo, Unwind,
};
use graph_query::procedure::Procedures;
use graph_value::{Kinds, Meter, Text};
use rustc_hash::FxHashMap;

use crate::Result;
use crate::parse::ast::{self, SubqueryKind};
use scope::{AggregationState, Scope, Type, Visibility};

pub fn check<'a>(
    query: &'a ast::Query,
    text: &'a str,
    procedures: &'a dyn Procedures,
    interrupts: &'a InterruptCheck<'a>,
) -> Result<LogicalPlan> {
    let mut checker = Checker {
        text,
        procedures,
        interrupts,
        scopes: Vec::new(),
        slots: Vec::new(),
        reads: Vec::new(),
        subqueries: Vec::new(),
        parameters: FxHashMap::default(),
        aggregation: AggregationState::default(),
        subject: 0,
        keys: PropertyKeys::default(),
        labels: Vec::new(),
        updates: 0,
        calls_procedures: false,
    };
    let (query, columns) = checker.query(query, QueryPosition::Statement)?;
    let scratch = checker.new_slot(None);
    let mut parameters: Vec<_> = checker.parameters.into_iter().collect();
    parameters.sort_unstable_by_key(|(_, (index, _))| *index);
    Ok(LogicalPlan {
        query,
        columns: columns.into_iter().map(|column| column.name).collect(),
        subqueries: checker.subqueries,
        parameters: parameters
            .into_iter()
            .map(|(name, (_, span))| (name, span))
            .collect(),
        slots: checker.slots,
        scratch,
        keys: checker.keys,
        labels: checker.labels,
        writes: checker.updates > 0,
        calls_procedures: checker.calls_procedures,
    })
}

struct Checker<'a> {
    text: &'a str,
    procedures: &'a dyn Procedures,
    interrupts: &'a InterruptCheck<'a>,
    scopes: Vec<Scope>,
    slots: Vec<SlotInfo>,
    /// Every slot read so far, in order. A subquery's part of this list gives its outer variables.
    reads: Vec<Slot>,
    subqueries: Vec<(SubqueryKind, Query)>,
    parameters: FxHashMap<Text, (usize, Span)>,
    aggregation: AggregationState<'a>,
    /// The slot of the simple CASE whose test is being checked.
    subject: Slot,
    keys: PropertyKeys,
    labels: Vec<(Text, Span)>,
    /// How many writing clauses have been checked so far.
    updates: usize,
    calls_procedures: bool,
}

/// Where a query stands, which decides the variables that it sees and the clauses that may end it.
#[derive(Clone, Copy)]
enum QueryPosition<'a> {
    Statement,
    Call(&'a ast::Imports),
    Expression,
}

struct Column {
    name: Text,
    slot: Slot,
    ty: Type,
}

impl<'a> Checker<'a> {
    fn query(
        &mut self,
        query: &'a ast::Query,
        place: QueryPosition<'a>,
    ) -> Result<(Query, Vec<Column>)> {
        let (mut branches, updates) = (Vec::new(), self.updates);
        let mut first: Option<Vec<Column>> = None;
        for source in &query.branches {
            let depth = self.scopes.len();
            self.open_scope(source, place)?;
            let mut clauses = Vec::new();
            let alone = matches!(place, QueryPosition::Statement) && query.branches.len() == 1;
            let mut columns = self.clauses(source, place, alone, &mut clauses)?;
            self.scopes.truncate(depth);
            if let Some(first) = &mut first {
                let span = source.last().map(|clause| clause.span).unwrap_or_default();
                columns = align_columns(first, columns, span)?;
            }
            if let Some(clause) = source.last()
                && self.updates > updates
                && query.combination.operator != ast::SetOperator::Union
            {
                return Err(clause
                    .span
                    .unsupported("a write beside EXCEPT, INTERSECT or OTHERWISE"));
            }
            let outputs = columns.iter().map(|column| column.slot).collect();
            branches.push(Branch { clauses, outputs });
            first.get_or_insert(columns);
        }
        let combination = query.combination;
        Ok((
            Query {
                branches,
                combination,
            },
            first.unwrap_or_default(),
        ))
    }

    /// Checks a list of clauses and how it ends. Returns the columns of its RETURN.
    fn clauses(
        &mut self,
        source: &'a [ast::Clause],
        place: QueryPosition<'a>,
        alone: bool,
        out: &mut Vec<Clause>,
    ) -> Result<Vec<Column>> {
        let mut columns = Vec::new();
        for (index, clause) in source.iter().enumerate() {
            let last = index + 1 == source.len();
            let standalone = alone && source.len() == 1;
            columns = self.clause(clause, place, last, standalone, out)?;
        }
        let ends = |clause: &ast::Clause| match &clause.kind {
            ast::ClauseKind::Return(_) | ast::ClauseKind::Finish | ast::ClauseKind::Stage(_) => {
                true
            }
            ast::ClauseKind::Procedure(call) => call.yields.is_empty() || !columns.is_empty(),
            ast::ClauseKind::Subquery { .. } => {
                matches!(out.last(), Some(Clause { kind: ClauseKind::Call { outputs, .. }, .. }) if outputs.is_empty())
            }
            _ => out.last().is_some_and(|clause| clause.writes),
        };
        match source.last() {
            Some(last) if !matches!(place, QueryPosition::Expression) && !ends(last) => Err(last
                .span
                .syntax("a query must end with RETURN, FINISH, or a clause that writes")),
            _ => Ok(columns),
        }
    }

    fn clause(
        &mut self,
        clause: &'a ast::Clause,
        place: QueryPosition<'a>,
        last: bool,
        standalone: bool,
        out: &mut Vec<Clause>,
    ) -> Result<Vec<Column>> {
        use ast::ClauseKind as C;
        self.interrupts.tick()?;
        let (first, updates, span) = (self.next_slot(), self.updates, clause.span);
        let (mut columns, mut filter) = (Vec::new(), None);
        let kind = match &clause.kind {
            C::Finish => return Ok(columns),
            C::Stage(query) => return self.stage(query, place, last, span, out),
            C::Match(source) => self.match_clause(source)?,
            C::Unwind {
                list,
                variable,
                position,
            } => self.unwind(list, variable, position.as_ref())?,
            C::Filter(condition) => {
                let condition = self.predicate(condition)?;
                // A FILTER directly after a MATCH joins its conditions, where the planner can use
                // it.
                if let Some(Clause {
                    kind:
                        ClauseKind::Match {
                            patterns,
                            optional: false,
                            ..
                        },
                    ..
                }) = out.last_mut()
                    && let Some(pattern) = patterns.last_mut()
                    && pattern
                        .links
                        .iter()
                        .all(|link| matches!(link.route, graph_query::logical::Route::Single(_)))
                {
                    condition.split_into(&mut pattern.predicates);
                    return Ok(columns);
                }
                ClauseKind::Filter(condition)
            }
            C::Let(bindings) => self.let_clause(bindings)?,
            C::With(source) => self.with_clause(source, span)?,
            C::Return(source) => {
                let kind;
                (kind, columns) =
                    self.return_clause(source, matches!(place, QueryPosition::Call(_)), span)?;
                kind
            }
            C::Subquery {
                imports,
                query,
                optional,
            } => self.subquery_call(imports, query, *optional, span)?.0,
            C::Procedure(call) => {
                let kind;
                (kind, columns) = self.procedure(call, standalone, span)?;
                filter = call.filter.as_ref();
                kind
            }
            C::Create(paths) => self.create(paths)?,
            C::Merge {
                path,
                on_create,
                on_match,
            } => self.merge(path, on_create, on_match)?,
            C::Set(items) => self.set(items)?,
            C::Delete { targets, detach } => self.delete(targets, *detach)?,
            C::Foreach {
                variable,
                list,
                body,
            } => self.foreach(variable, list, body)?,
        };
        self.push(kind, first, updates, out);
        if let Some(filter) = filter {
            let first = self.next_slot();
            let kind = ClauseKind::Filter(self.predicate(filter)?);
            self.push(kind, first, self.updates, out);
        }
        Ok(columns)
    }

    /// Appends a clause to `out`. `first` is the next slot, and `updates` the number of writing
    /// clauses, from before the clause was checked.
    fn push(&self, kind: ClauseKind, first: Slot, updates: usize, out: &mut Vec<Clause>) {
        out.push(Clause {
            kind,
            slots: first..self.next_slot(),
            writes: self.updates > updates,
        });
    }

    fn unwind(
        &mut self,
        list: &'a ast::Expr,
        variable: &ast::Name,
        position: Option<&(ast::Name, i64)>,
    ) -> Result<ClauseKind> {
        let list = self.expr(list)?;
        let item = self.declare(variable, Type::of(list.ty.items))?;
        let position = position.map(|(name, first)| {
            self.declare(name, Type::of(Kinds::INTEGER))
                .map(|slot| (slot, *first))
        });
        Ok(ClauseKind::Unwind(Unwind {
            list: list.expr,
            item,
            position: position.transpose()?,
        }))
    }

    /// Checks one of the queries that NEXT joins, and returns its columns.
    fn stage(
        &mut self,
        query: &'a ast::Query,
        place: QueryPosition<'a>,
        last: bool,
        span: Span,
        out: &mut Vec<Clause>,
    ) -> Result<Vec<Column>> {
        if let [source] = &query.branches[..] {
            let place = if last {
                place
            } else {
                QueryPosition::Expression
            };
            return self.clauses(source, place, false, out);
        }
        if !out.is_empty() {
            return Err(span.unsupported("UNION after NEXT"));
        }
        let (first, updates) = (self.next_slot(), self.updates);
        let (kind, columns) = self.subquery_call(&ast::Imports::All, query, false, span)?;
        self.push(kind, first, updates, out);
        Ok(columns)
    }

    fn open_scope(&mut self, source: &[ast::Clause], place: QueryPosition<'a>) -> Result<()> {
        match place {
            QueryPosition::Call(imports) => self.import(imports, source),
            QueryPosition::Statement | QueryPosition::Expression => {
                self.push_scope(Visibility::Inherited);
                Ok(())
            }
        }
    }
}

/// Puts a union branch's columns in the order of the first branch's, whose types it widens.
fn align_columns(first: &mut [Column], columns: Vec<Column>, span: Span) -> Result<Vec<Column>> {
    let differs = || span.syntax("all parts of a UNION must return the same column names");
    if first.len() != columns.len() {
        return Err(differs());
    }
    let mut by_name: FxHashMap<_, _> = columns
        .into_iter()
        .map(|column| (column.name.clone(), column))
        .collect();
    let pick = |wanted: &mut Column| {
        let column = by_name.remove(&wanted.name).ok_or_else(differs)?;
        wanted.ty = wanted.ty.or(column.ty);
        Ok(column)
    };
    first.iter_mut().map(pick).collect()
}
