//! The formats of Apache TinkerPop: GraphSON, Gryo and Gremlin's messages.
//!
//! Both file formats pass through one value model, [`Typed`], and one shape of record, a vertex
//! with its incident edges. That is why they give equal elements for one graph.

pub mod graphson;
pub mod gremlin;
pub mod gryo;
mod limits;
pub mod meta;
mod monitor;
mod number;
mod star_reader;
mod star_writer;
mod stored;
mod tagged_json;
mod typed;

pub use crate::format::Version;
pub use typed::{Typed, tag};

/// A result whose error does not have its position in the file yet.
type Parsed<T> = Result<T, String>;

/// Where a conversion reports what it could not keep.
type Warn<'a> = &'a mut dyn FnMut(&str);
