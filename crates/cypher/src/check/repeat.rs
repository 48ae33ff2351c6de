//! Variable-length relationships and quantified paths.
//!
//! Inside a repeated part a variable is one element. Outside it is a list, which is cut out of
//! the link's relationships when it is used.

use std::rc::Rc;

use graph_query::error::Span;
use graph_query::logical::{Expr, ExprKind, Link, Pattern, Repeat, Route, Slot};
use graph_value::Kinds;
use rustc_hash::FxHashMap;

use super::Checker;
use super::pattern_builder::{FlatPath, PatternBuilder, Repetition, Segment, hop};
use super::scope::{Type, Typed, Visibility};
use crate::parse::ast::{self, Bounds, Mode, Name, Selector};
use crate::{Result, functions};

impl<'a> Checker<'a> {
    /// Declares a repeated part's variables, and returns the slot of its relationships.
    pub(super) fn repetition(
        &mut self,
        segment: Segment<'a>,
        ends: (Slot, Slot),
        mode: Mode,
        selector: Option<Selector>,
        builder: &mut PatternBuilder<'a>,
    ) -> Result<Slot> {
        let (flat, bounds, span) = match segment {
            Segment::Group(group) => {
                let mut flat = FlatPath::of(&group.parts);
                flat.filters.extend(&group.filter);
                (flat, group.repeat, group.span)
            }
            Segment::Relationship(source) => {
                let (node_patterns, segments) = (vec![Vec::new(); 2], vec![segment]);
                (
                    FlatPath {
                        node_patterns,
                        segments,
                        filters: Vec::new(),
                    },
                    source.repeat,
                    source.element.span,
                )
            }
        };
        let bounds = bounds.unwrap_or(Bounds {
            min: 1,
            max: Some(1),
        });
        if flat.segments.is_empty() {
            return Err(span.syntax("a quantified path needs a relationship"));
        }
        if mode == Mode::Walk && bounds.max.is_none() && selector.is_none() {
            let error = span.syntax("a WALK without an upper bound may never end");
            return Err(error.with_hint("Give the quantifier an upper bound, or use TRAIL."));
        }
        let slot = self.new_slot(None);
        let mut inside = self.pattern_builder(span);
        let (mut hops, mut edges) = (Vec::new(), Vec::new());
        self.push_scope(Visibility::Isolated);
        for patterns in &flat.node_patterns {
            self.node(patterns, &mut inside)?;
        }
        for inner in &flat.segments {
            let source = match (segment, inner) {
                (Segment::Relationship(source), _) => source,
                (_, Segment::Relationship(source)) if source.repeat.is_none() => source,
                _ => return Err(span.unsupported("a quantifier inside a quantified path")),
            };
            let edge = match &source.element.variable {
                Some(name) => self.declare(name, Type::of(Kinds::RELATIONSHIP))?,
                None => self.new_slot(None),
            };
            hops.push(hop(source, edge, &mut inside));
            edges.push(edge);
        }
        let variables = self.pop_scope();
        inside.filters.extend(flat.filters);
        let nodes = inside.pattern.nodes.clone();
        let repeat = Repeat {
            hops,
            nodes,
            edges,
            filters: Vec::new(),
            bounds,
            mode,
            selector,
        };
        let repetition = Repetition {
            ends,
            slot,
            repeat,
            inside,
            variables,
        };
        self.group_variables(&repetition, segment, &mut builder.pattern)?;
        builder.repetitions.push(repetition);
        Ok(slot)
    }

