//! One row of `stored_elements`, and the names of the table's indexes.
//!
//! An edge names its endpoints by key. `label` holds an edge's label, or a vertex's labels as an
//! array literal: a second column would be null in every edge, which costs eight bytes a row.

use std::borrow::Cow;
use std::ffi::CStr;

use graph_jsonb::{Json, Object};
use graph_model::predicate::Condition;
use graph_model::{
    EdgeRef, Element, ElementId, ElementRef, Error, ErrorKind, Key, Label, Labels, Props, Result,
    Rev, Shape, Timestamp, UserId,
};

use super::graph::GraphKey;
use crate::pg::datum::Value;
use crate::pg::table::Row;

pub const TABLE: &CStr = c"stored_elements";
pub const KEYS: &CStr = c"element_keys";

/// (graph, element_id)
pub const BY_ID: &CStr = c"stored_elements_by_id";
/// (graph, key) INCLUDE (element_id)
pub const VERTICES_BY_KEY: &CStr = c"stored_vertices_by_key";
/// (graph, label set, bucket). The catalog of 0.1.0 lacks it.
pub const VERTICES_BY_LABEL: &CStr = c"stored_vertices_by_label";
/// (graph, bucket)
pub const EDGES_BY_KEY: &CStr = c"stored_edges_by_key";
/// (graph, updated_at, bucket)
pub const VERTICES_BY_UPDATE: &CStr = c"stored_vertices_by_update";
pub const EDGES_BY_UPDATE: &CStr = c"stored_edges_by_update";
/// (source, key) INCLUDE (target, label)
pub const EDGES_OUT: &CStr = c"stored_edges_out";
/// (target, key) INCLUDE (source, label)
pub const EDGES_IN: &CStr = c"stored_edges_in";

const GRAPH: usize = 0;
const KEY: usize = 1;
const REV: usize = 2;
const CREATED_AT: usize = 3;
const UPDATED_AT: usize = 4;
const SOURCE: usize = 5;
const TARGET: usize = 6;
const ELEMENT_ID: usize = 7;
const LABEL: usize = 8;
const USER_ID: usize = 9;
const PROPS: usize = 10;

/// The bucket of a key, which indexes that serve only listings hold instead of the key. A B-tree
/// stores equal entries once, so they take a fifth of the space; a listing sorts each bucket as it
/// goes.
pub fn bucket(key: Key) -> i64 {
    key.0 >> BUCKET_BITS
}

pub const BUCKET_BITS: u32 = 6;

pub struct ElementRow<'a>(pub Row<'a>);

impl ElementRow<'_> {
    pub(super) fn graph(&self) -> GraphKey {
        GraphKey(self.0.int(GRAPH))
    }

    pub fn element_ref(&self) -> ElementRef {
        let key = Key(self.0.int(KEY));
        match self.0.optional(SOURCE) {
            None => ElementRef::Vertex(key),
            Some(source) => {
                let (source, target) = (Key(source.int()), Key(self.0.int(TARGET)));
                ElementRef::Edge(EdgeRef {
                    key,
                    source,
                    target,
                })
            }
        }
    }

    pub fn id(&self) -> ElementId {
        ElementId::from_stored(&self.id_text())
    }

    pub fn id_text(&self) -> Cow<'_, str> {
        self.0.text(ELEMENT_ID)
    }

    pub fn user_id(&self) -> Cow<'_, str> {
        self.0.text(USER_ID)
    }

    pub fn rev(&self) -> Rev {
        Rev(self.0.int(REV))
    }

    pub fn created_at(&self) -> Timestamp {
        self.0.get(CREATED_AT).timestamp()
    }

    pub fn updated_at(&self) -> Timestamp {
        self.0.get(UPDATED_AT).timestamp()
    }

    pub fn props(&self) -> Props {
        Props::from_stored(&self.0.get(PROPS).jsonb())
    }

    /// Lends the props to `read` without copying them.
    pub fn with_props<T>(&self, read: impl FnOnce(Object<'_>) -> T) -> T {
        let props = self.0.get(PROPS).jsonb();
        read(Json::document(&props).as_object().unwrap_or(Object::EMPTY))
    }

    pub(super) fn meets(&self, conditions: &[Condition]) -> bool {
        conditions.is_empty()
            || self.with_props(|props| conditions.iter().all(|at| at.holds(props)))
    }

    pub fn edge_label(&self) -> Cow<'_, str> {
        self.label_column()
    }

    /// An edge's label, or the array literal of a vertex's labels.
    pub(super) fn label_column(&self) -> Cow<'_, str> {
        self.0.text(LABEL)
    }

    /// A vertex's labels, or an edge's one label.
    pub fn labels(&self) -> Vec<Label> {
        match self.0.optional(SOURCE) {
            None => parse_labels(&self.0.text(LABEL)),
            Some(_) => vec![Label::from_stored(&self.0.text(LABEL))],
        }
    }

    /// Whether the label column holds what a write would have put there.
    pub fn has_valid_labels(&self) -> bool {
        let labels = self.labels();
        let is_valid = |label: &Label| Label::new(label.as_str()).is_ok();
        labels.iter().all(is_valid)
            && (self.0.optional(SOURCE).is_some() || format_labels(&labels) == self.0.text(LABEL))
    }

    pub fn element(&self, vertex_id: impl Fn(Key) -> Result<ElementId>) -> Result<Element> {
        let shape = match self.element_ref() {
            ElementRef::Vertex(_) => Shape::Vertex {
                labels: Labels::from_stored(self.labels()),
            },
            ElementRef::Edge(edge) => Shape::Edge {
                label: Label::from_stored(&self.0.text(LABEL)),
                from_id: vertex_id(edge.source)?,
                to_id: vertex_id(edge.target)?,
            },
        };
        Ok(Element {
            id: self.id(),
            shape,
            props: self.props(),
            rev: self.rev(),
            created_at: self.created_at(),
            updated_at: self.updated_at(),
            user_id: UserId::from_stored(&self.user_id()),
        })
    }
}

