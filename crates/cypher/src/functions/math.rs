//! Numeric functions.

use std::f64::consts;

use graph_query::function::{Function, FunctionContext, function};
use graph_value::{Arithmetic, Kinds as K, RoundingMode, Value, abs, arithmetic};

use super::arguments::{argument, float, text};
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
    function("abs", &[N], N, |_, args| Ok(abs(&argument(args, 0))?)),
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

fn round(_: &dyn FunctionContext, args: &[Value]) -> Result<Value> {
    let number = float(args, 0);
    let places = match args.get(1) {
        Some(Value::Integer(places)) => usize::try_from(*places)
            .map_err(|_| Class::Argument.error("the precision of round() must not be negative"))?,
        _ => 0,
    };
    let mode = match text(args, 2) {
        // Without a mode, a tie between whole numbers goes towards positive infinity.
        "" if args.len() < 3 && places == 0 && number < 0.0 => RoundingMode::HalfDown,
        "" if args.len() < 3 => RoundingMode::HalfUp,
        "HALF_UP" => RoundingMode::HalfUp,
        "HALF_DOWN" => RoundingMode::HalfDown,
        "HALF_EVEN" => RoundingMode::HalfEven,
        "UP" => RoundingMode::Up,
        "DOWN" => RoundingMode::Down,
        "CEILING" => RoundingMode::Ceiling,
        "FLOOR" => RoundingMode::Floor,
        _ => {
            return Err(Class::Argument.error("unknown rounding mode").with_hint(
                "The modes are UP, DOWN, CEILING, FLOOR, HALF_UP, HALF_DOWN and HALF_EVEN.",
            ));
        }
    };
    Ok(Value::Float(graph_value::round(number, places, mode)))
}
