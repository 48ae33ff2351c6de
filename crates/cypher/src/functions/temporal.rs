//! The functions of time that the temporal crate does not define.

use graph_value::{Kinds, Value};

use super::{Function, function};

pub const FUNCTIONS: &[Function] = &[function("timestamp", &[], Kinds::INTEGER, |context, _| {
    Ok(Value::Integer(
        context.clock().statement_micros.div_euclid(1000),
    ))
})];
