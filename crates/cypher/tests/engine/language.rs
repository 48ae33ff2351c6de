//! Forms of Neo4j's and of GQL's that the TCK does not have.

use serde_json::{Value, json};

use crate::memory::Memory;

fn people() -> Memory {
    let mut graph = Memory::default();
    graph.rows(
        "CREATE (:A:B {name: 'a', age: 40})-[:KNOWS]->(:A {name: 'b', age: 30})-[:LIKES]->(:C {name: 'c'})",
    );
    graph
}

/// Compares the column `x` of each query, in order.
#[track_caller]
pub fn check(cases: &[(&str, Value)]) {
    for (text, expected) in cases {
        let column: Value = people()
            .rows(text)
            .iter()
            .map(|row| row["x"].clone())
            .collect();
        assert_eq!(column, *expected, "{text}");
    }
}

#[track_caller]
fn check_values(cases: &[(&str, Value)]) {
    for (expr, expected) in cases {
        check(&[(&format!("RETURN {expr} AS x"), json!([expected]))]);
    }
}

#[track_caller]
pub fn check_errors(cases: &[(&str, &str)]) {
    for (text, part) in cases {
        let error = people().run(text, &json!({})).unwrap_err().to_string();
        assert!(error.contains(part), "{text}: {error}");
    }
}

#[test]
fn a_simple_case_takes_tests_without_their_left_side() {
    check(&[
        (
            "UNWIND [null, -1, 1, 2, 7, 'ab', 'z', 2.5, 20] AS v RETURN CASE v
             WHEN IS NULL THEN 'none' WHEN < 0 THEN 'minus' WHEN 1, = 2 THEN 'small' WHEN IN [7] THEN 'seven'
             WHEN STARTS WITH 'a' THEN 'a' WHEN =~ 'y|z' THEN 'z' WHEN IS TYPED FLOAT THEN 'float' ELSE 'other' END AS x",
            json!(["none", "minus", "small", "small", "seven", "a", "z", "float", "other"]),
        ),
        ("RETURN CASE 1 WHEN CASE 2 WHEN 2 THEN 3 END THEN 'no' WHEN 1 THEN 'yes' END AS x", json!(["yes"])),
        ("MATCH (n) RETURN CASE count(*) WHEN > 2 THEN 'many' END AS x", json!(["many"])),
        (
            "UNWIND range(1, 200) AS i WITH CASE rand() WHEN < 0.5 THEN 1 WHEN >= 0.5 THEN 1 END AS one RETURN count(one) AS x",
            json!([200]),
        ),
    ]);
}

#[test]
fn a_test_of_truth_is_never_null() {
    check_values(&[
        (
            "[v IN [true, false, null] | v IS TRUE]",
            json!([true, false, false]),
        ),
        (
            "[v IN [true, false, null] | v IS NOT FALSE]",
            json!([true, false, true]),
        ),
        (
            "[v IN [true, false, null] | v IS UNKNOWN]",
            json!([false, false, true]),
        ),
        ("1 < null IS NOT TRUE", json!(true)),
    ]);
    check_errors(&[
        ("MATCH (n) RETURN n.age IS TRUE", "TypeError"),
        ("RETURN 1 IS TRUE", "SyntaxError"),
    ]);
}

#[test]
fn a_value_is_tested_for_its_type_and_names_it() {
    check_values(&[
        (
            "[v IN [1, 1.0, 'a', null] | v IS :: INTEGER]",
            json!([true, false, false, true]),
        ),
        (
            "[v IN [1, 1.0, 'a', null] WHERE v :: INT! | FLOAT NOT NULL | v]",
            json!([1, 1.0]),
        ),
        (
            "[v IN [[], [1, null], [1, 'a'], 1] | v IS TYPED LIST<INTEGER>]",
            json!([true, true, false, false]),
        ),
        (
            "[[1, null] IS :: INTEGER NOT NULL LIST, [[1]] IS :: LIST<LIST<ANY<INT | STRING>>>]",
            json!([false, true]),
        ),
        (
            "[date() IS :: DATE, date() IS :: ZONED DATETIME, localtime() IS NOT :: TIME WITHOUT TIME ZONE]",
            json!([true, false, false]),
        ),
        (
            "[null IS :: NOTHING, null IS :: NULL, 1 IS :: NULL, 1 IS :: ANY]",
            json!([false, true, false, true]),
        ),
        (
            "[v IN [1, null, [], ['a', null, 1], [[1.5]], date()] | valueType(v)]",
            json!([
                "INTEGER NOT NULL",
                "NULL",
                "LIST<NOTHING> NOT NULL",
                "LIST<STRING | INTEGER> NOT NULL",
                "LIST<LIST<FLOAT NOT NULL> NOT NULL> NOT NULL",
                "DATE NOT NULL"
            ]),
        ),
        (
            "[CAST('7' AS INT), CAST(7 AS STRING), CAST(null AS FLOAT), CAST('2020-01-31' AS DATE).day]",
            json!([7, "7", null, 31]),
        ),
        (
            "[DATE '2020-01-31', TIME '10:00', DATETIME '2020-01-31T10:00-01:00', DURATION 'P1D']",
            json!(["2020-01-31", "10:00", "2020-01-31T10:00-01:00", "P1D"]),
        ),
    ]);
    check_errors(&[
        (
            "RETURN CAST('seven' AS INTEGER)",
            "\"seven\" cannot be cast to an integer",
        ),
        ("RETURN 1 IS :: POINT", "POINT is not supported"),
    ]);
}

