//! Properties in their stored form, against a map.

use graph_model::Props;
use rand::prelude::*;
use serde_json::{Map, Value, json};

use crate::props_of;

const KEYS: [&str; 7] = ["", "a", "b", "aa", "B", "é", "a longer key"];

fn random_map(rng: &mut StdRng) -> Map<String, Value> {
    let values = [
        json!(null),
        json!(7),
        json!(-0.25),
        json!("x"),
        json!([1, {}]),
        json!({"a": 1}),
        json!({"b": 2}),
    ];
    let count = rng.random_range(0..6);
    let pair = |_| {
        (
            KEYS.choose(rng).unwrap().to_string(),
            values.choose(rng).unwrap().clone(),
        )
    };
    (0..count).map(pair).collect()
}

#[test]
fn setting_and_removing_keys_agree_with_a_map() {
    let mut rng = StdRng::seed_from_u64(1);
    let (mut props, mut expected) = (Props::default(), Map::new());
    for _ in 0..1_000 {
        let operand = random_map(&mut rng);
        if rng.random() {
            props = props.merged(&Props::from_map(&operand).unwrap()).unwrap();
            expected.extend(operand);
        } else {
            props = props
                .without(&Vec::from_iter(operand.keys().cloned()))
                .unwrap();
            expected.retain(|key, _| !operand.contains_key(key));
        }
        assert_eq!(props.to_map(), expected);
        assert_eq!(props, Props::from_map(&expected).unwrap());
        assert_eq!(props, Props::from_stored(props.as_jsonb().as_bytes()));
        for key in KEYS {
            assert_eq!(
                props.get(key).map(|value| value.to_value()).as_ref(),
                expected.get(key)
            );
        }
    }
}

#[test]
fn numbers_keep_every_digit() {
    let text = r#"{"big":123456789012345678901234567890,"price":1.50}"#;
    let props = props_of(&serde_json::from_str(text).unwrap());
    let merged = Props::default().merged(&props).unwrap();
    assert_eq!(Value::Object(merged.to_map()).to_string(), text);
}