    /// Declares each variable of a repeated part outside it, as the list of its values.
    fn group_variables(
        &mut self,
        repetition: &Repetition<'a>,
        segment: Segment<'a>,
        pattern: &mut Pattern,
    ) -> Result<()> {
        let Repetition {
            ends,
            slot,
            repeat,
            variables,
            ..
        } = repetition;
        let stride = repeat.hops.len();
        let positions =
            |slots: &[Slot]| -> FxHashMap<Slot, usize> { slots.iter().copied().zip(0..).collect() };
        let (nodes, edges) = (positions(&repeat.nodes), positions(&repeat.edges));
        for (text, variable) in variables {
            let (span, inner) = (
                variable.expr.span,
                variable.expr.as_slot().unwrap_or_default(),
            );
            let list = Expr::slot(*slot, span);
            let expr = match (edges.get(&inner), nodes.get(&inner)) {
                (Some(&offset), _) if stride > 1 => Expr::new(
                    ExprKind::Stride {
                        list,
                        offset,
                        stride,
                        trim: 0,
                    },
                    span,
                ),
                (None, Some(&offset)) => {
                    let list =
                        nodes_of(Expr::new(ExprKind::Path(ends.0, vec![*slot]), span), span)?;
                    Expr::new(
                        ExprKind::Stride {
                            list,
                            offset,
                            stride,
                            trim: stride - offset,
                        },
                        span,
                    )
                }
                _ => list,
            };
            let name = Name {
                text: text.clone(),
                span,
            };
            // If `rs` is bound already, `-[rs*]->` matches only the relationships of that list.
            if let (Segment::Relationship(ast::Relationship { .. }), Some(given)) =
                (segment, self.find(text, span)?)
            {
                self.record_reads(&expr);
                pattern
                    .predicates
                    .push(Expr::equality(expr, given.expect(Kinds::LIST)?, span));
                continue;
            }
            self.require_new(&name)?;
            self.bind(
                text,
                Typed {
                    expr,
                    ty: Type::list_of(variable.ty.kinds),
                },
            );
        }
        Ok(())
    }

    /// Checks the conditions inside a repeated part, and adds its link to the pattern.
    pub(super) fn finish_repetition(
        &mut self,
        repetition: Repetition<'a>,
        pattern: &mut Pattern,
    ) -> Result<()> {
        let Repetition {
            ends: (left, right),
            slot,
            mut repeat,
            inside,
            variables,
        } = repetition;
        let span = inside.pattern.span;
        let own = inside.pattern.slots.start..=repeat.edges.last().copied().unwrap_or_default();
        let declared = pattern.slots.start..self.next_slot();
        self.push_scope(Visibility::Inherited);
        variables
            .into_iter()
            .for_each(|(name, variable)| self.bind(&name, variable));
        repeat.filters = self.conditions(inside)?.predicates;
        self.pop_scope();
        // A filter that names another part of the pattern has to wait until all of it is matched.
        let waits = |filter: &Expr| {
            filter
                .reads()
                .iter()
                .any(|slot| declared.contains(slot) && !own.contains(slot))
        };
        let (late, early): (Vec<_>, Vec<_>) = std::mem::take(&mut repeat.filters)
            .into_iter()
            .partition(waits);
        let mut distinct_nodes = repeat.nodes.clone();
        distinct_nodes.sort_unstable();
        if distinct_nodes
            .windows(2)
            .any(|pair| pair.first() == pair.last())
        {
            return Err(span.unsupported("a node variable that stands twice in a quantified path"));
        }
        if !late.is_empty() {
            if repeat.selector.is_some_and(|selector| !selector.function) {
                return Err(span.unsupported(
                    "a condition in a shortest path that names another part of the pattern",
                ));
            }
            let path = Expr::new(ExprKind::Path(left, vec![slot]), span);
            self.record_reads(&path);
            let (hops, nodes, edges) = (
                repeat.hops.clone(),
                repeat.nodes.clone(),
                repeat.edges.clone(),
            );
            let check = Repeat {
                hops,
                nodes,
                edges,
                filters: late,
                ..repeat
            };
            pattern.predicates.push(Expr::new(
                ExprKind::RepetitionsHold(path, Rc::new(check)),
                span,
            ));
        }
        repeat.filters = early;
        let exclusive = repeat.mode != Mode::Walk && repeat.selector.is_none();
        let route = Route::Repeat(Rc::new(repeat));
        pattern.links.push(Link {
            left,
            right,
            slot,
            route,
            exclusive,
            span,
        });
        Ok(())
    }
}

fn nodes_of(path: Expr, span: Span) -> Result<Expr> {
    let function = functions::named("nodes").ok_or_else(|| span.unsupported("nodes()"))?;
    Ok(Expr::new(ExprKind::Call(function, vec![path]), span))
}
