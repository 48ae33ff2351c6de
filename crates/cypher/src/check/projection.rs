//! WITH, RETURN and LET: grouping, and what ORDER BY and WHERE can still see.

use std::rc::Rc;

use graph_query::aggregate::Aggregator;
use graph_query::error::Span;
use graph_query::logical::{Aggregate, ClauseKind, Expr, ExprKind, Grouping, Projection, Slot};
use graph_value::{Kinds, Text, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::scope::{AggregationState, Type, Typed, Visibility};
use super::{Checker, Column};
use crate::Result;
use crate::functions::aggregator_named;
use crate::parse::ast::{self, Name};

/// An item of a projection: an expression, or a variable that `*` expands to.
struct Item<'a> {
    name: Name,
    source: Option<&'a ast::Expr>,
}

impl<'a> Checker<'a> {
    /// The slot that already holds an expression's value, if it is a grouping key or an aggregate.
    pub(super) fn projected(&mut self, source: &'a ast::Expr) -> Option<Typed> {
        let state = &self.aggregation;
        if state.computed.is_empty() || matches!(*source.kind, ast::ExprKind::Variable(_)) {
            return None;
        }
        let local = |name: &Text| {
            self.scopes
                .iter()
                .skip(state.depth)
                .any(|scope| scope.variables.contains_key(name))
        };
        let usable = match root_variable(source) {
            Some(name) => !local(name),
            None => {
                self.scopes.len() == state.depth && (!state.is_aggregating || is_aggregate(source))
            }
        };
        let mut computed = usable
            .then(|| state.computed.get(source))
            .flatten()?
            .clone();
        computed.expr.span = source.span;
        Some(computed)
    }

    pub(super) fn aggregate(
        &mut self,
        source: &'a ast::Expr,
        aggregator: Aggregator,
        distinct: bool,
        arguments: &'a [ast::Expr],
    ) -> Result<Typed> {
        let span = source.span;
        if self.aggregation.aggregates.is_none() || self.scopes.len() != self.aggregation.depth {
            let hint = "Aggregate in an item of WITH or RETURN, and use its alias here.";
            return Err(span
                .syntax("an aggregating function cannot be used here")
                .with_hint(hint));
        }
        // The arguments see the rows before grouping, and may not aggregate themselves.
        let (state, grouped) = (std::mem::take(&mut self.aggregation), self.scopes.pop());
        let argument = match arguments.first() {
            Some(argument) => self.expr(argument)?,
            None => Typed {
                expr: Expr::new(ExprKind::Constant(Value::Bool(true)), span),
                ty: Type::ANY,
            },
        };
        let percentile = arguments
            .get(1)
            .map(|source| self.expr(source)?.expect(Kinds::NUMBER));
        let percentile = percentile.transpose()?;
        self.scopes.extend(grouped);
        self.aggregation = state;
        if matches!(*argument.expr.kind, ExprKind::Call(function, _) if function.name == "rand") {
            return Err(span.syntax("a random value cannot be aggregated directly"));
        }
        let ty = match aggregator {
            Aggregator::Count => Type::of(Kinds::INTEGER),
            Aggregator::Collect => Type::list_of(argument.ty.kinds),
            Aggregator::Min | Aggregator::Max => argument.ty,
            _ => Type::of(aggregator.accepts()),
        };
        let (argument, slot) = (argument.expect(aggregator.accepts())?, self.new_slot(None));
        let aggregate = Aggregate {
            slot,
            aggregator,
            distinct,
            argument,
            percentile,
            span,
        };
        self.aggregation
            .aggregates
            .get_or_insert_default()
            .push(aggregate);
        let result = Typed {
            expr: Expr::slot(slot, span),
            ty,
        };
        self.aggregation.computed.insert(source, result.clone());
        Ok(result)
    }

    pub(super) fn let_clause(&mut self, bindings: &'a [(Name, ast::Expr)]) -> Result<ClauseKind> {
        let mut projection = Projection {
            keeps_scope: true,
            ..Projection::default()
        };
        for (name, source) in bindings {
            let value = self.expr(source)?;
            projection
                .items
                .push((self.declare(name, value.ty)?, value.expr));
        }
        Ok(ClauseKind::Project(projection))
    }

