//! The native jsonb reader and builder, against PostgreSQL's own.

use graph_tests::ops::*;
use graph_tests::{Database, Value, json, random};
use rand::prelude::*;

#[test]
fn numbers_come_back_as_jsonb_holds_them() {
    let (_database, mut db) = Database::with_graph();
    let props = r#"{"max": 1.7976931348623157e308, "huge": 1e400, "one": 1.0, "tiny": -1e-300,
                    "long": 123456789012345678901234567890, "zero": 0.000}"#;
    db.run(&format!(
        r#"SELECT graph.apply_mutations('g', '[
            {{"op": "add_vertex", "element_id": "a", "labels": ["n"], "props": {props}}},
            {{"op": "remove_vertex_props", "element_id": "a", "keys": ["none"]}}]')"#
    ));
    let expected: String = db.value("SELECT $1::text::jsonb::text", &[&props]);
    assert_eq!(
        db.value::<String>(
            "SELECT graph.get_element('g', 'a') #>> '{element,props}'",
            &[]
        ),
        expected
    );
}

#[test]
fn merged_props_equal_those_of_the_concatenation_operator() {
    let (_database, mut db) = Database::with_graph();
    let mut rng = StdRng::seed_from_u64(7);
    let mut wide = || -> Value {
        let key = |rng: &mut StdRng| {
            "kéy".repeat(rng.random_range(0..3)) + &rng.random_range(0..40).to_string()
        };
        (0..rng.random_range(0..90))
            .map(|_| (key(&mut rng), random::value(&mut rng)))
            .collect()
    };
    for number in 0..200 {
        let (id, first, second) = (number.to_string(), wide(), wide());
        db.apply(
            "g",
            json!([
                vertex(&id).with("props", first.clone()),
                set_vertex(&id, second.clone())
            ]),
        );
        // Containment looks keys up, so it also shows that they are in the order PostgreSQL needs.
        let sql = "SELECT props::text = ($2::jsonb || $3)::text AND props @> ($2 || $3)
                   FROM graph.vertices WHERE element_id = $1";
        assert!(
            db.value::<bool>(sql, &[&id, &first, &second]),
            "{first} and {second}"
        );
    }
}

#[test]
fn values_are_ordered_and_grouped_as_postgres_orders_numbers() {
    let (_database, mut db) = Database::with_graph();
    let mut rng = StdRng::seed_from_u64(8);
    let mut number = || -> Value {
        let (sign, digits) = (
            ["", "-"].choose(&mut rng).unwrap(),
            rng.random::<u64>() >> rng.random_range(0..64),
        );
        let exponent = [0, 0, -1, -4, -5, 3, 4, 300, -300]
            .choose(&mut rng)
            .unwrap();
        format!("{sign}{digits}e{exponent}").parse().unwrap()
    };
    db.apply_all(
        "g",
        (0..1000).map(|id| vertex(&id.to_string()).with("props", json!({"n": number()}))),
    );
    let ours = db.query(
        "g",
        json!(["V"]),
        json!([["values", "n"], ["dedup"], ["order"]]),
    );
    let sql =
        "SELECT jsonb_agg(DISTINCT (props -> 'n')::numeric ORDER BY (props -> 'n')::numeric) = $1
               FROM graph.vertices";
    assert!(db.value::<bool>(sql, &[&ours]));
}
