//! Vertices and edges, with all their fields.

use graph_jsonb::{Builder, Entry, ToJsonb, object};
use graph_value::ElementType;

use crate::{ElementId, ErrorKind, Label, Labels, Props, Result, Timestamp, UserId, quoted};

/// How many operations an element has seen, the one that added it included.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rev(pub i64);

impl Rev {
    pub const ABSENT: Self = Self(0);
    pub const FIRST: Self = Self(1);

    #[must_use]
    pub fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }
}

pub fn parse_element_type(text: &str) -> Result<ElementType> {
    ElementType::named(text).ok_or_else(|| {
        ErrorKind::InvalidRequest
            .error(format!("unknown element type {}", quoted(text)))
            .with_hint("The types are vertex and edge.")
    })
}

/// The fields in which vertices and edges differ.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Shape {
    Vertex {
        labels: Labels,
    },
    Edge {
        label: Label,
        from_id: ElementId,
        to_id: ElementId,
    },
}

impl Shape {
    pub fn element_type(&self) -> ElementType {
        match self {
            Self::Vertex { .. } => ElementType::Vertex,
            Self::Edge { .. } => ElementType::Edge,
        }
    }

    /// A vertex's labels, or an edge's one label.
    pub fn labels(&self) -> &[Label] {
        match self {
            Self::Vertex { labels } => labels.as_slice(),
            Self::Edge { label, .. } => std::slice::from_ref(label),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Element {
    pub id: ElementId,
    pub shape: Shape,
    pub props: Props,
    pub rev: Rev,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub user_id: UserId,
}

impl ToJsonb for Element {
    fn write(&self, out: &mut Builder) -> Entry {
        // The keys stand in jsonb's order, which spares a sort.
        match &self.shape {
            Shape::Vertex { labels } => object! {
                "rev" => self.rev.0,
                "type" => "vertex",
                "props" => self.props,
                "labels" => labels,
                "user_id" => self.user_id,
                "created_at" => self.created_at,
                "element_id" => self.id,
                "updated_at" => self.updated_at,
            }
            .write(out),
            Shape::Edge {
                label,
                from_id,
                to_id,
            } => object! {
                "rev" => self.rev.0,
                "type" => "edge",
                "label" => label,
                "props" => self.props,
                "to_id" => to_id,
                "from_id" => from_id,
                "user_id" => self.user_id,
                "created_at" => self.created_at,
                "element_id" => self.id,
                "updated_at" => self.updated_at,
            }
            .write(out),
        }
    }
}
