//! What two runs of a query must agree on.

use serde_json::Value;

/// What `PROFILE` shows of each chunked operator and rule: the operator, and a word of its details.
pub const OPERATORS: &[(&str, &str)] = &[
    ("LabelScan", " where "),
    ("AllNodesScan", ""),
    ("IndexSeek", ""),
    ("HashLookup", ""),
    ("NodesInList", ""),
    ("Expand", " except "),
    ("ExpandInto", ""),
    ("Intersect", ""),
    ("Degree", ""),
    ("Degree", " except "),
    ("CountEdges", ""),
    ("CountIntersection", ""),
    ("CountMatches", "once for each"),
    ("CountOptional", ""),
    ("SemiJoin", ""),
    ("MergeRows", ""),
    ("VarLengthExpand", ""),
    ("Reach", ""),
    ("ShortestPath", ""),
    ("Optional", ""),
    ("Subquery", "Exists"),
    ("Subquery", "Count"),
    ("Subquery", "Collect"),
    ("Call", ""),
    ("Unwind", ""),
    ("Aggregate", " by "),
    ("Distinct", ""),
    ("Sort", ""),
    ("Top", ""),
    ("Skip", ""),
    ("Limit", ""),
];

pub struct RandomQuery {
    /// The query that gives all the rows.
    pub unlimited: String,
    /// Whether it fixes their order.
    pub(super) is_ordered: bool,
    /// A limit that leaves open which of the rows come.
    pub(super) limit: Option<usize>,
}

/// Which of two equivalent numbers stands for a group, and the order of a collected list, are open.
fn canonical(value: &Value) -> String {
    match value {
        Value::Number(number) => format!("{:.9}", number.as_f64().unwrap_or(f64::NAN) + 0.0),
        Value::Array(items) => {
            let mut items = Vec::from_iter(items.iter().map(canonical));
            items.sort();
            format!("[{}]", items.join(", "))
        }
        Value::Object(entries) => match entries.get("element_id") {
            Some(id) => id.to_string(),
            // Negative zero comes under a tag.
            None if entries.get("@value").is_some_and(|at| at == "-0.0") => canonical(&0.into()),
            None => String::from_iter(
                entries
                    .iter()
                    .map(|(key, at)| format!("{key}: {}; ", canonical(at))),
            ),
        },
        other => other.to_string(),
    }
}

impl RandomQuery {
    pub fn text(&self) -> String {
        let limit = self.limit.map(|limit| format!(" LIMIT {limit}"));
        format!("{}{}", self.unlimited, limit.unwrap_or_default())
    }

    /// The same results, from a statement that could write after its reads.
    pub fn in_writing_statement(&self) -> String {
        let text = self.text();
        let (clauses, projection) = text.rsplit_once(" RETURN ").unwrap_or_default();
        format!("{clauses} WITH {projection} FOREACH (none IN [] | CREATE (:Log)) RETURN *")
    }

    /// Those of [`OPERATORS`] that a row of `PROFILE` shows at work.
    pub fn operators_in(row: &Value) -> impl Iterator<Item = (&'static str, &'static str)> {
        OPERATORS.iter().copied().filter(|(operator, word)| {
            let details = row["details"].as_str().unwrap_or_default();
            row["operator"] == *operator
                && details.contains(word)
                && (row["rows"] != 0 || *operator == "Subquery")
        })
    }

    /// Says how the rows of [`text`](Self::text) differ from what `all` those of the unlimited query allow.
    pub fn difference(&self, found: &[Value], all: &[Value]) -> Option<String> {
        let [mut found, mut all] =
            [found, all].map(|rows| Vec::from_iter(rows.iter().map(canonical)));
        if !self.is_ordered {
            found.sort();
            all.sort();
        }
        let (wanted, mut rest) = (all.len().min(self.limit.unwrap_or(usize::MAX)), all.iter());
        let stray = found.iter().find(|row| !rest.any(|other| other == *row));
        (found.len() != wanted || stray.is_some()).then(|| {
            let count = found.len();
            format!(
                "{count} rows for {wanted}, with {stray:?}; expected {:.600}",
                all.join(" | ")
            )
        })
    }
}
