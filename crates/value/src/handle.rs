//! The small handles that stand for vertices and edges in values and in walks.

/// An element's number within its graph. Keys are positive, rise in order of insertion and are
/// never used again, so an id that is deleted and added again has a new key.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key(pub i64);

impl Key {
    /// Sorts before every element's key.
    pub const START: Self = Self(0);
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum ElementType {
    Vertex,
    Edge,
}

impl ElementType {
    /// Ignores case.
    pub fn named(name: &str) -> Option<Self> {
        let mut types = [Self::Vertex, Self::Edge].into_iter();
        types.find(|kind| kind.name().eq_ignore_ascii_case(name))
    }

    pub const fn name(self) -> &'static str {
        match self {
            Self::Vertex => "vertex",
            Self::Edge => "edge",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EdgeRef {
    pub key: Key,
    pub source: Key,
    pub target: Key,
}

impl EdgeRef {
    /// The end that is not `vertex`, or `vertex` itself for a loop.
    #[inline]
    pub fn other_end(self, vertex: Key) -> Key {
        if self.source == vertex {
            self.target
        } else {
            self.source
        }
    }
}

/// Enough to find an element again without its id.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum ElementRef {
    Vertex(Key),
    Edge(EdgeRef),
}

impl ElementRef {
    #[inline]
    pub fn key(self) -> Key {
        match self {
            Self::Vertex(key) | Self::Edge(EdgeRef { key, .. }) => key,
        }
    }

    #[inline]
    pub fn element_type(self) -> ElementType {
        match self {
            Self::Vertex(_) => ElementType::Vertex,
            Self::Edge(_) => ElementType::Edge,
        }
    }
}
