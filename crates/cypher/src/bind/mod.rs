//! Checks a statement against the element tables of its source, if that declares any.
//!
//! One pass in the order of the text works out which tables each variable can be a row of. That
//! shows a property that none of them has, and which operands are temporal columns, whose values
//! are otherwise plain strings.

mod expr;
mod origin;
mod pattern;

use graph_model::source::{ElementTable, Schema};
use graph_query::aggregate::Aggregator;
use graph_query::interrupt::InterruptCheck;
use graph_query::logical::{
    Binding, ClauseKind, Expr, LogicalPlan, NewLabels, Projection, Query, Slot, Update, UpdateKind,
};
use graph_value::Meter;

use crate::{Class, Result};
use origin::{Item, Origin, TableSet};

pub fn bind(
    program: &LogicalPlan,
    schema: &dyn Schema,
    interrupts: &InterruptCheck<'_>,
) -> Result<Binding> {
    let Some(tables) = schema.element_tables() else {
        return Ok(Binding::default());
    };
    let (nodes, edges) =
        (tables.iter().enumerate()).partition::<Vec<_>, _>(|(_, table)| table.ends.is_none());
    let [nodes, edges] = [nodes, edges].map(|all| all.iter().map(|at| at.0).collect());
    let mut binder = Binder {
        program,
        schema,
        interrupts,
        tables,
        nodes,
        edges,
        slots: vec![Origin::default(); program.slots.len()],
        binding: Binding::default(),
    };
    binder.query(&program.query)?;
    let can_occur =
        |name: &str| (binder.tables.iter()).any(|at| at.has_row_labels || at.label == name);
    match program.labels.iter().find(|(name, _)| !can_occur(name)) {
        None => Ok(binder.binding),
        Some((name, span)) => Err(Class::Semantic
            .error(format!("no table or edge is registered as `{name}`"))
            .with_hint("graph.registered_tables() and graph.registered_edges() list the names.")
            .at(*span)),
    }
}

struct Binder<'a> {
    program: &'a LogicalPlan,
    schema: &'a dyn Schema,
    interrupts: &'a InterruptCheck<'a>,
    tables: Vec<ElementTable<'a>>,
    nodes: TableSet,
    edges: TableSet,
    slots: Vec<Origin>,
    binding: Binding,
}

impl Binder<'_> {
    fn get(&self, slot: Slot) -> Origin {
        self.slots.get(slot).cloned().unwrap_or_default()
    }

    fn set(&mut self, slot: Slot, origin: impl Into<Origin>) {
        if let Some(place) = self.slots.get_mut(slot) {
            *place = origin.into();
        }
    }

    /// Gives the origin of each column.
    fn query(&mut self, query: &Query) -> Result<Vec<Origin>> {
        let mut columns = Vec::<Origin>::new();
        for branch in &query.branches {
            for clause in &branch.clauses {
                self.interrupts.tick()?;
                self.clause(&clause.kind)?;
            }
            columns.resize(branch.outputs.len(), Item::Null.into());
            for (column, slot) in columns.iter_mut().zip(&branch.outputs) {
                *column = std::mem::take(column).or(self.get(*slot));
            }
        }
        Ok(columns)
    }

    fn clause(&mut self, clause: &ClauseKind) -> Result<()> {
        match clause {
            ClauseKind::Match { patterns, .. } => {
                patterns.iter().try_for_each(|at| self.pattern(at))?;
            }
            ClauseKind::Unwind(unwind) => {
                let list = self.expr(&unwind.list)?;
                self.set(unwind.item, list.items());
            }
            ClauseKind::Filter(condition) => self.visit([condition])?,
            ClauseKind::Project(projection) => self.projection(projection)?,
            ClauseKind::Update(updates) => updates.iter().try_for_each(|at| self.update(at))?,
            ClauseKind::Merge(pattern, merge) => {
                self.visit(merge.draws.iter().map(|(_, value)| value))?;
                self.pattern(pattern)?;
                let mut updates = merge.on_create.iter().chain(&merge.on_match);
                updates.try_for_each(|at| self.update(at))?;
            }
            ClauseKind::Call { query, outputs, .. } => {
                for (origin, slot) in self.query(query)?.into_iter().zip(outputs) {
                    self.set(*slot, origin);
                }
            }
            ClauseKind::Procedure(call) => self.visit(&call.arguments)?,
        }
        Ok(())
    }

    fn projection(&mut self, projection: &Projection) -> Result<()> {
        if let Some(grouping) = &projection.grouping {
            self.assign(&grouping.keys)?;
            for aggregate in &grouping.aggregates {
                let argument = self.expr(&aggregate.argument)?;
                self.visit(&aggregate.percentile)?;
                match aggregate.aggregator {
                    Aggregator::Collect => self.set(aggregate.slot, argument.in_list()),
                    Aggregator::Min | Aggregator::Max => self.set(aggregate.slot, argument),
                    _ => {}
                }
            }
        }
        self.assign(&projection.items)?;
        self.visit(projection.order.iter().map(|(key, _)| key))?;
        let rest = [&projection.filter, &projection.skip, &projection.limit];
        self.visit(rest.into_iter().flatten())
    }

    fn assign(&mut self, items: &[(Slot, Expr)]) -> Result<()> {
        for (slot, value) in items {
            let origin = self.expr(value)?;
            self.set(*slot, origin);
        }
        Ok(())
    }

    /// The keys that are written are checked when they are stored, also those of a parameter.
    fn update(&mut self, update: &Update) -> Result<()> {
        match &update.kind {
            UpdateKind::CreateNode {
                slot,
                labels,
                properties,
            } => {
                for label in &labels.named {
                    self.require_one_table(label.as_str(), update.span)?;
                }
                self.create(*slot, self.nodes.clone(), labels, properties)
            }
            UpdateKind::CreateEdge {
                slot,
                label,
                properties,
                ..
            } => self.create(*slot, self.edges.clone(), label, properties),
            UpdateKind::SetProperty { target, key, value } => self.visit([target, key, value]),
            UpdateKind::SetProperties { target, value, .. } => self.visit([target, value]),
            UpdateKind::SetLabels { target, labels, .. } => {
                self.visit(labels.computed.iter().chain([target]))
            }
            UpdateKind::Delete { target, .. } => self.visit([target]),
        }
    }

    fn create(
        &mut self,
        slot: Slot,
        all: TableSet,
        labels: &NewLabels,
        properties: &Option<Expr>,
    ) -> Result<()> {
        self.visit(labels.computed.iter().chain(properties))?;
        let fitting = self.keep(&all, |table| {
            table.has_row_labels || labels.named.iter().all(|at| at.as_str() == table.label)
        });
        self.set(slot, Item::Element(fitting));
        Ok(())
    }

    fn keep(&self, tables: &[usize], mut test: impl FnMut(&ElementTable<'_>) -> bool) -> TableSet {
        let passes = |position: &usize| self.tables.get(*position).is_some_and(&mut test);
        tables.iter().copied().filter(passes).collect()
    }
}
