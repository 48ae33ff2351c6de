//! What the rest of a query needs from the rows at one point: which slots it reads, and whether it
//! needs each row or only how many there are. It is worked out from the last clause to the first.

use rustc_hash::FxHashSet;

use crate::aggregate::Aggregator;
use crate::logical::{
    Aggregate, Clause, ClauseKind, Expr, ExprKind, Grouping, LogicalPlan, Projection, Route, Slot,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Duplicates {
    /// Each row must come, in its order.
    Listed,
    /// A row with a weight may stand for several.
    Counted,
    /// How often a row comes makes no difference.
    Ignored,
}

#[derive(Clone)]
pub struct Demand {
    pub slots: FxHashSet<Slot>,
    pub duplicates: Duplicates,
    /// Whether the first few rows may be all that is wanted.
    pub stops_early: bool,
}

impl Demand {
    pub fn new(slots: Vec<Slot>, duplicates: Duplicates) -> Self {
        Self {
            slots: slots.into_iter().collect(),
            duplicates,
            stops_early: false,
        }
    }

    pub fn allows_weights(&self) -> bool {
        self.duplicates != Duplicates::Listed
    }

    pub fn reading(mut self, slots: impl IntoIterator<Item = Slot>) -> Self {
        self.slots.extend(slots);
        self
    }

    /// The demand on the input of a projection that [`Lowering::projection`] has made.
    pub fn before(mut self, projection: &Projection) -> Self {
        self.slots.extend(projection.distinct.iter().flatten());
        let keys = projection.order.iter().map(|(key, _)| key);
        let items = projection.items.iter().map(|(_, item)| item);
        let reads = keys
            .chain(&projection.filter)
            .chain(items)
            .flat_map(Expr::reads);
        self.slots.extend(reads);
        self.stops_early |= projection.limit.is_some();
        self.stops_early &= projection.order.is_empty();
        if projection.distinct.is_some() {
            self.duplicates = Duplicates::Ignored;
        } else if projection.limit.is_some()
            || projection.skip.is_some()
            || !projection.order.is_empty()
        {
            self.duplicates = Duplicates::Listed;
        }
        projection
            .grouping
            .as_deref()
            .map_or(self, Self::of_grouping)
    }

    fn of_grouping(Grouping { keys, aggregates }: &Grouping) -> Self {
        let needs = |aggregate: &Aggregate| match aggregate.aggregator {
            _ if aggregate.distinct => Duplicates::Ignored,
            Aggregator::Min | Aggregator::Max => Duplicates::Ignored,
            Aggregator::Count | Aggregator::Sum | Aggregator::Avg => Duplicates::Counted,
            _ => Duplicates::Listed,
        };
        let strictest = aggregates.iter().map(needs).min_by_key(|at| *at as u8);
        let arguments =
            (aggregates.iter()).flat_map(|at| at.percentile.iter().chain([&at.argument]));
        let exprs = keys.iter().map(|(_, key)| key).chain(arguments);
        Self::new(
            exprs.flat_map(Expr::reads).collect(),
            strictest.unwrap_or(Duplicates::Ignored),
        )
    }
}

/// Rewrites projections so that they read less: `count(n)` need not read a node that cannot be null,
/// nor `length(p)` the path.
pub struct Lowering {
    /// The slots after the program's hold the lengths of the links in its slots.
    first_length: Slot,
    never_null: FxHashSet<Slot>,
    /// Those of the query or subquery that is being planned. A subquery is given its outer links whole.
    pub repeated_links: FxHashSet<Slot>,
    /// The lengths that are read other than by `min()`.
    pub exact_lengths: FxHashSet<Slot>,
}

impl Lowering {
    pub fn of(program: &LogicalPlan) -> Self {
        Self {
            first_length: program.slots.len(),
            never_null: FxHashSet::default(),
            repeated_links: FxHashSet::default(),
            exact_lengths: FxHashSet::default(),
        }
    }

    pub fn length_slot(&self, link: Slot) -> Slot {
        self.first_length + link
    }

    /// Learns what some clauses bind. Only those may be given that become chunked operators.
    pub fn learn(&mut self, clauses: &[Clause]) {
        for clause in clauses {
            let ClauseKind::Match {
                patterns, optional, ..
            } = &clause.kind
            else {
                continue;
            };
            for pattern in patterns {
                let links = pattern.links.iter();
                let repeated = links
                    .clone()
                    .filter(|at| matches!(at.route, Route::Repeat(_)));
                self.repeated_links.extend(repeated.map(|link| link.slot));
                let elements = links.map(|link| &link.slot).chain(&pattern.nodes);
                (self.never_null)
                    .extend(elements.filter(|at| !optional && clause.slots.contains(at)));
            }
        }
    }

    fn expr(&mut self, expr: &Expr, wants_least: bool) -> Expr {
        let link = match &*expr.kind {
            ExprKind::Call(function, arguments) if let [argument] = &arguments[..] => {
                match (function.name, &*argument.kind) {
                    ("length", ExprKind::Path(_, links)) if links.len() == 1 => Some(links[0]),
                    ("size", ExprKind::Slot(link)) => Some(*link),
                    _ => None,
                }
            }
            _ => None,
        };
        let Some(link) = link.filter(|link| self.repeated_links.contains(link)) else {
            return self.operands(expr).unwrap_or_else(|| expr.clone());
        };
        let slot = self.length_slot(link);
        if !wants_least {
            self.exact_lengths.insert(slot);
        }
        Expr::slot(slot, expr.span)
    }

    /// The expression with the lengths in its operands replaced. It goes only through operators that are
    /// always evaluated for a chunk, since a row of the row executor has no slots for lengths.
    fn operands(&mut self, expr: &Expr) -> Option<Expr> {
        use ExprKind as E;
        if self.repeated_links.is_empty() {
            return None;
        }
        let mut lower = |operand: &Expr| self.expr(operand, false);
        let kind = match &*expr.kind {
            E::Arithmetic(first, rest) => E::Arithmetic(
                lower(first),
                rest.iter().map(|(op, at)| (*op, lower(at))).collect(),
            ),
            E::Comparison(first, rest) => E::Comparison(
                lower(first),
                rest.iter().map(|(op, at)| (*op, lower(at))).collect(),
            ),
            E::Call(function, arguments) => {
                E::Call(function, arguments.iter().map(lower).collect())
            }
            E::Coalesce(choices) => E::Coalesce(choices.iter().map(lower).collect()),
            E::List(items) => E::List(items.iter().map(lower).collect()),
            E::Negate(inner) => E::Negate(lower(inner)),
            _ => return None,
        };
        Some(Expr::new(kind, expr.span))
    }

    fn aggregate(&mut self, aggregate: &Aggregate) -> Aggregate {
        let argument = &aggregate.argument;
        let counts_rows = aggregate.aggregator == Aggregator::Count
            && !aggregate.distinct
            && (argument.as_slot()).is_some_and(|slot| self.never_null.contains(&slot));
        Aggregate {
            argument: match counts_rows {
                true => Expr::new(ExprKind::Constant(Some(true).into()), argument.span),
                false => self.expr(argument, aggregate.aggregator == Aggregator::Min),
            },
            percentile: aggregate.percentile.clone(),
            ..*aggregate
        }
    }

    /// It also leaves out the items that nothing reads: all of them with `prunes`, and otherwise those
    /// that cannot fail.
    pub fn projection(
        &mut self,
        projection: &Projection,
        after: &Demand,
        prunes: bool,
    ) -> Projection {
        let mut lowered = Projection {
            grouping: None,
            items: Vec::new(),
            distinct: projection.distinct.clone(),
            order: (projection.order.iter())
                .map(|(key, order)| (self.expr(key, false), *order))
                .collect(),
            skip: projection.skip.clone(),
            limit: projection.limit.clone(),
            filter: projection.filter.clone(),
            keeps_scope: projection.keeps_scope,
        };
        let mut read = after.clone().before(&lowered).slots;
        for (slot, item) in projection.items.iter().rev() {
            if read.contains(slot) || !(prunes || item.as_slot().is_some()) {
                let item = self.expr(item, false);
                read.extend(item.reads());
                lowered.items.insert(0, (*slot, item));
            }
        }
        lowered.grouping = projection.grouping.as_ref().map(|grouping| {
            let keys = (grouping.keys.iter())
                .map(|(slot, key)| (*slot, self.expr(key, false)))
                .collect();
            let aggregates = grouping
                .aggregates
                .iter()
                .map(|at| self.aggregate(at))
                .collect();
            Grouping { keys, aggregates }.into()
        });
        lowered
    }
}
