//! A parsed pattern, with its flags already applied.

use super::assertion::Assertion;
use super::charset::{CaseFolding, CharSet};

pub struct Pattern {
    pub root: Node,
    pub sets: Vec<CharSet>,
    /// How many capturing groups there are, or 0 if no back-reference could read one.
    pub captures: usize,
}

pub struct Node {
    pub kind: Kind,
    /// The fewest and the most characters that it can match. Both saturate.
    pub min_length: usize,
    pub max_length: usize,
}

pub enum Kind {
    Char(char),
    /// A position in [`Pattern::sets`].
    Set(usize),
    Assert(Assertion),
    Sequence(Vec<Node>),
    Alternation(Vec<Node>),
    /// Groups are numbered from 0.
    Capture(usize, Box<Node>),
    BackReference(usize, CaseFolding),
    Repeat(Quantifier, Box<Node>),
    Atomic(Box<Node>),
    LookAround {
        behind: bool,
        negated: bool,
        body: Box<Node>,
    },
}

#[derive(Clone, Copy)]
pub struct Quantifier {
    pub min: usize,
    pub max: Option<usize>,
    pub lazy: bool,
}

impl From<Kind> for Node {
    fn from(kind: Kind) -> Self {
        let lengths = |node: &Self| (node.min_length, node.max_length);
        let (min_length, max_length) = match &kind {
            Kind::Char(_) | Kind::Set(_) => (1, 1),
            Kind::Assert(_) | Kind::LookAround { .. } => (0, 0),
            Kind::BackReference(..) => (0, usize::MAX),
            Kind::Capture(_, body) | Kind::Atomic(body) => lengths(body),
            Kind::Sequence(parts) => (parts.iter().map(lengths))
                .reduce(|a, b| (a.0.saturating_add(b.0), a.1.saturating_add(b.1)))
                .unwrap_or_default(),
            Kind::Alternation(choices) => (choices.iter().map(lengths))
                .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
                .unwrap_or_default(),
            Kind::Repeat(Quantifier { min, max, .. }, body) => (
                body.min_length.saturating_mul(*min),
                body.max_length.saturating_mul(max.unwrap_or(usize::MAX)),
            ),
        };
        Self {
            kind,
            min_length,
            max_length,
        }
    }
}
