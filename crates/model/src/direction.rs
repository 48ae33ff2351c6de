//! The two sides of a vertex, and the direction in which a query follows edges.

use graph_value::{EdgeRef, Key};

use crate::error::{ErrorKind, Result, quoted};

/// One of a vertex's two lists of edges.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Side {
    Out,
    In,
}

impl Side {
    #[must_use]
    pub fn opposite(self) -> Self {
        match self {
            Self::Out => Self::In,
            Self::In => Self::Out,
        }
    }

    /// The edge that is on this side of `near` and has `far` at its other end.
    #[inline]
    pub fn edge(self, key: Key, near: Key, far: Key) -> EdgeRef {
        let (source, target) = self.orient(near, far);
        EdgeRef {
            key,
            source,
            target,
        }
    }

    /// Turns the near and the far end of an edge on this side into its source and target, and back.
    #[inline]
    pub fn orient<T>(self, near: T, far: T) -> (T, T) {
        match self {
            Self::Out => (near, far),
            Self::In => (far, near),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Out,
    In,
    Both,
}

impl From<Side> for Direction {
    fn from(side: Side) -> Self {
        match side {
            Side::Out => Self::Out,
            Side::In => Self::In,
        }
    }
}

impl Direction {
    pub fn parse(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "out" => Ok(Self::Out),
            "in" => Ok(Self::In),
            "both" | "any" => Ok(Self::Both),
            _ => Err(ErrorKind::InvalidRequest
                .error(format!("unknown direction {}", quoted(text)))
                .with_hint("The directions are out, in and both.")),
        }
    }

    #[must_use]
    pub fn reversed(self) -> Self {
        match self {
            Self::Out => Self::In,
            Self::In => Self::Out,
            Self::Both => Self::Both,
        }
    }

    pub fn sides(self) -> &'static [Side] {
        match self {
            Self::Out => &[Side::Out],
            Self::In => &[Side::In],
            Self::Both => &[Side::Out, Side::In],
        }
    }
}
