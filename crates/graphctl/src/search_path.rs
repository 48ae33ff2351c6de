//! Keeps the names, operators and types in our SQL from being looked up in the role's `search_path`,
//! where another role may have put a namesake to be run with this one's rights.
//!
//! The path is set for a transaction only, since behind a pooler the connection is not ours. A
//! statement outside such a transaction names the schema of all that it uses.

use postgres::types::{ToSql, Type};
use postgres::{Client, Row, Transaction};

use crate::error::Result;

pub type Parameters<'a> = &'a [(&'a (dyn ToSql + Sync), Type)];

pub fn pin(transaction: &mut Transaction<'_>) -> Result<()> {
    Ok(transaction.batch_execute("SET LOCAL search_path = pg_catalog, pg_temp")?)
}

/// Runs one statement in a transaction whose path is pinned.
pub fn query(client: &mut Client, query: &str, parameters: Parameters) -> Result<Vec<Row>> {
    let mut transaction = client.transaction()?;
    pin(&mut transaction)?;
    let rows = transaction.query_typed(query, parameters)?;
    transaction.commit()?;
    Ok(rows)
}
