//! What a graph is, apart from where it is kept: elements, operations, errors and the read trait.

#![forbid(unsafe_code)]
#![deny(clippy::unwrap_used, clippy::expect_used)]

pub mod change;
mod element;
mod error;
pub mod event;
mod fields;
pub mod index;
pub mod limits;
pub mod mutation;
mod name;
mod props;
mod read;
mod time;

pub use element::{Element, Rev, Shape, parse_element_type};
pub use error::{Error, ErrorKind, Result, quoted};
pub use fields::Fields;
pub use graph_value::sort_key as order;
pub use graph_value::{EdgeRef, ElementRef, ElementType, Key};
pub use name::{ElementId, GraphName, IndexName, Label, Labels, UserId};
pub use props::Props;
pub use read::{Direction, GraphRead, LabelFilter, Side};
pub use time::Timestamp;
