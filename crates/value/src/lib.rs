//! The one property value: its order, equality, hashing, arithmetic and JSON form.
//!
//! Nothing here reads a graph. A loop whose length depends on a value reports to a [`Meter`],
//! which can stop it.

#![forbid(unsafe_code)]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::indexing_slicing)]

mod arithmetic;
mod compare;
pub mod convert;
mod exact;
mod handle;
mod hash;
mod json;
mod kinds;
mod meter;
mod number;
mod operator;
mod range;
pub mod rank;
mod row_set;
pub mod sort;
pub mod sort_key;
mod stored_form;
pub mod tag;
pub mod temporal;
mod types;
mod value;

pub use arithmetic::{abs, arithmetic, float_arithmetic, integer_arithmetic, negate, round};
pub use bigdecimal::RoundingMode;
/// A fault of type, argument or arithmetic. Temporal values and all others fail in the same ways.
pub use graph_temporal::Error;
pub use handle::{EdgeRef, ElementRef, ElementType, Key};
pub use hash::{hash_entries, hash_row};
pub use json::{Encoded, Encoder, PropertyEncoder};
pub use kinds::Kinds;
pub use meter::{BYTES_PER_UNIT, Meter, Unmetered};
pub use number::MAX_EXACT_INTEGER;
pub use number::float_text;
pub use operator::{Arithmetic, Comparison};
pub use range::IntegerRange;
pub use row_set::RowSet;
pub use sort_key::SortKey;
pub use stored_form::StoredForm;
pub use types::{TYPE_NAMES, ValueType, type_name};
pub use value::{Collection, Decimal, Path, Text, Value};

pub type Result<T, E = Error> = std::result::Result<T, E>;
