//! MATCH: from paths as they are written to a graph of nodes, links and conditions.
//!
//! All variables are declared before any condition is checked, so that one may name a variable
//! to its right.

use graph_model::LabelFilter;
use graph_query::error::Span;
use graph_query::logical::{ClauseKind, Expr, ExprKind, Hop, Link, Pattern, Route, Slot};
use graph_value::{Kinds, Meter, Text};

use super::Checker;
use super::repeat::Repetition;
use super::scope::{Type, Typed};
use crate::Result;
use crate::parse::ast::{self, Filler, LabelExpr, Mode, Name, Part};

/// A path with its plain parentheses removed. There is one more station than there are legs.
#[derive(Default)]
pub struct Chain<'a> {
    /// The node patterns that describe each node.
    pub stations: Vec<Vec<&'a Filler>>,
    pub segments: Vec<Segment<'a>>,
    pub filters: Vec<&'a ast::Expr>,
}

#[derive(Clone, Copy)]
pub enum Segment<'a> {
    Relationship(&'a ast::Relationship),
    Group(&'a ast::Group),
}

impl<'a> Chain<'a> {
    pub fn of(parts: &'a [Part]) -> Self {
        let mut chain = Self::default();
        chain.extend(parts);
        chain
    }

    fn extend(&mut self, parts: &'a [Part]) {
        for part in parts {
            match part {
                Part::Node(filler) => match self.stations.get_mut(self.segments.len()) {
                    Some(station) => station.push(filler),
                    None => self.stations.push(vec![filler]),
                },
                Part::Relationship(relationship) => {
                    self.segments.push(Segment::Relationship(relationship))
                }
                Part::Group(group) if group.repeat.is_some() => {
                    self.segments.push(Segment::Group(group))
                }
                Part::Group(group) => {
                    self.extend(&group.parts);
                    self.filters.extend(&group.filter);
                }
            }
        }
    }

    /// Whether the path is one repeated relationship, which a breadth-first search can follow.
    fn is_searchable(&self) -> bool {
        self.filters.is_empty()
            && match self.segments[..] {
                [Segment::Relationship(relationship)] => relationship.repeat.is_some(),
                [Segment::Group(group)] => Chain::of(&group.parts).segments.len() == 1,
                _ => false,
            }
    }
}

/// A pattern whose variables are being declared.
#[derive(Default)]
pub struct PatternBuilder<'a> {
    pub pattern: Pattern,
    /// Each with the slot that it describes, and whether its labels remain to be checked.
    pub fillers: Vec<(&'a Filler, Slot, bool)>,
    pub filters: Vec<&'a ast::Expr>,
    pub repetitions: Vec<Repetition<'a>>,
}

impl<'a> Checker<'a> {
    pub(super) fn match_clause(&mut self, source: &'a ast::Match) -> Result<ClauseKind> {
        Ok(self.match_with_path(source)?.0)
    }

    /// Also returns the last of the paths.
    pub(super) fn match_with_path(
        &mut self,
        source: &'a ast::Match,
    ) -> Result<(ClauseKind, Typed)> {
        let (first, mut patterns, mut others) = (self.next_slot(), Vec::new(), Vec::new());
        let mut last = Expr::new(ExprKind::Constant(Default::default()), Span::default());
        for path in &source.paths {
            let chain = Chain::of(&path.parts);
            let Some(selector) = path.selector.filter(|_| !chain.is_searchable()) else {
                others.push((path, chain));
                continue;
            };
            if selector.function && chain.segments.len() != 1 {
                return Err(path
                    .span
                    .syntax("shortestPath() takes a pattern with one relationship"));
            }
            let mut builder = self.builder(path.span);
            last = self.path(path, chain, None, &mut builder)?;
            self.note_reads(&last);
            builder.pattern.selection = Some((selector, last.clone()));
            patterns.push(self.conditions(builder)?);
        }
        let mut builder = self.builder(
            source
                .paths
                .first()
                .map(|path| path.span)
                .unwrap_or_default(),
        );
        for (path, chain) in others {
            last = self.path(path, chain, path.selector, &mut builder)?;
        }
        builder.filters.extend(&source.filter);
        patterns.push(self.conditions(builder)?);
        let (optional, of) = (source.optional, Type::of(Kinds::PATH));
        let mut paths = Vec::new();
        let names = source.paths.iter().flat_map(|path| &path.variable);
        for name in names.filter(|_| optional) {
            let path = self
                .layers
                .last()
                .and_then(|at| at.variables.get(&name.text));
            let is_bound = |path: &Expr| path.reads().iter().all(|slot| *slot < first);
            if let Some(path) = path.map(|path| path.expr.clone()).filter(is_bound) {
                self.note_reads(&path);
                paths.push((self.shadow(name, of), path));
            }
        }
        let kind = ClauseKind::Match {
            patterns,
            optional,
            paths,
        };
        Ok((kind, Typed { expr: last, of }))
    }

    pub(super) fn builder(&self, span: Span) -> PatternBuilder<'a> {
        let mut builder = PatternBuilder::default();
        builder.pattern.slots.start = self.next_slot();
        builder.pattern.span = span;
        builder
    }

    /// Declares a path's variables, and returns its value.
    fn path(
        &mut self,
        path: &'a ast::Path,
        chain: Chain<'a>,
        search: Option<ast::Selector>,
        builder: &mut PatternBuilder<'a>,
    ) -> Result<Expr> {
        let mut stations = chain.stations.iter();
        let start = self.station(stations.next().map_or(&[], Vec::as_slice), builder)?;
        let (mut left, mut links) = (start, Vec::new());
        for (segment, station) in chain.segments.iter().zip(stations) {
            let right = self.station(station, builder)?;
            let exclusive = path.mode != Mode::Walk && search.is_none();
            links.push(match segment {
                Segment::Relationship(source) if source.repeat.is_none() => {
                    let (slot, hop) = self.relationship(source, builder)?;
                    let (route, span) = (Route::Single(hop), source.filler.span);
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
        builder.filters.extend(chain.filters);
        let value = Expr::new(ExprKind::Path(start, links), path.span);
        if matches!(path.mode, Mode::Simple | Mode::Acyclic) && search.is_none() {
            self.note_reads(&value);
            let obeys = ExprKind::SatisfiesMode(value.clone(), path.mode);
            builder.pattern.predicates.push(Expr::new(obeys, path.span));
        }
        self.name_path(path, &value)?;
        Ok(value)
    }

    pub(super) fn name_path(&mut self, path: &ast::Path, value: &Expr) -> Result<()> {
        if let Some(name) = &path.variable {
            self.require_new(name)?;
            let (expr, of) = (value.clone(), Type::of(Kinds::PATH));
            self.bind(&name.text, Typed { expr, of });
        }
        Ok(())
    }

    /// The slot of a variable that a pattern names again, if there is one of that name.
    pub(super) fn bound(&mut self, name: &Name, wanted: Kinds) -> Result<Option<Slot>> {
        let Some(variable) = self.find(&name.text, name.span)? else {
            return Ok(None);
        };
        let (text, found) = (&name.text, variable.of.kinds);
        match variable.expr.as_slot().filter(|_| found.meets(wanted)) {
            None => Err(name
                .span
                .syntax(format!("variable `{text}` is {found}, not {wanted}"))),
            slot => Ok(slot),
        }
    }

    pub(super) fn station(
        &mut self,
        fillers: &[&'a Filler],
        builder: &mut PatternBuilder<'a>,
    ) -> Result<Slot> {
        self.interrupts.tick()?;
        let (mut slot, mut new) = (None, Vec::new());
        for name in fillers.iter().flat_map(|filler| &filler.variable) {
            match (self.bound(name, Kinds::NODE)?, slot) {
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
            let (expr, of) = (Expr::slot(slot, name.span), Type::of(Kinds::NODE));
            self.bind(&name.text, Typed { expr, of });
        }
        builder.pattern.nodes.push(slot);
        builder
            .fillers
            .extend(fillers.iter().map(|filler| (*filler, slot, true)));
        Ok(slot)
    }

    pub(super) fn relationship(
        &mut self,
        source: &'a ast::Relationship,
        builder: &mut PatternBuilder<'a>,
    ) -> Result<(Slot, Hop)> {
        let slot = match &source.filler.variable {
            None => self.new_slot(None),
            Some(name) => match self.bound(name, Kinds::RELATIONSHIP)? {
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

    pub(super) fn conditions(&mut self, mut builder: PatternBuilder<'a>) -> Result<Pattern> {
        let predicates = &mut builder.pattern.predicates;
        for (filler, slot, with_labels) in builder.fillers {
            let subject = Expr::slot(slot, filler.span);
            self.note_filler(filler);
            if let Some(labels) = filler.labels.as_ref().filter(|_| with_labels) {
                Expr::new(self.label_test(&subject, labels)?, filler.span).split_into(predicates);
            }
            if let Some(properties) = &filler.properties {
                require_properties(&subject, &self.value(properties)?, predicates)?;
            }
            builder.filters.extend(&filler.filter);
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

/// A plain choice of types goes to the adjacency scan; any other becomes a condition on `slot`.
pub fn hop<'a>(source: &'a ast::Relationship, slot: Slot, builder: &mut PatternBuilder<'a>) -> Hop {
    let name = |labels: &LabelExpr| match labels {
        LabelExpr::Label(name) => Some(name.clone()),
        _ => None,
    };
    let names: Option<Vec<Text>> = match &source.filler.labels {
        Some(LabelExpr::Or(choices)) => choices.iter().map(name).collect(),
        labels => labels.as_ref().and_then(name).map(|name| vec![name]),
    };
    builder
        .fillers
        .push((&source.filler, slot, names.is_none()));
    let listed = |names: &Vec<Text>| LabelFilter::one_of(names.iter().map(|name| &**name));
    Hop {
        types: names.as_ref().map_or(LabelFilter::ANY, listed),
        names: names.unwrap_or_default(),
        direction: source.direction.into(),
    }
}
