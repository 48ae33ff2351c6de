//! The runner must fail an engine that is wrong in any one way, so it is tried on canned answers.

use graph_tck::{Engine, Failure, Procedure, Report, Suite};
use serde_json::{Value, json};

/// Gives one answer to every query, after which the graph holds `written`.
struct Canned {
    answer: Result<Vec<Value>, Failure>,
    written: Vec<Value>,
    asked: bool,
}

impl Engine for Canned {
    fn reset(&mut self) -> Result<(), Failure> {
        self.asked = false;
        Ok(())
    }

    fn query(&mut self, _: &str, _: &Value) -> Result<Vec<Value>, Failure> {
        self.asked = true;
        self.answer.clone()
    }

    fn elements(&mut self) -> Result<Vec<Value>, Failure> {
        Ok(if self.asked {
            self.written.clone()
        } else {
            Vec::new()
        })
    }

    fn define(&mut self, _: &Procedure) -> Result<(), Failure> {
        Ok(())
    }
}

fn returning(values: &[Value]) -> Canned {
    let rows = values.iter().map(|value| json!({"x": value})).collect();
    Canned {
        answer: Ok(rows),
        written: Vec::new(),
        asked: false,
    }
}

fn failing(sqlstate: &str, message: &str) -> Canned {
    let failure = Failure {
        message: message.into(),
        sqlstate: sqlstate.into(),
    };
    Canned {
        answer: Err(failure),
        ..returning(&[])
    }
}

fn report(checks: &str, mut engine: Canned) -> Report {
    let start =
        "Feature: F\nScenario: [1] S\nGiven any graph\nWhen executing query:\n\"\"\"\nQ\n\"\"\"";
    Report::new(
        &Suite::from_feature(&format!("{start}\n{checks}\n")).unwrap(),
        &mut engine,
        "",
    )
}

fn passes(checks: &str, engine: Canned) -> bool {
    report(checks, engine).passed() == 1
}

fn matches(cell: &str, value: Value) -> bool {
    passes(
        &format!("Then the result should be, in any order:\n| x |\n| {cell} |"),
        returning(&[value]),
    )
}

fn node(id: &str, labels: &[&str], props: Value) -> Value {
    json!({"type": "vertex", "element_id": id, "labels": labels, "props": props})
}

#[test]
fn values_match_only_their_own_notation() {
    let path = |from: &str, to: &str| {
        let edge = json!({"type": "edge", "element_id": "e", "label": "T", "props": {}, "from_id": from, "to_id": to});
        let nodes = [node("a", &["A"], json!({})), node("b", &[], json!({}))];
        json!({"_path": {"nodes": nodes, "relationships": [edge]}})
    };
    let pairs = [
        ("1", json!(1)),
        ("1.0", json!(1.0)),
        ("'1'", json!("1")),
        (r"'\'\\\\'", json!(r"'\")),
        ("null", json!(null)),
        ("NaN", json!({"@type": "g:Double", "@value": "NaN"})),
        ("[1, 2]", json!([1, 2])),
        ("[2, 1]", json!([2, 1])),
        ("{k: 1}", json!({"k": 1})),
        ("({k: 1})", node("a", &[], json!({"k": 1}))),
        ("(:A:B {k: 1})", node("a", &["B", "A"], json!({"k": 1}))),
        ("<(:A)-[:T]->()>", path("a", "b")),
        ("<(:A)<-[:T]-()>", path("b", "a")),
    ];
    for (i, (cell, _)) in pairs.iter().enumerate() {
        for (j, (_, value)) in pairs.iter().enumerate() {
            assert_eq!(matches(cell, value.clone()), i == j, "{cell} and {value}");
        }
    }
}

#[test]
fn order_counts_only_where_the_scenario_says_so() {
    let check = |manner: &str, values: &[Value]| {
        passes(
            &format!("Then the result should be{manner}:\n| x |\n| [1, 2] |\n| 3 |"),
            returning(values),
        )
    };
    assert!(check(", in order", &[json!([1, 2]), json!(3)]));
    assert!(!check(", in order", &[json!(3), json!([1, 2])]));
    assert!(check(", in any order", &[json!(3), json!([1, 2])]));
    assert!(!check(
        ", in any order",
        &[json!(3), json!(3), json!([1, 2])]
    ));
    assert!(check(
        " (ignoring element order for lists)",
        &[json!(3), json!([2, 1])]
    ));
    assert!(!passes(
        "Then the result should be empty",
        returning(&[json!(1)])
    ));
    assert!(!passes(
        "Then the result should be, in order:\n| y |\n| 1 |",
        returning(&[json!(1)])
    ));
}

#[test]
fn an_error_must_have_its_type_and_phase_and_write_nothing() {
    let step = "Then a TypeError should be raised at runtime: X";
    assert!(passes(step, failing("22000", "TypeError: no")));
    assert!(!passes(step, failing("42601", "TypeError: no")));
    assert!(!passes(step, failing("XX000", "TypeError: no")));
    assert!(!passes(step, failing("22000", "SyntaxError: no")));
    assert!(!passes(step, returning(&[])));
    let written = vec![node("a", &[], json!({}))];
    assert!(!passes(
        step,
        Canned {
            written,
            ..failing("22000", "TypeError: no")
        }
    ));
}

#[test]
fn side_effects_must_be_exactly_those_listed() {
    let check = |step: &str| {
        let written = vec![
            node("a", &["A"], json!({"k": 1})),
            node("b", &["A"], json!({})),
        ];
        passes(
            &format!("Then the result should be empty\nAnd {step}"),
            Canned {
                written,
                ..returning(&[])
            },
        )
    };
    assert!(check(
        "the side effects should be:\n| +nodes | 2 |\n| +labels | 1 |\n| +properties | 1 |"
    ));
    assert!(!check(
        "the side effects should be:\n| +nodes | 2 |\n| +labels | 1 |"
    ));
    assert!(!check("no side effects"));
    assert!(!check("a step that nobody defined"));
}

#[test]
fn an_exception_must_be_needed_and_explained() {
    let (passing, failing) = (returning(&[]), returning(&[json!(1)]));
    let [passing, failing] =
        [passing, failing].map(|engine| report("Then the result should be empty", engine));
    assert_eq!(passing.complaints("# none\n").len(), 0);
    assert_eq!(failing.complaints("F [1]\n  why\n").len(), 0);
    assert_eq!(failing.complaints("").len(), 1);
    assert_eq!(failing.complaints("F [1]\n").len(), 1);
    assert_eq!(passing.complaints("F [1]\n  why\n").len(), 1);
    assert_eq!(passing.complaints("F [2]\n  why\n").len(), 1);
}

#[test]
fn every_step_and_value_of_the_suite_is_understood() {
    let Some(suite) = Suite::from_environment() else {
        return;
    };
    assert!(
        suite.scenarios.len() >= 3118,
        "{} scenarios",
        suite.scenarios.len()
    );
    for complaint in Report::new(&suite, &mut returning(&[]), "").complaints("") {
        let reason = complaint.rsplit("\n=> ").next().unwrap();
        let wrong_answer =
            reason.starts_with("expected ") || reason.starts_with("the result should be");
        assert!(wrong_answer, "{complaint}");
    }
}
