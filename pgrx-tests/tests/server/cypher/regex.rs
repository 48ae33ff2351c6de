//! `=~`. Where a pattern is Java's, the expected answer is that of `String.matches` in Java 17.

use graph_tests::json;

use super::{Cypher, free_graph};

const MATCH: &str = "RETURN $text =~ $pattern AS x";

/// Each pattern with a text that it matches and one that it does not.
#[track_caller]
fn check(cases: &[(&str, &str, &str)]) {
    let (_database, mut session) = free_graph();
    let mut wrong = Vec::new();
    for (pattern, hit, miss) in cases {
        for (text, expected) in [(hit, true), (miss, false)] {
            let answer = session.try_cypher(MATCH, &json!({"text": text, "pattern": pattern}));
            if answer != Ok(vec![json!({"x": expected})]) {
                wrong.push((pattern, text, answer.map_err(|failure| failure.message)));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_pattern_means_what_it_does_in_java() {
    check(&[
        (r"a\p{Punct}b", "a$b", "a¿b"),
        (r"a++a|b", "b", "aa"),
        (r"[\w-.]+", "a-b.c", "a,b"),
        (r"\p{Alnum}+\p{Blank}\p{XDigit}", "a1\tf", "é1\tf"),
        (r"(?U)\p{Alpha}\p{IsLower}", "éé", "éÉ"),
        (r"(?i)\p{Lower}\p{Lu}", "Aé", "A1"),
        (r"\p{javaLowerCase}\p{javaWhitespace}", "é ", "é\u{a0}"),
        (r"\p{IsGreek}\p{sc=Latin}\P{L}", "λa1", "aa1"),
        (r"(?=.*\d)(?!.*x).{3}", "a1b", "a1x"),
        (r".*(?<=ab|é)(?<!cab)", "dab", "cab"),
        (r"(a|b)\1(?<n>c+)-\k<n>", "aacc-cc", "abcc-cc"),
        (r"(?i)(é)\1", "éÉ", "ée"),
        (r"(a)?b\1|c", "aba", "b"),
        (r"(a)\11", "aa1", "aa"),
        (r"(?>a|ab)c", "ac", "abc"),
        (r"(?:a+b?){2}+", "aba", "aa"),
        (r"(?>a+?)b", "ab", "aab"),
        (r"(a*)*(?=b)b", "aab", "aa"),
        (r"[\Q]^\E]\Q.*\E+", "].**", "]ab"),
        (r"\h\v\R\R", "\u{a0}\u{2028}\r\n\n", " \n\n"),
        (r"a\Z\r?\n+", "a\r\n", "a\n\n"),
        (r"a$\s*\z", "a\u{85}", "a "),
        (r"(?m)a$\s+^b", "a\r\nb", "a b"),
        (r".", "\t", "\r"),
        (r"(?d).(?s).", "\r\n", "\n\n"),
        (r"[a-z&&[^aeiou]][^a[b]]", "bc", "bb"),
        (r"[^ -\uD7FF\uE000-\uFFFD]", "😀", "\u{e000}"),
        (r"[]a][+--]", "],", "]."),
        (r"(a(?i)b)c", "aBc", "aBC"),
        (r"(?i-u)aé", "Aé", "AÉ"),
        ("(?x) a [b c] # comment\n \\ d", "ab d", "a  d"),
        (r"\0101\cA\e\x{1F600}\uD83D\uDE00", "A\u{1}\u{1b}😀😀", "A"),
    ]);
}

#[test]
fn a_pattern_knows_unicode_and_some_forms_that_java_lacks() {
    check(&[
        (r"\w\d\s", "é٣\u{2003}", "-1 "),
        (r".\b.", "é-", "éa"),
        (r"(?i)é[α-ω]", "ÉΣ", "EΣ"),
        (r"(?-u)\w", "e", "é"),
        (r"[[:alpha:]][[:^digit:]]", "zz", "z1"),
        (r"(?P<a_b>\p{Greek})\u{e9}", "λé", "aé"),
        (r"[\w--\d][a-c~~[b-d]]", "ad", "1d"),
        (r"\b{start}a{2}{2}\b{end}", "aaaa", "aa"),
    ]);
}

#[test]
fn a_pattern_that_is_malformed_or_unsupported_says_so() {
    let (_database, mut session) = free_graph();
    for (pattern, reason) in [
        ("(a", "not closed"),
        ("a)", "closes no group"),
        ("[a", "not closed"),
        ("*", "nothing to repeat"),
        ("a{2,1}", "n at most m"),
        ("[b-a]", "ends before it starts"),
        (r"\y", "unknown or malformed"),
        (r"\k<n>", "no earlier group"),
        (r"\p{Nothing}", "unknown character property"),
        (r"\p{InGreek}", "not supported"),
        (r"\X", "not supported"),
        (r"\N{DASH}", "not supported"),
    ] {
        let outcome = session.try_cypher(MATCH, &json!({"text": "a", "pattern": pattern}));
        (outcome.expect_err(pattern))
            .assert_mentions("ArgumentError: invalid regular expression")
            .assert_mentions(reason);
    }
}

#[test]
fn a_pattern_past_a_limit_is_refused() {
    let (_database, mut session) = free_graph();
    for (pattern, limit) in [
        (r"'((a{1000}){1000}){1000}'", 1_000_000),
        (r"reduce(s = '\\w', i IN range(1, 20) | s + s)", 1 << 20),
        (r"reduce(s = 'a', i IN range(1, 251) | '(' + s + ')')", 250),
    ] {
        let outcome = session.try_cypher(&format!("RETURN 'a' =~ {pattern}"), &json!({}));
        let failure = outcome.expect_err(pattern);
        assert_eq!(
            failure.assert_is("limit_exceeded", "54000").detail["limit"],
            limit
        );
    }
}

#[test]
fn a_pattern_without_backtracking_takes_linear_time_and_little_memory() {
    let (_database, mut session) = free_graph();
    session.run("SET graph.max_query_memory = '16MB'; SET statement_timeout = '30s'");
    // The last pattern has more states than are kept, and the bits visit them in no short cycle.
    let bits: String = (0..1_u32 << 12).map(|n| format!("{:b}", n * n)).collect();
    for (pattern, text, expected) in [
        ("(a+)+b", "a".repeat(800_000), false),
        (r".*(\w+\s*){1,100}x", "word ".repeat(160_000) + "x", true),
        ("(?=a).*", "a".repeat(2_000_000), true),
        (".*1.{20}", bits + "1" + &"0".repeat(20), true),
    ] {
        let rows = session.cypher_with(MATCH, json!({"text": text, "pattern": pattern}));
        assert_eq!(rows, json!([{"x": expected}]), "{pattern}");
    }
}
