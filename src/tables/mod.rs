//! The table graph: a live view of the user's own tables.
//!
//! `registry` keeps what the owners have registered, and `schema` joins that with the catalog. All
//! reading is SQL that runs as the caller, so grants, row security and the tables' indexes apply.

mod catalog_cache;
pub mod changes;
pub mod ddl;
pub mod dense;
mod description;
pub mod discover;
pub mod feed;
mod identity_map;
mod key;
pub mod read;
pub mod register;
pub mod registry;
mod schema;
mod scope;
mod source;
pub mod status;
pub mod triggers;
pub mod write;

pub use description::{CanonicalType, Column, Description};
pub use key::Key;
pub use read::Reader;
pub use schema::{EdgeType, Endpoint, Schema};
pub use scope::Tenant;
pub use source::TableSource;