    pub(super) fn return_clause(
        &mut self,
        source: &'a ast::Projection,
        needs_aliases: bool,
        span: Span,
    ) -> Result<(ClauseKind, Vec<Column>)> {
        let items = self.items(source, true, needs_aliases, span)?;
        if items.is_empty() {
            return Err(span.syntax("RETURN * needs a variable in scope"));
        }
        self.project(source, &items, false)
    }

    pub(super) fn with_clause(
        &mut self,
        source: &'a ast::Projection,
        span: Span,
    ) -> Result<ClauseKind> {
        let groups = source.distinct
            || source.group_by.is_some()
            || source
                .items
                .iter()
                .any(|item| contains_aggregate(&item.expr));
        let keeps_scope = source.star && !groups;
        let items = self.items(source, !keeps_scope, true, span)?;
        Ok(self.project(source, &items, keeps_scope)?.0)
    }

    fn items(
        &self,
        source: &'a ast::Projection,
        expand_star: bool,
        needs_aliases: bool,
        span: Span,
    ) -> Result<Vec<Item<'a>>> {
        let (mut items, mut taken) = (Vec::new(), FxHashSet::default());
        for item in &source.items {
            let text = match (&item.alias, &*item.expr.kind) {
                (Some(alias), _) => alias.text.clone(),
                (None, ast::ExprKind::Variable(name)) => name.clone(),
                _ if needs_aliases => {
                    return Err(item
                        .span
                        .syntax("the expression needs a name: add AS and an alias"));
                }
                _ => item.span.of(self.text).into(),
            };
            if !taken.insert(text.clone()) {
                return Err(item
                    .span
                    .syntax(format!("more than one column is named `{text}`")));
            }
            let name = Name {
                text,
                span: item.span,
            };
            items.push(Item {
                name,
                source: Some(&item.expr),
            });
        }
        if source.star && expand_star {
            let names = self
                .names(false)
                .into_iter()
                .filter(|name| !taken.contains(name));
            items.extend(names.map(|text| Item {
                name: Name { text, span },
                source: None,
            }));
        }
        Ok(items)
    }

    fn project(
        &mut self,
        source: &'a ast::Projection,
        items: &[Item<'a>],
        keeps_scope: bool,
    ) -> Result<(ClauseKind, Vec<Column>)> {
        let mut projection = Projection {
            keeps_scope,
            ..Projection::default()
        };
        let (aggregating, plain): (Vec<_>, Vec<_>) = items
            .iter()
            .partition(|item| item.source.is_some_and(contains_aggregate));
        let distinct = source.distinct || source.group_by.is_some();
        let grouped = distinct || !aggregating.is_empty();
        if let Some(keys) = &source.group_by {
            check_group_by(keys, &plain)?;
        }
        let (mut columns, mut keys) = (Vec::new(), FxHashMap::default());
        let (mut computed, mut outdated) = (FxHashMap::default(), Vec::new());
        let hidden = self.shadowed_slots(items);
        for item in plain {
            let value = match item.source {
                Some(source) => self.expr(source)?,
                None => self.variable(&item.name.text, item.name.span)?,
            };
            if grouped && value.expr.reads().iter().any(|slot| hidden.contains(slot)) {
                outdated.extend(item.source);
            }
            let result = self.column(&item.name, value, &mut projection, &mut columns);
            match item.source.map(|source| (source, &*source.kind)) {
                _ if !grouped => None,
                None => keys.insert(item.name.text.clone(), result),
                Some((_, ast::ExprKind::Variable(name))) => keys.insert(name.clone(), result),
                Some((source, _)) => computed.insert(source, result),
            };
        }
        // `n {.name, friends: collect(f)}` groups by `n`.
        let mut has_hidden_key = false;
        for source in aggregating.iter().filter_map(|item| item.source) {
            if let ast::ExprKind::MapProjection { source: owner, .. } = &*source.kind
                && let ast::ExprKind::Variable(text) = &*owner.kind
                && !keys.contains_key(text)
            {
                has_hidden_key = true;
                let (name, value) = (
                    Name {
                        text: text.clone(),
                        span: owner.span,
                    },
                    self.expr(owner)?,
                );
                keys.insert(
                    text.clone(),
                    self.column(&name, value, &mut projection, &mut Vec::new()),
                );
            }
        }
        self.push_scope(if grouped {
            Visibility::Grouped
        } else {
            Visibility::Inherited
        });
        keys.into_iter()
            .for_each(|(name, key)| self.bind(&name, key));
        self.aggregation = AggregationState {
            computed,
            is_aggregating: true,
            depth: self.scopes.len(),
            aggregates: None,
        };
        if !aggregating.is_empty() {
            let keys = std::mem::take(&mut projection.items);
            self.aggregation.aggregates = Some(Vec::new());
            for (name, source) in aggregating
                .iter()
                .filter_map(|item| Some((&item.name, item.source?)))
            {
                let value = self.expr(source)?;
                let result = self.column(name, value, &mut projection, &mut columns);
                self.aggregation.computed.insert(source, result);
            }
            let aggregates = self.aggregation.aggregates.take().unwrap_or_default();
            projection.grouping = Some(Rc::new(Grouping { keys, aggregates }));
        }
        // Grouping makes rows distinct already, unless one of the keys is not returned.
        if distinct && (aggregating.is_empty() || has_hidden_key) {
            projection.distinct = Some(columns.iter().map(|column| column.slot).collect());
        }
        self.bind_columns(&columns);
        for source in outdated {
            self.aggregation.computed.remove(source);
        }
        self.order_and_filter(source, &mut projection)?;
        self.pop_scope();
        if let (false, Some(scope)) = (keeps_scope, self.scopes.last_mut()) {
            scope.variables = FxHashMap::default();
        }
        self.bind_columns(&columns);
        Ok((ClauseKind::Project(projection), columns))
    }

    /// The slots of the variables that an item's alias shadows with another value.
    fn shadowed_slots(&self, items: &[Item<'a>]) -> FxHashSet<Slot> {
        let hidden = |item: &Item<'a>| {
            let name = &item.name.text;
            if matches!(&*item.source?.kind, ast::ExprKind::Variable(own) if own == name) {
                return None;
            }
            let mut scopes = self.scopes.iter().rev();
            scopes
                .find_map(|scope| scope.variables.get(name))?
                .expr
                .as_slot()
        };
        items.iter().filter_map(hidden).collect()
    }

    fn column(
        &mut self,
        name: &Name,
        value: Typed,
        projection: &mut Projection,
        columns: &mut Vec<Column>,
    ) -> Typed {
        let (slot, ty) = (self.new_slot(Some(&name.text)), value.ty);
        projection.items.push((slot, value.expr));
        columns.push(Column {
            name: name.text.clone(),
            slot,
            ty,
        });
        Typed {
            expr: Expr::slot(slot, name.span),
            ty,
        }
    }

    fn bind_columns(&mut self, columns: &[Column]) {
        for column in columns {
            let expr = Expr::slot(column.slot, Span::default());
            self.bind(
                &column.name,
                Typed {
                    expr,
                    ty: column.ty,
                },
            );
        }
    }

    fn order_and_filter(
        &mut self,
        source: &'a ast::Projection,
        projection: &mut Projection,
    ) -> Result<()> {
        for (key, order) in &source.order {
            self.aggregation.is_aggregating =
                contains_aggregate(key) && !self.aggregation.computed.contains_key(key);
            projection.order.push((self.value(key)?, *order));
        }
        self.aggregation.is_aggregating = false;
        projection.filter = source
            .filter
            .as_ref()
            .map(|filter| self.predicate(filter))
            .transpose()?;
        self.aggregation = AggregationState::default();
        projection.skip = source
            .skip
            .as_ref()
            .map(|skip| self.row_count(skip))
            .transpose()?;
        projection.limit = source
            .limit
            .as_ref()
            .map(|limit| self.row_count(limit))
            .transpose()?;
        Ok(())
    }

    /// The operand of SKIP or LIMIT, which sees no variable.
    fn row_count(&mut self, source: &'a ast::Expr) -> Result<Expr> {
        self.push_scope(Visibility::Isolated);
        let count = self.expr(source)?.expect(Kinds::INTEGER)?;
        self.pop_scope();
        if let ExprKind::Constant(value) = &*count.kind {
            graph_query::logical::row_count(value).map_err(|error| error.at(source.span))?;
        }
        Ok(count)
    }
}

