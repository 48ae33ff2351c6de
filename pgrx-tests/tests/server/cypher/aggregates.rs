//! Aggregates at the ends of the ranges of their types.

use graph_tests::json;

use super::{Cypher, free_graph};

#[test]
fn an_aggregate_does_not_overflow_on_the_way_to_its_result() {
    let (_database, mut session) = free_graph();
    let (max, ages) = (i64::MAX, "duration('P200000000000Y')");
    let mut wrong = Vec::new();
    for (aggregate, values, expected) in [
        ("avg(v)", "1.5e308, 1.5e308".to_owned(), "1.5e308"),
        (
            "avg(v)",
            "1.5e308, 1.5e308, -1.5e308, 0".to_owned(),
            "1.5e308 / 4",
        ),
        (
            "avg(v)",
            "1.5e308, 1.5e308, -1 / 0.0".to_owned(),
            "-1 / 0.0",
        ),
        ("avg(v)", format!("{max}, {max}, -{max}, -{max}, 5"), "1.0"),
        ("avg(v)", format!("{max}, 1, -{max}, 3"), "1.0"),
        ("avg(v)", format!("{ages}, {ages}, {ages}"), ages),
        ("stDev(v)", "1.5e308, 1.5e308".to_owned(), "0.0"),
        ("stDevP(v)", "1e200, -1e200".to_owned(), "1e200"),
        ("stDevP(v)", "1e-200, -1e-200".to_owned(), "1e-200"),
        ("stDevP(v)", format!("{max}, {max} - 2"), "1.0"),
        (
            "percentileCont(v, 0.5)",
            "-1.5e308, 1.5e308".to_owned(),
            "0.0",
        ),
        (
            "percentileCont(v, 0.5)",
            "-1 / 0.0, 1".to_owned(),
            "-1 / 0.0",
        ),
    ] {
        let query = format!("UNWIND [{values}] AS v RETURN {aggregate} AS x");
        let found = session.try_cypher(&query, &json!({}));
        if found
            != Ok(vec![
                json!({"x": session.x(&format!("RETURN {expected} AS x"))}),
            ])
        {
            wrong.push(format!("{query}: {found:?}"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}
