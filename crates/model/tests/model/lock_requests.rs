//! The locks that a batch asks for. `fold` tests that they load all that a batch needs.

use graph_model::mutation::LockMode::{Delete, KeyShare, Update};
use graph_model::mutation::{LockMode, lock_requests};
use serde_json::json;

use crate::parse_batch;

#[test]
fn each_id_is_requested_once_in_byte_order_and_in_its_strongest_mode() {
    let operations = parse_batch(&json!([
        {"op": "add_edge", "element_id": "e", "label": "l", "from_id": "b", "to_id": "Z"},
        {"op": "delete_vertex", "element_id": "a"},
        {"op": "set_vertex_props", "element_id": "a", "props": {}},
        {"op": "remove_vertex_props", "element_id": "b", "keys": []},
        {"op": "set_edge_props", "element_id": "e", "props": {}},
        {"op": "delete_edge", "element_id": "b"},
    ]))
    .unwrap();
    let requests = lock_requests(&operations);
    let modes = requests
        .iter()
        .map(|at| (at.id.as_str(), at.as_vertex, at.as_edge));
    assert_eq!(
        Vec::from_iter(modes),
        [
            ("Z", KeyShare, LockMode::None),
            ("a", Delete, LockMode::None),
            ("b", Update, Delete),
            ("e", LockMode::None, Update),
        ]
    );
}

#[test]
fn an_id_counts_as_new_only_if_its_first_mention_adds_it() {
    let add = |id| json!({"op": "add_vertex", "element_id": id, "labels": ["l"]});
    let delete = |id| json!({"op": "delete_vertex", "element_id": id});
    let batch = json!([delete("a"), add("a"), add("b"), delete("b"), add("b")]);
    let operations = parse_batch(&batch).unwrap();
    let requests = lock_requests(&operations);
    let added_by = requests
        .iter()
        .map(|at| at.first_added.map(|(index, _)| index));
    assert_eq!(Vec::from_iter(added_by), [None, Some(2)]);
}
