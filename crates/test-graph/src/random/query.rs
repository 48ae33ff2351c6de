//! Queries of several clauses. Each takes the parameter `two`, which is 2.

use rand::prelude::*;

use super::answer::RandomQuery;
use super::expression::{Generator, Kind};

pub fn random_query(rng: &mut StdRng) -> RandomQuery {
    let budget = rng.random_range(1..8);
    let mut generator = Generator {
        rng,
        scope: Vec::new(),
        names: 0,
        budget,
    };
    let mut clauses = vec![generator.match_clause("")];
    while generator.budget > 0 && generator.chance(70) {
        clauses.push(generator.clause());
    }
    let (projection, is_ordered) = generator.projection();
    let is_limited = !projection.contains(" LIMIT ") && !is_ordered && generator.chance(10);
    RandomQuery {
        unlimited: format!("{} RETURN {projection}", clauses.join(" ")),
        is_ordered,
        limit: is_limited.then(|| generator.rng.random_range(0..40)),
    }
}

impl Generator<'_> {
    fn match_clause(&mut self, prefix: &str) -> String {
        let mut paths = vec![match self.rng.random_range(0..20) {
            0 | 1 => self.measured_path(),
            2 if self.budget > 0 => {
                self.budget -= 1;
                format!(
                    "({}{})",
                    self.declare(Kind::Node),
                    self.one_of(&["", ":A", ":B"])
                )
            }
            _ => self.path(4, true),
        }];
        while self.budget > 0 && self.chance(35) {
            paths.push(self.path(2, true));
        }
        let conditions =
            Vec::from_iter((0..self.rng.random_range(0..5) / 2).map(|_| self.condition(2)));
        let word = if conditions.is_empty() { "" } else { " WHERE " };
        format!(
            "{prefix}MATCH {}{word}{}",
            paths.join(", "),
            conditions.join(" AND ")
        )
    }

    fn clause(&mut self) -> String {
        match self.rng.random_range(0..15) {
            0..4 => self.match_clause(""),
            4..7 => self.match_clause("OPTIONAL "),
            7..11 => {
                let (projection, _) = self.projection();
                let filter = self
                    .chance(25)
                    .then(|| format!(" WHERE {}", self.condition(1)));
                format!("WITH {projection}{}", filter.unwrap_or_default())
            }
            11 => format!("UNWIND {} AS {}", self.nodes(0), self.declare(Kind::Node)),
            12 => format!(
                "UNWIND range(1, {}) AS {}",
                self.one_of(&["0", "3", "$two"]),
                self.declare(Kind::Number)
            ),
            13 => {
                self.budget -= 1;
                let (list, name) = (self.nodes(0), self.declare(Kind::Node));
                format!("MATCH ({name}) WHERE {name} IN {list}")
            }
            _ => {
                let body = self.nested(|inner| {
                    format!(
                        "MATCH {} RETURN max({})",
                        inner.path(1, true),
                        inner.number(0)
                    )
                });
                format!("CALL (*) {{ {body} AS {} }}", self.declare(Kind::Number))
            }
        }
    }

    fn aggregate(&mut self) -> (String, Kind) {
        let element = self.variable(&[Kind::Node, Kind::Edge]);
        let distinct = if self.chance(30) { "DISTINCT " } else { "" };
        match (
            self.rng.random_range(0..12),
            element,
            self.variable(&[Kind::Node]),
        ) {
            (4 | 5, Some(element), _) => (format!("count({distinct}{element})"), Kind::Number),
            (6, ..) => (format!("count({distinct}{})", self.any(1)), Kind::Number),
            (7, ..) => (format!("sum({distinct}{})", self.number(1)), Kind::Number),
            // A mean is inexact, so nothing sums it up again.
            (8, ..) => (
                format!("round(1024 * avg({distinct}{}))", self.number(1)),
                Kind::Number,
            ),
            (9, ..) => (
                format!("{}({})", self.one_of(&["min", "max"]), self.any(1)),
                Kind::Any,
            ),
            (10, ..) => (
                format!(
                    "{}({})",
                    self.one_of(&["min", "min", "max"]),
                    self.number(0)
                ),
                Kind::Number,
            ),
            (11, _, Some(node)) => (format!("collect({distinct}{node})"), Kind::Nodes),
            _ => ("count(*)".to_owned(), Kind::Number),
        }
    }

    /// What follows WITH or RETURN, and whether it fixes the order of the rows.
    fn projection(&mut self) -> (String, bool) {
        let aggregates = if self.chance(55) {
            self.rng.random_range(1..3)
        } else {
            0
        };
        let is_distinct = aggregates == 0 && self.chance(45);
        let mut items = Vec::new();
        for _ in 0..self.rng.random_range(usize::from(aggregates == 0)..3) {
            // Two lists of the same nodes may differ in their order, so none is a key.
            let keeps_lists = aggregates == 0 && !is_distinct;
            let kinds = self
                .scope
                .iter()
                .filter(|(_, kind)| *kind != Kind::Nodes || keeps_lists);
            items.push(match kinds.choose(self.rng).cloned() {
                Some((path, Kind::Path)) => (format!("length({path})"), Kind::Number),
                Some(variable) if self.chance(60) => variable,
                _ if keeps_lists && self.chance(15) => (self.nodes(1), Kind::Nodes),
                _ if self.chance(40) => (self.number(1), Kind::Number),
                _ => (self.any(1), Kind::Any),
            });
        }
        items.extend((0..aggregates).map(|_| self.aggregate()));
        self.scope.clear();
        let named = items
            .iter()
            .map(|(item, kind)| format!("{item} AS {}", self.declare(*kind)));
        let mut text = Vec::from_iter(named).join(", ");
        if is_distinct {
            text.insert_str(0, "DISTINCT ");
        }
        let is_ordered = items.iter().all(|(_, kind)| *kind != Kind::Nodes) && self.chance(35);
        if is_ordered {
            let mut keys = self.scope.clone();
            keys.shuffle(self.rng);
            let keys = keys
                .iter()
                .map(|(name, _)| format!("{name}{}", self.one_of(&["", " DESC", " NULLS FIRST"])));
            text += &format!(" ORDER BY {}", Vec::from_iter(keys).join(", "));
            text += self.one_of(&["", " LIMIT 1", " LIMIT 7", " SKIP $two LIMIT 20", " SKIP 1"]);
        }
        (text, is_ordered)
    }
}
