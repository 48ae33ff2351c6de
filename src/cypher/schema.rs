//! CREATE and DROP of indexes and constraints, as declared indexes.

use graph_cypher::{IndexDeclaration, SchemaCommand};
use graph_model::index::Layout;
use graph_model::{ErrorKind, GraphName, IndexName, Label, Result};

use crate::store::index::definition::Kind;
use crate::store::index_ddl::{self, Declaration};

pub fn run(graph: &GraphName, command: &SchemaCommand) -> Result<()> {
    match command {
        SchemaCommand::Create(index) if index.name.is_none() => {
            index_ddl::create_unnamed(graph, declaration(index)?, index.if_not_exists)
        }
        SchemaCommand::Create(index) if index.if_not_exists => {
            index_ddl::create_unless_present(graph, declaration(index)?)
        }
        SchemaCommand::Create(index) => index_ddl::create(graph, declaration(index)?),
        SchemaCommand::Drop {
            name,
            is_constraint,
            if_exists,
        } => match index_ddl::drop_index(graph, &IndexName::new(name)?, !is_constraint) {
            Err(error) if *if_exists && error.kind() == ErrorKind::NotFound => Ok(()),
            outcome => outcome,
        },
    }
}

fn declaration(index: &IndexDeclaration) -> Result<Declaration> {
    let (kind, suffix) = match index {
        IndexDeclaration { on_edges: true, .. } => (Kind::Edge, "edges"),
        IndexDeclaration { unique: true, .. } => (Kind::UniqueVertex, "unique"),
        _ => (Kind::Vertex, "index"),
    };
    let made_up = || format!("{}_{}_{suffix}", index.label, index.keys.join("_"));
    Ok(Declaration {
        name: IndexName::new(&index.name.clone().unwrap_or_else(made_up))?,
        label: Label::new(&index.label)?,
        kind,
        layout: Layout::ascending(&index.keys)?,
    })
}
