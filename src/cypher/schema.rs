//! CREATE and DROP of indexes and constraints.

use graph_cypher::SchemaCommand;
use graph_model::{ErrorKind, GraphName, Result};

pub fn run(_: &GraphName, _: &SchemaCommand) -> Result<()> {
    Err(ErrorKind::FeatureNotSupported.error("this version has no declared indexes"))
}
