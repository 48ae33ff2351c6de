//! CSV with Gremlin, Neo4j or plain headers.

mod cell;
mod header;
mod infer;
mod locate;
mod options;
mod read;
mod record;
mod row;
mod write;

pub use header::Contents;
pub use options::ReadOptions;
pub use read::Table;
pub use write::Writer;
