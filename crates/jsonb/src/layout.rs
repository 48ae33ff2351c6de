//! The constants of the binary format.

use std::cmp::Ordering;

/// The largest document that `jsonb` can hold.
pub const MAX_BYTES: usize = 0x0FFF_FFFF;

pub const WORD: usize = 4;

/// In a header: the number of children. In an entry: a length or an end offset.
pub const SIZE_MASK: u32 = 0x0FFF_FFFF;

/// A scalar document is an array of one with this flag.
pub const HEADER_SCALAR: u32 = 0x1000_0000;
pub const HEADER_OBJECT: u32 = 0x2000_0000;
pub const HEADER_ARRAY: u32 = 0x4000_0000;

pub const TYPE_MASK: u32 = 0x7000_0000;
pub const STRING: u32 = 0x0000_0000;
pub const NUMERIC: u32 = 0x1000_0000;
pub const FALSE: u32 = 0x2000_0000;
pub const TRUE: u32 = 0x3000_0000;
pub const NULL: u32 = 0x4000_0000;
pub const CONTAINER: u32 = 0x5000_0000;

/// Every `OFFSET_STRIDE`th entry holds its end offset in place of its length, and has this flag.
pub const HAS_OFFSET: u32 = 0x8000_0000;
pub const OFFSET_STRIDE: usize = 32;

/// Objects keep their keys shortest first, then by bytes.
pub fn key_order(a: &[u8], b: &[u8]) -> Ordering {
    a.len().cmp(&b.len()).then_with(|| a.cmp(b))
}
