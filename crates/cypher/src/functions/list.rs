//! Functions of lists, and those that take a list or a string alike.

use graph_query::function::{Function, FunctionContext, function};
use graph_query::text::chunks;
use graph_value::{IntegerRange, Kinds as K, Value};

use super::arguments::{argument, items};
use crate::Result;

const SEQUENCE: K = K::LIST.or(K::STRING);

pub const FUNCTIONS: &[Function] = &[
    function("size", &[SEQUENCE], K::INTEGER, size),
    function("cardinality", &[K::LIST], K::INTEGER, size),
    function("char_length", &[K::STRING], K::INTEGER, size),
    function("character_length", &[K::STRING], K::INTEGER, size),
    function("head", &[K::LIST], K::ANY, |_, args| {
        Ok(argument(items(args, 0), 0))
    }),
    function("last", &[K::LIST], K::ANY, |_, args| {
        Ok(items(args, 0).last().cloned().unwrap_or_default())
    }),
    function("tail", &[K::LIST], K::LIST, |context, args| {
        Value::copied_list(items(args, 0).iter().skip(1), context.interrupts())
    }),
    function("reverse", &[SEQUENCE], SEQUENCE, reverse),
    function("isEmpty", &[SEQUENCE.or(K::MAP)], K::BOOLEAN, |_, args| {
        Ok(Value::Bool(match args {
            [Value::String(text)] => text.is_empty(),
            [Value::Map(map)] => map.is_empty(),
            _ => items(args, 0).is_empty(),
        }))
    }),
    function(
        "nullIf",
        &[K::ANY, K::ANY],
        K::ANY,
        |context, args| match args {
            [value, other] if value.equals(other, context.interrupts())? != Some(true) => {
                Ok(value.clone())
            }
            _ => Ok(Value::Null),
        },
    ),
    function("range", &[K::ANY, K::ANY, K::ANY], K::LIST, range).requiring(2),
];

fn size(_: &dyn FunctionContext, args: &[Value]) -> Result<Value> {
    match args {
        [Value::String(text)] => Ok(text.chars().count().into()),
        _ => Ok(items(args, 0).len().into()),
    }
}

fn reverse(context: &dyn FunctionContext, args: &[Value]) -> Result<Value> {
    let [Value::String(text)] = args else {
        return Value::copied_list(items(args, 0).iter().rev(), context.interrupts());
    };
    let mut reversed = String::with_capacity(text.len());
    for chunk in chunks(text, context.interrupts()).rev() {
        reversed.extend(chunk?.chars().rev());
    }
    Value::try_string(&reversed, context.interrupts())
}

fn range(context: &dyn FunctionContext, args: &[Value]) -> Result<Value> {
    let Some(numbers) = IntegerRange::new(args)? else {
        return Ok(Value::Null);
    };
    context.check_size(numbers.size_hint().0.saturating_mul(size_of::<Value>()))?;
    Value::try_list(numbers.map(Value::Integer).map(Ok), context.interrupts())
}
