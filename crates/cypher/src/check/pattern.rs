//! MATCH: from paths as they are written to a graph of nodes, links and conditions.
//!
//! All variables are declared before any condition is checked, so that one may name a variable
//! to its right.

use graph_query::error::Span;
use graph_query::logical::{ClauseKind, Expr, ExprKind, Hop, Link, Pattern, Route, Slot};
use graph_value::{Kinds, Meter};

use super::Checker;
use super::pattern_builder::{FlatPath, PatternBuilder, Segment, hop};
use super::scope::{Type, Typed};
use crate::Result;
use crate::parse::ast::{self, ElementPattern, Mode, Name};

impl<'a> Checker<'a> {
    pub(super) fn match_clause(&mut self, source: &'a ast::Match) -> Result<ClauseKind> {
        Ok(self.match_with_path(source)?.0)
    }

    /// Checks a MATCH, and also returns the value of its last path.
    pub(super) fn match_with_path(
        &mut self,
        source: &'a ast::Match,
    ) -> Result<(ClauseKind, Typed)> {
        let (first, mut patterns, mut others) = (self.next_slot(), Vec::new(), Vec::new());
        let mut last = Expr::new(ExprKind::Constant(Default::default()), Span::default());
        for path in &source.paths {
            let flat = FlatPath::of(&path.parts);
            let Some(selector) = path.selector.filter(|_| !flat.is_searchable()) else {
                others.push((path, flat));
                continue;
            };
            if selector.function && flat.segments.len() != 1 {
                return Err(path
                    .span
                    .syntax("shortestPath() takes a pattern with one relationship"));
            }
            let mut builder = self.pattern_builder(path.span);
            last = self.path(path, flat, None, &mut builder)?;
            self.record_reads(&last);
            builder.pattern.selection = Some((selector, last.clone()));
            patterns.push(self.conditions(builder)?);
        }
        let mut builder = self.pattern_builder(
            source
                .paths
                .first()
                .map(|path| path.span)
                .unwrap_or_default(),
        );
        for (path, flat) in others {
            last = self.path(path, flat, path.selector, &mut builder)?;
        }
        builder.filters.extend(&source.filter);
        patterns.push(self.conditions(builder)?);
        let (optional, ty) = (source.optional, Type::of(Kinds::PATH));
        let mut paths = Vec::new();
        let names = source.paths.iter().flat_map(|path| &path.variable);
        for name in names.filter(|_| optional) {
            let path = self
                .scopes
                .last()
                .and_then(|at| at.variables.get(&name.text));
            let is_bound = |path: &Expr| path.reads().iter().all(|slot| *slot < first);
            if let Some(path) = path.map(|path| path.expr.clone()).filter(is_bound) {
                self.record_reads(&path);
                paths.push((self.shadow(name, ty), path));
            }
        }
        let kind = ClauseKind::Match {
            patterns,
            optional,
            paths,
        };
        Ok((kind, Typed { expr: last, ty }))
    }

