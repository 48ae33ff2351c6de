//! The functions of time that the temporal crate does not define.

use graph_query::function::{Function, function};
use graph_value::{Kinds, Value};

pub const FUNCTIONS: &[Function] = &[function("timestamp", &[], Kinds::INTEGER, |context, _| {
    Ok(Value::Integer(
        context.clock().statement_micros.div_euclid(1000),
    ))
})];