/// GROUP BY can only repeat what the projection implies: its keys are the items that do not aggregate.
fn check_group_by(keys: &[ast::Expr], plain: &[&Item<'_>]) -> Result<()> {
    let name = |key: &ast::Expr| match &*key.kind {
        ast::ExprKind::Variable(name) => Some(name.clone()),
        _ => None,
    };
    let (listed, named): (FxHashSet<_>, FxHashSet<_>) = (
        keys.iter().collect(),
        keys.iter().filter_map(name).collect(),
    );
    let is_key = |item: &Item<'_>| {
        named.contains(&item.name.text) || item.source.is_some_and(|source| listed.contains(source))
    };
    if let Some(item) = plain.iter().find(|item| !is_key(item)) {
        return Err(item
            .name
            .span
            .syntax("an item that does not aggregate must stand in GROUP BY"));
    }
    let sources: FxHashSet<_> = plain.iter().filter_map(|item| item.source).collect();
    let aliases: FxHashSet<_> = plain.iter().map(|item| &item.name.text).collect();
    let is_item = |key: &ast::Expr| {
        sources.contains(key) || name(key).is_some_and(|name| aliases.contains(&name))
    };
    match keys.iter().find(|key| !is_item(key)) {
        Some(key) => Err(key
            .span
            .unsupported("a key of GROUP BY that is not an item")),
        None => Ok(()),
    }
}

