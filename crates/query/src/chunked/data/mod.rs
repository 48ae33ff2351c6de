//! The data that flows between operators, and the structures that hold it.

mod chunk;
mod dense_map;
mod key_index;
mod vector;

pub use chunk::{Buffer, CHUNK_ROWS, Chunk, ChunkSize, Origins, positions};
pub use key_index::{KeyIndex, Sameness};
pub use vector::{Codes, Decoder, Numbers, Shared, Vector, is_identical};
