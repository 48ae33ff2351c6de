//! Arithmetic, rounding, ranges and conversions.

use bigdecimal::{BigDecimal, Zero};
use graph_temporal::{Kind, Temporal};
use graph_value::{
    Arithmetic as A, Error, IntegerRange, RoundingMode, Value, abs, arithmetic, convert, negate,
    round,
};
use rand::prelude::*;

use crate::random::{exact, pairs, parse, sample};

const EXACT_OPERATORS: [A; 5] = [A::Add, A::Subtract, A::Multiply, A::Divide, A::Modulo];

#[test]
fn integers_give_the_exact_result_or_an_error() {
    let integers = [
        i64::MIN,
        i64::MIN + 1,
        -(1 << 32),
        -7,
        -1,
        0,
        1,
        2,
        1 << 31,
        i64::MAX,
    ];
    let check = |result: Result<Value, Error>, expected: Option<i128>| match (
        result,
        expected.and_then(|wide| i64::try_from(wide).ok()),
    ) {
        (Ok(Value::Integer(result)), Some(expected)) => assert_eq!(result, expected),
        (Err(Error::Arithmetic(_)), None) => {}
        (result, expected) => panic!("{result:?} is not {expected:?}"),
    };
    for a in integers {
        let (left, x) = (Value::Integer(a), i128::from(a));
        check(negate(&left), Some(-x));
        check(abs(&left), Some(x.abs()));
        for b in integers {
            let y = i128::from(b);
            let expected = [
                Some(x + y),
                Some(x - y),
                Some(x * y),
                x.checked_div(y),
                x.checked_rem(y),
            ];
            for (operator, expected) in EXACT_OPERATORS.into_iter().zip(expected) {
                check(arithmetic(operator, &left, &Value::Integer(b)), expected);
            }
        }
    }
}

#[test]
fn a_float_operand_or_a_power_gives_a_float() {
    for (left, operator, right, expected) in [
        ("7", A::Divide, "2.0", 3.5),
        ("-7.0", A::Modulo, "2", -1.0),
        ("1", A::Divide, "0.0", f64::INFINITY),
        ("2", A::Power, "3", 8.0),
        ("0.10", A::Add, "0.20", 0.1 + 0.2),
    ] {
        let result = arithmetic(operator, &parse(left), &parse(right));
        assert!(
            matches!(result, Ok(Value::Float(float)) if float == expected),
            "{result:?}"
        );
    }
}

/// The operands are hundredths, so integer arithmetic gives the answers.
#[test]
fn exact_decimals_lose_no_digit() {
    let decimal = |units: i128, scale| BigDecimal::new(units.into(), scale);
    let operand = |hundredths| parse(&decimal(hundredths, 2).to_plain_string()).into_exact();
    let mut rng = StdRng::seed_from_u64(1);
    for _ in 0..2000 {
        let [a, b] = [(); 2].map(|()| i128::from(rng.random::<i64>() >> rng.random_range(0..64)));
        let result = |operator| {
            arithmetic(operator, &operand(a), &operand(b))
                .ok()
                .filter(Value::is_exact)
                .and_then(|value| exact(&value))
        };
        assert_eq!(result(A::Add), Some(decimal(a + b, 2)));
        assert_eq!(result(A::Subtract), Some(decimal(a - b, 2)));
        assert_eq!(result(A::Multiply), Some(decimal(a * b, 4)));
        assert_eq!(
            result(A::Modulo),
            a.checked_rem(b).map(|rest| decimal(rest, 2))
        );
        assert_eq!(exact(&negate(&operand(a)).unwrap()), Some(decimal(-a, 2)));
        assert_eq!(exact(&abs(&operand(a)).unwrap()), Some(decimal(a.abs(), 2)));
        match result(A::Divide) {
            Some(quotient) => {
                let error = (quotient * decimal(b, 0) - decimal(a, 0)).abs();
                assert!(error.is_zero() || error < decimal(a.abs(), 19), "{a} / {b}");
            }
            None => assert_eq!(b, 0),
        }
    }
}

