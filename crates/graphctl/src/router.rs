//! Finds shards through a router. Commands work on the shard itself, since a router has no
//! transactions, views or events.
//!
//! A router is often behind a transaction pooler, so nothing is prepared there, or set beyond a
//! transaction.

use postgres::types::Type;
use postgres::{Client, Row};

use crate::connection::Server;
use crate::error::{Error, Result};
use crate::search_path::{self, Parameters};

pub struct Router<'a> {
    server: &'a Server,
    client: Client,
}

impl<'a> Router<'a> {
    pub fn connect(server: &'a Server) -> Result<Self> {
        let client = server.connect()?;
        Ok(Self { server, client })
    }

    /// Runs a statement in a transaction of its own.
    pub fn query(&mut self, query: &str, parameters: Parameters) -> Result<Vec<Row>> {
        search_path::query(&mut self.client, query, parameters)
    }

    /// False for a database that holds graphs itself.
    pub fn is_router(&mut self) -> Result<bool> {
        let query = "SELECT WHERE pg_catalog.to_regnamespace('graph_router') IS NOT NULL";
        Ok(!self.client.query_typed(query, &[])?.is_empty())
    }

    /// The row of `graph_router.shards` with that name.
    pub fn address(&mut self, name: &str) -> Result<Row> {
        let query = "SELECT * FROM graph_router.shards WHERE shard = $1";
        let row = self.query(query, &[(&name, Type::TEXT)])?.pop();
        row.ok_or_else(|| {
            let message = format!("there is no shard {name:?}");
            Error::with_hint(message, "The table graph_router.shards lists them.")
        })
    }

    pub fn shard(&self, address: &Row) -> Result<Client> {
        let (name, port): (&str, i32) = (address.try_get("shard")?, address.try_get("port")?);
        let port = u16::try_from(port)
            .map_err(|_| Error::new(format!("shard {name:?} has the invalid port {port}")))?;
        let (host, database) = (address.try_get("host")?, address.try_get("dbname")?);
        let client = self.server.with_address(host, port, database)?.connect();
        client.map_err(|error| error.at(format!("shard {name:?}")))
    }
}

/// Connects to the database that holds a session's graphs.
pub fn connect(server: &Server, session: Option<&str>) -> Result<Client> {
    let mut router = Router::connect(server)?;
    if !router.is_router()? {
        return Ok(router.client);
    }
    let query = "SELECT *, current_setting('graph.user_id', true) AS user_id
                 FROM graph_router.session($1) session, graph.locate(session)";
    let row = router.query(query, &[(&session, Type::TEXT)])?.pop();
    let row = row.ok_or_else(|| Error::new("the router named no shard"))?;
    let mut shard = router.shard(&row)?;
    for (setting, column) in [
        ("graph.session_id", "session"),
        ("graph.user_id", "user_id"),
    ] {
        if let Some(value) = row.try_get::<_, Option<&str>>(column)? {
            let query = "SELECT pg_catalog.set_config($1, $2, false)";
            shard.execute(query, &[&setting, &value])?;
        }
    }
    Ok(shard)
}

/// Connects to each database that holds graphs of a session, or of any.
pub fn connect_all(server: &Server, session: Option<&str>) -> Result<Vec<Client>> {
    let mut router = Router::connect(server)?;
    if !router.is_router()? {
        return Ok(vec![router.client]);
    }
    let query = "SELECT * FROM graph_router.shards
                 WHERE $1 IS NULL OR shard = (SELECT shard FROM graph.locate($1))";
    let rows = router.query(query, &[(&session, Type::TEXT)])?;
    rows.iter().map(|row| router.shard(row)).collect()
}