/// The variable at the start of a chain of property accesses.
fn root_variable(source: &ast::Expr) -> Option<&Text> {
    match &*source.kind {
        ast::ExprKind::Variable(name) => Some(name),
        ast::ExprKind::Property(inner, _) => root_variable(inner),
        _ => None,
    }
}

fn is_aggregate(source: &ast::Expr) -> bool {
    match &*source.kind {
        ast::ExprKind::Call { name, .. } => aggregator_named(name).is_some(),
        kind => *kind == ast::ExprKind::CountAll,
    }
}

/// Whether an aggregate stands in the expression, outside any subquery or loop body.
fn contains_aggregate(source: &ast::Expr) -> bool {
    use ast::ExprKind as E;
    is_aggregate(source)
        || match &*source.kind {
            E::Property(inner, _)
            | E::HasLabels(inner, _)
            | E::Not(inner)
            | E::Negate(inner)
            | E::Plus(inner)
            | E::IsNull(inner, _)
            | E::IsTruth(inner, _)
            | E::IsType(inner, _)
            | E::Comprehension { list: inner, .. } => contains_aggregate(inner),
            E::List(items)
            | E::Logic(_, items)
            | E::Call {
                arguments: items, ..
            } => items.iter().any(contains_aggregate),
            E::Map(entries) => entries.iter().any(|entry| contains_aggregate(&entry.1)),
            E::MapProjection { entries, .. } => entries
                .iter()
                .flat_map(|entry| &entry.1)
                .any(contains_aggregate),
            E::Index(a, b)
            | E::Test(_, a, b)
            | E::Reduce {
                initial: a,
                list: b,
                ..
            } => contains_aggregate(a) || contains_aggregate(b),
            E::Slice(list, from, to) => from.iter().chain(to).chain([list]).any(contains_aggregate),
            E::Arithmetic(first, rest) => {
                contains_aggregate(first) || rest.iter().any(|pair| contains_aggregate(&pair.1))
            }
            E::Comparison(first, rest) => {
                contains_aggregate(first) || rest.iter().any(|pair| contains_aggregate(&pair.1))
            }
            E::Case {
                subject,
                arms,
                otherwise,
            } => {
                let arms = arms
                    .iter()
                    .flat_map(|(tests, result)| tests.iter().chain([result]));
                arms.chain(subject).chain(otherwise).any(contains_aggregate)
            }
            _ => false,
        }
}