/// An element as it is about to be stored.
pub struct NewRow<'a> {
    pub element_ref: ElementRef,
    pub id: &'a ElementId,
    pub shape: &'a Shape,
    pub props: &'a Props,
    pub rev: Rev,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub user_id: &'a UserId,
}

impl<'a> NewRow<'a> {
    pub fn of(element_ref: ElementRef, element: &'a Element) -> Self {
        Self {
            element_ref,
            id: &element.id,
            shape: &element.shape,
            props: &element.props,
            rev: element.rev,
            created_at: element.created_at,
            updated_at: element.updated_at,
            user_id: &element.user_id,
        }
    }

    /// Calls `write` with the row's column values.
    pub fn with_values<T>(&self, graph: GraphKey, write: impl FnOnce(&[Value<'_>]) -> T) -> T {
        let (source, target) = match self.element_ref {
            ElementRef::Vertex(_) => (Value::Null, Value::Null),
            ElementRef::Edge(edge) => (Value::Int(edge.source.0), Value::Int(edge.target.0)),
        };
        let label = match self.shape {
            Shape::Vertex { labels } => &*format_labels(labels.as_slice()),
            Shape::Edge { label, .. } => label.as_str(),
        };
        write(&[
            graph.value(),
            Value::Int(self.element_ref.key().0),
            Value::Int(self.rev.0),
            Value::Timestamp(self.created_at),
            Value::Timestamp(self.updated_at),
            source,
            target,
            Value::Text(self.id.as_str()),
            Value::Text(label),
            Value::Text(self.user_id.as_str()),
            Value::Jsonb(self.props.as_jsonb().as_bytes()),
        ])
    }
}

/// The error for a key that the sequence gave although it is in use.
pub fn key_sequence_behind() -> Error {
    ErrorKind::DataCorrupted.error("the sequence graph.element_keys is behind")
}

/// `{"a","b"}`: every label in quotes, with a backslash before a quote or a backslash.
pub(super) fn format_labels(labels: &[Label]) -> String {
    let mut literal = String::from("{");
    for label in labels {
        literal.push_str(if literal.len() == 1 { "\"" } else { ",\"" });
        for character in label.as_str().chars() {
            if matches!(character, '"' | '\\') {
                literal.push('\\');
            }
            literal.push(character);
        }
        literal.push('"');
    }
    literal + "}"
}

fn parse_labels(literal: &str) -> Vec<Label> {
    let (mut labels, mut open) = (Vec::new(), None::<String>);
    let mut characters = literal.chars();
    while let Some(character) = characters.next() {
        match (character, &mut open) {
            ('"', None) => open = Some(String::new()),
            ('"', Some(_)) => labels.extend(open.take().as_deref().map(Label::from_stored)),
            ('\\', Some(label)) => label.extend(characters.next()),
            (_, Some(label)) => label.push(character),
            (_, None) => {}
        }
    }
    labels
}