#[test]
fn strings_are_trimmed_split_and_normalized() {
    check_values(&[
        (
            "[trim(' a '), trim('x' FROM 'xax'), trim(LEADING 'x' FROM 'xax'), trim(TRAILING FROM ' a ')]",
            json!(["a", "a", "ax", " a"]),
        ),
        ("split('a,b;c', [',', ';'])", json!(["a", "b", "c"])),
        ("replace('aaa', 'a', 'b', 2)", json!("bba")),
        (
            r"[normalize('e\u0301'), normalize('\u00e9', NFD), normalize('\ufb01', NFKC)]",
            json!(["\u{e9}", "e\u{301}", "fi"]),
        ),
        (
            r"['e\u0301' IS NORMALIZED, 'e\u0301' IS NOT NFD NORMALIZED, 1 IS NORMALIZED]",
            json!([false, false, null]),
        ),
    ]);
}

#[test]
fn labels_and_types_can_be_computed() {
    check(&[
        (
            "WITH 'A' AS l MATCH (n:$(l)) RETURN n.name AS x",
            json!(["a", "b"]),
        ),
        (
            "MATCH (n:$all(['A', 'B'])) RETURN n.name AS x",
            json!(["a"]),
        ),
        (
            "MATCH (n) WHERE n:$any(['B', 'C']) RETURN n.name AS x",
            json!(["a", "c"]),
        ),
        (
            "MATCH (n) RETURN [n:B|C] AS x",
            json!([[true], [false], [true]]),
        ),
        ("MATCH (n:A&!$('B')) RETURN n.name AS x", json!(["b"])),
        (
            "MATCH ()-[:$('LIKES')]->(n) RETURN n.name AS x",
            json!(["c"]),
        ),
        (
            "WITH 'T' AS t CREATE (n:A:$(['A', t]))-[r:$(t)]->() RETURN labels(n) + type(r) AS x",
            json!([["A", "T", "T"]]),
        ),
        (
            "MATCH (n:B) SET n:$(n.name) REMOVE n:$(['A']) RETURN labels(n) AS x",
            json!([["B", "a"]]),
        ),
        (
            "UNWIND ['C', 'D', 'D'] AS l MERGE (n:$(l)) RETURN count(DISTINCT n) + count(n.name) AS x",
            json!([3]),
        ),
        (
            "MATCH (a:B), (b {name: 'b'}) UNWIND ['KNOWS', 'T', 'T'] AS t MERGE (a)-[r:$(t)]->(b) RETURN count(DISTINCT r) AS x",
            json!([2]),
        ),
    ]);
    check_errors(&[
        ("CREATE (:$(null))", "expected a string, found null"),
        ("CREATE ()-[:$(['S', 'T'])]->()", "exactly one type"),
    ]);
}

#[test]
fn nulls_sort_where_they_are_told_to() {
    for (order, expected) in [
        ("", json!([30, 40, null])),
        ("DESC", json!([null, 40, 30])),
        ("NULLS FIRST", json!([null, 30, 40])),
        ("DESC NULLS LAST", json!([40, 30, null])),
    ] {
        check(&[(
            &format!("MATCH (n) RETURN n.age AS x ORDER BY x {order}"),
            expected,
        )]);
    }
}

#[test]
fn queries_combine_as_sets_and_as_bags() {
    for (operator, expected) in [
        ("EXCEPT", json!([3])),
        ("EXCEPT ALL", json!([1, 3, 3])),
        ("INTERSECT", json!([1, 2])),
        ("INTERSECT ALL", json!([1, 1, 2])),
        ("OTHERWISE", json!([1, 1, 1, 2, 3, 3])),
    ] {
        let text = format!(
            "FOR x IN [1, 1, 1, 2, 3, 3] RETURN x {operator} FOR x IN [1, 1, 2, 2, 4] RETURN x"
        );
        check(&[(&text, expected)]);
    }
    check(&[(
        "MATCH (n:D) RETURN n.name AS x OTHERWISE RETURN 'none' AS x",
        json!(["none"]),
    )]);
    check_errors(&[
        (
            "RETURN 1 AS x UNION RETURN 1 AS x EXCEPT RETURN 1 AS x",
            "cannot be mixed",
        ),
        (
            "CREATE (:D) RETURN 1 AS x EXCEPT RETURN 1 AS x",
            "not supported",
        ),
    ]);
}

