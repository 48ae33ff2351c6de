//! Gryo 1.0 and 3.0: graph files, and single values.
//!
//! Gryo is Kryo 3 with TinkerPop's class ids. A file is a run of records, one for each vertex: a
//! header, a `StarGraph` and a terminator. The versions lay those out alike.

mod class;
mod decode;
mod encode;
mod input;
mod iso;
mod output;
mod read;
mod time;
mod write;

pub use decode::decode;
pub use encode::encode;
pub use read::read;
pub use write::export;

use super::Version;
use crate::{Error, Result};

/// `gio` and 13 reserved bytes.
const HEADER: &[u8; 16] = b"gio\0\0\0\0\0\0\0\0\0\0\0\0\0";
/// A new object, and the version byte of a `StarGraph`.
const STAR_START: &[u8; 2] = b"\x01\x80";
/// A `VertexTerminator` with its class, and the constant array that it holds.
const TERMINATOR: &[u8; 12] = b"\x0f\x01\x01\x09\x3a\x15\x8a\x11\x70\x9b\x99\x96";

/// Whether a file that starts with `head` is Gryo. Four bytes are enough to tell it from text.
pub fn sniff(head: &[u8]) -> bool {
    head.starts_with(b"gio\0")
}

fn check_version(version: Option<Version>) -> Result<()> {
    match version {
        Some(Version::V2) => Err(Error::Request("Gryo has only the versions 1 and 3".into())),
        _ => Ok(()),
    }
}
