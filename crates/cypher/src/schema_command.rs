//! The statements about indexes and constraints, which the host carries out.

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum SchemaCommand {
    Create(IndexDeclaration),
    Drop {
        name: String,
        is_constraint: bool,
        if_exists: bool,
    },
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct IndexDeclaration {
    pub name: Option<String>,
    pub label: String,
    pub keys: Vec<String>,
    pub on_edges: bool,
    pub unique: bool,
    pub if_not_exists: bool,
}
