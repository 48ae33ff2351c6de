use std::ops::Bound::{Excluded, Included, Unbounded};

use graph_model::index::{Interval, Layout, parse_conditions};
use graph_model::predicate::{Condition, Operand, Test, ValueSet};
use graph_model::{ErrorKind, Props};
use rand::prelude::*;
use serde_json::{Value, json};

use crate::{jsonb, props_of};

fn value(rng: &mut StdRng) -> Value {
    let values =
        json!([null, true, -1, 0, 2, 2.0, 2.5, "", "a", "ab", "a\u{10FFFF}", "b", [1], {"k": 1}]);
    values.as_array().unwrap().choose(rng).unwrap().clone()
}

fn test(rng: &mut StdRng) -> Test {
    let bound = |rng: &mut StdRng| {
        let operand = Operand::new(&value(rng)).unwrap();
        if rng.random() {
            Included(operand)
        } else {
            Excluded(operand)
        }
    };
    match rng.random_range(0..7) {
        0 | 1 => Test::In(
            ValueSet::new(jsonb(&json!([value(rng), value(rng), value(rng)])), &|| {
                Ok(())
            })
            .unwrap(),
        ),
        2 => Test::Range(bound(rng), Unbounded),
        3 => Test::Range(Unbounded, bound(rng)),
        4 => Test::Range(bound(rng), bound(rng)),
        5 => Test::StartsWith((*["", "a", "ab", "c"].choose(rng).unwrap()).to_owned()),
        _ => Test::Exists,
    }
}

fn is_inside(layout: &Layout, intervals: &[Interval], props: &Props) -> bool {
    let values = layout.values(props);
    intervals
        .iter()
        .any(|at| at.start <= values && values < at.end)
}

#[test]
fn the_intervals_hold_exactly_the_props_that_meet_the_usable_conditions() {
    let (rng, mut matches) = (&mut StdRng::seed_from_u64(1), 0);
    for _ in 0..3000 {
        let layout =
            Layout::parse(["a, b", "a DESC, b", "b DESC, a DESC"].choose(rng).unwrap()).unwrap();
        let conditions = (0..rng.random_range(1..4))
            .map(|_| Condition::new(*["a", "b"].choose(rng).unwrap(), test(rng)));
        let conditions = Vec::from_iter(conditions);
        let usable = layout.usable(&conditions);
        let intervals = layout.intervals(&usable).unwrap();
        assert!(intervals.is_sorted_by(|a, b| a.end <= b.start));
        if let [
            Condition {
                test: Test::In(values),
                ..
            },
        ] = &usable[..]
        {
            let points = Vec::from_iter(layout.points(values.clone()));
            assert!(
                points.len() == intervals.len() && points.iter().all(|at| intervals.contains(at))
            );
        }
        for _ in 0..10 {
            let keys = ["a", "b"]
                .into_iter()
                .filter(|_| rng.random_ratio(5, 6))
                .collect::<Vec<_>>();
            let props = props_of(&Value::from_iter(
                keys.into_iter().map(|key| (key, value(rng))),
            ));
            let holds = usable
                .iter()
                .all(|condition| condition.holds(props.object()));
            assert_eq!(
                is_inside(&layout, &intervals, &props),
                holds,
                "{layout}: {usable:?} {props:?}"
            );
            matches += usize::from(holds && !usable.is_empty());
        }
    }
    assert!(matches > 1000, "{matches}");
}

#[test]
fn ranges_have_no_operator_that_an_index_cannot_serve() {
    assert_eq!(
        parse_conditions("a:gte:1;b:in:2,3", "range").unwrap().len(),
        2
    );
    let error = parse_conditions("a:neq:1", "range").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidRequest);
    assert!(error.to_string().contains("unknown operator"), "{error}");
}