#[test]
fn exact_decimals_keep_their_scale_and_refuse_to_grow_without_bound() {
    let price = parse("1.50").into_exact();
    let double = arithmetic(A::Multiply, &price, &Value::Integer(2)).unwrap();
    assert_eq!(convert::string(&double), "3.00".into());
    for large in ["1e1500", "1e30000"].map(|text| parse(text).into_exact()) {
        assert!(matches!(
            arithmetic(A::Multiply, &large, &large),
            Err(Error::Arithmetic(_))
        ));
    }
}

#[test]
fn null_gives_null_and_other_kinds_are_type_errors() {
    let values = ["null", "1", "true", r#""a""#, "[1]", "{}"].map(parse);
    for (a, b) in pairs(&values).filter(|(a, b)| a.as_float().and(b.as_float()).is_none()) {
        for operator in EXACT_OPERATORS {
            match arithmetic(operator, a, b) {
                result if a.is_null() || b.is_null() => assert!(result.unwrap().is_null()),
                result => assert!(matches!(result, Err(Error::Type(_))), "{result:?}"),
            }
        }
    }
}

#[test]
fn durations_add_to_dates_and_scale_by_numbers() {
    let date = |text| Value::from(Temporal::parse(Kind::Date, text).unwrap());
    let duration = |text| Value::from(Temporal::parse(Kind::Duration, text).unwrap());
    for (left, operator, right, expected) in [
        (
            date("2020-01-31"),
            A::Add,
            duration("P1M"),
            date("2020-02-29"),
        ),
        (
            date("2020-03-01"),
            A::Subtract,
            duration("P1D"),
            date("2020-02-29"),
        ),
        (
            Value::Integer(3),
            A::Multiply,
            duration("PT1H"),
            duration("PT3H"),
        ),
        (
            duration("PT1H"),
            A::Divide,
            Value::Float(2.0),
            duration("PT30M"),
        ),
    ] {
        assert_eq!(arithmetic(operator, &left, &right).unwrap(), expected);
    }
}

#[test]
fn rounding_agrees_with_decimal_rounding_in_every_mode() {
    use RoundingMode::{Ceiling, Down, Floor, HalfDown, HalfEven, HalfUp, Up};
    for value in sample(2, 500, |rng| {
        Value::Float(f64::from(rng.random_range(-4000..4000) * 5) / 1000.0)
    }) {
        let (float, digits) = (value.as_float().unwrap(), exact(&value).unwrap());
        for mode in [Up, Down, Ceiling, Floor, HalfUp, HalfDown, HalfEven] {
            for places in 0..5 {
                let expected = digits.with_scale_round(places as i64, mode).to_string();
                assert_eq!(
                    Ok(round(float, places, mode)),
                    expected.parse(),
                    "{float} {places} {mode:?}"
                );
            }
        }
    }
}

#[test]
fn a_range_gives_what_a_loop_does_even_at_the_ends_of_the_integers() {
    let mut rng = StdRng::seed_from_u64(3);
    for centre in [0, i64::MIN + 9, i64::MAX - 9].repeat(200) {
        let [start, end] = [(); 2].map(|()| centre + rng.random_range(-9..=9));
        let step = *[i64::MIN, -4, -1, 1, 3, i64::MAX].choose(&mut rng).unwrap();
        let expected: Vec<i64> = std::iter::successors(Some(start), |at| at.checked_add(step))
            .take_while(|at| if step > 0 { *at <= end } else { *at >= end })
            .collect();
        let range = IntegerRange::new(&[start, end, step].map(Value::Integer))
            .unwrap()
            .unwrap();
        assert_eq!(range.size_hint().0, expected.len());
        assert_eq!(range.collect::<Vec<_>>(), expected);
    }
}

#[test]
fn a_number_converts_to_a_string_and_back() {
    for value in sample(4, 2000, |rng| Value::Float(f64::from_bits(rng.random()))) {
        assert_eq!(convert::float(&convert::string(&value)), value);
    }
    for value in sample(5, 2000, |rng| Value::Integer(rng.random())) {
        assert_eq!(convert::integer(&convert::string(&value)), value);
    }
}
