//! Gremlin bytecode becomes a step query, or a refusal that names the cause.

use graph_formats::tinkerpop::Version;
use graph_formats::tinkerpop::gremlin::{self, Status};
use serde_json::{Value, json};

use crate::graph::{samples, tag};

const ID: &str = "cb682578-9d92-4499-9ebc-5c6aa73c5397";

fn code(steps: Value) -> Value {
    tag("g:Bytecode", json!({"step": steps}))
}

fn after_v(steps: &Value) -> Value {
    code(
        [&[json!(["V"])][..], steps.as_array().unwrap()]
            .concat()
            .into(),
    )
}

fn int(n: i32) -> Value {
    tag("g:Int32", n)
}

fn p(name: &str, value: Value) -> Value {
    tag("g:P", json!({"predicate": name, "value": value}))
}

#[test]
fn steps_are_translated_with_their_modulators_folded_in() {
    let (desc, label) = (tag("g:Order", "desc"), tag("g:T", "label"));
    let out = code(json!([["out", "knows"]]));
    for (steps, expected) in [
        (
            json!([["has", "a"], ["hasNot", "b"]]),
            json!([["has", "a"], ["hasNot", "b"]]),
        ),
        (
            json!([["has", "person", "a", int(1)]]),
            json!([["hasLabel", "person"], ["has", "a", 1]]),
        ),
        (
            json!([["has", "a", p("gt", tag("g:Double", 1))]]),
            json!([["has", "a", "gt", 1.0]]),
        ),
        (
            json!([["has", "a", p("between", json!([int(1), int(3)]))]]),
            json!([["has", "a", "gte", 1], ["has", "a", "lt", 3]]),
        ),
        (
            json!([[
                "has",
                "a",
                p("and", json!([p("inside", json!([1, 9])), p("neq", int(5))]))
            ]]),
            json!([
                ["has", "a", "gt", 1],
                ["has", "a", "lt", 9],
                ["has", "a", "neq", 5]
            ]),
        ),
        (
            json!([[
                "has",
                "a",
                p("or", json!([p("eq", int(1)), p("within", json!([2]))]))
            ]]),
            json!([["has", "a", "within", [1, 2]]]),
        ),
        (
            json!([[
                "has",
                "a",
                p("not", p("within", tag("g:List", json!(["x"]))))
            ]]),
            json!([["has", "a", "without", ["x"]]]),
        ),
        (
            json!([["has", tag("g:T", "id"), int(4)]]),
            json!([["hasId", "4"]]),
        ),
        (
            json!([["has", label, p("within", json!(["a", "b"]))]]),
            json!([["hasLabel", "a", "b"]]),
        ),
        (
            json!([["hasId", p("within", json!([]))]]),
            json!([["limit", 0]]),
        ),
        (
            json!([["out", tag("g:Binding", json!({"key": "x", "value": "k"}))]]),
            json!([["out", "k"]]),
        ),
        (json!([["order"]]), json!([["order"]])),
        (
            json!([["order"], ["by", desc]]),
            json!([["order", null, "desc"]]),
        ),
        (
            json!([["order"], ["by", "a", tag("g:Order", "decr")]]),
            json!([["order", "a", "desc"]]),
        ),
        (
            json!([["order"], ["by", code(json!([["values", "a"]]))]]),
            json!([["order", "a", "asc"]]),
        ),
        (
            json!([["groupCount"], ["by", "a"]]),
            json!([["groupCount", "a"]]),
        ),
        (
            json!([["groupCount"], ["by", label]]),
            json!([["label"], ["groupCount"]]),
        ),
        (
            json!([["project", "a", "b"], ["by", "a"], ["by", "b"]]),
            json!([["project", ["a", "b"]]]),
        ),
        (
            json!([["repeat", out], ["times", int(2)]]),
            json!([["repeat", [["out", "knows"]], 2]]),
        ),
        (
            json!([["repeat", out], ["times", int(0)]]),
            json!([["repeat", [["out", "knows"]], 1]]),
        ),
        (
            json!([["times", int(0)], ["repeat", out]]),
            json!([["repeat", [["out", "knows"]], 0]]),
        ),
        (
            json!([["range", int(1), int(3)], ["skip", 1]]),
            json!([["range", 1, 3], ["range", 1, -1]]),
        ),
        (
            json!([["limit", tag("g:Scope", "global"), 2], ["identity"]]),
            json!([["limit", 2]]),
        ),
    ] {
        let query = gremlin::parse(&after_v(&steps)).query;
        assert_eq!(
            query,
            Ok(json!({"start": ["V"], "steps": expected})),
            "{steps}"
        );
    }
}

#[test]
fn start_ids_become_text_and_an_empty_list_starts_nowhere() {
    let vertex = tag("g:Vertex", json!({"id": int(3), "label": "x"}));
    let query = |start| gremlin::parse(&code(json!([start]))).query.unwrap();
    assert_eq!(
        query(json!(["E", int(1), ["a"], vertex]))["start"],
        json!(["E", "1", "a", "3"])
    );
    assert_eq!(query(json!(["V", []]))["steps"], json!([["limit", 0]]));
}

