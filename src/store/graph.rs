//! One row of `stored_graphs`: a graph's identity, who may use it, and its options.

use std::ffi::CStr;

use graph_jsonb::Jsonb;
use graph_model::event::EventBuilder;
use graph_model::{Error, ErrorKind, GraphName, Result, Timestamp, quoted};
use uuid::Uuid;

use super::options::Options;
use crate::pg::datum::Value;
use crate::pg::role::Role;
use crate::pg::table::{Row, RowVersion, Tid};
use crate::pg::transaction;

pub const TABLE: &CStr = c"stored_graphs";
pub const KEYS: &CStr = c"graph_keys";
pub const BY_KEY: &CStr = c"stored_graphs_by_key";
pub const BY_NAME: &CStr = c"stored_graphs_by_name";

const KEY: usize = 0;
const CREATED_AT: usize = 1;
const EPOCH: usize = 2;
const OWNER: usize = 3;
const SESSION_ID: usize = 4;
const ALIAS: usize = 5;
const READERS: usize = 6;
const WRITERS: usize = 7;
const OPTIONS: usize = 8;
const RETENTION: usize = 9;
const ENVELOPE: usize = 10;
const INDEX_COUNT: usize = 11;

/// The number under which a graph's rows are stored. It is never used again.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GraphKey(pub i64);

impl GraphKey {
    pub fn from_row(row: &Row<'_>) -> Self {
        Self(row.int(KEY))
    }

    pub fn value(self) -> Value<'static> {
        Value::Int(self.0)
    }
}

/// A privilege on a graph. Each includes those before it: a write returns the elements that it
/// changed, so a writer can read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Privilege {
    Read,
    Write,
    Own,
}

/// A graph without its envelope, which can be large and is seldom needed.
#[derive(Debug, Clone)]
pub struct Graph {
    pub key: GraphKey,
    pub name: GraphName,
    pub created_at: Timestamp,
    pub epoch: Uuid,
    pub owner: Role,
    pub readers: Vec<Role>,
    pub writers: Vec<Role>,
    pub options: Options,
    /// The number of declared indexes. At zero, writers skip the lookup of their definitions.
    pub index_count: i64,
    /// The version of the row that it was read from. Every change of the indexes makes a new one.
    pub row_version: Option<RowVersion>,
}

/// A graph's whole row, with its TID.
pub struct GraphRow {
    pub graph: Graph,
    pub envelope: Jsonb,
    pub tid: Tid,
}

impl Graph {
    pub fn from_row(row: &Row<'_>) -> Result<Self> {
        Ok(Self {
            key: GraphKey::from_row(row),
            name: GraphName::new(&row.text(SESSION_ID), &row.text(ALIAS))?,
            created_at: row.get(CREATED_AT).timestamp(),
            epoch: row.get(EPOCH).uuid(),
            owner: row.get(OWNER).role(),
            readers: row.get(READERS).roles(),
            writers: row.get(WRITERS).roles(),
            options: Options::from_stored(&row.get(OPTIONS).jsonb(), row.int(RETENTION)),
            index_count: row.int(INDEX_COUNT),
            row_version: row.version(),
        })
    }

    pub fn to_row<'a>(&'a self, envelope: &'a Jsonb) -> [Value<'a>; 12] {
        [
            self.key.value(),
            Value::Timestamp(self.created_at),
            Value::Uuid(self.epoch),
            Value::Role(self.owner),
            Value::Text(self.name.session_id()),
            Value::Text(self.name.alias()),
            Value::Roles(&self.readers),
            Value::Roles(&self.writers),
            Value::Jsonb(self.options.as_jsonb().as_bytes()),
            Value::Int(self.options.retention_microseconds()),
            Value::Jsonb(envelope.as_bytes()),
            Value::Int(self.index_count),
        ]
    }

    pub fn event_builder(&self) -> EventBuilder<'_> {
        EventBuilder {
            graph: &self.name,
            epoch: self.epoch,
            created_at: transaction::now(),
        }
    }
}

impl Privilege {
    /// Whether this version of a graph's row grants the privilege to the calling role.
    pub fn is_granted_by(self, row: &Row<'_>) -> bool {
        let caller = Role::current();
        let among = |column| {
            let roles = row.get(column).roles();
            roles.into_iter().any(|role| caller.has_privileges_of(role))
        };
        caller.has_privileges_of(row.get(OWNER).role())
            || match self {
                Self::Read => among(READERS) || among(WRITERS),
                Self::Write => among(WRITERS),
                Self::Own => false,
            }
    }

    pub fn denied(self, graph: &GraphName) -> Error {
        let verb = match self {
            Self::Read => "read",
            Self::Write => "write to",
            Self::Own => "manage",
        };
        let caller = quoted(&Role::current().display_name());
        let error =
            ErrorKind::PermissionDenied.error(format!("role {caller} may not {verb} {graph}"));
        match self {
            Self::Own => error.with_hint("Only the graph's owner or a superuser may do this."),
            _ => error,
        }
    }
}

impl GraphRow {
    pub fn from_row(row: &Row<'_>) -> Result<Self> {
        let envelope = Jsonb::from_document(&row.get(ENVELOPE).jsonb());
        Ok(Self {
            graph: Graph::from_row(row)?,
            envelope,
            tid: row.tid,
        })
    }
}
