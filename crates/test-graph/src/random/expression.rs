//! Patterns and expressions over the variables that a random query has in scope.

use rand::prelude::*;

use super::graph::{TEXTS, TYPES, value};
use super::pick;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Node,
    Edge,
    Path,
    Number,
    /// A list of nodes, in no particular order.
    Nodes,
    Any,
}

pub struct Generator<'r> {
    pub rng: &'r mut StdRng,
    pub scope: Vec<(String, Kind)>,
    pub names: usize,
    /// How many more relationships and unconnected nodes the query may have.
    pub budget: usize,
}

impl Generator<'_> {
    pub fn chance(&mut self, percent: u32) -> bool {
        self.rng.random_ratio(percent, 100)
    }

    pub fn one_of(&mut self, choices: &[&'static str]) -> &'static str {
        pick(self.rng, choices)
    }

    pub fn fresh_name(&mut self) -> String {
        self.names += 1;
        format!("x{}", self.names)
    }

    pub fn declare(&mut self, kind: Kind) -> String {
        let name = self.fresh_name();
        self.scope.push((name.clone(), kind));
        name
    }

    pub fn variable(&mut self, kinds: &[Kind]) -> Option<String> {
        let fitting = self.scope.iter().filter(|(_, kind)| kinds.contains(kind));
        Some(fitting.choose(self.rng)?.0.clone())
    }

    /// Runs `work`, whose variables go out of scope after it.
    pub fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outside = self.scope.clone();
        let result = work(self);
        self.scope = outside;
        result
    }

    fn node(&mut self, reuse_percent: u32, may_declare: bool) -> String {
        let known = self
            .variable(&[Kind::Node])
            .filter(|_| self.chance(reuse_percent));
        let labels = self.one_of(&[
            "", "", "", "", ":A", ":A", ":B", ":C", ":A|B", ":!A", ":A:B",
        ]);
        match known {
            Some(name) if self.chance(85) => format!("({name})"),
            Some(name) => format!("({name}{labels})"),
            None => {
                let is_named = may_declare && self.chance(75);
                let name = if is_named {
                    self.declare(Kind::Node)
                } else {
                    String::new()
                };
                let key = self.one_of(&["i", "n", "s"]);
                let props = self
                    .chance(8)
                    .then(|| format!(" {{{key}: {}}}", value(self.rng, key)));
                format!("({name}{labels}{})", props.unwrap_or_default())
            }
        }
    }

    fn relationship(&mut self, length: &str, may_declare: bool) -> String {
        let types = match self.rng.random_range(0..10) {
            0 | 1 => String::new(),
            2 => ":R|S".to_owned(),
            _ => format!(":{}", pick(self.rng, TYPES)),
        };
        let is_named = may_declare && length.is_empty() && self.chance(20);
        let name = if is_named {
            self.declare(Kind::Edge)
        } else {
            String::new()
        };
        let (left, right) = pick(self.rng, &[("-", "->"), ("<-", "-"), ("-", "-")]);
        format!("{left}[{name}{types}{length}]{right}")
    }

    /// A path of up to `most` relationships, which mostly starts at a node that is in scope.
    pub fn path(&mut self, most: usize, may_declare: bool) -> String {
        let is_first = self.variable(&[Kind::Node]).is_none();
        let mut text = self.node(
            if self.budget > 3 && !is_first {
                90
            } else {
                100
            },
            may_declare,
        );
        let count = self.rng.random_range(1..=most).min(self.budget.max(1));
        self.budget = self.budget.saturating_sub(count);
        for _ in 0..count {
            let lengths = ["*1..2", "*0..2", "*..3", "*2..3", "*0..1", "*2", "*0"];
            let length = if self.chance(12) {
                self.one_of(&lengths)
            } else {
                ""
            };
            text += &self.relationship(length, may_declare);
            text += &self.node(25, may_declare);
        }
        text
    }

    /// One repeated relationship, as a named path.
    pub fn measured_path(&mut self) -> String {
        self.budget = self.budget.saturating_sub(2);
        let (start, length) = (
            self.node(80, true),
            self.one_of(&["*1..3", "*0..2", "*..2"]),
        );
        let (link, end) = (self.relationship(length, false), self.node(20, true));
        let (name, shape) = (self.declare(Kind::Path), format!("{start}{link}{end}"));
        match self.chance(30) {
            true => format!("{name} = ALL SHORTEST {shape}"),
            false => format!("{name} = {shape}"),
        }
    }

    pub fn property(&mut self, key: &str) -> String {
        let owner = self.variable(&[Kind::Node, Kind::Edge]);
        format!("{}.{key}", owner.unwrap_or_else(|| "{n: 1}".to_owned()))
    }

    /// The body of a subquery.
    fn matching(&mut self, depth: usize) -> String {
        let path = self.path(2, true);
        match depth > 0 && self.chance(40) {
            true => format!("{path} WHERE {}", self.condition(depth - 1)),
            false => path,
        }
    }

    pub fn number(&mut self, depth: usize) -> String {
        let below = depth.saturating_sub(1);
        match self.rng.random_range(0..if depth == 0 { 6 } else { 15 }) {
            0..3 => {
                let key = self.one_of(&["n", "n", "i", "f"]);
                self.property(key)
            }
            3 => value(self.rng, "n"),
            4 => self
                .variable(&[Kind::Number])
                .unwrap_or_else(|| "$two".to_owned()),
            5 => (self.variable(&[Kind::Path]))
                .map_or_else(|| self.property("n"), |path| format!("length({path})")),
            6 | 7 => format!(
                "({} {} {})",
                self.number(below),
                self.one_of(&["+", "-", "*"]),
                self.number(below)
            ),
            8 => format!(
                "CASE WHEN {} THEN {} ELSE {} END",
                self.condition(below),
                self.number(below),
                self.number(below)
            ),
            9 => format!("coalesce({}, {})", self.number(below), self.number(below)),
            10 => self.nested(|inner| format!("COUNT {{ MATCH {} }}", inner.matching(below))),
            11 => self.nested(|inner| format!("size([{} | 1])", inner.matching(below))),
            12 => format!("({} % {})", self.property("i"), self.property("n")),
            13 => {
                let (list, total) = (self.nodes(below), self.fresh_name());
                self.nested(|inner| {
                    let item = inner.declare(Kind::Node);
                    format!(
                        "reduce({total} = 0, {item} IN {list} | {total} + {})",
                        inner.number(below)
                    )
                })
            }
            _ => format!("abs({})", self.number(below)),
        }
    }

    pub fn nodes(&mut self, depth: usize) -> String {
        let node = |own: &mut Self| {
            own.variable(&[Kind::Node])
                .unwrap_or_else(|| "null".to_owned())
        };
        match self.variable(&[Kind::Nodes]) {
            Some(list) if self.chance(80) => list,
            _ if self.chance(40) => format!("[{}, {}]", node(self), node(self)),
            _ => self.nested(|inner| format!("[{} | {}]", inner.matching(depth), node(inner))),
        }
    }

    pub fn any(&mut self, depth: usize) -> String {
        let (key, below) = (
            self.one_of(&["m", "m", "s", "s", "d"]),
            depth.saturating_sub(1),
        );
        match self.rng.random_range(0..if depth == 0 { 5 } else { 11 }) {
            0..3 => self.property(key),
            3 => self
                .variable(&[Kind::Any, Kind::Number])
                .unwrap_or_else(|| value(self.rng, key)),
            4 | 5 => self.number(depth),
            6 => format!("toStringOrNull({})", self.property(key)),
            7 => format!("coalesce({}, {})", self.any(below), self.any(below)),
            8 => format!(
                "CASE {} WHEN 1 THEN {} WHEN 2, 3 THEN 'few' END",
                self.property("n"),
                self.any(below)
            ),
            9 => format!("{{a: {}}}", self.any(below)),
            _ => format!("({})", self.condition(below)),
        }
    }

    pub fn condition(&mut self, depth: usize) -> String {
        let key = self.one_of(&["n", "n", "f", "s", "d", "m", "m", "i"]);
        let (op, below) = (
            self.one_of(&["=", "<>", "<", "<=", ">", ">=", "<>"]),
            depth.saturating_sub(1),
        );
        let node = |own: &mut Self| {
            own.variable(&[Kind::Node])
                .unwrap_or_else(|| "null".to_owned())
        };
        match self.rng.random_range(0..if depth == 0 { 13 } else { 22 }) {
            0 | 1 => format!("{} {op} {}", self.property(key), value(self.rng, key)),
            2 => format!("{} {op} {}", value(self.rng, "m"), self.property(key)),
            3 => format!("{} {op} {}", self.property(key), self.property(key)),
            4..7 => format!("{} <> {}", node(self), node(self)),
            7 => {
                let test = self.one_of(&["STARTS WITH", "ENDS WITH", "CONTAINS", "=~"]);
                let key = self.one_of(&["s", "s", "m"]);
                format!("{} {test} {}", self.property(key), pick(self.rng, TEXTS))
            }
            8 => format!(
                "{} IN [{}, {}, {}]",
                self.property(key),
                value(self.rng, key),
                value(self.rng, key),
                self.one_of(&["1", "null", "$two"])
            ),
            9 => format!(
                "{} IS {}NULL",
                self.any(0),
                self.one_of(&["", "NOT ", "NOT "])
            ),
            10 => self
                .variable(&[Kind::Node])
                .map_or("true".to_owned(), |at| {
                    format!("{at}:{}", self.one_of(&["A", "B|C", "!C"]))
                }),
            11 => format!(
                "{} <= {} < {}",
                value(self.rng, key),
                self.property(key),
                self.any(0)
            ),
            12 => format!("{} = {}", node(self), node(self)),
            13 => format!("{} {op} {}", self.number(below), self.number(below)),
            14 | 15 => format!(
                "({} {} {})",
                self.condition(below),
                self.one_of(&["OR", "OR", "AND", "XOR"]),
                self.condition(below)
            ),
            16 => format!("NOT ({})", self.condition(below)),
            17 | 18 => format!(
                "{}EXISTS {{ {} }}",
                self.one_of(&["", "NOT "]),
                self.path(2, false)
            ),
            19 => self.nested(|inner| format!("EXISTS {{ MATCH {} }}", inner.matching(below))),
            20 => format!("{} IN {}", node(self), self.nodes(below)),
            _ => {
                let (list, quantifier) = (
                    self.nodes(below),
                    self.one_of(&["all", "any", "none", "single"]),
                );
                self.nested(|inner| {
                    let item = inner.declare(Kind::Node);
                    format!(
                        "{quantifier}({item} IN {list} WHERE {})",
                        inner.condition(below)
                    )
                })
            }
        }
    }
}
