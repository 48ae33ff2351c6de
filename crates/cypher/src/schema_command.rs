//! The statements about indexes and constraints, which the host carries out.

use graph_query::plan::PlanRow;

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

impl SchemaCommand {
    /// The command's one operator.
    pub(crate) fn describe(&self) -> PlanRow {
        match self {
            Self::Drop { name, .. } => PlanRow::new(0, "DropIndex", name),
            Self::Create(index) => {
                let operator = if index.unique {
                    "CreateUniqueIndex"
                } else {
                    "CreateIndex"
                };
                let details = format!("on :{}({})", index.label, index.keys.join(", "));
                PlanRow::new(0, operator, &details)
            }
        }
    }
}
