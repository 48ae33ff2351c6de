//! The state of a pattern between the declaring of its variables and the checking of its conditions.

use graph_model::LabelFilter;
use graph_query::logical::{Hop, Pattern, Repeat, Slot};
use graph_value::Text;
use rustc_hash::FxHashMap;

use super::scope::Typed;
use crate::parse::ast::{self, ElementPattern, LabelExpr, Part};

/// A path without its unquantified parentheses. It has one more node than it has segments.
#[derive(Default)]
pub struct FlatPath<'a> {
    /// For each node, the patterns that describe it. `(a)(b)` is one node with two.
    pub node_patterns: Vec<Vec<&'a ElementPattern>>,
    pub segments: Vec<Segment<'a>>,
    pub filters: Vec<&'a ast::Expr>,
}

#[derive(Clone, Copy)]
pub enum Segment<'a> {
    Relationship(&'a ast::Relationship),
    Group(&'a ast::Group),
}

impl<'a> FlatPath<'a> {
    pub fn of(parts: &'a [Part]) -> Self {
        let mut flat = Self::default();
        flat.extend(parts);
        flat
    }

    fn extend(&mut self, parts: &'a [Part]) {
        for part in parts {
            match part {
                Part::Node(element) => match self.node_patterns.get_mut(self.segments.len()) {
                    Some(patterns) => patterns.push(element),
                    None => self.node_patterns.push(vec![element]),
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

    /// Whether the path is one repeated relationship, so that a breadth-first search can find its
    /// shortest matches.
    pub fn is_searchable(&self) -> bool {
        self.filters.is_empty()
            && match self.segments[..] {
                [Segment::Relationship(relationship)] => relationship.repeat.is_some(),
                [Segment::Group(group)] => FlatPath::of(&group.parts).segments.len() == 1,
                _ => false,
            }
    }
}

/// A pattern whose variables are being declared.
#[derive(Default)]
pub struct PatternBuilder<'a> {
    pub pattern: Pattern,
    /// The node and relationship patterns, each with its slot and whether its labels still need a
    /// condition.
    pub elements: Vec<(&'a ElementPattern, Slot, bool)>,
    pub filters: Vec<&'a ast::Expr>,
    pub repetitions: Vec<Repetition<'a>>,
}

/// A repeated part whose conditions are not checked yet.
pub struct Repetition<'a> {
    pub ends: (Slot, Slot),
    pub slot: Slot,
    pub repeat: Repeat,
    pub inside: PatternBuilder<'a>,
    pub variables: FxHashMap<Text, Typed>,
}

/// The hop of a relationship pattern. Types of the form `A|B` go to the adjacency scan, and any
/// other label expression becomes a condition on `slot`.
pub fn hop<'a>(source: &'a ast::Relationship, slot: Slot, builder: &mut PatternBuilder<'a>) -> Hop {
    let name = |labels: &LabelExpr| match labels {
        LabelExpr::Label(name) => Some(name.clone()),
        _ => None,
    };
    let names: Option<Vec<Text>> = match &source.element.labels {
        Some(LabelExpr::Or(choices)) => choices.iter().map(name).collect(),
        labels => labels.as_ref().and_then(name).map(|name| vec![name]),
    };
    builder
        .elements
        .push((&source.element, slot, names.is_none()));
    let listed = |names: &Vec<Text>| LabelFilter::one_of(names.iter().map(|name| &**name));
    Hop {
        types: names.as_ref().map_or(LabelFilter::ANY, listed),
        names: names.unwrap_or_default(),
        direction: source.direction.into(),
    }
}
