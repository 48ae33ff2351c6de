//! Tenant scope. A row of a table with a tenant column is a node only for its own tenant, and the
//! other tables are shared.

use graph_model::{ErrorKind, Result};

use super::description::CanonicalType;
use super::schema::{NodeTable, Schema};
use crate::pg::datum::Value;
use crate::settings;

/// The tenant of one call, or none for all the rows.
#[derive(Clone)]
pub struct Tenant(Option<String>);

impl Tenant {
    pub const ALL: Self = Self(None);

    /// The one that is given, or else the session's.
    pub fn new(schema: &Schema, given: Option<&str>) -> Result<Self> {
        let Some(tenanted) = schema.nodes.iter().find(|nodes| nodes.tenant.is_some()) else {
            return Ok(Self(None));
        };
        let tenant = given.map(str::to_owned).or_else(settings::session_tenant);
        if tenant.is_none() && settings::tenant_is_required() {
            return Err(ErrorKind::InvalidRequest
                .error(format!(
                    "the query has no tenant, but {} has a tenant column and \
                     graph.enforce_tenant_scope is on",
                    tenanted.table.sql
                ))
                .with_hint("Pass tenant, or set the setting that graph.tenant_setting names."));
        }
        Ok(Self(tenant))
    }

    pub fn name(&self) -> Option<&str> {
        self.0.as_deref()
    }

    /// What a statement with [`condition`](Self::condition) is passed as `$1`.
    pub fn parameter(&self) -> Value<'_> {
        self.name().map_or(Value::Null, Value::Text)
    }

    /// Holds for the tenant's rows. `None` if all rows are.
    pub fn condition(&self, nodes: &NodeTable, alias: &str) -> Option<String> {
        let column = self.name().and(nodes.tenant.as_ref())?;
        let tenant = match column.canonical_type() {
            Some(CanonicalType::Uuid) => "pg_catalog.lower($1)",
            _ => "$1",
        };
        Some(format!(
            "{}::pg_catalog.text OPERATOR(pg_catalog.=) {tenant}",
            column.of(alias)
        ))
    }
}