    pub(super) fn pattern_builder(&self, span: Span) -> PatternBuilder<'a> {
        let mut builder = PatternBuilder::default();
        builder.pattern.slots.start = self.next_slot();
        builder.pattern.span = span;
        builder
    }

    /// Declares a path's variables, and returns its value.
    fn path(
        &mut self,
        path: &'a ast::Path,
        flat: FlatPath<'a>,
        search: Option<ast::Selector>,
        builder: &mut PatternBuilder<'a>,
    ) -> Result<Expr> {
        let mut node_patterns = flat.node_patterns.iter();
        let start = self.node(node_patterns.next().map_or(&[], Vec::as_slice), builder)?;
        let (mut left, mut links) = (start, Vec::new());
        for (segment, patterns) in flat.segments.iter().zip(node_patterns) {
            let right = self.node(patterns, builder)?;
            let exclusive = path.mode != Mode::Walk && search.is_none();
            links.push(match segment {
                Segment::Relationship(source) if source.repeat.is_none() => {
                    let (slot, hop) = self.relationship(source, builder)?;
                    let (route, span) = (Route::Single(hop), source.element.span);
                    builder.pattern.links.push(Link {
                        left,
                        right,
                        slot,
                        route,
                        exclusive,
                        span,
                    });
                    slot
                }
                _ => self.repetition(*segment, (left, right), path.mode, search, builder)?,
            });
            left = right;
        }
        builder.filters.extend(flat.filters);
        let value = Expr::new(ExprKind::Path(start, links), path.span);
        if matches!(path.mode, Mode::Simple | Mode::Acyclic) && search.is_none() {
            self.record_reads(&value);
            let obeys = ExprKind::SatisfiesMode(value.clone(), path.mode);
            builder.pattern.predicates.push(Expr::new(obeys, path.span));
        }
        self.name_path(path, &value)?;
        Ok(value)
    }

    pub(super) fn name_path(&mut self, path: &ast::Path, value: &Expr) -> Result<()> {
        if let Some(name) = &path.variable {
            self.require_new(name)?;
            let (expr, ty) = (value.clone(), Type::of(Kinds::PATH));
            self.bind(&name.text, Typed { expr, ty });
        }
        Ok(())
    }

    /// The slot of an existing variable that a pattern names. `None` if the name is new.
    pub(super) fn existing_slot(&mut self, name: &Name, wanted: Kinds) -> Result<Option<Slot>> {
        let Some(variable) = self.find(&name.text, name.span)? else {
            return Ok(None);
        };
        let (text, found) = (&name.text, variable.ty.kinds);
        match variable.expr.as_slot().filter(|_| found.intersects(wanted)) {
            None => Err(name
                .span
                .syntax(format!("variable `{text}` is {found}, not {wanted}"))),
            slot => Ok(slot),
        }
    }

    /// Declares the variables of one node, and returns its slot.
    pub(super) fn node(
        &mut self,
        elements: &[&'a ElementPattern],
        builder: &mut PatternBuilder<'a>,
    ) -> Result<Slot> {
        self.interrupts.tick()?;
        let (mut slot, mut new) = (None, Vec::new());
        for name in elements.iter().flat_map(|element| &element.variable) {
            match (self.existing_slot(name, Kinds::NODE)?, slot) {
                (None, _) => new.push(name),
                (Some(other), Some(slot)) => {
                    let (a, b) = (Expr::slot(slot, name.span), Expr::slot(other, name.span));
                    builder
                        .pattern
                        .predicates
                        .push(Expr::equality(a, b, name.span));
                }
                (found, None) => slot = found,
            }
        }
        let slot = slot.unwrap_or_else(|| self.new_slot(new.first().map(|name| &name.text)));
        for name in new {
            let (expr, ty) = (Expr::slot(slot, name.span), Type::of(Kinds::NODE));
            self.bind(&name.text, Typed { expr, ty });
        }
        builder.pattern.nodes.push(slot);
        builder
            .elements
            .extend(elements.iter().map(|element| (*element, slot, true)));
        Ok(slot)
    }

    pub(super) fn relationship(
        &mut self,
        source: &'a ast::Relationship,
        builder: &mut PatternBuilder<'a>,
    ) -> Result<(Slot, Hop)> {
        let slot = match &source.element.variable {
            None => self.new_slot(None),
            Some(name) => match self.existing_slot(name, Kinds::RELATIONSHIP)? {
                None => self.shadow(name, Type::of(Kinds::RELATIONSHIP)),
                Some(slot) if slot < builder.pattern.slots.start => slot,
                Some(_) => {
                    let message = format!(
                        "relationship `{}` cannot stand twice in one pattern",
                        name.text
                    );
                    return Err(name.span.syntax(message));
                }
            },
        };
        Ok((slot, hop(source, slot, builder)))
    }

    /// Checks the labels, properties and WHERE of a pattern whose variables are all declared.
    pub(super) fn conditions(&mut self, mut builder: PatternBuilder<'a>) -> Result<Pattern> {
        let predicates = &mut builder.pattern.predicates;
        for (element, slot, with_labels) in builder.elements {
            let subject = Expr::slot(slot, element.span);
            self.record_labels_and_keys(element);
            if let Some(labels) = element.labels.as_ref().filter(|_| with_labels) {
                Expr::new(self.label_test(&subject, labels)?, element.span).split_into(predicates);
            }
            if let Some(properties) = &element.properties {
                require_properties(&subject, &self.value(properties)?, predicates)?;
            }
            builder.filters.extend(&element.filter);
        }
        for filter in builder.filters {
            self.predicate(filter)?.split_into(predicates);
        }
        for repetition in builder.repetitions {
            self.finish_repetition(repetition, &mut builder.pattern)?;
        }
        builder.pattern.slots.end = self.next_slot();
        Ok(builder.pattern)
    }
}

/// Adds a condition for each entry of a pattern's map.
pub fn require_properties(subject: &Expr, map: &Expr, predicates: &mut Vec<Expr>) -> Result<()> {
    let ExprKind::Map(entries) = &*map.kind else {
        let error = map
            .span
            .syntax("a parameter cannot stand for the properties of a pattern to match");
        return Err(error.with_hint("Write the keys out, as in {name: $map.name}."));
    };
    for (key, value) in entries {
        let property = Expr::new(ExprKind::Property(subject.clone(), key.clone()), value.span);
        predicates.push(Expr::equality(property, value.clone(), value.span));
    }
    Ok(())
}
