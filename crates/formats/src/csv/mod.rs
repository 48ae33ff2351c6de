//! CSV with Gremlin, Neo4j or plain headers.

mod cell;
mod header;
mod infer;
mod locate;
mod read;
mod record;
mod row;
mod write;

pub use header::Contents;
pub use read::{ReadOptions, Table};
pub use write::Writer;

use crate::Result;
use crate::options::Options;

fn delimiter_option(options: &mut Options) -> Result<Option<u8>> {
    let expected = "one of , ; | : ^ a space or \"tab\"";
    options.get("delimiter", expected, |value| {
        match value.as_str()?.as_bytes() {
            b"tab" | b"\\t" | b"\t" => Some(b'\t'),
            [byte] if b",;|:^ ".contains(byte) => Some(*byte),
            _ => None,
        }
    })
}
