//! Reading a batch of operations from JSON.

use graph_model::ElementType::{Edge, Vertex};
use graph_model::mutation::{Action, Operation};
use graph_model::{ElementId, ErrorKind, Label, Labels, Props, Rev, Shape, Timestamp};
use serde_json::{Value, json};

use crate::{parse_batch, props_of};

fn parse_one(operation: Value) -> Operation {
    parse_batch(&json!([operation])).unwrap().remove(0)
}

#[test]
fn an_added_element_has_its_shape_and_props() {
    let vertex = parse_one(json!({"op": "add_vertex", "labels": ["a", "b"], "props": {"k": 1}}));
    let labels = Labels::new(["a", "b"]).unwrap();
    assert!(
        matches!(vertex.action, Action::Add(shape, props) if shape == Shape::Vertex { labels } && props == props_of(&json!({"k": 1})))
    );

    let edge = parse_one(
        json!({"op": "add_edge", "element_id": "e", "label": "l", "from_id": "a", "to_id": "b"}),
    );
    let expected = Shape::Edge {
        label: Label::from_stored("l"),
        from_id: ElementId::from_stored("a"),
        to_id: ElementId::from_stored("b"),
    };
    assert_eq!(edge.id.as_str(), "e");
    assert!(
        matches!(edge.action, Action::Add(shape, props) if shape == expected && props == Props::default())
    );
}

#[test]
fn updates_and_deletes_name_the_type_of_their_element() {
    for (name, expected) in [("vertex", Vertex), ("edge", Edge)] {
        let set =
            json!({"op": format!("set_{name}_props"), "element_id": "x", "props": {"k": null}});
        assert!(
            matches!(parse_one(set).action, Action::SetProps(kind, props) if kind == expected && props.get("k").is_some())
        );
        let remove =
            json!({"op": format!("remove_{name}_props"), "element_id": "x", "keys": ["k"]});
        assert!(
            matches!(parse_one(remove).action, Action::RemoveProps(kind, keys) if kind == expected && keys == ["k"])
        );
        let delete = json!({"op": format!("delete_{name}"), "element_id": "x"});
        assert!(matches!(parse_one(delete).action, Action::Delete(kind) if kind == expected));
    }
}

#[test]
fn an_added_element_without_an_id_gets_a_new_one() {
    let add = json!({"op": "add_vertex", "labels": ["a"], "element_id": null});
    let (first, second) = (parse_one(add.clone()).id, parse_one(add).id);
    assert_ne!(first, second);
    assert_eq!(
        uuid::Uuid::parse_str(first.as_str())
            .unwrap()
            .get_version_num(),
        7
    );
}

#[test]
fn preconditions_are_read() {
    let delete = json!({"op": "delete_edge", "element_id": "e", "if_rev": 3, "if_created_at": "2000-01-01T00:00:01Z"});
    let precondition = parse_one(delete).precondition;
    assert_eq!(precondition.rev, Some(Rev(3)));
    assert_eq!(precondition.created_at, Some(Timestamp(1_000_000)));
}

#[test]
fn a_malformed_operation_is_named_with_its_index_and_its_fault() {
    let valid = json!({"op": "delete_edge", "element_id": "e"});
    let valid_with = |field: &str, value| {
        let mut operation = valid.clone();
        operation[field] = value;
        operation
    };
    for (operation, message) in [
        (json!(1), "an operation must be an object"),
        (json!({}), r#"field "op" is required"#),
        (valid_with("op", json!("drop")), r#"unknown op "drop""#),
        (
            valid_with("op", json!("set_edge_props")),
            r#"field "props" is required"#,
        ),
        (
            valid_with("op", json!("add_edge")),
            r#"field "label" is required"#,
        ),
        (
            valid_with("element_id", json!(null)),
            r#"field "element_id" is required"#,
        ),
        (valid_with("element_id", json!(1)), "must be a string"),
        (valid_with("props", json!({})), r#"unknown field "props""#),
        (valid_with("if_rev", json!(-1)), "must not be negative"),
        (valid_with("if_rev", json!(1.5)), "must be a whole number"),
        (
            valid_with("if_created_at", json!("today")),
            "is not a timestamp",
        ),
    ] {
        let error = parse_batch(&json!([valid, operation])).unwrap_err();
        assert_eq!(
            (error.kind(), error.operation()),
            (ErrorKind::InvalidRequest, Some(1))
        );
        assert!(error.to_string().contains(message), "{error}");
    }
    let error = parse_batch(&valid).unwrap_err();
    assert_eq!(
        (error.kind(), error.operation()),
        (ErrorKind::InvalidRequest, None)
    );
}
