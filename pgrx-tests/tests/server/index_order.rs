//! Scans, ranges and pages after random writes, against a sort and filter in plain SQL.

use graph_tests::ops::*;
use graph_tests::{Database, Session, Value, ids, json};
use rand::prelude::*;

/// Orders a jsonb value as the manual says, by PostgreSQL's own comparisons.
const ORACLE: &str = r#"
    CREATE TYPE sortable AS (kind int, number numeric, string text COLLATE "C");
    CREATE FUNCTION sortable(v jsonb) RETURNS sortable LANGUAGE sql RETURN (
        coalesce(array_position('{"null",boolean,number,string,object}', jsonb_typeof(v)), 0),
        CASE jsonb_typeof(v) WHEN 'number' THEN v::numeric WHEN 'boolean' THEN v::boolean::int
            WHEN 'object' THEN (v ->> '@value')::date - '2000-01-01' ELSE 0 END,
        CASE jsonb_typeof(v) WHEN 'string' THEN v #>> '{}' ELSE '' END)::sortable;
    CREATE FUNCTION compare(v jsonb, bound jsonb) RETURNS int LANGUAGE sql RETURN
        CASE WHEN jsonb_typeof(v) = jsonb_typeof(bound) THEN btrecordcmp(sortable(v), sortable(bound)) END"#;

/// Values that a range can name. The strings lie around the length at which entries are cut.
fn scalar(rng: &mut StdRng) -> Value {
    let numbers = [
        "0",
        "1",
        "1.0",
        "-1",
        "-1.5",
        "0.0001",
        "10000",
        "9007199254740992",
        "9007199254740993",
        "1e40",
    ];
    match rng.random_range(0..9) {
        0 => json!(rng.random::<bool>()),
        1..5 => numbers.choose(rng).unwrap().parse().unwrap(),
        _ => {
            let length = *[0, 0, 500, 503, 508, 509, 510, 511, 3000]
                .choose(rng)
                .unwrap();
            json!("x".repeat(length) + ["", "a", "é", "z:;,"].choose(rng).unwrap())
        }
    }
}

fn props(rng: &mut StdRng) -> Value {
    let mut field = |name: &'static str| match rng.random_range(0..12) {
        0 => None,
        1 => Some((name, Value::Null)),
        2 => {
            let date = ["1999-12-31", "2026-02-01", "0999-01-01"].choose(rng);
            Some((name, json!({"@type": "gx:LocalDate", "@value": date})))
        }
        3..6 if name == "a" => Some((name, json!(1))),
        _ => Some((name, scalar(rng))),
    };
    ["a", "b"].into_iter().filter_map(&mut field).collect()
}

/// A range on a field, and the same in SQL.
fn range(rng: &mut StdRng, field: &str, operators: &[&str]) -> (String, String) {
    let [x, y] = [(); 2].map(|()| {
        if rng.random_bool(0.2) {
            json!(1)
        } else {
            scalar(rng)
        }
    });
    let is = |test: &str, bound: &Value| format!("compare(props -> '{field}', '{bound}') {test} 0");
    let operator = *operators.choose(rng).unwrap();
    let sql = match operator {
        "in" => format!("({} OR {})", is("=", &x), is("=", &y)),
        "bt" => format!("{} AND {}", is(">=", &x), is("<=", &y)),
        "eq" => is("=", &x),
        _ => is(
            &operator
                .replace("gt", ">")
                .replace("lt", "<")
                .replace('e', "="),
            &x,
        ),
    };
    let second = if matches!(operator, "in" | "bt") {
        format!(",{y}")
    } else {
        String::new()
    };
    (format!("{field}:{operator}:{x}{second}"), sql)
}

fn random_writes(db: &mut Session, rng: &mut StdRng, live: &mut Vec<String>, next: &mut u32) {
    let operations = (0..150).map(|_| match rng.random_range(0..6) {
        0 if !live.is_empty() => delete_edge(&live.swap_remove(rng.random_range(0..live.len()))),
        1 if !live.is_empty() => set_edge(live.choose(rng).unwrap(), props(rng)),
        _ => {
            *next += 1;
            live.push(format!("{next:05}"));
            let [from, to] = [(); 2].map(|()| if rng.random_bool(0.8) { "hub" } else { "leaf" });
            edge(&format!("{next:05}"), from, to).with("props", props(rng))
        }
    });
    db.apply_all("g", operations.collect::<Vec<_>>());
}

