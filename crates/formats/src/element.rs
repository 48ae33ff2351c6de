//! The element model that every reader produces and every writer consumes.

/// An element's properties. Numbers keep their digits; values that JSON lacks carry a GraphSON tag.
pub type Props = serde_json::Map<String, serde_json::Value>;

/// An element's rev, times and user in a stored graph. Only `jsonl` carries them.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Metadata {
    pub rev: i64,
    pub created_at: String,
    pub updated_at: String,
    pub user_id: String,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Vertex {
    pub id: String,
    pub labels: Vec<String>,
    pub props: Props,
    pub metadata: Option<Metadata>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Edge {
    /// `None` where a file gives the edge no id.
    pub id: Option<String>,
    pub label: String,
    pub from: String,
    pub to: String,
    pub props: Props,
    pub metadata: Option<Metadata>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Element {
    Vertex(Vertex),
    Edge(Edge),
}
