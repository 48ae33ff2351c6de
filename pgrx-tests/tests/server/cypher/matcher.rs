//! A brute-force pattern matcher over a graph in memory, and the Cypher text of its patterns.
//!
//! It tries every vertex and every edge in the order written, and shares nothing with the engine.

use std::cmp::Ordering;
use std::fmt;

use graph_tests::Value;

pub const VARIABLES: [char; 4] = ['a', 'b', 'c', 'd'];

pub struct Vertex {
    pub labels: Vec<&'static str>,
    /// A number, a string, or null for none.
    pub k: Value,
}

pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub label: &'static str,
    pub w: i64,
}

pub struct Graph {
    pub vertices: Vec<Vertex>,
    pub edges: Vec<Edge>,
}

#[derive(Default)]
pub struct Node {
    pub variable: Option<usize>,
    pub label: Option<&'static str>,
    pub k: Option<Value>,
}

pub struct Hop {
    pub types: &'static [&'static str],
    pub w: Option<i64>,
    pub forward: bool,
    pub backward: bool,
    pub repeat: Option<(usize, usize)>,
    pub end: Node,
}

pub struct Path {
    pub start: Node,
    pub hops: Vec<Hop>,
}

pub enum Condition {
    Constant(usize, &'static str, Value),
    Join(usize, &'static str, usize),
    In(usize, Vec<Value>),
    Same(usize, usize),
    Missing(usize),
    Labelled(usize, &'static str),
    Exists(Path),
    Not(Box<Condition>),
    And(Box<[Condition; 2]>),
    Or(Box<[Condition; 2]>),
}

pub struct Clause {
    pub optional: bool,
    pub paths: Vec<Path>,
    pub condition: Option<Condition>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Binding {
    #[default]
    Unbound,
    Null,
    Vertex(usize),
}

impl Binding {
    pub fn vertex(self) -> Option<usize> {
        match self {
            Self::Vertex(vertex) => Some(vertex),
            _ => None,
        }
    }
}

pub type Row = [Binding; VARIABLES.len()];

/// The vertices and the edges passed, in order.
#[derive(Clone)]
pub struct Walk {
    pub vertices: Vec<usize>,
    pub edges: Vec<usize>,
}

impl Walk {
    pub fn end(&self) -> usize {
        self.vertices[self.edges.len()]
    }
}

pub fn all_differ(items: &[usize]) -> bool {
    (1..items.len()).all(|i| !items[..i].contains(&items[i]))
}

/// `None` is null.
fn compare(left: &Value, operator: &str, right: &Value) -> Option<bool> {
    let order = match (left, right) {
        (Value::Null, _) | (_, Value::Null) => return None,
        (Value::String(left), Value::String(right)) => Some(left.cmp(right)),
        _ => left
            .as_f64()
            .zip(right.as_f64())
            .map(|(left, right)| left.total_cmp(&right)),
    };
    Some(match operator {
        "=" => order == Some(Ordering::Equal),
        "<>" => order != Some(Ordering::Equal),
        "<" => order?.is_lt(),
        ">=" => order?.is_ge(),
        _ => panic!("unknown operator {operator}"),
    })
}

fn any(truths: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let truths: Vec<_> = truths.collect();
    let is_true = truths.contains(&Some(true));
    (is_true || !truths.contains(&None)).then_some(is_true)
}

impl Graph {
    pub fn k(&self, binding: Binding) -> &Value {
        binding
            .vertex()
            .map_or(&Value::Null, |vertex| &self.vertices[vertex].k)
    }

    pub fn run(&self, clauses: &[Clause]) -> Vec<Row> {
        let apply = |rows: Vec<Row>, clause| {
            rows.into_iter()
                .flat_map(|row| self.clause(clause, row))
                .collect()
        };
        clauses.iter().fold(vec![Row::default()], apply)
    }

    fn clause(&self, clause: &Clause, mut row: Row) -> Vec<Row> {
        let mut rows = self.paths(&clause.paths, row);
        if let Some(condition) = &clause.condition {
            rows.retain(|row| self.truth(condition, *row) == Some(true));
        }
        if rows.is_empty() && clause.optional {
            for variable in clause.paths.iter().flat_map(Path::variables) {
                row[variable] = row[variable]
                    .vertex()
                    .map_or(Binding::Null, Binding::Vertex);
            }
            rows.push(row);
        }
        rows
    }

    /// One row for each way to match all the paths without using an edge twice.
    fn paths(&self, paths: &[Path], row: Row) -> Vec<Row> {
        let mut partial = vec![(row, Vec::new(), 0)];
        for path in paths {
            let mut started = Vec::new();
            for (row, used, _) in &partial {
                let start =
                    |vertex| Some((self.bind(&path.start, vertex, *row)?, used.clone(), vertex));
                started.extend((0..self.vertices.len()).filter_map(start));
            }
            partial = started;
            for hop in &path.hops {
                let mut longer = Vec::new();
                for (row, used, at) in &partial {
                    for walk in self.walks(*at, hop) {
                        let used = [&used[..], &walk.edges].concat();
                        let row = self
                            .bind(&hop.end, walk.end(), *row)
                            .filter(|_| all_differ(&used));
                        longer.extend(row.map(|row| (row, used, walk.end())));
                    }
                }
                partial = longer;
            }
        }
        partial.into_iter().map(|(row, ..)| row).collect()
    }

    pub fn bind(&self, node: &Node, vertex: usize, mut row: Row) -> Option<Row> {
        let Vertex { labels, k } = &self.vertices[vertex];
        let mut fits = node.label.is_none_or(|label| labels.contains(&label))
            && node
                .k
                .as_ref()
                .is_none_or(|wanted| compare(k, "=", wanted) == Some(true));
        if let Some(variable) = node.variable {
            fits &= [Binding::Unbound, Binding::Vertex(vertex)].contains(&row[variable]);
            row[variable] = Binding::Vertex(vertex);
        }
        fits.then_some(row)
    }

    /// Every walk from `start` along the hop's relationship, which may repeat edges.
    pub fn walks(&self, start: usize, hop: &Hop) -> Vec<Walk> {
        let (min, max) = hop.repeat.unwrap_or((1, 1));
        let mut walks = vec![Walk {
            vertices: vec![start],
            edges: Vec::new(),
        }];
        let mut next = 0;
        while let Some(walk) = walks
            .get(next)
            .filter(|walk| walk.edges.len() < max)
            .cloned()
        {
            next += 1;
            for (number, edge) in self.edges.iter().enumerate() {
                let fits = (hop.types.is_empty() || hop.types.contains(&edge.label))
                    && hop.w.is_none_or(|w| w == edge.w);
                let leaves = hop.forward && edge.from == walk.end();
                if fits && (leaves || (hop.backward && edge.to == walk.end())) {
                    let mut longer = walk.clone();
                    longer
                        .vertices
                        .push(if leaves { edge.to } else { edge.from });
                    longer.edges.push(number);
                    walks.push(longer);
                }
            }
        }
        walks.retain(|walk| walk.edges.len() >= min);
        walks
    }

    fn truth(&self, condition: &Condition, row: Row) -> Option<bool> {
        let not = |truth: Option<bool>| truth.map(|truth| !truth);
        match condition {
            Condition::Constant(v, operator, value) => compare(self.k(row[*v]), operator, value),
            Condition::Join(v, operator, w) => compare(self.k(row[*v]), operator, self.k(row[*w])),
            Condition::In(v, values) => any(values
                .iter()
                .map(|value| compare(self.k(row[*v]), "=", value))),
            Condition::Same(v, w) => Some(row[*v].vertex()? == row[*w].vertex()?),
            Condition::Missing(v) => Some(self.k(row[*v]).is_null()),
            Condition::Labelled(v, label) => {
                Some(self.vertices[row[*v].vertex()?].labels.contains(label))
            }
            Condition::Exists(path) => {
                Some(!self.paths(std::slice::from_ref(path), row).is_empty())
            }
            Condition::Not(inner) => not(self.truth(inner, row)),
            Condition::And(both) => not(any(both.iter().map(|inner| not(self.truth(inner, row))))),
            Condition::Or(both) => any(both.iter().map(|inner| self.truth(inner, row))),
        }
    }
}

impl Path {
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        let ends = self.hops.iter().map(|hop| &hop.end);
        std::iter::once(&self.start)
            .chain(ends)
            .filter_map(|node| node.variable)
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let variable = self.variable.map(|v| VARIABLES[v].to_string());
        let label = self.label.map(|label| format!(":{label}"));
        let k = self.k.as_ref().map(|k| format!(" {{k: {k}}}"));
        write!(
            f,
            "({})",
            [variable, label, k]
                .into_iter()
                .flatten()
                .collect::<String>()
        )
    }
}

impl fmt::Display for Hop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let types = (!self.types.is_empty()).then(|| format!(":{}", self.types.join("|")));
        let repeat = self.repeat.map(|(min, max)| format!("*{min}..{max}"));
        let w = self.w.map(|w| format!(" {{w: {w}}}"));
        let inside: String = [types, repeat, w].into_iter().flatten().collect();
        let left = if self.forward { "" } else { "<" };
        let right = if self.backward { "" } else { ">" };
        write!(f, "{left}-[{inside}]-{right}{}", self.end)
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.start.fmt(f)?;
        self.hops.iter().try_for_each(|hop| hop.fmt(f))
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |variable: &usize| VARIABLES[*variable];
        match self {
            Self::Constant(v, operator, value) => write!(f, "{}.k {operator} {value}", name(v)),
            Self::Join(v, operator, w) => write!(f, "{}.k {operator} {}.k", name(v), name(w)),
            Self::In(v, values) => write!(f, "{}.k IN {}", name(v), Value::from(values.clone())),
            Self::Same(v, w) => write!(f, "{} = {}", name(v), name(w)),
            Self::Missing(v) => write!(f, "{}.k IS NULL", name(v)),
            Self::Labelled(v, label) => write!(f, "{}:{label}", name(v)),
            Self::Exists(path) => write!(f, "EXISTS {{ {path} }}"),
            Self::Not(inner) => write!(f, "NOT ({inner})"),
            Self::And(both) => write!(f, "({} AND {})", both[0], both[1]),
            Self::Or(both) => write!(f, "({} OR {})", both[0], both[1]),
        }
    }
}

impl fmt::Display for Clause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let paths: Vec<String> = self.paths.iter().map(Path::to_string).collect();
        let optional = if self.optional { "OPTIONAL " } else { "" };
        write!(f, "{optional}MATCH {} ", paths.join(", "))?;
        self.condition
            .iter()
            .try_for_each(|condition| write!(f, "WHERE {condition} "))
    }
}
