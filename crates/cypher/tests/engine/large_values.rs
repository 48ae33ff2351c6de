//! Values that are handled in parts give the answers of the standard library, which takes them whole.

use rand::prelude::*;
use serde_json::json;

use crate::memory::Memory;

#[test]
fn string_functions_do_not_show_where_a_long_string_is_cut() {
    let mut rng = StdRng::seed_from_u64(1);
    for letters in ["ab", "aΣ.' é", "Σ", "Σ...........a", "aß😀 "] {
        let letters: Vec<char> = letters.chars().collect();
        let middle: String = (0..150_000)
            .map(|_| letters.choose(&mut rng).unwrap())
            .collect();
        let blanks = " ".repeat(70_000);
        let text = format!("{blanks}{middle}{blanks}");
        let long: String = middle.chars().skip(1000).take(70_000).collect();
        let mut cases = vec![
            ("toLower($s)", "", json!(text.to_lowercase())),
            ("toUpper($s)", "", json!(text.to_uppercase())),
            ("trim($s)", "", json!(text.trim())),
            (
                "reverse($s)",
                "",
                json!(String::from_iter(text.chars().rev())),
            ),
            ("substring($s, 71000, 70000)", "", json!(long)),
            (
                "[$s < $s + 'a', $s + 'b' < $s + 'a', $s + '' = $s]",
                "",
                json!([true, false, true]),
            ),
            ("replace($s, $t, '-')", "", json!(text.replace("", "-"))),
        ];
        for needle in ["aa", "aba", "ΣΣΣ", "   ", &long] {
            cases.extend([
                (
                    "replace($s, $t, '-')",
                    needle,
                    json!(text.replace(needle, "-")),
                ),
                (
                    "replace($s, $t, '', 9999)",
                    needle,
                    json!(text.replacen(needle, "", 9999)),
                ),
                (
                    "split($s, $t)",
                    needle,
                    json!(Vec::from_iter(text.split(needle))),
                ),
                ("$s CONTAINS $t", needle, json!(text.contains(needle))),
            ]);
        }
        for (expression, needle, expected) in cases {
            let query = format!("RETURN {expression} AS x");
            let rows = Memory::default().run(&query, &json!({"s": text, "t": needle}));
            assert!(
                rows.unwrap()[0]["x"] == expected,
                "{expression} of {letters:?}, {needle:.9}"
            );
        }
    }
}

#[test]
fn a_percentile_of_many_values_is_that_of_the_sorted_list() {
    for modulus in [3, 1000, 1_000_003] {
        let mut sorted: Vec<i64> = (1..=100_000).map(|i| i * 7919 % modulus).collect();
        sorted.sort_unstable();
        let rows = Memory::default().rows(&format!(
            "UNWIND range(1, 100000) AS i UNWIND [0, 0.25, 0.5, 1] AS p
             RETURN p, percentileDisc(i * 7919 % {modulus}, p) AS x"
        ));
        let found = Vec::from_iter(rows.iter().map(|row| row["x"].as_i64().unwrap()));
        assert_eq!(found, [0, 24_999, 49_999, 99_999].map(|rank| sorted[rank]));
    }
}

#[test]
fn a_map_of_many_keys_has_them_in_order() {
    let map: serde_json::Map<_, _> = (0..60_000).map(|i| (format!("{i:x}"), json!(i))).collect();
    let mut keys = Vec::from_iter(map.keys());
    keys.sort_unstable();
    let rows = Memory::default().run("RETURN keys($m) AS x", &json!({"m": map}));
    assert!(rows.unwrap()[0]["x"] == json!(keys));
}

#[test]
fn a_run_of_combining_marks_has_a_limit() {
    let normalize = |marks: usize| {
        let text = format!("e{}", "\u{301}".repeat(marks));
        Memory::default().run("RETURN size(normalize($s)) AS x", &json!({"s": text}))
    };
    assert_eq!(normalize(99_000).unwrap(), [json!({"x": 99_000})]);
    assert!(
        normalize(101_000)
            .unwrap_err()
            .to_string()
            .starts_with("limit_exceeded")
    );
}
