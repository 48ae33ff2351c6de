//! An element of a file, checked and in the form in which it is stored.

use graph_formats::{Edge, Metadata, Position, Vertex};
use graph_model::{
    ElementId, Error, ErrorKind, Label, Labels, Props, Result, Rev, Shape, Timestamp, UserId,
};

use crate::store::write::bulk::{ImportedMetadata, NewElement};

/// The last rev that every client's numbers hold exactly.
const MAX_REV: i64 = 1 << 53;
/// 0001-01-01T00:00:00Z. An earlier time has no form in JSON.
const EARLIEST: Timestamp = Timestamp(-63_082_281_600_000_000);
/// The memory that writing one element takes, apart from its text.
const OVERHEAD_BYTES: usize = 640;

/// Where an element's id comes from, which decides whether the graph can already have it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IdOrigin {
    Given,
    /// Named only as the end of an edge.
    Implied,
    Generated,
}

pub struct ImportRecord {
    pub element: NewElement,
    pub id_origin: IdOrigin,
    pub at: Position,
}

impl ImportRecord {
    pub fn vertex(
        vertex: Vertex,
        id_origin: IdOrigin,
        has_free_labels: bool,
        at: Position,
    ) -> Result<Self> {
        let labels = if vertex.labels.is_empty() && has_free_labels {
            Labels::from_stored(Vec::new())
        } else {
            Labels::new(vertex.labels.iter().map(String::as_str))?
        };
        let element = NewElement {
            id: ElementId::new(&vertex.id, "the vertex id")?,
            shape: Shape::Vertex { labels },
            props: Props::from_map(&vertex.props)?,
            metadata: vertex.metadata.map(metadata).transpose()?,
        };
        Ok(Self {
            element,
            id_origin,
            at,
        })
    }

    pub fn edge(edge: Edge, at: Position) -> Result<Self> {
        let (id, id_origin) = match &edge.id {
            Some(id) => (ElementId::new(id, "the edge id")?, IdOrigin::Given),
            None => (ElementId::generate(), IdOrigin::Generated),
        };
        let shape = Shape::Edge {
            label: Label::new(&edge.label)?,
            from_id: ElementId::new(&edge.from, "the edge's source")?,
            to_id: ElementId::new(&edge.to, "the edge's target")?,
        };
        let element = NewElement {
            id,
            shape,
            props: Props::from_map(&edge.props)?,
            metadata: edge.metadata.map(metadata).transpose()?,
        };
        Ok(Self {
            element,
            id_origin,
            at,
        })
    }

    /// About how much memory writing it takes.
    pub fn bytes(&self) -> usize {
        let NewElement {
            id, shape, props, ..
        } = &self.element;
        let labels: usize = shape
            .labels()
            .iter()
            .map(|label| label.as_str().len())
            .sum();
        let ends = match shape {
            Shape::Vertex { .. } => 0,
            Shape::Edge { from_id, to_id, .. } => from_id.as_str().len() + to_id.as_str().len(),
        };
        OVERHEAD_BYTES + id.as_str().len() + labels + ends + props.as_jsonb().as_bytes().len()
    }
}

fn metadata(metadata: Metadata) -> Result<Box<ImportedMetadata>> {
    let invalid = |message: String| -> Error { ErrorKind::InvalidFile.error(message) };
    let time = |text: &str, field: &str| match Timestamp::parse(text, field)? {
        time if time < EARLIEST => Err(invalid(format!("{field} lies before the year 1"))),
        time => Ok(time),
    };
    if metadata.rev > MAX_REV {
        return Err(invalid(format!("rev is greater than {MAX_REV}")));
    }
    let metadata = ImportedMetadata {
        rev: Rev(metadata.rev),
        created_at: time(&metadata.created_at, "created_at")?,
        updated_at: time(&metadata.updated_at, "updated_at")?,
        user_id: UserId::new(&metadata.user_id)?,
    };
    if metadata.updated_at < metadata.created_at {
        return Err(invalid("updated_at lies before created_at".to_owned()));
    }
    Ok(Box::new(metadata))
}
