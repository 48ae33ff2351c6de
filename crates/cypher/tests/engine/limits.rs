//! Long and deep input, on a stack as small as the one that PostgreSQL allows itself.

use serde_json::json;

use crate::memory::Memory;

fn on_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new()
        .stack_size(2 << 20)
        .spawn(test)
        .unwrap()
        .join()
        .unwrap();
}

fn refusal(text: &str) -> String {
    Memory::default()
        .run(text, &json!({}))
        .unwrap_err()
        .to_string()
}

#[test]
fn every_kind_of_nesting_runs_until_it_is_refused() {
    on_small_stack(|| {
        for (open, core, close) in [
            ("(", "1", ")"),
            ("[", "1", "]"),
            ("{a: ", "1", "}"),
            ("NOT ", "true", ""),
            ("abs(", "1", ")"),
            ("", "null", ".a"),
            ("", "1", " IS NULL"),
            ("(", "1", " * 1 + 1)"),
            ("CASE WHEN true THEN ", "1", " END"),
            ("[x IN [1] | ", "1", "]"),
            ("[(a)-[*]->() | ", "1", "]"),
            ("COUNT { RETURN ", "1", " AS x }"),
            ("EXISTS { MATCH (a)-[r*0.. WHERE ", "true", "]->() }"),
        ] {
            let mut graph = Memory::default();
            graph.rows("CREATE (a:A)-[:T]->(:A)");
            let text = |depth| {
                format!(
                    "MATCH (a)-->() RETURN {}{core}{} AS x",
                    open.repeat(depth),
                    close.repeat(depth)
                )
            };
            let first = (1..=201)
                .step_by(10)
                .find_map(|depth| Some((depth, graph.run(&text(depth), &json!({})).err()?)));
            let (depth, error) = first.unwrap_or_else(|| panic!("{open}{close} has no limit"));
            assert!(
                depth > 60 && error.to_string().starts_with("limit_exceeded"),
                "{open}{close} at {depth}: {error}"
            );
            assert!(refusal(&text(50_000)).starts_with("limit_exceeded"));
        }
        let calls = |depth| {
            format!(
                "{}CREATE (:A){}",
                "CALL { ".repeat(depth),
                " }".repeat(depth)
            )
        };
        Memory::default().rows(&calls(195));
        assert!(refusal(&calls(50_000)).starts_with("limit_exceeded"));
    });
}

#[test]
fn long_chains_and_scripts_are_not_deep() {
    on_small_stack(|| {
        let mut graph = Memory::default();
        assert_eq!(
            graph.rows(&format!("RETURN 0{} AS x", " + 1".repeat(50_000))),
            [json!({"x": 50_000})]
        );
        let clause = |i| {
            format!(
                "MERGE (n{i}:N {{i: {i}}}) CREATE (n{i})-[:T]->(n{})\n",
                i / 2
            )
        };
        graph.rows(&(0..10_000).map(clause).collect::<String>());
        assert_eq!(graph.elements.len(), 20_000);
        let hops = format!(
            "MATCH (a {{i: 9999}}){} RETURN count(*) AS x",
            "-[*0..0]->()".repeat(3000)
        );
        assert_eq!(graph.rows(&hops), [json!({"x": 1})]);
    });
}

#[test]
fn a_value_that_grows_without_bound_is_refused() {
    for value in [
        "reduce(a = [], i IN range(1, 1000) | [a])",
        "reduce(a = [], i IN range(1, 100) | [a, a])",
        "reduce(a = 'x', i IN range(1, 100) | a + a)",
        "reduce(a = 'xx', i IN range(1, 100) | replace(a, 'x', a))",
        "range(0, 9223372036854775807)",
    ] {
        assert!(
            refusal(&format!("RETURN size({value})")).starts_with("limit_exceeded"),
            "{value}"
        );
    }
}

#[test]
fn an_error_says_where_it_is_and_what_was_expected() {
    assert_eq!(
        refusal("// é\nMATCH (é) RETURN é.a +"),
        "SyntaxError: expected an expression, found the end of the query (line 2, column 23)"
    );
    assert_eq!(
        refusal("UNWIND [0] AS z\nRETURN 1, 2 / z"),
        "ArithmeticError: division by zero (line 2, column 11)"
    );
}
