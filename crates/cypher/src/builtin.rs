//! Neo4j's procedures that list a graph's labels, types and keys. Each is a query of the whole graph.

use graph_query::procedure::{Procedures, Signature};

use crate::{Kinds, Result};

/// For each procedure: its name after `db.`, its column, and its query.
const LISTINGS: [(&str, &str, &str); 3] = [
    (
        "labels",
        "label",
        "MATCH (n) UNWIND labels(n) AS x RETURN DISTINCT x ORDER BY x",
    ),
    (
        "relationshipTypes",
        "relationshipType",
        "MATCH ()-[r]->() RETURN DISTINCT type(r) AS x ORDER BY x",
    ),
    (
        "propertyKeys",
        "propertyKey",
        "MATCH (n) UNWIND keys(n) AS x RETURN x UNION MATCH ()-[r]->() UNWIND keys(r) AS x RETURN x",
    ),
];

fn listings() -> impl Iterator<Item = (u64, (&'static str, &'static str, &'static str))> {
    (0..=u64::MAX).rev().zip(LISTINGS)
}

/// The signature of the host's procedure with this name, or else of the built-in one.
pub fn signature(
    host: &dyn Procedures,
    name: &[&str],
    arguments: Option<&[Kinds]>,
) -> Result<Option<Signature>> {
    let own = listings().find(|(_, (known, ..))| name == ["db", known]);
    Ok(host
        .signature(name, arguments)?
        .or(own.map(|(id, (_, column, _))| Signature {
            id,
            parameters: Vec::new(),
            required: 0,
            columns: vec![(column.to_owned(), Kinds::STRING)],
        })))
}

pub fn is_builtin(signature: &Signature) -> bool {
    listings().any(|(id, _)| id == signature.id)
}

/// The query that a built-in procedure runs. Its one column is `x`.
pub fn query_text(signature: &Signature) -> Option<&'static str> {
    let listing = listings().find(|(id, _)| *id == signature.id);
    listing.map(|(_, (.., text))| text)
}