#[test]
fn what_a_step_query_cannot_say_is_refused_by_name() {
    let out = code(json!([["out"]]));
    let text = tag("g:TextP", json!({"predicate": "containing", "value": "x"}));
    for (steps, name) in [
        (json!([["addV", "x"]]), "addV"),
        (
            json!([["repeat", code(json!([["sack"]]))], ["times", 2]]),
            "sack",
        ),
        (json!([["repeat", out], ["until", out]]), "until"),
        (json!([["repeat", out], ["times", 2], ["emit"]]), "emit"),
        (json!([["repeat", out]]), "repeat"),
        (json!([["path"], ["by", "name"]]), "path"),
        (json!([["dedup", "a"]]), "dedup"),
        (json!([["order"], ["by", "a"], ["by", "b"]]), "order"),
        (
            json!([["order"], ["by", tag("g:Order", "shuffle")]]),
            "order",
        ),
        (json!([["groupCount", "side"]]), "groupCount"),
        (json!([["project", "a"], ["by", "b"]]), "project"),
        (json!([["count", tag("g:Scope", "local")]]), "count"),
        (json!([["limit", tag("g:Scope", "local"), 1]]), "limit"),
        (json!([["range", 3, 1]]), "range"),
        (json!([["has", "a", out]]), "has"),
        (json!([["has", "a", text]]), "containing"),
        (
            json!([["has", "a", p("outside", json!([1, 2]))]]),
            "outside",
        ),
        (json!([["has", "a", p("not", p("gt", int(1)))]]), "not"),
        (json!([["hasLabel", p("neq", json!("a"))]]), "hasLabel"),
    ] {
        let refusal = gremlin::parse(&after_v(&steps)).query.unwrap_err();
        assert_eq!(refusal.status, Status::InvalidArguments);
        assert!(
            refusal.message.contains(&format!("\"{name}\"")),
            "{steps}: {refusal:?}"
        );
    }
    let source = tag(
        "g:Bytecode",
        json!({"source": [["withSack", 1]], "step": [["V"]]}),
    );
    assert!(
        gremlin::parse(&source)
            .query
            .unwrap_err()
            .message
            .contains("withSack")
    );
}

#[test]
fn anything_but_bytecode_is_malformed() {
    let deep = (0..500).fold(json!(1), |inner, _| Value::Array(vec![inner]));
    for request in [
        json!(5),
        json!({}),
        json!({"op": "bytecode"}),
        code(json!([])),
        code(json!([[1]])),
        deep,
    ] {
        assert_eq!(
            gremlin::parse(&request).query.unwrap_err().status,
            Status::Malformed
        );
    }
}

#[test]
fn the_version_is_that_which_the_request_shows() {
    let within = |list| after_v(&json!([["has", "a", p("within", list)]]));
    let message = |id, args| json!({"requestId": id, "op": "bytecode", "args": args});
    let python = |code| {
        message(
            tag("g:UUID", ID),
            json!({"gremlin": code, "aliases": {"g": "g"}}),
        )
    };
    let plain = after_v(&json!([]));
    let mut named = python(plain.clone());
    named["mimeType"] = "application/vnd.gremlin-v2.0+json".into();
    for (request, version) in [
        (python(within(json!([1]))), Version::V2),
        (python(within(tag("g:List", json!([1])))), Version::V3),
        (python(plain.clone()), Version::V3),
        (named, Version::V2),
        (message(json!(ID), json!({"gremlin": plain})), Version::V2),
        (
            message(json!(ID), tag("g:Map", json!(["gremlin", plain]))),
            Version::V3,
        ),
    ] {
        let parsed = gremlin::parse(&request);
        assert_eq!(parsed.reply.version, version, "{request}");
        assert_eq!(parsed.reply.request_id.as_deref(), Some(ID));
        assert_eq!(parsed.query.unwrap()["start"], json!(["V"]));
    }
}

#[test]
fn tinkerpops_sample_requests_are_translated_or_refused_by_their_op() {
    let Some(files) = samples(&["values/graphson"]) else {
        return;
    };
    let parse = |name: &str| gremlin::parse(&serde_json::from_slice(&files[name]).unwrap());
    let steps = json!([["hasLabel", "person"], ["out"], ["in"], ["tree"]]);
    for (suffix, version) in [("v2d0-partial", Version::V2), ("v3d0", Version::V3)] {
        assert_eq!(
            parse(&format!("bytecode-{suffix}.json")).query.unwrap()["steps"],
            steps
        );
        for (name, op) in [
            ("sessioneval", "eval"),
            ("sessionclose", "close"),
            ("authenticationresponse", "authentication"),
        ] {
            let request = parse(&format!("{name}-{suffix}.json"));
            assert_eq!(request.reply.version, version);
            assert_eq!(request.reply.request_id.as_deref(), Some(ID));
            assert_eq!(
                request.query.unwrap_err().message,
                format!("the op \"{op}\" is not supported")
            );
        }
    }
}
