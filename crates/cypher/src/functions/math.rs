//! Numeric functions.

use std::f64::consts;

use graph_query::function::FunctionContext;
use graph_value::{Kinds as K, Value, arithmetic, float_text, negate};

use super::{Function, argument, float, function, text};
use crate::parse::ast::Arithmetic;
use crate::{Class, Result};

const N: K = K::NUMBER;

macro_rules! real {
    ($name:literal, $body:expr) => {
        function($name, &[N], K::FLOAT, |_, args| {
            let body: fn(f64) -> f64 = $body;
            Ok(Value::Float(body(float(args, 0))))
        })
    };
}

pub const FUNCTIONS: &[Function] = &[
    function("abs", &[N], N, |_, args| match args {
        [Value::Integer(number)] => (number.checked_abs().map(Value::Integer))
            .ok_or_else(|| Class::Arithmetic.error("the result is too large for an integer")),
        [number] if number.is_exact() && *number < Value::Integer(0) => Ok(negate(number)?),
        [number] if number.is_exact() => Ok(number.clone()),
        _ => Ok(Value::Float(float(args, 0).abs())),
    }),
    function("sign", &[N], K::INTEGER, |_, args| {
        let number = float(args, 0);
        Ok(Value::Integer(
            i64::from(number > 0.0) - i64::from(number < 0.0),
        ))
    }),
    function("round", &[N, K::INTEGER, K::STRING], K::FLOAT, round).requiring(1),
    function("isNaN", &[N], K::BOOLEAN, |_, args| {
        Ok(Value::Bool(float(args, 0).is_nan()))
    }),
    function("rand", &[], K::FLOAT, |context, _| {
        let digits = f64::MANTISSA_DIGITS;
        Ok(Value::Float(
            (context.random_bits() >> (128 - digits)) as f64 / (1_u64 << digits) as f64,
        ))
    })
    .volatile(),
    function("e", &[], K::FLOAT, |_, _| Ok(Value::Float(consts::E))),
    function("pi", &[], K::FLOAT, |_, _| Ok(Value::Float(consts::PI))),
    function("atan2", &[N, N], K::FLOAT, |_, args| {
        Ok(Value::Float(float(args, 0).atan2(float(args, 1))))
    }),
    function("power", &[N, N], K::FLOAT, |_, args| {
        Ok(Value::Float(float(args, 0).powf(float(args, 1))))
    }),
    function("mod", &[N, N], N, |_, args| {
        Ok(arithmetic(
            Arithmetic::Modulo,
            &argument(args, 0),
            &argument(args, 1),
        )?)
    }),
    real!("ceil", f64::ceil),
    real!("ceiling", f64::ceil),
    real!("floor", f64::floor),
    real!("sqrt", f64::sqrt),
    real!("exp", f64::exp),
    real!("log", f64::ln),
    real!("ln", f64::ln),
    real!("log10", f64::log10),
    real!("sin", f64::sin),
    real!("cos", f64::cos),
    real!("tan", f64::tan),
    real!("cot", |x| x.tan().recip()),
    real!("asin", f64::asin),
    real!("acos", f64::acos),
    real!("atan", f64::atan),
    real!("sinh", f64::sinh),
    real!("cosh", f64::cosh),
    real!("tanh", f64::tanh),
    real!("coth", |x| x.tanh().recip()),
    real!("haversin", |x| (1.0 - x.cos()) / 2.0),
    real!("degrees", f64::to_degrees),
    real!("radians", f64::to_radians),
];

/// Rounds the number's decimal digits, so that 2.675 is a tie although its float lies below.
fn round(_: &dyn FunctionContext, args: &[Value]) -> Result<Value> {
    let number = float(args, 0);
    let places = match args.get(1) {
        Some(Value::Integer(places)) => usize::try_from(*places)
            .map_err(|_| Class::Argument.error("the precision of round() must not be negative"))?,
        _ => 0,
    };
    let digits = float_text(number.abs());
    let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
    let (kept, dropped) = fraction.split_at(places.min(fraction.len()));
    let dropped = dropped.trim_end_matches('0');
    let truncated: u128 = format!("{whole}{kept}").parse().unwrap_or(0);
    let (above, tie, negative) = (dropped > "5", dropped == "5", number < 0.0);
    let away = match text(args, 2) {
        // Without a mode, a tie between whole numbers goes towards positive infinity.
        "" if args.len() < 3 => above || (tie && (places > 0 || !negative)),
        "HALF_UP" => above || tie,
        "HALF_DOWN" => above,
        "HALF_EVEN" => above || (tie && truncated % 2 == 1),
        "UP" => true,
        "DOWN" => false,
        "CEILING" => !negative,
        "FLOOR" => negative,
        _ => {
            return Err(Class::Argument.error("unknown rounding mode").with_hint(
                "The modes are UP, DOWN, CEILING, FLOOR, HALF_UP, HALF_DOWN and HALF_EVEN.",
            ));
        }
    };
    if dropped.is_empty() || !number.is_finite() {
        return Ok(Value::Float(number));
    }
    let rounded = format!("{}e-{}", truncated + u128::from(away), kept.len());
    let rounded: f64 = rounded.parse().unwrap_or(number);
    Ok(Value::Float(rounded.copysign(number) + 0.0))
}
