//! What a graph is, apart from where it is kept: elements, operations, predicates, errors, and
//! [`GraphSource`], through which it is read.

#![forbid(unsafe_code)]
#![deny(clippy::unwrap_used, clippy::expect_used)]

pub mod change;
mod checkpoint;
mod direction;
mod element;
mod error;
pub mod event;
mod fields;
pub mod index;
mod label_filter;
pub mod limits;
pub mod mutation;
mod name;
mod node_set;
pub mod predicate;
mod props;
pub mod source;
mod time;

pub use checkpoint::Checkpoint;
pub use direction::{Direction, Side};
pub use element::{Element, Rev, Shape, parse_element_type};
pub use error::{Error, ErrorKind, Result, quoted};
pub use fields::Fields;
pub use graph_value::{EdgeRef, ElementRef, ElementType, Key};
pub use label_filter::LabelFilter;
pub use name::{ElementId, GraphName, IndexName, Label, Labels, UserId};
pub use node_set::{Node, NodeSet};
pub use props::Props;
pub use source::GraphSource;
pub use time::Timestamp;