#[test]
fn scans_equal_a_sort_and_filter_in_sql() {
    const ALL: &[&str] = &["eq", "in", "gt", "gte", "lt", "lte", "bt"];
    let (_database, mut db) = Database::with_graph();
    let (mut rng, mut live, mut next, mut found) = (StdRng::seed_from_u64(6), Vec::new(), 0, 0);
    db.run(ORACLE);
    db.apply("g", json!([vertex("hub"), vertex("leaf")]));
    let layouts = [
        ["ASC", "ASC"],
        ["DESC", "ASC"],
        ["ASC", "DESC"],
        ["DESC", "DESC"],
    ];
    for (number, [a, b]) in layouts.into_iter().enumerate() {
        db.run(&format!(
            "SELECT graph.create_edge_index('g', 'link', '{number}', 'a {a}, b {b}')"
        ));
        random_writes(&mut db, &mut rng, &mut live, &mut next);
        for _ in 0..70 {
            let index = rng.random_range(0..=number);
            let ranges = match rng.random_range(0..6) {
                0 => vec![],
                1 | 2 => vec![range(&mut rng, "a", ALL)],
                3 => vec![range(&mut rng, "a", ALL), range(&mut rng, "a", ALL)],
                _ => vec![range(&mut rng, "a", &ALL[..2]), range(&mut rng, "b", ALL)],
            };
            let filter = rng.random_bool(0.2).then(|| range(&mut rng, "b", ALL));
            let (direction, end) = *[("out", "from_id"), ("in", "to_id")]
                .choose(&mut rng)
                .unwrap();
            let tests: String = ranges
                .iter()
                .chain(&filter)
                .map(|(_, sql)| format!(" AND {sql}"))
                .collect();
            let [a, b] = layouts[index];
            let expected = db.rows(&format!(
                "SELECT element_id FROM graph.edges WHERE {end} = 'hub'{tests}
                 ORDER BY sortable(props -> 'a') {a}, sortable(props -> 'b') {b}, element_id"
            ));

            let ranges = ranges
                .iter()
                .map(|(text, _)| &**text)
                .collect::<Vec<_>>()
                .join(";");
            let (filter, size) = (filter.map(|(text, _)| text), rng.random_range(1..40_i64));
            let (mut scanned, mut token) = (Vec::new(), None::<String>);
            loop {
                let sql = "SELECT graph.scan_edges('g', 'link', $1, 'hub', $2, $3, $4, $5, $6, '{total}')";
                let page: Value = db.value(
                    sql,
                    &[
                        &index.to_string(),
                        &direction,
                        &size,
                        &token,
                        &ranges,
                        &filter,
                    ],
                );
                assert_eq!(page["total"], ids(&expected).len(), "{ranges} {filter:?}");
                assert!(page["hasNext"] == false || page["count"] == size);
                scanned.extend(ids(&page["edges"]).into_iter().map(str::to_owned));
                token = page["offset"].as_str().map(str::to_owned);
                if token.is_none() {
                    break;
                }
            }
            assert_eq!(
                scanned,
                ids(&expected),
                "index {index}: {ranges} {filter:?}"
            );
            found += usize::from(!ranges.is_empty() && !scanned.is_empty());
        }
    }
    assert!(found > 80, "only {found} scans with ranges found anything");
    db.assert_sound("g");
}

#[test]
fn a_vertex_index_changes_no_answer_of_a_step_query_or_a_search() {
    let (_database, mut db) = Database::with_graph();
    let mut rng = StdRng::seed_from_u64(9);
    let words = [
        json!("Kilo"),
        json!("\u{212A}ILO"),
        json!("kilogram"),
        json!(["kilo"]),
        json!("İx"),
        json!("true"),
        json!(-15),
    ];
    let add = |number: u32| {
        let mut props = props(&mut rng);
        if rng.random_bool(0.3) {
            props["a"] = words.choose(&mut rng).unwrap().clone();
        }
        let labels = [json!(["p"]), json!(["q"]), json!(["p", "q"])]
            .choose(&mut rng)
            .unwrap()
            .clone();
        vertex(&number.to_string())
            .with("labels", labels)
            .with("props", props)
    };
    db.apply_all("g", (0..400).map(add));
    let mut questions = Vec::new();
    for _ in 0..150 {
        let mut has = |key| {
            json!([
                "has",
                key,
                (["eq", "eq", "gt", "lte", "neq"].choose(&mut rng)),
                scalar(&mut rng)
            ])
        };
        let (a, b) = (has("a"), has("b"));
        for steps in [
            json!([["hasLabel", "p"], a, ["id"]]),
            json!([b, a, ["hasLabel", "p", "q"], ["limit", 5], ["id"]]),
        ] {
            questions.push(format!(
                "SELECT graph.query('g', '{}')",
                json!({"start": ["V"], "steps": steps})
            ));
        }
    }
    for mode in ["exact", "prefix", "contains", "token"] {
        for text in ["kilo", "KI", "i", "true", "1", "-15", "é", "", "xxxxxxxx"] {
            for case in [true, false] {
                questions.push(format!("SELECT node_id FROM graph.search_vertices('g', 'a', '{text}', 'p', '{mode}', {case}, 1000)"));
            }
        }
    }
    let before: Vec<Value> = questions.iter().map(|sql| db.rows(sql)).collect();
    db.run("SELECT graph.create_vertex_index('g', 'p', 'p', 'a DESC, b'), graph.create_vertex_index('g', 'q', 'q', 'a')");
    for (sql, answer) in questions.iter().zip(&before) {
        assert_eq!(db.rows(sql), *answer, "{sql}");
    }
    // Without its entries the index finds nothing, which shows that it is what answers.
    db.run("DELETE FROM graph.stored_index_entries");
    assert_eq!(
        db.query(
            "g",
            json!(["V"]),
            json!([["hasLabel", "p"], ["has", "a", 1]])
        ),
        json!([])
    );
    assert_eq!(
        db.rows("SELECT * FROM graph.search_vertices('g', 'a', 'kilo', 'p', 'exact')"),
        json!([])
    );
}
