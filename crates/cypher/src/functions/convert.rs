//! Conversions between booleans, numbers and strings.

use graph_query::function::{Function, FunctionContext, function};
use graph_value::convert::{boolean, float, integer, string};
use graph_value::{Kinds as K, Meter, Value, type_name};

use super::arguments::{argument, items};
use crate::{Class, Result};

const TEXTUAL: K = K::NUMBER.or(K::STRING);
const TO_BOOLEAN: K = K::BOOLEAN.or(K::STRING).or(K::INTEGER);
const TO_STRING: K = TEXTUAL.or(K::BOOLEAN).or(K::TEMPORAL);

pub const FUNCTIONS: &[Function] = &[
    function("toBoolean", &[TO_BOOLEAN], K::BOOLEAN, |_, args| {
        Ok(boolean(&argument(args, 0)))
    }),
    function("toBooleanOrNull", &[K::ANY], K::BOOLEAN, |_, args| {
        Ok(boolean(&argument(args, 0)))
    }),
    function("toBooleanList", &[K::LIST], K::LIST, |context, args| {
        each(context, args, boolean)
    }),
    function(
        "toInteger",
        &[TEXTUAL.or(K::BOOLEAN)],
        K::INTEGER,
        |_, args| {
            let value = argument(args, 0);
            match integer(&value) {
                Value::Null if value.as_float().is_some_and(|value| !value.is_nan()) => {
                    Err(Class::Arithmetic.error("the number is too large for an integer"))
                }
                converted => Ok(converted),
            }
        },
    ),
    function("toIntegerOrNull", &[K::ANY], K::INTEGER, |_, args| {
        Ok(integer(&argument(args, 0)))
    }),
    function("toIntegerList", &[K::LIST], K::LIST, |context, args| {
        each(context, args, integer)
    }),
    function("toFloat", &[TEXTUAL], K::FLOAT, |_, args| {
        Ok(float(&argument(args, 0)))
    }),
    function("toFloatOrNull", &[K::ANY], K::FLOAT, |_, args| {
        Ok(float(&argument(args, 0)))
    }),
    function("toFloatList", &[K::LIST], K::LIST, |context, args| {
        each(context, args, float)
    }),
    function("toString", &[TO_STRING], K::STRING, |_, args| {
        Ok(string(&argument(args, 0)))
    }),
    function("toStringOrNull", &[K::ANY], K::STRING, |_, args| {
        Ok(string(&argument(args, 0)))
    }),
    function("toStringList", &[K::LIST], K::LIST, |context, args| {
        each(context, args, string)
    }),
    function("CAST AS BOOLEAN", &[TO_BOOLEAN], K::BOOLEAN, |_, args| {
        cast(args, boolean, K::BOOLEAN)
    }),
    function(
        "CAST AS INTEGER",
        &[TEXTUAL.or(K::BOOLEAN)],
        K::INTEGER,
        |_, args| cast(args, integer, K::INTEGER),
    ),
    function("CAST AS FLOAT", &[TEXTUAL], K::FLOAT, |_, args| {
        cast(args, float, K::FLOAT)
    }),
    function("valueType", &[K::ANY], K::STRING, |context, args| {
        type_name(&argument(args, 0), context.interrupts()).map(Value::from)
    }),
];

/// Converts for CAST, which fails where the conversion function gives null.
fn cast(args: &[Value], convert: fn(&Value) -> Value, wanted: K) -> Result<Value> {
    let value = argument(args, 0);
    match (convert(&value), string(&value)) {
        (Value::Null, Value::String(text)) => Err(Class::Argument.error(format!(
            "{} cannot be cast to {wanted}",
            graph_model::quoted(&text)
        ))),
        (converted, _) => Ok(converted),
    }
}

fn each(
    context: &dyn FunctionContext,
    args: &[Value],
    convert: fn(&Value) -> Value,
) -> Result<Value> {
    let converted = |item: &Value| {
        context
            .interrupts()
            .spend_bytes(item.weight())
            .map(|()| convert(item))
    };
    Value::try_list(items(args, 0).iter().map(converted), context.interrupts())
}