#[test]
fn group_by_names_the_items_that_do_not_aggregate() {
    check(&[
        (
            "MATCH (n) RETURN n:A AS a, count(ALL n) AS x GROUP BY a ORDER BY x",
            json!([1, 2]),
        ),
        (
            "MATCH (n) RETURN n:A AS x GROUP BY n:A",
            json!([true, false]),
        ),
        ("MATCH (n) RETURN count(*) AS x GROUP BY ()", json!([3])),
    ]);
    check_errors(&[
        (
            "MATCH (n) RETURN n.name, n.age, count(*) GROUP BY n.age",
            "must stand in GROUP BY",
        ),
        ("MATCH (n) RETURN count(*) GROUP BY n.age", "not supported"),
    ]);
}

#[test]
fn gql_asks_about_elements() {
    check(&[
        (
            "MATCH (n) FILTER NOT PROPERTY_EXISTS(n, age) RETURN n.name AS x",
            json!(["c"]),
        ),
        (
            "MATCH (n)-[r:KNOWS]-() WHERE n IS NOT SOURCE OF r RETURN n.name AS x",
            json!(["b"]),
        ),
        ("MATCH (:B)-[]->?(n) RETURN n.name AS x", json!(["a", "b"])),
    ]);
}

#[test]
fn a_map_projection_that_aggregates_groups_by_its_variable() {
    check(&[
        (
            "MATCH (n:A)--(m) RETURN n {.name, near: count(m)} AS x ORDER BY x.name",
            json!([{"name": "a", "near": 1}, {"name": "b", "near": 2}]),
        ),
        (
            "MATCH (n)--(m) RETURN DISTINCT n {near: count(m)} AS x",
            json!([{"near": 1}, {"near": 2}]),
        ),
    ]);
}

#[test]
fn gql_has_more_ways_to_write_a_subquery_and_a_comparison() {
    check(&[
        (
            "MATCH (n) RETURN VALUE { MATCH (n)-->(m) RETURN m.name } AS x",
            json!(["b", "c", null]),
        ),
        (
            "WITH {a: 1} AS value RETURN value {.a, match: 2} AS x",
            json!([{"a": 1, "match": 2}]),
        ),
        (
            "MATCH (n) WHERE EXISTS (MATCH (n)-->(:C)) RETURN n.name AS x",
            json!(["b"]),
        ),
        (
            "MATCH (a), (b), (c) RETURN [sum(toInteger(ALL_DIFFERENT(a, b, c))), sum(toInteger(SAME(a, b, c)))] AS x",
            json!([[6, 3]]),
        ),
    ]);
}

#[test]
fn some_words_are_values_unless_they_are_variables() {
    check_values(&[(
        "[CURRENT_DATE = date(), Infinity > 1e308, -inf < 0, isNaN(NaN)]",
        json!([true, true, true, true]),
    )]);
    check(&[
        ("WITH 1 AS inf RETURN inf AS x", json!([1])),
        (
            "WITH [1] AS all WITH all UNWIND all AS x RETURN ALL x",
            json!([1]),
        ),
    ]);
}

#[test]
fn labels_types_and_keys_are_listed() {
    check(&[
        (
            "CALL db.labels() YIELD label AS x RETURN x",
            json!(["A", "B", "C"]),
        ),
        (
            "CALL db.relationshipTypes() YIELD relationshipType AS x RETURN x",
            json!(["KNOWS", "LIKES"]),
        ),
        (
            "CALL db.propertyKeys() YIELD propertyKey AS x RETURN x ORDER BY x",
            json!(["age", "name"]),
        ),
    ]);
}

#[test]
fn a_form_that_is_not_supported_is_named() {
    check_errors(&[
        (
            "MATCH (a)-[*1..$n]->(b) RETURN b",
            "a parameter as the length",
        ),
        ("MATCH (a)~[r]~(b) RETURN b", "an undirected relationship"),
        ("OPTIONAL { MATCH (a) } RETURN a", "OPTIONAL with a block"),
        (
            "MATCH ()-[r]->() RETURN endNode(r):$('A')",
            "anything but a variable",
        ),
        ("WHEN true THEN RETURN 1", "a conditional query"),
        ("DROP INDEX ON :A(name)", "without the index's name"),
    ]);
}

#[test]
fn a_regular_expression_has_the_escapes_of_java() {
    check_values(&[
        (
            r"['a<b' =~ 'a\\<b', '<a>' =~ '\\<a\\>']",
            json!([true, true]),
        ),
        (
            r"[s IN ['a.b+', 'axb'] | s =~ '\\Qa.b+\\E']",
            json!([true, false]),
        ),
        (
            r"['a b' =~ '(?x)\\Qa b', 'a\\<' =~ 'a\\\\<']",
            json!([true, true]),
        ),
        (r"['a' =~ '(?x) a #c', 'a\n' =~ 'a']", json!([true, false])),
    ]);
}

#[test]
fn random_ids_can_be_collected_and_all_differ() {
    let ids = "UNWIND range(1, 50) AS i RETURN size(collect(DISTINCT randomUUID())) AS x";
    check(&[(ids, json!([50]))]);
    let once = || people().rows("RETURN randomUUID(), rand()");
    assert_ne!(once(), once());
}
