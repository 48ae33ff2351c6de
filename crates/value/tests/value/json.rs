//! Values to and from jsonb, and their tags.

use graph_jsonb::{Builder, Entry, Jsonb};
use graph_value::{ElementRef, Encoded, Encoder, Kinds, Value};

use crate::random::{self, jsonb, parse, read, sample, store};

#[test]
fn a_stored_value_reads_back_equivalent_and_is_stored_again_byte_for_byte() {
    for value in sample(1, 3000, random::property) {
        let (stored, again) = (store(&value), read(&store(&value)));
        assert_eq!(store(&again), stored, "{value:?}");
        // The mark of exactness is not stored, so such a decimal may read back as a float.
        if !format!("{value:?}").contains("is_exact: true") {
            assert_eq!(again, value);
            assert_eq!(again.kind(), value.kind(), "{value:?}");
        }
    }
}

#[test]
fn a_stored_float_keeps_its_bits() {
    use rand::Rng;
    let random = sample(2, 3000, |rng| Value::Float(f64::from_bits(rng.random())));
    let special = [0.0, -0.0, 1.0, f64::INFINITY, f64::NEG_INFINITY].map(Value::Float);
    for value in random
        .iter()
        .chain(&special)
        .filter(|value| !value.is_nan())
    {
        let Value::Float(again) = read(&store(value)) else {
            panic!("{value:?} did not read back as a float");
        };
        assert_eq!(Some(again.to_bits()), value.as_float().map(f64::to_bits));
    }
}

#[test]
fn a_number_keeps_the_digits_that_it_was_stored_with() {
    for text in [
        "1",
        "1.0",
        "1.50",
        "-0.10",
        "9223372036854775808",
        "0.100000000000000000001",
    ] {
        assert_eq!(store(&parse(text)).view().to_value().to_string(), text);
    }
}

#[test]
fn what_json_cannot_hold_goes_under_a_tag() {
    for (tag, text, kind) in [
        ("g:Double", "NaN", Kinds::FLOAT),
        ("g:Double", "Infinity", Kinds::FLOAT),
        ("g:Double", "-Infinity", Kinds::FLOAT),
        ("g:Double", "-0.0", Kinds::FLOAT),
        ("gx:LocalDate", "2020-02-29", Kinds::TEMPORAL),
        ("g:Double", "1.5", Kinds::MAP),
        ("gx:LocalDate", "2021-02-29", Kinds::MAP),
        ("g:UUID", "NaN", Kinds::MAP),
    ] {
        let json = jsonb(&format!(r#"{{"@type": "{tag}", "@value": "{text}"}}"#));
        assert_eq!(read(&json).kind(), kind, "{tag} {text}");
        assert_eq!(store(&read(&json)), json, "{tag} {text}");
    }
    assert!(parse(r#"{"@type": "g:Float", "@value": "NaN"}"#).is_nan());
    assert_eq!(
        parse(r#"{"@type": "g:Double", "@value": "NaN", "a": 1}"#).kind(),
        Kinds::MAP
    );
}

#[test]
fn a_lossy_encoder_tags_only_floats_that_are_not_finite() {
    struct Lossy;
    impl Encoder for Lossy {
        const LOSSLESS: bool = false;

        fn element(&self, _: ElementRef, out: &mut Builder) -> Entry {
            out.null()
        }
    }
    let date = parse(r#"{"@type": "gx:LocalDate", "@value": "2020-02-29"}"#);
    let list = Value::list(vec![Value::Float(-0.0), date, Value::Float(f64::NAN)]);
    assert_eq!(
        Jsonb::new(&Encoded(&list, &Lossy)).unwrap(),
        jsonb(r#"[0.0, "2020-02-29", {"@type": "g:Double", "@value": "NaN"}]"#)
    );
}
