//! GraphSON 1.0, 2.0 and 3.0: graph files, and single values.

mod fields;
mod jackson;
mod legacy;
mod read;
mod record;
mod scan;
mod value;
mod write;

pub use read::read;
pub(super) use value::encode_for;
pub use value::{decode, encode};
pub use write::export;
